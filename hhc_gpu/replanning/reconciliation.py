"""Reconciling an instance with an old plan, whose people may have left and shifts been cut.

A plan names no places, so a patient who has left is put somewhere on the way, and a caregiver
who has left sets off from the terminal point nearest to their first stop.
"""

import logging
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from hhc_gpu.changes import bookings, is_tour
from hhc_gpu.evaluation.resolved import travel_of
from hhc_gpu.model.base import DAY, Slot, edited
from hhc_gpu.model.caregivers import Caregiver, Shift
from hhc_gpu.model.instance import Instance, Service, TerminalPoint
from hhc_gpu.model.patients import Patient, RequiredService, Visit
from hhc_gpu.model.plan import BREAK, Plan, Route
from hhc_gpu.model.rules import arrival_point
from hhc_gpu.model.travel import Travel
from hhc_gpu.replanning.instance_editing import shifts_of, with_shifts, with_visits

log = logging.getLogger("hhc_gpu")
SHORTEST_TRIP_HOME = 10  # Minutes there and back.
ShiftKey = tuple[str, int, int]  # Caregiver, day and number.


def key_of(route: Route) -> ShiftKey:
    return route.caregiver_id, route.day, route.shift


@dataclass(frozen=True)
class Reconciled:
    """`old` is the old plan under today's shift numbers, and `begun` its stops before now.

    The patients and shifts that are `gone` are in `instance` for the sake of `begun` alone.
    """

    instance: Instance
    old: Plan
    begun: Plan
    gone_patients: frozenset[str]
    gone_shifts: frozenset[ShiftKey]


def reconcile(instance: Instance, old_plan: Plan, now: float | None) -> Reconciled:
    routes = [
        edited(route, stops=tuple(sorted(route.stops, key=lambda s: s.start)))
        for route in old_plan.routes
        if route.stops
    ]
    begun = [_begun(instance, route, now) for route in routes]
    patients = _patients_gone(instance, routes, begun)
    known = {service.id for service in instance.services} | {BREAK}
    named = dict.fromkeys(stop.service for route in routes for stop in route.stops)
    services = [Service(id=name) for name in named if name not in known and any(begun)]
    instance = edited(
        instance,
        patients=(*instance.patients, *patients),
        services=(*instance.services, *services),
        baseline=None,
    )
    travel, caregivers = Travel(instance), {c.id: c for c in instance.caregivers}
    gone_shifts: set[ShiftKey] = set()
    for who in dict.fromkeys(route.caregiver_id for route in routes):
        own = [n for n, route in enumerate(routes) if route.caregiver_id == who]
        shifts = shifts_of(instance, caregivers[who]) if who in caregivers else []
        if who not in caregivers:
            if not (worked := [part for n in own if (part := begun[n])]):
                continue
            caregivers[who] = _caregiver_gone(instance, travel, worked)
        matcher = _ShiftMatcher(caregivers[who], travel_of(instance, who), shifts)
        own.sort(key=lambda n: (not begun[n], routes[n].day, routes[n].stops[0].start))
        matched = {n: matcher.match(routes[n], begun[n]) for n in own}
        for n, index in matched.items():
            routes[n] = edited(routes[n], shift=matcher.number(index, routes[n].day))
            if index is not None and index >= len(shifts):
                gone_shifts.add(key_of(routes[n]))
        if matcher.shifts != shifts:
            caregivers[who] = with_shifts(caregivers[who], matcher.shifts)
    begun_routes = [
        edited(done, shift=route.shift) for route, done in zip(routes, begun, strict=True) if done
    ]
    if (team := tuple(caregivers.values())) != instance.caregivers:  # A copy is resolved anew.
        instance = edited(instance, caregivers=team)
    return Reconciled(
        instance,
        Plan(routes=tuple(routes)),
        Plan(routes=tuple(begun_routes)),
        frozenset(patient.id for patient in patients),
        frozenset(gone_shifts),
    )


def _begun(instance: Instance, route: Route, now: float | None) -> Route | None:
    """The stops that started before now. Nobody has worked a master schedule's tour."""
    if now is None or route.day >= instance.days or is_tour(instance, route.caregiver_id):
        return None
    stops = tuple(s for s in route.stops if round(route.day * DAY + s.start, 3) < now)
    return Route(caregiver_id=route.caregiver_id, day=route.day, stops=stops) if stops else None


def _patients_gone(
    instance: Instance, routes: list[Route], begun: list[Route | None]
) -> list[Patient]:
    found = _homes_guessed(instance, [route for route in begun if route])
    given, planned = Plan(routes=tuple(filter(None, begun))), Plan(routes=tuple(routes))
    patients = []
    for name, place in found.items():
        log.warning(
            "Patient %s is no longer in the instance. What has begun stays in the plan, "
            "without the drives to and from their home, which is unknown.",
            name,
        )
        visits = _visits_given(instance, given, name) or _visits_given(instance, planned, name)
        asleep = _sleep_ins(instance, routes, name)
        visits = [edited(visit, sleep_in=visit.id in asleep) for visit in visits]
        patient = Patient(
            id=name,
            location=place.location,
            distance_matrix_index=place.distance_matrix_index,
            visits=tuple(visit for visit in visits if visit.id),
        )
        patients.append(with_visits(patient, visits or [Visit()]))
    return patients


