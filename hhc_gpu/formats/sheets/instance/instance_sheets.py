"""The sheets of a workbook or folder that is being read as an instance, and its settings."""

from dataclasses import replace
from pathlib import Path

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import read_bytes
from hhc_gpu.formats.sheets.files.csv_files import csv_paths, read_csv
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.files.xlsx_reader import read_workbook
from hhc_gpu.formats.sheets.instance import columns, options
from hhc_gpu.formats.sheets.tables import Findings, Record, Row, Table, read_rows
from hhc_gpu.formats.sheets.values import cell_types
from hhc_gpu.formats.sheets.values.cells import nearest, plain, shown, split
from hhc_gpu.formats.sheets.values.days import Calendar, day_items, implied_calendar
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model.base import MAX_DAYS
from hhc_gpu.model.instance import FORMAT_VERSION

TRAVEL = Table("Travel", (), also="travel times,travel minutes,matrix")
KILOMETRES = Table("Kilometres", (), also="kilometers,km")
ESSENTIAL = (columns.PATIENTS, columns.VISITS, columns.CAREGIVERS)
LISTS = (
    *ESSENTIAL,
    *(columns.SHIFTS, columns.PLACES, columns.SERVICES, columns.PERIODS, columns.PINS),
    *(columns.CARE_PATTERNS, columns.PREVIOUS_VISITS, columns.BREAKS_TAKEN),
    *(columns.ABSENCES, columns.EARLIER_WORK, columns.EARLIER_VISITS),
    *(options.SETTINGS, options.COSTS),
)
TABLES = (*LISTS, TRAVEL, KILOMETRES)
OSRM_FILE = "travel.json"


def table_called(name: str) -> Table | None:
    return next((table for table in TABLES if table.is_called(name)), None)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" or read_bytes(path).startswith(b"PK\x03\x04")


class Sheets:
    """Creating it reads the headers and the settings, which all other cells depend on."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.findings = Findings()
        self.error = self.findings.error
        self.context = cell_types.Context()
        self.by_table: dict[str, InputSheet] = {}
        self._find_sheets()
        self._rows = {
            table.name: read_rows(self.by_table[table.name], table, self.findings)
            for table in LISTS
            if table.name in self.by_table
        }
        self.settings_row = self.by_name(options.SETTINGS, options.ALL_SETTING_ROWS)
        self._require_known_version()
        for table in ESSENTIAL:
            if table.name not in self.by_table:
                what = f"file {table.name.lower()}.csv" if path.is_dir() else f"sheet {table.name}"
                self.error("", f"there is no {what}; `hhc template` writes an example")
        if None in self._rows.values() or any(t.name not in self.by_table for t in ESSENTIAL):
            raise InputError(self.findings.problems, str(path))
        self.context.names = {
            "patient": self._names("patient", columns.PATIENTS),
            "caregiver": self._names("caregiver", columns.CAREGIVERS),
            "service": self._names("service", columns.SERVICES),
            "place": self._names("place", columns.PLACES),
            "period": self._names("period", columns.PERIODS),
            "trait": Names("trait", is_open=True),
        }
        self.context.calendar = self._calendar()
        self.settings = self.settings_row.read(self.context, self.findings)
        self.settings_row.mark((), self.findings)

    def rows(self, table: Table) -> list[Row]:
        return self._rows.get(table.name) or []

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
                self.error(row.at("name"), f"{column.header} is given twice; keep one")
            elif column not in result.cells:
                places[column.key] = row.at("value").replace("(Value)", f"({column.header})")
                result.cells |= {column: cells["value"]} if "value" in cells else {}
        return result

    def _find_sheets(self) -> None:
        sources: list[tuple[str, str, Path | InputSheet]]
        if self.path.is_dir():
            sources = [(path.stem, path.name, path) for path in csv_paths(self.path)]
        elif is_workbook(self.path):
            sources = [(sheet.name, sheet.label, sheet) for sheet in read_workbook(self.path)]
        else:
            cause = "one CSV file is not an instance; name the folder that holds them all"
            raise InputError(cause, str(self.path))
        unreadable: list[Problem] = []
        for name, label, source in sources:
            table = table_called(name)
            if table is None:
                self.findings.unknown(label, "sheet", name, {t.name: t.since for t in TABLES})
            elif table.name in self.by_table:
                other = self.by_table[table.name].label
                self.error(label, f"{other} is for {table.name} too; keep one")
            elif isinstance(source, InputSheet):
                self.by_table[table.name] = source
            else:
                try:
                    self.by_table[table.name] = read_csv(source)
                except InputError as error:
                    unreadable += [
                        replace(p, place=f"{label}, {p.place}".rstrip(", ")) for p in error.problems
                    ]
        if unreadable:
            raise InputError(self.findings.problems + unreadable, str(self.path))

    def _peek(self, row: Row, *keys: str) -> Record:
        """Read a few cells early. Their errors are reported when the whole row is read."""
        some = {column: cell for column, cell in row.cells.items() if column.key in keys}
        return replace(row, cells=some).read(self.context, Findings())

    def _require_known_version(self) -> None:
        version = self._peek(self.settings_row, "format_version").get("format_version", 1)
        if version > FORMAT_VERSION:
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
        day_first = self._peek(self.settings_row, "day_first").get("day_first")
        self.context.calendar = Calendar(day_first=day_first)
        stated = self._peek(self.settings_row, "days", "metadata.start_date")
        texts = {
            plain(cell)
            for table in LISTS
            for row in self.rows(table)
            for column, cell in row.cells.items()
            if column.type.names_days
        }
        patterns = [part for text in texts for part in split(text, cell_types.PATTERN_SEPARATOR)]
        items = [item for pattern in patterns for item in day_items(pattern)]
        days, start = stated.get("days"), stated.get("metadata.start_date")
        calendar = implied_calendar(items, days, start, day_first)
        if not 1 <= calendar.days <= MAX_DAYS:
            cause = f"{calendar.days:,} days are to be planned; it must be from 1 to {MAX_DAYS}"
            if "days" not in stated:
                cause += f". They count from {calendar.show_dated(0)} to the last date named"
            self.error(self.settings_row.at("days"), cause)
            return replace(calendar, days=MAX_DAYS)
        return calendar
