"""The sheets of a workbook or folder that is being read as an instance, and its settings."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.sheets.agency import dates
from hhc_gpu.formats.sheets.agency.doubts import doubt_ended, doubt_weekly
from hhc_gpu.formats.sheets.agency.headers import Listing, read_listing
from hhc_gpu.formats.sheets.agency.reshaping import fits, reshape
from hhc_gpu.formats.sheets.agency.vocabulary import COLUMNS, Vocabulary, is_note, own_words
from hhc_gpu.formats.sheets.agency.words import sheet_for
from hhc_gpu.formats.sheets.files.csv_files import csv_paths, read_csv
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.files.workbook_reader import is_workbook, read_workbook
from hhc_gpu.formats.sheets.instance import columns, options
from hhc_gpu.formats.sheets.instance.later_additions import Unread, ignored
from hhc_gpu.formats.sheets.tables import Column, Findings, Record, Row, Table, read_rows
from hhc_gpu.formats.sheets.values import cell_types
from hhc_gpu.formats.sheets.values.cells import CellError, nearest, plain, shown, split
from hhc_gpu.formats.sheets.values.days import (
    Calendar,
    day_items,
    implied_calendar,
    with_exceptions,
)
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model.base import MAX_DAYS
from hhc_gpu.model.caregivers import ONE_BREAK
from hhc_gpu.model.instance import FORMAT_VERSION, MATRICES

TRAVEL = Table("Travel", (), also="travel times,travel minutes,matrix")
KILOMETRES = Table("Kilometres", (), also="kilometers,km")
CYCLING = (Table("Cycling travel", (), since=2), Table("Cycling kilometres", (), since=2))
WALKING = (Table("Walking travel", (), since=2), Table("Walking kilometres", (), since=2))
# The sheet for each of the instance's matrices.
MATRIX_TABLES = dict(zip(MATRICES, (TRAVEL, KILOMETRES, *CYCLING, *WALKING), strict=True))
ESSENTIAL = (columns.PATIENTS, columns.VISITS, columns.CAREGIVERS)
LISTS = (
    *ESSENTIAL,
    *(columns.SHIFTS, columns.PLACES, columns.SERVICES, columns.PERIODS, columns.PINS),
    *(columns.CARE_PATTERNS, columns.PREVIOUS_VISITS, columns.BREAKS_TAKEN),
    *(columns.ABSENCES, columns.EARLIER_WORK, columns.EARLIER_VISITS),
    *(options.SETTINGS, options.COSTS),
)
TABLES = (*LISTS, *MATRIX_TABLES.values())
OSRM_FILE = "travel.json"


def table_called(name: str) -> Table | None:
    return next((table for table in TABLES if table.is_called(name)), None)


Loaded = InputSheet | InputError | None  # None for a file that is not one of the tables.


class Workbook:
    """A workbook's sheets or a folder's files, each with its name and its label in messages.

    `own_words` are those of the sheet Columns, and `findings` what is wrong with that.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.findings = path, Findings()
        self.own_words: dict[tuple[str, str], str] = {}
        self.sheets: list[tuple[str, str, Loaded]] = []
        if path.is_dir():
            files = sorted(csv_paths(path), key=lambda file: not COLUMNS.is_called(file.stem))
            for file in files:
                self._add(file.stem, file.name, self._load_csv(file))
        elif is_workbook(path):
            for sheet in read_workbook(path):
                self._add(sheet.name, sheet.label, sheet)
        else:
            cause = "one CSV file is not an instance; name the folder that holds them all"
            raise InputError(f"{cause}, or make a workbook of it with `hhc import`", str(path))

    def _add(self, name: str, label: str, sheet: Loaded) -> None:
        if COLUMNS.is_called(name) and isinstance(sheet, InputSheet):
            self.own_words |= own_words(sheet, TABLES, self.findings)
        else:
            self.sheets.append((name, label, sheet))

    def _load_csv(self, file: Path) -> Loaded:
        name = Vocabulary(self.own_words).own_sheet(file.stem) or file.stem
        is_known = table_called(name) or sheet_for(name) or COLUMNS.is_called(name)
        try:
            return read_csv(file) if is_known else None
        except InputError as error:
            return error


def stated_settings(sheets: list[Loaded]) -> Iterator[tuple[Column, str]]:
    """Each known setting with its text, ahead of the full reading, which reports the errors."""
    for sheet in sheets:
        if isinstance(sheet, InputSheet) and options.SETTINGS.is_called(sheet.name):
            for row in read_rows(sheet, options.SETTINGS, Findings()) or ():
                if column := options.SETTING_ROWS.column_called(row.text("name")):
                    yield column, row.text("value")


