"""A workbook or a folder of CSV files to an instance, with every problem placed at its cell."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.locations import location_warnings
from hhc_gpu.formats.sheets.agency.vocabulary import Vocabulary
from hhc_gpu.formats.sheets.instance import columns, options, people
from hhc_gpu.formats.sheets.instance.absences import add_absences
from hhc_gpu.formats.sheets.instance.instance_sheets import LISTS, MATRIX_TABLES, Sheets, Workbook
from hhc_gpu.formats.sheets.instance.later_additions import Unread, ignored
from hhc_gpu.formats.sheets.instance.night_visits import with_night_visits
from hhc_gpu.formats.sheets.instance.travel import read_travel
from hhc_gpu.formats.sheets.instance.visits import with_visits
from hhc_gpu.formats.sheets.tables import Findings, Record, Table, nested
from hhc_gpu.formats.sheets.values.cells import shown
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.formats.source import Source
from hhc_gpu.formats.versions import SECOND_VERSION_KEYS
from hhc_gpu.model import Instance, Patient
from hhc_gpu.model.costs import COMPONENT_TABLE

_WORDS = {
    column.key.rpartition(".")[2]: column.header
    for table in (*reversed(LISTS), options.SETTING_ROWS)
    for column in table.columns
} | {
    "lunch_breaks": "Settings (Break duration)",
    "shifts": "rows in Shifts",
    "working_shift": "From, Until",
    "after": "After gap",
    "absences": "Absences",
    "time_windows": "From, Until",
    **{key: table.name for key, table in MATRIX_TABLES.items()},
}
_FOR_THE_READER = (
    "day_first",
    "travel_file",
    "start_and_end",
)  # How the keys of such settings end.
MOST_DOUBTS = 5
_JSON_TERM = re.compile(r"""'[^']*'(?!\w)|`(\w+)`|\b(max_\w+)|\bday (\d+)\b|cost `(\w+)`""")


def read_sheets(path: Path) -> Source:
    workbook = Workbook(path)
    vocabulary = Vocabulary(workbook.own_words)
    sheets, instance = _read(workbook, vocabulary)
    is_open = sheets.findings.version == 1 and not workbook.own_words
    if instance is None and is_open and sheets.rows(columns.VISITS):
        with suppress(InputError):
            sheets, instance = _with_fewer_words(workbook, vocabulary, sheets) or (sheets, None)
    findings, calendar = sheets.findings, sheets.context.calendar
    findings.log_warnings(str(path))
    if instance is None:
        labels = [sheet.label for sheet in sheets.by_table.values()]
        problems = sorted(dict.fromkeys(findings.problems), key=lambda p: _position(p, labels))
        raise InputError(problems, str(path))
    return Source(
        instance,
        str(path),
        lambda problem: _in_sheets(problem, findings, calendar),
        tuple(dict.fromkeys(findings.warnings)),
        tuple(dict.fromkeys(findings.doubts)),
    )


def _read(workbook: Workbook, vocabulary: Vocabulary) -> tuple[Sheets, Instance | None]:
    """There is no instance if the findings have errors."""
    unread = Unread()
    while True:
        sheets = Sheets(workbook, vocabulary, unread)
        instance, findings = _instance(sheets), sheets.findings
        if not unread.add(findings.problems):
            break
    unread.warn(findings)
    return sheets, None if findings.problems else instance


def _with_fewer_words(
    workbook: Workbook, vocabulary: Vocabulary, failed: Sheets
) -> tuple[Sheets, Instance] | None:
    """The first version knew no agency's words, so a column with one may be the scheduler's own.

    If the workbook opens without them, it is read without the columns at fault, or else all.
    """
    sheets, instance = _read(workbook, Vocabulary(literal=True))
    if instance is None:
        return None
    problems, outcome = failed.findings.problems, "So only standard headers and shapes are read"
    groups = {}
    for problem in reversed(problems):
        cell = re.match(r"(.*), row \d+, column ([A-Z]+)", problem.place)
        if cell and (group := vocabulary.adopted.get((cell[1], cell[2]))):
            groups[group] = problem
    if groups and (partly := _read(workbook, Vocabulary(set_aside=set(groups))))[1]:
        sheets, instance = partly[0], partly[1]
        problems, outcome = list(groups.values()), "So its column is not read"
    for problem in problems[:MOST_DOUBTS]:
        sheets.findings.doubt(problem.place, ignored(problem.cause, outcome))
    return sheets, instance


