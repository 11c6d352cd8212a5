"""Crossover, mutation, repair and survival."""

import numpy as np
import pytest
import torch
from engines import built, educated, engine_for, plan_of, scored
from random_instances import random_instance

from hhc_gpu import check
from hhc_gpu.generators import generate
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.focus import near_changes
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.temperature import TEMPERATURE_STEPS
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.decoder import require_well_formed
from hhc_gpu.search.genetic.crossover import (
    cross,
    linked_tasks,
    mutate,
    order_crossover,
    partition_crossover,
    route_crossover,
)
from hhc_gpu.search.genetic.population import Population, distance_to_better, successors
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.random_stream import RandomStream
from hhc_gpu.search.runtime.engine import Outcomes
from hhc_gpu.settings import Education

CPU = torch.device("cpu")


def parents(engine):
    return [scored(engine, educated(engine, built(engine, 6, seed), 40)) for seed in (1, 2)]


def repaired(engine, batch):
    return repair(batch, engine, Educator(engine, Education()), torch.arange(len(batch)))


def broken_rules(engine, population, row):
    verdict = check(engine.compiled.instance, plan_of(engine, population, row))
    return {violation.rule for violation in verdict.violations} - {UNSERVED}


@pytest.mark.parametrize("seed", range(60))
def test_children_are_well_formed_and_repair_makes_them_keep_the_rules(seed):
    engine, rng = engine_for(random_instance(seed)), RandomStream(seed, 0, CPU)
    first, second = parents(engine)
    neighbours = torch.from_numpy(engine.compiled.tables["neighbours"])
    for children in (
        order_crossover(first.chromosomes, second.chromosomes, rng),
        route_crossover(first, second, rng),
        partition_crossover(first, second, linked_tasks(engine.compiled, CPU)),
        mutate(first.chromosomes, neighbours, 0.5, rng),
    ):
        require_well_formed(engine.compiled, children)
        mended = scored(engine, repaired(engine, children))
        require_well_formed(engine.compiled, mended.chromosomes)
        assert all(not broken_rules(engine, mended, row) for row in range(len(mended)))


@pytest.mark.parametrize("seed", range(60))
def test_repair_mends_random_genes(seed):
    engine = engine_for(random_instance(seed))
    numbers, shape = torch.Generator().manual_seed(seed), (3, engine.tasks)
    batch = Chromosomes(
        torch.rand(shape, generator=numbers).argsort(dim=1),
        torch.randint(-2, len(engine.compiled.shifts), shape, generator=numbers),
        torch.randint(0, 900_000, shape, generator=numbers),
        torch.randint(0, 3, shape, generator=numbers),
        torch.zeros(shape),
    ).map(torch.Tensor.int)
    mended = scored(engine, repaired(engine, batch))
    assert all(not broken_rules(engine, mended, row) for row in range(len(mended)))


def test_repair_leaves_sound_individuals_alone():
    engine = engine_for(generate("day", 30, 0))
    sound = educated(engine, built(engine, 2), 100)
    batch = Chromosomes.join([sound, Chromosomes.empty(1, engine.tasks, CPU)])
    mended = repaired(engine, batch)
    assert torch.equal(mended.shifts[:2], sound.shifts)
    assert engine.decode(mended).unserved.tolist() == [0, 0, 0]


def test_order_crossover_keeps_a_stretch_of_one_parent_and_the_order_of_the_other():
    first = Chromosomes.empty(50, 9, CPU)
    second = Chromosomes(first.tours.flip(1), first.shifts + 1, *list(first)[2:])
    children = order_crossover(first, second, RandomStream(0, 0, CPU))
    for tour, shifts in zip(children.tours.tolist(), children.shifts.tolist(), strict=True):
        assert all(tour[task] == task for task in tour if shifts[task] == -1)
        others = [task for task in tour if shifts[task] == 0]
        assert others == sorted(others, reverse=True)
    assert set(children.shifts.flatten().tolist()) == {-1, 0}


def population_of(shifts, shift_costs):
    shifts = torch.tensor(shifts, dtype=torch.int32)
    empty = Chromosomes.empty(*shifts.shape, CPU)
    costs = torch.tensor(shift_costs)
    table = torch.stack([costs.sum(dim=1), *[torch.zeros(len(costs), dtype=torch.int64)] * 2], 1)
    batch = Chromosomes(
        empty.tours, shifts, empty.not_before, empty.break_sides, empty.tours.clone()
    )
    return Population(batch, Outcomes(table, torch.stack([costs, costs], dim=2)))


