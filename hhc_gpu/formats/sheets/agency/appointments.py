"""A Start and an End that are an appointment, and not a window in which a visit may start."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress

from hhc_gpu.formats.sheets.agency.headers import Listing
from hhc_gpu.formats.sheets.agency.words import word
from hhc_gpu.formats.sheets.instance.columns import VISITS
from hhc_gpu.formats.sheets.tables import Findings, Row
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import Cell, CellError, fold, plain, shown, split
from hhc_gpu.formats.sheets.values.days import read_date, weekday_named

APPOINTMENT, WINDOW = "appointment", "window"
SETTING = "Start and End mean"
_WINDOW_WORDS = re.compile(r"(?:from|until|to)(?:hh?mm|24h)?$|earliest|latest|window")
_DATE_AND_TIME = re.compile(
    r"((?!1899).*\d[-/. ]\w+[-/. ]+\d{2,4}),?[ t](\d\d?:\d\d.*?)(?:\.0+)?(?:[+-]\d\d:\d\d)?",
    re.IGNORECASE,
)
MOST_ROWS = 0.8  # If so many are appointments, the others are probably slips.


def is_window(listing: Listing) -> bool:
    return any(_WINDOW_WORDS.match(word(listing.texts.get(key, ""))) for key in ("start", "end"))


def split_dates(listing: Listing, days_key: str) -> None:
    """`2027-03-01 08:00` as a start, or as a date, gives both the day and the time."""
    days, start, end = map(listing.table.by_key, (days_key, "start", "end"))
    for row in listing.rows:
        if found := _date_and_time(row.cells.get(days)):
            row.put(days, found[0])
            if start not in row.cells and not re.fullmatch(r"00?:00(:00)?", found[1]):
                row.put(start, found[1], row.at(days_key))
                listing.texts.setdefault("start", "planned start")
        if found := _date_and_time(row.cells.get(start)):
            row.put(start, found[1])
            if days not in row.cells or weekday_named(fold(row.text(days_key))) is not None:
                row.put(days, found[0], row.at("start"))
        if last := _date_and_time(row.cells.get(end)):
            later = _days_between(found[0] if found else row.text(days_key), last[0])
            row.put(end, f"{last[1]} +{later}" if later else last[1])


def _date_and_time(cell: Cell) -> tuple[str, str] | None:
    if isinstance(cell, datetime.datetime):
        return cell.date().isoformat(), cell.time().isoformat("seconds")
    found = (
        _DATE_AND_TIME.fullmatch(cell) if isinstance(cell, str) and 11 < len(cell) < 60 else None
    )
    return (found[1], found[2]) if found else None


def _days_between(first: str, last: str) -> int:
    """Under whichever order of day and month makes it the fewest."""
    gaps = []
    for day_first in (True, False) if first != last else ():
        with suppress(CellError):
            start, end = (read_date(fold(text), day_first) for text in (first, last))
            gaps += [(end - start).days] if start and end and end >= start else []
    return min(gaps, default=0)


def split_ranges(listing: Listing) -> None:
    """`08:00-08:30` under Time, in a sheet without other times, is a Start and an End."""
    if "start" in listing.texts or "window" in word(listing.texts.get("time_windows", "window")):
        return
    for row in listing.rows:
        cell = row.cell("time_windows")
        ends: list[Cell] = (
            [*split(cell, clock.RANGE_SEPARATOR)] if isinstance(cell, str) else [cell]
        )
        if cell is not None and len(ends) <= 2:
            row.take("time_windows")
            for key, end in zip(("start", "end"), ends, strict=False):
                row.put(VISITS.by_key(key), end, row.at("time_windows"))
                listing.texts[key] = listing.texts["time_windows"]


def settle_appointments(
    listing: Listing,
    stated: str | None,
    usual_duration: Callable[[Row], float | None],
    until_is_end: bool,
    findings: Findings,
) -> None:
    """Turn the rows into visits at fixed times, if they are appointments.

    `stated` is the setting. With `until_is_end`, a window closes when its visit must end.
    """

    def duration(row: Row) -> float | None:
        with suppress(CellError):
            cell = row.cell("durations")
            return usual_duration(row) if cell is None else clock.length(cell, 1, row.decimal)
        return -1

    if stated == WINDOW or is_window(listing):
        return
    if stated or all(duration(row) is None for row in listing.rows):
        split_ranges(listing)
    if "start" not in listing.texts:
        _note_ranges(listing, duration, findings)
        return
    first, last = (shown(listing.texts.get(key)) for key in ("start", "end"))
    spans = [(row, span) for row in listing.rows if (span := _span(row)) is not None]
    other = [row for row, span in spans if duration(row) not in (None, span)]
    choose = f"set {SETTING!r} in Settings to"
    if not stated and other:
        cause = (
            f"{first} and {last} do not differ by the duration here, so in all rows they are a "
            f"window in which the visit may start; for fixed times, {choose} {APPOINTMENT}"
        )
        is_slip = len(other) <= max(1, (1 - MOST_ROWS) * len(spans)) and len(spans) > 2 * len(other)
        (findings.doubt if is_slip else findings.notice)(other[0].place, cause)
        return
    if not stated and not spans and VISITS.column_called(listing.texts["start"]):
        cause = f"{first} is read as the earliest start, with any later time allowed"
        if any(row.has("start") for row in listing.rows):
            findings.warn(listing.label, f"{cause}; for fixed times, {choose} {APPOINTMENT}")
        return
    for row, span in spans:
        if duration(row) is None:
            row.put(VISITS.by_key("durations"), f"{span} min", row.at("end"))
    for row in listing.rows:
        with suppress(CellError):  # It is reported when the row is read.
            if row.has("start") and (not row.has("end") or _span(row) is not None):
                end = clock.time_of_day(row.cell("start")) + until_is_end * (duration(row) or 0)
                row.put(VISITS.by_key("end"), clock.show_time(round(end, 3)), row.at("start"))
    if not stated:
        what = f"{first} and {last} are" if spans and first != last else f"{first} is"
        cause = f"{what} read as an appointment: each visit is due at its start, and late after it"
        findings.notice(listing.label, f"{cause}. For a window, {choose} {WINDOW}")


def _note_ranges(
    listing: Listing, duration: Callable[[Row], float | None], findings: Findings
) -> None:
    """Under Time, a range is a window even if it is always as long as its visit."""
    if "window" in word(header := listing.texts.get("time_windows", "window")):
        return
    with suppress(CellError):
        ranges = [(row, clock.window(row.text("time_windows"))) for row in listing.rows]
        if ranges and all(w["end"] - w["start"] == duration(row) for row, w in ranges):
            cause = f"{shown(header)} is read as a window in which each visit may start"
            advice = f"for fixed times, set {SETTING!r} in Settings to {APPOINTMENT}"
            findings.warn(listing.label, f"{cause}; {advice}")


def _span(row: Row) -> float | None:
    with suppress(CellError):
        if plain(row.cell("start")) and plain(row.cell("end")):
            start, end = (clock.time_of_day(row.cell(key)) for key in ("start", "end"))
            return round(clock.end_after(start, end) - start, 3)
    return None
