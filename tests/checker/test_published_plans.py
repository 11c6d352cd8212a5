"""The checker and the timing against the values published for the public plans."""

import csv

import pytest

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.unserved import unservable
from hhc_gpu.formats import read, read_plan
from hhc_gpu.timing import retime


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_published_plan_gets_its_published_values(benchmarks):
    published = rows(benchmarks / "plans.csv")
    assert published
    for row in published:
        instance = read(benchmarks / row.pop("instance"))
        name = row.pop("plan")
        verdict = check(instance, read_plan(benchmarks / name, instance))
        found = verdict.components | {
            "objective": verdict.objective,
            "violations": len(verdict.violations),
        }
        expected = {key: float(value) for key, value in row.items()}
        assert {key: found[key] for key in row} == pytest.approx(expected, abs=1e-4), name
        assert unservable(instance) == (), name


def test_published_routes_get_their_proven_optimal_starts(benchmarks):
    proven = {r["instance"]: r["retimed"] for r in rows(benchmarks / "records.csv") if r["retimed"]}
    found = {}
    for row in rows(benchmarks / "plans.csv"):
        if row["instance"] in proven and "annealing" in row["plan"]:
            instance = read(benchmarks / row["instance"])
            plan = retime(instance, read_plan(benchmarks / row["plan"], instance))
            found[row["instance"]] = check(instance, plan).rank
    assert proven
    assert found == {name: (0, 0, float(value)) for name, value in proven.items()}
