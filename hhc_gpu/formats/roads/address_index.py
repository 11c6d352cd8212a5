"""The houses, streets and towns of an extract, in an SQLite file that answers at once."""

import math
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hhc_gpu.errors import InputError
from hhc_gpu.formats.roads import extract
from hhc_gpu.formats.roads.geometry import Box, Point, metres, most_central
from hhc_gpu.formats.roads.spelling import postcode_key, street_keys, town_keys

FILE = "addresses.sqlite"
TOWN_LEVELS = ("7", "8", "9", "10")  # Of boundaries: municipalities and their parts.
SETTLEMENTS = ("city", "town", "village", "suburb", "hamlet")
TOWN_RADIUS = 2000  # Metres from its centre, for a town that is mapped without a boundary.
_TABLES = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE houses (street, number, postcode, town, lon, lat, postcode_key);
    CREATE TABLE streets (key, street, PRIMARY KEY (key, street)) WITHOUT ROWID;
    CREATE TABLE towns (key, town, PRIMARY KEY (key, town)) WITHOUT ROWID;
    CREATE TABLE centres (town, lon, lat);
    CREATE TABLE rings (town, points);
    CREATE TABLE bounds (west, south, east, north);
"""
_INDEXES = """
    CREATE INDEX by_street ON houses (street);
    CREATE INDEX by_postcode ON houses (postcode_key);
    CREATE INDEX by_town ON rings (town);
    INSERT INTO bounds SELECT min(lon), min(lat), max(lon), max(lat) FROM houses;
