"""The benchmarks start as files, find the public data in any layout, and count what they say."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from benchmarks import agency, cuda_report, records, scale_steps
from benchmarks.common import public_data, validator

import hhc_gpu
from hhc_gpu import InputError, Plan, Route, Stop
from hhc_gpu.generators import generate

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "scripts" / "benchmarks"
COMMANDS = sorted(f.stem for f in FOLDER.glob("*.py") if f.stem not in ("__init__", "scale_steps"))
CLASSIC = "mankowska/InstanzCPLEX_HCSRP_25_1.json"
# Where the authors' repositories have these files.
CLONED = {
    CLASSIC: "hhcrsp/instances/mankowska/InstanzCPLEX_HCSRP_25_1.json",
    "no-record/InstanzCPLEX_HCSRP_25_1.unified.json": f"a-uhhc/instances/converted/{CLASSIC}",
    "bazirha-caie/J1.json": "a-uhhc/instances/converted/bazirha-caie/J1.json",
    "plans/J1.annealing.json": "a-uhhc/solutions/simulated-annealing/sol-J1-1035460787.json",
    "roar-net/single-i-1.json": "roar-net/data/instances/1-single-services/i-1.json",
    "roar-net/multi-i-1.json": "roar-net/data/instances/2-multiple-services/i-1.json",
    "merate/0106-5-40-4-0.txt": "merate/Instances/0106-5-40-4-0.txt",
}


def run(name, *arguments, cwd):
    command = [sys.executable, FOLDER / f"{name}.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)


@pytest.fixture
def clones(benchmarks, tmp_path, monkeypatch):
    top = tmp_path / "clones"
    for name, place in CLONED.items():
        (top / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(benchmarks / name, top / place)
    (top / "hhcrsp" / "requirements.txt").write_text("click\n")
    monkeypatch.setenv("HHC_BENCHMARKS", str(top))
    monkeypatch.delenv("HHC_REFEREE", raising=False)
    return top


@pytest.mark.parametrize("name", COMMANDS)
def test_each_benchmark_starts_from_any_folder(name, tmp_path):
    done = run(name, "--help", cwd=tmp_path)
    assert done.returncode == 0 and "usage:" in done.stdout, done.stderr


def test_no_file_hides_a_standard_module():
    assert {Path(name).stem for name in os.listdir(FOLDER)} & sys.stdlib_module_names == set()


def test_the_modules_that_may_not_spill_exist():
    assert cuda_report.HOT - {file.stem for file in (ROOT / "kernels").rglob("*.py")} == set()


def test_every_listed_instance_is_recognised(benchmarks):
    for name in public_data.catalogue():
        assert public_data.locate(name) == benchmarks / name


def test_instances_are_told_apart_by_content(clones, capsys):
    found = public_data.select(["mankowska", "no-record", "bazirha-caie", "roar-net", "merate"])
    assert found == {n: clones / place for n, place in CLONED.items() if not n.startswith("plans")}
    assert "it lacks" in capsys.readouterr().err


def test_a_renamed_instance_is_found_and_an_edited_one_is_not(clones):
    (clones / CLONED[CLASSIC]).rename(clones / "mine.json")
    edited = clones / CLONED["bazirha-caie/J1.json"]
    data = json.loads(edited.read_text())
    data["distances"][0][1] += 1
    edited.write_text(json.dumps(data))
    assert public_data.locate(CLASSIC) == clones / "mine.json"
    with pytest.raises(InputError, match="it lacks bazirha-caie/J1"):
        public_data.locate("bazirha-caie/J1.json")


def test_the_records_benchmark_runs_on_clones_and_keeps_its_plans(clones, tmp_path):
    done = run("records", "--instances", "J1", "--seconds", "0.2", "--threads", "1", cwd=tmp_path)
    assert "| bazirha-caie | 0.2 s | 1/1 |" in done.stdout, done.stderr
    assert "of these 1 plans" in done.stdout and " (322) |" in done.stdout

    command = "build/records", "--families", "bazirha-caie", "--", sys.executable, "-m", "hhc_gpu"
    assert run("validate", *command, "check", cwd=tmp_path).returncode == 0
    (plan,) = (tmp_path / "build/records/plans").iterdir()
    plan.write_text('{"routes": []}')
    refused = run("validate", *command, "check", cwd=tmp_path)
    assert refused.returncode == 1 and "failed on 1 of 1" in refused.stdout


@pytest.mark.parametrize(
    ("verdict", "objection"),
    [
        ({"violations": [], "objective": 26.0001}, ""),
        ({"violations": [], "objective": 27}, "the validator makes objective 27, not 26"),
        ({"violations": ["late"], "objective": 26}, "the validator refuses it: late"),
        ({"violations": []}, "the validator gives no objective"),
    ],
)
def test_a_validator_must_agree(verdict, objection, tmp_path, monkeypatch):
    (script := tmp_path / "judge.py").write_text(f"print({json.dumps(verdict)!r})")
    monkeypatch.setenv("HHC_REFEREE", str(script))
    assert validator.objection(tmp_path, tmp_path, {"objective": 26}) == objection


@pytest.mark.parametrize(
    ("service", "start", "split"),
    [("b", 90, 0), ("b", 299, 0), ("b", 300, 1), ("lunch_break", 300, 0)],
)
def test_a_visit_is_split_once_a_service_starts_in_a_later_window(service, start, split):
    patient = {
        "id": "p",
        "distance_matrix_index": 0,
        "time_windows": [[60, 120], [300, 360]],
        "required_services": [{"service": "a"}, {"service": "b"}],
    }
    instance = hhc_gpu.Instance(
        terminal_points=[{"id": "office", "distance_matrix_index": 0}],
        services=[{"id": name, "default_duration": 10} for name in "ab"],
        caregivers=[{"id": n, "abilities": ["a", "b"], "departing_point": "office"} for n in "12"],
        patients=[patient],
        distances=[[0]],
    )
    routes = [
        Route(caregiver_id=who, stops=[Stop(patient="p", service=what, start=at, end=at + 10)])
        for who, what, at in (("1", "a", 60), ("2", service, start))
    ]
    assert records.split_visits(instance, Plan(routes=routes)) == split


@pytest.mark.parametrize("merge", ["bids", "regions"])
def test_width_stays_within_its_depth_and_writes_the_plan_that_it_reports(merge, tmp_path):
    week = generate("agency", 12, 1)
    hhc_gpu.write(week, tmp_path / "week.json")
    options = "--workers", "8", "--depth", "240", "--merge", merge, "-o", "plan.json"
    done = run("width", "week.json", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    workers, _, depth, _, cost, rounds, *_ = done.stdout.splitlines()[-1].strip("| ").split(" | ")
    verdict = hhc_gpu.check(week, hhc_gpu.read_plan(tmp_path / "plan.json", week))
    assert verdict.valid and cost == f"{verdict.objective:,.1f}"
    assert workers == "8" and 200 < int(depth) <= 240 and 0 < int(rounds) <= 240


def test_far_apart_copies_cost_as_much_each_as_the_week_does():
    week = generate("agency", 6, 1, matrix=False)
    plan = hhc_gpu.solve(week, generations=0, device="cpu").plan
    verdict = hhc_gpu.check(agency.far_apart(week, 3), scale_steps.repeated(plan, 3))
    assert verdict.valid
    assert verdict.objective == pytest.approx(3 * hhc_gpu.check(week, plan).objective, rel=1e-3)


def test_the_speed_up_of_threads_is_read_off_one_threads_two_budgets():
    assert [agency.speed_up(cost, 110, 100, 4) for cost in (110, 105, 100)] == [1, 2, 4]
