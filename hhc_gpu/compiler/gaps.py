"""The gaps between a patient's visits, as the kernels' table and as marks on tasks."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from hhc_gpu.compiler.tables import Row
from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey
from hhc_gpu.model import Instance
from hhc_kernels.data.problem import CLEAR, CLOSE, MINUTE, NEVER

# The search keeps others out of the whole window of a clear task, which spares it most checks. So
# a task is clear only if another must be later than this to meet it.
CLEAR_MARGIN = 60 * MINUTE


class CompiledOccurrence(NamedTuple):
    """A group's row and its tasks' rows, which are still open to changes."""

    visit: ResolvedVisit
    slot: SlotKey
    group: Row
    tasks: list[Row]

    @property
    def opens(self) -> int:
        return min(task["opens"] for task in self.tasks)

    def numbered(self) -> list[tuple[int, Row]]:
        return list(enumerate(self.tasks, self.group["first"]))

    def leading(self) -> list[int]:
        tasks = enumerate(self.visit.tasks, self.group["first"])
        return [number for number, task in tasks if gaps.is_leading(task)]


def gap_rules(instance: Instance, own: list[CompiledOccurrence], first: int) -> list[Row]:
    """The rules of one patient, numbered from `first`. It also marks their groups and tasks."""
    rules: dict[int, list[Row]] = {one.group["first"]: [] for one in own}
    if (least := gaps.least_gap(instance, own[0].visit.patient)) is not None:
        for one in own:
            _mark(one, CLEAR)
        for one, other in _close_pairs(own, least):
            _mark(one, CLOSE)
            _mark(other, CLOSE)
            for task, later in _exempt_tasks(instance, one, other):
                rules[one.group["first"]].append(_rule(task, later, exempt=1))
                rules[other.group["first"]].append(_rule(later, task, exempt=1))
    by_slot = {(one.visit, one.slot): one for one in own}
    for one in own:
        named = gaps.named_visit(instance, one.visit)
        slot = gaps.slot_before(instance, one.visit, one.slot)
        if named and slot and (before := by_slot.get((named, slot))):
            soonest, latest = (min(bound, NEVER) for bound in gaps.after_lag(one.visit))
            _mark(one, CLOSE)
            _mark(before, CLOSE)
            deadlines = {
                number: row["deadline"] for number, row in before.numbered() + one.numbered()
            }
            for earlier, task in product(before.leading(), one.leading()):
                if gaps.have_begun(instance, deadlines[earlier], deadlines[task]):
                    continue
                rules[before.group["first"]].append(_rule(earlier, task, soonest, latest))
                rules[one.group["first"]].append(_rule(task, earlier, -latest, -soonest))
    found: list[Row] = []
    for one in own:
        listed = rules[one.group["first"]]
        one.group.update(first_gap_rule=first + len(found), gap_rule_count=len(listed))
        found += listed
    return found


def _rule(task: int, other: int, least: int = 0, most: int = 0, exempt: int = 0) -> Row:
    return {"task": task, "other": other, "least": least, "most": most, "exempt": exempt}


def _mark(one: CompiledOccurrence, spacing: int) -> None:
    for task in one.tasks:
        task["spacing"] = spacing
        task["holds_start"] |= spacing == CLOSE


def _close_pairs(
    own: list[CompiledOccurrence], least: int
) -> Iterator[tuple[CompiledOccurrence, CompiledOccurrence]]:
    in_order = sorted(own, key=lambda one: one.opens)
    for position, one in enumerate(in_order):
        reach = least + max(
            min(max(task["opens"], task["due"]) + CLEAR_MARGIN, task["deadline"]) + task["service"]
            for task in one.tasks
        )
        for other in in_order[position + 1 :]:
            if other.opens >= reach:
                break
            yield one, other


def _exempt_tasks(
    instance: Instance, one: CompiledOccurrence, other: CompiledOccurrence
) -> Iterator[tuple[int, int]]:
    for (number, task), (later, row) in product(one.numbered(), other.numbered()):
        mine, theirs = (one.visit, one.slot), (other.visit, other.slot)
        begun = gaps.have_begun(instance, task["deadline"], row["deadline"])
        if begun or gaps.may_overlap(instance, mine, task["service"], theirs, row["service"]):
            yield number, later
