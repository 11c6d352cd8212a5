"""A saved response of OSRM's table service: `durations` in seconds and `distances` in metres."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import read_json
from hhc_gpu.formats.sheets.values.cells import shown
from hhc_gpu.model.matrix import MAX_ENTRY

Table = NDArray[np.float64]

SAME_DEGREES = 1e-5  # About a metre.
_UNITS = {"durations": 60, "distances": 1000}
_ASK_FOR_ALL = "ask for no sources or destinations"


@dataclass
class Response:
    """Rows are where from and columns where to, both in the order of `points` if it names them."""

    minutes: Table
    kilometres: Table | None
    points: Table | None  # Longitudes and latitudes.
    warnings: list[str] = field(default_factory=list)


def read_response(path: Path) -> Response:
    data = read_json(path)
    if not isinstance(data, dict) or "durations" not in data:
        if said := isinstance(data, dict) and data.get("message"):
            raise InputError(f"OSRM refused the request: {shown(str(said))}")
        raise InputError("it has no durations, so it is not a response of OSRM's table service")
    tables = {key: _table(data[key], key) for key in _UNITS if key in data}
    size = len(tables["durations"])
    if any(len(table) != size for table in tables.values()):
        raise InputError("its durations and its distances differ in size")
    sources, destinations = _points(data.get("sources")), _points(data.get("destinations"))
    columns = _columns(sources, destinations, size)
    warnings = _estimates(data.get("fallback_speed_cells"), columns)
    for key, table in tables.items():
        tables[key] = table = table[:, columns]
        if (below := np.argwhere(table < 0)).size:
            warnings.append(f"its {key} are a little below 0 {_pairs(below)}; that is read as 0")
            np.maximum(table, 0, out=table)
    return Response(tables["durations"], tables.get("distances"), sources, warnings)


def whole_minutes(minutes: Table) -> Table:
    """Rounded up like an estimate, so that a roster shows whole minutes and allows enough."""
    return np.ceil(np.round(minutes, 6))


def _table(rows: Any, key: str) -> Table:
    """OSRM can put nearby points up to a minute or a kilometre less than nothing apart."""
    unit = _UNITS[key]
    if not isinstance(rows, list) or not rows:
        raise InputError(f"its {key} are not a list of rows")
    for origin, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(rows):
            raise InputError(f"its {key} are not square; {_ASK_FOR_ALL}")
        for destination, value in enumerate(row, 1):
            if type(value) not in (int, float) or not -unit <= value <= MAX_ENTRY * unit:
                what = "no route" if value is None else f"{shown(str(value))} in its {key}"
                raise InputError(f"it has {what} from point {origin} to point {destination}")
    return np.array(rows, np.float64) / unit


def _points(waypoints: Any) -> Table | None:
    try:
        points = np.array([waypoint["location"] for waypoint in waypoints], np.float64)
    except (TypeError, KeyError, ValueError, OverflowError):
        return None
    return points if points.shape[1:] == (2,) else None


def _columns(sources: Table | None, destinations: Table | None, size: int) -> list[int]:
    """The column of each source. A request may list its destinations in another order."""
    if sources is None or destinations is None:
        return list(range(size))
    if len(sources) != size or len(destinations) != size:
        counts = f"{len(sources)} sources and {len(destinations)} destinations"
        raise InputError(f"it lists {counts} for a table of {size} points")
    columns, is_free = [], np.ones(size, np.bool_)
    for number, source in enumerate(sources):
        away = np.where(is_free, np.abs(destinations - source).max(axis=1), np.inf)
        column = number if away[number] <= SAME_DEGREES else int(away.argmin())
        if not away[column] <= SAME_DEGREES:
            raise InputError(f"its source {number + 1} is none of its destinations; {_ASK_FOR_ALL}")
        columns.append(column)
        is_free[column] = False
    return columns


def _estimates(cells: Any, columns: list[int]) -> list[str]:
    """With `fallback_speed`, OSRM fills a pair that has no route from the straight line."""
    if not cells:
        return []
    known = range(len(columns))
    if not isinstance(cells, list) or not all(
        isinstance(cell, list)
        and len(cell) == 2
        and all(type(n) is int and n in known for n in cell)
        for cell in cells
    ):
        raise InputError("its fallback_speed_cells are not pairs of a row and a column")
    pairs = np.array(cells)
    pairs[:, 1] = np.argsort(columns)[pairs[:, 1]]
    return [
        f"OSRM found no route {_pairs(pairs)}, and estimated a straight line in its place; "
        "check those locations"
    ]


def _pairs(pairs: NDArray[np.intp]) -> str:
    origin, destination = pairs[0] + 1
    more = f" and for {len(pairs) - 1:,} more" if len(pairs) > 1 else ""
    return f"from point {origin} to point {destination}{more}"
