"""How a search is shared between individuals and workers, and between first plans and children."""

from functools import cache

import pytest

from hhc_gpu.compiler import compile_instance
from hhc_gpu.generators import generate
from hhc_gpu.search.genetic.sizing import Resources, choose_sizes
from hhc_gpu.settings import Genetic

TWO_THREADS = Resources(workers=2, seconds=10)


@cache
def day(patients):
    return compile_instance(generate("day", patients, 0))


def sizes(patients, resources=TWO_THREADS, on_cpu=True, **genetic):
    return choose_sizes(day(patients), Genetic(**genetic), on_cpu, resources)


@pytest.mark.parametrize(
    ("share", "patients", "expected"),
    [(0.4, 15, 0.4), (0.4, 300, 0.8), (0, 300, 0), (0.9, 300, 0.9)],
)
def test_founding_is_at_most_doubled_and_only_for_large_instances(share, patients, expected):
    assert sizes(patients, founding=share).initial_share == expected


def test_a_counted_search_follows_from_the_settings_and_the_instance():
    assert sizes(300, None).initial_share == Genetic().founding
    for merge in ("regions", "bids"):
        assert sizes(1000, None, True, merge=merge) == sizes(1000, None, False, merge=merge)


def test_larger_instances_get_fewer_individuals_down_to_one_that_the_threads_share():
    chosen = [sizes(patients) for patients in (8, 110, 300, 1000, 2000)]
    assert [(c.population, c.workers) for c in chosen] == [(24, 1), (6, 1), (4, 1), (2, 1), (1, 2)]
    assert chosen[-1].initial_share == 1


@pytest.mark.parametrize("patients", [200, 1000])
def test_independent_chains_on_a_large_instance_are_one_a_thread(patients):
    chosen = sizes(patients, Resources(2, 60), independent_chains=True)
    assert (chosen.population, chosen.workers) == (2, 1)


def test_a_gpus_blocks_go_to_one_plan_as_far_as_it_can_use_them():
    small, large = (sizes(patients, Resources(640, 10), on_cpu=False) for patients in (15, 1000))
    assert (small.population, small.workers) == (640, 1)
    assert large.merge == "bids"
    assert (large.population, large.workers, large.initial_share) == (8, 80, 1)
    few_blocks = sizes(1000, Resources(100, 10), on_cpu=False)
    assert (few_blocks.population, few_blocks.workers) == (1, 100)


@pytest.mark.parametrize(
    ("kind", "patients", "workers"),
    [("agency", 30, 2), ("day", 400, 1), ("care-plans", 128, 1), ("recurring", 400, 2)],
)
def test_threads_share_a_week_of_fixed_days_sooner_than_other_plans(kind, patients, workers):
    compiled = compile_instance(generate(kind, patients, 0))
    assert choose_sizes(compiled, Genetic(), True, Resources(2, 10, 30_000)).workers == workers


def test_a_search_without_education_has_a_population_to_cross():
    chosen = sizes(2000, None, education=False)
    assert (chosen.population, chosen.workers) == (4, 1)


def test_there_are_no_more_regions_than_leave_tasks_somewhere_to_go(caplog):
    assert sizes(15, workers=8).workers == 1
    assert "not genetic.workers = 8" in caplog.text
