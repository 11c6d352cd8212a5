"""Real workers, here and on Ray: whatever is killed, the rows are those of an unbroken sweep."""

import csv
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

import hhc_gpu
from hhc_gpu.generators import generate
from hhc_gpu.sweeping import read_rows
from hhc_gpu.sweeping.execution.processes import LocalPool, LocalWorker
from hhc_gpu.sweeping.runs import Start

SEEDS = 6
RUNS = 3 * SEEDS
PATIENCE = 600
QUICK = {"generations": 0, "device": "cpu"}
needs_ray = pytest.mark.skipif(not find_spec("ray"), reason="install the extra hhc-gpu[ray]")
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it finds workers through /proc")


@pytest.fixture(scope="module")
def instances(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep") / "days"
    folder.mkdir()
    hhc_gpu.write(generate("day", 14, 1), folder / "a.json")
    (folder / "broken.json").write_text('{"patients": [')
    hhc_gpu.write(generate("day", 9, 2), folder / "sheets")
    return folder


@pytest.fixture(scope="module")
def unbroken(instances):
    out = instances.parent / "unbroken"
    hhc_gpu.sweep(instances, out, seeds=range(SEEDS), workers=1, **QUICK)
    return out


@pytest.fixture
def ray_environment():
    """Its own token and files, under a path short enough for Ray's sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        own = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(),
            "RAY_TMPDIR": folder,
        }
        yield os.environ | own


def command(instances, out, *more):
    options = ["--out", out, "--seeds", f"0-{SEEDS - 1}", "--generations", "0"]
    return [sys.executable, "-m", "hhc_gpu", "sweep", instances, *options, "--device", "cpu", *more]


def finished(arguments, **options):
    return subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE, **options)


def results(out):
    """The table but for its times, with each plan in place of its path."""
    with open(out / "results.csv", newline="", encoding="utf-8") as file:
        lines = list(csv.DictReader(file, strict=True))
    assert all(None not in line and None not in line.values() for line in lines)
    return [
        {column: cell for column, cell in line.items() if not column.startswith("seconds")}
        | {"plan": line["plan"] and (out / line["plan"]).read_text("utf-8")}
        for line in lines
    ]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_each_run_is_the_solve_that_it_names_and_a_bad_instance_fails_alone(instances, unbroken):
    rows = read_rows(unbroken)
    assert [row.status for row in rows] == ["valid"] * SEEDS + ["failed"] * SEEDS + [
        "valid"
    ] * SEEDS
    assert rows[SEEDS].message.startswith("broken.json: line 1")
    for row in rows[3], rows[-1]:
        instance = hhc_gpu.read(instances.parent / row.instance)
        verdict = hhc_gpu.check(instance, hhc_gpu.read_plan(unbroken / row.plan, instance))
        assert (verdict.objective, verdict.components) == (row.objective, row.components)
        alone = hhc_gpu.solve(instance, seed=row.seed, **QUICK)
        assert (alone.objective, alone.iterations) == (row.objective, row.iterations)
        assert row.history[-1] == (row.seconds, row.objective, True)
        assert row.versions["hhc-gpu"] == hhc_gpu.__version__


@needs_proc
def test_a_sweep_that_is_interrupted_and_then_killed_is_resumed(instances, unbroken, tmp_path):
    kept = {}
    for ending, status in (signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL):
        with subprocess.Popen(command(instances, tmp_path, "--workers", "1")) as process:
            wait_until(lambda: len(list(tmp_path.glob("runs/a.*"))) > len(kept))
            children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
            process.send_signal(ending)
        assert process.returncode == status and len(children) == 1
        wait_until(lambda worker=children[0]: not is_alive(worker))
        assert all(line in results(unbroken) for line in results(tmp_path))
        kept.update({file: file.read_bytes() for file in tmp_path.glob("runs/a.*")})
    assert len(read_rows(tmp_path)) < RUNS
    done = finished(command(instances, tmp_path))
    assert done.returncode == 1 and "Failed: days/broken.json" in done.stdout
    assert results(tmp_path) == results(unbroken)
    assert all(file.read_bytes() == data for file, data in kept.items())


def test_a_killed_worker_is_replaced(instances, unbroken, tmp_path, monkeypatch):
    started_workers = []
    monkeypatch.setattr(
        LocalPool,
        "start_worker",
        lambda *_: started_workers.append(LocalWorker(1)) or started_workers[-1],
    )

    def kill(now):
        if now.done == 2:
            started_workers[0]._process.kill()

    hhc_gpu.sweep(instances, tmp_path, seeds=range(SEEDS), workers=1, progress=kill, **QUICK)
    assert len(started_workers) == 2
    assert results(tmp_path) == results(unbroken)


@needs_ray
def test_two_ray_nodes_of_which_one_is_killed(instances, unbroken, tmp_path, ray_environment):
    script = Path(__file__).with_name("two_ray_nodes.py")
    done = finished([sys.executable, script, instances, tmp_path, str(SEEDS)], env=ray_environment)
    assert done.returncode == 0, done.stderr
    facts = json.loads(done.stdout.splitlines()[-1])
    assert facts["addresses"] == ["127.0.0.1"] * 2
    assert "gcs_server" in facts["head_processes"] and "dashboard" not in facts["head_processes"]
    assert 0 < facts["killed_at"] < RUNS and facts["workers_after"][-1] == 1
    assert results(tmp_path) == results(unbroken)


@needs_ray
def test_ray_local_starts_no_api_server(instances, unbroken, tmp_path, ray_environment):
    arguments = command(instances, tmp_path, "--ray", "local", "--workers", "1")
    done = finished(arguments, env=ray_environment)
    assert done.returncode == 1, done.stderr
    assert results(tmp_path) == results(unbroken)
    logs = Path(ray_environment["RAY_TMPDIR"], "ray/session_latest/logs")
    assert (logs / "raylet.out").exists() and not list(logs.glob("dashboard.*"))


@needs_ray
def test_an_address_with_no_cluster_is_a_clear_error(instances, tmp_path, ray_environment):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        done = finished(command(instances, tmp_path, "--ray", address), env=ray_environment)
    assert done.returncode == 2 and f"no Ray cluster answers at {address}" in done.stderr


@needs_ray
def test_a_cluster_that_others_hold_is_a_warning_and_then_status_3(
    instances, tmp_path, ray_environment
):
    script = Path(__file__).with_name("held_ray_cluster.py")
    done = finished([sys.executable, script, instances, tmp_path], env=ray_environment)
    assert done.returncode == 3, done.stderr
    assert "Waiting for up to 2 s" in done.stderr and "0 core(s) and 0 GPU(s)" in done.stderr
    assert "longer --ray-wait" in done.stderr and "Traceback" not in done.stderr


@needs_proc
def test_a_worker_leaves_its_standard_input_unread():
    """On Windows, a library cannot be loaded while a thread waits to read it."""
    worker = LocalWorker(1)
    try:
        assert worker.call("start", Start(frozenset(), 0)).result(PATIENCE) == 0
        assert os.readlink(f"/proc/{worker._process.pid}/fd/0") == os.devnull
    finally:
        worker.close()
