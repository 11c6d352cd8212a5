"""Gaps between a patient's visits that their windows or their pinned starts cannot hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from hhc_gpu.diagnosis.placing import PlacedVisit, certain_slots, placed_visits
from hhc_gpu.diagnosis.reachability import punctual_starts
from hhc_gpu.diagnosis.sequencing import Either, Lag, can_hold, fewest_in_conflict
from hhc_gpu.errors import Problem
from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.occurrences import pinned_start
from hhc_gpu.evaluation.resolved import ResolvedTask, ResolvedVisit, SlotKey, slot_key
from hhc_gpu.evaluation.times import NEVER, Interval
from hhc_gpu.evaluation.wording import clock_on, count, hours_and_minutes, patient_name
from hhc_gpu.model import Instance
from hhc_gpu.model.base import ticks
from hhc_gpu.model.clock import day_name


@dataclass(eq=False)
class Occurrence:
    """A visit in one slot. `tasks` are keyed by their numbers among all of the patient's."""

    placed: PlacedVisit
    slot: SlotKey
    is_certain: bool
    tasks: dict[int, ResolvedTask] = field(default_factory=dict)
    pin: int | None = None  # One that fixes a start.
    follows: "Occurrence | None" = None

    @property
    def visit(self) -> ResolvedVisit:
        return self.placed.visit

    @property
    def leading(self) -> list[int]:
        return [key for key, task in self.tasks.items() if gaps.is_leading(task)]


def gap_wording(visit: ResolvedVisit) -> str:
    """As in "at least 4 h"."""
    least, most = gaps.after_lag(visit)
    shortest, longest = hours_and_minutes(least), hours_and_minutes(most)
    if most == NEVER:
        return f"at least {shortest}"
    if least == most:
        return longest
    return f"{shortest} to {longest}" if least else f"at most {longest}"


def gap_problems(instance: Instance) -> list[Problem]:
    """Gaps that leave a visit late or out. What is in the past or the period before is let be."""
    problems = []
    for timetable in _timetables(instance, pinned_only=False):
        for conflict, repeats in _distinct(timetable.conflicts()):
            if _has_now(instance) or any(one.pin is None for one in conflict):
                problems.append(timetable.problem(conflict, repeats))
    return problems


def pinned_gap_problems(instance: Instance) -> list[Problem]:
    """Pinned starts that break a gap. Once work has begun, a replan may have set them."""
    return [
        timetable.problem(conflict, repeats)
        for timetable in (() if _has_now(instance) else _timetables(instance, pinned_only=True))
        for conflict, repeats in _distinct(timetable.conflicts())
    ]


def _has_now(instance: Instance) -> bool:
    return instance.baseline is not None and instance.baseline.now is not None


def _timetables(instance: Instance, pinned_only: bool) -> Iterator["Timetable"]:
    for position, patient in enumerate(instance.patients):
        stated = patient.visits or (patient,)
        has_gaps = patient.time_between_visits is not None or any(v.after for v in stated)
        if has_gaps and (not pinned_only or any(visit.pins for visit in stated)):
            yield Timetable(instance, placed_visits(instance, position), pinned_only)


def _distinct(conflicts: Iterator[list[Occurrence]]) -> list[tuple[list[Occurrence], int]]:
    """The first conflict among the same visits, and how many more there are."""
    alike: dict[frozenset[ResolvedVisit], list[list[Occurrence]]] = {}
    for conflict in conflicts:
        alike.setdefault(frozenset(one.visit for one in conflict), []).append(conflict)
    return [(own[0], len(own) - 1) for own in alike.values()]


