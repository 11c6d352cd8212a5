"""Old routes, matched to today's shifts by time: numbers change with hours and absences."""

import logging
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.routes import EvaluatedRoute, evaluate_routes
from hhc_gpu.evaluation.wording import caregiver_name, visit_name
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY, TICKS, edited, ticks
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.shifts import SettledShift
from hhc_gpu.replanning.instance_editing import shifts_of, with_shifts

log = logging.getLogger("hhc_gpu")
ShiftKey = tuple[str, int, int]  # Caregiver, day and number.
# Old stops up to this long after a shift's end are overtime; later ones mean that it was cut short.
PLANNED_OVERTIME = 60
MOST_NAMED = 4  # Visits in one warning.


def key_of(route: Route) -> ShiftKey:
    return route.caregiver_id, route.day, route.shift


@dataclass(frozen=True)
class OldRoute:
    """A route's stops: those given before now, those to come, and those that an absence covers."""

    stated: Route
    begun: tuple[Stop, ...]
    ahead: tuple[Stop, ...]
    lapsed: tuple[Stop, ...]


@dataclass(frozen=True)
class Matched:
    """Shifts of `instance` are `added` or widened where they would not hold what has begun."""

    instance: Instance
    old: Plan
    begun: Plan
    added: frozenset[ShiftKey]


def match_shifts(instance: Instance, routes: list[OldRoute]) -> Matched:
    caregivers = {caregiver.id: caregiver for caregiver in instance.caregivers}
    by_caregiver: dict[str, list[OldRoute]] = defaultdict(list)
    for route in routes:
        by_caregiver[route.stated.caregiver_id].append(route)
    old: list[Route] = []
    begun: list[Route] = []
    added: set[ShiftKey] = set()
    for who, own in by_caregiver.items():
        shifts = shifts_of(instance, caregivers[who]) if who in caregivers else []
        matcher = _Matcher(instance, who, shifts)
        matcher.match(own)
        old += matcher.routes(own)
        begun += matcher.begun_routes()
        if len(matcher.shifts) > len(shifts):
            caregivers[who] = with_shifts(caregivers[who], matcher.shifts)
            added |= {matcher.key(index) for index in range(len(shifts), len(matcher.shifts))}
    if added:  # A copy is resolved anew.
        instance = edited(instance, caregivers=tuple(caregivers.values()))
    given = Plan(routes=tuple(begun))
    instance = _widened(instance, given, added)
    return Matched(instance, Plan(routes=tuple(old)), given, frozenset(added))


class _Matcher:
    """One caregiver's stops, by the index of their shift. A route may fall into several."""

    def __init__(self, instance: Instance, who: str, shifts: list[SettledShift]) -> None:
        self.instance, self.who, self.shifts = instance, who, list(shifts)
        self.begun: dict[int, list[Stop]] = defaultdict(list)
        self.ahead: dict[int, list[Stop]] = defaultdict(list)
        self.without_shift: dict[int, list[Stop]] = defaultdict(list)  # By day.

    def match(self, routes: list[OldRoute]) -> None:
        """A route that meets no shift takes the nearest of its day that no other route meets."""
        of_day = {
            id(route): [n for n, shift in enumerate(self.shifts) if shift.day == route.stated.day]
            for route in routes
        }
        met = {
            id(route): [n for n in of_day[id(route)] if self._overlap(n, route.stated.stops) > 0]
            for route in routes
        }
        taken = {index for own in met.values() for index in own}
        for route in sorted(routes, key=lambda r: (r.stated.day, r.stated.stops[0].start)):
            own, free = met[id(route)], [n for n in of_day[id(route)] if n not in taken]
            if not own and free and (route.begun or route.ahead):
                own = [max(free, key=lambda n: self._overlap(n, route.stated.stops))]
                taken.update(own)
            self._place(route, own)

    def routes(self, stated: list[OldRoute]) -> list[Route]:
        """One that is still whole keeps its paid waiting."""
        whole = {(route.stated.day, route.stated.stops[0]): route.stated for route in stated}
        stops = {self.key(n): self.begun.get(n, []) + self.ahead.get(n, []) for n in self._used()}
        for day, own in self.without_shift.items():
            stops[self.who, day, sum(shift.day == day for shift in self.shifts)] = own
        found = []
        for key, own in stops.items():
            route = _route(key, own)
            before = whole.get((route.day, route.stops[0]), route)
            found.append(edited(before, shift=key[2]) if before.stops == route.stops else route)
        return found

    def begun_routes(self) -> list[Route]:
        return [_route(self.key(index), stops) for index, stops in self.begun.items()]

    def key(self, index: int) -> ShiftKey:
        day, start = self.shifts[index].day, self.shifts[index].start
        earlier = (
            s.day == day and (s.start, n) < (start, index) for n, s in enumerate(self.shifts)
        )
        return self.who, day, sum(earlier)

    def _used(self) -> list[int]:
        return sorted(self.begun.keys() | self.ahead.keys())

    def _place(self, route: OldRoute, own: list[int]) -> None:
        day = route.stated.day
        if route.begun:
            started = [n for n in own if self.shifts[n].start < route.begun[-1].end]
            self._warn_of_hours(day, route.begun, started)
            last = self._place_begun(route.begun, started or [self._add_shift(day, route.begun)])
            own = [n for n in own if n >= last] if started else own
        for stop in route.ahead:
            (self.ahead[self._best(stop, own)] if own else self.without_shift[day]).append(stop)
        for stop in route.lapsed:
            self.without_shift[day].append(stop)

    def _place_begun(self, stops: tuple[Stop, ...], own: list[int]) -> int:
        """They pass to another shift only where there was time to go home. Returns the last."""
        index = self._best(stops[0], own)
        self.begun[index].append(stops[0])
        for before, stop in pairwise(stops):
            if (best := self._best(stop, own)) > index and self._could_go_home(before, stop):
                index = best
            self.begun[index].append(stop)
        return index

    def _best(self, stop: Stop, own: list[int]) -> int:
        """The shift that the stop lies in, or else the one whose overtime it is."""
        best = max(own, key=lambda index: self._overlap(index, (stop,)))
        if self._overlap(best, (stop,)) > 0:
            return best
        return max((n for n in own if self.shifts[n].start <= stop.start), default=own[0])

    def _overlap(self, index: int, stops: tuple[Stop, ...]) -> float:
        shift = self.shifts[index]
        return min(shift.end, stops[-1].end) - max(shift.start, stops[0].start)

    def _could_go_home(self, before: Stop, stop: Stop) -> bool:
        resolved = resolve(self.instance)
        shift, places = resolved.shifts_of[self.who][0], resolved.travel.of_patient
        trip = shift.leg(places[before.patient], shift.destination)
        trip += shift.leg_to_stop(shift.origin, places[stop.patient])
        return trip <= ticks(stop.start - before.end)

    def _add_shift(self, day: int, stops: tuple[Stop, ...]) -> int:
        start, rested = max(stops[0].start, 0), any(stop.service == BREAK for stop in stops)
        shift = SettledShift.model_construct(
            day=day,
            start=start,
            end=max(stops[-1].end, start),
            spans_days=stops[-1].end - start > DAY,
            break_window=(0.0, math.inf) if rested and self.instance.lunch_breaks else None,
        )
        self.shifts.append(shift)
        return len(self.shifts) - 1

    def _warn_of_hours(self, day: int, begun: tuple[Stop, ...], own: list[int]) -> None:
        """Only an absence says that somebody did not work. A deleted shift does not."""
        outside = [
            f"{visit_name(self.instance, stop.patient, stop.visit)} at "
            f"{time_name(self.instance, day, stop.start)}"
            for stop in begun
            if stop.service != BREAK
            and not any(
                shift.start < stop.end and stop.start <= shift.end + PLANNED_OVERTIME
                for shift in (self.shifts[index] for index in own)
            )
        ]
        if outside:
            more = len(outside) - MOST_NAMED
            log.warning(
                "There is no shift in which %s could have given %s. What started before now is "
                "still taken as given. If it was missed, add an absence: it is then planned again.",
                caregiver_name(self.instance, self.who),
                ", ".join(outside[:MOST_NAMED]) + f" and {more} more" * (more > 0),
            )


