"""A plan as a roster: by caregiver and by patient, in clock times."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.evaluation.itinerary import ItineraryStop, itineraries
from hhc_gpu.evaluation.summary import very_late_clause, very_late_stops
from hhc_gpu.formats.files import write_whole
from hhc_gpu.formats.sheets.files.csv_files import csv_bytes
from hhc_gpu.formats.sheets.files.sheet import Heading, OutputSheet
from hhc_gpu.formats.sheets.files.xlsx_writer import write_workbook
from hhc_gpu.formats.sheets.roster import columns as roster
from hhc_gpu.formats.sheets.tables import Record, Table, to_sheet
from hhc_gpu.formats.sheets.values.cell_types import Context
from hhc_gpu.formats.sheets.values.cells import quote
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY
from hhc_gpu.model.clock import has_calendar
from hhc_gpu.model.plan import BREAK


def write_roster(instance: Instance, plan: Plan, path: Path, semicolons: bool = False) -> None:
    """Write a workbook, or a CSV file by caregiver with another by patient beside it."""
    context = Context(Calendar(instance.days, instance.metadata.start_date))
    patients = roster.People("patient", instance.patients)
    caregivers = roster.People("caregiver", instance.caregivers)
    records = list(_records(instance, plan))
    version = roster.ROSTER_VERSION if any("shift_day" in record for record in records) else 1
    stamp, caption = f"v{version}-{roster.fingerprint(records)}", _caption(instance, plan)
    is_dated = has_calendar(instance) or any(record["day"] for record in records)

    def labelled(row: Record) -> Record:
        return row | {
            "stamp": stamp,
            "day": row["day"] if is_dated else None,
            "caregiver": caregivers.label(row["caregiver"]),
            "patient": patients.label(row["patient"]) if "patient" in row else None,
        }

    def sheet_by(table: Table, rows: list[Record], key: str, people: roster.People) -> OutputSheet:
        order = {id_: position for position, id_ in enumerate(people.labels)}
        rows = sorted(rows, key=lambda row: (order.get(row[key], len(order)), row[key]))
        groups = [(row[key], row["day"] if key == "caregiver" else 0) for row in rows]
        plain = to_sheet(table, [labelled(row) for row in rows], context)
        return replace(
            plain,
            headings=[replace(h, hidden=h.text == roster.STAMP.header) for h in plain.headings],
            group_starts=frozenset(i for i in range(1, len(rows)) if groups[i] != groups[i - 1]),
            caption=caption,
        )

    visits = sorted(filter(roster.is_visit, records), key=lambda v: v["day"] * DAY + v["start"])
    by_caregiver = sheet_by(roster.BY_CAREGIVER, records, "caregiver", caregivers)
    by_patient = sheet_by(roster.BY_PATIENT, visits, "patient", patients)
    if path.suffix.lower() == ".csv":
        write_whole(path, csv_bytes(by_caregiver, semicolons))
        write_whole(roster.by_patient_path(path), csv_bytes(by_patient, semicolons))
    else:
        missing = _not_planned(instance, plan, context.calendar, patients)
        write_workbook(path, [by_caregiver, by_patient, *([missing] if missing.rows else [])])


def _caption(instance: Instance, plan: Plan) -> str:
    """What heads each printed page."""
    late = len(very_late_stops(instance, plan))
    remarks = [very_late_clause(late)] if late else []
    remarks += ["Travel times are an estimate"] if instance.distances is None else []
    return ". ".join(remarks)


def _records(instance: Instance, plan: Plan) -> Iterator[Record]:
    shifts = roster.Shifts(instance)
    addresses = {patient.id: patient.full_address or None for patient in instance.patients}
    leg_header = "Drive" if all(c.transport == "car" for c in instance.caregivers) else "Travel"
    steps: dict[tuple[str, int, Stop | None], ItineraryStop] = {
        (worked.route.caregiver_id, worked.route.day, step.stop): step
        for worked in itineraries(instance, plan)
        for step in worked.stops
    }
    for route in sorted(plan.routes, key=lambda route: (route.day, route.shift)):
        who, day = route.caregiver_id, route.day
        for stop, record in _rows_of(route):
            record |= {"caregiver": who, "day": day}
            if step := steps.get((who, day, stop)):
                record |= {
                    leg_header: round(step.leg),
                    "Minutes late": round(step.lateness) or None,
                }
            record["Address"] = addresses.get(record.get("patient", ""))
            if shifts.at(who, day, record["start"]) != route.shift:
                record["shift"] = route.shift
            yield roster.on_real_day(record) if has_calendar(instance) else record


def _rows_of(route: Route) -> Iterator[tuple[Stop | None, Record]]:
    if route.departure_time is not None:
        yield None, {"activity": roster.DEPART, "start": round(route.departure_time, 3)}
    for stop in route.stops:
        is_break = stop.service == BREAK
        record = {
            "activity": roster.BREAK if is_break else roster.VISIT,
            "patient": stop.patient,
            "service": None if is_break else stop.service,
            "visit": stop.visit or None,
            "period": stop.period,
            "visit_day": stop.day,
            "start": round(stop.start, 3),
            "end": round(stop.end, 3),
        }
        yield stop, record
    if route.return_time is not None:
        yield None, {"activity": roster.RETURN, "start": round(route.return_time, 3)}


def _not_planned(
    instance: Instance, plan: Plan, calendar: Calendar, patients: roster.People
) -> OutputSheet:
    rows = [
        (
            quote(patients.label(visit.patient)),
            quote(visit.visit) if visit.visit else None,
            "any" if visit.day is None else calendar.show_dated(visit.day),
            "yes" if visit.optional else "no",
            quote(f"{visit.reason}: {visit.detail}"),
        )
        for visit in unserved(instance, plan)
    ]
    headings = [Heading(text) for text in ("Patient", "Visit", "Day", "Optional", "Why")]
    return OutputSheet(roster.NOT_PLANNED, headings, rows)
