"""Travel from a table of minutes, from a saved OSRM response, or from coordinates."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.errors import InputError
from hhc_gpu.formats.sheets.files.sheet import InputSheet, value_of
from hhc_gpu.formats.sheets.instance import osrm
from hhc_gpu.formats.sheets.instance.instance_sheets import (
    KILOMETRES,
    MATRIX_TABLES,
    OSRM_FILE,
    TRAVEL,
    Sheets,
    Workbook,
    stated_settings,
)
from hhc_gpu.formats.sheets.instance.people import Records
from hhc_gpu.formats.sheets.tables import Record
from hhc_gpu.formats.sheets.values import cells, clock
from hhc_gpu.formats.sheets.values.cell_types import text
from hhc_gpu.formats.sheets.values.cells import Cell, CellError, fold, plain, shown
from hhc_gpu.formats.sheets.values.names import Names, loose
from hhc_gpu.model.instance import TRAVEL_TABLES
from hhc_gpu.model.matrix import MAX_ENTRY

MOST_ERRORS = 20  # In one table of travel; more would only bury the other problems.
SNAPPED_DEGREES = 0.02  # OSRM moves a point to the nearest road, but rarely by 2 km.
INDEX = "distance_matrix_index"
_FILE_SETTINGS = {"bicycle": "cycling_travel_file", "foot": "walking_travel_file"}


@dataclass(frozen=True)
class Matrix:
    """A matrix, and the labels of its rows if it has any."""

    values: NDArray[np.float64]
    labels: list[str] | None = None


def read_travel(sheets: Sheets, located: Records) -> Record:
    """The instance's travel keys. Gives each of the places, then patients, its matrix index."""
    sheet, source = sheets.by_table.get(TRAVEL.name), _osrm_path(sheets, "travel_file")
    if sheet and source:
        sheets.error(sheet.label, f"{source.name} gives the travel too; keep one")
    if sheet:
        label, minutes, kilometres = sheet.label, _read_matrix(sheets, sheet, True), None
    elif source:
        label, (minutes, kilometres) = source.name, _osrm(sheets, source, located)
    else:
        for table in MATRIX_TABLES.values():
            if table.name in sheets.by_table:
                sheets.error(sheets.by_table[table.name].label, "it needs the sheet Travel too")
        for key in filter(sheets.settings.get, _FILE_SETTINGS.values()):
            sheets.error(sheets.settings_row.at(key), "it needs a Travel file too")
        for row, record in located:
            if INDEX in record:
                number = record.pop(INDEX)
                record[INDEX] = int(number) - 1 if _is_row_number(number, 10**9) else None
                sheets.findings.warn(row.at(INDEX), "there is no travel table, so this is not used")
        return {}
    sheets.findings.sources["distances",] = label
    if km := sheets.by_table.get(KILOMETRES.name):
        sheets.findings.sources["kilometres",] = km.label
        kilometres = _read_matrix(sheets, km, False)
        if minutes and kilometres and minutes.labels and kilometres.labels:
            order = _positions(sheets, km.label, minutes.labels, kilometres.labels)
            kilometres = Matrix(kilometres.values[np.ix_(order, order)])
    if minutes is None:  # Use a placeholder, so that the other sheets are still validated.
        for _, record in located:
            record[INDEX] = 0
        return {"distances": [[0]], "kilometres": [[0]]}
    others = _other_transport(sheets, label, minutes, located)
    _assign_rows(sheets, label, minutes, located)
    of_car = {"distances": minutes.values, "kilometres": kilometres.values if kilometres else None}
    return of_car | others


def _other_transport(sheets: Sheets, car_label: str, car: Matrix, located: Records) -> Record:
    """The tables of bicycles and walkers, with their rows in the order of the car's."""
    tables: Record = {}
    for kind, keys in TRAVEL_TABLES.items():
        if kind not in _FILE_SETTINGS:
            continue
        found: dict[str, tuple[str, Matrix | None]] = {}
        if source := _osrm_path(sheets, _FILE_SETTINGS[kind]):
            pairs = zip(keys, _osrm(sheets, source, located), strict=True)
            found = {key: (source.name, matrix) for key, matrix in pairs if matrix}
        for key in keys:
            if sheet := sheets.by_table.get(MATRIX_TABLES[key].name):
                if key in found:
                    sheets.error(sheet.label, f"{found[key][0]} gives the travel too; keep one")
                found[key] = sheet.label, _read_matrix(sheets, sheet, key == keys[0])
        for key, (label, matrix) in found.items():
            sheets.findings.sources[key,] = label
            if matrix and matrix.labels and car.labels:
                order = _positions(sheets, label, car.labels, matrix.labels)
                tables[key] = matrix.values[np.ix_(order, order)]
            elif matrix and (matrix.labels or car.labels):
                cause = f"its rows cannot be matched with those of {car_label}"
                sheets.error(label, f"{cause}; label the rows of both, or of neither")
            elif matrix:
                tables[key] = matrix.values
    return tables


