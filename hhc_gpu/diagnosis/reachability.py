"""Who could give a service and when, whatever else the plan holds.

Everything here errs towards "possible", so that "impossible" is a proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hhc_gpu.evaluation.eligibility import mismatches, night_left, refusal
from hhc_gpu.evaluation.occurrences import pinned_start
from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedTask, ResolvedVisit, SlotKey, resolve
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, limit, merged, overlap
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.costs import COMPONENT_TABLE, forbidden
from hhc_gpu.model.rules import closing_margin, contract_counts_span
from hhc_gpu.model.travel import Travel


@dataclass(frozen=True)
class Candidate:
    """A shift that could serve a task, and the starts that it could make."""

    shift: ResolvedShift
    starts: list[Interval]

    @property
    def caregiver(self) -> str:
        return self.shift.caregiver.id


def links_hold(tasks: list[ResolvedTask], starts: list[list[Interval]]) -> bool:
    """Whether each task can take one of its starts and keep its lag."""
    reached: list[Interval] = []
    for task, own in zip(tasks, starts, strict=True):
        if task.lag:
            own = overlap(own, merged([(a + task.lag[0], b + task.lag[1]) for a, b in reached]))
        if not own:
            return False
        reached = own
    return True


class Reachability:
    """Which shifts could serve each task of an instance, and at which starts."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.resolved = resolved = resolve(instance)
        self.hard = resolved.hard
        self._hard_windows = forbidden(instance.weights, "total_tardiness")
        self._places = np.array(sorted(set(resolved.travel.of_patient.values())), np.int64)
        stays = [task.duration for visit in resolved.visits.values() for task in visit.tasks]
        if instance.lunch_breaks:
            stays.append(ticks(instance.lunch_breaks.min_duration))
        self._shortest_stay = min(stays, default=0)
        self._least: dict[tuple[Travel, int, int], int] = {}
        self._availability: dict[tuple[str, int], list[tuple[Caregiver, list[ResolvedShift]]]] = {}

    def least_leg(self, shift: ResolvedShift, origin: int, destination: int) -> int:
        """A lower bound on the time between two places. In a matrix, a detour may be quicker."""
        direct, matrix = shift.leg(origin, destination), shift.travel.matrix
        if matrix is None or direct <= self._shortest_stay:
            return direct
        if (key := (shift.travel, origin, destination)) not in self._least:
            out, back = matrix[origin, self._places], matrix[self._places, destination]
            one_stop = int((out + back).min() * TICKS) + self._shortest_stay
            more_stops = int((out.min() + back.min()) * TICKS) + 2 * self._shortest_stay
            self._least[key] = min(direct, one_stop, more_stops)
        return self._least[key]

    def exclusion(
        self, visit: ResolvedVisit, service: str, day: int, caregiver: Caregiver
    ) -> str | None:
        """Why this caregiver may not give this service on this day, if there is a reason."""
        for name in mismatches(self.resolved, visit, service, caregiver):
            if name in self.hard:
                return COMPONENT_TABLE[name].exclusion
        refused = refusal(self.instance, visit, day, caregiver)
        return refused and f"works no {refused.replace('_', '-')}"

    def shifts(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> Iterator[ResolvedShift]:
        """The shifts of that day whose caregivers may serve the task."""
        day, pinned = slot[0], {who for who, _ in self._own_pins(visit, slot, task) if who}
        for caregiver, shifts in self._available(task.service, day):
            if pinned <= {caregiver.id} and not self.exclusion(visit, task.service, day, caregiver):
                yield from shifts

    def _available(self, service: str, day: int) -> list[tuple[Caregiver, list[ResolvedShift]]]:
        """The caregivers whom neither abilities nor shifts rule out, whoever the patient is."""
        if (service, day) not in self._availability:
            self._availability[service, day] = [
                (caregiver, shifts)
                for caregiver in self.instance.caregivers
                if service in self.resolved.abilities[caregiver.id]
                or "qualification" not in self.hard
                if (shifts := self.resolved.shifts_on(caregiver.id, day))
            ]
        return self._availability[service, day]

    def candidates(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> Iterator[Candidate]:
        allowed = self.starts(visit, slot, task)
        for _, start in self._own_pins(visit, slot, task):
            allowed = allowed if start is None else overlap(allowed, [(start, start)])
        for shift in self.shifts(visit, slot, task) if allowed else ():
            if starts := self.starts_in(shift, visit, task, allowed):
                yield Candidate(shift, starts)

    def starts(self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask) -> list[Interval]:
        """The starts that the windows and `now` allow."""
        instance, windows = self.instance, visit.windows_in(slot)
        margin = closing_margin(instance, task.duration)
        allowed = [(opens, NEVER) for opens, _ in windows[:1]]
        if windows and self._hard_windows:
            last_starts = [opens - 1 for opens, _ in windows[1:]] + [NEVER]
            ends = zip(windows, last_starts, strict=True)
            allowed = overlap(allowed, [(a, min(b - margin, last)) for (a, b), last in ends])
        if "outside_preferred_window" in self.hard and (preferred := visit.preferred_in(slot)):
            allowed = overlap(allowed, [(preferred[0], preferred[1] - margin)])
        if instance.baseline and instance.baseline.now is not None:
            fixed = [pinned_start(pin, slot) for pin in visit.pins_in(slot)]
            begun = [(start, start) for start in fixed if start is not None]
            allowed = overlap(allowed, merged([*begun, (ticks(instance.baseline.now), NEVER)]))
        return allowed

    def starts_in(
        self,
        shift: ResolvedShift,
        visit: ResolvedVisit,
        task: ResolvedTask,
        allowed: list[Interval],
    ) -> list[Interval]:
        """Those of the allowed starts that this shift could make."""
        if not allowed or allowed[-1][1] < shift.start or allowed[0][0] > shift.last_return:
            return []
        rules, caregiver = self.instance.rules, shift.caregiver
        out = self.least_leg(shift, shift.origin, visit.place)
        back = self.least_leg(shift, visit.place, shift.destination)
        span = out + task.duration + back
        contract = span if contract_counts_span(self.instance) else task.duration
        longest = min(limit(rules.max_daily_service), DAY_TICKS - ticks(rules.daily_rest or -1e9))
        if span > shift.max_time or contract > limit(caregiver.max_time) or task.duration > longest:
            return []
        last = shift.last_return - back - visit.rest - task.duration
        starts = overlap(allowed, [(shift.start + out, last)])
        if not caregiver.works_nights:
            starts = [(a + night_left(rules, a), b) for a, b in starts]
        return [(a, b) for a, b in starts if a <= b]

    def _own_pins(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> Iterator[tuple[str | None, int | None]]:
        """The caregiver and start of each pin that only this task can meet."""
        for pin in visit.pins_in(slot):
            if [t for t in visit.tasks if pin.service in (None, t.service)] == [task]:
                yield pin.caregiver, pinned_start(pin, slot)
