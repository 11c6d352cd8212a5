"""Reads an export, which has a row for each call that was planned or given."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.sheets.agency import appointments, dates, doubts, grids, rows, words
from hhc_gpu.formats.sheets.agency.headers import Listing, is_remark, known_headers, read_listing
from hhc_gpu.formats.sheets.agency.vocabulary import COLUMNS, Vocabulary, own_words
from hhc_gpu.formats.sheets.files.csv_files import read_csv
from hhc_gpu.formats.sheets.files.sheet import InputSheet, value_of
from hhc_gpu.formats.sheets.files.workbook_reader import is_workbook, read_workbook
from hhc_gpu.formats.sheets.instance.columns import PATIENTS, VISITS
from hhc_gpu.formats.sheets.instance.instance_sheets import TABLES
from hhc_gpu.formats.sheets.instance.visits import DEFAULT_SERVICE
from hhc_gpu.formats.sheets.tables import Column, Findings, Record, Row, Table
from hhc_gpu.formats.sheets.values import cell_types, clock
from hhc_gpu.formats.sheets.values.cells import Cell, CellError, fold, plain, shown
from hhc_gpu.formats.sheets.values.days import (
    Calendar,
    day_items,
    implied_calendar,
    with_exceptions,
)
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model.base import DAY, MAX_DAYS
from hhc_gpu.model.instance import FORMAT_VERSION

HOME = tuple(c for c in PATIENTS.columns if c.header in (*words.ADDRESS, "Latitude", "Longitude"))
_OF_A_VISIT = ("patient", "id", "services", "durations", "teams", "days", "start", "end")
EXPORT = Table(words.EXPORT, (*map(VISITS.by_key, (*_OF_A_VISIT, "time_windows")), *HOME))
_TYPES = {"durations": cell_types.MINUTES, "teams": cell_types.COUNT, "days": cell_types.DAYS}
_TYPES |= dict.fromkeys(("patient", "services", "time_windows"), cell_types.TEXT)
MOST_TEAM = 10


@dataclass(slots=True)
class Call:
    """`latest` is the latest start, where the export gives windows. `label` may name the visit."""

    patient: str
    service: str
    day: int
    start: float
    duration: float
    latest: float | None = None
    label: str = ""
    team: int = 1
    carers: list[str] = field(default_factory=list)


@dataclass
class Export:
    """`patients` and `caregivers` have the cells of their sheets by id."""

    calendar: Calendar
    calls: list[Call]
    patients: dict[str, Record]
    caregivers: dict[str, Record]
    doubts: list[Problem]


def read_export(
    path: Path,
    columns_file: Path | None = None,
    day_first: bool | None = None,
    first_day: datetime.date | None = None,
    days: int | None = None,
) -> Export:
    """The calls of so many `days` from `first_day`, or else all that a workbook can hold."""
    findings = Findings(version=FORMAT_VERSION)
    listing = _listing(path, columns_file, findings)
    if listing:
        _reshape(listing, findings)
        calendar = _calendar(listing, day_first, first_day, findings)
        reader = _Reader(calendar, appointments.is_window(listing), findings)
        if not {"days", "start"} <= {column.key for row in listing.rows for column in row.cells}:
            cause = "it needs calls with a Date and a Start; --columns can say what headers mean"
            findings.error(listing.label, cause)
        else:
            for row in listing.rows:
                reader.add(row)
    if not listing or findings.problems:
        findings.log_warnings(str(path))
        first: dict[str, Problem] = {}  # A wrong column says the same in every row.
        for problem in findings.problems:
            first.setdefault(problem.cause, problem)
        raise InputError(first.values(), str(path))
    export = _within(reader.export(), first_day, days, findings)
    findings.log_warnings(str(path))
    if not export.calls:
        raise InputError("it has no calls on the days that are asked for", str(path))
    return export


def _sheets(path: Path) -> list[InputSheet]:
    return read_workbook(path) if is_workbook(path) else [read_csv(path)]


def _listing(path: Path, columns_file: Path | None, findings: Findings) -> Listing | None:
    """Of several sheets, the one with the most known headers."""
    sheets, vocabulary = _sheets(path), Vocabulary()
    maps = [sheet for sheet in sheets if COLUMNS.is_called(sheet.name)]
    sheets = [sheet for sheet in sheets if not COLUMNS.is_called(sheet.name)]
    if columns_file:
        given = _sheets(columns_file)
        maps += [sheet for sheet in given if COLUMNS.is_called(sheet.name)] or given[:1]
    for sheet in maps:
        vocabulary.own |= own_words(sheet, (*TABLES, EXPORT), findings)
    # What holds for Visits holds for an export too.
    vocabulary.own |= {("", h): m for (s, h), m in vocabulary.own.items() if s == "visits" and h}
    if not any(any(sheet.filled_rows()) for sheet in sheets):
        raise InputError("it is empty", str(path))
    sheet = max(sheets, key=lambda sheet: len(known_headers(sheet, EXPORT, vocabulary)))
    for other in (other for other in sheets if other is not sheet and not is_remark(other.name)):
        is_calls = {"patient", "start"} <= known_headers(other, EXPORT, vocabulary)
        report = findings.doubt if is_calls else findings.warn
        report(other.label, f"it is not read: the calls are taken from {sheet.label} alone")
    listing = read_listing(sheet, EXPORT, vocabulary, findings)
    if listing is None:
        return None
    # An export has many columns of no use here, and none of them is a typing error.
    places = {place for _, place, _ in listing.unread}
    for found in (findings.problems, findings.warnings):
        found[:] = [problem for problem in found if problem.place not in places]
    if headers := [shown(header) for header, *_ in listing.unread if not is_remark(header)]:
        findings.warn(sheet.label, f"these columns are not read: {', '.join(headers[:40])}")
    return listing


def _reshape(listing: Listing, findings: Findings) -> None:
    rows.take_cancelled(listing, findings)
    if {"coordinates", "latitude"} & listing.texts.keys():
        rows.split_coordinates(listing, findings)
    appointments.split_dates(listing, "days")
    appointments.split_ranges(listing)
    rows.count_teams(listing, findings)
    if listing.days:
        listing.rows = grids.visits_by_day(listing, findings)
    if "end" not in listing.texts or appointments.is_window(listing):
        doubts.doubt_short_visits(listing, "durations", findings)
    # Most exports have some column of small numbers, and say who goes in a column of carers.
    doubts.doubt_unread(
        listing, ["end", "durations", *["teams"] * ("carer" in listing.texts)], findings
    )


def _calendar(
    listing: Listing, day_first: bool | None, first_day: datetime.date | None, findings: Findings
) -> Calendar:
    dates.to_english(listing.rows)
    if day_first is None:
        day_first = dates.date_order(listing.rows, findings)
    if first_day:
        dates.add_years(listing.rows, first_day)
    texts = {row.text("days") for row in listing.rows}
    items = [item for text in texts - {""} for item in day_items(with_exceptions(text)[0])]
    calendar = implied_calendar(items, None, None, day_first)
    return calendar if calendar.start else replace(calendar, start=first_day)


class _Reader:
    """Gathers calls. Rows that differ only in their carer are one call by several."""

    def __init__(self, calendar: Calendar, has_windows: bool, findings: Findings) -> None:
        self.calendar, self.has_windows, self.findings = calendar, has_windows, findings
        self.context = cell_types.Context(calendar, {"period": Names("period")})
        self.names = {kind: Names(kind, is_open=True) for kind in ("patient", "carer", "service")}
        self.calls: dict[tuple[object, ...], Call] = {}
        self.rows_of: Counter[tuple[object, ...]] = Counter()
        self.patients: dict[str, Record] = {}
        self.caregivers: dict[str, Record] = {}
        self.remarks: dict[str, list[str]] = {}  # The places of each.
        self._values: dict[tuple[str, type, Cell], Any] = {}

    def add(self, row: Row) -> None:
        record = {}
        for column, cell in row.cells.items():
            try:
                record[column.key] = self._value(column, cell, row.decimal)
            except CellError as error:
                cause = str(error).replace("the Date order in Settings", "--date-order")
                self.findings.error(row.at(column.key), cause)
        if len(record) < len(row.cells) or "patient" not in record:
            return
        if not (times := self._times(row, record)):
            return
        patient, carers = self._patient(row, record), self._carers(row, record)
        service = self.names["service"].find(record.get("services", DEFAULT_SERVICE))
        for day in record["days"]:
            key = (patient, service, day, *times)
            call = self.calls.get(key)
            if call is None:
                call = self.calls[key] = Call(patient, service, day, *times, record.get("id", ""))
            elif carers and set(carers) <= set(call.carers):
                self._remark(row.place, "an earlier row has the same call, which is counted once")
                continue
            self.rows_of[key] += max(1, len(carers))
            call.carers += [carer for carer in carers if carer not in call.carers]
            call.team = max(call.team, self.rows_of[key], record.get("teams", 1))
            if not 0 < record.get("teams", 1) <= call.team <= MOST_TEAM:
                self.findings.error(row.at("teams"), f"a call has from 1 to {MOST_TEAM} carers")

    def export(self) -> Export:
        for cause, places in self.remarks.items():
            more = f" (here and in {len(places) - 1:,} more)" if places[1:] else ""
            self.findings.warn(places[0], cause + more)
        calls = list(self.calls.values())
        return Export(self.calendar, calls, self.patients, self.caregivers, self.findings.doubts)

    def _remark(self, place: str, cause: str) -> None:
        self.remarks.setdefault(cause, []).append(place)

    def _value(self, column: Column, cell: Cell, decimal: str) -> Any:
        """An export repeats few values many times."""
        key = column.key, type(cell), cell
        if key not in self._values:
            self.context.decimal = decimal
            self._values[key] = _TYPES.get(column.key, column.type).read(
                value_of(cell), self.context
            )
        return self._values[key]

    def _times(self, row: Row, record: Record) -> tuple[float, float, float | None] | None:
        """The start, the duration and, for a window, the latest start."""
        for key, what in (("days", "day"), ("start", "start")):
            if record.get(key) in (None, []):
                self.findings.error(row.at(key), f"the call has no {what}")
                return None
        start, duration = record["start"], record.get("durations")
        try:
            span = clock.end_after(start, record["end"]) - start if "end" in record else None
        except CellError as error:
            if not duration or abs((start + duration) % DAY - record["end"]) > 0.01:
                self.findings.error(row.at("end"), error)
                return None
            span = duration
        if self.has_windows and duration and span is not None and abs(span - duration) > 0.01:
            return start, duration, start + span
        if span and duration and min(abs(span - duration), abs(span - duration * 60)) > 0.5:
            cause = "it is not the time from the start to the end, which is taken in its place"
            self._remark(row.at("durations"), cause)
        if (length := span or duration or 0) <= 0:
            self.findings.error(row.at("durations"), "the call needs a later end, or a duration")
            return None
        return start, round(length, 3), None

    def _patient(self, row: Row, record: Record) -> str:
        """One name at two addresses is two patients, unless the export has ids."""
        id_ = self.names["patient"].find(record["patient"])
        cells = {key: record[key] for key in ("name", *(c.key for c in HOME)) if key in record}
        known = self.patients.setdefault(id_, cells)
        for key in () if known == cells else ("postcode", "address", "latitude"):
            here, there = (fold(plain(r.get(key))).replace(" ", "") for r in (cells, known))
            if here and there and here != there:
                if "name" in cells or re.search(r"\d", id_):
                    self._remark(row.at(key), "an earlier row differs, and is taken for the home")
                    break
                self._remark(row.at(key), "the name has two addresses, and is read as two patients")
                id_ = self.names["patient"].find(f"{id_} ({cells[key]})")
                known = self.patients.setdefault(id_, cells)
                break
        known |= cells | known
        return id_

    def _carers(self, row: Row, record: Record) -> list[str]:
        key = "carers", str, "\0".join(record.get(key, "") for key in rows.ASSIGNED)
        if key not in self._values:
            ids = self._values[key] = []
            for name in rows.carers_of(row):
                cells = (
                    {"name": name} if name == record.get("carer") and "carer id" in record else {}
                )
                ids.append(self.names["carer"].find(record["carer id"] if cells else name))
                self.caregivers.setdefault(ids[-1], cells)
        return list(dict.fromkeys(self._values[key]))


def _within(
    export: Export, first_day: datetime.date | None, days: int | None, findings: Findings
) -> Export:
    calendar, first = export.calendar, 0
    if first_day and calendar.start:
        first, days = (first_day - calendar.start).days, days or 7
    elif calendar.days > (days or MAX_DAYS) and days is None:
        weeks = Counter(call.day - calendar.weekday(call.day) for call in export.calls)
        first, days = max(weeks, key=lambda monday: (weeks[monday], monday)), 7
    days = days or calendar.days
    start = calendar.start and calendar.start + datetime.timedelta(first)
    calls = [call for call in export.calls if first <= call.day < first + days]
    for call in calls:
        call.day -= first
    if left := len(export.calls) - len(calls):
        findings.warn(
            "",
            f"of its {calendar.days:,} days, the {days} from {start or 'the first'} are taken, "
            f"which leaves out {left:,} calls; --from and --days choose others, up to {MAX_DAYS}",
        )
    patients, carers = {c.patient for c in calls}, {id_ for c in calls for id_ in c.carers}
    return Export(
        Calendar(days, start),
        calls,
        {id_: cells for id_, cells in export.patients.items() if id_ in patients},
        {id_: cells for id_, cells in export.caregivers.items() if id_ in carers},
        export.doubts,
    )