def _assign_rows(sheets: Sheets, label: str, matrix: Matrix, located: Records) -> None:
    size, names = len(matrix.values), Names(f"row in {label} for", matrix.labels or ())
    if matrix.labels is None and size != len(located) and not any(INDEX in r for _, r in located):
        cause = f"it has {size} rows, but there are {len(located)} places and patients"
        sheets.error(label, cause)
    position = {name: index for index, name in enumerate(matrix.labels or ())}
    by_own_id: set[str] = set()
    for number, (row, record) in enumerate(located):
        wanted, record[INDEX] = record.get(INDEX), 0
        try:
            if matrix.labels is None:
                if wanted is not None and not _is_row_number(wanted, size):
                    raise CellError(f"{shown(wanted)} is not a row of {label}, from 1 to {size}")
                record[INDEX] = min(number, size - 1) if wanted is None else int(wanted) - 1
                continue
            name = wanted or names.get(record["id"]) or names.get(record.get("name", ""))
            record[INDEX] = position[names.find(name or record["id"])]
            if wanted is None and name in by_own_id:
                raise CellError(f"another place or patient is {shown(name)} too; give a Travel row")
            by_own_id |= {name} if wanted is None and name else set()
        except CellError as error:
            sheets.error(row.at("id" if wanted is None else INDEX), error)


def _is_row_number(label: str, size: int) -> bool:
    return label.isascii() and label.isdigit() and len(label) < 10 and 1 <= int(label) <= size


def _read_matrix(sheets: Sheets, sheet: InputSheet, in_minutes: bool) -> Matrix | None:
    """Rows are where from and columns where to. Labels, if any, are in the first of each."""
    rows = list(sheet.filled_rows())
    titles = next((n for n, (_, row) in enumerate(rows) if len(row) - row.count(None) > 1), 0)
    rows = rows[titles:]
    left = min((next(i for i, c in enumerate(row) if c is not None) for _, row in rows), default=0)
    if not rows:
        sheets.error(sheet.label, "it is empty; fill it in, or remove it for an estimate")
        return None
    corner = rows[0][1][left]
    labels: list[str] | None = None
    order = list(range(len(rows)))
    if corner is None or (isinstance(corner, str) and not corner[0].isdigit()):
        (top, header), rows, left = rows[0], rows[1:], left + 1
        labels = [text(row[left - 1]) for _, row in rows]
        across = [text(cell) for cell in header[left:]]
        while across and not across[-1]:
            across.pop()
        if not rows or len(across) != len(rows) or len(set(labels)) < len(labels):
            cause = f"it has {len(across)} columns and {len(set(labels))} different row labels"
            sheets.error(sheet.place(top), f"{cause} in {len(rows)} rows; they must be equal")
            return None
        order = _positions(sheets, sheet.place(top), labels, across)
    if 2 * sum(len(row) for _, row in rows) < len(rows) ** 2:
        sheets.error(sheet.label, f"it has {len(rows)} rows, but far fewer columns")
        return None
    return Matrix(_entries(sheets, sheet, rows, left, order, in_minutes), labels)


def _positions(sheets: Sheets, place: str, wanted: list[str], given: list[str]) -> list[int]:
    """Where each wanted label stands among the given ones."""
    position = {loose(name): index for index, name in enumerate(given)}
    position |= {name: index for index, name in enumerate(given)}
    found = [position.get(name, position.get(loose(name))) for name in wanted]
    for name in [n for n, index in zip(wanted, found, strict=True) if index is None][:MOST_ERRORS]:
        sheets.error(place, f"it has no column for {shown(name)}")
    return [index or 0 for index in found]


