"""Reads the sheet Absences into its patients and caregivers, and writes it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from hhc_gpu.errors import Path
from hhc_gpu.formats.sheets.instance import columns
from hhc_gpu.formats.sheets.instance.instance_sheets import Sheets
from hhc_gpu.formats.sheets.instance.people import Records
from hhc_gpu.formats.sheets.tables import Record, Row
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import CellError, nearest, shown
from hhc_gpu.formats.sheets.values.moments import Moment, day_of, moment_at, show_day
from hhc_gpu.formats.sheets.values.names import MOST_HINTS, Names
from hhc_gpu.model import Caregiver, Instance, Patient
from hhc_gpu.model.base import DAY

KINDS = ("caregiver", "patient")


class _RowError(Exception):
    """What is wrong with a row, and the key of the cell to put right."""

    def __init__(self, key: str, cause: object) -> None:
        self.key, self.cause = key, cause


def add_absences(sheets: Sheets, people: dict[str, list[Record]]) -> None:
    """Give each of the `people`, who are listed by kind, their absences."""
    listed: dict[tuple[str, str], Records] = defaultdict(list)
    for row, record in sheets.records(columns.ABSENCES):
        if len(record) < len(row.cells):
            continue
        try:
            who = _who(sheets, record)
            spans = (_on_days if "days" in record else _from_until)(sheets, row, record)
        except _RowError as error:
            sheets.error(row.at(error.key), error.cause)
        else:
            listed[who] += [(row, span | {"reason": record.get("reason")}) for span in spans]
    for kind in KINDS:
        for index, person in enumerate(people[kind]):
            own = listed[kind, person["id"]]
            person["absences"] = [absence for _, absence in own]
            path: Path = (f"{kind}s", index, "absences")
            for number, (row, _) in enumerate(own):
                sheets.findings.sources.setdefault(path, row.place)
                sheets.findings.sources[(*path, number)] = row.place


def _who(sheets: Sheets, record: Record) -> tuple[str, str]:
    given = [key for key in ("who", *KINDS) if key in record]
    given = given or ["name"] * ("name" in record)
    if len(given) != 1:
        raise _RowError("who", "name one person who is away, under Who, Caregiver or Patient")
    key, names = given[0], sheets.context.names
    text = record[key]
    if key in KINDS:
        return key, text
    try:
        found = [(kind, id_) for kind in KINDS if (id_ := names[kind].get(text)) is not None]
    except CellError as error:
        raise _RowError(key, error) from None
    if len(found) > 1:
        either = " or ".join(f"the {kind} {shown(id_)}" for kind, id_ in found)
        advice = "put it in a column headed Caregiver or Patient"
        raise _RowError(key, f"{shown(text)} could be {either}; {advice}")
    if not found:
        known = [name for kind in KINDS for name in names[kind].spellings]
        hint = nearest(text, known) if len(sheets.findings.problems) < MOST_HINTS else None
        advice = "" if hint is None else f"; the nearest is {shown(hint)}"
        raise _RowError(key, f"there is no caregiver or patient {shown(text)}{advice}")
    return found[0]


def _on_days(sheets: Sheets, row: Row, record: Record) -> list[Record]:
    """The same hours, or all of them, on each of the Days."""
    first, last = (record.get(key, Moment()) for key in ("start", "end"))
    if first.names_day or last.names_day:
        cause = "give the days either here or under From and Until, not in both"
        raise _RowError("days", cause)
    calendar, days = sheets.context.calendar, record["days"]
    again = next((day for day in days if day + 7 in days and day + 7 < calendar.days), None)
    if again is not None and not any(character.isdigit() for character in row.text("days")):
        cause = f"it is read as every week, so {calendar.show_dated(again + 7)} too"
        sheets.findings.warn(row.at("days"), f"{cause}; for single days, write their dates")
    start = first.time or 0.0
    end = DAY if last.time is None else _later_time(start, last.time)
    if end <= start:
        raise _RowError("end", "it ends no later than it begins")
    return [{"day": day, "start": start, "end": end} for day in dict.fromkeys(days)]


def _from_until(sheets: Sheets, row: Row, record: Record) -> list[Record]:
    calendar = sheets.context.calendar
    first, last = (record.get(key, Moment()) for key in ("start", "end"))
    is_one_day = calendar.days == 1 and (first.time, last.time) != (None, None)
    if not (first.names_day or last.names_day or is_one_day):
        raise _RowError("start", "say on which days they are away, as in 2027-03-01 or Tue 09:00")
    try:
        day = day_of(first if first.names_day else last, calendar)
    except CellError as error:
        raise _RowError("start" if first.names_day else "end", error) from None
    last_day = day if last.day is None else last.day
    if last.weekday is not None:
        last_day += (last.weekday - calendar.weekday(day)) % 7
    if "start" not in record:  # Away since before the days planned.
        day = min(day, 0) - (last.time == 0 and day <= 0)
    start = first.time or 0.0
    end = (last_day - day) * DAY + (DAY if last.time is None else last.time)
    if last.time is not None and not last.names_day:
        end = _later_time(start, last.time)
    if end <= start:
        raise _RowError("end", "it ends no later than it begins")
    until = show_day(last_day, calendar)
    if "end" not in record and day < calendar.days - 1:
        cause = f"Until is empty, so they are away only to the end of {until}"
        sheets.findings.warn(row.at("end"), f"{cause}; give the last day if it is a later one")
    elif first.weekday is not None and last.weekday is not None and day < calendar.days <= last_day:
        cause = f"it is read as the weekday after From, {until}, which is past the days planned"
        if calendar.weekday(last_day) in map(calendar.weekday, range(calendar.days)):
            sheets.findings.warn(row.at("end"), cause)
    return [{"day": day, "start": start, "end": round(end, 3)}]


def _later_time(start: float, end: float) -> float:
    try:
        return clock.end_after(start, end)
    except CellError as error:
        raise _RowError("end", error) from None


def absence_records(instance: Instance) -> Iterator[Record]:
    """The rows of Absences. An id that could mean two people stands under its own kind."""
    people: dict[str, Sequence[Caregiver | Patient]] = {
        "caregiver": instance.caregivers,
        "patient": instance.patients,
    }
    names = {kind: Names(kind) for kind in KINDS}
    for kind in KINDS:
        for person in people[kind]:
            names[kind].add(person.id, person.name)
    for kind, other in zip(KINDS, reversed(KINDS), strict=True):
        for person in people[kind]:
            for absence in person.absences:
                last = moment_at(absence.since(0)[1])
                yield {
                    kind if names[other].knows(person.id) else "who": person.id,
                    "start": Moment(absence.day, time=absence.start or None),
                    "end": last if last.time else Moment((last.day or 0) - 1),
                    "reason": absence.reason,
                }
