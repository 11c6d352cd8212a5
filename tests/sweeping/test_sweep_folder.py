"""What a sweep runs, keeps and runs again. The workers are stand-ins, so nothing is solved."""

import csv
import json
import os
import re
import threading
from concurrent.futures import Future
from pathlib import Path

import pytest
from sweep_cases import InstantPool
from typer.testing import CliRunner

from hhc_gpu import InputError, Settings, read, sweep
from hhc_gpu.cli import app
from hhc_gpu.settings import usable_cores
from hhc_gpu.sweeping import read_rows, sweeper
from hhc_gpu.sweeping.execution.cluster import slots_on
from hhc_gpu.sweeping.execution.processes import LocalPool
from hhc_gpu.sweeping.folder import open_folder
from hhc_gpu.sweeping.sources import content
from hhc_gpu.sweeping.sweep_file import read_sweep_file

MANUAL = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text("utf-8")


@pytest.fixture(autouse=True)
def pool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put("set/a.json", "10")
    put("set/b.json", "20")
    stand_in = InstantPool()
    monkeypatch.setattr(sweeper, "LocalPool", lambda threads, workers: stand_in)
    return stand_in


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def table(*columns):
    with open("out/results.csv", newline="", encoding="utf-8") as file:
        return [tuple(line[column] for column in columns) for line in csv.DictReader(file)]


def hhc(*arguments):
    return CliRunner().invoke(app, ["sweep", *arguments])


def test_a_second_sweep_does_only_what_is_missing():
    assert sweep("set", "out", seeds=[1, 2]).ran == 4
    before = Path("out/results.csv").read_bytes()
    assert sweep("set", "out", seeds=[1, 2]).ran == 0
    assert Path("out/results.csv").read_bytes() == before
    result = sweep("set/a.json", "out", seeds=[2, 3, 3])
    assert (result.ran, [row.objective for row in result.rows]) == (1, [12, 13])
    assert table("objective") == [("11",), ("12",), ("21",), ("22",), ("13",)]


