import datetime as dt

import openpyxl
import pytest
from agency_cases import hhc, save, shifts, visits

from hhc_gpu import formats
from hhc_gpu.checker import check

HEADER = "Date,Client,Lat,Lon,Start,End,Carer,Call type,Status\n"
ADA, BO = "Ada Ray,45.08,7.65", "Bo Kay,45.05,7.7"
CALLS = HEADER + (
    f"01/03/2027,{ADA},08:00,08:30,Cy Fox,wash,Done\n"
    f"02/03/2027,{ADA},08:00,08:30,Di Orr,wash,Done\n"
    f"03/03/2027,{ADA},08:00,08:30,Cy Fox,wash,Cancelled by client\n"
    f"01/03/2027,{BO},09:00,10:00,Cy Fox,hoist,Done\n"
    f"01/03/2027,{BO},09:00,10:00,Di Orr,hoist,Done\n"
    f"01/03/2027,{BO},23:00,23:30,Di Orr,wash,Done\n"
    f"02/03/2027,{ADA},01:00,01:20,Di Orr,wash,Done\n"
)


def run(tmp_path, text, *flags):
    (tmp_path / "calls.csv").write_text(text, "utf-8")
    path = tmp_path / "week.xlsx"
    return path, *hhc("import", tmp_path / "calls.csv", "-o", path, *flags)


@pytest.mark.parametrize("name", ["now.xlsx", "now.csv"])
def test_the_roster_of_an_export_is_a_valid_plan_of_its_workbook(tmp_path, name):
    path, status, output = run(tmp_path, CALLS, "--roster", tmp_path / name)
    assert status == 0 and "2 patients, 2 caregivers and 5 calls over 2 days" in output
    assert visits(path) == (
        "Ada Ray 1 00:45-01:15 20; Ada Ray 01 07:45-08:15 30; "
        "Bo Kay 0 08:45-09:15 60x2; Bo Kay 0 22:45-23:15 30"
    )
    assert shifts(path) == (
        "Cy Fox 0 07:45-10:15; Di Orr 0 08:45-10:15; Di Orr 0 22:45-01:45; Di Orr 1 07:45-08:45"
    )
    instance = formats.read(path)
    verdict = check(instance, formats.read_plan(tmp_path / name, instance))
    assert not verdict.violations and verdict.components["total_tardiness"] == 0
    book = openpyxl.load_workbook(path)
    for sheet in ("Caregivers", "Shifts", "Places"):
        assert all("inferred" in row[-1].lower() for row in list(book[sheet].values)[1:])
    assert "No problems found" in hhc("validate", path)[1]


def test_without_locations_it_says_what_is_needed(tmp_path):
    text = "Date;Service User;Start Time;Duration\n13.3.2027;Ada Ray;08:00;30\n"
    path, status, output = run(tmp_path, text)
    assert status == 0 and "locations of 1 patient" in output and "export names none" in output
    before = path.read_bytes()
    assert run(tmp_path, text)[1] == 2 and path.read_bytes() == before


def daily(days, skip=()):
    dates = (dt.date(2027, 3, 1) + dt.timedelta(day) for day in range(days) if day not in skip)
    return HEADER + "".join(f"{date},{ADA},08:00,08:30,Cy Fox,wash,\n" for date in dates)


def test_weeks_fold_into_weekdays(tmp_path):
    path, *_ = run(tmp_path, daily(12, skip=(5, 6, 9)), "--window", 0)
    assert list(openpyxl.load_workbook(path)["Visits"].values)[1][5] == "Mon-Fri except 2027-03-10"
    assert visits(path) == "Ada Ray 01234781011 08:00 30"


