"""Restates the days in a workbook's cells, where that takes a look at all of them."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from hhc_gpu.formats.sheets.files.sheet import ErrorCell
from hhc_gpu.formats.sheets.tables import Column, Findings, Row
from hhc_gpu.formats.sheets.values import cell_types as k
from hhc_gpu.formats.sheets.values.cells import CellError, fold
from hhc_gpu.formats.sheets.values.days import MONTHS, read_date, weekday_named
from hhc_gpu.formats.sheets.values.languages import DayWords

_OTHER_DAYS = (k.DATE, k.FREE_DAY, k.FREE_DAYS, k.MOMENT)
_NUMERIC = re.compile(r"(?<![\d./-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_WITHOUT_YEAR = re.compile(
    r"(?i)(?<![^ ,])(?:([a-z]{2,9})\.? )?"
    r"(?:(\d\d?)(?:st|nd|rd|th)?(?:[ -]([a-z]{3,9})|[/.-](\d\d?)\.?)?|([a-z]{3,9}) (\d\d?))(?=,|$)"
)
CLOSE, FAR = 13, 28  # Days. Read in the wrong order, the dates of a fortnight lie months apart.


def day_cells(rows: Iterable[Row]) -> list[tuple[Row, Column, str]]:
    holds_days = cache(lambda column: column.type.names_days or column.type in _OTHER_DAYS)
    return [
        (row, column, cell)
        for row in rows
        for column in filter(holds_days, row.cells)
        if type(cell := row.cells[column]) is str
    ]


def to_english(rows: Iterable[Row], periods: Iterable[str] = ()) -> None:
    cells = day_cells(rows)
    words = DayWords((text for *_, text in cells), periods)

    @cache
    def restated(text: str) -> str:
        try:
            return words.in_english(text)
        except CellError as error:
            return ErrorCell(error)

    for row, column, text in cells:
        row.cells[column] = restated(text)


def date_order(rows: Iterable[Row], findings: Findings) -> bool | None:
    """Whether the day comes first in dates such as 03/04/2027, if the workbook shows it."""
    places = {text: row.at(column.key) for row, column, text in reversed(day_cells(rows))}
    dates = {found: text for text in places for found in _NUMERIC.finditer(text)}
    open_ = [d for d in dates if max(int(d[1]), int(d[3])) <= 12 and int(d[1]) != int(d[3])]
    if all(date[2] == "." for date in open_):
        return None
    spans = {}
    for day_first in (True, False):
        with suppress(CellError):
            # The whole cell, in case it has the weekday too.
            texts = (
                text if read_date(fold(text), day_first) else d[0] for d, text in dates.items()
            )
            read = [date for text in texts if (date := read_date(fold(text), day_first))]
            spans[day_first] = (max(read) - min(read)).days
    likely = [
        order for order, span in spans.items() if span <= CLOSE and spans.get(not order, 0) >= FAR
    ]
    orders = list(spans) if len(spans) == 1 else likely
    if not orders or (not orders[0] and any(date[2] == "." for date in open_)):
        return None
    example = open_[-1]
    date = read_date(example[0], orders[0])
    why = "no other order fits all dates" if len(spans) == 1 else "the dates then lie together"
    cause = f"{example[0]} is read as {date:%d %B %Y}, {'day' if orders[0] else 'month'} first"
    findings.notice(places[dates[example]], f"{cause}, since {why}")
    return orders[0]


def add_years(rows: Iterable[Row], start: datetime.date) -> None:
    """`4 March` or `Thu 4/3` is the one such date in the months around the `start`."""
    near = [start + datetime.timedelta(step) for step in range(-90, 180) if 1 < start.year < 9999]

    def dated(found: re.Match[str]) -> str:
        name, day, month = found[1], int(found[2] or found[6]), (found[3] or found[5] or "").lower()
        if name and not month and not found[4] and len(name) > 2 and _month(name.lower()):
            name, month = "", name.lower()
        weekday = weekday_named(name.lower()) if name else None
        if (name and weekday is None) or not (_month(month) if month else name):
            return found[0]
        fits = [date for date in near if weekday in (None, date.weekday())]
        if month:
            fits = [date for date in fits if (date.day, date.month) == (day, _month(month))]
        elif found[4]:
            fits = [date for date in fits if {date.day, date.month} == {day, int(found[4])}]
        else:
            fits = [date for date in fits if date.day == day and 0 <= (date - start).days < FAR]
        return fits[0].isoformat() if len(fits) == 1 else found[0]

    for row, column, text in day_cells(rows):
        if column.type.names_days and len(text) < 400 and not re.search(r"\d{4}|\"", text):
            row.cells[column] = _WITHOUT_YEAR.sub(dated, text)


def _month(word: str) -> int | None:
    return next((n for n, name in enumerate(MONTHS, 1) if name.startswith(word)), None)