NO_LINKS = torch.zeros(0, dtype=torch.int64)


def test_partition_crossover_takes_each_cluster_of_routes_from_the_cheaper_parent():
    first = population_of([[0, 0, 1, 2, 2, 3]], [[5, 5, 9, 9]])
    second = population_of([[0, 1, 1, 2, 3, 3]], [[6, 6, 9, 1]])
    assert partition_crossover(first, second, NO_LINKS).shifts.tolist() == [[0, 0, 1, 2, 3, 3]]


def test_a_link_whose_times_differ_joins_two_clusters():
    first = population_of([[0, 0, 1, 2, 2, 3]], [[5, 5, 9, 9]])
    second = population_of([[0, 1, 1, 2, 3, 3]], [[6, 6, 9, 1]])
    link = torch.tensor([3])
    assert partition_crossover(first, second, link).shifts.tolist() == [[0, 0, 1, 2, 3, 3]]
    second.chromosomes.starts[0, 3] += 1
    assert partition_crossover(first, second, link).shifts.tolist() == [[0, 0, 1, 2, 2, 3]]


@pytest.mark.parametrize("seed", range(4))
def test_partition_crossover_adds_up_the_gains_of_siblings_despite_links(seed):
    instance = generate("day", 150, seed).with_weights({"travel_time": 1, "total_tardiness": 1})
    engine = engine_for(instance)
    copies = educated(engine, built(engine, 1), 500).take(torch.zeros(32, dtype=torch.int64))
    run = AnnealingRun(np.zeros(TEMPERATURE_STEPS, np.int64), torch.arange(32), 30)
    siblings = scored(engine, Educator(engine, Education()).educate(copies, run))
    first, second = (siblings.take(rows) for rows in torch.arange(32).split(16))
    children = scored(
        engine, partition_crossover(first, second, linked_tasks(engine.compiled, CPU))
    )
    costs = children.outcomes.costs
    assert not children.outcomes.faults.any()
    assert (costs <= first.outcomes.costs).all()
    assert (costs < torch.minimum(first.outcomes.costs, second.outcomes.costs)).any()


def test_selection_among_founders_doubles_the_better_half_of_each_family():
    costs = [4, 1, 3, 2, 50, 70, 80, 60]
    initial = population_of([[0]] * 8, [[cost] for cost in costs])
    assert initial.keep_better_halves().outcomes.costs.tolist() == [1, 1, 2, 2, 50, 50, 60, 60]
    assert initial.take(torch.arange(3)).keep_better_halves().outcomes.costs.tolist() == [1, 1, 3]


def test_the_operators_read_nothing_back_from_the_device():
    """A meta tensor has no values, and does not mix with tensors on the CPU."""
    meta, engine = torch.device("meta"), engine_for(generate("day", 30, 0))
    rng, (real, _) = RandomStream(0, 0, meta), parents(engine)
    outcomes = Outcomes(real.outcomes.table.to(meta), real.outcomes.shifts.to(meta))
    population = Population(real.chromosomes.map(lambda genes: genes.to(meta)), outcomes)
    first, second = population.keep_better_halves().parents(6, rng)
    neighbours = torch.from_numpy(engine.compiled.tables["neighbours"]).to(meta)
    crossed = cross(first, second, linked_tasks(engine.compiled, meta), 0.5, rng)
    children = Population(mutate(crossed, neighbours, 0.5, rng), outcomes)
    assert near_changes(crossed, first.chromosomes, second.chromosomes, neighbours, rng).is_meta
    survivors = population.join(children).survivors(6)
    assert all(genes.is_meta and genes.dtype == torch.int32 for genes in survivors.chromosomes)


def test_distance_counts_broken_pairs_to_the_nearest_better_individual():
    batch = population_of([[0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 1, 1]], [[0, 0]] * 3).chromosomes
    assert successors(batch)[0].tolist() == [1, 2, -2, -3]
    assert distance_to_better(successors(batch)).tolist() == [5, 0, 2]


def test_survival_keeps_the_best_and_prefers_a_different_plan_to_a_clone():
    shifts = [[0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 1, 1]]
    survivors = population_of(shifts, [[1, 1], [7, 7], [1, 1]]).survivors(2)
    assert survivors.outcomes.costs.tolist() == [2, 14]
