"""Restates the listings of a workbook as the standard tables. Every cell keeps its place."""

from contextlib import suppress

from hhc_gpu.formats.sheets.agency import appointments, doubts, grids, rows
from hhc_gpu.formats.sheets.agency.headers import Listing, known_headers
from hhc_gpu.formats.sheets.agency.vocabulary import Vocabulary
from hhc_gpu.formats.sheets.agency.words import DAYS_OFF, RANGES, word
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.instance import columns
from hhc_gpu.formats.sheets.tables import Findings, Record, Row, Table
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cell_types import text
from hhc_gpu.formats.sheets.values.cells import CellError, fold, shown
from hhc_gpu.formats.sheets.values.names import Names


def fits(sheet: object, table: Table, vocabulary: Vocabulary) -> bool:
    """Whether a sheet with an agency's name has the table's headers. A Rota may list calls."""
    if not isinstance(sheet, InputSheet):
        return False
    keys = known_headers(sheet, table, vocabulary)
    if table is columns.SHIFTS:
        is_calls = "patient" in known_headers(sheet, columns.VISITS, vocabulary)
        return not is_calls and ("days" in keys or {"start", "end"} <= keys)
    return bool(keys)


def reshape(
    listings: dict[str, Listing], names: dict[str, Names], settings: Record, findings: Findings
) -> None:
    """`listings` are by table, and get one for Shifts if Caregivers holds a rota."""
    shifts = listings.setdefault("Shifts", Listing(columns.SHIFTS, "Shifts"))
    for name, listing in listings.items():
        for row in listing.rows if name in ("Visits", "Shifts", "Pins") else ():
            row.take("name")
        if name in ("Patients", "Caregivers", "Places"):
            rows.split_coordinates(listing, findings)
    _leave_out_cancelled(listings, names, findings)
    _reshape_visits(listings, settings, findings)
    _reshape_rotas(listings["Caregivers"], shifts, names["caregiver"], findings)
    doubts.doubt_headings(listings["Caregivers"], bool(shifts.rows), findings)
    elsewhere = {
        "Patients": {column.key for row in listings["Visits"].rows for column in row.cells},
        "Caregivers": {"shifts"} if shifts.rows else set(),
    }
    for name, listing in listings.items():
        doubts.doubt_unread(listing, elsewhere.get(name, ()), findings)


def _leave_out_cancelled(
    listings: dict[str, Listing], names: dict[str, Names], findings: Findings
) -> None:
    """With a person go their rows in other sheets. A patient's own row stays, for its place in a
    travel table. A caregiver whose shifts are all cancelled does not work."""
    patients = list(listings["Patients"].rows)
    dropped = {name: rows.take_cancelled(listing, findings) for name, listing in listings.items()}
    listings["Patients"].rows = patients
    for thing, table in (("patient", "Patients"), ("caregiver", "Caregivers")):
        gone = {text(row.cell("id")) for row in dropped[table]}
        for name in ("Visits", "Shifts", "Pins", "Care patterns", "Absences") if gone else ():
            if listing := listings.get(name):
                listing.rows = [r for r in listing.rows if _id(r, thing, names[thing]) not in gone]
    _without_work(listings["Caregivers"], dropped["Shifts"], listings["Shifts"], names["caregiver"])


def _reshape_visits(listings: dict[str, Listing], settings: Record, findings: Findings) -> None:
    visits, services = listings["Visits"], listings.get("Services")
    usual = {}
    for row in services.rows if services else ():
        with suppress(CellError):
            usual[fold(row.text("id"))] = clock.length(row.cell("default_duration"), 1, row.decimal)

    def usual_duration(row: Row) -> float | None:
        """Negative if Services has durations, but not plainly one for this row."""
        only = next(iter(usual)) if len(usual) == 1 else ""
        return usual.get(fold(row.text("services")) or only, -1) if usual else None

    appointments.split_dates(visits, "days")
    rows.count_teams(visits, findings)
    if visits.days:
        visits.rows = grids.visits_by_day(visits, findings)
    rows.join_double_ups(visits, findings)
    doubts.doubt_short_visits(visits, "durations", findings)
    if services:
        doubts.doubt_short_visits(services, "default_duration", findings)
    until_is_end = settings.get("metadata.time_window_met") == "at_service_end"
    stated = settings.get("start_and_end")
    appointments.settle_appointments(visits, stated, usual_duration, until_is_end, findings)
    rows.join_dated(visits)


def _reshape_rotas(caregivers: Listing, shifts: Listing, names: Names, findings: Findings) -> None:
    if shifts.days:
        listed = {_id(row, "caregiver", names) for row in shifts.rows}
        shifts.rows, idle = grids.shifts_by_day(shifts, findings)
        _without_work(caregivers, idle, shifts, names)
        for row in caregivers.rows:
            has_hours = row.has("days") or row.has("working_shift.start") or caregivers.days
            if text(row.cell("id")) not in listed and not has_hours:
                cause = f"{shown(row.cell('id'))} is not in {shifts.label}, so is free at any time"
                findings.doubt(row.place, f"{cause}; give them a row there")
    else:
        appointments.split_dates(shifts, "day")
    _give_way_to_rota(caregivers, {_id(row, "caregiver", names) for row in shifts.rows}, findings)
    if caregivers.days:
        own, idle = grids.shifts_by_day(caregivers, findings)
        shifts.rows += own
        with_shifts = {_id(row, "caregiver", names) for row in shifts.rows}
        for row in idle:
            if text(row.cell("id")) not in with_shifts:
                grids.give_no_days(row)


def _give_way_to_rota(
    caregivers: Listing, with_shifts: set[str | None], findings: Findings
) -> None:
    """Usual hours and days off are often noted beside a rota, which is then what counts."""
    for key, header in caregivers.texts.items():
        for row in caregivers.rows if word(header) in DAYS_OFF | RANGES else ():
            has_rota = text(row.cell("id")) in with_shifts or (caregivers.days and key == "days")
            if has_rota and row.take(key) is not None:
                findings.warn(caregivers.label, f"{shown(header)} is not read for those in a rota")


def _without_work(caregivers: Listing, idle: list[Row], shifts: Listing, names: Names) -> None:
    ids = {_id(row, "caregiver", names) for row in idle}
    ids -= {_id(row, "caregiver", names) for row in shifts.rows} if ids else set()
    for row in caregivers.rows:
        if text(row.cell("id")) in ids:
            grids.give_no_days(row)


def _id(row: Row, key: str, names: Names) -> str | None:
    with suppress(CellError):
        return names.get(text(row.cell(key) or row.cell("who")))
    return None
