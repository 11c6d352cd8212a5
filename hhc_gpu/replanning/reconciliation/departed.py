"""The people of an old plan who are no longer in the instance, but have stops that began.

A plan names no places, so a patient who has left is put somewhere on the way, and a caregiver
who has left sets off from the terminal point nearest to their first stop.
"""

import logging
from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise

from hhc_gpu.changes import bookings
from hhc_gpu.model.base import Slot, edited
from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.instance import Instance, Service, TerminalPoint
from hhc_gpu.model.patients import Patient, RequiredService, Visit
from hhc_gpu.model.plan import BREAK, Plan, Route
from hhc_gpu.model.travel import Travel
from hhc_gpu.replanning.instance_editing import with_visits

log = logging.getLogger("hhc_gpu")
SHORTEST_TRIP_HOME = 10  # Minutes there and back.


def with_departed(instance: Instance, routes: list[Route], begun: list[Route]) -> Instance:
    """The instance with the patients, services and caregivers of `begun` after its own."""
    if not begun:
        return instance
    known = {service.id for service in instance.services} | {BREAK}
    named = dict.fromkeys(stop.service for route in routes for stop in route.stops)
    instance = edited(
        instance,
        patients=(*instance.patients, *_patients_gone(instance, routes, begun)),
        services=(*instance.services, *(Service(id=name) for name in named if name not in known)),
    )
    team, travel = {caregiver.id for caregiver in instance.caregivers}, Travel(instance)
    gone = [
        _caregiver_gone(instance, travel, [route for route in begun if route.caregiver_id == who])
        for who in dict.fromkeys(route.caregiver_id for route in begun)
        if who not in team
    ]
    return edited(instance, caregivers=(*instance.caregivers, *gone))


def _patients_gone(instance: Instance, routes: list[Route], begun: list[Route]) -> list[Patient]:
    visited = {stop.patient for route in begun for stop in route.stops}
    listed = {p.id: p for p in instance.patients_without_visits if p.id in visited}
    with_listed = edited(instance, patients=(*instance.patients, *listed.values()))
    given, planned = Plan(routes=tuple(begun)), Plan(routes=tuple(routes))
    patients = []
    for name, place in (listed | _homes_guessed(with_listed, begun)).items():
        if name not in listed:
            log.warning(
                "Patient %s is no longer in the instance. What has begun stays in the plan, "
                "without the drives to and from their home, which is unknown.",
                name,
            )
        visits = _visits_given(instance, given, name) or _visits_given(instance, planned, name)
        asleep = _sleep_ins(instance, routes, name)
        visits = [edited(visit, sleep_in=visit.id in asleep) for visit in visits]
        home = {"location": place.location, "distance_matrix_index": place.distance_matrix_index}
        patient = listed.get(name) or edited(Patient(id=name), **home)
        patient = edited(patient, visits=tuple(visit for visit in visits if visit.id))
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
        days=(),
        lunch_break=BREAK in services and instance.lunch_breaks is not None,
    )