def test_a_changed_instance_replaces_all_of_its_rows_and_changing_it_back_is_free():
    sweep("set", "out", seeds=[1, 2])
    stamp = os.stat("set/a.json")
    put("set/a.json", "50")
    os.utime("set/a.json", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert sweep("set", "out", seeds=[1]).ran == 1
    assert sorted(table("objective")) == [("21",), ("22",), ("51",)]
    put("set/a.json", "10")
    assert sweep("set", "out", seeds=[1, 2]).ran == 0


def test_a_configuration_is_run_afresh_when_its_settings_change_and_not_its_comments():
    put("mine.toml", "seconds = 1")
    sweep("set", "out", configurations="mine.toml")
    put("mine.toml", "# One second.\nseconds = 1.0\ndevice = 'auto'")
    assert sweep("set", "out", configurations="mine.toml").ran == 0
    put("mine.toml", "seconds = 1\ngenetic.crossover = false")
    assert sweep("set", "out", configurations="mine.toml").ran == 2
    assert table("configuration") == [("mine",), ("mine",)]


@pytest.mark.parametrize("part", ["runs", "plans"])
def test_a_run_with_a_lost_file_is_done_again(part):
    sweep("set", "out")
    next(Path("out", part).iterdir()).unlink()
    put(f"out/{part}/.hhc-0123.tmp", "half a fi")
    assert sweep("set", "out").ran == 1
    assert len(list(Path("out", part).iterdir())) == 2


def test_the_table_is_rebuilt_from_the_runs_and_the_folder_may_move():
    sweep("set", "old")
    Path("old/results.csv").write_text("damaged")
    Path("old").rename("out")
    assert sweep("set", "out").ran == 0
    assert table("objective") == [("10",), ("20",)]


def test_a_run_that_kills_every_worker_fails_alone_and_is_tried_again_next_time(pool):
    put("set/a.json", "fatal")
    first, second = sweep("set", "out").rows
    assert (first.status, second.status) == ("failed", "valid")
    assert first.message == "its worker died 3 times: killed by signal 9"
    assert len(pool.jobs) == 4
    assert sweep("set", "out").ran == 1


def test_workers_that_cannot_start_end_the_sweep_with_the_cause(pool):
    def die():
        raise ChildProcessError("exit status 1 (no module named torch)")

    pool.start = die
    with pytest.raises(InputError, match=r"no worker could start.*torch"):
        sweep("set", "out")
    pool.start = lambda: InputError("there is no CUDA device")
    with pytest.raises(InputError, match="no CUDA"):
        sweep("set", "out")


def test_a_file_that_changes_during_the_sweep_is_not_stored_under_its_old_content():
    rows = sweep("set", "out", progress=lambda _: put("set/b.json", "99")).rows
    assert rows[1].status == "failed" and "changed during the sweep" in rows[1].message


def test_stopping_keeps_the_finished_runs():
    stop, seen = threading.Event(), []

    def watch(now):
        seen.append(now)
        if now.done:
            stop.set()

    result = sweep("set", "out", seeds=range(5), seconds=7, progress=watch, stop=stop)
    assert result.missing and len(result.rows) + result.missing == 10
    assert read_rows("out") == result.rows
    first_estimate = next(now.seconds_left for now in seen if now.seconds_left)
    assert first_estimate == pytest.approx(10 * 7 / 2, rel=0.2)
    assert sweep("set", "out", seeds=range(5), seconds=7).ran == result.missing


def test_folders_are_searched_and_equal_names_told_apart(pool):
    for name in ("x/set/a.json", "set/week/Patients.csv", "set/week/caregivers.csv"):
        put(name, "1")
    for name in ("set/a.plan.json", "set/.hidden.json", "set/~$open.xlsx", "set/notes.md"):
        put(name, "not an instance")
    sweep("set", "set/results")
    names = [row.instance for row in sweep(["set", "x", "set/b.json"], "out").rows]
    assert names == [f"{Path.cwd().name}/set/a.json", "set/b.json", "set/week", "x/set/a.json"]
    assert {"week/Patients.csv": b"1", "week/caregivers.csv": b"1"} in [j.files for j in pool.jobs]


def test_names_stay_text_in_cells_file_names_the_page_and_the_terminal():
    put("=cmd()/<b>\x1b[2J.json", "5")
    put("-2+3.toml", "")
    done = hhc("=cmd()", "--out", "out", "--config=-2+3.toml")
    assert done.exit_code == 0 and "\x1b" not in done.output
    assert table("family", "configuration") == [("'=cmd()", "'-2+3")]
    sweep("=cmd()", "out", configurations={"../<script>": Settings()})
    assert "<script>" not in Path("out/report.html").read_text()
    assert all(re.fullmatch(r"[\w.-]+", file.name) for file in Path("out/plans").iterdir())


def test_records_are_reported_without_a_new_run():
    sweep("set", "out")
    put("records.csv", "instance,record\nset/a.json,12.5\nother/b.json,1\n")
    assert sweep("set", "out", records="records.csv").ran == 0
    assert table("record", "gap_percent") == [("12.5", "-20"), ("", "")]


def test_a_folder_of_format_version_1_is_read_and_resumed():
    key = "a.default.0.d9eb87c5993a3a75"  # If keys changed, every stored sweep would run again.
    listed = {"key": key, "instance": "set/a.json", "content": "", "settings": "", "seed": 0}
    manifest = {"format_version": 1, "runs": [listed | {"configuration": "default"}]}
    outcome = {"status": "valid", "objective": 7, "history": [[0.5, 9, True], [2, 7, True]]}
    run = {"instance": "set/a.json", "configuration": "default", "settings": {}}
    put("out/sweep.json", json.dumps(manifest))
    put(f"out/runs/{key}.json", json.dumps(run | {"format_version": 1, "outcome": outcome}))
    put(f"out/plans/{key}.json", "{}")
    (row,) = read_rows("out")
    assert (row.objective, row.seconds_to_valid, row.seconds_to_best) == (7, 0.5, 2)
    assert sweep("set/a.json", "out").ran == 0


def test_a_folder_that_is_not_free_is_left_as_it_is():
    put("theirs/results.csv", "mine")
    put("newer/sweep.json", '{"format_version": 2}')
    for out, cause in (("theirs", "not a sweep's"), ("newer", "upgrade"), ("set/a.json", "folder")):
        with pytest.raises(InputError, match=cause):
            sweep("set", out)
    assert Path("theirs/results.csv").read_text() == "mine"
    with open_folder(Path("out")), pytest.raises(InputError, match="another sweep"):
        sweep("set", "out")


def test_the_manuals_sweep_file(pool):
    put("study/grid.toml", *re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))
    put("study/mankowska/m.json", "1")
    put("study/kummer/HHCRSP_100_1.json", "1")
    put("study/kummer/HHCRSP_200_1.json", "1")
    assert hhc("study/grid.toml", "--out", "out").exit_code == 0
    assert len(set(table("instance", "seed", "configuration"))) == len(pool.jobs) == 2 * 3 * 8
    chosen = read_sweep_file("study/grid.toml").configurations[
        "no-crossover seconds=10 genetic.population=8"
    ]
    assert (chosen.seconds, chosen.genetic.population, chosen.genetic.crossover) == (10, 8, False)


