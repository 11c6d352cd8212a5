"""Starts as near as the rules allow to those that are wanted, while all other stops stay."""

from hhc_gpu.evaluation.times import Interval
from hhc_gpu.model.base import ticks
from hhc_gpu.timing.rounding import Pusher
from hhc_gpu.timing.schedule import Edge, Schedule

FARTHEST = ticks(360)  # That a stop moves. It also ends the pushing round a cycle of links.


def nearest_starts(
    schedule: Schedule, wanted: dict[int, int], held: dict[int, int], not_before: int
) -> list[int] | None:
    """Only the stops in `wanted` are free. None if no starts keep the rules that bind them.

    Those that are `held` take the given start. A stop ends up later than is due, or than is wanted
    if that is later, only if it must.
    """
    due = [held.get(number, stop.start) for number, stop in enumerate(schedule.stops)]
    bounds = [(start, start) for start in due]
    for number, start in wanted.items():
        if not (pieces := schedule.pieces[number]):
            return None
        piece = min(pieces, key=lambda p: max(p.low - start, start - min(p.high, p.due), 0))
        low = max(piece.low, start - FARTHEST, not_before)
        bounds[number] = low, min(piece.high, start + FARTHEST)
        due[number] = max(piece.due, start)
    for route in schedule.routes:
        if (last := schedule.number[route.stops[-1]]) in wanted:
            due[last] = min(due[last], max(route.shift.end - route.tail, wanted[last]))
    moving = wanted.keys() | held.keys()
    edges = [edge for edge in schedule.edges if edge[0] in moving or edge[1] in moving]
    grid = ticks(schedule.instance.rules.round_starts_to or 0)
    on_grid = {n for n in wanted if grid and not schedule.stops[n].is_break}
    rounded = _nearest(bounds, due, wanted, edges, grid, on_grid) if on_grid else None
    return rounded or _nearest(bounds, due, wanted, edges, grid, set())


def _nearest(
    bounds: list[Interval],
    due: list[int],
    wanted: dict[int, int],
    edges: list[Edge],
    grid: int,
    on_grid: set[int],
) -> list[int] | None:
    every = range(len(bounds))
    lows, highs = [low for low, _ in bounds], [high for _, high in bounds]
    earliest = Pusher(lows, highs, edges, grid, on_grid)
    if not earliest.settle(every):
        return None
    highs = [min(highs[n], max(due[n], earliest.times[n])) for n in every]
    # Mirrored in time, the same pushing finds the latest starts.
    mirrored = [(second, first, lag) for first, second, lag in edges]
    latest = Pusher([-t for t in highs], [-t for t in lows], mirrored, grid, on_grid)
    latest.settle(every)
    floors = [min(max(wanted.get(n, lows[n]), lows[n]), -latest.times[n]) for n in every]
    nearest = Pusher(floors, highs, edges, grid, on_grid)
    return nearest.times if nearest.settle(every) else earliest.times
