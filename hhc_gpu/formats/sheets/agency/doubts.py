"""Signs that a sheet was misread, although nothing in it is an error."""

import datetime
import re
from collections.abc import Callable, Iterable
from contextlib import suppress

from hhc_gpu.formats.sheets.agency.day_headers import is_day
from hhc_gpu.formats.sheets.agency.grids import CROSSES, TICKS
from hhc_gpu.formats.sheets.agency.headers import Listing, is_remark
from hhc_gpu.formats.sheets.agency.rows import CANCELLED
from hhc_gpu.formats.sheets.tables import Findings
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import NO, Cell, CellError, fold, number, plain, shown
from hhc_gpu.formats.sheets.values.days import Calendar, day_items, read_date, with_exceptions
from hhc_gpu.formats.sheets.values.languages import DayWords, bare

SAMPLE = 50
MOST_CELLS = 0.6
FEWEST_TICKED = 3  # Columns. Fewer are more likely facts such as Hoist.
SHORTEST_VISIT = 5  # Minutes. A smaller number was probably meant as hours.
_OTHER_FACTS = re.compile(
    r"\b(?:zone|round|run|area|region|band|tier|level|grade|floor|room|flat|rate|price|cost|fee|pay"
    r"|charge|age|dob|birth|review|created|updated|modified|phone|mobile|ext|pin|code|safe)\b"
)
_TIME = r"\d\d?(?:[:h][0-5]\d(?::\d\d)?|\.[0-5]\d| ?[ap]\.?m\.?|h)(?: ?(?:[ap]m|uhr|h))?"
_MORE_TIMES = rf"(?: ?(?:[-\u2013,;]|to|bis) ?(?:{_TIME}|\d\d?|\d{{4}}))*"
_TIMES = re.compile(rf"(?:{_TIME}|\d\d?(?= ?-)|[0-2]\d[0-5][05]){_MORE_TIMES}")
_PART_OF_DAY = re.compile(r"morning|noon|midday|afternoon|evening|night|(?:lunch|tea|bed) ?time")
_NOT_EVERY_WEEK = re.compile(
    r"(?:fortnight|bi-?weekly|monthly|alternate|alt\.? w|every (?:other|second|[2-9]|two|three)"
    r"|[2-9][ -]weekly|(?:odd|even) weeks?|14-tagig|vierzehntagig).*"
)
_BEGINS = re.compile(r"(?:\w+ )?(?:start(?:ed|s)?|valid from|effective from)(?: date| on)?")
_ENDS = re.compile(
    r"(?:\w+ )?(?:end(?:ed|s)?|leave|leaving|discharged?|valid to|valid until|effective to)"
    r"(?: date| on)?"
)


def _is_time(cell: Cell) -> bool:
    if isinstance(cell, datetime.datetime):
        return cell.time() != datetime.time()
    text = re.sub(r"^\S+\d[ t](?=\d\d?:)", "", fold(plain(cell)))
    is_text = isinstance(cell, str) and any(
        pattern.fullmatch(text[:100]) for pattern in (_TIMES, _PART_OF_DAY)
    )
    return is_text or clock.spreadsheet_time(cell) is not None


def _is_weekdays(cell: Cell) -> bool:
    text = plain(cell)[:100]
    if len(text) < 2 or re.search(r"\d", text):
        return False
    for reading in [text] if DayWords().is_english(text) else DayWords().readings(text).values():
        with suppress(CellError):
            items = day_items(with_exceptions(reading)[0])
            if items and all(Calendar(7).read(item) for item in items):
                return True
    return False


def _is_days(cell: Cell) -> bool:
    with suppress(CellError):
        text = DayWords().in_english(plain(cell)[:100])
        return _is_weekdays(cell) or read_date(fold(text), True) is not None
    return _is_weekdays(cell) or bool(re.fullmatch(r"\d\d?/\d\d/\d+", plain(cell)))


def _is_tick(cell: Cell) -> bool:
    return bare(plain(cell)) in TICKS | CROSSES | NO