@pytest.mark.parametrize(
    ("flags", "taken"),
    [((), "7 from 2027-04-26"), (("--from", "2027-03-10", "--days", 3), "3 from 2027-03-10")],
)
def test_a_long_export_gives_a_part(tmp_path, flags, taken):
    _, status, output = run(tmp_path, daily(65), *flags)
    assert status == 0 and f"of its 65 days, the {taken} are taken" in output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + f"01/03/2027,{ADA},08:00,08:30,,,\n", "or give --date-order"),
        (
            daily(1) + f"2027-03-01,{ADA},,08:30,,,\n",
            "row 3, column E (From): the call has no start",
        ),
        (HEADER + f"2027-03-01,{ADA},08:00,08:00,,,\n", "needs a later end"),
        ("Client,When\nAda,08:00\n", "--columns"),
        ("Client,Start at,Minutes\nAda,2027-03-01T08:00:00Z,30\n", "is in UTC"),
        ("a,b\n1,2\n", "needs a column headed Patient"),
        ("", "it is empty"),
    ],
)
def test_refusals(tmp_path, text, message):
    path, status, output = run(tmp_path, text)
    assert status == 2 and message in output and not path.exists()


def test_own_headers_ids_and_two_carers_in_a_cell(tmp_path):
    rows = "Ref|Client name|Coordinates|When|Mins|Staff\n"
    rows += "K1|Ada Ray|45.08, 7.65|2027-03-01T08:00:00|45|Cy Fox & Di Orr\n"
    rows += "K2|Ada Ray|45.05, 7.70|2027-03-01T09:00:00|30|Unallocated"
    own = "Header|Means\nRef|Client ID\nWhen|Start"
    export, path = save(tmp_path / "e.xlsx", {"Report": rows, "Columns": own}), tmp_path / "lists"
    status, output = hhc("import", export, "-o", path, "--semicolons")
    assert status == 0 and "lack a carer in the export: 1" in output
    assert visits(path) == "K1 0 07:45-08:15 45x2; K2 0 08:45-09:15 30"
    assert "K1;Ada Ray;" in (path / "patients.csv").read_text("utf-8")


def test_one_name_at_two_addresses_is_two_patients(tmp_path):
    text = "Date,Client,Postcode,Start,End\n" + "2027-03-01,Ada Ray,{},8:00,9:00\n" * 3
    _, status, output = run(tmp_path, text.format("A1 1AA", "B2 2BB", "a11aa"))
    assert status == 0 and "read as two patients" in output and "2 patients, 0 care" in output


def test_the_comparison_counts_the_lateness_that_travel_causes(tmp_path):
    """The homes are 14 minutes apart, and the roster leaves none."""
    text = HEADER + f"2027-03-01,{ADA},8:00,8:30,Cy,wash,\n2027-03-01,{BO},8:30,9:00,Cy,wash,\n"
    text += f"2027-03-01,{ADA},12:00,12:30,Di,wash,\n"
    now, plan, page = (tmp_path / name for name in ("now.csv", "plan.csv", "page.html"))
    path, *_ = run(tmp_path, text, "--roster", now, "--window", 10)
    plan.write_text(
        now.read_text("utf-8")
        .replace("08:00,08:30", "07:50,08:20")
        .replace("08:30,09:00", "08:34,09:04"),
        "utf-8",
    )
    status, output = hhc("report", path, plan, "--compare", now, "-o", page)
    lines = {" ".join(line.split()) for line in output.splitlines()}
    assert status == 0
    assert {"Legs with too little time 1 0 -100%", "Lateness 4 min 0 min -100%"} <= lines
    assert "Continuity: caregivers for each patient 1.5 1.5" in lines
    assert '<th>Late visits</th><td class="n">1</td><td class="n">0</td>' in page.read_text("utf-8")


def test_a_message_names_a_csv_export_once(tmp_path):
    text = "Date,Client,Start,Duration,Fee\n2027-03-01,Ada Ray,08:00,30,12\n"
    for output in (run(tmp_path, text.replace("08:00", "soon"))[2], run(tmp_path, text)[2]):
        named = [line.count(".csv") for line in output.splitlines() if ".csv" in line]
        assert named and set(named) == {1}
