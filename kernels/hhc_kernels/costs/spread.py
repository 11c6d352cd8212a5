"""The spread of a visit's starts over its days: the latest time of day less the earliest.

At its full price it would freeze the routes while they are still poor. So the annealing counts only
the share `Smoothing.spread` of it, out of 1024, which grows as the plan cools.
"""

import warp as wp

from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import DAY, NEVER, NONE, ContinuitySet, ProblemRef, i64
from hhc_kernels.data.state import StateRef


@wp.func
def start_on_day_of(p: ProblemRef, s: StateRef, index: int, other: int) -> int:
    """Another start of the task's series, moved to the task's day. NEVER if it is not one."""
    node = node_at(s, other)
    if node.route == NONE or node.start == NONE or other == index:
        return NEVER
    if p.tasks[other].series != p.tasks[index].series:
        return NEVER
    return node.start + (p.tasks[index].day - p.tasks[other].day) * DAY


@wp.func
def visit_of(p: ProblemRef, index: int) -> ContinuitySet:
    return p.continuity_sets[p.groups[p.tasks[index].group].visit]


@wp.func
def widening(earliest: int, latest: int, start: int) -> int:
    """What one more start, or NONE, adds to the spread of others."""
    return wp.where(start == NONE, 0, wp.max(wp.max(earliest - start, start - latest), 0))


@wp.func
def smoothed_spread(p: ProblemRef, s: StateRef, widened: int) -> wp.int64:
    return p.price.start_spread * ((i64(widened) * i64(s.chain.smoothing.spread)) >> i64(10))


@wp.func
def price_new_start(p: ProblemRef, s: StateRef, index: int, old: int, new: int) -> None:
    """Either start is NONE where the task joins its series or leaves it."""
    visit = visit_of(p, index)
    earliest = int(NEVER)
    latest = int(-NEVER)
    for other in range(visit.first, visit.first + visit.size):
        start = start_on_day_of(p, s, index, other)
        if start != NEVER:
            earliest = wp.min(earliest, start)
            latest = wp.max(latest, start)
    if earliest != NEVER:
        widened = widening(earliest, latest, new) - widening(earliest, latest, old)
        cost = p.price.start_spread * i64(widened)
        s.chain.current.score.cost += cost
        s.chain.current.score.surrogate += smoothed_spread(p, s, widened) - cost


@wp.func
def usual_starts(p: ProblemRef, s: StateRef, index: int) -> wp.vec3i:
    """Of the series' other days: the earliest start, the one nearest the mean, and the latest.

    The middle one is NONE if there are none.
    """
    visit = visit_of(p, index)
    found = wp.vec3i(NEVER, NONE, -NEVER)
    total = i64(0)
    count = int(0)
    for other in range(visit.first, visit.first + visit.size):
        start = start_on_day_of(p, s, index, other)
        if start != NEVER:
            found[0] = wp.min(found[0], start)
            found[2] = wp.max(found[2], start)
            total += i64(start)
            count += 1
    if count > 0:
        mean = int(total // i64(count))
        found[1] = found[0]
        for other in range(visit.first, visit.first + wp.where(found[0] < found[2], visit.size, 0)):
            start = start_on_day_of(p, s, index, other)
            if start != NEVER and wp.abs(start - mean) < wp.abs(found[1] - mean):
                found[1] = start
        found[1] = wp.max(found[1], 0)
    return found


@wp.func
def measure_spread(
    p: ProblemRef, s: StateRef, starts: wp.array[int], visit: ContinuitySet
) -> wp.int64:
    total = i64(0)
    for series in range(1, visit.series_count + 1):
        earliest = int(NEVER)
        latest = int(-NEVER)
        for index in range(visit.first, visit.first + visit.size):
            if p.tasks[index].series == series and s.nodes[index].route != NONE:
                earliest = wp.min(earliest, starts[index] - p.tasks[index].day * DAY)
                latest = wp.max(latest, starts[index] - p.tasks[index].day * DAY)
        total += wp.where(earliest == NEVER, i64(0), i64(latest) - i64(earliest))
    return total
