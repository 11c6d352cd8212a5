import csv

import openpyxl
import pytest
from sheet_cases import edit, example, put

from hhc_gpu import formats
from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance, Plan, Route, Stop

WEEK = example()
CARE = Stop(patient="P1", service="personal care", start=500, end=545)
LUNCH = Stop(patient="P2", service="meal", visit="lunch", start=700, end=730)
BREAK = Stop(patient="P2", service="lunch_break", start=730, end=760)
ROUTE = Route(caregiver_id="C1", stops=(CARE, LUNCH, BREAK), departure_time=480, return_time=800)
PLAN = Plan(routes=(ROUTE,))


@pytest.fixture
def path(tmp_path):
    formats.write_plan(WEEK, PLAN, tmp_path / "roster.xlsx")
    return tmp_path / "roster.xlsx"


def stops(path):
    return {route.caregiver_id: route.stops for route in formats.read_plan(path, WEEK).routes}


def test_it_speaks_in_names_dates_and_clock_times(path):
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["By caregiver", "By patient", "Not planned"]
    rows = list(book["By caregiver"].values)
    assert [row[4] for row in rows[1:]] == ["Depart", "Visit", "Visit", "Break", "Return"]
    assert rows[2][:4] == ("Caregiver 1 (C1)", "Mon 2027-03-01", "08:20", "09:05")
    assert [row[0] for row in book["By patient"].values][1:] == ["Patient 1 (P1)", "Patient 2 (P2)"]
    assert formats.read_plan(path, WEEK) == PLAN


@pytest.mark.parametrize("who", ["c2", "Caregiver 2", "Caregiver 2 (C2)"])
@pytest.mark.parametrize(("sheet", "row"), [("By caregiver", 3), ("By patient", 2)])
def test_a_visit_is_moved_on_either_sheet(path, sheet, row, who):
    put(path, sheet, row, Caregiver=who, Start="9:00", End=None)
    moved = CARE.model_copy(update={"start": 540, "end": 585})
    assert stops(path) == {"C1": (LUNCH, BREAK), "C2": (moved,)}


def test_an_added_row_needs_only_who_when_and_whom(path):
    new = ["C2", "Tue", "08:30", None, None, "P2", "personal care"]
    edit(path, "By caregiver", lambda sheet, _: sheet.append(new))
    assert stops(path)["C2"] == (
        Stop(patient="P2", service="personal care", visit="morning", start=510, end=555),
    )


def test_edits_that_disagree_are_refused(path):
    put(path, "By caregiver", 3, Caregiver="C2")
    put(path, "By patient", 2, Caregiver="C3")
    with pytest.raises(InputError, match=r"sheet By patient: .* both edited"):
        stops(path)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"Start": "soon"}, r"row 3, column C \(Start\): 'soon' is not a time"),
        ({"Day": None}, r"\(Day\): the day must be filled in"),
        ({"Caregiver": "Caregiver 2 (C1)"}, "the name of C2 and the id C1"),
        ({"Stamp": "v3-0"}, "version 3 is not one"),
    ],
)
def test_faults_name_their_cell(path, values, message):
    put(path, "By caregiver", 3, **values)
    with pytest.raises(InputError, match=message):
        stops(path)


def test_people_who_are_gone_keep_their_ids(path):
    later = WEEK.model_copy(
        update={"patients": WEEK.patients[2:], "caregivers": WEEK.caregivers[1:]}
    )
    assert formats.read_plan(path, later) == PLAN


def test_a_csv_roster_has_its_second_table_beside_it(tmp_path):
    path, beside = tmp_path / "r.csv", tmp_path / "r.by-patient.csv"
    formats.write_plan(WEEK, PLAN, path)
    beside.write_text(beside.read_text("utf-8").replace("Caregiver 1 (C1)", "C2", 1), "utf-8")
    assert stops(path) == {"C1": (LUNCH, BREAK), "C2": (CARE,)}
    beside.unlink()
    assert formats.read_plan(path, WEEK) == PLAN


