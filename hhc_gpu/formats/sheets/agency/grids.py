"""A column for each day: ticks or times in Visits, and a rota of caregivers' hours."""

import re
from collections import defaultdict
from collections.abc import Iterator

from hhc_gpu.formats.sheets.agency.day_headers import END, START
from hhc_gpu.formats.sheets.agency.headers import Listing, and_more
from hhc_gpu.formats.sheets.files.sheet import ErrorCell
from hhc_gpu.formats.sheets.instance.columns import CAREGIVERS, SHIFTS, VISITS
from hhc_gpu.formats.sheets.tables import Findings, Row
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import NO, NONE, YES, Cell, plain, shown, split
from hhc_gpu.formats.sheets.values.languages import bare

# Wingdings shows a tick for `ü`, which is `u` once it is bare.
CHECKS = frozenset("✓✔☑✅√🗸\uf0fcuv")
TICKS = CHECKS | YES | frozenset("☒●•■*+j") | {"ok", "tak", "sim"}
CROSSES = frozenset("✗✘❌\u00d7✖✕")
_OFF = re.compile(
    r"[-\u2010-\u2015./☐□]+|off|day off|rest(?: day)?|r/?d|d/?o|a/?l|(?:annual )?leave"
    r"|hol(?:iday)?s?|sick|training|n/a|none|unavailable|not available|frei|urlaub|krank|repos"
    r"|conges?|cp|libre"
    r"|descanso|vacaciones|riposo|ferie|libero|vrij|verlof|ziek|ledig|fri|00?:00 ?- ?00?:00"
)
_LENGTH = re.compile(r"\d+(?:[.,]\d+)?(?: ?(?:m|mins?|minutes?|hrs?|hours?))?")
_EARLIEST_BARE_HOUR = 5  # `2-10` is an afternoon to some and a night to others.
TICK = "x"


def visits_by_day(listing: Listing, findings: Findings) -> list[Row]:
    """A row for each thing that a row's days hold: a tick, a time, two times or a duration."""
    rows, without = [], []
    for row, entries in _entries(listing, findings):
        groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for day, text, place in entries:
            for item in split(text, r"[;&\n]|, ") if text != TICK else [text]:
                groups[item].append((day, place))
        for text, same in groups.items():
            visit, days = row.copy(), ", ".join(day for day, _ in same)
            visit.put(VISITS.by_key("days"), days, same[0][1])
            if len(groups) > 1 and row.has("id"):
                visit.put(VISITS.by_key("id"), f"{row.text('id')} {same[0][0]} {text}")
            if text != TICK:
                _restate_visit(visit, text, same[0][1], listing, findings)
            rows.append(visit)
        if not groups and (row.has("frequency") or row.has("patterns")):
            rows.append(row)
        elif not groups:
            without.append(row)
    if without:
        cause = "no day is ticked, so the row is not planned"
        findings.warn(without[0].place, cause + and_more(len(without) - 1))
    return rows


def _restate_visit(row: Row, text: str, place: str, listing: Listing, findings: Findings) -> None:
    ends = split(text, clock.RANGE_SEPARATOR)
    has_time = row.has("start") or row.has("time_windows")
    is_length = _LENGTH.fullmatch(bare(text)) and not re.fullmatch(r"\d{4}|\d\d?\.[0-5]\d", text)
    if len(ends) == 1 and not row.has("durations") and (is_length or has_time):
        row.put(VISITS.by_key("durations"), text, place)
    elif is_length or has_time or len(ends) > 2 or not text[0].isdigit():
        wanted = "a tick" if has_time else "a tick or a time such as 08:30"
        findings.error(place, f"{shown(text)} is not {wanted}; leave it empty for no visit")
    else:
        for key, end in zip((START, END), ends, strict=False):
            row.put(VISITS.by_key(key), end, place)
            listing.texts.setdefault(key, f"the days' {key}s")