def _sleep_ins(instance: Instance, routes: list[Route], patient: str) -> set[str]:
    """A plan does not mark sleep-ins. They show as a night's gap too short to go home in."""
    rules = instance.rules
    gaps: dict[str, list[float]] = defaultdict(list)
    for route in routes:
        for stop, following in pairwise(route.stops):
            if stop.patient == patient and stop.service != BREAK:
                gaps[stop.visit].append(round(following.start - stop.end, 3))
    longest = (rules.daily_rest or 0) + SHORTEST_TRIP_HOME
    return {visit for visit, own in gaps.items() if rules.sleep_in_rest <= min(own) < longest}


def _homes_guessed(instance: Instance, begun: list[Route]) -> dict[str, Patient | TerminalPoint]:
    """For each unknown patient, the place on the way that leaves time for the drives."""
    travel = Travel(instance)
    known: dict[int, Patient | TerminalPoint] = {
        **{travel.of_terminal[point.id]: point for point in instance.terminal_points},
        **{travel.of_patient[patient.id]: patient for patient in instance.patients},
    }
    places = dict(travel.of_patient)
    # The stops before and after each of theirs, and the minutes in between.
    before: dict[str, list[tuple[str, float]]] = defaultdict(list)
    after: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for route in begun:
        for first, second in pairwise(route.stops):
            before[second.patient].append((first.patient, second.start - first.end))
            after[first.patient].append((second.patient, second.start - first.end))

    def shortfall(patient: str, place: int) -> tuple[float, float]:
        drives = [(travel.minutes(places[p], place), t) for p, t in before[patient] if p in places]
        drives += [(travel.minutes(place, places[p]), t) for p, t in after[patient] if p in places]
        return sum(max(drive - time, 0) for drive, time in drives), sum(d for d, _ in drives)

    found = {}
    for name in (stop.patient for route in begun for stop in route.stops):
        if name not in places:
            places[name] = min(known, key=partial(shortfall, name))
            found[name] = known[places[name]]
    return found


def _visits_given(instance: Instance, plan: Plan, patient: str) -> list[Visit]:
    periods = {period.id for period in instance.periods}
    needs: dict[str, list[RequiredService]] = {}
    slots: dict[str, dict[Slot, None]] = {}
    for (who, visit, service), rows in bookings(plan).items():
        if who == patient:
            own = [Slot(day=b.day, period=b.period if b.period in periods else None) for b in rows]
            duration = max(round(rows[0].end - rows[0].start, 3), 0.001)
            need = RequiredService(service=service, duration=duration)
            needs.setdefault(visit, []).extend([need] * Counter(own)[own[0]])
            slots.setdefault(visit, {}).update(dict.fromkeys(own))
    return [Visit(id=v, required_services=tuple(needs[v]), days=tuple(slots[v])) for v in needs]


def _caregiver_gone(instance: Instance, travel: Travel, worked: list[Route]) -> Caregiver:
    first = travel.of_patient[worked[0].stops[0].patient]
    nearest = min(travel.of_terminal, key=lambda t: travel.minutes(travel.of_terminal[t], first))
    services = dict.fromkeys(stop.service for route in worked for stop in route.stops)
    log.warning(
        "Caregiver %s is no longer in the instance. What they have begun stays in the plan.",
        worked[0].caregiver_id,
    )
    return Caregiver(
        id=worked[0].caregiver_id,
        abilities=tuple(service for service in services if service != BREAK),
        departing_point=nearest,
        lunch_break=BREAK in services and instance.lunch_breaks is not None,
    )


class _ShiftMatcher:
    """One caregiver's shifts, matched to old routes by time: numbers change with the hours."""

    def __init__(self, caregiver: Caregiver, travel: Travel, shifts: list[Shift]) -> None:
        self.travel, self.shifts = travel, list(shifts)
        self.origin = travel.of_terminal[caregiver.departing_point]
        self.destination = travel.of_terminal[arrival_point(caregiver)]
        self.taken: set[int] = set()

    def match(self, route: Route, begun: Route | None) -> int | None:
        """The route's shift, if any. If it has begun, a shift is added or extended to hold it."""
        stops = (begun or route).stops
        first, last = stops[0], stops[-1]
        free = [
            (min(shift.end, last.end) - max(shift.start, first.start), index)
            for index, shift in enumerate(self.shifts)
            if shift.day == route.day and index not in self.taken
            if not begun or shift.start < last.end
        ]
        index = max(free)[1] if free else None
        if begun:
            homes = [self.travel.of_patient[stop.patient] for stop in (first, last)]
            leaves = first.start - self.travel.minutes(self.origin, homes[0])
            back = last.end + self.travel.minutes(homes[1], self.destination)
            if index is None:
                index = len(self.shifts)
                start = max(first.start, 0)
                self.shifts.append(
                    Shift(day=route.day, start=start, end=max(round(back, 3), start))
                )
            if (leaves := max(round(leaves, 3), 0)) < self.shifts[index].start:
                self.shifts[index] = edited(self.shifts[index], start=leaves)
            self._separate()
        if index is not None:
            self.taken.add(index)
        return index

    def number(self, index: int | None, day: int) -> int:
        """The shift's place in its day. A route that has no shift gets a number that none has."""
        start = math.inf if index is None else self.shifts[index].start
        return sum(shift.day == day and shift.start < start for shift in self.shifts)

    def _separate(self) -> None:
        """End each shift by the start of the next."""
        for index, shift in enumerate(self.shifts):
            starts = ((other.day - shift.day) * DAY + other.start for other in self.shifts)
            limit = min((start for start in starts if start > shift.start), default=math.inf)
            if shift.end > limit:
                self.shifts[index] = edited(shift, end=limit, min_time=None)