def nights(days=7, start_date=None, transport="car"):
    """c1 is on duty throughout. p1's window runs from 23:00 to 03:00."""
    caregiver = {"id": "c1", "abilities": ["s"], "departing_point": "o", "transport": transport}
    patient = {"id": "p1", "required_services": [{"service": "s"}], "time_windows": [[1380, 1620]]}
    return Instance.model_validate(
        {
            "days": days,
            "metadata": {"start_date": start_date},
            "terminal_points": [{"id": "o", "distance_matrix_index": 0}],
            "services": [{"id": "s", "default_duration": 30}],
            "caregivers": [caregiver | {"shifts": [{"start": 0, "end": (days + 1) * 1440}]}],
            "patients": [patient | {"distance_matrix_index": 1}],
            "distances": [[0, 10], [10, 0]],
        }
    )


def call_at(start, day=None, **more):
    stop = Stop(patient="p1", service="s", start=start, end=round(start + 30, 3), day=day)
    return Plan(routes=(Route(caregiver_id="c1", stops=(stop,), **more),))


def written_rows(instance, plan, path):
    formats.write_plan(instance, plan, path)
    assert formats.read_plan(path, instance) == plan
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("instance", "plan", "cells"),
    [
        (nights(), call_at(7270, 4), ("Sat", "01:10", "01:40", "Fri", "Mon")),
        (nights(), call_at(7190, 4), ("Fri", "23:50", "00:20 +1", None, "Mon")),
        (nights(), call_at(1440), ("Tue", "00:00", "00:30", "Mon", "Mon")),
        (nights(), call_at(1400), ("Mon", "23:20", "23:50", None, None)),
        (nights(), call_at(10150.5, 6), ("Mon week 2", "01:10:30", "01:40:30", "Sun", "Mon")),
        (nights(1), call_at(1510), (None, "01:10 +1", "01:40 +1", None, None)),
        (
            nights(1, "2027-03-05"),
            call_at(1510),
            ("Sat 2027-03-06", "01:10", "01:40", "Fri 2027-03-05", "Fri 2027-03-05"),
        ),
    ],
)
def test_a_row_has_the_day_on_which_it_really_starts(tmp_path, instance, plan, cells):
    (row,) = written_rows(instance, plan, tmp_path / "r.csv")
    assert tuple(map(row.get, ("Day", "Start", "End", "Visit day", "Shift day"))) == cells
    assert row["Stamp"].startswith("v2-" if "Shift day" in row else "v1-")


def test_paid_waiting_past_midnight_reads_back(tmp_path):
    plan = call_at(1510, departure_time=1430, return_time=1600)
    rows = written_rows(nights(), plan, tmp_path / "r.csv")
    assert [f"{row['Day']} {row['Start']}" for row in rows] == [
        "Mon 23:50",
        "Tue 01:10",
        "Tue 02:40",
    ]


@pytest.mark.parametrize("sheet", ["By caregiver", "By patient"])
def test_a_row_past_midnight_is_edited_by_its_own_clock(tmp_path, sheet):
    formats.write_plan(nights(), call_at(7270, 4), tmp_path / "r.xlsx")
    put(tmp_path / "r.xlsx", sheet, 2, Start="02:00", End=None)
    assert formats.read_plan(tmp_path / "r.xlsx", nights()) == call_at(7320, 4)


def test_times_counted_from_the_shifts_day_still_read(tmp_path):
    text = "Caregiver,Day,Start,End,Patient,Visit day,Drive\nc1,Mon,01:10 +5,01:40 +5,p1,Fri,10\n"
    (tmp_path / "r.csv").write_text(text)
    assert formats.read_plan(tmp_path / "r.csv", nights()) == call_at(7270, 4)


def test_lateness_is_shown_and_over_an_hour_heads_each_page(tmp_path):
    (row,) = written_rows(nights(), call_at(1700), tmp_path / "r.csv")
    assert row["Minutes late"] == "80"
    formats.write_plan(nights(), call_at(1700), tmp_path / "r.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx")["By caregiver"]
    assert sheet.oddHeader.right.text == "1 visit is over an hour late"


def test_a_walker_has_her_own_minutes_and_does_not_drive(tmp_path):
    (driven,) = written_rows(nights(), call_at(1400), tmp_path / "r.csv")
    (walked,) = written_rows(nights(transport="foot"), call_at(1400), tmp_path / "r.csv")
    assert (driven["Drive"], walked["Travel"], walked.get("Drive")) == ("10", "63", None)
