"""Points and boxes on the globe. A point is its longitude and then its latitude."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from hhc_gpu.model.travel import EARTH_RADIUS_KM

Point = tuple[float, float]
METRES_PER_DEGREE = math.radians(EARTH_RADIUS_KM * 1000)


def metres(a: Point, b: Point) -> float:
    """The straight line, as on a flat map."""
    squeeze = math.cos(math.radians((a[1] + b[1]) / 2))
    return math.hypot((a[0] - b[0]) * squeeze, a[1] - b[1]) * METRES_PER_DEGREE


def most_central(points: list[Point]) -> Point:
    """The one that is nearest to their mean."""
    mean = sum(p[0] for p in points) / len(points), sum(p[1] for p in points) / len(points)
    return min(points, key=lambda point: metres(point, mean))


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @staticmethod
    def around(points: Iterable[Point]) -> "Box":
        lons, lats = zip(*points, strict=True)
        return Box(min(lons), min(lats), max(lons), max(lats))

    def holds(self, point: Point) -> bool:
        return self.west <= point[0] <= self.east and self.south <= point[1] <= self.north

    def covers(self, other: "Box") -> bool:
        return self.holds(other[:2]) and self.holds(other[2:])

    def widened(self, by_metres: float) -> "Box":
        up = by_metres / METRES_PER_DEGREE
        across = up / max(math.cos(math.radians((self.south + self.north) / 2)), 0.01)
        return Box(self.west - across, self.south - up, self.east + across, self.north + up)

    def within(self, other: "Box") -> "Box":
        west, south = map(max, self[:2], other[:2])
        east, north = map(min, self[2:], other[2:])
        return Box(west, south, east, north)