def _is_count(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[1-7](?: ?x| [^\W\d]+)?|x ?[1-4]", fold(plain(cell))))


def _is_minutes(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d\d?[05](?: ?min\w*)?", fold(plain(cell))))


def _is_dated(listing: Listing) -> bool:
    """Whether its rows name their dates, and so do not recur."""
    return any(re.search(r"\d", row.text("days") or row.text("day")) for row in listing.rows)


# By table: what a column may look like, the header for that, and the keys that would give it.
_LACKS: dict[str, list[tuple[str, Callable[[Cell], bool], str, tuple[str, ...]]]] = {
    "Visits": [
        ("times", _is_time, "From or Until", ("start", "time_windows")),
        ("times", _is_time, "Until", ("end", "time_windows")),
        ("days", _is_days, "Days", ("days", "patterns")),
        ("a day's ticks", _is_tick, "with its weekday", ("days", "patterns")),
        ("a count", _is_count, "Caregivers or How many times", ("teams",)),
        ("minutes", _is_minutes, "Duration", ("durations",)),
    ],
    "Caregivers": [
        ("times", _is_time, "From or Until", ("working_shift.start", "shifts")),
        ("times", _is_time, "Until", ("working_shift.end", "shifts")),
        ("days", _is_weekdays, "Days", ("days", "shifts")),
    ],
    "Patients": [
        ("times", _is_time, "From or Until, in Visits", ("start", "time_windows")),
        ("days", _is_weekdays, "Days, in Visits", ("days", "patterns")),
        ("a day's ticks", _is_tick, "with its weekday, in Visits", ("days", "patterns")),
    ],
    "Shifts": [("days", _is_days, "Days", ("day",))],
    "Absences": [
        ("days", _is_days, "Until", ("end", "days")),
        ("times", _is_time, "Until", ("end",)),
    ],
}


def doubt_unread(listing: Listing, elsewhere: Iterable[str], findings: Findings) -> None:
    """Unread columns that look like what the sheet lacks. `elsewhere` has other sheets' keys."""
    given = {column.key for row in listing.rows for column in row.cells} | set(elsewhere)
    name = "Visits" if listing.table.name == "Export" else listing.table.name
    lacks = [each for each in _LACKS.get(name, ()) if not given & set(each[3])]
    ticked = sum(bool(cells) and all(map(_is_tick, cells[:SAMPLE])) for *_, cells in listing.unread)
    for header, place, cells in listing.unread:
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str) and len(cell) < 30)
        said = next((text for text in texts if CANCELLED.fullmatch(bare(text))), None)
        if said and name in ("Visits", "Shifts"):
            cause = f"{shown(header)} says {shown(said)}, but such rows are planned"
            report = findings.warn if is_remark(header) else findings.doubt
            report(place, f"{cause}; to leave them out, say it under Status")
        sample = cells[:SAMPLE]
        if not sample or is_remark(header) or _OTHER_FACTS.search(bare(header)):
            continue
        said = next((text for text in texts if _NOT_EVERY_WEEK.fullmatch(bare(text))), None)
        if said and name in ("Visits", "Shifts") and not _is_dated(listing):
            cause = f"{shown(header)} says {shown(said)}, but a weekday means every week"
            findings.doubt(place, f"{cause}; give such rows their dates under Days")
        for what, looks_so, standard, _ in lacks:
            if looks_so is _is_tick and name == "Patients" and not is_day(header):
                continue
            if looks_so is _is_tick and ticked < FEWEST_TICKED:
                continue
            if looks_so is _is_count and list(map(plain, sample[:3])) == ["1", "2", "3"]:
                continue
            if sum(map(looks_so, sample)) >= MOST_CELLS * len(sample):
                findings.warnings[:] = [w for w in findings.warnings if w.place != place]
                findings.doubt(
                    place,
                    f"the column {shown(header)} is not read, but it looks like {what}, which the "
                    f"sheet lacks. Head it {standard}, say what it means in a sheet Columns, or "
                    "begin its header with 'Note'",
                )
                break


def doubt_short_visits(listing: Listing, key: str, findings: Findings) -> None:
    """A bare 0.5 or 2 is minutes, unless the header or the cell says hours."""
    short, count = [], 0
    for row in listing.rows if "min" not in fold(listing.texts.get(key, "min")) else ():
        count += row.has(key)
        with suppress(CellError):
            if 0 < (value := number(row.cell(key), row.decimal)) < SHORTEST_VISIT:
                short.append((value, row))
    if short:
        value, row = min(short, key=lambda pair: pair[0])
        text = row.text(key)
        report = findings.doubt if value < 1 or len(short) == count else findings.warn
        report(
            row.at(key),
            f"{text} is read as minutes; if hours are meant, write {text} h or head the column "
            f"'Duration (hours)'. If not, write {text} min",
        )


def doubt_headings(caregivers: Listing, with_shifts: bool, findings: Findings) -> None:
    """A lone cell among full rows, such as `North team`, would be a caregiver without hours."""
    lone = [row for row in caregivers.rows if len(row.cells) == 1]
    full = [row for row in caregivers.rows if row.has("working_shift.start") or row.has("days")]
    if lone and len(lone) <= len(full) and not with_shifts:
        cause = f"{shown(lone[0].cell('id'))} is read as a caregiver who is free at any time"
        findings.warn(lone[0].place, f"{cause}; give their hours, or remove a heading")


def doubt_weekly(listing: Listing, days: int, findings: Findings) -> None:
    for key in ("regular_time", "max_time", "guaranteed_time", "frequency"):
        text = listing.texts.get(key, "")
        if days > 7 and re.search(r"week|wk|pw|wochen", fold(text)):
            cause = f"{shown(text)} is counted over all {days} days planned, and not for each week"
            findings.doubt(listing.label, f"{cause}; give the whole amount, or plan 7 days")


def doubt_ended(listing: Listing, calendar: Calendar, findings: Findings) -> None:
    """An unread start or end date by which a row does not hold on all the days planned."""
    if calendar.start is None or listing.table.name not in ("Visits", "Patients", "Caregivers"):
        return
    for header, place, cells in () if _is_dated(listing) else listing.unread:
        begins, ends = (pattern.fullmatch(bare(header)) for pattern in (_BEGINS, _ENDS))
        for cell in dict.fromkeys(cells) if begins or ends else ():
            with suppress(CellError):
                date = read_date(fold(plain(cell)), calendar.day_first)
                day = (date - calendar.start).days if date else None
                if day is not None and (day > 0 if begins else day < calendar.days - 1):
                    cause = f"{shown(header)} says {date}, but its row is planned on all its days"
                    advice = "give the dates under Days, or the person's First day and Last day"
                    findings.doubt(place, f"{cause}; {advice}")
                    break
