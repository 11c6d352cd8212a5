"""Runs each command on a small day, and describes its exit status and what programs read of it."""

import csv
import json
import signal
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from typer.testing import CliRunner

from hhc_gpu.cli import app

SEARCH = "--generations 0 --threads 1 --device cpu"
COMMANDS = (
    "--version",
    "--no-such-flag",
    *(f"schema {kind}" for kind in ("instance", "plan", "settings", "nothing")),
    *(f"generate {kind} --patients 8 -o made.json" for kind in ("day", "teams", "care-plans")),
    *(f"generate {kind} --patients 8 -o made.json" for kind in ("fixed-jobs", "recurring", "no")),
    "template week.xlsx",
    "convert day.json day.xlsx",
    "convert bad.json bad.xlsx",
    *(f"validate {name}.json" for name in ("day", "unservable", "bad")),
    f"solve day.json -o - {SEARCH}",
    *(f"solve {name}.json -o new.json {SEARCH}" for name in ("day", "unservable", "bad")),
    *(
        f"solve day.json -o new.json --config {preset} {SEARCH}"
        for preset in ("default", "quick", "thorough", "independent-chains")
    ),
    *(f"check {name}.json plan.json --json" for name in ("day", "unservable", "sick", "bad")),
    *(f"report {name}.json plan.json -o page.html" for name in ("day", "unservable", "bad")),
    *(f"calendar {name}.json plan.json -o {name}" for name in ("day", "bad")),
    *(f"master {name}.json -o new.json --json {SEARCH}" for name in ("day", "bad")),
    *(
        f"replan {name}.json plan.json -o new.json --json {SEARCH}"
        for name in ("day", "sick", "unservable", "bad")
    ),
    f"master day.json -o new.json --max-length 40 --json {SEARCH}",
    f"replan two-days.json plan.json -o new.json --now 'Tue 12:00' --json {SEARCH}",
    *(
        f"quote {name}.json plan.json --patient p3 --json --threads 1 --device cpu"
        for name in ("more", "sick", "unservable", "bad")
    ),
    f"sweep day.json --out study {SEARCH}",
    f"sweep bad.json --out study {SEARCH}",
    f"sweep missing.json --out study {SEARCH}",
)


def _write_inputs():
    def patient(number, start, end):
        return {
            "id": f"p{number}",
            "distance_matrix_index": number,
            "time_windows": [[start, end]],
            "required_services": [{"service": "wash", "duration": 30}],
        }

    def instance(caregiver, *more):
        calendar = {"start_date": "2027-03-01", "time_zone": "UTC"}
        hard = {"total_tardiness": "HARD", "total_extra_time": "HARD"}
        return {
            "metadata": {"cost_components": {"travel_time": 1, **hard}, **calendar},
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": "wash"}],
            "caregivers": [
                {
                    "id": caregiver,
                    "abilities": ["wash"],
                    "departing_point": "office",
                    "working_shift": [470, 1000],
                }
            ],
            "patients": [patient(1, 480, 600), patient(2, 480, 600), *more],
            "distances": [[10 * (a != b) for b in range(4)] for a in range(4)],
        }

    stops = [
        {"patient": f"p{number}", "service": "wash", "start_time": start, "end_time": start + 30}
        for number, start in ((1, 480), (2, 520))
    ]
    files = {
        "day": instance("a"),
        "more": instance("a", patient(3, 520, 520)),  # Taking p3 moves p2.
        "sick": instance("b", patient(3, 520, 520)),
        "unservable": instance("a", patient(3, 0, 10)),
        "two-days": instance("a", patient(3, 520, 520) | {"days": [0]}) | {"days": 2},
        "bad": {"patients": 1},
        "plan": {"routes": [{"caregiver_id": "a", "locations": stops}]},
    }
    for name, data in files.items():
        Path(f"{name}.json").write_text(json.dumps(data))


def _keys(value, path):
    """Each key at any depth, with the JSON type of its value."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}", "number" if type(inner) in (int, float) else type(inner).__name__
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def _interrupted_sweep():
    command = [sys.executable, "-m", "hhc_gpu", "sweep", "day.json", "--out", "stopped"]
    command += ["--seconds", "3600", "--device", "cpu"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if b"runs" in line)
        process.send_signal(signal.SIGINT)
        process.communicate()
    return process.returncode


def describe_runs(folder):
    subjects = {}
    with chdir(folder):
        _write_inputs()
        for command in COMMANDS:
            result = CliRunner().invoke(app, command, catch_exceptions=False)
            subjects[f"hhc {command.removesuffix(SEARCH).strip()}"] = {"status": result.exit_code}
            if result.stdout and ("--json" in command or "-o - " in command):
                for key, kind in _keys(json.loads(result.stdout), f"{command.split()[0]} JSON: "):
                    kinds = {*subjects.get(key, {}).get("types", ()), kind} - {"NoneType"}
                    subjects[key] = {"types": sorted(kinds)}
        subjects["hhc sweep, after Ctrl-C"] = {"status": _interrupted_sweep()}
        with open("study/results.csv", encoding="utf-8") as table:
            subjects |= {f"results.csv: {column}": {} for column in next(csv.reader(table))}
    return subjects