def _instance(sheets: Sheets) -> Instance | None:
    """Its errors and warnings are added to the sheets' findings."""
    findings, (data, without_visits) = sheets.findings, _data(sheets)
    try:
        instance = instance_from(data)
    except InputError as error:
        # A row with an unreadable cell is reported already; what the model adds follows from it.
        faulty = {_row_of(problem) for problem in findings.problems}
        found = (_in_sheets(p, findings, sheets.context.calendar) for p in error.problems)
        findings.problems += _with_advice(p for p in found if _row_of(p) not in faulty)
        return None
    findings.warnings += map(findings.locate, location_warnings(instance))
    # Whoever writes +0 or +1 has said which night they mean.
    exact = {
        place
        for row in sheets.rows(columns.VISITS)
        if any("+" in row.text(key) for key in ("start", "end", "time_windows"))
        for place in row.places.values()
    }
    instance = with_night_visits(instance, exact, findings)
    return instance.with_patients_without_visits(tuple(_homes(instance, without_visits)))


def _with_advice(problems: Iterable[Problem]) -> Iterator[Problem]:
    """The first missing location comes with all the ways to give one."""
    advice = f". Either {people.WAYS_TO_LOCATE}"
    for problem in problems:
        if problem.path[-1:] == ("location",) and problem.cause.startswith("this is missing"):
            yield replace(problem, cause=f"the location is missing{advice}")
            advice = ""
        else:
            yield problem


def _homes(instance: Instance, patients: list[Record]) -> Iterator[Patient]:
    """Those that say where they live. Nothing else needs them, so a fault here is no error."""
    keys = ("id", "name", *people.ADDRESS, "location", "distance_matrix_index")
    needed = "location" if instance.distances is None else "distance_matrix_index"
    for record in patients:
        with suppress(ValidationError):
            if instance.awaits_roads or record.get(needed) is not None:
                yield Patient.model_validate({key: record.get(key) for key in keys})


def _data(sheets: Sheets) -> tuple[Record, list[Record]]:
    """The instance's JSON keys, and the patients who have no visits."""
    calendar = sheets.context.calendar
    places, patients = (
        people.located(sheets, columns.PLACES),
        people.located(sheets, columns.PATIENTS),
    )
    with_needs = with_visits(sheets, patients)
    caregivers = people.read_caregivers(sheets, places)
    add_absences(sheets, {"caregiver": caregivers, "patient": with_needs})
    _note_unmet_wishes(sheets, patients, caregivers)
    travel = read_travel(sheets, places + patients)
    for index, (row, _) in enumerate(places):
        people.mark_located(sheets, row, ("terminal_points", index))
    for key, table in (("patients", columns.PATIENTS), ("caregivers", columns.CAREGIVERS)):
        sheets.findings.sources[key,] = sheets.by_table[table.name].label
    settings = {"metadata.leave_at_shift_start": False} | sheets.settings
    settings |= {"days": calendar.days, "metadata.start_date": calendar.start}
    _complete_break(sheets, settings)
    if "roads.map" not in settings and settings.pop("roads.driving_time_factor", None):
        place = sheets.settings_row.at("roads.driving_time_factor")
        sheets.findings.warn(place, "there is no Map, so this is not used")
    if sheets.rows(options.COSTS):
        costs = sheets.by_name(options.COSTS, options.COST_ROWS)
        costs.mark(("metadata", "cost_components"), sheets.findings)
        settings["metadata.cost_components"] = costs.read(sheets.context, sheets.findings)
    data = nested({k: v for k, v in settings.items() if not k.endswith(_FOR_THE_READER)})

    if (
        not travel
        or data.get("travel_estimate", {}).keys() & SECOND_VERSION_KEYS["travel_estimate"]
    ):
        estimate = data.setdefault("travel_estimate", {})
        if any(row.has("x") for row, _ in places + patients):
            estimate.setdefault("coordinates", "plane")
    _add_baseline(sheets, data)
    _add_history(sheets, data)
    services = _listed(sheets, columns.SERVICES, "services")
    data |= travel | {
        "periods": _listed(sheets, columns.PERIODS, "periods"),
        "terminal_points": [place for _, place in places],
        "services": services or [{"id": id_} for id_ in sheets.context.names["service"].ids],
        "caregivers": caregivers,
        "patients": with_needs,
    }
    planned = {patient["id"] for patient in with_needs}
    return data, [patient for _, patient in patients if patient["id"] not in planned]


