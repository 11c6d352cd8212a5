"""Restates a column whose cells say in other words what standard columns do."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from hhc_gpu.formats.sheets.agency.vocabulary import Match
from hhc_gpu.formats.sheets.agency.words import DAYS_OFF, word
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.tables import Table
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import NO, NONE, Cell, CellError, fold, plain, split

_SO_OFTEN = {"once": "1", "twice": "2", "three": "3", "four": "4", "five": "5", "six": "6"}
_WEEKLY = re.compile(
    rf"(?:x ?)?(\d\d?|{'|'.join(_SO_OFTEN)}) ?(?:x|times|visits?|calls?)? ?"
    r"(?:(?:a|per|/) ?(?:week|wk)|weekly|pw)"
)


def ends_of(cell: Cell) -> list[str] | None:
    """The two times of `08:00-08:30`, or None if the cell is no such range."""
    ends = split(cell, clock.RANGE_SEPARATOR) if isinstance(cell, str) else []
    with suppress(CellError):
        if len(ends) == 2 and clock.window(str(cell)):
            return ends
    return None


def restate(sheet: InputSheet, top: int, table: Table, matches: dict[int, Match]) -> None:
    """Changes the rows below the header at `top`, and the `matches` of its columns."""
    for index, match in list(matches.items()):
        rows = _filled_in(sheet, top, index)
        if match.column.header == "From":
            _split_ranges(sheet, top, table, matches, index)
        elif match.column.header == "Days" and word(match.text) in DAYS_OFF:
            for row in rows:
                has_none = fold(plain(row[index])) in {*NO, NONE}
                row[index] = "daily" if has_none else f"daily except {plain(row[index])}"
        elif match.column.key == "frequency":
            for row in rows:
                if found := _WEEKLY.fullmatch(fold(plain(row[index]))):
                    row[index] = _SO_OFTEN.get(found[1], found[1])
                    matches[index] = match._replace(text=f"{match.text}, a week")


def _filled_in(sheet: InputSheet, top: int, index: int) -> Iterator[list[Cell]]:
    """The rows that have something in this column."""
    return (row for row in sheet.rows[top + 1 :] if index < len(row) and row[index] is not None)


def _split_ranges(
    sheet: InputSheet, top: int, table: Table, matches: dict[int, Match], index: int
) -> None:
    """Where a column of starts has ranges and none has ends, the ends get a column of their own."""
    until = next((column for column in table.columns if column.header == "Until"), None)
    if until is None or any(match.column is until for match in matches.values()):
        return
    rows, ends_once = _filled_in(sheet, top, index), cache(ends_of)
    if ranges := [(row, ends) for row in rows if (ends := ends_once(row[index]))]:
        width = max(map(len, sheet.rows))
        matches[width] = matches[index]._replace(column=until)
        for row, (start, end) in [(sheet.rows[top], [plain(sheet.rows[top][index])] * 2), *ranges]:
            row[index] = start
            row += [*[None] * (width - len(row)), end]
