"""What a table of columns is, and how its rows are read and written."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from hhc_gpu.errors import Path, Problem, in_file
from hhc_gpu.formats.sheets.files.sheet import (
    Heading,
    InputSheet,
    OutputSheet,
    column_place,
    value_of,
)
from hhc_gpu.formats.sheets.values.cell_types import CellType, Context
from hhc_gpu.formats.sheets.values.cells import Cell, CellError, keyword, nearest, plain, shown
from hhc_gpu.model.validation import MAX_TASKS

HEADER_WITHIN = 30  # Rows with anything in them: what comes before the header is a title.
REMARKS = ("note", "comment", "remark")  # How the scheduler's own columns and sheets may begin.
MISSPELT = 0.8  # How alike an unknown name and a known one are when it is taken for a typo.
Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Column:
    """A column, or a row of Settings. `key` is where its value goes, with dots between levels.

    `also` has other headers for it. A `common` column is written even when it is empty, and a
    `rare` one is not even in the template. One without a `key` is for people, and is not read back.
    `since` is the format version that brought it.
    """

    header: str
    key: str
    type: CellType
    note: str
    also: str = ""
    required: bool = False
    common: bool = False
    rare: bool = False
    since: int = 1

    @cached_property
    def spellings(self) -> set[str]:
        return {keyword(name) for name in [self.header, *self.also.split(",")] if name}


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: tuple[Column, ...]
    also: str = ""
    most_rows: int = MAX_TASKS
    since: int = 1

    def is_called(self, name: str) -> bool:
        known = {keyword(n).removesuffix("s") for n in [self.name, *self.also.split(",")] if n}
        return keyword(name).removesuffix("s") in known

    def by_key(self, key: str) -> Column:
        return next(column for column in self.columns if column.key == key)

    def column_called(self, name: str) -> Column | None:
        """A unit in brackets, as in `Duration (min)`, may follow if it is the column's own."""
        whole, (word, _, unit) = keyword(name), map(keyword, name.partition("("))
        for c in self.columns:
            if whole in c.spellings or (word in c.spellings and unit in c.type.units):
                return c
        return None


@dataclass
class Findings:
    """The errors and warnings so far, and the cell that each JSON path came from.

    What a later format brought may be a scheduler's own in a workbook of an earlier `version`.
    `doubts` are the warnings after which a plan is probably wrong, and `notices` only say how
    something was understood.
    """

    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    sources: dict[Path, str] = field(default_factory=dict)
    version: int = 1
    doubts: list[Problem] = field(default_factory=list)
    notices: list[Problem] = field(default_factory=list)

    def error(self, place: str, cause: object) -> None:
        self.problems.append(Problem(str(cause), place))

    def warn(self, place: str, cause: str) -> None:
        self.warnings.append(Problem(cause, place))

    def doubt(self, place: str, cause: str) -> None:
        self.warn(place, cause)
        self.doubts.append(self.warnings[-1])

    def notice(self, place: str, cause: str) -> None:
        self.notices.append(Problem(cause, place))

    def log_warnings(self, file: str) -> None:
        for notice in self.notices:
            logging.getLogger("hhc_gpu").info("%s", in_file(notice, file))
        for warning in self.warnings:
            logging.getLogger("hhc_gpu").warning("%s", in_file(warning, file))

    def unknown(self, place: str, what: str, name: str, known: Mapping[str, int]) -> None:
        """A misspelt name is an error. Any other is taken for the scheduler's own.

        `known` has the format version that brought each name.
        """
        if keyword(name).startswith(REMARKS):
            return
        word = name.partition("(")[0]
        hint = nearest(word, known, MISSPELT)
        if nearest(word, (n for n in known if known[n] <= self.version), MISSPELT):
            advice = f"the nearest is {hint!r}. To keep a {what} of your own, begin with 'Note'"
            self.error(place, f"there is no {what} {shown(name)}; {advice}")
        else:
            advice = f"; the nearest is {hint!r}" if hint else ""
            self.warn(place, f"the {what} {shown(name)} is not one that is read{advice}")

    def locate(self, problem: Problem) -> Problem:
        """The problem, placed at the cell, row or sheet that its path came from."""
        for length in range(len(problem.path), 0, -1):
            if place := self.sources.get(problem.path[:length]):
                return Problem(problem.cause, place, problem.path)
        return problem


@dataclass
class Row:
    """The filled cells of a row, by their columns. `places` is by key, for empty cells too."""

    cells: dict[Column, Cell]
    places: dict[str, str]
    place: str
    decimal: str

    def at(self, key: str) -> str:
        return self.places.get(key, self.place)

    def has(self, key: str) -> bool:
        return any(column.key == key for column in self.cells)

    def text(self, key: str) -> str:
        return next((plain(cell) for column, cell in self.cells.items() if column.key == key), "")

    def cell(self, key: str) -> Cell:
        return next((cell for column, cell in self.cells.items() if column.key == key), None)

    def take(self, key: str) -> Cell:
        """Remove a cell, and return it."""
        found = next((column for column in self.cells if column.key == key), None)
        return self.cells.pop(found) if found else None

    def put(self, column: Column, cell: Cell, place: str | None = None) -> None:
        """Fill a cell with what was found at `place`."""
        self.cells[column] = cell
        self.places[column.key] = place or self.at(column.key)

    def copy(self) -> "Row":
        return Row(dict(self.cells), dict(self.places), self.place, self.decimal)

    def read(self, context: Context, findings: Findings) -> Record:
        """The values by key. A cell that cannot be read is reported and left out."""
        context.decimal = self.decimal
        record = {}
        for column, cell in self.cells.items():
            try:
                record[column.key] = column.type.read(value_of(cell), context)
            except CellError as error:
                findings.error(self.at(column.key), error)
        return record

    def mark(self, path: Path, findings: Findings) -> None:
        """Note that this row is what lies at `path`."""
        findings.sources.setdefault(path, self.place)
        for key, place in self.places.items():
            steps = tuple(key.split("."))
            findings.sources.setdefault((*path, steps[0]), place)
            findings.sources.setdefault((*path, *steps), place)


