"""Patients' needs as the kernels' tables: requests, groups, tasks and continuity sets."""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

from hhc_gpu.compiler.gaps import CompiledOccurrence, gap_rules
from hhc_gpu.compiler.pins import pins_by_task
from hhc_gpu.compiler.prices import Prices
from hhc_gpu.compiler.requests import Occurrence, Request, patient_requests
from hhc_gpu.compiler.tables import Poll, Row, Rows, blank_row
from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.resolved import ResolvedVisit, resolve, slot_key
from hhc_gpu.limits.weights import PINNED_WEIGHT
from hhc_gpu.model import Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.costs import forbidden
from hhc_gpu.model.instance import PreviousStop
from hhc_gpu.model.rules import closing_margin
from hhc_kernels.data import problem as kernel
from hhc_kernels.data.problem import ANYONE, DIFFERENT, NEVER, NONE, SAME, ContinuitySet

STAFFING = {"never": DIFFERENT, "may": ANYONE, "must": SAME}
DAY_TICKS = ticks(DAY)


class TaskLabel(NamedTuple):
    """What a task stands for, and what it asks of a caregiver."""

    patient: Patient
    visit: Visit
    slot: Slot
    service: str
    duration: float
    pinned_to: str | None
    previous_caregivers: frozenset[str] | None  # None if the baseline names none.
    new_slot: bool


class _TaskPattern(NamedTuple):
    """What one task of a visit is on every day. Times count from the day's midnight."""

    task: horizon.Task
    row: Row  # The fields that no day changes.
    windows: list[tuple[int, int]]  # The first and the last start that is on time.
    due: int
    margin: int  # How long before a window closes the task must start.
    is_leading: bool
    rank: int  # Among the visit's tasks of the same service.


