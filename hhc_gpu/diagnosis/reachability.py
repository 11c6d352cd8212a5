"""Who could give a service and when, whatever else the plan holds.

Everything here errs towards "possible", so that "impossible" is a proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.eligibility import allowed_starts, mismatches, refusal
from hhc_gpu.evaluation.occurrences import pinned_start
from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedTask, ResolvedVisit, SlotKey, resolve
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, limit, merged, overlap
from hhc_gpu.evaluation.wording import hours_and_minutes
from hhc_gpu.evaluation.working_time import resumption, runs_of_days
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.base import TICKS, edited, ticks
from hhc_gpu.model.clock import is_weekend
from hhc_gpu.model.costs import COMPONENT_TABLE, forbidden
from hhc_gpu.model.rules import closing_margin, contract_counts_span, longest_stretch
from hhc_gpu.model.shifts import DatedShift, dated_shifts
from hhc_gpu.model.travel import Travel

DAYS_EXAMINED = 4  # Of a span of starts, for nights and weekends. Later starts count as possible.


@dataclass(frozen=True)
class Candidate:
    """A shift that could serve a task, and the starts that it could make.

    With no starts, `obstacle` says what the caregiver lacks, unless that is only time to come.
    """

    shift: ResolvedShift
    starts: list[Interval]
    obstacle: str | None = None

    @property
    def caregiver(self) -> str:
        return self.shift.caregiver.id


def punctual_starts(
    instance: Instance, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
) -> list[Interval]:
    """The starts at which the task is not late."""
    windows, margin = visit.windows_in(slot), closing_margin(instance, task.duration)
    last_starts = [opens - 1 for opens, _ in windows[1:]] + [NEVER]
    ends = zip(windows, last_starts, strict=False)
    return [(a, end) for (a, b), last in ends if a <= (end := min(b - margin, last))]


class Reachability:
    """Which shifts could serve each task of an instance, and at which starts.

    A `lenient` one judges whether to refuse the input. It passes over the period before, and over
    the rules that the first release lacked and that need no key: the longest stretch of work, and
    weekends by the start.
    """

    def __init__(self, instance: Instance, lenient: bool = False) -> None:
        self.instance, self.lenient = instance, lenient
        self.resolved = resolved = resolve(instance)
        self.hard = resolved.hard
        self.now = instance.baseline.now if instance.baseline else None
        self._hard_windows = forbidden(instance.weights, "total_tardiness")
        self._has_history = instance.history is not None and not lenient
        hard_breaks = "missed_lunch_break" in self.hard and not lenient
        self._longest_stretch = limit(longest_stretch(instance) if hard_breaks else None)
        self._places = np.array(sorted(set(resolved.travel.of_patient.values())), np.int64)
        stays = [task.duration for visit in resolved.visits.values() for task in visit.tasks]
        if instance.lunch_breaks:
            stays.append(ticks(instance.lunch_breaks.min_duration))
        self._shortest_stay = min(stays, default=0)
        self._if_present: dict[str, list[DatedShift]] = {}
        self._detours: dict[tuple[Travel, int, int], int] = {}
        self._availability: dict[tuple[str, int], list[tuple[Caregiver, list[ResolvedShift]]]] = {}

    def least_between(self, shift: ResolvedShift, one: ResolvedVisit, other: ResolvedVisit) -> int:
        """A lower bound on the travel from one visit to the other, by way of home too."""
        stays = one.patient is other.patient
        direct = shift.leg_to_stop(one.place, other.place, stays)
        by_home = self._least_back(shift, one) + self._least_out(shift, other)
        return min(self._or_detour(direct, shift, one.place, other.place), by_home)

    def _least_out(self, shift: ResolvedShift, visit: ResolvedVisit) -> int:
        direct = shift.leg_to_stop(shift.origin, visit.place)
        return self._or_detour(direct, shift, shift.origin, visit.place)

    def _least_back(self, shift: ResolvedShift, visit: ResolvedVisit) -> int:
        direct = shift.leg(visit.place, shift.destination)
        return self._or_detour(direct, shift, visit.place, shift.destination)

    def _or_detour(self, direct: int, shift: ResolvedShift, origin: int, destination: int) -> int:
        """In a matrix, a detour by other stops may be quicker than the direct leg."""
        matrix = shift.travel.matrix
        if matrix is None or direct <= self._shortest_stay:
            return direct
        if (key := (shift.travel, origin, destination)) not in self._detours:
            out, back = matrix[origin, self._places], matrix[self._places, destination]
            one_stop = int((out + back).min() * TICKS) + self._shortest_stay
            more_stops = int((out.min() + back.min()) * TICKS) + 2 * self._shortest_stay
            self._detours[key] = min(one_stop, more_stops)
        return min(direct, self._detours[key])

    def exclusion(
        self, visit: ResolvedVisit, service: str, day: int, caregiver: Caregiver
    ) -> str | None:
        """Why this caregiver may not give this service on this day, if there is a reason."""
        for name in mismatches(self.resolved, visit, service, caregiver):
            if name in self.hard:
                return COMPONENT_TABLE[name].exclusion
        refused = refusal(self.instance, visit, day, caregiver)
        if refused == "weekends" and self.lenient and not is_weekend(self.instance, day):
            return None
        return refused and f"works no {refused.replace('_', '-')}"

    def pinned_caregivers(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> set[str]:
        return {who for who, _ in self._own_pins(visit, slot, task) if who}

    def shifts(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> Iterator[ResolvedShift]:
        """The shifts of that day whose caregivers may serve the task."""
        day, pinned = slot[0], self.pinned_caregivers(visit, slot, task)
        for caregiver, shifts in self._available(task.service, day):
            if pinned <= {caregiver.id} and not self.exclusion(visit, task.service, day, caregiver):
                yield from shifts

    def shifts_if_present(self, caregiver: Caregiver) -> list[DatedShift]:
        """The shifts that the caregiver would have if they were never away."""
        if caregiver.id not in self._if_present:
            present = edited(caregiver, absences=(), first_day=None, last_day=None)
            self._if_present[caregiver.id] = dated_shifts(self.instance, present)
        return self._if_present[caregiver.id]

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
        return (candidate for candidate in self.attempts(visit, slot, task) if candidate.starts)

    def attempts(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> Iterator[Candidate]:
        """Each shift that may serve the task, even if it can make no start."""
        allowed = self.starts(visit, slot, task)
        for _, start in self._own_pins(visit, slot, task):
            allowed = allowed if start is None else overlap(allowed, [(start, start)])
        for shift in self.shifts(visit, slot, task) if allowed else ():
            yield self.attempt(shift, visit, slot, task, allowed)

    def starts(self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask) -> list[Interval]:
        """The starts that the windows, `now`, the patient's absences and earlier visits allow."""
        allowed = self.window_starts(visit, slot, task)
        if self._has_history and gaps.is_leading(task):
            first, last = gaps.starts_after_history(self.instance, visit, slot)
            first = max(first, gaps.earliest_after_history(self.instance, visit.patient))
            begun = [] if self.now is None else [(-NEVER, ticks(self.now) - 1)]
            allowed = merged(overlap(allowed, [*begun, (first, last)]))
        return allowed

    def window_starts(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> list[Interval]:
        """Like `starts`, but whatever came in the period before."""
        instance = self.instance
        allowed = [(opens, NEVER) for opens, _ in visit.windows_in(slot)[:1]]
        if self._hard_windows or visit.is_never_late(slot):
            allowed = punctual_starts(instance, visit, slot, task)
        if (leaves := visit.ends_by(slot)) < NEVER:
            allowed = overlap(allowed, [(-NEVER, leaves - task.duration)])
        if "outside_preferred_window" in self.hard and (preferred := visit.preferred_in(slot)):
            last = preferred[1] - closing_margin(instance, task.duration)
            allowed = overlap(allowed, [(preferred[0], last)])
        if self.now is not None:
            fixed = [pinned_start(pin, slot) for pin in visit.pins_in(slot)]
            begun = [(start, start) for start in fixed if start is not None]
            allowed = overlap(allowed, merged([*begun, (ticks(self.now), NEVER)]))
        return allowed

    def attempt(
        self,
        shift: ResolvedShift,
        visit: ResolvedVisit,
        slot: SlotKey,
        task: ResolvedTask,
        allowed: list[Interval],
    ) -> Candidate:
        """Those of the allowed starts that this shift could make."""
        if not allowed or allowed[-1][1] < shift.start or allowed[0][0] > shift.last_return:
            return Candidate(shift, [])
        out, back = self._least_out(shift, visit), self._least_back(shift, visit)
        first = max(shift.start + shift.paid(out), shift.earliest_departure + out)
        last = shift.last_return - shift.paid(back) - visit.rest - task.duration
        if not (starts := overlap(allowed, [(first, last)])):
            return Candidate(shift, [])
        span = shift.paid(out) + task.duration + shift.paid(back)
        if obstacle := self._too_long(shift, task.duration, span):
            return Candidate(shift, [], obstacle)
        caregiver = shift.caregiver
        if self._has_history:
            most, who = self.instance.rules.max_consecutive_days, caregiver.id
            if most and any(len(run) > most for run in runs_of_days(self.instance, who, [slot[0]])):
                return Candidate(shift, [], "has worked too many days in a row before this period")
            if not (starts := overlap(starts, [(resumption(self.instance, who).earliest, NEVER)])):
                return Candidate(shift, [], "is still resting after the period before")
        if self.lenient and not caregiver.works_weekends:
            caregiver = edited(caregiver, works_weekends=True)
        if willing := self._willing_starts(caregiver, starts):
            return Candidate(shift, willing)
        by_night = not self._willing_starts(edited(caregiver, works_weekends=True), starts)
        return Candidate(shift, [], f"works no {'nights' if by_night else 'weekends'}")

    def _too_long(self, shift: ResolvedShift, duration: int, span: int) -> str | None:
        """The limit that a service breaks by its length alone, or by the span that it needs."""
        rules = self.instance.rules
        if shift.may_break and duration > self._longest_stretch:
            most = hours_and_minutes(self._longest_stretch)
            return f"must have a break after {most}, and the visit lasts longer"
        if span > shift.max_time:
            return "would work longer than the shift allows"
        contract = span if contract_counts_span(self.instance) else duration
        if contract > limit(shift.caregiver.max_time):
            return "would work longer than their contract allows"
        if duration > limit(rules.max_daily_service):
            return "would give more service than a day allows"
        if rules.daily_rest and duration > DAY_TICKS - ticks(rules.daily_rest):
            return "would miss their daily rest"
        return None

    def _willing_starts(self, caregiver: Caregiver, starts: list[Interval]) -> list[Interval]:
        if caregiver.works_nights and caregiver.works_weekends:
            return starts
        found = []
        for first, last in starts:
            examined = min(last, first + DAYS_EXAMINED * DAY_TICKS)
            willing = allowed_starts(self.instance, caregiver, first, examined)
            found += overlap([*willing, (examined + 1, NEVER)], [(first, last)])
        return merged(found)

    def _own_pins(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
    ) -> Iterator[tuple[str | None, int | None]]:
        """The caregiver and start of each pin that only this task can meet."""
        for pin in visit.pins_in(slot):
            if [t for t in visit.tasks if pin.service in (None, t.service)] == [task]:
                yield pin.caregiver, pinned_start(pin, slot)
