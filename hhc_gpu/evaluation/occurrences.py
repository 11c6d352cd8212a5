"""A plan's stops by occurrence, and which of them serves which task or meets which pin."""

from collections import Counter
from collections.abc import Iterable

from hhc_gpu.evaluation.resolved import DAY_TICKS, ResolvedVisit, SlotKey
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.model import Pin
from hhc_gpu.model.base import ticks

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
