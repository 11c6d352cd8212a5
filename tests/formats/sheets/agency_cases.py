"""A small week in which one sheet at a time is replaced by an agency's, and what was read."""

import openpyxl
from typer.testing import CliRunner

from hhc_gpu import formats
from hhc_gpu.cli import app
from hhc_gpu.model import horizon
from hhc_gpu.model.clock import clock_time
from hhc_gpu.model.shifts import all_shifts

WEEK = {
    "Patients": "Patient|Name|Latitude|Longitude\nP1|Ada Ray|45.08|7.65\nP2|Bo Kay|45.05|7.7",
    "Visits": "Patient|Duration|Days|From|Until\nP1|30|Mon|8:00|9:00\nP2|30|Mon|11:00|12:00",
    "Caregivers": "Caregiver|Name|Lat|Lon\nC1|Cy Fox|45.07|7.68\nC2|Di Orr|45.06|7.68",
    "Settings": "Setting|Value\nStart date|2027-03-01\nDays|7",
}


def hhc(*arguments):
    result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
    return result.exit_code, result.output


def save(path, sheets):
    """Each sheet is rows of cells, or text with `|` between cells. None leaves it out."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        if isinstance(rows, str):
            rows = [[_typed(cell) for cell in line.split("|")] for line in rows.split("\n")]
        if rows is not None:
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    book.save(path)
    return path


def _typed(text):
    is_number = (text.replace(".", "", 1).isdecimal() and not text.startswith("0")) or text == "0.5"
    return float(text) if is_number else text or None


def week(tmp_path, **sheets):
    return save(tmp_path / "week.xlsx", WEEK | sheets)


def visits(path):
    """As in `P1 024 08:00-09:00 30x2`: patient, days, window, minutes and team."""
    instance, lines = formats.read(path), []
    for patient in instance.patients:
        for visit in patient.all_visits():
            days = "".join(str(slot.day) for slot in horizon.slots(instance, patient, visit))
            tasks = horizon.visit_tasks(instance, visit)
            times = ",".join(_span(window) for window in visit.time_windows) or "any"
            team = f"x{len(tasks)}" if len(tasks) > 1 else ""
            lines.append(f"{patient.id} {days} {times} {tasks[0].duration:g}{team}")
    return "; ".join(lines)


def shifts(path):
    """As in `C1 01 07:00-14:00`."""
    days = {}
    for shift in all_shifts(formats.read(path)):
        days.setdefault((shift.caregiver.id, _span(shift)), []).append(str(shift.day))
    return "; ".join(f"{who} {''.join(own)} {span}" for (who, span), own in days.items())


def _span(window):
    if window.end == float("inf"):
        return "any"
    return "-".join(dict.fromkeys(clock_time(int(t)) for t in (window.start, window.end)))
