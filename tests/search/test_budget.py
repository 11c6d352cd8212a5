"""How a budget is shared between founders and children."""

import threading

import pytest

from hhc_gpu.search.runtime.budget import Budget, cpu_population, initial_share
from hhc_gpu.settings import Genetic, Settings


def timed(seconds):
    return Budget(seconds, None, threading.Event())


@pytest.mark.parametrize(
    ("share", "tasks", "expected"), [(0.4, 20, 0.4), (0.4, 500, 0.8), (0, 500, 0), (0.9, 500, 0.9)]
)
def test_founding_is_at_most_doubled_and_only_for_large_instances(share, tasks, expected):
    settings = Settings(genetic=Genetic(founding=share))
    assert initial_share(settings, timed(10), tasks) == expected


def test_the_clock_does_not_shape_a_counted_search():
    budget = Budget(1.0, 5, threading.Event())
    assert initial_share(Settings(), budget, 500) == Genetic().founding
    assert cpu_population(Settings(), budget, 500, 1) == cpu_population(Settings(), budget, 500, 16)


def test_larger_instances_get_fewer_founders_down_to_one_a_thread():
    sizes = [cpu_population(Settings(), timed(10), tasks, 2) for tasks in (10, 130, 400, 4000)]
    assert sizes == [24, 6, 4, 2]


def test_independent_chains_on_a_large_instance_are_one_a_thread():
    settings = Settings(genetic=Genetic(independent_chains=True))
    assert cpu_population(settings, timed(60), 260, 2) == 2
