"""An instance as the sheets of a workbook or of a folder of CSV files."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.formats.locations import in_degrees
from hhc_gpu.formats.sheets.files.sheet import Heading, OutputSheet
from hhc_gpu.formats.sheets.instance import columns, options
from hhc_gpu.formats.sheets.instance.absences import absence_records
from hhc_gpu.formats.sheets.instance.instance_sheets import ESSENTIAL, MATRIX_TABLES
from hhc_gpu.formats.sheets.instance.night_visits import of_the_night_after
from hhc_gpu.formats.sheets.instance.travel import INDEX
from hhc_gpu.formats.sheets.tables import Column, Record, Table, show, to_sheet
from hhc_gpu.formats.sheets.values.cell_types import Context
from hhc_gpu.formats.sheets.values.cells import Cell, quote
from hhc_gpu.formats.sheets.values.clock import show_time
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.formats.sheets.values.names import Names, loose
from hhc_gpu.formats.versions import SECOND_VERSION_KEYS, version_to_write
from hhc_gpu.model import Caregiver, Instance, Patient, TerminalPoint, Visit
from hhc_gpu.model.base import DAY, FrozenModel
from hhc_gpu.model.history import History
from hhc_gpu.model.instance import FORMAT_VERSION, TRAVEL_TABLES

# Only conversion writes these.
_CARRIED = (
    *(columns.PREVIOUS_VISITS, columns.BREAKS_TAKEN),
    *(columns.EARLIER_WORK, columns.EARLIER_VISITS),
)


def output_sheets(instance: Instance, every: bool = False) -> list[OutputSheet]:
    """The sheets and columns that the instance uses, or `every` one that a scheduler fills in."""
    names = {
        "service": Names("service", (service.id for service in instance.services)),
        "caregiver": Names("caregiver", (caregiver.id for caregiver in instance.caregivers)),
    }
    context = Context(Calendar(instance.days, instance.metadata.start_date), names)
    labels = _travel_labels(instance)
    axes = ("longitude", "latitude") if in_degrees(instance) else ("x", "y")
    visits = [(p, visit) for p in instance.patients for visit in p.all_visits()]
    baseline, history = instance.baseline, instance.history or History()
    version = FORMAT_VERSION if every else version_to_write(instance)
    records: dict[Table, list[Record]] = {
        columns.PATIENTS: [_located(p, axes, labels) for p in instance.patients],
        columns.VISITS: list(_visits(instance)),
        columns.CAREGIVERS: [_record(caregiver) for caregiver in instance.caregivers],
        columns.PLACES: [_located(t, axes, labels) for t in instance.terminal_points],
        columns.SERVICES: [_record(service) for service in instance.services],
        columns.SHIFTS: [shift for c in instance.caregivers for shift in _shifts(c)],
        columns.ABSENCES: list(absence_records(instance)),
        columns.PINS: [pin for patient, visit in visits for pin in _pins(patient, visit)],
        columns.PERIODS: [_record(period) for period in instance.periods],
        columns.CARE_PATTERNS: [row for p in instance.patients for row in _care_patterns(p)],
        columns.PREVIOUS_VISITS: [_record(stop) for stop in (baseline.stops if baseline else ())],
        columns.BREAKS_TAKEN: [_record(taken) for taken in (baseline.breaks if baseline else ())],
        columns.EARLIER_WORK: [_record(work) for work in history.work],
        columns.EARLIER_VISITS: [_record(visit) for visit in history.visits],
    }
    sheets = [
        to_sheet(table, rows, context, every)
        for table, rows in records.items()
        if rows or table in ESSENTIAL or (every and table not in _CARRIED)
    ]
    weights = instance.metadata.cost_components
    sheets.insert(len(ESSENTIAL), _settings(instance, context, version))
    costs = [row for row in options.COST_ROWS.columns if row.since <= version]
    sheets.append(by_name(options.COSTS, costs, weights, context))
    for keys in TRAVEL_TABLES.values():
        for key, unit in zip(keys, ("Minutes", "Kilometres"), strict=True):
            if (matrix := getattr(instance, key)) is not None:
                sheets.append(_matrix(MATRIX_TABLES[key], unit, matrix, labels))
    return sheets


def _record(part: FrozenModel) -> Record:
    """The fields that are not at their defaults, each of them in full."""
    fields = type(part).model_fields
    defaults = {key: f.get_default(call_default_factory=True) for key, f in fields.items()}
    return part.model_dump(include={key for key, value in part if value != defaults[key]})


def _located(item: Patient | TerminalPoint, axes: tuple[str, str], labels: list[str]) -> Record:
    record = _record(item) | dict(zip(axes, item.location or (), strict=False))
    if (index := item.distance_matrix_index) is not None:
        label = labels[index] if index < len(labels) else str(index + 1)
        record[INDEX] = None if labels and label == item.id else label
    return record


def _travel_labels(instance: Instance) -> list[str]:
    """A row is labelled with the id of its only user, if that id can mean nothing else."""
    if instance.distances is None:
        return []
    everyone: list[Patient | TerminalPoint] = [*instance.terminal_points, *instance.patients]
    users: dict[int | None, list[str]] = {}
    for item in everyone:
        users.setdefault(item.distance_matrix_index, []).append(item.id)
    uses = Counter(loose(item.id) for item in everyone)
    labels = []
    for index in range(len(instance.distances)):
        ids, label = users.get(index, []), f"Location {index + 1}"
        while loose(label) in uses:
            label += "*"
        labels.append(ids[0] if len(ids) == 1 and uses[loose(ids[0])] == 1 else label)
    return labels


def _visits(instance: Instance) -> Iterator[Record]:
    """A time that would be read as in the night after says that it is not."""
    doubtful = set(of_the_night_after(instance))
    for number, patient in enumerate(instance.patients):
        for index, visit in enumerate(patient.all_visits()):
            record = _visit(patient, visit)
            if (number, index) in doubtful and record["start"] <= DAY:
                record["start"] = f"{show_time(record['start'])} +0"
            yield record


def _visit(patient: Patient, visit: Visit) -> Record:
    record, needs = _record(visit), visit.required_services
    windows = record.pop("time_windows", ())
    record |= windows[0] if windows else {}
    if visit.after:
        record["after"]["visit"] = visit.after.visit or None
    if not patient.visits:  # It stands in Patients.
        record.pop("priority", None)
    durations, teams = [need.duration for need in needs], [need.caregivers for need in needs]
    return record | {
        "patient": patient.id,
        "services": [need.service for need in needs],
        "durations": durations if any(durations) else None,
        "teams": teams if max(teams, default=1) > 1 else None,
        "time_windows": windows[1:] or None,
    }


def _shifts(caregiver: Caregiver) -> Iterator[Record]:
    """Shifts that follow one another and differ only in their day share a row."""
    shifts = [shift.model_dump() for shift in caregiver.shifts]
    for hours, same in groupby(shifts, key=lambda shift: shift | {"day": None}):
        yield hours | {"caregiver": caregiver.id, "day": [shift["day"] for shift in same]}


def _pins(patient: Patient, visit: Visit) -> Iterator[Record]:
    for pin in visit.pins:
        days = None if pin.day is None else [pin.day]
        yield _record(pin) | {"patient": patient.id, "visit": visit.id or None, "day": days}


def _care_patterns(patient: Patient) -> Iterator[Record]:
    for number, pattern in enumerate(patient.care_patterns, 1):
        row = {"patient": patient.id, "pattern": str(number)}
        if not pattern:
            yield row
        for visit, slots in pattern.items():
            yield row | {"visit": visit or None, "days": [slot.model_dump() for slot in slots]}


def _settings(instance: Instance, context: Context, version: int) -> OutputSheet:
    whole = instance.model_dump(include={"days", "lunch_breaks", "travel_estimate", "roads"})
    if estimate := instance.travel_estimate:
        for key in SECOND_VERSION_KEYS["travel_estimate"] - _record(estimate).keys():
            del whole["travel_estimate"][key]
    record = whole | {
        "format_version": version,
        "metadata": _record(instance.metadata),
        "rules": _record(instance.rules),
        "has_baseline": True if instance.baseline else None,
        "baseline": {"now": instance.baseline.now if instance.baseline else None},
    }
    carried = [row for row in options.CARRIED_ROWS if show(row, record, context) is not None]
    rows = [row for row in options.SETTING_ROWS.columns if row.since <= version]
    return by_name(options.SETTINGS, [*rows, *carried], record, context)


def by_name(table: Table, rows: list[Column], record: Record, context: Context) -> OutputSheet:
    return replace(
        to_sheet(table, [], context, every=True),
        rows=[(row.header, show(row, record, context), row.note) for row in rows],
        row_choices=tuple((i, row.type.choices) for i, row in enumerate(rows) if row.type.choices),
    )


def _matrix(table: Table, unit: str, matrix: NDArray[np.float64], labels: list[str]) -> OutputSheet:
    corner = Heading("From / to", f"{unit} from the row's place to the column's.")
    headings = [corner, *(Heading(quote(label), numeric=True) for label in labels)]
    rows: list[list[Cell]] = [
        [quote(label), *(int(value) if value.is_integer() else value for value in row)]
        for label, row in zip(labels, matrix.tolist(), strict=True)
    ]
    return OutputSheet(table.name, headings, rows, is_matrix=True)
