"""`solve` against enumeration on tiny instances, and against the rules on random ones."""

import os
from itertools import count

import pytest
from brute_force import NOT_ENUMERATED, brute_force, task_count
from random_instances import random_instance

from hhc_gpu.diagnosis.unserved import unservable
from hhc_gpu.model.base import edited
from hhc_gpu.solving import solve

SEEDS = int(os.environ.get("HHC_SOLVE_SEEDS", 20))


def tiny_instance(seed):
    for attempt in count(1000 * seed):
        days = 1 + seed % 2
        instance = random_instance(
            attempt, patients=4 - days, caregivers=2, days=days, without=NOT_ENUMERATED
        )
        if task_count(instance) <= (3 if days > 1 or instance.lunch_breaks else 4):
            # The order of a patient's visits is not enumerated.
            return edited(instance, rules=edited(instance.rules, visits_may_overlap=True))


def missing(verdict):
    return sum(v.amount for v in verdict.violations if v.rule == "unserved")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_solve_reaches_the_optimum_of_a_tiny_instance(seed):
    instance = tiny_instance(seed)
    _, best = brute_force(instance)
    assert solve(instance, generations=2, threads=1, device="cpu").verdict.rank == best.rank
    assert sum(not visit.optional for visit in unservable(instance)) <= missing(best)


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_a_solved_plan_breaks_no_rule_but_may_leave_visits_unserved(seed):
    result = solve(random_instance(seed), generations=0, threads=1, device="cpu")
    assert [v.message for v in result.verdict.violations if v.rule != "unserved"] == []
    assert sum(not visit.optional for visit in result.unserved) == missing(result.verdict)
