"""The stops of a plan that absences cover, and the calls that were missed because of them."""

from hhc_gpu.model import Caregiver, Instance, Patient, Plan, Route, Stop
from hhc_gpu.model.base import DAY, Person, edited
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day


def starts_before(route: Route, stop: Stop, now: float | None) -> bool:
    return now is not None and round(route.day * DAY + stop.start, 3) < now


def caregiver_is_away(caregiver: Caregiver | None, day: int, start: float) -> bool:
    """At this time of `day`. One whom the instance lacks has no absences."""
    if caregiver is None:
        return False
    enrolled = caregiver.is_enrolled(day) or caregiver.is_enrolled(day + int(start // DAY))
    return not enrolled or _is_absent(caregiver, day, start)


def patient_is_away(patient: Patient | None, route: Route, stop: Stop) -> bool:
    """When this visit to them starts. A break outside their home does not need them."""
    if patient is None or stop.service == BREAK:
        return False
    enrolled = patient.is_enrolled(visit_day(stop, route.day))
    return not enrolled or _is_absent(patient, route.day, stop.start)


def _is_absent(person: Person, day: int, time: float) -> bool:
    return any(start <= time < end for start, end in (a.since(day) for a in person.absences))


def missed_stops(instance: Instance, plan: Plan, now: float | None) -> Plan:
    """The services that were to start before `now`, while their caregiver was away.

    Those that were to start together with one of them were missed too: a call for two is not
    given by one.
    """
    caregivers = {caregiver.id: caregiver for caregiver in instance.caregivers}
    patients = {patient.id: patient for patient in instance.patients}

    def call(route: Route, stop: Stop) -> tuple[str, str, float]:
        return stop.patient, stop.visit, round(route.day * DAY + stop.start, 3)

    missed = {
        call(route, stop)
        for route in plan.routes
        for stop in route.stops
        if stop.service != BREAK
        and starts_before(route, stop, now)
        and caregiver_is_away(caregivers.get(route.caregiver_id), route.day, stop.start)
        and not patient_is_away(patients.get(stop.patient), route, stop)
    }
    routes = (
        edited(r, stops=tuple(s for s in r.stops if s.service != BREAK and call(r, s) in missed))
        for r in (plan.routes if missed else ())
    )
    return Plan(routes=tuple(route for route in routes if route.stops))
