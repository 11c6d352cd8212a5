import json
import math
from typing import get_args

import numpy as np
import pytest
from typer.testing import CliRunner

from hhc_gpu.checker import check
from hhc_gpu.cli.generate import Kind
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read, write
from hhc_gpu.generators import KINDS, generate
from hhc_gpu.model import Plan, Route, Stop
from hhc_gpu.model.base import DAY
from hhc_gpu.model.horizon import frequency
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.model.travel import Travel
from hhc_gpu.model.validation import problems
from hhc_gpu.solving import solve


def occurrences(instance):
    return sum(frequency(instance, p, visit) for p in instance.patients for visit in p.all_visits())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("patients", [1, 2, 3, 7, 33, None])
@pytest.mark.parametrize("matrix", [True, False])
def test_instances_are_valid_input(kind, patients, matrix):
    for seed in range(3):
        instance = generate(kind, patients, seed, matrix=matrix)
        assert problems(instance) == []
        assert len(instance.patients) == (patients or KINDS[kind].patients)
        assert (instance.distances is not None) == matrix


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_decides_and_a_file_keeps_it_all(kind, tmp_path):
    write(generate(kind, 9, 4), tmp_path / "week.json")
    assert read(tmp_path / "week.json") == generate(kind, 9, 4)
    assert generate(kind, 9, 5).patients != generate(kind, 9, 4).patients


def test_the_papers_sizes():
    teams = generate("teams", 40)
    days = [visit.days[0].day for p in teams.patients for visit in p.visits]
    assert np.bincount(days).tolist() == [40] * 6
    assert len(generate("care-plans", 128).caregivers) == 11
    assert [len(generate("fixed-jobs", n).caregivers) for n in (18, 30)] == [37, 60]
    recurring = generate("recurring", 95)
    assert (occurrences(recurring), len(recurring.caregivers)) == (361, 12)
    assert sum(len(dated_shifts(recurring, c)) for c in recurring.caregivers) == 45
    assert recurring.distances.max() <= 15


def test_large_weeks_estimate_their_travel():
    instance = generate("recurring", 2632)
    assert occurrences(instance) >= 10_000
    assert instance.distances is None
    assert instance.travel_estimate is not None


def test_the_matrix_is_the_estimate():
    estimate = Travel(generate("day", 30, matrix=False))
    matrix = generate("day", 30).distances
    assert matrix.tolist() == [[estimate.minutes(a, b) for b in range(31)] for a in range(31)]


@pytest.mark.parametrize("patients", [1, 2, 5, 18, 30])
@pytest.mark.parametrize("seed", range(4))
def test_fixed_jobs_can_give_each_patient_their_own_caregivers(patients, seed):
    instance = generate("fixed-jobs", patients, seed)

    def at_night(patient):
        return any(v.sleep_in or v.time_windows[0].start >= 1320 for v in patient.visits)

    staff = sorted(instance.caregivers, key=lambda caregiver: caregiver.works_nights)
    routes = []
    for patient in sorted(instance.patients, key=at_night, reverse=True):
        stops = [
            Stop(
                patient=patient.id,
                visit=visit.id,
                service="care",
                day=slot.day or None,
                start=(start := slot.day * DAY + visit.time_windows[0].start),
                end=start + visit.required_services[0].duration,
            )
            for visit in patient.visits
            for slot in visit.days
        ]
        if any(visit.sleep_in for visit in patient.visits):
            shares = [stops[:5], stops[7:12], stops[5:7] + stops[12:]]
        else:
            daily = sum(visit.required_services[0].duration for visit in patient.visits)
            days = [slot.day for slot in patient.visits[0].days]
            count = math.ceil(len(days) / (2400 // daily))
            shares = [[s for s in stops if (s.day or 0) in days[n::count]] for n in range(count)]
        routes += [
            Route(caregiver_id=staff.pop().id, stops=sorted(share, key=lambda stop: stop.start))
            for share in shares
        ]
    assert check(instance, Plan(routes=routes)).violations == ()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("patients", [1, 8])
def test_the_search_finds_a_valid_plan(kind, patients):
    result = solve(generate(kind, patients, 1), generations=0, threads=1, device="cpu")
    assert result.verdict.violations == ()
    assert any(route.stops for route in result.plan.routes)


@pytest.mark.parametrize(
    ("kind", "patients", "matrix", "message"),
    [
        ("month", 5, None, "choose one of day, teams"),
        ("day", 0, None, "from 1 to 20,000, not 0"),
        ("teams", 10**9, None, "from 1 to 20,000"),
        ("day", 6000, True, "a matrix holds at most 5,000"),
    ],
)
def test_bad_requests(kind, patients, matrix, message):
    with pytest.raises(InputError, match=message):
        generate(kind, patients, matrix=matrix)


def test_the_command(tmp_path):
    from hhc_gpu.cli import app

    assert list(get_args(Kind)) == list(KINDS)
    file = tmp_path / "week.json"
    words = ["generate", "teams", "--patients", "3", "--seed", "2", "--no-matrix", "-o", str(file)]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert read(file) == generate("teams", 3, 2, matrix=False)
    assert json.loads(file.read_text())["metadata"]["generator_info"]["made_up"] is True
