"""Times that keep a plan's rules when they are compared as floats, without any tolerance.

The product counts in thousandths, where 0.1 + 0.2 is 0.3. The published validators do not, so a
start may have to be written a few units in the last place later. Reading rounds that away again.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from hhc_gpu.evaluation.itinerary import Itinerary
from hhc_gpu.model import Instance, horizon

# A larger shortfall is a real violation, which must not be hidden.
_ROUNDING = 1e-6
_MOST_PASSES = 30


@dataclass
class Times:
    """One stop's times as they are written."""

    arrival: float
    start: float
    end: float

    def start_after(self, time: float, gap: float) -> bool:
        """Start at least `gap` after `time` if only rounding is in the way. True if it moved."""
        least = _after(time, gap)
        if moved := self.start < least < self.start + _ROUNDING:
            self.start = least
        return moved


def float_safe_times(instance: Instance, routes: list[Itinerary]) -> list[list[Times]]:
    """For each route, the times of its stops."""
    times = [[Times(s.arrival, s.stop.start, s.stop.end) for s in route.stops] for route in routes]
    lags = _lags(instance, routes, times)
    for _ in range(_MOST_PASSES):
        moved = [later.start_after(earlier.start, gap) for earlier, later, gap in lags]
        for route, own in zip(routes, times, strict=True):
            moved.append(_push_along(route, own))
        if not any(moved):
            break
    return times


def _after(time: float, gap: float) -> float:
    """A float that is `gap` after `time`, whether the check adds or subtracts."""
    later = time + gap
    while later - time < gap:
        later += math.ulp(max(abs(later), abs(time)))
    return later


def _push_along(route: Itinerary, times: list[Times]) -> bool:
    moved, free = False, route.shift.start
    for stop, own in zip(route.stops, times, strict=True):
        moved |= own.start_after(free, stop.leg)
        own.arrival = free + stop.leg
        own.end = max(own.end, _after(own.start, round(stop.stop.end - stop.stop.start, 3)))
        free = own.end + stop.rest
    return moved


def _lags(
    instance: Instance, routes: list[Itinerary], times: list[list[Times]]
) -> list[tuple[Times, Times, float]]:
    """(a, b, gap): b starts at least gap after a. Only daily plans have outside validators."""
    given = defaultdict(list)
    for route, own in zip(routes, times, strict=True):
        for stop, time in zip(route.stops, own, strict=True):
            given[stop.stop.patient, stop.stop.visit, stop.stop.service].append(time)
    lags = []
    for patient in instance.patients if instance.days == 1 else ():
        for visit in patient.all_visits():
            by_task = []
            for task in horizon.visit_tasks(instance, visit):
                if stops := given[patient.id, visit.id, task.service]:
                    stops.sort(key=lambda time: -time.start)
                    by_task.append((stops.pop(), task.lag))
            for (earlier, _), (later, lag) in pairwise(by_task):
                if lag is not None:
                    lags += [(earlier, later, lag[0]), (later, earlier, -lag[1])]
    return lags
