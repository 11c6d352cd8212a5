"""Earliest starts, found by pushing along routes and across links."""

from collections import deque
from itertools import pairwise

from hhc_gpu.evaluation.baseline import fixed_starts
from hhc_gpu.timing.pieces import Piece
from hhc_gpu.timing.schedule import Edge, Schedule

MOST_PUSHES = 60  # For each stop. Only links that form a cycle, and so have no solution, need more.


def earliest_starts(schedule: Schedule) -> list[int] | None:
    """No start of a valid schedule is earlier than these. None if there is no valid schedule."""
    return _propagate(schedule.pieces, schedule.edges, [stop.start for stop in schedule.stops])


def least_late(schedule: Schedule, earliest: list[int]) -> list[int]:
    """The plan's own starts, brought forward only as far as makes them no later than need be."""
    highs = [stop.start for stop in schedule.stops]
    for route in schedule.routes:
        last = schedule.number[route.stops[-1]]
        highs[last] = min(highs[last], route.shift.end - route.tail)
    mirrored = []  # Mirrored in time, the same pushing finds the latest starts.
    for own, low, high in zip(schedule.pieces, earliest, highs, strict=True):
        spans = [(max(p.low, low), min(p.high, max(min(high, p.due), low))) for p in own]
        mirrored.append([Piece(-last, -first) for first, last in reversed(spans) if first <= last])
    edges = [(second, first, lag) for first, second, lag in schedule.edges]
    latest = _propagate(mirrored, edges, [-high for high in highs])
    return earliest if latest is None else [-start for start in latest]


def pulled_forward(schedule: Schedule, starts: list[int]) -> list[int]:
    """Each route, moved as a whole to as early as costs nothing.

    A solver is free to start at the last moment, which leaves a caregiver no time to spare.
    """
    pieces, edges, instance = [], list(schedule.edges), schedule.instance
    # Who leaves at the shift's start fills their guaranteed hours by working late.
    fills = instance.metadata.leave_at_shift_start and schedule.weights["unused_guaranteed_time"]
    filling = {c.id for c in instance.caregivers if fills and c.guaranteed_time}
    for number, (stop, start) in enumerate(zip(schedule.stops, starts, strict=True)):
        own = [p.low for p in schedule.pieces[number] if p.low <= start <= p.high] or [start]
        pinned = [start] if start in fixed_starts(stop) or stop.caregiver in filling else []
        free_from = max(own + pinned + schedule.target_starts(number))
        pieces.append([Piece(min(start, free_from), start)])
    for route in schedule.routes:
        for before, after in pairwise(schedule.number[stop] for stop in route.stops):
            gap = starts[after] - starts[before]
            edges += [(before, after, gap), (after, before, -gap)]
    for series in schedule.steady_series:
        for one, other in pairwise(series):
            apart = starts[other] - starts[one]
            edges += [(one, other, apart), (other, one, -apart)]
    return _propagate(pieces, edges, starts) or starts


def _propagate(pieces: list[list[Piece]], edges: list[Edge], guess: list[int]) -> list[int] | None:
    if not all(pieces):
        return None
    successors: list[list[tuple[int, int]]] = [[] for _ in pieces]
    for first, second, lag in edges:
        successors[first].append((second, lag))
    starts = [own[0].low for own in pieces]
    queue, queued = deque(sorted(range(len(starts)), key=guess.__getitem__)), [True] * len(starts)
    for _ in range(MOST_PUSHES * (len(starts) + 10)):
        if not queue:
            return starts
        first = queue.popleft()
        queued[first] = False
        for second, lag in successors[first]:
            if (start := starts[first] + lag) <= starts[second]:
                continue
            piece = next((p for p in pieces[second] if start <= p.high), None)
            if piece is None:
                return None
            starts[second] = max(start, piece.low)
            if not queued[second]:
                queued[second] = True
                queue.append(second)
    return None