"""


class House(NamedTuple):
    """One without a number is the middle of a stretch of its street."""

    street: str
    number: str
    postcode: str
    town: str
    lon: float
    lat: float

    @property
    def point(self) -> Point:
        return self.lon, self.lat


def build(path: Path, folder: Path) -> None:
    import osmium

    keys = osmium.filter.KeyFilter
    reader = extract.opened(path).with_areas(keys("addr:housenumber", "admin_level"))
    reader.with_filter(keys("addr:housenumber", "place").enable_for(osmium.osm.NODE))
    reader.with_filter(keys("addr:housenumber", "highway").enable_for(osmium.osm.WAY))
    reader.with_filter(keys("addr:housenumber", "admin_level").enable_for(osmium.osm.AREA))
    reader.with_filter(
        osmium.filter.EntityFilter(osmium.osm.ALL & ~osmium.osm.RELATION | osmium.osm.AREA)
    )
    with closing(sqlite3.connect(folder / FILE)) as db:
        db.executescript(_TABLES)
        writer = _Writer(db)
        for found in extract.objects(reader, path):
            writer.add(found)
        if not writer.has_roads:
            cause = "it has no roads: it is cut short, or is not a whole extract; download it again"
            raise InputError(cause, str(path))
        for name in writer.streets:
            db.executemany(
                "INSERT INTO streets VALUES (?, ?)", [(k, name) for k in street_keys(name)]
            )
        for name in writer.towns:
            db.executemany("INSERT INTO towns VALUES (?, ?)", [(k, name) for k in town_keys(name)])
        db.executescript(_INDEXES)
        db.execute("INSERT INTO bounds VALUES (?, ?, ?, ?)", writer.bounds)
        db.commit()


class _Writer:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.streets: set[str] = set()
        self.towns: set[str] = set()
        self.bounds = Box(math.inf, math.inf, -math.inf, -math.inf)  # Of the roads.

    @property
    def has_roads(self) -> bool:
        return self.bounds.west < math.inf

    def add(self, found: Any) -> None:
        tags, kind = found.tags, found.type_str()
        if (number := tags.get("addr:housenumber")) and not (kind == "a" and found.from_way()):
            street = tags.get("addr:street") or tags.get("addr:place")
            if street and (point := _middle(found)):
                where = tags.get("addr:postcode", ""), tags.get("addr:city", "")
                self._add_house(House(street, number, *where, *point))
        if kind == "w":
            if "highway" in tags:
                self._add_road(found)
        elif kind == "n":
            if tags.get("place") in SETTLEMENTS and "name" in tags and (point := _middle(found)):
                self.towns.add(tags["name"])
                self.db.execute("INSERT INTO centres VALUES (?, ?, ?)", (tags["name"], *point))
        elif tags.get("admin_level") in TOWN_LEVELS and "name" in tags:
            self.towns.add(tags["name"])
            for outer in found.outer_rings():
                for ring in (outer, *found.inner_rings(outer)):
                    points = np.array(_points(ring)).tobytes()
                    self.db.execute("INSERT INTO rings VALUES (?, ?)", (tags["name"], points))

    def _add_road(self, way: Any) -> None:
        nodes = way.nodes
        count = len(nodes)
        points = _points([nodes[0], nodes[count // 2], nodes[count - 1]] if count else [])
        for point in points:
            if not self.bounds.holds(point):
                known = [self.bounds[:2], self.bounds[2:]] if self.has_roads else []
                self.bounds = Box.around([*known, point])
        if points and (name := way.tags.get("name")):
            middle = points[len(points) // 2] if count > 2 else _mean(points[::2])
            self._add_house(House(name, "", "", "", *middle))

    def _add_house(self, house: House) -> None:
        self.streets.add(house.street)
        self.towns.add(house.town)
        row = (*house, postcode_key(house.postcode))
        self.db.execute("INSERT INTO houses VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _points(nodes: Iterable[Any]) -> list[Point]:
    return [(at.lon, at.lat) for node in nodes if (at := node.location).valid()]


def _mean(points: list[Point]) -> Point:
    lon, lat = (round(sum(axis) / len(points), 7) for axis in zip(*points, strict=True))
    return lon, lat


def _middle(found: Any) -> Point | None:
    if found.is_area():
        points = [point for ring in found.outer_rings() for point in _points(ring)]
    else:
        points = _points(found.nodes if found.is_way() else [found])
    return _mean(list(dict.fromkeys(points))) if points else None


class AddressIndex:
    """Streets and towns are asked for by their keys."""

    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(f"{(folder / FILE).absolute().as_uri()}?mode=ro", uri=True)

    def close(self) -> None:
        self._db.close()

    @cached_property
    def bounds(self) -> Box:
        query = "SELECT min(west), min(south), max(east), max(north) FROM bounds"
        return Box(*self._db.execute(query).fetchone())

    @cached_property
    def street_keys(self) -> list[str]:
        return [key for (key,) in self._db.execute("SELECT DISTINCT key FROM streets")]

    def houses(self, street: str) -> list[House]:
        query = f"SELECT {', '.join(House._fields)} FROM streets JOIN houses USING (street)"
        return [House(*row) for row in self._db.execute(f"{query} WHERE key = ?", [street])]

    def is_postcode(self, postcode: str) -> bool:
        query = "SELECT 1 FROM houses WHERE postcode_key = ? LIMIT 1"
        return bool(postcode and self._db.execute(query, [postcode]).fetchone())

    def postcode_centre(self, postcode: str) -> Point:
        """The house in its middle, since the middle itself may be a lake."""
        query = "SELECT lon, lat FROM houses WHERE postcode_key = ?"
        return most_central(self._db.execute(query, [postcode]).fetchall())

    def is_town(self, town: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM towns WHERE key = ?", [town]).fetchone())

    def town_centres(self, town: str) -> list[tuple[str, Point]]:
        return [(name, point) for name, point in self._centres if town in town_keys(name)]

    def nearest_town(self, point: Point) -> str:
        """Empty if none is near."""
        if not self._centres:
            return ""
        apart = (self._centre_points - point) * (math.cos(math.radians(point[1])), 1)
        name, centre = self._centres[int(np.hypot(*apart.T).argmin())]
        return name if metres(centre, point) <= TOWN_RADIUS else ""

    def lies_in(self, point: Point, town: str) -> bool | None:
        """Whether the town's boundary holds the point. None if it has no boundary."""
        query = "SELECT points FROM towns JOIN rings USING (town) WHERE key = ?"
        rings = [np.frombuffer(ring).reshape(-1, 2) for (ring,) in self._db.execute(query, [town])]
        crossings = 0  # Of a ray to the east.
        for ring in rings:
            x, y = (ring - point).T
            at = np.flatnonzero((y[:-1] > 0) != (y[1:] > 0))
            crossings += int((x[at] - y[at] * (x[at + 1] - x[at]) / (y[at + 1] - y[at]) > 0).sum())
        return crossings % 2 == 1 if rings else None

    @cached_property
    def _centres(self) -> list[tuple[str, Point]]:
        return [(name, (x, y)) for name, x, y in self._db.execute("SELECT * FROM centres")]

    @cached_property
    def _centre_points(self) -> Any:
        return np.array([point for _, point in self._centres])
