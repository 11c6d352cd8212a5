"""The rules of real care in the parts of the search that small exact cases do not reach."""

import json

import numpy as np
import pytest
import torch
from engines import assert_the_checker_agrees, built, educated, engine_for, published
from random_care_instances import random_care_instance

from hhc_gpu import After, Instance, Settings, check, solve
from hhc_gpu.generators import generate
from hhc_gpu.model.base import edited
from hhc_gpu.model.plan import BREAK, UNSERVED
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.regions import RegionEducator
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.runtime import checkpoint
from hhc_gpu.settings import Education


def care_week(**rules):
    """Each daily call comes three hours after the one before, and all rest eleven hours."""
    week = generate("agency", 20, 1)
    patients = []
    for patient in week.patients:
        visits = list(patient.visits)
        for n in range(1, len(visits)):
            if len(visits[n].days) == len(visits[n - 1].days) == 7:
                visits[n] = edited(visits[n], after=After(visit=visits[n - 1].id, min=180))
        patients.append(edited(patient, visits=tuple(visits), time_between_visits=60))
    rules = edited(week.rules, daily_rest=660, commute="own_time", **rules)
    return edited(week, patients=tuple(patients), rules=rules).with_priorities("balanced")


def one_carer(windows, **keys):
    """Calls of 32 minutes at one address, each for a patient of its own."""
    care = {"required_services": [{"service": "care", "duration": 32}], "distance_matrix_index": 0}
    return Instance.model_validate(
        {
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": "care"}],
            "caregivers": [{"id": "ann", "abilities": ["care"], "departing_point": "office"}],
            "patients": [
                {"id": f"p{n}", "time_windows": [window], **care}
                for n, window in enumerate(windows)
            ],
            "distances": [[0]],
            **keys,
        }
    )


def starts(plan):
    return [stop.start for route in plan.routes for stop in route.stops if stop.service != BREAK]


@pytest.mark.parametrize("workers", [2, 5])
def test_regions_share_out_gaps_and_rests_so_that_none_is_taken_back(workers):
    week = care_week()
    caregivers = tuple(edited(c, max_time=None) for c in week.caregivers)
    engine = engine_for(edited(week, caregivers=caregivers))
    educator = RegionEducator(engine, Education(), workers)
    educator.round_length = 60
    first = built(engine, 1)
    result = educated(engine, first, 1080, educator)
    assert_the_checker_agrees(engine, result)
    assert engine.decode(result).costs < engine.decode(first).costs
    assert (educator.totals["number"], educator.totals["dropped"]) == (18, 0)


def test_repair_mends_a_plan_that_was_made_without_the_gaps():
    week = care_week()
    patients = tuple(
        edited(p, time_between_visits=None, visits=tuple(edited(v, after=None) for v in p.visits))
        for p in week.patients
    )
    strict = tuple(edited(patient, time_between_visits=200) for patient in patients)
    careless = built(engine_for(edited(week, patients=patients)), 1)
    engine = engine_for(edited(week, patients=strict))
    assert engine.decode(careless).faults > 0
    mended = repair(careless, engine, Educator(engine, Education()), torch.arange(1))
    assert engine.decode(mended).faults == 0
    assert_the_checker_agrees(engine, mended)


def test_a_checkpoint_of_the_first_release_is_brought_under_the_new_rules(tmp_path):
    visit = {
        "required_services": [{"service": "care", "duration": 60}],
        "time_windows": [(540, 720)],
    }
    carer = {"abilities": ["care"], "departing_point": "office"}
    day = one_carer(
        [],
        caregivers=[carer | {"id": "ann"}, carer | {"id": "bea"}],
        patients=[
            {
                "id": "p",
                "distance_matrix_index": 0,
                "visits": [visit | {"id": n, "pins": [{"caregiver": n}]} for n in ("ann", "bea")],
            }
        ],
    )
    path, settings = tmp_path / "search.checkpoint", Settings(generations=1, device="cpu")
    assert starts(solve(published(day), settings, checkpoint=path).plan) == [540, 540]
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes())
    del header["knows_care_rules"]
    header["fingerprint"] = checkpoint.fingerprint(day, settings, None)
    with path.open("wb") as file:
        np.savez(file, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    result = solve(day, settings, checkpoint=path)
    assert (result.valid, sorted(starts(result.plan))) == (True, [540, 600])


@pytest.mark.parametrize("lateness", [1, "HARD"])
def test_rounding_costs_no_visit_and_makes_none_late(lateness):
    day = one_carer(
        [(480, 480), (500, 530), (544, 544), (602, 640)],
        rules={"round_starts_to": 15},
        metadata={"cost_components": {"total_tardiness": lateness}},
    )
    result = solve(day, generations=2, threads=1)
    assert (result.valid, starts(result.plan)) == (True, [480, 512, 544, 615])


def test_all_starts_of_a_week_with_time_to_spare_are_round():
    week = care_week(round_starts_to=5)
    week = edited(week, patients=week.patients[::2])
    result = solve(week, generations=1, threads=1)
    assert (result.valid, result.verdict.components["total_tardiness"]) == (True, 0)
    assert {start % 5 for start in starts(result.plan)} == {0}


def test_a_week_in_which_everyone_is_away_has_a_valid_empty_plan():
    day = one_carer([(480, 490)])
    away = edited(day, patients=(edited(day.patients[0], first_day=3),))
    result = solve(away, generations=1)
    assert (result.valid, result.plan.routes, result.unserved) == (True, (), ())


@pytest.mark.parametrize(
    "settings", [{"patterns": "all"}, {"patterns": "greedy"}, {"decompose": True}]
)
@pytest.mark.parametrize("seed", range(15))
def test_patterns_and_clusters_keep_the_rules_of_real_care(seed, settings):
    instance = random_care_instance(seed, without={"baseline", "pins"})
    genetic = {"iterations": 100, "population": 1}
    result = solve(instance, Settings(generations=0, threads=1, genetic=genetic, **settings))
    verdict = result.verdict if "patterns" in settings else check(instance, result.plan)
    assert {violation.rule for violation in verdict.violations} <= {UNSERVED}
