"""A workbook or a folder of CSV files to an instance, with every problem placed at its cell."""

import re
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.locations import location_warnings
from hhc_gpu.formats.sheets.instance import columns, options
from hhc_gpu.formats.sheets.instance.book import LISTS, Book
from hhc_gpu.formats.sheets.instance.people import (
    Listed,
    close_window,
    located,
    mark_located,
    read_caregivers,
)
from hhc_gpu.formats.sheets.instance.travel import read_travel
from hhc_gpu.formats.sheets.instance.visits import with_visits
from hhc_gpu.formats.sheets.tables import Findings, Record, Table, nested
from hhc_gpu.formats.sheets.values.cells import shown
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.model import Instance

_WORDS = {
    column.key.rpartition(".")[2]: column.header
    for table in (*reversed(LISTS), options.SETTING_ROWS)
    for column in table.columns
} | {
    "lunch_breaks": "Settings (Break from, Break until, Break duration)",
    "shifts": "rows in Shifts",
    "working_shift": "From, Until",
    "distances": "Travel",
    "kilometres": "Kilometres",
}
_JSON_TERM = re.compile(r"""'[^']*'(?!\w)|`(\w+)`|\b(max_\w+)|\bday (\d+)\b""")


@dataclass(frozen=True)
class Reading:
    """An instance, and the means to speak of it in terms of its sheets."""

    instance: Instance
    findings: Findings

    def locate(self, problem: Problem) -> Problem:
        calendar = Calendar(self.instance.days, self.instance.metadata.start_date)
        return _in_sheets(problem, self.findings, calendar)


def read_sheets(path: Path) -> Reading:
    book = Book(path)
    findings, calendar = book.findings, book.context.calendar
    data = _data(book)
    try:
        instance = instance_from(data)
    except InputError as error:
        # What the model says of a row with an unreadable cell would only be an echo.
        faulty = {_row_of(problem) for problem in findings.problems}
        found = (_in_sheets(problem, findings, calendar) for problem in error.problems)
        findings.problems += [problem for problem in found if _row_of(problem) not in faulty]
    else:
        findings.warnings += map(findings.locate, location_warnings(instance))
    findings.log_warnings(str(path))
    if findings.problems:
        labels = [grid.label for grid in book.grids.values()]
        problems = sorted(dict.fromkeys(findings.problems), key=lambda p: _position(p, labels))
        raise InputError(problems, str(path))
    return Reading(instance, findings)


def _data(book: Book) -> Record:
    calendar = book.context.calendar
    places, patients = located(book, columns.PLACES), located(book, columns.PATIENTS)
    with_needs = with_visits(book, patients)
    caregivers = read_caregivers(book, places)
    _note_unmet_wishes(book, patients, caregivers)
    travel = read_travel(book, places + patients)
    for index, (row, _) in enumerate(places):
        mark_located(book, row, ("terminal_points", index))
    for key, table in (("patients", columns.PATIENTS), ("caregivers", columns.CAREGIVERS)):
        book.findings.sources[key,] = book.grids[table.name].label
    settings = {"metadata.leave_at_shift_start": False} | book.settings
    settings |= {"days": calendar.days, "metadata.start_date": calendar.start}
    _complete_break(book, settings)
    if book.rows(options.COSTS):
        costs = book.by_name(options.COSTS, options.COST_ROWS)
        costs.mark(("metadata", "cost_components"), book.findings)
        settings["metadata.cost_components"] = costs.read(book.context, book.findings)
    data = nested(settings)
    for key in ("day_first", "travel_file"):
        data.pop(key, None)
    if not travel:
        _use_estimate(data, places + patients)
    _add_baseline(book, data)
    services = _listed(book, columns.SERVICES, "services")
    return (data | travel) | {
        "periods": _listed(book, columns.PERIODS, "periods"),
        "terminal_points": [place for _, place in places],
        "services": services or [{"id": id_} for id_ in book.context.names["service"].ids],
        "caregivers": caregivers,
        "patients": with_needs,
    }


def _note_unmet_wishes(book: Book, patients: Listed, caregivers: list[Record]) -> None:
    """Traits are free text, so a misspelt one would otherwise pass unseen."""
    held = {trait for caregiver in caregivers for trait in caregiver.get("traits", ())}
    for row, patient in patients:
        for key in ("strict_preferences", "soft_preferences"):
            for trait in sorted(patient.get(key, {}).keys() - held):
                held.add(trait)
                book.findings.warn(row.at(key), f"no caregiver has the trait {shown(trait)}")


def _listed(book: Book, table: Table, *path: str) -> list[Record]:
    found = book.records(table)
    for index, (row, record) in enumerate(found):
        row.mark((*path, index), book.findings)
        if "end" in record:
            close_window(book, row, record)
    return [record for _, record in found]


def _complete_break(book: Book, settings: Record) -> None:
    if not any(key.startswith("lunch_breaks.") for key in settings):
        return
    close_window(book, book.settings_row, settings, "lunch_breaks.")
    for column in options.SETTING_ROWS.columns:
        is_needed = column.header in ("Break from", "Break until", "Break duration")
        if is_needed and not book.settings_row.has(column.key):
            book.findings.fault(book.settings_row.at(column.key), f"a break needs {column.header}")
        if is_needed:
            settings.setdefault(column.key, 1)


def _use_estimate(data: Record, everyone: Listed) -> None:
    estimate = data.setdefault("travel_estimate", {})
    if any(row.has("x") for row, _ in everyone):
        estimate.setdefault("coordinates", "plane")


def _add_baseline(book: Book, data: Record) -> None:
    stops = _listed(book, columns.PREVIOUS_VISITS, "baseline", "stops")
    breaks = _listed(book, columns.BREAKS_TAKEN, "baseline", "breaks")
    if data.pop("has_baseline", False) or stops or breaks:
        data["baseline"] = data.get("baseline", {}) | {"stops": stops, "breaks": breaks}


def _in_sheets(problem: Problem, findings: Findings, calendar: Calendar) -> Problem:
    """The problem at its cell, with headers for JSON keys and names for day numbers."""

    def reword(match: re.Match[str]) -> str:
        if match[3]:
            return calendar.show_dated(int(match[3]))
        return _WORDS.get(match[1] or match[2], match[0]) if match.lastindex else match[0]

    return Problem(
        _JSON_TERM.sub(reword, problem.cause), findings.locate(problem).place, problem.path
    )


def _row_of(problem: Problem) -> str:
    return problem.place.partition(", column")[0]


def _position(problem: Problem, labels: list[str]) -> tuple[int, int, int, str]:
    label = problem.place.partition(", row")[0]
    found = re.search(r", row (\d+)(?:, column ([A-Z]+))?", problem.place)
    row, column = (int(found[1]), found[2] or "") if found else (0, "")
    return labels.index(label) if label in labels else -1, row, len(column), column
