import json
import os
import pty
import signal
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pkgutil import iter_modules

import pytest
from typer.testing import CliRunner

import hhc_gpu
from hhc_gpu.cli import app, lazy_imports
from hhc_gpu.cli.common import settings_from

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "day.json"
STORED = ROOT / "tests" / "formats" / "version_1"
WEEK, PLAN, MERATE = STORED / "week.json", STORED / "plan.json", STORED / "merate.txt"
ONE_CORE = ("--threads", "1", "--device", "cpu")
QUICK = ("--generations", "0", *ONE_CORE)
HHC = (sys.executable, "-m", "hhc_gpu")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hhc(*arguments):
    return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)


def edited(source, old, new):
    text = source.read_text()
    assert old in text
    Path(source.name).write_text(text.replace(old, new))
    return source.name


def test_check_ends_with_a_table_or_json():
    table = hhc("check", WEEK, PLAN)
    assert table.exit_code == 0
    assert ["Shifts", "used", "3", "5", "15"] in [
        line.split() for line in table.stdout.splitlines()
    ]
    verdict = json.loads(hhc("check", WEEK, PLAN, "--json").stdout)
    assert (verdict["objective"], verdict["violations"]) == (98, [])
    assert verdict["components"]["shifts_used"] == 3


def test_a_broken_rule_is_status_1_and_names_whom_and_how_much():
    done = hhc("check", edited(WEEK, '"duration": 20', '"duration": 27'), PLAN, "--json")
    [violation] = json.loads(done.stdout)["violations"]
    assert (done.exit_code, violation["patient"], violation["amount"]) == (1, "p2", 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("check", "none.json", PLAN), "none.json: there is no such file"),
        (("check", PLAN, WEEK), "this is a plan"),
        (("check", WEEK), "Missing argument"),
        (("solve", WEEK, "--seconds", "0"), "--seconds: it must be more than 0"),
        (("solve", WEEK, "--seconds", "nan"), "--seconds: it must be a finite number"),
        (("solve", WEEK, "--threads", "0"), "--threads: it must be at least 1"),
        (("solve", WEEK, "--device", "tpu"), "'cuda'"),
        (("solve", WEEK, "--config", "nothing"), "unknown preset"),
        (("solve", WEEK, "-o", "no/folder.json"), "its folder does not exist"),
        (("solve", WEEK, "-o", "."), "it is a folder"),
        (("solve", WEEK, "--report", "no/folder.html"), "its folder does not exist"),
        (("solve", WEEK, "-o", "same", "--checkpoint", "./same"), "two outputs"),
    ],
)
def test_bad_input_is_status_2_before_any_search(arguments, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "hhc_gpu.solving", None)
    done = hhc(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert not os.listdir()


def test_an_input_is_never_overwritten():
    Path("week.json").write_bytes(WEEK.read_bytes())
    Path("link.json").symlink_to("week.json")
    assert hhc("solve", "week.json", "-o", "link.json").exit_code == 2
    assert Path("week.json").read_bytes() == WEEK.read_bytes()


def test_a_long_list_of_problems_is_cut_short():
    Path("my.toml").write_text("".join(f"key{n} = 1\n" for n in range(25)))
    lines = hhc("solve", WEEK, "--config", "my.toml").stderr.splitlines()
    assert len(lines) == 21
    assert "5 more" in lines[-1]


def test_names_are_shown_as_text():
    done = hhc("check", edited(WEEK, '"p2"', r'"[bold]\u001b[2J\nx"'), PLAN)
    assert r"[bold]\x1b[2J\nx" in done.stdout
    assert "\x1b" not in done.output


def test_flags_override_a_file_and_a_budget_replaces_its_budget():
    file = str(STORED / "settings.toml")
    assert settings_from(file, seed=None).seconds == 2.5
    settings = settings_from(file, generations=3, seed=0)
    assert (settings.seconds, settings.seed, settings.genetic.population) == (None, 0, 4)


def test_version_schema_and_doctor():
    assert hhc("--version").stdout == f"hhc-gpu {hhc_gpu.__version__}\n"
    assert "patients" in json.loads(hhc("schema").stdout)["required"]
    assert "seconds" in json.loads(hhc("schema", "settings").stdout)["properties"]
    assert "warp" in hhc("doctor").stdout.lower()


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *HHC[1:], *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


@pytest.mark.parametrize("command", [("check", WEEK, PLAN), ("validate", WEEK), ("--help",)])
def test_only_a_search_loads_the_heavy_libraries(command):
    loaded = imported_by(*command)
    assert "typer" in loaded
    assert not loaded & {"torch", "warp", "scipy", "openpyxl", "jinja2", "ray"}


def test_a_search_leaves_pytorchs_compiler_unloaded():
    if not version("torch").startswith(lazy_imports.TESTED["torch"]):
        pytest.skip("another version of PyTorch is loaded whole")
    loaded = imported_by("solve", WEEK, *QUICK)
    assert "torch._C" in loaded and "torch._refs" not in loaded


def test_a_module_that_was_put_off_loads_when_it_is_used():
    code = (
        "from hhc_gpu.cli.lazy_imports import put_off_unused; put_off_unused();"
        "import numpy.polynomial; from numpy.polynomial import Polynomial as P; print(P([1, 2])(3))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "7.0\n"


def test_public_names_load_and_no_submodule_hides_one():
    assert not {module.name for module in iter_modules(hhc_gpu.__path__)} & set(hhc_gpu.__all__)
    model = vars(import_module("hhc_gpu.model"))
    classes = {name for name, value in model.items() if isinstance(value, type)}
    assert "Instance" in classes and classes <= set(hhc_gpu.__all__)
    assert all(callable(getattr(hhc_gpu, name)) for name in hhc_gpu.__all__)


def test_solve_writes_a_valid_plan_under_a_new_name_each_time():
    first = hhc("solve", EXAMPLE, *QUICK, "--report", "day.html")
    assert first.exit_code == 0
    assert "objective" in first.stdout
    hhc("solve", EXAMPLE, *QUICK, "--start-from", "day.plan.json")
    assert sorted(os.listdir()) == ["day.2.plan.json", "day.html", "day.plan.json"]
    before, after = (
        json.loads(hhc("check", EXAMPLE, name, "--json").stdout)
        for name in ("day.plan.json", "day.2.plan.json")
    )
    assert before["violations"] == after["violations"] == []
    assert after["objective"] <= before["objective"]


def test_the_referee_accepts_a_plan_from_standard_output(judge):
    Path("plan.json").write_text(hhc("solve", EXAMPLE, *QUICK, "-o", "-").stdout)
    verdict = judge(EXAMPLE, "plan.json")
    assert verdict["violations"] == []
    assert verdict["objective"] == json.loads(Path("plan.json").read_text())["cost"]["objective"]


def test_a_plan_is_checked_under_the_objective_and_patterns_of_its_search():
    flags = ("--objective", "travel", "--patterns", "all")
    assert hhc("solve", MERATE, *QUICK, *flags, "-o", "plan.json").exit_code == 0
    plan = json.loads(Path("plan.json").read_text())
    # Three trips of 9 + 8 to the second town; the first town's patient adds 2 on the way.
    assert plan["cost"] == {"objective": 53, "violations": 0}
    for day, route in enumerate(plan["routes"], 1):
        route["day"] = day
    Path("plan.json").write_text(json.dumps(plan))
    assert hhc("check", MERATE, "plan.json").exit_code == 1
    verdict = json.loads(hhc("check", MERATE, "plan.json", *flags, "--json").stdout)
    assert (verdict["objective"], verdict["violations"]) == (53, [])


def test_an_unservable_visit_is_status_1_with_its_reason_and_a_plan_for_the_rest():
    instance = edited(STORED / "classic.json", '"abilities": ["s2"]', '"abilities": []')
    done = hhc("solve", instance, *QUICK, "-o", "plan.json")
    assert done.exit_code == 1
    assert "p2: nobody qualified" in done.stdout
    [route] = hhc_gpu.read_plan("plan.json", hhc_gpu.read(instance)).routes
    assert [stop.patient for stop in route.stops] == ["p1"]


def test_a_day_without_patients_has_an_empty_plan():
    Path("quiet.json").write_text(json.dumps(json.loads(WEEK.read_text()) | {"patients": []}))
    assert hhc("solve", "quiet.json", *QUICK, "-o", "plan.json").exit_code == 0
    assert json.loads(Path("plan.json").read_text())["routes"] == []


def test_a_terminal_shows_progress_and_ctrl_c_writes_the_best_plan():
    screen, terminal = pty.openpty()
    command = [*HHC, "solve", EXAMPLE, "--seconds", "600", *ONE_CORE, "-o", "plan.json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"generation" not in shown:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=300)[0]
        finally:
            process.kill()
            os.close(screen)
    assert b"Interrupted" in output
    assert b"generation " not in output
    assert process.returncode == hhc("check", EXAMPLE, "plan.json").exit_code == 0


def test_a_master_schedule_is_checked_against_its_tours():
    assert hhc("master", MERATE, *QUICK, "-o", "tours.json").exit_code == 0
    assert hhc("check", MERATE, "tours.json").exit_code == 0
    assert hhc("check", MERATE, "tours.json", "--max-length", "35").exit_code == 1
