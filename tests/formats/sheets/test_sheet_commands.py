import json
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from random_instances import random_plan
from sheet_cases import LISTS, example, folder
from typer.testing import CliRunner

from hhc_gpu import formats
from hhc_gpu.cli import app
from hhc_gpu.formats.differences import differences
from hhc_gpu.formats.sheets.instance import instance_sheets, options
from hhc_gpu.formats.sheets.roster import columns as roster

DOCS = Path(__file__).parents[3] / "docs"


def hhc(*arguments):
    result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
    return result.exit_code, result.output


def test_the_template_has_notes_and_lists_and_is_never_overwritten(tmp_path):
    path = tmp_path / "week.xlsx"
    assert hhc("template", path)[0] == 0
    workbook = openpyxl.load_workbook(path)
    assert all(cell.comment.text for sheet in workbook for cell in sheet[1])
    sources = {rule.formula1 for rule in workbook["Visits"].data_validations.dataValidation}
    assert {'"yes,no"', "'Patients'!$A$2:$A$2008"} <= sources
    status, output = hhc("validate", path)
    assert status == 0 and "Warning" not in output
    assert "8 patients, 32 visits and 4 caregivers" in output and "are an estimate" in output
    before = path.read_bytes()
    assert hhc("template", path)[0] == 2 and path.read_bytes() == before


