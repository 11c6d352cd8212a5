"""The sheet Absences, and first and last days."""

import datetime

import pytest
from sheet_cases import LISTS, example, folder, put, read, refusal, settings

from hhc_gpu import formats

WEEK = {"Start date": "2027-03-01", "Days": 7}


def away(person):
    """Hours from the start of the first day."""
    return [tuple(time / 60 for time in absence.since(0)) for absence in person.absences]


@pytest.mark.parametrize(
    ("first", "last", "hours"),
    [
        ("2027-03-02", "2027-03-02", (24, 48)),
        ("2027-03-02 09:00", "2027-03-02 11:30", (33, 35.5)),
        ("2027-03-02T09:00:00", "2027-03-03T00:00:00", (33, 72)),
        ("2027-03-02 09:00", "2027-03-03 00:00", (33, 48)),
        ("2 March 2027 9 am", "1 pm", (33, 37)),
        ("25/02/2027", "20/03/2027", (-96, 480)),
        ("2026-03-01", "2026-03-01", (-365 * 24, -364 * 24)),
        ("2027-03-02", "9999-12-31", (24, 36_600 * 24)),
        ("46448.375", "46448", (33, 48)),
        ("Tue", "Thursday", (24, 96)),
        ("Tue 09:00", "Tue 11:00", (33, 35)),
        ("Tue 22:00", "06:00", (46, 54)),
        ("Sat", "Mon", (120, 192)),
        ("Day 2", "Day 10 noon", (24, 228)),
        ("Tue 2027-03-02", "Wed week 2", (24, 240)),
        ("Wed 14:00", "", (62, 72)),
        ("", "Wed", (0, 72)),
        ("09:00", "Wed 11:00", (57, 59)),
    ],
)
def test_from_and_until(tmp_path, first, last, hours):
    absences = f"Who,From,Until,Reason\nC1,{first},{last},leave\n"
    instance = read(tmp_path, absences=absences, settings=settings(**WEEK))
    assert away(instance.caregivers[0]) == [hours]
    assert (instance.days, instance.caregivers[0].absences[0].reason) == (7, "leave")


def test_spreadsheet_dates_and_times(tmp_path):
    path = tmp_path / "w.xlsx"
    formats.sheets.write_instance(example(), path, every_column=True)
    tuesday = datetime.datetime(2027, 3, 2)
    put(path, "Absences", 2, Who="Patient 1", From=tuesday, Until=tuesday)
    put(path, "Absences", 3, Who="c2", From=tuesday.replace(hour=9), Until=datetime.time(11))
    instance = formats.read(path)
    assert (away(instance.patients[0]), away(instance.caregivers[1])) == ([(24, 48)], [(33, 35)])


@pytest.mark.parametrize(
    ("absences", "hours"),
    [
        ('Carer,Days\nC1,"Mon, Wed"', [(0, 24), (48, 72)]),
        ("Caregiver,Name,Day,From,Until\nC1,anything,Tue,9:00,12:00", [(33, 36)]),
        ("Name,Date\nC1,2027-02-28 to 2027-03-01", [(-24, 0), (0, 24)]),
    ],
)
def test_a_column_of_days(tmp_path, absences, hours):
    instance = read(tmp_path, absences=absences, settings=settings(**WEEK))
    assert away(instance.caregivers[0]) == hours


def test_they_need_no_start_date_and_never_extend_the_horizon(tmp_path):
    patients = "Patient,Name,X,Y,First day,Last day\n007,Zoë,0,1,Tue,Day 40\nP2,,1,0,,\n"
    instance = read(tmp_path, patients=patients, absences="Who,From,Until\nzoë,Wed 09:00,Day 30")
    zoe = instance.patients[0]
    assert (instance.days, zoe.first_day, zoe.last_day, away(zoe)) == (7, 1, 39, [(57, 720)])


def test_a_date_outside_does_not_move_an_implied_start(tmp_path):
    files = {
        "visits": "Patient,Duration,Days\nP2,30,2027-03-03\n007,30,2027-03-04\n",
        "caregivers": "Caregiver,X,Y,First day\nC1,0,0,2020-01-01\n",
    }
    instance = read(tmp_path, **files, absences="Who,From,Until\nP2,2027-02-01,2027-02-02")
    assert (instance.days, instance.metadata.start_date) == (2, datetime.date(2027, 3, 3))


@pytest.mark.parametrize(
    ("absences", "days", "notice"),
    [
        ("Who,From,Until\nC1,Tue,", 7, "away only to the end of 2027-03-02"),
        ("Who,From,Until\nC1,Sun,Tue", 7, "the weekday after From, 2027-03-09"),
        ("Who,Days\nC1,Tue", 14, "every week, so Tue 2027-03-09 too"),
    ],
)
def test_a_doubtful_reading_is_named(tmp_path, caplog, absences, days, notice):
    read(tmp_path, absences=absences, settings=settings(**WEEK | {"Days": days}))
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("C2,2027-03-02,", "(Who): there is no caregiver or patient 'C2'; the nearest is"),
        ("P2,2027-03-02,", "(Who): 'P2' could be the caregiver 'P2' or the patient 'P2'"),
        (",2027-03-02,", "(Who): name one person"),
        ("C1,,", "(From): say on which days"),
        ("C1,09:00,11:00", "(From): say on which days"),
        ("C1,Tue,Wed", "(From): the weekday could be 2027-03-02 or 2027-03-09"),
        ("C1,2027-03-04,2027-03-02", "(Until): it ends no later than it begins"),
        ("C1,2027-03-04 11:00,09:00", "(Until): it ends at 09:00, before it starts"),
        ("C1,soon,", "(From): 'soon' is not a day or a time"),
        ("C1,03/04/2027,", "(From): '03/04/2027' is ambiguous"),
        ("C1,2027-03-04,2927-03-05", "(Until): '2927-03-05' is not"),
    ],
)
def test_what_cannot_be_meant_is_refused_at_its_cell(tmp_path, row, message):
    files = {
        "caregivers": LISTS["caregivers"] + "P2,all,45.07,7.68,Mon,08:00,16:00\n",
        "settings": settings(**WEEK | {"Days": 14}),
        "absences": f"Who,From,Until\n{row}\n",
    }
    (found,) = refusal(folder(tmp_path, **files))
    assert found.startswith("absences.csv, row 2") and message in found
