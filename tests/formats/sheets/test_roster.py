import openpyxl
import pytest
from sheet_cases import edit, example, put

from hhc_gpu import formats
from hhc_gpu.errors import InputError
from hhc_gpu.model import Plan, Route, Stop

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
        ({"Stamp": "v2-0"}, "version 2 is not one"),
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