class Demand:
    def __init__(self, instance: Instance, prices: Prices, poll: Poll) -> None:
        self.instance, self.prices = instance, prices
        self.resolved = resolve(instance)
        self.gap_rules: list[Row] = []
        self.labels: list[TaskLabel] = []
        self._tasks, self._windows = Rows(kernel.Task), Rows(kernel.Window)
        self._groups = Rows(kernel.Group)
        self.preferred_starts: list[Row] = []
        self.requests: list[Row] = []
        self.continuity_sets: list[Row] = []
        self.patterns: list[int] = []
        self.empty_cost = 0
        self.hard_windows = forbidden(instance.weights, "total_tardiness")
        self._previous: dict[tuple[str, str], list[PreviousStop]] = defaultdict(list)
        for stop in instance.baseline.stops if instance.baseline else ():
            self._previous[stop.patient, stop.visit].append(stop)
        growing = self._tasks, self._windows, self._groups
        for done, patient in enumerate(instance.patients):
            poll(done / len(instance.patients))
            self._add_patient(patient)
            for rows in growing:
                rows.settle()
        self.tasks, self.windows, self.groups = (rows.table() for rows in growing)

    def _add_patient(self, patient: Patient) -> None:
        price, hard = self.prices.price, self.prices.hard
        requests = patient_requests(self.instance, patient)
        every = [found for request in requests for found in request.occurrences]
        if not every:  # They are away throughout.
            return
        need = sum(request.need for request in requests)
        row, first_group = len(self.continuity_sets), self._groups.count
        task_set = self._open_set()
        for _, found in groupby(every, key=lambda occurrence: occurrence.visit.id):
            self._add_visit(patient, row, list(found))
        groups = self._groups.since(first_group)
        if len(groups) > 1:
            self._add_gaps(patient, task_set, every, groups)
        is_optional = self.resolved.visits_of[patient.id][0].patient_optional
        pinned = any(found.pins for found in every)
        optional = is_optional and not pinned
        surcharge = self.prices.surcharge(
            self.resolved.importances.patients_left_out.get(patient.id, 0)
        )
        penalty = price["optional_patients"] + surcharge
        if hard["optional_patients"]:
            penalty = self._unserved_price(self.resolved.visits_of[patient.id])
        if optional and need == 1:
            for group in groups:
                group["reward"] = penalty
        rewards = optional_need = optional_visits_need = 0
        offset = 0
        for request in requests:
            own = groups[offset : offset + len(request.occurrences)]
            typical = self._add_request(request, first_group + offset, own)
            rewards += sum(group["reward"] for group in typical)
            optional_need += sum(group["optional"] for group in typical)
            visits = (self.continuity_sets[group["visit"]] for group in typical)
            optional_visits_need += sum(visit["optional"] for visit in visits)
            offset += len(own)
        refund = 0
        if optional and not (hard["optional_patients"] and optional_need < need):
            refund = rewards - penalty
        elif optional_need == need:
            refund = -price["optional_patients"] - surcharge
        most = min(patient.max_caregivers or NEVER, 1 if hard["continuity"] else NEVER)
        task_set |= {
            "price": price["continuity"],
            "price_each_caregiver": price["overtime_continuity"] * patient.pays_overtime,
            "refund": refund,
            "max_caregivers": 0 if hard["overtime_continuity"] and patient.pays_overtime else most,
            "max_visits_per_day": min(patient.max_visits_per_day or NEVER, NEVER),
            "need": need,
            "optional_need": optional_need,
            "optional_visits_need": optional_visits_need,
            "optional": int(is_optional),
            "pinned": int(pinned),
            "is_single": int(len(groups) == 1 and self._is_simple(groups[0])),
            "pays_overtime": int(patient.pays_overtime),
        }
        self._close_set(task_set)
        self.empty_cost += rewards - refund

    def _add_gaps(
        self, patient: Patient, task_set: Row, every: list[Occurrence], groups: list[Row]
    ) -> None:
        least, first = gaps.least_gap(self.instance, patient), task_set["first"]
        if least is None and not any(found.visit.after for found in every):
            return
        task_set["least_gap"] = NONE if least is None else least
        tasks = self._tasks.since(first)
        own = [
            CompiledOccurrence(
                self.resolved.visits[patient.id, found.visit.id],
                slot_key(found.slot),
                group,
                tasks[group["first"] - first : group["first"] - first + group["size"]],
            )
            for found, group in zip(every, groups, strict=True)
        ]
        self.gap_rules += gap_rules(self.instance, own, len(self.gap_rules))

    def _unserved_price(self, visits: list[ResolvedVisit]) -> int:
        return self.prices.unserved * max(visit.importance.unserved for visit in visits)

    def _reward(self, visit: ResolvedVisit, pinned: bool) -> int:
        """The price of leaving out one occurrence."""
        prices = self.prices
        if pinned:
            return prices.unserved * prices.top_importance * PINNED_WEIGHT
        if visit.optional and not prices.hard["unscheduled_visits"]:
            return prices.price["unscheduled_visits"] + prices.surcharge(visit.importance.left_out)
        return self._unserved_price([visit])

    def _is_simple(self, group: Row) -> bool:
        pair = group["size"] == 2 and group["staffing"] == DIFFERENT
        return (group["size"] == 1 or pair) and self.instance.baseline is None

    def _open_set(self) -> Row:
        task_set = blank_row(ContinuitySet) | {
            "first": self._tasks.count,
            "free_caregivers": 1,
            "max_caregivers": NEVER,
            "max_visits_per_day": NEVER,
            "least_gap": NONE,
        }
        self.continuity_sets.append(task_set)
        return task_set

    def _close_set(self, task_set: Row) -> None:
        size = task_set["size"] = self._tasks.count - task_set["first"]
        task_set["priced"] = int(
            (task_set["price"] > 0 and size > task_set["free_caregivers"])
            or task_set["max_caregivers"] < size
            or bool(task_set["price_each_caregiver"] or task_set["refund"])
            or task_set["baseline_count"] * self.prices.price["dropped_visits"] > 0
        )

    def _add_request(self, request: Request, first: int, groups: list[Row]) -> list[Row]:
        """Returns the groups that one way of serving the request uses."""
        for group in groups:
            group["request"] = len(self.requests)
        self.requests.append(
            {
                "first": first,
                "size": len(groups),
                "need": request.need,
                "first_pattern": len(self.patterns),
                "pattern_count": len(request.patterns),
            }
        )
        self.patterns += [first + index for pattern in request.patterns for index in pattern]
        typical = request.patterns[0] if request.patterns else range(request.need)
        return [groups[index] for index in typical]

    def _add_visit(self, patient: Patient, patient_row: int, found: list[Occurrence]) -> None:
        visit = found[0].visit
        resolved = self.resolved.visits[patient.id, visit.id]
        tasks = horizon.visit_tasks(self.instance, visit)
        staffing = STAFFING[resolved.same_caregiver]
        old = self._previous.get((patient.id, visit.id), [])
        old_slots = {(stop.day, stop.period) for stop in old}
        row, task_set = len(self.continuity_sets), self._open_set()
        by_period: dict[str | None, list[_TaskPattern]] = {}
        for occurrence in found:
            optional = resolved.optional and not occurrence.pins
            slot = occurrence.slot
            new_slot = bool(old) and (slot.day, slot.period) not in old_slots
            self._groups.add(
                {
                    "reward": self._reward(resolved, bool(occurrence.pins)),
                    "late_surcharge": self.prices.tick_surcharge(resolved.importance.late),
                    "first": self._tasks.count,
                    "size": len(tasks),
                    "staffing": staffing,
                    "request": 0,
                    "patient": patient_row,
                    "visit": row,
                    "optional": int(optional),
                    "new_slot": int(new_slot),
                    "first_gap_rule": 0,
                    "gap_rule_count": 0,
                }
            )
            if slot.period not in by_period:
                by_period[slot.period] = self._task_patterns(
                    resolved, slot, tasks, len(by_period) + 1
                )
            pins = pins_by_task(self.instance, occurrence.pins, tasks)
            for pattern, pin in zip(by_period[slot.period], pins, strict=True):
                self._add_task(resolved, occurrence, pattern, pin, old, new_slot)
        free_caregivers = len(tasks) if staffing == DIFFERENT else 1
        task_set |= {
            "price": self.prices.price["loyalty"],
            "free_caregivers": free_caregivers,
            "max_caregivers": free_caregivers if self.prices.hard["loyalty"] else NEVER,
            "team_size": len(tasks),
            "optional": int(resolved.optional),
            "baseline_count": min(len(old_slots), resolved.frequency),
            "series_count": len(by_period) * (resolved.frequency > 1),
        }
        self._close_set(task_set)
        self.empty_cost += task_set["baseline_count"] * self.prices.price["dropped_visits"]

    def _task_patterns(
        self, visit: ResolvedVisit, slot: Slot, tasks: list[horizon.Task], series: int
    ) -> list[_TaskPattern]:
        given = horizon.windows(self.instance, visit.stated, slot)
        grid = ticks(self.instance.rules.round_starts_to or 0)
        linked = int(any(task.lag for task in tasks))
        patterns = []
        for index, task in enumerate(tasks):
            duration = ticks(task.duration)
            margin = closing_margin(self.instance, duration)
            windows = [(ticks(window.start), ticks(window.end) - margin) for window in given]
            is_leading = gaps.is_leading(visit.tasks[index])
            in_series = visit.frequency > 1 and gaps.is_steadied(visit, visit.tasks[index])
            steady = in_series and self.prices.matters("start_spread")
            row = {
                "place": visit.place,
                "service": duration,
                "busy": duration + visit.rest,
                "linked": linked,
                "lag_min": ticks(task.lag[0]) if task.lag else NONE,
                "lag_max": ticks(task.lag[1]) if task.lag else NONE,
                "window_count": len(windows),
                "holds_start": int(bool(linked or steady or grid)),
                "spacing": kernel.UNSPACED,
                "series": series * in_series,
                "grid": grid * is_leading,
            }
            due = max(last for _, last in windows)
            rank = sum(other.service == task.service for other in tasks[:index])
            patterns.append(_TaskPattern(task, row, windows, due, margin, is_leading, rank))
        return patterns

    def _add_task(
        self,
        resolved: ResolvedVisit,
        found: Occurrence,
        pattern: _TaskPattern,
        pin: Pin,
        old: list[PreviousStop],
        new_slot: bool,
    ) -> None:
        visit, slot, task = found.visit, found.slot, pattern.task
        names = old_start = None
        if old:
            key = slot.day, slot.period, task.service
            same = [stop for stop in old if (stop.day, stop.period, stop.service) == key]
            names = frozenset(s.caregiver for s in (old if new_slot else same) if s.caregiver)
            if pattern.rank < len(same):
                old_start = sorted(stop.start for stop in same)[pattern.rank]
        self.labels.append(
            TaskLabel(
                resolved.patient,
                visit,
                slot,
                task.service,
                task.duration,
                pin.caregiver,
                names or None,
                new_slot,
            )
        )
        midnight = slot.day * DAY_TICKS
        hard_windows = self.hard_windows or resolved.is_never_late(slot_key(slot))
        opens, deadline = self._start_bounds(resolved, slot, pattern, pin, hard_windows)
        keeps_odd_start = old_start is not None and ticks(old_start) % (pattern.row["grid"] or 1)
        self._tasks.add(
            {
                **pattern.row,
                "group": self._groups.count - 1,
                "day": slot.day,
                "opens": opens,
                "due": midnight + pattern.due,
                "hard_windows": int(hard_windows),
                "grid": 0 if keeps_odd_start else pattern.row["grid"],
                "deadline": deadline,
                "first_window": self._windows.count,
                "preferred_start": self._add_preferred_start(found, pattern.margin, old_start),
            }
        )
        for first, last in pattern.windows:
            self._windows.add({"opens": midnight + first, "due": midnight + last})

    def _start_bounds(
        self, visit: ResolvedVisit, slot: Slot, pattern: _TaskPattern, pin: Pin, hard_windows: bool
    ) -> tuple[int, int]:
        """The first and the last start that break no rule."""
        instance, midnight, key = self.instance, slot.day * DAY_TICKS, slot_key(slot)
        opens = midnight + pattern.windows[0][0]
        deadline = midnight + pattern.due if hard_windows else NEVER
        deadline = min(deadline, visit.ends_by(key) - pattern.row["service"])
        if pin.start is not None:
            opens = max(opens, midnight + ticks(pin.start))
            deadline = min(deadline, midnight + ticks(pin.start))
        elif instance.baseline:
            opens = max(opens, ticks(instance.baseline.now or 0))
        if instance.history and not gaps.have_begun(instance, opens):
            opens = max(opens, gaps.earliest_after_history(instance, visit.patient))
            if pattern.is_leading:
                first, last = gaps.starts_after_history(instance, visit, key)
                opens, deadline = max(opens, first), min(deadline, last)
        return min(opens, kernel.FAR), max(deadline, -kernel.FAR)

    def _add_preferred_start(self, found: Occurrence, margin: int, old_start: float | None) -> int:
        window, midnight = found.visit.preferred_window, found.slot.day * DAY
        if window is None and old_start is None:
            return NONE
        self.preferred_starts.append(
            {
                "old_start": NONE if old_start is None else ticks(old_start + midnight),
                "earliest": ticks(window.start + midnight) if window else 0,
                "latest": ticks(window.end + midnight) - margin if window else NEVER,
            }
        )
        return len(self.preferred_starts) - 1