def find_header(sheet: InputSheet, table: Table) -> int | None:
    """The first of the opening rows with the most known headers."""
    known = {
        index: {table.column_called(cell) for cell in row[:200] if isinstance(cell, str)} - {None}
        for index, row in islice(sheet.filled_rows(), HEADER_WITHIN)
    }
    return max(filter(known.get, known), key=lambda index: len(known[index]), default=None)


def read_rows(sheet: InputSheet, table: Table, findings: Findings) -> list[Row] | None:
    """The rows under the header, or None if the header is of no use."""
    return rows_under(sheet, find_header(sheet, table), {}, table, findings)


def rows_under(
    sheet: InputSheet, top: int | None, known: dict[int, Column], table: Table, findings: Findings
) -> list[Row] | None:
    """The rows under row `top`. The `known` columns are taken as such, whatever their headers."""
    if top is None and next(sheet.filled_rows(), None) is None:
        return []
    columns = {} if top is None else _columns(sheet, top, known, table, findings)
    missing = [c.header for c in table.columns if c.required and c not in columns.values()]
    if top is None or missing:
        place = sheet.label if top is None else sheet.place(top)
        missing = missing or [table.columns[0].header]
        findings.error(place, f"it needs a column headed {' and one headed '.join(missing)}")
        return None
    body = list(sheet.filled_rows(top + 1))
    if len(body) > table.most_rows:
        findings.error(sheet.label, f"it has {len(body):,} rows; the limit is {table.most_rows:,}")
        return None
    rows, header = [], sheet.rows[top]
    in_row = {c.key: column_place(i, c.header) for i, c in columns.items() if c.key}
    for index, cells in body:
        if cells == header:
            continue
        filled: dict[int, Cell] = {i: cell for i, cell in enumerate(cells) if cell is not None}
        for i in filled:
            if i >= len(header) or header[i] is None:
                findings.error(sheet.place(index, i), f"{shown(cells[i])} has no header above it")
                break
        place = sheet.place(index)
        places = {key: place + rest for key, rest in in_row.items()}
        own = {c: filled[i] for i, c in columns.items() if i in filled and c.key}
        # A remark under a header that was the scheduler's own does not make a row.
        if own and all(column.since > findings.version for column in own):
            findings.warn(sheet.place(index), "the row names nobody, and is not read")
            continue
        for column in columns.values():
            if own and column.required and column not in own:
                findings.error(places[column.key], "it is empty, and must be filled in")
        if own:
            rows.append(Row(own, places, place, sheet.decimal))
    return rows


def _columns(
    sheet: InputSheet, top: int, known: dict[int, Column], table: Table, findings: Findings
) -> dict[int, Column]:
    columns = dict(known)
    for index, cell in enumerate(sheet.rows[top]):
        if cell is None or index in known:
            continue
        column, place = table.column_called(plain(cell)), sheet.place(top, index)
        if column is None:
            since = {c.header: max(c.since, table.since) for c in table.columns}
            findings.unknown(place, "column", plain(cell), since)
        elif column in columns.values():
            report = findings.warn if column.since > findings.version else findings.error
            report(place, f"{shown(cell)} is a second column for {column.header}")
        else:
            columns[index] = column
    # A list of people may have names and no ids.
    first, keys = table.columns[0], {column.key: index for index, column in columns.items()}
    if first.key == "id" and "id" not in keys and "name" in keys:
        columns[keys["name"]] = first
    return columns


def nested(record: Record) -> Record:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`."""
    result: Record = {}
    for key, value in record.items():
        *levels, last = key.split(".")
        target = result
        for level in levels:
            target = target.setdefault(level, {})
        target[last] = value
    return result


def show(column: Column, record: Record, context: Context) -> Cell:
    """The column's cell for a nested record."""
    value: Any = record
    for level in (column.key or column.header).split("."):
        value = value.get(level) if value is not None else None
    return None if value is None else column.type.show(value, context)


def to_sheet(
    table: Table, records: Sequence[Record], context: Context, every: bool = False
) -> OutputSheet:
    """The records under the columns that are common or used, or under `every` one."""
    cells = {c: [show(c, record, context) for record in records] for c in table.columns}
    used = {c for c in table.columns if any(cell is not None for cell in cells[c])}
    columns = [c for c in cells if c in used or c.required or c.common or (every and not c.rare)]
    headings = [Heading(c.header, c.note, _choices(c, context), c.type.numeric) for c in columns]
    return OutputSheet(table.name, headings, list(zip(*(cells[c] for c in columns), strict=True)))


def _choices(column: Column, context: Context) -> tuple[str, ...] | str:
    if column.type.names_days:
        return tuple(map(context.calendar.show, range(min(context.calendar.days, 14))))
    return f"{column.type.refers_to.title()}s" if column.type.refers_to else column.type.choices
