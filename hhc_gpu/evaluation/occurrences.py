"""A plan's stops by occurrence: which task or pin each one meets, and what is left unserved."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import DAY_TICKS
from hhc_gpu.model import Pin
from hhc_gpu.model.base import ticks
from hhc_gpu.model.rules import pin_binds

Occurrences = dict[SlotKey, list[EvaluatedStop]]


def occurrences(routes: Iterable[EvaluatedRoute]) -> dict[ResolvedVisit, Occurrences]:
    """The stops of each visit that has any, by slot."""
    found: dict[ResolvedVisit, Occurrences] = {}
    for route in routes:
        for stop in route.stops:
            if stop.visit:
                found.setdefault(stop.visit, {}).setdefault(stop.slot, []).append(stop)
    return found


def stops_by_task(visit: ResolvedVisit, stops: list[EvaluatedStop]) -> list[EvaluatedStop] | None:
    """An occurrence's stops in the order of its tasks, or None if the services are not those.

    Where a service is listed twice, durations, teams and the order of starts tell its stops apart.
    """
    tasks = visit.tasks
    if len(stops) == 1 == len(tasks):
        return stops if stops[0].service == tasks[0].service else None
    if sorted(stop.service for stop in stops) != sorted(task.service for task in tasks):
        return None
    teams: list[range] = []
    for required in visit.stated.required_services:
        first = teams[-1].stop if teams else 0
        teams.append(range(first, first + required.caregivers))
    ordered = all(task.lag for task in tasks[1:])
    free, result = sorted(stops, key=lambda stop: stop.start), list(stops)
    for team in teams if ordered else sorted(teams, key=len, reverse=True):
        task = tasks[team.start]
        able = [stop for stop in free if stop.service == task.service]
        if len(able) > len(team):
            together = Counter((stop.start, stop.end) for stop in able)
            able.sort(
                key=lambda stop: (
                    stop.end - stop.start != task.duration,
                    0 if ordered else (together[stop.start, stop.end] - len(team)) % len(stops),
                )
            )
        for position, stop in zip(team, able, strict=False):
            result[position] = stop
            free.remove(stop)
    return result


def could_match(pin: Pin, stop: EvaluatedStop) -> bool:
    """Whether the stop has the pin's service and caregiver, whatever its start."""
    return pin.service in (None, stop.service) and pin.caregiver in (None, stop.caregiver)


def pinned_start(pin: Pin, slot: SlotKey) -> int | None:
    return None if pin.start is None else slot[0] * DAY_TICKS + ticks(pin.start)


@dataclass(frozen=True)
class Shortfall:
    """A visit's `missing` occurrences, `required` of which may not be left out.

    `slots` are those of the missing ones, or empty if the visit has a choice of slots left.
    """

    visit: ResolvedVisit
    missing: int
    required: int
    slots: list[SlotKey]


def shortfalls(
    visits: list[ResolvedVisit], served: dict[ResolvedVisit, Occurrences], hard: frozenset[str]
) -> list[Shortfall]:
    """What a patient does not get. `visits` are all of theirs."""
    left_out = visits[0].patient_optional and not any(visit in served for visit in visits)
    excused = left_out and "optional_patients" not in hard
    found = []
    for visit in visits:
        given = served.get(visit, {})
        missing = visit.frequency - len(given)
        if missing <= 0:
            continue
        required = missing
        optional = excused or (visit.optional and "unscheduled_visits" not in hard)
        if optional and all(pin.day is not None for pin in visit.pins):
            required = min(len(unmet_pinned_slots(visit, given)), missing)
        free = [slot for slot in visit.slots if slot not in given]
        found.append(Shortfall(visit, missing, required, free if len(free) == missing else []))
    if found and left_out and not excused and not any(short.required for short in found):
        found[0] = Shortfall(found[0].visit, found[0].missing, 1, found[0].slots)
    return found


def unmet_pinned_slots(visit: ResolvedVisit, given: Occurrences) -> list[SlotKey]:
    """The slots that pins name and in which nothing takes place."""
    absent = dict.fromkeys(
        (pin.day, pin.period)
        for pin in visit.pins
        if pin.day is not None and not any(pin_binds(pin, *slot) for slot in given)
    )
    days_of_periods = {day for day, period in absent if period is not None}
    return [(d, period) for d, period in absent if period is not None or d not in days_of_periods]
