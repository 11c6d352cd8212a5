"""A caregiver's work over the horizon: contract time, overtime that patients pay, and rests."""

from collections import Counter

from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import limit
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.rules import contract_counts_span


def by_caregiver(routes: list[EvaluatedRoute]) -> dict[str, list[EvaluatedRoute]]:
    """The routes of each caregiver who has any, in order of time."""
    found: dict[str, list[EvaluatedRoute]] = {}
    for route in sorted(routes, key=lambda route: route.shift.start):
        found.setdefault(route.caregiver, []).append(route)
    return found


def contract_time(instance: Instance, routes: list[EvaluatedRoute]) -> int:
    spans = contract_counts_span(instance)
    return sum(route.span if spans else route.service for route in routes)


def chargeable_service(caregiver: Caregiver, routes: list[EvaluatedRoute]) -> int:
    """Service past the regular time, for each patient who pays overtime taken alone."""
    given: Counter[str] = Counter()
    for route in routes:
        for stop in route.stops:
            if stop.visit and stop.visit.patient.pays_overtime:
                given[stop.patient] += stop.end - stop.start
    regular = limit(caregiver.regular_time)
    return sum(max(service - regular, 0) for service in given.values())


def drives_home_before(routes: list[EvaluatedRoute]) -> list[tuple[EvaluatedStop, int | None]]:
    """A caregiver's services, each with the drives home and out since the one before.

    That is None where the caregiver was not at home in between.
    """
    found: list[tuple[EvaluatedStop, int | None]] = []
    for route in routes:
        shift, was_home = route.shift, True
        for stop in route.stops:
            was_home |= stop.via_home
            if stop.is_break:
                continue
            drives = None
            if was_home and found:
                drives = shift.leg(found[-1][0].place, shift.destination)
                drives += shift.leg(shift.origin, stop.place)
            found.append((stop, drives))
            was_home = False
    return found


def sleeps_in(stop: EvaluatedStop) -> bool:
    return stop.visit is not None and stop.visit.stated.sleep_in
