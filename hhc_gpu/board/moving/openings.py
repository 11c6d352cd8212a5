"""Where in a caregiver's day a call might go: a quick estimate, which exact timing then tests."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from hhc_gpu.diagnosis.reachability import punctual_starts
from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedTask, ResolvedVisit, SlotKey, resolve
from hhc_gpu.evaluation.routes import EvaluatedStop, evaluate_routes
from hhc_gpu.evaluation.times import NEVER, Interval
from hhc_gpu.model import Instance, Plan, Route

# What a minute counts for in an estimate, beside one of travel.
LATE, PUSHED, MOVED = 10, 0.5, 0.2


@dataclass(frozen=True)
class Wish:
    """A task to be placed, at or near the start `near`. Times are ticks from day 0."""

    visit: ResolvedVisit
    slot: SlotKey
    task: ResolvedTask
    near: int
    exact: bool
    now: int


@dataclass(frozen=True)
class Opening:
    """The place before the `position`-th visit of a route, which may be empty so far.

    `short` is the time that it lacks, even if the route's other visits move within their windows.
    """

    shift: ResolvedShift
    route: Route
    position: int
    start: int
    short: int
    estimate: float


def openings(instance: Instance, routes: list[Route], caregiver: str, wish: Wish) -> list[Opening]:
    """The most promising first. `routes` are the caregiver's."""
    worked = {(route.day, route.shift): route for route in routes}
    found: list[Opening] = []
    for shift in resolve(instance).shifts_on(caregiver, wish.slot[0]):
        day, number = shift.dated.day, shift.dated.number
        route = worked.get((day, number)) or Route(caregiver_id=caregiver, day=day, shift=number)
        found += _in_route(instance, shift, route, wish)
    return sorted(found, key=lambda opening: opening.estimate)


def _in_route(
    instance: Instance, shift: ResolvedShift, route: Route, wish: Wish
) -> Iterator[Opening]:
    evaluated = evaluate_routes(instance, Plan.model_construct(routes=(route,)))
    stops = [stop for own in evaluated for stop in own.stops if not stop.is_break]
    ends, starts = _leeway(instance, shift, stops, wish.now)
    visit, on_site = wish.visit, wish.task.duration + wish.visit.rest
    windows = [(wish.near, wish.near)] if wish.exact else _on_time(instance, wish)
    for position in range(len(stops) + 1):
        before = stops[position - 1] if position else None
        after = stops[position] if position < len(stops) else None
        here = before.place if before else shift.origin
        there = after.place if after else shift.destination
        leg_in, leg_out = shift.leg_to_stop(here, visit.place), shift.leg(visit.place, there)
        detour = leg_in + leg_out - (shift.leg(here, there) if stops else 0)
        lead = leg_in if before else shift.paid(leg_in)
        tail = on_site + (leg_out if after else shift.paid(leg_out))
        free_from = (before.start + before.on_site if before else shift.start) + lead
        free_until = (after.start if after else shift.end) - tail
        for opens, closes in windows:
            first = max(opens, wish.now, ends[position] + lead)
            last = min(closes, starts[position] - tail)
            start = max(min(max(min(wish.near, free_until), free_from), last), first)
            start = wish.near if wish.exact else start
            short = max(first - last, 0)
            pushed = max(free_from - start, 0) + max(start - free_until, 0)
            estimate = detour + LATE * short + PUSHED * pushed + MOVED * abs(start - wish.near)
            yield Opening(shift, route, position, start, short, estimate)


def _on_time(instance: Instance, wish: Wish) -> list[Interval]:
    return punctual_starts(instance, wish.visit, wish.slot, wish.task) or [(wish.near, wish.near)]


def _leeway(
    instance: Instance, shift: ResolvedShift, stops: list[EvaluatedStop], now: int
) -> tuple[list[int], list[int]]:
    """For each position, the earliest end of what is before it and the latest start of the rest."""
    spans = [_span(instance, stop, now) for stop in stops]
    legs = [shift.leg_to_stop(a.place, b.place) for a, b in pairwise(stops)]
    out = shift.paid(stops[0].leg) if stops else 0
    back = shift.paid(shift.leg(stops[-1].place, shift.destination)) if stops else 0
    ends, starts = [shift.start], [min(shift.end, NEVER)]
    for stop, (first, _), leg in zip(stops, spans, [out, *legs], strict=False):
        ends.append(min(max(first, ends[-1] + leg), stop.start) + stop.on_site)
    for stop, (_, last), leg in reversed(list(zip(stops, spans, [*legs, back], strict=False))):
        starts.append(max(min(last, starts[-1] - leg - stop.on_site), stop.start))
    return ends, starts[::-1]


def _span(instance: Instance, stop: EvaluatedStop, now: int) -> Interval:
    """The starts to which the stop may move."""
    visit = stop.visit
    if visit and stop.start >= now and all(pin.start is None for pin in visit.pins_in(stop.slot)):
        task = ResolvedTask(stop.service, stop.end - stop.start, None)
        for first, last in punctual_starts(instance, visit, stop.slot, task):
            if first <= stop.start <= last:
                return max(first, now), last
    return stop.start, stop.start
