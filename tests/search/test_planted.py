"""The search does not give up on an instance that has a valid plan."""

import numpy as np
import pytest
from planted import planted

from hhc_gpu import Instance, check, solve
from hhc_gpu.model.validation import problems

GENERATIONS = 2
UNSOLVED = {
    36: "one-way travel, least shift lengths and no waiting: no valid plan in 32 generations"
}
SEEDS = [
    pytest.param(seed, marks=pytest.mark.xfail(reason=UNSOLVED[seed], strict=True))
    if seed in UNSOLVED
    else seed
    for seed in range(40)
]


def test_the_planted_plans_are_valid():
    for seed in range(300):
        instance, plan = planted(seed)
        assert problems(instance) == [], seed
        assert check(instance, plan).violations == (), seed


@pytest.mark.parametrize("seed", SEEDS)
def test_an_instance_with_a_planted_plan_is_solved(seed):
    result = solve(planted(seed)[0], generations=GENERATIONS, device="cpu", threads=1)
    assert result.valid, result.verdict.violations


def one_round(minutes, shift, hard):
    """One caregiver, and a visit of 25 minutes at every place but the office."""
    need = {"required_services": [{"service": "meal"}], "time_windows": [(420, 840)]}
    rules = dict.fromkeys(("total_tardiness", "total_extra_time", *hard), "HARD")
    return Instance.model_validate(
        {
            "metadata": {"cost_components": {"travel_time": 1, **rules}},
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": "meal", "default_duration": 25}],
            "caregivers": [
                {
                    "id": "ann",
                    "abilities": ["meal"],
                    "departing_point": "office",
                    "shifts": [{"start": 420, "end": 900, **shift}],
                }
            ],
            "patients": [
                {"id": f"p{n}", "distance_matrix_index": n, **need} for n in range(1, len(minutes))
            ],
            "distances": minutes,
        }
    )


@pytest.mark.parametrize("visits", [2, 3, 6])
def test_a_shift_is_filled_that_only_all_visits_together_make_long_enough(visits):
    travel = 7 * (visits + 1)
    least = {"min_time": 25 * visits + travel - 5}
    instance = one_round(7 * (1 - np.eye(visits + 1)), least, ["total_waiting_time"])
    result = solve(instance, generations=GENERATIONS, device="cpu", threads=1)
    assert (result.valid, result.objective) == (True, travel)


@pytest.mark.parametrize("visits", [2, 3, 6])
def test_a_one_way_ring_is_driven_though_no_part_of_it_fits_the_shift(visits):
    places = np.eye(visits + 1)
    minutes = np.where(np.roll(places, -1, axis=1), 8, 2000 * (1 - places))
    result = solve(one_round(minutes, {}, []), generations=GENERATIONS, device="cpu", threads=1)
    assert (result.valid, result.objective) == (True, 8 * (visits + 1))
