"""Patients' needs as the kernels' tables: requests, groups, tasks and continuity sets."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from hhc_gpu.compiler.prices import Prices
from hhc_gpu.compiler.requests import Occurrence, Request, patient_requests
from hhc_gpu.compiler.tables import Row, blank_row
from hhc_gpu.model import Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.costs import forbidden
from hhc_gpu.model.instance import PreviousStop
from hhc_gpu.model.rules import closing_margin, rest_after, same_caregiver
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import ANYONE, DIFFERENT, NEVER, NONE, SAME, ContinuitySet

STAFFING = {"never": DIFFERENT, "may": ANYONE, "must": SAME}
PINNED_WEIGHT = 4  # Leaving out a pinned occurrence costs as much as leaving out this many others.


@dataclass(frozen=True)
class TaskLabel:
    """What a task stands for, and what it asks of a caregiver."""

    patient: Patient
    visit: Visit
    slot: Slot
    service: str
    duration: float
    pinned_to: str | None
    previous_caregivers: frozenset[str] | None  # None if the baseline names none.
    new_slot: bool


class Demand:
    def __init__(self, instance: Instance, travel: Travel, prices: Prices) -> None:
        self.instance, self.travel, self.prices = instance, travel, prices
        self.labels: list[TaskLabel] = []
        self.tasks: list[Row] = []
        self.windows: list[Row] = []
        self.preferred_starts: list[Row] = []
        self.groups: list[Row] = []
        self.requests: list[Row] = []
        self.continuity_sets: list[Row] = []
        self.patterns: list[int] = []
        self.empty_cost = 0
        self.hard_windows = forbidden(instance.weights, "total_tardiness")
        self._previous: dict[tuple[str, str], list[PreviousStop]] = defaultdict(list)
        for stop in instance.baseline.stops if instance.baseline else ():
            self._previous[stop.patient, stop.visit].append(stop)
        for patient in instance.patients:
            self._add_patient(patient)

    def _add_patient(self, patient: Patient) -> None:
        price, hard = self.prices.price, self.prices.hard
        requests = patient_requests(self.instance, patient)
        every = [found for request in requests for found in request.occurrences]
        need = sum(request.need for request in requests)
        row, first_group = len(self.continuity_sets), len(self.groups)
        task_set = self._open_set()
        for _, found in groupby(every, key=lambda occurrence: occurrence.visit.id):
            self._add_visit(patient, row, list(found))
        groups = self.groups[first_group:]
        pinned = any(found.pins for found in every)
        optional = patient.optional and not pinned
        penalty = self.prices.unserved if hard["optional_patients"] else price["optional_patients"]
        if optional and need == 1:
            for group in groups:
                group["reward"] = penalty
        rewards = optional_need = 0
        for request in requests:
            typical = self._add_request(request, first_group)
            rewards += sum(group["reward"] for group in typical)
            optional_need += sum(group["optional"] for group in typical)
            first_group += len(request.occurrences)
        refund = 0
        if optional and not (hard["optional_patients"] and optional_need < need):
            refund = rewards - penalty
        elif optional_need == need:
            refund = -price["optional_patients"]
        most = min(patient.max_caregivers or NEVER, 1 if hard["continuity"] else NEVER)
        task_set |= {
            "price": price["continuity"],
            "price_each_caregiver": price["overtime_continuity"] * patient.pays_overtime,
            "refund": refund,
            "max_caregivers": 0 if hard["overtime_continuity"] and patient.pays_overtime else most,
            "max_visits_per_day": min(patient.max_visits_per_day or NEVER, NEVER),
            "need": need,
            "optional_need": optional_need,
            "optional": int(patient.optional),
            "pinned": int(pinned),
            "is_single": int(len(groups) == 1 and self._is_simple(groups[0])),
            "pays_overtime": int(patient.pays_overtime),
        }
        self._close_set(task_set)
        self.empty_cost += rewards - refund

    def _is_simple(self, group: Row) -> bool:
        pair = group["size"] == 2 and group["staffing"] == DIFFERENT
        return (group["size"] == 1 or pair) and self.instance.baseline is None

    def _open_set(self) -> Row:
        task_set = blank_row(ContinuitySet) | {
            "first": len(self.tasks),
            "free_caregivers": 1,
            "max_caregivers": NEVER,
            "max_visits_per_day": NEVER,
        }
        self.continuity_sets.append(task_set)
        return task_set

    def _close_set(self, task_set: Row) -> None:
        size = task_set["size"] = len(self.tasks) - task_set["first"]
        task_set["priced"] = int(
            (task_set["price"] > 0 and size > task_set["free_caregivers"])
            or task_set["max_caregivers"] < size
            or bool(task_set["price_each_caregiver"] or task_set["refund"])
            or task_set["baseline_count"] * self.prices.price["dropped_visits"] > 0
        )

    def _add_request(self, request: Request, first: int) -> list[Row]:
        """Returns the groups that one way of serving the request uses."""
        size = len(request.occurrences)
        for group in self.groups[first : first + size]:
            group["request"] = len(self.requests)
        self.requests.append(
            {
                "first": first,
                "size": size,
                "need": request.need,
                "first_pattern": len(self.patterns),
                "pattern_count": len(request.patterns),
            }
        )
        self.patterns += [first + index for pattern in request.patterns for index in pattern]
        typical = request.patterns[0] if request.patterns else range(request.need)
        return [self.groups[first + index] for index in typical]

    def _add_visit(self, patient: Patient, patient_row: int, found: list[Occurrence]) -> None:
        visit = found[0].visit
        tasks = horizon.visit_tasks(self.instance, visit)
        staffing = STAFFING[same_caregiver(visit)]
        old = self._previous.get((patient.id, visit.id), [])
        old_slots = {(stop.day, stop.period) for stop in old}
        row, task_set = len(self.continuity_sets), self._open_set()
        for occurrence in found:
            optional = visit.optional and not occurrence.pins
            reward = self.prices.unserved * (PINNED_WEIGHT if occurrence.pins else 1)
            if optional and not self.prices.hard["unscheduled_visits"]:
                reward = self.prices.price["unscheduled_visits"]
            slot = occurrence.slot
            self.groups.append(
                {
                    "reward": reward,
                    "first": len(self.tasks),
                    "size": len(tasks),
                    "staffing": staffing,
                    "request": 0,
                    "patient": patient_row,
                    "visit": row,
                    "optional": int(optional),
                    "new_slot": int(bool(old) and (slot.day, slot.period) not in old_slots),
                }
            )
            self._add_tasks(patient, occurrence, tasks, old)
        free_caregivers = len(tasks) if staffing == DIFFERENT else 1
        task_set |= {
            "price": self.prices.price["loyalty"],
            "free_caregivers": free_caregivers,
            "max_caregivers": free_caregivers if self.prices.hard["loyalty"] else NEVER,
            "team_size": len(tasks),
            "baseline_count": min(len(old_slots), horizon.frequency(patient, visit)),
        }
        self._close_set(task_set)
        self.empty_cost += task_set["baseline_count"] * self.prices.price["dropped_visits"]

    def _add_tasks(
        self,
        patient: Patient,
        found: Occurrence,
        tasks: list[horizon.Task],
        old: list[PreviousStop],
    ) -> None:
        visit, slot = found.visit, found.slot
        pins = self._pins_by_task(found.pins, tasks)
        new_slot = bool(self.groups[-1]["new_slot"])
        rest = ticks(rest_after(self.instance, visit))
        for index, (task, pin) in enumerate(zip(tasks, pins, strict=True)):
            same = [
                s
                for s in old
                if (s.day, s.period, s.service) == (slot.day, slot.period, task.service)
            ]
            rank = sum(other.service == task.service for other in tasks[:index])
            starts = sorted(stop.start for stop in same)
            names = [stop.caregiver for stop in (old if new_slot else same) if stop.caregiver]
            self.labels.append(
                TaskLabel(
                    patient,
                    visit,
                    slot,
                    task.service,
                    task.duration,
                    pin.caregiver,
                    frozenset(names) or None,
                    new_slot,
                )
            )
            self.tasks.append(
                {
                    "place": self.travel.of_patient[patient.id],
                    "service": ticks(task.duration),
                    "busy": ticks(task.duration) + rest,
                    "group": len(self.groups) - 1,
                    "linked": int(any(other.lag for other in tasks)),
                    "lag_min": ticks(task.lag[0]) if task.lag else NONE,
                    "lag_max": ticks(task.lag[1]) if task.lag else NONE,
                    "day": slot.day,
                    "preferred_start": self._add_preferred_start(
                        found, task, starts[rank] if rank < len(starts) else None
                    ),
                    **self._add_windows(found, task, pin),
                }
            )

    def _pins_by_task(self, pins: tuple[Pin, ...], tasks: list[horizon.Task]) -> list[Pin]:
        """The pins, merged into one a task. Each prefers a task that its caregiver can do."""
        by_task = [_UNPINNED] * len(tasks)
        for pin in sorted(
            pins, key=lambda p: (p.service is None, p.caregiver is None, p.start or 0)
        ):
            caregiver = next((c for c in self.instance.caregivers if c.id == pin.caregiver), None)
            able = horizon.abilities(self.instance, caregiver) if caregiver else None
            options = [
                (
                    able is not None and task.service not in able,
                    pin.caregiver is None or taken.caregiver != pin.caregiver,
                    pin.start is None or taken.start != pin.start,
                    index,
                )
                for index, (task, taken) in enumerate(zip(tasks, by_task, strict=True))
                if pin.service in (None, task.service)
                and (None in (pin.caregiver, taken.caregiver) or pin.caregiver == taken.caregiver)
                and (None in (pin.start, taken.start) or pin.start == taken.start)
            ]
            if options:
                index = min(options)[-1]
                taken = by_task[index]
                start = taken.start if pin.start is None else pin.start
                by_task[index] = Pin(caregiver=pin.caregiver or taken.caregiver, start=start)
            else:
                return [_UNMEETABLE] * len(tasks)
        return by_task

    def _due(self, end: float, found: Occurrence, task: horizon.Task) -> int:
        margin = closing_margin(self.instance, ticks(task.duration))
        return ticks(end + found.slot.day * DAY) - margin

    def _add_windows(self, found: Occurrence, task: horizon.Task, pin: Pin) -> Row:
        midnight = found.slot.day * DAY
        rows = [
            {"opens": ticks(window.start + midnight), "due": self._due(window.end, found, task)}
            for window in horizon.windows(self.instance, found.visit, found.slot)
        ]
        opens, due = rows[0]["opens"], max(row["due"] for row in rows)
        deadline = due if self.hard_windows else NEVER
        if pin.start is not None:
            opens = max(opens, ticks(pin.start + midnight))
            deadline = min(deadline, ticks(pin.start + midnight))
        elif self.instance.baseline:
            opens = max(opens, ticks(self.instance.baseline.now or 0))
        self.windows += rows
        return {
            "opens": opens,
            "due": due,
            "deadline": deadline,
            "first_window": len(self.windows) - len(rows),
            "window_count": len(rows),
        }

    def _add_preferred_start(
        self, found: Occurrence, task: horizon.Task, old_start: float | None
    ) -> int:
        window, midnight = found.visit.preferred_window, found.slot.day * DAY
        if window is None and old_start is None:
            return NONE
        self.preferred_starts.append(
            {
                "old_start": NONE if old_start is None else ticks(old_start + midnight),
                "earliest": ticks(window.start + midnight) if window else 0,
                "latest": self._due(window.end, found, task) if window else NEVER,
            }
        )
        return len(self.preferred_starts) - 1


_UNPINNED = Pin()
_UNMEETABLE = Pin.model_construct(caregiver="")  # No caregiver has this id.
