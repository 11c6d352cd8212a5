"""A full disk, a file in use, a rival run and a closed terminal cost no plan."""

import errno
import os
import pty
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

import hhc_gpu
from hhc_gpu import solving
from hhc_gpu.cli import app
from hhc_gpu.cli.progress import stop_on_signal

STORED = Path(__file__).parents[1] / "formats" / "version_1"
WEEK, PLAN = STORED / "week.json", STORED / "plan.json"
QUICK = ("--generations", "0", "--threads", "1", "--device", "cpu")
HHC = (sys.executable, "-m", "hhc_gpu")
needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs /dev/full")


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    for name in ("work", "home", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))


def hhc(*arguments):
    return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)


def fail_to_replace(monkeypatch, number, fails):
    replace = os.replace

    def replace_or_fail(draft, target):
        if fails(Path(target)):
            raise OSError(number, os.strerror(number))
        replace(draft, target)

    monkeypatch.setattr(os, "replace", replace_or_fail)


def is_valid(path):
    instance = hhc_gpu.read(WEEK)
    return hhc_gpu.check(instance, hhc_gpu.read_plan(path, instance)).valid


@pytest.mark.parametrize("command", [("solve", WEEK), ("replan", WEEK, PLAN)])
def test_a_roster_that_is_open_in_excel_is_saved_beside_it(monkeypatch, command):
    Path("roster.xlsx").write_text("old")
    Path("roster.saved.xlsx").write_text("older")
    fail_to_replace(monkeypatch, errno.EACCES, lambda target: target.name == "roster.xlsx")
    done = hhc(*command, *QUICK, "-o", "roster.xlsx")
    saved = Path("roster.saved.2.xlsx").absolute()
    assert done.exit_code == 3
    assert "open in Excel" in done.stderr and f"saved as {saved} instead" in done.stderr
    assert is_valid(saved) and saved.stat().st_mode & 0o077 == 0
    assert [Path(f"roster{n}.xlsx").read_text() for n in ("", ".saved")] == ["old", "older"]


@pytest.mark.parametrize(("full", "free"), [(["work"], "home"), (["work", "home"], "temporary")])
def test_a_full_disk_sends_the_plan_to_the_next_folder(tmp_path, monkeypatch, full, free):
    fail_to_replace(monkeypatch, errno.ENOSPC, lambda target: target.parent.name in full)
    done = hhc("solve", WEEK, *QUICK)
    [saved] = tmp_path.glob("*/*")
    assert (done.exit_code, saved) == (3, tmp_path / free / "week.saved.plan.json")
    assert str(saved) in done.stderr and is_valid(saved)


def test_a_plan_that_no_folder_takes_is_printed(tmp_path, monkeypatch):
    fail_to_replace(monkeypatch, errno.ENOSPC, lambda _: True)
    done = hhc("solve", WEEK, *QUICK, "-o", "roster.csv")
    assert done.exit_code == 3 and not list(tmp_path.glob("*/*"))
    Path("copied.json").write_text(done.stderr[done.stderr.index("\n{") :])
    assert is_valid("copied.json")


def test_a_run_that_takes_the_default_name_meanwhile_keeps_it(monkeypatch):
    solve = solving.solve

    def solve_beside_a_rival(*arguments, **options):
        Path("week.plan.json").write_text("the rival's")
        return solve(*arguments, **options)

    monkeypatch.setattr(solving, "solve", solve_beside_a_rival)
    done = hhc("solve", WEEK, *QUICK)
    assert done.exit_code == 0 and "Wrote week.2.plan.json" in done.stdout
    assert Path("week.plan.json").read_text() == "the rival's" and is_valid("week.2.plan.json")


@needs_full_device
def test_a_full_standard_output_is_status_3():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*HHC, "check", WEEK, PLAN], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 3
    assert b"No space left" in done.stderr and len(done.stderr.splitlines()) == 1


def test_a_closed_terminal_ends_the_search_with_its_plan_and_report():
    screen, terminal = pty.openpty()
    options = ["--seconds", "600", "--threads", "1", "-o", "plan.json", "--report", "plan.html"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*HHC, "solve", WEEK, *options],
        stdout=terminal,
        stderr=terminal,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # Even under `nohup`.
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"generation" not in shown:
                shown += os.read(screen, 4096)
            os.close(screen)
            process.send_signal(signal.SIGHUP)
            assert process.wait(300) == 0
        finally:
            process.kill()
    assert is_valid("plan.json") and Path("plan.html").exists()


def test_under_nohup_a_hang_up_is_still_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stop_on_signal() as stop:
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, before)
    assert not stop.is_set()