class Timetable:
    """One patient's occurrences, each on time or at its pinned start, and the gaps between them."""

    def __init__(self, instance: Instance, visits: list[PlacedVisit], pinned_only: bool) -> None:
        self.instance, self.pinned_only = instance, pinned_only
        self.patient = visits[0].visit.patient
        self.starts: dict[int, list[Interval]] = {}
        self.lags: list[Lag] = []
        self.eithers: list[Either] = []
        self.occurrences: list[Occurrence] = []
        for placed in visits:
            certain = set(certain_slots(placed.visit))
            for slot in placed.visit.slots:
                fixed = len(placed.visit.slots) == placed.visit.frequency and not pinned_only
                self._add(Occurrence(placed, slot, fixed or slot in certain))
        self.occurrences.sort(key=lambda one: self._span(one)[0])
        self._add_afters()
        # Visits that merely overlap state no gap, and the first release took such pins.
        if self.patient.time_between_visits is not None or not pinned_only:
            self._keep_apart()

    def _add(self, one: Occurrence) -> None:
        visit, slot = one.visit, one.slot
        links = []
        for key, task in enumerate(visit.tasks, len(self.starts)):
            one.tasks[key] = task
            self.starts[key] = [(0, NEVER)]
            if not self.pinned_only:
                self.starts[key] = punctual_starts(self.instance, visit, slot, task)
            if task.lag:
                links += [Lag(key - 1, key, task.lag[0]), Lag(key, key - 1, -task.lag[1])]
        for number, pin in enumerate(visit.pins):
            if (start := pinned_start(pin, slot)) is None or pin not in visit.pins_in(slot):
                continue
            if gaps.have_begun(self.instance, start):
                return
            able = [key for key, task in one.tasks.items() if pin.service in (None, task.service)]
            # Which task meets the pin is open, unless all that could start together.
            if able and all(one.tasks[k + 1].lag == (0, 0) for k in range(able[0], able[-1])):
                one.pin = number
                self.starts |= {key: [(start, start)] for key in able}
        # One that cannot be on time even by itself is no fault of a gap.
        is_wanted = not self.pinned_only or (one.is_certain and one.pin is not None)
        if is_wanted and can_hold({key: self.starts[key] for key in one.tasks}, links, []):
            self.lags += links
            self.occurrences.append(one)

    def _span(self, one: Occurrence) -> Interval:
        own = [self.starts[key] for key in one.tasks]
        return min(starts[0][0] for starts in own), max(starts[-1][1] for starts in own)

    def _add_afters(self) -> None:
        by_slot = {(one.visit, one.slot): one for one in self.occurrences}
        for one in self.occurrences:
            other = gaps.named_visit(self.instance, one.visit)
            if other and (slot := gaps.slot_before(self.instance, one.visit, one.slot)):
                one.follows = by_slot.get((other, slot))
            least, most = gaps.after_lag(one.visit)
            for first in one.follows.leading if one.follows else ():
                for second in one.leading:
                    self.lags += [Lag(first, second, least), Lag(second, first, -most)]

    def _keep_apart(self) -> None:
        if (gap := gaps.least_gap(self.instance, self.patient)) is None:
            return
        for position, one in enumerate(self.occurrences):
            clear = self._span(one)[1] + max(task.duration for task in one.visit.tasks) + gap
            for other in self.occurrences[position + 1 :]:
                if self._span(other)[0] >= clear:
                    break
                here, there = (one.visit, one.slot), (other.visit, other.slot)
                self.eithers += [
                    (Lag(a, b, mine.duration + gap), Lag(b, a, theirs.duration + gap))
                    for a, mine in one.tasks.items()
                    for b, theirs in other.tasks.items()
                    if not gaps.may_overlap(
                        self.instance, here, mine.duration, there, theirs.duration
                    )
                ]

    def _hold(self, some: list[Occurrence], apart: bool = True) -> bool:
        starts = {key: self.starts[key] for one in some for key in one.tasks}
        return can_hold(starts, self.lags, self.eithers if apart else [])

    def _conflict(self, some: list[Occurrence]) -> list[Occurrence]:
        if self._hold(some):
            return []
        found = fewest_in_conflict(some, lambda fewer: self._hold(fewer, apart=False))
        found = found or fewest_in_conflict(some, self._hold)
        states_gap = self.patient.time_between_visits is not None
        return found if states_gap or any(one.follows in found for one in found) else []

    def conflicts(self) -> Iterator[list[Occurrence]]:
        """Two days at a time, which keeps the orders to try few, and then all days together."""
        certain = [one for one in self.occurrences if one.is_certain]
        days = self.instance.days
        for first, last in [*((day, day + 1) for day in range(max(days - 1, 1))), (0, days)]:
            while found := self._conflict([o for o in certain if first <= o.slot[0] <= last]):
                yield found
                certain.remove(found[-1])
        free: dict[ResolvedVisit, dict[SlotKey, list[Occurrence]]] = {}
        for one in self.occurrences:
            if not one.is_certain:
                near = [other for other in certain if abs(other.slot[0] - one.slot[0]) <= 1]
                if one in (found := self._conflict([*near, one])):
                    free.setdefault(one.visit, {})[one.slot] = found
        for visit, blocked in free.items():
            patterns = [set(map(slot_key, pattern)) for pattern in visit.patterns]
            too_few = len(visit.slots) - len(blocked) < visit.frequency
            if too_few or (patterns and all(own & blocked.keys() for own in patterns)):
                yield next(iter(blocked.values()))

    def problem(self, conflict: list[Occurrence], repeats: int) -> Problem:
        instance, day = self.instance, conflict[-1].slot[0]
        apart = self._hold(conflict, apart=False)
        following = [one for one in conflict if one.follows in conflict]
        between = self.patient.time_between_visits if apart else None
        holder = "pinned starts" if all(one.pin is not None for one in conflict) else "windows"
        what, advice = f"the {holder} cannot hold the gap", "change the times or the gap"
        if between is not None:
            what = f"the {holder} cannot hold {hours_and_minutes(ticks(between))} between visits"
        elif len(following) == len(conflict):
            what, advice = "the visits follow each other in a circle", "let one of them follow none"
        elif apart:
            what += " with one visit at a time"
        shown = conflict if len(conflict) <= 5 else [*conflict[:2], *conflict[-2:]]
        parts = [self._describe(one, day, one in following, apart) for one in shown]
        if len(shown) < len(conflict):
            parts.insert(2, f"so do {len(conflict) - len(shown)} more")
        cause = f"{what}: {'; '.join(parts)}. {advice.capitalize()}"
        if instance.days > 1:
            again = f" (and {count(repeats, 'more time')})" if repeats else ""
            cause = f"on {day_name(instance, day)}{again}, {cause}"
        last = conflict[-1]
        if self.pinned_only and last.pin is not None:
            return last.placed.pin_problem(last.pin, cause)
        if following:
            placed = following[-1].placed
            return Problem(cause, str(placed.visit), (*placed.path, "after"))
        path = (*last.placed.path[:2], "time_between_visits")
        return Problem(cause, patient_name(instance, self.patient.id), path)

    def _describe(self, one: Occurrence, day: int, follows: bool, with_length: bool) -> str:
        """As in "Lunch may start from 11:30 to 12:00, at least 4 h after Morning"."""
        name = one.visit.id or "the visit"
        if with_length:
            name += f" ({hours_and_minutes(max(task.duration for task in one.visit.tasks))})"
        fixed = [self.starts[key] for key in one.tasks if self.starts[key][-1][1] < NEVER]
        first, last = (clock_on(self.instance, t, day) for t in (fixed[0][0][0], fixed[0][-1][1]))
        text = f"{name} may start from {first} to {last}"
        if first == last:
            text = f"{name} {'starts at' if one.pin is None else 'is pinned to'} {first}"
        if follows and one.follows:
            other = "the one before" if one.follows.visit is one.visit else one.follows.visit.id
            text += f", and must be {gap_wording(one.visit)} after {other}"
        return text