def _note_unmet_wishes(sheets: Sheets, patients: people.Records, caregivers: list[Record]) -> None:
    """Traits are free text, so a misspelt one would otherwise pass unseen."""
    held = {trait for caregiver in caregivers for trait in caregiver.get("traits", ())}
    for row, patient in patients:
        for key in ("strict_preferences", "soft_preferences"):
            for trait in sorted(patient.get(key, {}).keys() - held):
                held.add(trait)
                sheets.findings.warn(row.at(key), f"no caregiver has the trait {shown(trait)}")


def _listed(sheets: Sheets, table: Table, *path: str) -> list[Record]:
    found = sheets.records(table)
    for index, (row, record) in enumerate(found):
        row.mark((*path, index), sheets.findings)
        if "end" in record:
            people.close_window(sheets, row, record)
    return [record for _, record in found]


def _complete_break(sheets: Sheets, settings: Record) -> None:
    if not any(key.startswith("lunch_breaks.") for key in settings):
        return
    row, duration = sheets.settings_row, "lunch_breaks.min_duration"
    if {"lunch_breaks.start", "lunch_breaks.end"} <= settings.keys():
        people.close_window(sheets, row, settings, "lunch_breaks.")
    settings.setdefault(duration, 1)
    if not row.has(duration):
        sheets.error(row.at(duration), "a break needs Break duration")


def _add_baseline(sheets: Sheets, data: Record) -> None:
    stops = _listed(sheets, columns.PREVIOUS_VISITS, "baseline", "stops")
    breaks = _listed(sheets, columns.BREAKS_TAKEN, "baseline", "breaks")
    if data.pop("has_baseline", False) or stops or breaks:
        data["baseline"] = data.get("baseline", {}) | {"stops": stops, "breaks": breaks}


def _add_history(sheets: Sheets, data: Record) -> None:
    work = _listed(sheets, columns.EARLIER_WORK, "history", "work")
    visits = _listed(sheets, columns.EARLIER_VISITS, "history", "visits")
    if work or visits:
        data["history"] = {"work": work, "visits": visits}


def _in_sheets(problem: Problem, findings: Findings, calendar: Calendar) -> Problem:
    """The problem at its cell, with headers for JSON keys and names for day numbers."""

    def reword(match: re.Match[str]) -> str:
        if match[4] in COMPONENT_TABLE:
            return f"cost {COMPONENT_TABLE[match[4]].sheet_label!r}"
        if match[3]:
            return calendar.show_dated(int(match[3]))
        return _WORDS.get(match[1] or match[2], match[0]) if match.lastindex else match[0]

    return replace(findings.locate(problem), cause=_JSON_TERM.sub(reword, problem.cause))


def _row_of(problem: Problem) -> str:
    return problem.place.partition(", column")[0]


def _position(problem: Problem, labels: list[str]) -> tuple[int, int, int, str]:
    label = problem.place.partition(", row")[0]
    found = re.search(r", row (\d+)(?:, column ([A-Z]+))?", problem.place)
    row, column = (int(found[1]), found[2] or "") if found else (0, "")
    return labels.index(label) if label in labels else -1, row, len(column), column