def _stated_version(sheets: list[Loaded]) -> int:
    """It decides what is an error in all else."""
    for column, text in stated_settings(sheets):
        if column.key == "format_version":
            with suppress(CellError):
                return max(1, int(column.type.read(text, cell_types.Context())))
    return 1


class Sheets:
    """Creating it reads the headers and the settings, which all other cells depend on."""

    def __init__(self, workbook: Workbook, vocabulary: Vocabulary, unread: Unread) -> None:
        self.path = path = workbook.path
        self.findings = Findings(list(workbook.findings.problems), list(workbook.findings.warnings))
        self.error = self.findings.error
        self.context = cell_types.Context()
        self.by_table: dict[str, InputSheet] = {}
        self._vocabulary = vocabulary
        self._find_sheets(workbook.sheets, unread)
        found = {t.name: self._listing(t, unread) for t in LISTS if t.name in self.by_table}
        self._listings = {name: listing for name, listing in found.items() if listing}
        self.settings_row = self.by_name(options.SETTINGS, options.ALL_SETTING_ROWS)
        self._require_known_version()
        for table in ESSENTIAL:
            if table.name not in self.by_table:
                what = f"file {table.name.lower()}.csv" if path.is_dir() else f"sheet {table.name}"
                self.error("", f"there is no {what}; {self._advice_on_names(workbook)}")
        if None in found.values() or any(t.name not in self.by_table for t in ESSENTIAL):
            raise InputError(self.findings.problems, str(path))
        self.context.names = {
            "patient": self._names("patient", columns.PATIENTS),
            "caregiver": self._names("caregiver", columns.CAREGIVERS),
            "service": self._names("service", columns.SERVICES),
            "place": self._names("place", columns.PLACES),
            "period": self._names("period", columns.PERIODS),
            "trait": Names("trait", is_open=True),
        }
        if not vocabulary.literal:
            keys = "start_and_end", "metadata.time_window_met"
            stated = self._peek(self.settings_row, *keys)
            reshape(self._listings, self.context.names, stated, self.findings)
        self.context.calendar = self._calendar()
        for listing in self._listings.values():
            doubt_weekly(listing, self.context.calendar.days, self.findings)
            doubt_ended(listing, self.context.calendar, self.findings)
        self.settings = self.settings_row.read(self.context, self.findings)
        self.settings_row.mark((), self.findings)

    def _advice_on_names(self, workbook: Workbook) -> str:
        advice = "`hhc template` writes an example"
        read = {sheet.label for sheet in self.by_table.values()}
        if others := [shown(name) for name, label, _ in workbook.sheets if label not in read]:
            advice += f". If it is {' or '.join(others[:5])}, rename that or list it in Columns"
        return advice

    def rows(self, table: Table) -> list[Row]:
        return self._listings[table.name].rows if table.name in self._listings else []

    def records(self, table: Table) -> list[tuple[Row, Record]]:
        """The rows with their values, but for those whose required cells cannot be read."""
        needed = {column.key for column in table.columns if column.required}
        found = [(row, row.read(self.context, self.findings)) for row in self.rows(table)]
        return [(row, record) for row, record in found if needed <= record.keys()]

    def by_name(self, table: Table, known: Table) -> Row:
        """A sheet of names and values, as one row of the `known` columns."""
        sheet = self.by_table.get(table.name)
        places: dict[str, str] = {}
        label, decimal = (sheet.label, sheet.decimal) if sheet else (table.name, ".")
        result = Row({}, places, label, decimal)
        for row in self.rows(table):
            cells = {column.key: cell for column, cell in row.cells.items()}
            if "name" not in cells:
                continue
            name = plain(cells["name"])
            column = known.column_called(name)
            if column is None:
                hint = nearest(name, (c.header for c in known.columns))
                cause = f"{shown(name)} is not known; the nearest is {hint!r}"
                self.error(row.at("name"), cause)
            elif "value" in cells and column in result.cells:
                if not column.key.startswith("lunch_breaks."):
                    self.error(row.at("name"), f"{column.header} is given twice; keep one")
                elif all(problem.cause != ONE_BREAK for problem in self.findings.problems):
                    self.error(row.at("name"), ONE_BREAK)
            elif column not in result.cells:
                places[column.key] = row.at("value").replace("(Value)", f"({column.header})")
                result.cells |= {column: cells["value"]} if "value" in cells else {}
        return result

    def _find_sheets(self, sources: list[tuple[str, str, Loaded]], unread: Unread) -> None:
        version = self.findings.version = _stated_version([sheet for *_, sheet in sources])
        unreadable: list[Problem] = []
        tables = self._tables_of(sources)
        for name, label, sheet in sources:
            table, means = tables.get(label), self._vocabulary.own_sheet(name)
            if table is None and means and is_note(means):
                continue
            if table is None or sheet is None:
                self.findings.unknown(label, "sheet", name, {t.name: t.since for t in TABLES})
                continue
            if table.name in self.by_table:
                cause = f"{self.by_table[table.name].label} is for {table.name} too; keep one"
                problems = [Problem(cause, label)]
            elif isinstance(sheet, InputError):
                problems = [
                    replace(p, place=f"{label}, {p.place}".rstrip(", ")) for p in sheet.problems
                ]
            else:
                if table.since <= version or unread.keeps_sheet(label):
                    self.by_table[table.name] = sheet
                continue
            if table.since > version:
                self._ignore_sheet(problems[0])
            elif isinstance(sheet, InputError):
                unreadable += problems
            else:
                self.findings.problems += problems
        if unreadable:
            raise InputError(self.findings.problems + unreadable, str(self.path))

    def _tables_of(self, sources: list[tuple[str, str, Loaded]]) -> dict[str, Table]:
        """By label. An agency's name counts for a table that has no sheet, if the headers fit."""
        tables, vocabulary = {}, self._vocabulary
        for name, label, _ in sources:
            means = vocabulary.own_sheet(name)
            own = means and (table_called(means) or table_called(sheet_for(means) or ""))
            if table := own or (None if means and is_note(means) else table_called(name)):
                tables[label] = table
        for name, label, sheet in () if vocabulary.literal else sources:
            table = table_called(sheet_for(name) or "")
            is_free = label not in tables and not vocabulary.own_sheet(name)
            if (
                table
                and is_free
                and table not in tables.values()
                and fits(sheet, table, vocabulary)
            ):
                tables[label] = table
                self.findings.notice(label, f"it is read as {table.name}")
        return tables

    def _listing(self, table: Table, unread: Unread) -> Listing | None:
        before, version = len(self.findings.problems), self.findings.version
        listing = read_listing(self.by_table[table.name], table, self._vocabulary, self.findings)
        if listing is None and table.since > version:
            self._ignore_sheet(self.findings.problems[-1])
            del self.findings.problems[before:]
            return Listing(table, table.name)
        return listing and replace(listing, rows=unread.kept(table, listing.rows, version))

    def _ignore_sheet(self, problem: Problem) -> None:
        self.findings.warn(problem.place, ignored(problem.cause, "The sheet is ignored"))

    def _peek(self, row: Row, *keys: str) -> Record:
        """Read a few cells early. Their errors are reported when the whole row is read."""
        some = {column: cell for column, cell in row.cells.items() if column.key in keys}
        return replace(row, cells=some).read(self.context, Findings())

    def _require_known_version(self) -> None:
        if (version := self.findings.version) > FORMAT_VERSION:
            cause = f"version {version} is not one that this release reads; upgrade hhc-gpu"
            raise InputError(Problem(cause, self.settings_row.at("format_version")), str(self.path))

    def _names(self, thing: str, table: Table) -> Names:
        names = Names(thing, is_open=thing in ("service", "place") and not self.rows(table))
        for row in self.rows(table):
            record = self._peek(row, "id", "name")
            if "id" in record:
                names.add(record["id"], record.get("name"))
        return names

    def _calendar(self) -> Calendar:
        rows = [self.settings_row, *(row for table in LISTS for row in self.rows(table))]
        dates.to_english(rows, self.context.names["period"].ids)
        day_first = self._peek(self.settings_row, "day_first").get("day_first")
        if day_first is None:
            day_first = dates.date_order(rows, self.findings)
        self.context.calendar = Calendar(day_first=day_first)
        stated = self._peek(self.settings_row, "days", "metadata.start_date")
        days, start = stated.get("days"), stated.get("metadata.start_date")
        if start:
            dates.add_years(rows, start)
        texts = {
            plain(cell)
            for row in rows[1:]
            for column, cell in row.cells.items()
            if column.type.names_days
        }
        patterns = [part for text in texts for part in split(text, cell_types.PATTERN_SEPARATOR)]
        items = [item for pattern in patterns for item in day_items(with_exceptions(pattern)[0])]
        calendar = implied_calendar(items, days, start, day_first)
        if not 1 <= calendar.days <= MAX_DAYS:
            cause = f"{calendar.days:,} days are to be planned; it must be from 1 to {MAX_DAYS}"
            if "days" not in stated:
                cause += f". They count from {calendar.show_dated(0)} to the last date named"
            self.error(self.settings_row.at("days"), cause)
            return replace(calendar, days=MAX_DAYS)
        return calendar