def address_of_board(line):
    """The board runs until it is stopped, so it gets a process of its own."""
    command = [sys.executable, "-m", "hhc_gpu", *line.split(), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        try:
            return board.stdout.readline()
        finally:
            board.terminate()


def test_the_first_page_gets_a_printed_week(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^hhc (.*)", (DOCS / "index.md").read_text("utf-8"), re.MULTILINE):
        if line.startswith("serve"):
            assert address_of_board(line).startswith("http://127.0.0.1:")
            continue
        budget = ["--generations", 0, "--device", "cpu"] if line.startswith("solve") else []
        status, output = hhc(*line.split(), *budget)
        assert status == 0, output
    assert (tmp_path / "week.html").exists() and list(tmp_path.rglob("*.ics"))


def test_validate_lists_every_problem(tmp_path):
    visits = "Patient,Duration\n" + "P2,[red]\n" * 30
    status, output = hhc("validate", folder(tmp_path, visits=visits, caregivers="Name,X,Y\nC,0,0"))
    assert status == 2
    assert output.count("(Duration): '[red]' is not a length") == 30


def test_validate_names_visits_that_nobody_can_serve(tmp_path):
    path = folder(tmp_path, caregivers=LISTS["caregivers"].replace("wash, meal", "wash"))
    status, output = hhc("validate", path)
    assert status == 1 and "Patient 2's visit on Tue: nobody qualified" in output


def test_validate_places_contradicting_pins(tmp_path):
    status, output = hhc("validate", folder(tmp_path, pins="Patient,Start\nP2,06:00\n"))
    assert status == 2 and "pins.csv, row 2: on Tue, a start at 06:00 is outside" in output


def test_convert_goes_round_all_formats(tmp_path):
    formats.write(example(), tmp_path / "a.json")
    for source, target in (("a.json", "b.xlsx"), ("b.xlsx", "c"), ("c", "d.json")):
        status, output = hhc("convert", tmp_path / source, tmp_path / target)
        assert status == 0 and "reads back the same" in output
    assert formats.read(tmp_path / "d.json") == example()


@pytest.mark.parametrize("name", ["w.xlsx", "lists"])
def test_convert_does_not_overwrite_its_input(tmp_path, name):
    formats.write(example(), tmp_path / name)
    status, output = hhc("convert", tmp_path / name, tmp_path / name)
    assert status == 2 and "would change an input" in output


def test_convert_says_what_is_lost(tmp_path):
    data = example().model_dump()
    data["caregivers"][2]["traits"] = ["Female"]  # A sheet takes this for `female`.
    formats.write(type(example()).model_validate(data), tmp_path / "a.json")
    _, output = hhc("convert", tmp_path / "a.json", tmp_path / "b.xlsx")
    assert "'Female' became 'female'" in output and "the same" not in output


def test_convert_turns_a_plan_into_a_roster(tmp_path):
    week, plan = tmp_path / "week.json", random_plan(example(), 0)
    formats.write(example(), week)
    formats.write_plan(example(), plan, tmp_path / "plan.json")
    assert hhc("convert", tmp_path / "plan.json", tmp_path / "r.xlsx", "--plan-of", week)[0] == 0
    assert not differences(plan, formats.read_plan(tmp_path / "r.xlsx", example()))


def test_the_reference_names_every_column_and_setting():
    text = (DOCS / "workbooks.md").read_text("utf-8")
    tables = (
        *instance_sheets.LISTS,
        options.ALL_SETTING_ROWS,
        options.COST_ROWS,
        roster.BY_CAREGIVER,
    )
    assert [c.header for table in tables for c in table.columns if c.header not in text] == []


def test_version_1_still_reads():
    stored = Path(__file__).parent / "version_1"
    instance = formats.read(stored / "week")
    assert (instance.days, len(instance.patients)) == (7, 8)
    assert instance.patients[4].synchronization.distance.max == 60
    (route,) = formats.read_plan(stored / "roster.csv", instance).routes
    assert (route.departure_time, [stop.start for stop in route.stops]) == (480, [500, 700, 730])


def test_validate_counts_the_visits_that_are_not_due(tmp_path):
    status, output = hhc("validate", folder(tmp_path, absences="Who,From,Until\n007,Mon,Thu\n"))
    assert status == 0 and "2 patients, 1 visit and" in output
    assert "2 more visits are not due" in output


@pytest.mark.parametrize("name", ["lists", "week.json"])
def test_what_has_no_effect_depends_on_the_priorities(tmp_path, name):
    visits = "Patient,Service,Duration,Preferred window\nP2,wash,30,9-10\n007,wash,30,9-10\n"
    formats.write(formats.read(folder(tmp_path, visits=visits)), tmp_path / name)
    status, output = hhc("validate", tmp_path / name)
    place = "(Preferred window)" if name == "lists" else "patients[0].preferred_window"
    assert status == 0 and place in output and "no effect (here and in 1 more)" in output
    assert "no effect" not in hhc("validate", tmp_path / name, "--priorities", "least-travel")[1]


def test_solve_names_the_cells_of_pins_that_contradict(tmp_path):
    path = folder(tmp_path, pins="Patient,Start\nP2,06:00\n")
    status, output = hhc("solve", path, "-o", tmp_path / "plan.json")
    assert status == 2 and f"{path}: pins.csv, row 2" in output


def test_a_plan_is_written_and_checked_under_the_priorities_named(tmp_path):
    path, plan, flag = folder(tmp_path), tmp_path / "plan.json", ("--priorities", "continuity")
    assert hhc("solve", path, "-o", plan, "--generations", 0, "--threads", 1, *flag)[0] == 0
    assert "start_spread" in json.loads(plan.read_text("utf-8"))["cost_components"]
    assert "Priorities: continuity" in hhc("check", path, plan, *flag)[1]
    verdict = json.loads(hhc("check", path, plan, *flag, "--objective", "travel", "--json")[1])
    assert verdict["objective"] == verdict["components"]["travel_time"]
    assert hhc("report", path, plan, "-o", tmp_path / "page.html", *flag)[0] == 0
    status, output = hhc("check", path, plan, "--priorities", "cheap")
    assert status == 2 and "--priorities: it must be 'balanced'" in output


def test_a_gap_that_the_windows_cannot_hold_is_named_at_its_cell(tmp_path):
    visits = (
        "Patient,Visit,Service,Duration,Days,From,Until,After visit,After gap\n"
        "P2,first,wash,20,Mon,9:00,10:00,,\n"
        "P2,second,wash,20,Mon,11:00,12:00,first,4 h\n"
    )
    path, cell = folder(tmp_path, visits=visits), "visits.csv, row 3, column I (After gap): "
    status, output = hhc("validate", path)
    assert status == 2 and cell in output
    budget = ("--generations", 0, "--threads", 1)
    assert cell in hhc("solve", path, "-o", tmp_path / "plan.json", *budget)[1]
