"""The checker and the search against optima that CP-SAT proves."""

from functools import cache

import pytest
from benchmarks.exact_models import MODELS, solve_exactly
from small_weeks import small_week

from hhc_gpu.checker import check
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.model import Plan
from hhc_gpu.solving import solve

GENERATIONS = 2
CASES = [(kind, seed) for kind in MODELS for seed in range(20)]


@cache
def proven(kind, seed):
    instance = instance_from(small_week(kind, seed))
    outcome = solve_exactly(kind, instance.model_dump(mode="json"))
    assert outcome.status == "OPTIMAL"
    return instance, outcome


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_checker_confirms_the_exact_plan(kind, seed):
    instance, outcome = proven(kind, seed)
    verdict = check(instance, Plan.model_validate(outcome.plan))
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(outcome.objective, abs=1e-4, rel=0)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_search_reaches_the_optimum(kind, seed):
    instance, outcome = proven(kind, seed)
    result = solve(instance, generations=GENERATIONS, seed=0, threads=1, device="cpu")
    assert result.verdict.violations == ()
    assert result.objective == pytest.approx(outcome.objective, abs=1e-4, rel=0)
