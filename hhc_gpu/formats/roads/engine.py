"""OSRM: its builders in child processes, and its searches in this one. Neither opens a socket."""

import logging
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.errors import InputError
from hhc_gpu.formats.roads.extract import ROADS_FILE, SECONDS_BETWEEN_NOTICES
from hhc_gpu.formats.roads.geometry import Point, metres

GRAPH = "roads.osrm"
CELLS_AT_ONCE = 1_000_000  # Of a table. OSRM's answer takes about 100 bytes for each.
MOST_VOTERS = 24
ROADS_TO_TRY = (30, 1000)  # The nearest stretches of road, for a point whose own leads nowhere.
Table = NDArray[np.float32]

log = logging.getLogger("hhc_gpu")


def build(roads: Path, transport: str, folder: Path) -> None:
    """The graph for the multi-level search, which builds several times as fast as the other."""
    import osrm

    package = Path(osrm.__file__).parent
    profile = package / "share" / "profiles" / f"{transport}.lua"
    shutil.copy(roads, folder / ROADS_FILE)
    # With no piece of road counted as small, a point's road does not depend on the other points.
    options = ["--profile", str(profile), "--small-component-size", "1"]
    _run(package / "bin" / "osrm-extract", [*options, ROADS_FILE], folder)
    _run(package / "bin" / "osrm-partition", [GRAPH], folder)
    _run(package / "bin" / "osrm-customize", [GRAPH], folder)
    (folder / ROADS_FILE).unlink()


def _run(program: Path, arguments: list[str], folder: Path) -> None:
    """In the folder and with bare names, since the builders fail on a path with a space."""
    command, began = [str(program), "--verbosity", "ERROR", *arguments], time.monotonic()
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as child:
        try:
            while True:
                try:
                    said = child.communicate(timeout=2 * SECONDS_BETWEEN_NOTICES)[0]
                    break
                except subprocess.TimeoutExpired:
                    log.info("  %s has run for %.0f s", program.name, time.monotonic() - began)
        finally:
            child.kill()
    if child.returncode:
        last = said.decode(errors="replace").strip().rpartition("\n")[2].rpartition("] ")[2]
        why = last.removesuffix("\x1b[0m") or "it was stopped, perhaps for want of memory"
        raise InputError(f"{program.name} could not build the road graph: {why}")


class Access(NamedTuple):
    """How a point joins the main network. Routes to it are asked for as routes to `via`."""

    via: Point
    metres: float  # To the road that is used.
    nearest_metres: float  # To the nearest road, which may lead nowhere.


class Router:
    """Routes by one kind of transport."""

    def __init__(self, folder: Path) -> None:
        import osrm

        self._osrm = osrm
        # OSRM cuts `.osm` and `.pbf` out of any part of a path, so it gets one without them.
        with tempfile.TemporaryDirectory(prefix="hhc-") as scratch:
            (link := Path(scratch, "graph")).symlink_to(folder.absolute(), target_is_directory=True)
            self._engine = osrm.OSRM(
                storage_config=str(link / GRAPH), algorithm="MLD", use_shared_memory=False
            )

    def table(self, origins: Sequence[Point], ends: Sequence[Point]) -> tuple[Table, Table]:
        """Seconds and metres, which are NaN where there is no route."""
        tables = np.zeros((2, len(origins), len(ends)), np.float32)
        step = max(CELLS_AT_ONCE // max(len(ends), 1), 1)
        for start in range(0, len(origins) if ends else 0, step):
            if start:
                log.info("  routes from %s of %s places", f"{start:,}", f"{len(origins):,}")
            answer = self._ask(origins[start : start + step], ends)
            for table, key in zip(tables, ("durations", "distances"), strict=True):
                for number, row in enumerate(answer[key], start):
                    table[number] = np.array(list(row), np.float32)
        # Between very near points, OSRM's distance can be slightly negative.
        return np.maximum(tables[0], 0), np.maximum(tables[1], 0)

    def path(self, origin: Point, end: Point) -> list[Point]:
        """The way that the table's time is of."""
        request = self._osrm.RouteParameters(
            coordinates=[origin, end],
            overview="full",
            geometries="geojson",
            continue_straight=False,
            generate_hints=False,
        )
        line = self._engine.Route(request)["routes"][0]["geometry"]["coordinates"]
        return [(at[0], at[1]) for at in line]

    def hub(self, points: Sequence[Point], elsewhere: Sequence[Point]) -> Point:
        """A point of the main network: that which joins most points, and then most of the rest."""
        voters = list(points[:: -(-len(points) // MOST_VOTERS)])
        votes = [1.0] * len(voters) + [1 / (len(elsewhere) + 1)] * len(elsewhere)
        voters += elsewhere
        found = ~np.isnan(self.table(voters, voters)[0])
        return voters[int(((found & found.T) @ votes).argmax())]

    def joined(self, hub: Point, points: Sequence[Point]) -> list[tuple[bool, Point]]:
        """For each point, whether routes lead there and back, and where it meets its road."""
        there, back = self._ask([hub], points), self._ask(points, [hub])
        roads = [(end["location"][0], end["location"][1]) for end in there["destinations"]]
        trips = zip(there["durations"][0], back["durations"], roads, strict=True)
        return [(out is not None and home[0] is not None, road) for out, home, road in trips]

    def access(self, hub: Point, points: Sequence[Point]) -> list[Access | None]:
        """None for a point with no road of the main network anywhere near."""
        found: list[Access | None] = []
        for point, (is_joined, road) in zip(points, self.joined(hub, points), strict=True):
            away = metres(point, road)
            found.append(Access(point, away, away) if is_joined else self._nearby(hub, point, away))
        return found

    def _nearby(self, hub: Point, point: Point, nearest: float) -> Access | None:
        for count in ROADS_TO_TRY:
            request = self._osrm.NearestParameters(coordinates=[point])
            request.number_of_results = count
            answer = self._engine.Nearest(request)
            roads = [(road["location"][0], road["location"][1]) for road in answer["waypoints"]]
            for via, (is_joined, road) in zip(roads, self.joined(hub, roads), strict=True):
                if is_joined:
                    return Access(via, metres(point, road), nearest)
        return None

    def _ask(self, origins: Sequence[Point], ends: Sequence[Point]) -> Any:
        request = self._osrm.TableParameters(
            coordinates=[*origins, *ends],
            sources=list(range(len(origins))),
            destinations=list(range(len(origins), len(origins) + len(ends))),
            annotations=["duration", "distance"],
            generate_hints=False,
        )
        return self._engine.Table(request)
