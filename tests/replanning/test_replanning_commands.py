import json

import pytest
from replanning_cases import HARD_HOURS, patient, plan, route, stop, town
from typer.testing import CliRunner

from hhc_gpu import write, write_plan
from hhc_gpu.cli import app

QUICK = ("--generations", "1", "--threads", "1", "--device", "cpu")
OLD = plan(route("a", stop(1, 480), stop(2, 520), stop(3, 700)))


def hhc(*arguments, status=0):
    result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients = [patient(1), patient(2), patient(3, name="[b]\x1b[2J")]
    write_plan(town(patients), OLD, "old.json")
    write(town([*patients, patient(4)]), "more.json")
    write(town(patients[1:], "b"), "sick.json")
    write(town([*patients, patient(4, (0, 10))], weights=HARD_HOURS), "early.json")
    return tmp_path


@pytest.mark.parametrize("name", ["master.json", "master.xlsx"])
def test_a_master_schedule_is_written_checked_and_staffed(name):
    output = hhc("master", "more.json", "-o", name, "--report", "master.html", *QUICK).stdout
    assert "Tours: 1. Lower bound: 1, so that is the fewest." in output
    hhc("check", "more.json", name)
    assert "max_time" in hhc("check", "more.json", name, "--max-length", "100", status=1).stdout
    assert "4 staffed" in hhc("replan", "more.json", name, "-o", "new.json", *QUICK).stdout
    hhc("check", "more.json", "new.json")


@pytest.mark.parametrize("name", ["new.json", "new.xlsx"])
def test_replan_says_whom_to_ring_and_can_be_run_again(folder, name):
    old = (folder / "old.json").read_bytes()
    options = ("--now", "08:50", "--report", "new.html", *QUICK)
    output = hhc("replan", "sick.json", "old.json", "-o", name, *options).stdout
    assert "Caregivers to ring: 2" in output
    assert "  [b]\\x1b[2J (p3)\n    wash at 11:40 is given by b instead of a" in output
    assert "is given by b instead of a" in (folder / "new.html").read_text()
    assert (folder / "old.json").read_bytes() == old
    assert (
        "No visit changes" in hhc("replan", "sick.json", name, "-o", "next.json", *options).stdout
    )


def test_replan_as_json():
    result = hhc("replan", "early.json", "old.json", "-o", "new.json", "--json", *QUICK, status=1)
    data = json.loads(result.stdout)
    assert (data["objective"], data["change_cost"], data["changes"]) == (40, 0, [])
    assert [left["reason"] for left in data["unserved"]] == ["window out of reach"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("replan", "-o", "old.json"),
        ("replan", "-o", "./x/../old.json"),
        ("replan", "-o", "new.json", "--report", "old.json"),
        ("replan", "-o", "new.json", "--now", "soon"),
        ("quote", "--patient", "p4", "--accept", "1", "-o", "old.json"),
        ("quote", "--patient", "p4", "--accept", "4", "-o", "new.json"),
        ("quote", "--patient", "p4", "--accept", "1"),
    ],
)
def test_bad_usage_writes_nothing(folder, arguments):
    (folder / "x").mkdir()
    files = {file: file.read_bytes() for file in folder.glob("*.json")}
    assert "Error" in hhc(arguments[0], "more.json", "old.json", *arguments[1:], status=2).stderr
    assert {file: file.read_bytes() for file in folder.glob("*.json")} == files


def test_an_offer_accepted_later_is_the_one_that_was_quoted(folder):
    command = ("quote", "more.json", "old.json", "--patient", "p4", "--device", "cpu")
    offers = json.loads(hhc(*command, "--json").stdout)["offers"]
    assert "Patients to ring" in hhc(*command, "--accept", "3", "-o", "new.json").stdout
    verdict = json.loads(hhc("check", "more.json", "new.json", "--json").stdout)
    assert verdict["objective"] == offers[2]["cost"] == 40 + offers[2]["extra_cost"]
    (appointment,) = offers[2]["appointments"]
    assert [
        (r["caregiver_id"], s["start_time"])
        for r in json.loads((folder / "new.json").read_text())["routes"]
        for s in r.get("locations", ())
        if s["patient"] == "p4"
    ] == [(appointment["caregiver"], appointment["start"])]


def test_a_refused_quote_ends_with_status_1():
    output = hhc("quote", "early.json", "old.json", "--patient", "p4", status=1).stdout
    assert "cannot be taken" in output
    assert "window out of reach" in output


@pytest.mark.parametrize(
    "command",
    [
        ("master", "more.json", *QUICK),
        ("replan", "more.json", "old.json", *QUICK),
        ("quote", "more.json", "old.json", "--patient", "p4", "--accept", "1", "--threads", "1"),
    ],
    ids=lambda command: command[0],
)
def test_a_roster_is_written_with_semicolons(folder, command):
    hhc(*command, "-o", "new.csv", "--semicolons")
    assert (folder / "new.csv").read_text("utf-8-sig").startswith("Caregiver;")
    hhc("check", "more.json", "new.csv")
