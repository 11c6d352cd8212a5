"""The names of devices, and `hhc doctor`. Any GPU here is pretended."""

import dataclasses
from types import SimpleNamespace

import pytest
import warp as wp
from typer.testing import CliRunner

from hhc_gpu import InputError, Settings, doctor, solve, solving, write
from hhc_gpu.cli import app
from hhc_gpu.formats.settings import read_settings
from hhc_gpu.generators import generate
from hhc_gpu.search.runtime import devices


def hhc(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "gpu_is_seen", lambda: False)
    write(generate("day", 8), tmp_path / "day.json")
    return tmp_path / "day.json"


def test_a_numbered_gpu_is_a_device(day, tmp_path):
    (tmp_path / "mine.toml").write_text("device = ' CUDA:12'")
    assert read_settings(str(tmp_path / "mine.toml")).device == "cuda:12"
    done = hhc("solve", day, "-o", tmp_path / "plan.json", "--device", "cuda:1")
    assert done.exit_code == 2 and "no CUDA device was found" in done.stderr


@pytest.mark.parametrize("name", ["gpu", "cuda:", "cuda:-1", "cuda:x", "cuda:0,1", "cpu:0", ""])
def test_other_names_are_refused(name, day):
    done = hhc("solve", day, "--device", name)
    assert done.exit_code == 2 and "--device" in done.stderr and "'cuda:1'" in done.stderr
    with pytest.raises(InputError, match="such as 'cuda:1'"):
        solve(generate("day", 3), device=name)


def test_without_a_gpu_the_comparison_shows_the_cpu(day):
    done = hhc("doctor", "--compare", day, "--seconds", "0.2,0.1")
    header, _, *rows, last = done.stdout.splitlines()
    assert header.split() == ["Seconds", "Cost", "on", "cpu", "auto", "picks"]
    assert [row.split()[::2] for row in rows] == [["0.1", "cpu"], ["0.2", "cpu"]]
    assert last == "Only the CPU is shown: no CUDA device was found."


def test_the_comparison_has_a_column_for_each_gpu(day, monkeypatch):
    found = solve(generate("day", 3), generations=0)

    def pretend(instance, settings, device, **_):
        if device == "cuda:1":
            raise InputError("CUDA cannot be used: it gave other results")
        if device == "auto":
            device = "cuda:0" if settings.seconds > 5 else "cpu"
        cost = {"cpu": 600, "cuda:0": 300}[device] / settings.seconds
        verdict = found.verdict.model_copy(update={"objective": cost})
        return dataclasses.replace(found, device=device, verdict=verdict)

    monkeypatch.setattr(doctor, "usable_gpus", lambda: (["cuda:0", "cuda:1"], None))
    monkeypatch.setattr(doctor, "solve", pretend)
    monkeypatch.setattr(solving, "solve", pretend)
    done = hhc("doctor", "--compare", day)
    assert [row.split() for row in done.stdout.splitlines()[2:]] == [
        ["2", "300", "150", "failed", "cpu"],
        ["10", "60", "30", "failed", "cuda:0"],
        ["30", "20", "10", "failed", "cuda:0"],
    ]
    assert "cuda:1 failed" in done.stderr


def test_the_choice_of_auto_is_known_long_before_the_budget_ends(day, monkeypatch):
    results = []
    monkeypatch.setattr(
        doctor, "solve", lambda *a, **k: results.append(solve(*a, **k)) or results[0]
    )
    assert doctor.auto_choice(generate("day", 100), Settings(seconds=30, threads=1)) == "cpu"
    assert results[0].iterations and results[0].seconds < 10


@pytest.mark.parametrize("seconds", ["", "2,", "soon", "0", "-1", "nan"])
def test_bad_budgets_are_refused(seconds, day):
    done = hhc("doctor", "--compare", day, "--seconds", seconds)
    assert done.exit_code == 2 and "--seconds" in done.stderr


def test_budgets_need_an_instance():
    done = hhc("doctor", "--seconds", "2")
    assert done.exit_code == 2 and "--compare" in done.stderr


def test_the_doctor_measures_a_gpu_with_the_merge_by_bids(monkeypatch):
    """The CPU plays the GPU, since it runs the same kernels."""
    gpu = SimpleNamespace(name="Pretended", arch=90, sm_count=4, free_memory=2**33)
    real_rows = doctor._gpu_rows

    def on_the_cpu(name, *rest):
        with monkeypatch.context() as patch:
            real = wp.get_device
            once = iter([gpu])
            patch.setattr(wp, "get_device", lambda *a: next(once, None) or real(*a))
            return [(f"gpu{key[3:]}", text) for key, text in real_rows("cpu", *rest)]

    monkeypatch.setattr(doctor, "SECONDS", 0.2)
    monkeypatch.setattr(doctor, "usable_gpus", lambda: (["gpu"], None))
    monkeypatch.setattr(doctor, "_gpu_rows", on_the_cpu)
    rows = dict(doctor.diagnose())
    assert rows["gpu results"] == "the same as on the CPU"
    assert rows["gpu merge"].startswith("population 2, 16 workers each")
    every, kept = (
        int(rows[f"gpu {name}"].split()[0].replace(",", "")) for name in ("education", "one plan")
    )
    assert 0 < kept < every
