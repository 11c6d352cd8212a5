"""An OpenStreetMap extract: telling it from other files, and cutting the roads of an area out."""

import hashlib
import logging
import time
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hhc_gpu.errors import InputError
from hhc_gpu.formats.roads.geometry import Box
from hhc_gpu.formats.roads.streets import UNITS_PER_DEGREE, Streets, describe

MAX_EXTRACT_BYTES = 2**30
SECONDS_BETWEEN_NOTICES = 5
ROADS_FILE = "roads.osm.pbf"
STREETS_FILE = "streets.npz"
# OSRM's profiles take a way, or an obstacle on it, for one only if it has one of these keys.
_WAY_KEYS = ("highway", "route", "railway", "amenity", "man_made", "public_transport", "bridge")
_NODE_KEYS = ("highway", "barrier", "access", "traffic_calming", "crossing", "railway")

log = logging.getLogger("hhc_gpu")


def digest(path: Path) -> str:
    """Of the file's content, which must begin as an extract does."""
    try:
        with open(path, "rb") as source:
            if b"OSMHeader" not in source.read(32):
                cause = "it is not an OpenStreetMap extract in the format .osm.pbf"
                raise InputError(f"{cause}; download one of that kind", str(path))
            if path.stat().st_size > MAX_EXTRACT_BYTES:
                cause = f"it is larger than the limit of {MAX_EXTRACT_BYTES >> 30} GB"
                raise InputError(f"{cause}; download a smaller region", str(path))
            source.seek(0)
            return hashlib.file_digest(source, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}", str(path)) from None


def opened(path: Path) -> Any:
    """A reader that knows where the nodes of each way are."""
    import osmium

    return osmium.FileProcessor(osmium.io.File(str(path.absolute()), "pbf")).with_locations()


def objects(reader: Iterable[Any], path: Path) -> Iterator[Any]:
    """What the reader finds, with a sign of life every few seconds."""
    due = time.monotonic() + SECONDS_BETWEEN_NOTICES
    with _as_damage(path):
        for count, found in enumerate(reader):
            yield found
            if count % 4096 == 0 and time.monotonic() > due:
                due = time.monotonic() + SECONDS_BETWEEN_NOTICES
                log.info("  %s objects read", f"{count:,}")


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        cause = f"it is damaged or cut short ({error}); download it again"
        raise InputError(cause, str(path)) from None


def cut(path: Path, area: Box, folder: Path) -> None:
    """Write the ways that begin or end in the area: for OSRM to build on, and for drawing."""
    import osmium

    reader = opened(path)
    for kind, keys in (
        (osmium.osm.NODE, _NODE_KEYS),
        (osmium.osm.WAY, _WAY_KEYS),
        (osmium.osm.RELATION, ("restriction", "restriction:motorcar", "restriction:bicycle")),
    ):
        reader.with_filter(osmium.filter.KeyFilter(*keys).enable_for(kind))
    node_tags: dict[int, dict[str, str]] = {}
    nodes, ways = array("q"), []  # Each node's id, x and y; each way's length and description.
    rest = folder / "ways.osm.pbf"
    with osmium.SimpleWriter(rest) as writer:
        for found in objects(reader, path):
            if found.is_node():
                if _lies_in(found, area):
                    node_tags[found.id] = dict(found.tags)
            elif found.is_relation():
                writer.add_relation(found)
            elif _is_travelled(found, area):
                writer.add_way(found)
                before = len(nodes)
                for node in found.nodes:
                    if (at := node.location).valid():
                        nodes.extend((node.ref, at.x, at.y))
                ways.append(((len(nodes) - before) // 3, *describe(found.tags)))
    del reader  # It holds the location of every node of the extract.
    if not ways:
        raise InputError("it has no roads where the addresses are", str(path))
    table = np.frombuffer(nodes, np.int64).reshape(-1, 3)
    with osmium.SimpleWriter(folder / ROADS_FILE) as writer:
        for row in table[np.unique(table[:, 0], return_index=True)[1]]:
            id_, x, y = row.tolist()
            at = (x / UNITS_PER_DEGREE, y / UNITS_PER_DEGREE)
            writer.add_node(osmium.osm.mutable.Node(id=id_, location=at, tags=node_tags.get(id_)))
        osmium.apply(str(rest), writer)
    rest.unlink()
    streets = Streets(table[:, 1:].astype(np.int32), np.array(ways, np.int32))
    np.savez(folder / STREETS_FILE, points=streets.points, ways=streets.ways)


def _lies_in(node: Any, area: Box) -> bool:
    at = node.location
    return bool(at.valid()) and area.holds((at.lon, at.lat))


def _is_travelled(way: Any, area: Box) -> bool:
    nodes = way.nodes
    if len(nodes) < 2:
        return False
    return any(_lies_in(nodes[at], area) for at in (0, len(nodes) // 2, len(nodes) - 1))