def test_a_budget_on_the_command_line_replaces_the_files(pool):
    put("mine.toml", "seconds = 5\nseed = 4")
    hhc("set/a.json", "--out", "out", "--config", "mine.toml", "--generations", "3")
    assert [job.settings for job in pool.jobs] == [Settings(generations=3, seed=4, threads=1)]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("", ["nowhere"], "nowhere: there is no such file or folder"),
        ("", ["set", "--seeds", "1,x"], "--seeds: 'x' is not a seed"),
        ("", ["set", "--seeds", "5-1"], "rising range"),
        ("", ["set", "--seeds", "0-999999999999"], "more than 100,000"),
        ("", ["set", "--seconds", "0"], "--seconds: it must be more than 0"),
        ("", ["set", "--workers", "0"], "at least 1"),
        (
            "",
            ["set", "--workers", str(usable_cores()), "--threads", "2"],
            "fewer workers or threads",
        ),
        ("", ["set", "--ray", "ray://head"], "must be 'local', 'auto' or HOST:PORT"),
        ("", ["set", "--config", "nonesuch"], "unknown preset"),
        ("", ["g.toml"], "there are no instances"),
        ("instances = ['z*']", ["g.toml"], "g.toml: instances: no file or folder matches 'z*'"),
        ("seedz = [1]", ["set", "g.toml"], "the nearest known one is 'seed"),
        ("grid.seconds = 1", ["set", "g.toml"], "grid.seconds: it must be a list"),
        ("grid.seed = [1]", ["set", "g.toml"], "under `seeds`"),
        ("grid.genetic.crosover = [true]", ["set", "g.toml"], "nearest known one is 'crossover'"),
        ("grid.seconds = [1, -1]", ["set", "g.toml"], "configuration 'seconds=-1': seconds:"),
        ("grid.seconds = [1, 2]", ["set", "g.toml", "--seconds", "3"], "the grid varies seconds"),
        ("seconds = 1", ["set", "g.toml", "--config", "set/g.toml"], "are named 'g'"),
        ("a,b", ["set", "--records", "g.toml"], "needs a header row"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(text, arguments, message):
    put("g.toml", text)
    put("set/g.toml", "seconds = 2")
    done = hhc(*arguments, "--out", "out")
    assert (done.exit_code, Path("out").exists()) == (2, False)
    assert message in done.stderr


def test_workers_fit_the_cores_and_the_gpus():
    assert len(LocalPool(1, None).slots(0)) == usable_cores()
    assert len(LocalPool(usable_cores(), None).slots(0)) == 1
    assert len(LocalPool(1, None).slots(1)) == 1
    node = {"CPU": 9.0, "GPU": 2.0}
    assert slots_on(node, 2, {"auto"}) == (2, 1)
    assert slots_on(node, 2, {"cpu"}) == (4, 0)
    assert slots_on({"CPU": 9.0}, 2, {"auto"}) == (4, 0)
    assert slots_on({"CPU": 9.0}, 2, {"cuda"})[0] == 0
    assert slots_on(node, 2, {"cuda:1"}) == (1, 2)
    assert slots_on(node, 2, {"cuda:2"})[0] == 0


def test_a_slot_that_others_hold_does_not_keep_the_last_run_from_a_free_one(pool):
    class Queued(InstantPool):
        def call(self, method, argument):
            return Future()

        def is_queued(self):
            return True

    pool.start_worker = lambda slot: Queued() if slot == "a" else pool
    pool.all_queued = lambda seconds: None
    assert [row.objective for row in sweep("set/a.json", "out").rows] == [10]


@pytest.mark.parametrize("name", ["travel.json", "osrm.json"])
def test_a_worker_is_sent_the_travel_file_that_a_workbook_is_read_with(name):
    put("week/patients.csv", "Patient\nP1")
    put("week/visits.csv", "Patient,Duration\nP1,30")
    put("week/caregivers.csv", "Caregiver,Starts at\nC1,Office")
    put("week/settings.csv", "Setting,Value\n" + f"Travel file,{name}" * (name != "travel.json"))
    put(f"week/{name}", json.dumps({"code": "Ok", "durations": [[0, 420], [540, 0]]}))
    put("week/other.json", "{}")
    files = content(Path("week"))
    assert "week/other.json" not in files
    for path, data in files.items():
        put(f"sent/{path}", data.decode())
    assert read("sent/week").distances.tolist() == [[0, 7], [9, 0]]