def _entries(
    sheets: Sheets,
    sheet: InputSheet,
    rows: list[tuple[int, list[Cell]]],
    left: int,
    order: list[int],
    in_minutes: bool,
) -> NDArray[np.float64]:
    values, errors = np.zeros((len(rows), len(rows))), 0
    seen: dict[tuple[type, Cell], float] = {}
    for origin, (index, row) in enumerate(rows):
        if any(cell is not None for cell in row[left + len(rows) :]):
            errors += 1
            sheets.error(sheet.place(index), f"it has more than {len(rows)} entries")
        for destination, column in enumerate(order):
            cell = row[left + column] if left + column < len(row) else None
            if origin == destination and cell in (None, "-"):
                continue
            try:
                if (key := (type(cell), cell)) not in seen:
                    seen[key] = _entry(cell, sheet, in_minutes)
                values[origin, destination] = seen[key]
            except CellError as error:
                errors += 1
                sheets.error(sheet.place(index, left + column), error)
            if errors >= MOST_ERRORS:
                sheets.error(sheet.label, "the rest of it was not read")
                return values
    return values


def _entry(cell: Cell, sheet: InputSheet, in_minutes: bool) -> float:
    if value_of(cell) is None:
        raise CellError("it is empty; every pair of places needs a value, in both directions")
    if in_minutes:
        value = clock.length(cell, 1, sheet.decimal)
    else:
        bare = fold(cell).removesuffix("km").strip() if isinstance(cell, str) else cell
        value = cells.number(bare, sheet.decimal)
    if not 0 <= value <= MAX_ENTRY:
        raise CellError(f"{plain(cell)} is not from 0 to {MAX_ENTRY:,}")
    return value


def travel_files(path: Path) -> list[Path]:
    """The saved OSRM responses that a workbook or a folder of CSV files is read with."""
    stated = stated_settings([sheet for *_, sheet in Workbook(path).sheets])
    keys = ("travel_file", *_FILE_SETTINGS.values())
    names = {column.key: name for column, name in stated if column.key in keys and name}
    if path.is_dir():
        names.setdefault("travel_file", OSRM_FILE)
    folder = path if path.is_dir() else path.parent
    files = {folder / name for name in names.values() if _is_bare_name(name)}
    return sorted(filter(os.path.isfile, files))


def _is_bare_name(name: str) -> bool:
    return name.isprintable() and not any(mark in name for mark in "/\\:")


def _osrm_path(sheets: Sheets, setting: str) -> Path | None:
    folder = sheets.path if sheets.path.is_dir() else sheets.path.parent
    name: str | None = sheets.settings.get(setting)
    if name is None:
        is_there = setting == "travel_file" and (sheets.path / OSRM_FILE).is_file()
        return folder / OSRM_FILE if is_there else None
    if not _is_bare_name(name):
        cause = "give only the name of a file that lies in the same folder; nothing is downloaded"
        sheets.error(sheets.settings_row.at(setting), cause)
        return None
    return folder / name


def _osrm(sheets: Sheets, path: Path, located: Records) -> tuple[Matrix | None, Matrix | None]:
    """Minutes and kilometres, in the order of the request."""
    try:
        response = osrm.read_response(path)
    except InputError as error:
        for problem in error.problems:
            sheets.error(f"{path.name}, {problem.place}".rstrip(", "), problem.cause)
        return None, None
    for warning in response.warnings:
        sheets.findings.warn(path.name, warning)
    if response.points is not None:
        _check_order(sheets, path.name, response.points, located)
    minutes, kilometres = response.minutes, response.kilometres
    if not sheets.settings.get("metadata.published_rules"):
        minutes = osrm.whole_minutes(minutes)
    return Matrix(minutes), None if kilometres is None else Matrix(kilometres)


def _check_order(sheets: Sheets, name: str, points: osrm.Table, located: Records) -> None:
    """A response has no ids, so a sorted or longer list would silently get others' travel."""
    for number, (row, record) in enumerate(located):
        wanted = record.get(INDEX, str(number + 1))
        if record["location"] and _is_row_number(wanted, len(points)):
            away = np.abs(points - record["location"]).max(axis=1)
            own = away[int(wanted) - 1]
            if own > SNAPPED_DEGREES or own > 5 * away.min() + SNAPPED_DEGREES / 10:
                cause = f"point {wanted} of {name} is not here; is the order that of the request?"
                sheets.findings.warn(row.at("latitude"), cause)
