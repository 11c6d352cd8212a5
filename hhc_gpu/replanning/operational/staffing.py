"""Giving the tours of a master schedule to real caregivers, whole where that is possible."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from hhc_gpu.changes import is_tour
from hhc_gpu.evaluation.eligibility import mismatches, refusal, refused_start
from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedVisit, resolve
from hhc_gpu.evaluation.routes import ticks_at
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY, TICKS, ticks
from hhc_gpu.model.rules import closing_margin, visit_day
from hhc_gpu.model.shifts import DatedShift, all_shifts

# What a match of a tour to a shift gains or loses, in minutes of driving.
STOP_KEPT = 1000.0
KNOWN_VISIT = 10.0
MISMATCH = 30.0


def staff(instance: Instance, plan: Plan) -> Plan:
    """The plan with its tours matched to shifts, day by day. Tours left over keep their ids.

    A match is worth the stops that the caregiver can give, and then what it saves in driving,
    overtime and caregivers new to a visit. A shift with time to spare takes a further tour.
    """
    from scipy.optimize import linear_sum_assignment

    waiting = [r for r in plan.routes if r.stops and is_tour(instance, r.caregiver_id)]
    if not waiting:
        return plan
    roster = _Roster(instance, [r for r in plan.routes if not is_tour(instance, r.caregiver_id)])
    for day in sorted({tour.day for tour in waiting}):
        shifts = [shift for shift in all_shifts(instance) if shift.day == day]
        while shifts and (tours := [tour for tour in waiting if tour.day == day]):
            worth = np.array([[roster.worth(tour, shift) for shift in shifts] for tour in tours])
            pairs = zip(*linear_sum_assignment(worth, maximize=True), strict=True)
            matches = [(tours[t], shifts[s]) for t, s in pairs if worth[t, s] > 0]
            if not matches:
                break
            for tour, shift in matches:
                roster.give(tour.stops, shift.caregiver.id, day, shift.number)
                waiting.remove(tour)
    return Plan(routes=(*roster.routes(), *waiting))


class _Roster:
    def __init__(self, instance: Instance, routes: list[Route]) -> None:
        self.instance, self.resolved = instance, resolve(instance)
        self.stops: dict[tuple[str, int, int], list[Stop]] = defaultdict(list)
        self.known: set[tuple[str, str, str]] = set()
        self.worked: Counter[str] = Counter()
        for route in routes:
            self.give(route.stops, route.caregiver_id, route.day, route.shift)

    def give(self, stops: Sequence[Stop], caregiver: str, day: int, shift: int) -> None:
        self.stops[caregiver, day, shift] += stops
        self.known |= {(caregiver, stop.patient, stop.visit) for stop in stops}
        self.worked[caregiver] += round(stops[-1].end - stops[0].start) if stops else 0

    def routes(self) -> list[Route]:
        return [
            Route(caregiver_id=who, day=day, shift=n, stops=tuple(sorted(s, key=lambda s: s.start)))
            for (who, day, n), s in self.stops.items()
        ]

    def worth(self, tour: Route, shift: DatedShift) -> float:
        """Zero if the caregiver can give none of the tour's stops."""
        caregiver, places = shift.caregiver, self.resolved.travel.of_patient
        busy = self.stops.get((caregiver.id, shift.day, shift.number), [])
        in_ticks = self.resolved.shifts[caregiver.id, shift.day, shift.number]
        allowed = [stop for stop in tour.stops if self._can_give(stop, shift, busy)]
        stops = self._within_reach(allowed, in_ticks)
        if not stops:
            return 0
        first, last = stops[0], stops[-1]
        commute = in_ticks.leg_to_stop(in_ticks.origin, places[first.patient])
        commute += in_ticks.leg(places[last.patient], in_ticks.destination)
        cost = commute / TICKS
        length = last.end - first.start + in_ticks.paid(commute) / TICKS
        cost += max(shift.start - first.start, 0) + max(last.end - shift.end, 0)
        cost += length * bool(busy)
        for limit, used in (
            (shift.max_time, 0),
            (caregiver.regular_time, self.worked[caregiver.id]),
            (caregiver.max_time, self.worked[caregiver.id]),
        ):
            cost += 0 if limit is None else min(max(used + length - limit, 0), length)
        for stop in stops:
            visit = self.resolved.visits[stop.patient, stop.visit]
            cost += MISMATCH * len(mismatches(self.resolved, visit, stop.service, caregiver))
            cost -= KNOWN_VISIT * ((caregiver.id, stop.patient, stop.visit) in self.known)
        return max(STOP_KEPT * len(stops) - cost, 1)

    def _within_reach(self, stops: list[Stop], shift: ResolvedShift) -> list[Stop]:
        """Those that the caregiver's own transport reaches on time, before they must be off."""
        found: list[Stop] = []
        here, free = shift.origin, shift.start
        for stop in stops:
            visit, day = self.resolved.visits[stop.patient, stop.visit], shift.dated.day
            stays = bool(found) and found[-1].patient == stop.patient
            leg, length = shift.leg_to_stop(here, visit.place, stays), ticks(stop.end - stop.start)
            planned = ticks_at(day, stop.start)
            start = max(planned, free + (leg if found else shift.paid(leg)))
            closes = visit.windows_in((visit_day(stop, day), stop.period))[-1][1]
            on_time = start <= max(closes - closing_margin(self.instance, length), planned)
            done = start + length + visit.rest
            back = done + shift.paid(shift.leg(visit.place, shift.destination))
            if on_time and back <= shift.last_return:
                found.append(stop)
                here, free = visit.place, done
        return found

    def _can_give(self, stop: Stop, shift: DatedShift, busy: list[Stop]) -> bool:
        visit = self.resolved.visits.get((stop.patient, stop.visit))
        caregiver, day = shift.caregiver, visit_day(stop, shift.day)
        if visit is None or not shift.covers(day):
            return False
        ahead = (day - shift.day) * DAY
        windows = [
            (opens / TICKS + ahead, closes / TICKS + ahead)
            for opens, closes in visit.windows.get(stop.period, ())
        ]
        return (
            any(opens < shift.end and shift.start < closes for opens, closes in windows)
            and not self.resolved.hard
            & mismatches(self.resolved, visit, stop.service, caregiver).keys()
            and not refusal(self.instance, visit, day, caregiver)
            and not (
                busy
                and min(s.start for s in busy) < stop.end
                and stop.start < max(s.end for s in busy)
            )
            and not refused_start(self.instance, caregiver, ticks_at(shift.day, stop.start))
            and not _is_pinned_to_others(visit, day, stop, caregiver.id)
        )


def _is_pinned_to_others(visit: ResolvedVisit, day: int, stop: Stop, caregiver: str) -> bool:
    """Whether pins give all of this service's tasks in the stop's slot to other caregivers."""
    services = [task.service for task in visit.tasks]
    named = {
        pin.caregiver
        for pin in visit.pins_in((day, stop.period))
        if pin.caregiver and (pin.service == stop.service or len(set(services)) == 1)
    }
    return caregiver not in named and len(named) >= max(services.count(stop.service), 1)
