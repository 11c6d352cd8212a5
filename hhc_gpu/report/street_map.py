"""The streets under the report's map, and the paths along them, as SVG lines of bounded size."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.formats.roads import timed_paths
from hhc_gpu.formats.roads.geometry import METRES_PER_DEGREE, Box, Point
from hhc_gpu.formats.roads.streets import MAIN, PATH, UNITS_PER_DEGREE, Streets
from hhc_gpu.model import Instance
from hhc_gpu.model.caregivers import Transport
from hhc_gpu.report.street_paths import Network

Array = NDArray[np.float64]
Leg = tuple[Any, Any, Transport]  # From one place to another.

# A point takes about 9 bytes of the page.
MOST_STREET_POINTS = 100_000
MOST_PATH_POINTS = 150_000
FINEST = 0.15  # Drawing units by which a line may be straightened even if there is room.
NARROWEST = 500  # Metres across the map.
BEYOND = 0.4  # Of the map's side: a wide panel or a framed route shows more than its square.
# Paths in degrees by their ends, so that one plan after another is drawn quickly.
_FOUND: WeakKeyDictionary[Streets, dict[Transport, dict[tuple[Point, Point], Array]]]
_FOUND = WeakKeyDictionary()


class StreetMap:
    """The places fill a square of `side` drawing units, but for its `margin`."""

    def __init__(
        self,
        instance: Instance,
        streets: Streets,
        located: Mapping[Any, Point],
        side: int,
        margin: int,
    ) -> None:
        box = Box.around(located.values())
        self._middle = np.array([box.west + box.east, box.south + box.north]) / 2
        squeeze = math.cos(math.radians(self._middle[1]))
        self._metres_per_degree = np.array([squeeze, -1]) * METRES_PER_DEGREE
        self._instance, self._located, self._streets, self._side = instance, located, streets, side
        self._at = {place: self._metres(np.array(point)) for place, point in located.items()}
        across = max(2 * float(np.abs(list(self._at.values())).max()), NARROWEST)
        self._scale = (side - 2 * margin) / across
        self._points = self._metres(streets.points / UNITS_PER_DEGREE)
        self._legs: dict[Hashable, str] = {}
        self.kilometres = max(across / 1000, 1)
        self.places = {
            place: tuple(self._drawn(at).round(1).tolist()) for place, at in self._at.items()
        }

    def layers(self) -> list[tuple[int, str]]:
        """The lines of each rank of street, the least first. Those that do not fit are left out."""
        points, ways = self._drawn(self._points), self._streets.of_each_point("number")
        in_sight = (np.abs(points - self._side / 2) < self._side * (0.5 + BEYOND)).all(axis=1)
        seen, ranks = np.isin(ways, ways[in_sight]), self._streets.of_each_point("rank")
        layers: list[tuple[int, str]] = []
        room = MOST_STREET_POINTS
        for rank in range(MAIN, PATH + 1):
            chosen = seen & (ranks == rank)
            kept, lines = _straightened(points[chosen], ways[chosen], FINEST)
            if (room := room - len(kept)) < 0:
                break
            layers += [(rank, "".join(_commands(kept, lines, "M").values()))] if len(kept) else []
        return layers[::-1]

    def find_paths(self, legs: Sequence[Leg]) -> None:
        """For `leg`. The more legs there are, the less closely they follow the streets."""
        uses = Counter(leg for leg in legs if leg[0] in self._at and leg[1] in self._at)
        paths: dict[Leg, Array] = {}
        for transport in {leg[2] for leg in uses}:
            own = [leg for leg in uses if leg[2] == transport]
            paths |= zip(own, self._paths(own, transport), strict=True)
        if not paths:
            return
        points = self._drawn(np.concatenate(list(paths.values())))
        lines = np.repeat(np.arange(len(paths)), [len(path) for path in paths.values()])
        repeats, tolerance = np.array([uses[leg] for leg in paths]), FINEST
        while True:
            points, lines = _straightened(points, lines, tolerance)
            if repeats[lines].sum() <= MOST_PATH_POINTS or tolerance > self._side:
                break
            tolerance *= 2
        commands = _commands(points, lines, "L")
        self._legs = {leg: commands.get(number, "") for number, leg in enumerate(paths)}

    def leg(self, origin: Any, end: Any, transport: Transport) -> str:
        """What an SVG path draws between the two places. Empty is a straight line."""
        return self._legs.get((origin, end, transport), "")

    def _paths(self, legs: list[Leg], transport: Transport) -> list[Array]:
        known = _FOUND.setdefault(self._streets, {}).setdefault(transport, {})
        ends = [(self._located[origin], self._located[end]) for origin, end, _ in legs]
        if new := [pair for pair in dict.fromkeys(ends) if pair not in known]:
            if timed := timed_paths(self._instance, transport, new):
                paths = list(map(np.array, timed))
            else:
                network = Network(self._streets, self._points, transport)
                found = network.paths(self._metres(np.array(new)))
                paths = [path / self._metres_per_degree + self._middle for path in found]
            known |= zip(new, paths, strict=True)
        return [self._metres(known[pair]) for pair in ends]

    def _metres(self, lon_lat: Array) -> Array:
        return np.asarray((lon_lat - self._middle) * self._metres_per_degree)

    def _drawn(self, metres: Array) -> Array:
        return metres * self._scale + self._side / 2


def _straightened(points: Array, lines: Any, tolerance: float) -> tuple[Array, Any]:
    """Without the points that lie near the stretch between their neighbours on the same line."""
    for turn in range(16):
        # Every other point at a time, so that its neighbours stay.
        at = np.arange(1 + turn % 2, len(points) - 1, 2)
        at = at[lines[at - 1] == lines[at + 1]]
        chord, arm = points[at + 1] - points[at - 1], points[at] - points[at - 1]
        along = (arm * chord).sum(axis=1) / np.maximum((chord**2).sum(axis=1), 1e-12)
        near = np.hypot(*(arm - along.clip(0, 1)[:, None] * chord).T) < tolerance
        points, lines = np.delete(points, at[near], axis=0), np.delete(lines, at[near])
    return points, lines


def _commands(points: Array, lines: Any, first: str) -> dict[int, str]:
    """Each line's `first` command to its start, and then its steps, to a tenth of a unit."""
    tenths = np.rint(points * 10).astype(np.int64)
    steps = np.diff(tenths, axis=0, prepend=tenths[:1])
    found: dict[int, list[str]] = {}
    for line, (x, y), (dx, dy) in zip(lines.tolist(), tenths.tolist(), steps.tolist(), strict=True):
        if line not in found:
            found[line] = [f"{first}{x / 10:g} {y / 10:g}"]
        elif dx or dy:
            found[line].append(f"l{dx / 10:g} {dy / 10:g}")
    return {line: "".join(commands) for line, commands in found.items()}
