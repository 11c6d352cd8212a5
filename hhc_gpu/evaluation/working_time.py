"""A caregiver's work over the horizon: contract time, overtime that patients pay, and rests."""

from collections import Counter

from hhc_gpu.evaluation.resolved import limit
from hhc_gpu.evaluation.routes import Call, Trip
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.rules import contract_counts_span


def by_caregiver(trips: list[Trip]) -> dict[str, list[Trip]]:
    """The trips of each caregiver who has any, in order of time."""
    found: dict[str, list[Trip]] = {}
    for trip in sorted(trips, key=lambda trip: trip.hours.start):
        found.setdefault(trip.route.caregiver_id, []).append(trip)
    return found


def contract_time(instance: Instance, trips: list[Trip]) -> int:
    spans = contract_counts_span(instance)
    return sum(trip.span if spans else trip.service for trip in trips)


def chargeable_service(caregiver: Caregiver, trips: list[Trip]) -> int:
    """Service past the regular time, for each patient who pays overtime taken alone."""
    given: Counter[str] = Counter()
    for trip in trips:
        for call in trip.calls:
            if call.request and call.request.patient.pays_overtime:
                given[call.stop.patient] += call.end - call.start
    regular = limit(caregiver.regular_time)
    return sum(max(service - regular, 0) for service in given.values())


def rest_chances(trips: list[Trip]) -> list[tuple[Call, int | None]]:
    """A caregiver's services, each with the drives home and out since the one before.

    That is None where the caregiver was not at home in between.
    """
    found: list[tuple[Call, int | None]] = []
    for trip in trips:
        hours, was_home = trip.hours, True
        for call in trip.calls:
            was_home |= call.via_home
            if call.is_break:
                continue
            drives = None
            if was_home and found:
                drives = hours.leg(found[-1][0].place, hours.destination)
                drives += hours.leg(hours.origin, call.place)
            found.append((call, drives))
            was_home = False
    return found


def sleeps_in(call: Call) -> bool:
    return call.request is not None and call.request.visit.sleep_in
