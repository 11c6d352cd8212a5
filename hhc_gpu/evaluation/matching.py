"""Who may give a service, and which stop fills which seat or pin."""

from collections import Counter
from collections.abc import Iterable

from hhc_gpu.evaluation.resolved import DAY_TICKS, Index, Request, When
from hhc_gpu.evaluation.routes import Call, Trip
from hhc_gpu.model import Caregiver, Instance, Pin, Rules
from hhc_gpu.model.base import ticks
from hhc_gpu.model.clock import is_weekend

Occurrences = dict[When, list[Call]]


def occurrences(trips: Iterable[Trip]) -> dict[Request, Occurrences]:
    """The stops of each request that has any, by slot."""
    found: dict[Request, Occurrences] = {}
    for trip in trips:
        for call in trip.calls:
            if call.request:
                found.setdefault(call.request, {}).setdefault(call.slot, []).append(call)
    return found


def seated(request: Request, calls: list[Call]) -> list[Call] | None:
    """An occurrence's stops in the order of its seats, or None if the services are not those.

    Where a service is listed twice, durations, teams and the order of starts tell its stops apart.
    """
    seats = request.seats
    if len(calls) == 1 == len(seats):
        return calls if calls[0].stop.service == seats[0].service else None
    if sorted(c.stop.service for c in calls) != sorted(s.service for s in seats):
        return None
    teams: list[range] = []
    for need in request.visit.required_services:
        first = teams[-1].stop if teams else 0
        teams.append(range(first, first + need.caregivers))
    ordered = all(seat.lag for seat in seats[1:])
    free, result = sorted(calls, key=lambda call: call.start), list(calls)
    for team in teams if ordered else sorted(teams, key=len, reverse=True):
        seat = seats[team.start]
        able = [call for call in free if call.stop.service == seat.service]
        if len(able) > len(team):
            together = Counter((call.start, call.end) for call in able)
            able.sort(
                key=lambda call: (
                    call.end - call.start != seat.duration,
                    0 if ordered else (together[call.start, call.end] - len(team)) % len(calls),
                )
            )
        for position, call in zip(team, able, strict=False):
            result[position] = call
            free.remove(call)
    return result


def could_match(pin: Pin, call: Call) -> bool:
    """Whether the stop has the pin's service and caregiver, whatever its start."""
    return pin.service in (None, call.stop.service) and pin.caregiver in (None, call.caregiver)


def pinned_start(pin: Pin, slot: When) -> int | None:
    return None if pin.start is None else slot[0] * DAY_TICKS + ticks(pin.start)


def missed(preferences: dict[str, bool], caregiver: Caregiver) -> int:
    return sum((trait in caregiver.traits) != wanted for trait, wanted in preferences.items())


def mismatches(
    index: Index, request: Request, service: str, caregiver: Caregiver
) -> dict[str, int]:
    """The components that this caregiver incurs by giving this service, each with its count."""
    patient, who, found = request.patient, caregiver.id, {}
    if service not in index.abilities[who]:
        found["qualification"] = 1
    if patient.preferred_caregivers and who not in patient.preferred_caregivers:
        found["caregiver_preferences"] = 1
    if who in patient.incompatible_caregivers:
        found["incompabilities"] = 1
    if patient.strict_preferences and (number := missed(patient.strict_preferences, caregiver)):
        found["strict_preferences"] = number
    if patient.soft_preferences and (number := missed(patient.soft_preferences, caregiver)):
        found["soft_preferences"] = number
    return found


def unwilling(instance: Instance, request: Request, day: int, caregiver: Caregiver) -> str | None:
    """What the caregiver does not work, if this visit on this day is that at any hour."""
    if request.visit.sleep_in and not (caregiver.works_sleep_ins and caregiver.works_nights):
        return "sleep_ins"
    if not caregiver.works_weekends and is_weekend(instance, day):
        return "weekends"
    return None


def night_left(rules: Rules, moment: int) -> int:
    """The ticks from this moment to the end of the night, or 0 by day."""
    start, end = ticks(rules.night_start), ticks(rules.night_end)
    length = end - start if start <= end else end - start + DAY_TICKS
    return max(length - (moment - start) % DAY_TICKS, 0)