def _route(key: ShiftKey, stops: list[Stop]) -> Route:
    in_order = tuple(sorted(stops, key=lambda stop: stop.start))
    return Route(caregiver_id=key[0], day=key[1], shift=key[2], stops=in_order)


def _widened(instance: Instance, begun: Plan, added: set[ShiftKey]) -> Instance:
    """Each shift starts in time for what has begun in it, and the next only once that is over."""
    worked = {key_of(route.stated): route for route in evaluate_routes(instance, begun)}
    resolved, caregivers = resolve(instance), list(instance.caregivers)
    for position, caregiver in enumerate(caregivers):
        keys = [
            (caregiver.id, s.dated.day, s.dated.number) for s in resolved.shifts_of[caregiver.id]
        ]
        routes = [worked.get(key) for key in keys]
        if not any(routes):
            continue
        before = shifts_of(instance, caregiver)
        shifts = [
            _holding(shift, route, key in added) if route else shift
            for shift, route, key in zip(before, routes, keys, strict=True)
        ]
        for index in range(1, len(shifts)):
            shift, route = shifts[index - 1], routes[index - 1]
            busy_until = route.work_end / TICKS if route else shift.day * DAY + shift.start
            if routes[index] is None:
                shifts[index] = _not_before(shifts[index], busy_until)
            shifts[index - 1] = _ended_by(shift, shifts[index])
        if shifts != before:
            caregivers[position] = with_shifts(caregiver, shifts)
    if tuple(caregivers) == instance.caregivers:
        return instance
    return edited(instance, caregivers=tuple(caregivers))


def _holding(shift: SettledShift, route: EvaluatedRoute, is_added: bool) -> SettledShift:
    def on_day(time: int) -> float:
        return max(time - ticks(shift.day * DAY), 0) / TICKS

    shift = edited(shift, start=min(shift.start, on_day(route.stops[0].start - route.lead)))
    if shift.earliest_departure is not None and route.departure < route.shift.earliest_departure:
        shift = edited(shift, earliest_departure=None)
    return edited(shift, end=max(shift.end, on_day(route.work_end))) if is_added else shift


def _not_before(shift: SettledShift, time: float) -> SettledShift:
    start = round(time - shift.day * DAY, 3)
    if start <= shift.start:
        return shift
    return edited(shift, start=start, end=max(shift.end, start), min_time=None)


def _ended_by(shift: SettledShift, following: SettledShift) -> SettledShift:
    limit = round((following.day - shift.day) * DAY + following.start, 3)
    if shift.end <= limit:
        return shift
    return edited(shift, start=min(shift.start, limit), end=limit, min_time=None)
