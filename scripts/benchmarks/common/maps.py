"""Made-up OpenStreetMap extracts, instances on them, and addresses as people type them."""

import math
import random
import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from hhc_gpu.formats.roads.geometry import METRES_PER_DEGREE, Point

ORIGIN = (10.0, 50.0)
VILLAGES_APART = 3000  # Metres.
STREETS = ("Mühlen", "Garten", "Schul", "Kirch", "Berg", "Wiesen", "Linden", "Bahnhof")


def at(east: float, north: float) -> Point:
    """The longitude and latitude of a point that is so many metres from the origin."""
    lon = ORIGIN[0] + east / METRES_PER_DEGREE / math.cos(math.radians(ORIGIN[1]))
    return round(lon, 7), round(ORIGIN[1] + north / METRES_PER_DEGREE, 7)


class MapWriter:
    """Places are given in metres from the origin. Ways meet where they share a place."""

    def __init__(self) -> None:
        self._ids: dict[tuple[float, float], int] = {}
        self._lines: dict[str, list[str]] = {"n": [], "w": [], "r": []}

    def node(self, place: tuple[float, float], /, **tags: str) -> int:
        if tags or place not in self._ids:
            lon, lat = at(*place)
            self._ids[place] = self._add("n", tags, f"x{lon} y{lat}")
        return self._ids[place]

    def way(self, places: Iterable[tuple[float, float]], **tags: str) -> int:
        return self._add("w", tags, "N" + ",".join(f"n{self.node(p)}" for p in places))

    def relation(self, members: str, **tags: str) -> int:
        return self._add("r", tags, f"M{members}")

    def _add(self, kind: str, tags: dict[str, str], rest: str) -> int:
        lines = self._lines[kind]
        pairs = (f"{key.replace('addr_', 'addr:')}={_escaped(v)}" for key, v in tags.items())
        lines.append(f"{kind}{len(lines) + 1} T{','.join(pairs)} {rest}\n")
        return len(lines)

    def write(self, path: Path) -> None:
        import osmium

        text = "".join(line for lines in self._lines.values() for line in lines)
        with osmium.SimpleWriter(path, overwrite=True) as writer:
            osmium.apply(osmium.io.FileBuffer(text.encode(), "opl"), writer)


def _escaped(text: str) -> str:
    return re.sub(r"[^\w]", lambda found: f"%{ord(found[0]):x}%", text)


def write_region(path: Path, side: int) -> list[dict[str, Any]]:
    """A square of villages of 140 houses each, with roads and paths between. Returns the houses."""
    writer, houses = MapWriter(), []
    for number, (column, row) in enumerate(product(range(side), repeat=2)):
        x, y = column * VILLAGES_APART, row * VILLAGES_APART
        town = "".join(chr(97 + int(digit)) + "o" for digit in str(number)).title() + "dorf"
        for line, (name, ending) in enumerate(product(STREETS, ("straße", "weg"))):
            offset, upright = line // 2 * 100, line % 2
            for block in range(0, 700, 100):
                places = _winding((block, offset), (block + 100, offset), 6)
                places = [(x + b, y + a) if upright else (x + a, y + b) for a, b in places]
                writer.way(places, highway="residential", name=name + ending)
            for house in range(20 if line < 14 and not upright else 0):
                east, north = x + 20 + 33 * house, y + offset + 20
                corners = [(east + a, north + b) for a, b in ((-5, -5), (5, -5), (5, 5), (-5, 5))]
                street, code = name + ending, str(10000 + number)
                where = {"addr_street": street, "addr_postcode": code, "addr_city": town}
                writer.way([*corners, corners[0]], addr_housenumber=str(house + 1), **where)
                houses.append({"address": f"{street} {house + 1}", "town": town, "at": (x, y)})
        for across in range(0, 800, 100):
            kind = "track" if across else "secondary"
            ends = [((x + 700, y + across), (x + VILLAGES_APART, y + across))] * (column + 1 < side)
            ends += [((x + across, y + 700), (x + across, y + VILLAGES_APART))] * (row + 1 < side)
            for start, end in ends:
                writer.way(_winding(start, end, 60), highway=kind)
    writer.write(path)
    return houses


def _winding(start: Point, end: Point, steps: int) -> list[Point]:
    places = []
    for step in range(steps + 1):
        bend = round(min(step, steps - step, 6) * 2 * math.sin(step / 2))
        x, y = (round(a + (b - a) * step / steps) for a, b in zip(start, end, strict=True))
        places.append((x, y + bend) if start[1] == end[1] else (x + bend, y))
    return [place for place, after in pairwise([*places, None]) if place != after]


def instance_on(map_name: str, homes: list[dict[str, Any]], transports: Iterable[str]) -> Any:
    """The JSON of a day with a patient at each of the homes, and an office at the first."""
    return {
        "roads": {"map": map_name},
        "terminal_points": [{"id": "office", **homes[0]}],
        "services": [{"id": "care", "default_duration": 30}],
        "caregivers": [
            {"id": kind, "abilities": ["care"], "departing_point": "office", "transport": kind}
            for kind in transports
        ],
        "patients": [
            {"id": f"P{number}", "required_services": [{"service": "care"}], **home}
            for number, home in enumerate(homes, 1)
        ],
    }


def mapped_houses(path: Path) -> list[dict[str, Any]]:
    """The street, number, town and point of each address, read without the product's code."""
    import osmium

    houses = []
    reader = osmium.FileProcessor(path).with_locations()
    for found in reader.with_filter(osmium.filter.KeyFilter("addr:housenumber")):
        nodes = [found] if found.is_node() else list(found.nodes) if found.is_way() else []
        points = {(n.location.lon, n.location.lat) for n in nodes if n.location.valid()}
        if points and "addr:street" in found.tags:
            keys = {"street": "addr:street", "number": "addr:housenumber", "town": "addr:city"}
            point = tuple(sum(axis) / len(points) for axis in zip(*points, strict=True))
            houses.append({k: found.tags.get(tag, "") for k, tag in keys.items()} | {"at": point})
    return houses


def retyped(street: str, number: str, rng: random.Random) -> str:
    """With abbreviations, another letter case, no accents, or the number first."""
    if rng.random() < 0.5:
        street = re.sub(r"(?<=[sS]tr)a(ss|ß)e\b", rng.choice([".", ""]), street)
        street = re.sub(r"\bSankt\b", "St.", re.sub(r"(?<=[pP]l)atz\b", ".", street))
    if rng.random() < 0.3:
        street = street.translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"}))
    elif rng.random() < 0.4:
        letters = unicodedata.normalize("NFD", street.replace("ß", "ss"))
        street = "".join(letter for letter in letters if not unicodedata.combining(letter))
    if rng.random() < 0.3:
        street, number = street.replace("-", " "), re.sub(r"(?<=\d)(?=[a-z])", " ", number)
    text = rng.choice([f"{street} {number}", f"{number} {street}", f"{number}, {street}"])
    return rng.choice([str, str.lower, str.upper])(text)
