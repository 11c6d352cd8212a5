"""The streets that a saved result keeps, so that a report can draw them without the extract."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

UNITS_PER_DEGREE = 10**7
# The ranks of ways. One that is `UNDRAWN` may be a ferry, a pier or a car park.
MAIN, LINK, STREET, LANE, PATH, UNDRAWN = range(6)
FORWARD, BACKWARD = 1, 2  # The directions in which a way is open, as bits.

# Each kind of road's rank, and a car's usual km/h on it.
_ROADS = {
    "motorway": (MAIN, 90),
    "trunk": (MAIN, 85),
    "primary": (MAIN, 65),
    "secondary": (LINK, 55),
    "tertiary": (LINK, 40),
    "unclassified": (STREET, 25),
    "residential": (STREET, 25),
    "living_street": (STREET, 10),
    "service": (LANE, 15),
}
_PATHS = ("footway", "path", "cycleway", "pedestrian", "track", "steps", "bridleway")
_CLOSED = ("no", "agricultural", "forestry")


@dataclass(frozen=True, eq=False)
class Streets:
    """`points` has the x and y of each way's nodes, one way after another.

    `ways` has a row for each: its number of nodes, and then what `describe` says of it.
    """

    points: NDArray[np.int32]
    ways: NDArray[np.int32]

    def __post_init__(self) -> None:
        if self.ways.shape[1:] != (6,) or self.points.shape != (self.ways[:, 0].sum(), 2):
            raise ValueError("the streets do not match their points")

    def of_each_point(self, column: str) -> NDArray[np.int32]:
        """Of the way that it is on: its `number`, `rank` or `speed`, or who may go along it."""
        columns = ("rank", "speed", "car", "bicycle", "foot")
        numbers = np.repeat(np.arange(len(self.ways), dtype=np.int32), self.ways[:, 0])
        return numbers if column == "number" else self.ways[numbers, 1 + columns.index(column)]


def describe(tags: Any) -> tuple[int, int, int, int, int]:
    """A way's rank, a car's km/h, and the directions that are open by car, bicycle and foot.

    This is enough to draw a path. Travel times come from OSRM, which knows many more rules.
    """
    both, highway = FORWARD | BACKWARD, tags.get("highway", "")
    kind = highway.removesuffix("_link")
    if kind not in _ROADS and kind not in _PATHS:
        ferry = both if tags.get("route") == "ferry" else 0
        return UNDRAWN, 5, ferry, ferry, ferry
    rank, speed = _ROADS.get(kind, (PATH, 5))
    if (limit := tags.get("maxspeed", "")).isdecimal() and 5 <= int(limit[:4]) <= 150:
        speed = int(limit) * 4 // 5
    implied = kind == "motorway" or tags.get("junction") == "roundabout"
    oneway = tags.get("oneway", "yes" if implied else "no")
    along = {"yes": FORWARD, "1": FORWARD, "true": FORWARD, "-1": BACKWARD}.get(oneway, both)
    access = tags.get("access")
    by_car = rank != PATH and tags.get("motor_vehicle", tags.get("motorcar", access)) not in _CLOSED
    by_bicycle = kind != "motorway" and tags.get("bicycle", access) != "no"
    on_foot = kind != "motorway" and tags.get("foot", access) != "no"
    cycled = both if tags.get("oneway:bicycle") == "no" else along
    return rank, speed, along * by_car, cycled * by_bicycle, both * on_foot
