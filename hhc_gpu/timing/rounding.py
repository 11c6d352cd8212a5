"""Starts on round minutes, wherever that breaks no rule and makes nothing later than is due."""

from collections import deque

from hhc_gpu.evaluation.times import NEVER, limit
from hhc_gpu.evaluation.working_time import contract_time
from hhc_gpu.model.base import ticks
from hhc_gpu.timing.schedule import Edge, Schedule

FARTHEST = ticks(120)  # That rounding moves a stop.


def rounded_starts(
    schedule: Schedule, starts: list[int], grid: int, hold: dict[str, int]
) -> list[int]:
    """Near `starts`, which are valid. `hold` has the most by which a caregiver's routes grow."""
    edges = [*schedule.edges, *_span_edges(schedule, starts, hold)]
    lows, highs = _bounds(schedule, starts)
    earliest = Pusher(lows, highs, edges, grid)
    if not earliest.settle(range(len(starts))):
        return starts
    for number in sorted(range(len(starts)), key=lambda n: (schedule.stops[n].is_break, starts[n])):
        earliest.try_rounding(number)
    # Mirrored in time, the same pushing finds the latest starts.
    mirrored = [(second, first, lag) for first, second, lag in edges]
    latest = Pusher([-t for t in highs], [-t for t in lows], mirrored, grid, earliest.rounded)
    latest.settle(range(len(starts)))
    wanted = [
        (start + grid // 2) // grid * grid if number in earliest.rounded else start
        for number, start in enumerate(starts)
    ]
    floors = [
        min(max(*pair), -last) for *pair, last in zip(wanted, lows, latest.times, strict=True)
    ]
    nearest = Pusher(floors, highs, edges, grid, earliest.rounded)
    return nearest.times if nearest.settle(range(len(starts))) else earliest.times


def spare_contract_time(schedule: Schedule, caregiver: str) -> int:
    """An equal share, for each of their routes, of the hours that the contract has left."""
    routes = [route for route in schedule.routes if route.caregiver == caregiver]
    spare = limit(routes[0].shift.caregiver.max_time) - contract_time(schedule.instance, routes)
    return max(spare, 0) // len(routes) // schedule.step * schedule.step


def _bounds(schedule: Schedule, starts: list[int]) -> tuple[list[int], list[int]]:
    """Each stop stays in its window. One that keeps its old start in a replan is not moved."""
    lows, highs = list(starts), list(starts)
    for number, start in enumerate(starts):
        piece = next((p for p in schedule.pieces[number] if p.low <= start <= p.high), None)
        if piece and schedule.old_starts.get(number) != start:
            lows[number] = max(piece.low, start - FARTHEST)
            highs[number] = min(piece.high, max(piece.due, start), start + FARTHEST)
    for route in schedule.routes:
        last = schedule.number[route.stops[-1]]
        highs[last] = min(highs[last], max(route.shift.end - route.tail, starts[last]))
    for start, able in schedule.unassigned_pins:
        for number in able:
            if starts[number] == start:
                lows[number] = highs[number] = start
    return lows, highs


def _span_edges(schedule: Schedule, starts: list[int], hold: dict[str, int]) -> list[Edge]:
    edges = []
    for route in schedule.routes:
        first, last = (schedule.number[route.stops[end]] for end in (0, -1))
        if route.caregiver in hold:
            edges.append((last, first, starts[first] - starts[last] - hold[route.caregiver]))
        if route.shift.max_time < NEVER and not any(stop.via_home for stop in route.stops):
            asleep = sum(stop.rest for stop in route.stops)
            edges.append((last, first, route.lead + route.tail - asleep - route.shift.max_time))
    return edges


class Pusher:
    """The least `times` that meet the edges, where those that are `rounded` lie on the grid."""

    def __init__(
        self,
        lows: list[int],
        highs: list[int],
        edges: list[Edge],
        grid: int,
        rounded: set[int] | None = None,
    ) -> None:
        self.highs, self.grid, self.rounded = highs, grid, set(rounded or ())
        self.times = [self._allowed(number, low) for number, low in enumerate(lows)]
        self.successors: list[list[tuple[int, int]]] = [[] for _ in lows]
        for first, second, lag in edges:
            self.successors[first].append((second, lag))
        self.undo: dict[int, int] = {}

    def _allowed(self, number: int, time: int) -> int:
        return time + -time % self.grid if number in self.rounded else time

    def try_rounding(self, number: int) -> None:
        self.undo = {number: self.times[number]}
        self.rounded.add(number)
        self.times[number] = self._allowed(number, self.times[number])
        if not self.settle([number]):
            self.rounded.remove(number)
            for changed, time in self.undo.items():
                self.times[changed] = time

    def settle(self, changed: range | list[int]) -> bool:
        """Push from these stops on. False if one is pushed past its bound."""
        queue = deque(changed)
        while queue:
            first = queue.popleft()
            if self.times[first] > self.highs[first]:
                return False
            for second, lag in self.successors[first]:
                if (time := self.times[first] + lag) > self.times[second]:
                    self.undo.setdefault(second, self.times[second])
                    self.times[second] = self._allowed(second, time)
                    queue.append(second)
        return True