def shifts_by_day(listing: Listing, findings: Findings) -> tuple[list[Row], list[Row]]:
    """The rows of Shifts that a rota holds, and those of its own rows that have no work."""
    shifts, idle = [], []
    own = listing.table is CAREGIVERS
    who, start, end = (
        ("id", "working_shift.start", "working_shift.end") if own else ("caregiver", START, END)
    )
    for row, entries in _entries(listing, findings, hours_in=start):
        if own and row.has("days"):
            if entries:
                findings.error(entries[0][2], "Days gives the days too; keep one")
            continue
        if own and entries and all(text == TICK for _, text, _ in entries):
            row.put(CAREGIVERS.by_key("days"), ", ".join(day for day, *_ in entries), entries[0][2])
            continue
        usual = row.take(start), row.take(end)
        for day, text, place in entries:
            spans = [usual] if text == TICK else _hours(text, place, findings)
            if spans == [usual] and None in usual:
                findings.error(
                    place, "a tick needs From and Until; or write the hours, 07:00-14:00"
                )
                continue
            for span in spans:
                shift = Row({}, {}, row.place, row.decimal) if own else row.copy()
                shift.put(SHIFTS.by_key("caregiver"), row.cell(who), row.at(who))
                for key, cell in zip(("day", START, END), (day, *span), strict=True):
                    shift.put(SHIFTS.by_key(key), cell, place)
                shifts.append(shift)
        if not entries:
            idle.append(row)
    return shifts, idle


def give_no_days(caregiver: Row) -> None:
    """Without shifts or days, a caregiver would be free at any time."""
    caregiver.put(CAREGIVERS.by_key("days"), NONE)


def _hours(text: str, place: str, findings: Findings) -> list[tuple[Cell, Cell]]:
    spans: list[tuple[Cell, Cell]] = []
    for item in split(text, r"[;,&/\n]|\s(?:and|und|et)\s|\s\+\s|(?<=\d)\s+(?=\d\d?[:.]\d\d ?-)"):
        ends = split(item, rf"{clock.RANGE_SEPARATOR}|\s(?:bis|à|a|tot)\s")
        if len(ends) != 2:
            findings.error(place, f"{shown(text)} is neither hours such as 07:00-14:00 nor OFF")
            return []
        if len(ends[0]) == 1 and ends[0].isdecimal() and 0 < int(ends[0]) < _EARLIEST_BARE_HOUR:
            findings.error(
                place, f"{shown(item)} could be by day or night; write as in 14:00-22:00"
            )
            return []
        if all(end.isdecimal() and end[0] != "0" for end in ends) and (
            int(ends[1]) <= int(ends[0]) <= 12
        ):
            ends[1] = str(int(ends[1]) + 12)
            cause = f"{shown(item)} is read as {ends[0]}:00-{ends[1]}:00"
            findings.warn(place.partition(", row")[0], f"{cause}; write a night as 21:00-07:00")
        spans.append((ends[0], ends[1]))
    return spans


def _entries(
    listing: Listing, findings: Findings, hours_in: str | None = None
) -> Iterator[tuple[Row, list[tuple[str, str, str]]]]:
    """Each row, without its days' cells, and the day, text and place of those that say yes.

    A cross means no beside check marks, and in a rota of hours.
    """
    marks = {_mark(row.cell(key)) for row in listing.rows for key in listing.days}
    crosses = CROSSES | {"x"}
    has_hours = hours_in and any(len(mark) > 2 and mark[0].isdigit() for mark in marks)
    has_checks = bool(marks & CHECKS)
    if has_checks and "x" in marks and "" in marks:
        cause = (
            "the days have both ✓ and x; x is read as no. Use one mark, and leave the rest empty"
        )
        findings.doubt(listing.label, cause)
    for row in listing.rows:
        cross_is_no = has_checks or (has_hours and not row.has(hours_in or ""))
        entries: list[tuple[str, str, str]] = []
        opened: dict[str, tuple[str, str]] = {}
        for key, (day, part) in listing.days.items():
            cell, place = row.take(key), row.at(key)
            mark = _mark(cell)
            if isinstance(cell, ErrorCell):
                findings.error(place, cell)
            elif (
                not mark or mark in NO or _OFF.fullmatch(mark) or (mark in crosses and cross_is_no)
            ):
                continue
            elif part == START:
                opened[day] = _time(cell), place
            elif part == END and day in opened:
                entries.append((day, f"{opened.pop(day)[0]} - {_time(cell)}", place))
            elif part == END or (part and (mark in TICKS or mark in crosses)):
                findings.error(place, f"{shown(cell)} does not say when it starts; write the times")
            else:
                entries.append(
                    (day, TICK if mark in TICKS or mark in crosses else _time(cell), place)
                )
        yield row, entries + [(day, text, place) for day, (text, place) in opened.items()]


def _mark(cell: Cell) -> str:
    return bare(plain(cell)).removesuffix("\ufe0f")  # It asks for a mark in colour.


def _time(cell: Cell) -> str:
    minutes = clock.spreadsheet_time(cell)
    return plain(cell) if minutes is None else clock.show_time(minutes)
