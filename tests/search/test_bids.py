"""Rounds of bids: many workers change one plan at once, as the blocks of a GPU would."""

from functools import cache
from random import Random

import numpy as np
import pytest
import torch
import warp as wp
from engines import assert_the_checker_agrees, built, educated, engine_for, same
from random_care_instances import any_random_instance, seeds_of_both_kinds

from hhc_gpu.generators import generate
from hhc_gpu.search.annealing import pacing
from hhc_gpu.search.annealing.bids import BidEducator
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education
from hhc_kernels.data.overlay import OVERLAY_NODES, OVERLAY_ROUTES
from hhc_kernels.data.problem import HUGE, NEVER, NONE, OPEN
from hhc_kernels.merge.bids import close_round
from hhc_kernels.search.evict import evict

# Large enough for several winners in a round.
LARGE = {"day": 200, "teams": 100, "care-plans": 60, "recurring": 60, "agency": 25}


@cache
def compiled(kind):
    return engine_for(generate(kind, LARGE[kind], 1)).compiled


def by_bids(engine, batch, workers, depth):
    educator = BidEducator(engine, Education(), workers)
    return educated(engine, batch, depth, educator), educator


def around_launches(engine, wrapper):
    """`wrapper(launch, kernel, blocks, *inputs)` takes the place of each launch of blocks."""
    launch = engine.launch_blocks
    engine.launch_blocks = lambda *arguments: wrapper(launch, *arguments)


def assert_decodes_to_itself(decoder, space, size):
    nodes = space.nodes.numpy()[:size, : decoder.tasks]
    served = nodes["route"] != NONE
    genes = (
        nodes["route"],
        nodes["not_before"] * served,
        nodes["break_side"],
        np.where(served, nodes["start"], NEVER),
    )
    batch = Chromosomes.by_start(*(torch.tensor(g.copy(), dtype=torch.int32) for g in genes))
    decoder.decode(batch, for_search=True)
    decoded = decoder.workspace(size)
    expected = decoded.nodes.numpy()[:size, : decoder.tasks]
    assert np.array_equal(nodes["route"], expected["route"])
    for name in ("previous", "next", "start", "leave", "leg", "link_broken"):
        assert np.array_equal(nodes[name][served], expected[name][served]), name
    shifts = decoder.compiled.scalars["shift_count"]
    routes = [w.routes.numpy()[:size, :shifts]["score"] for w in (space, decoded)]
    totals = [w.chains.numpy()[:size]["current"]["score"] for w in (space, decoded)]
    for name in ("cost", "faults", "missed_breaks"):
        assert np.array_equal(routes[0][name], routes[1][name]), name
        assert np.array_equal(totals[0][name], totals[1][name]), name


def checked_every_round(engine, batch, workers, depth):
    decoder, rounds = Engine(engine.compiled), []

    def check_after(launch, kernel, blocks, *inputs):
        launch(kernel, blocks, *inputs)
        if kernel is close_round:
            space, auction = inputs[:2]
            own = auction.proposals.numpy()["own"]
            assert own["nodes"].max() <= OVERLAY_NODES
            assert max(own["routes"].max(), own["workloads"].max()) <= OVERLAY_ROUTES
            assert_decodes_to_itself(decoder, space, blocks)
            rounds.append(blocks)

    around_launches(engine, check_after)
    before = engine.decode(batch)
    result, educator = by_bids(engine, batch, workers, depth)
    assert len(rounds) >= depth
    after, status = engine.decode(result), educator.space.status.numpy()[:, 0]
    assert after.costs.tolist() == status["best_cost"].tolist()
    assert after.faults.tolist() == status["best_faults"].tolist()
    for old, new in zip(before.table.tolist(), after.table.tolist(), strict=True):
        assert (new[1], new[0]) <= (old[1], old[0])
    assert_the_checker_agrees(engine, result)
    return educator.totals


@pytest.mark.parametrize("seed", seeds_of_both_kinds(100))
def test_after_every_round_a_random_instances_plan_decodes_to_itself(seed):
    engine = engine_for(any_random_instance(seed))
    checked_every_round(engine, built(engine, 2, seed), 12, 15)


@pytest.mark.parametrize("kind", LARGE)
def test_after_every_round_with_several_winners_the_plan_decodes_to_itself(kind):
    engine = Engine(compiled(kind))
    totals = checked_every_round(engine, built(engine, 1), 64, 120)
    # Care plans have so few caregivers that most changes compete for the same ones.
    least = 1 if kind == "care-plans" else 1.5
    assert totals["bidders"] > totals["winners"] > least * totals["number"]


@pytest.mark.parametrize("kind", ["day", "agency"])
def test_propose_changes_nothing_that_workers_share(kind):
    engine, scalars, compared = Engine(compiled(kind)), compiled(kind).scalars, []
    own_rows_begin = {
        "nodes": engine.tasks + 2 * scalars["shift_count"],
        "routes": scalars["shift_count"],
        "workloads": scalars["caregiver_count"],
    }

    def shared(space, auction):
        arrays = [getattr(space, n).numpy()[:, : own_rows_begin.get(n)] for n in memory.PLAN_ARRAYS]
        arrays += [a.numpy() for a in (space.chains, auction.counts, auction.best_bids)]
        return [row.tobytes() for array in arrays for row in array]

    def compare(launch, kernel, blocks, *inputs):
        if kernel.func.__name__ != "propose":
            return launch(kernel, blocks, *inputs)
        before = shared(*inputs[:2])
        launch(kernel, blocks, *inputs)
        compared.append(shared(*inputs[:2]) == before)

    batch = built(engine, 2)
    around_launches(engine, compare)
    by_bids(engine, batch, 16, 25)
    assert compared == [True] * 25


@pytest.mark.parametrize("kind", ["day", "care-plans", "agency"])
def test_the_plan_depends_on_neither_the_order_of_blocks_nor_threads_nor_launches(
    kind, monkeypatch
):
    engine, random, shuffled = Engine(compiled(kind)), Random(0), set()
    batch = built(engine, 2)
    expected, _ = by_bids(engine, batch, 12, 20)
    assert not same(expected, batch)

    def one_by_one(launch, kernel, blocks, *inputs):
        if kernel.func.__name__ not in ("propose", "bid", "commit"):
            return launch(kernel, blocks, *inputs)
        shuffled.add(kernel.func.__name__)
        for block in random.sample(range(blocks), blocks):
            one = [
                memory.copy(each, first=each.first + block) if hasattr(each, "first") else each
                for each in inputs
            ]
            launch(kernel, 1, *one)

    around_launches(engine, one_by_one)
    assert same(expected, by_bids(engine, batch, 12, 20)[0])
    assert len(shuffled) == 3
    for threads, seconds in ((5, 0.02), (1, 1e-9), (2, 0.002)):
        monkeypatch.setattr(pacing, "LAUNCH_SECONDS", seconds)
        assert same(expected, by_bids(Engine(compiled(kind), threads=threads), batch, 12, 20)[0])


@pytest.mark.parametrize("kind", ["day", "agency"])
def test_32_lanes_merge_as_one_does_with_more_workers_than_lanes(kind, monkeypatch):
    engine = Engine(compiled(kind))
    batch = built(engine, 1)
    expected, educator = by_bids(engine, batch, 40, 6)
    monkeypatch.setattr(wp.config, "enable_cpu_blocks", True)
    found, emulated = by_bids(Engine(compiled(kind), lanes=32), batch, 40, 6)
    assert same(expected, found)
    assert emulated.totals == educator.totals
    assert educator.totals["winners"] > educator.totals["number"]


def test_a_workers_memory_does_not_grow_with_the_plan():
    def bytes_for(problem, workers):
        educator = BidEducator(Engine(problem), Education(), workers)
        auction = educator._allocate(1)
        arrays = [getattr(s, name) for s in (educator.space, auction) for name in s._cls.vars]
        return sum(array.size * wp.types.type_size_in_bytes(array.dtype) for array in arrays)

    small, large = (engine_for(generate("day", patients, 0)).compiled for patients in (50, 1500))
    assert bytes_for(large, 2) > bytes_for(small, 2)
    assert bytes_for(large, 3) - bytes_for(large, 2) == bytes_for(small, 3) - bytes_for(small, 2)


def test_a_round_reads_nothing_back_to_the_host(monkeypatch):
    engine, reads = Engine(compiled("day")), []
    batch = built(engine, 1)
    readers = {
        wp.array: ["numpy"],
        torch.Tensor: ["numpy", "cpu", "item", "tolist", "__bool__", "__int__"],
        Engine: ["wait"],
    }
    for owner, names in readers.items():
        for name in names:

            def counted(*arguments, read=getattr(owner, name), name=name, **keywords):  # noqa: B008
                reads.append(name)
                return read(*arguments, **keywords)

            monkeypatch.setattr(owner, name, counted)
    monkeypatch.setattr(pacing, "LAUNCH_SECONDS", 1e6)

    def reads_in(depth):
        reads.clear()
        assert by_bids(engine, batch, 4, depth)[1].totals["number"] > depth // 2
        return list(reads)

    assert "numpy" in reads_in(2)
    assert reads_in(2) == reads_in(40)


def without_broken_groups(engine, individual):
    """Only repair mends a broken link or gap, so education is never given one."""
    evicted = wp.zeros(1, dtype=int, device="cpu")
    engine.decode(individual, for_search=True)
    while engine.workspace(1).status.numpy()["best_faults"][0, 0] == HUGE:
        engine.launch(evict, 1, 1, engine.workspace(1), memory.genes(individual), evicted)
        engine.decode(individual, for_search=True)
    return individual


@pytest.mark.parametrize("seed", seeds_of_both_kinds(40))
def test_rounds_keep_count_of_the_faults_of_a_plan_from_a_random_tour(seed):
    engine = engine_for(any_random_instance(seed))
    batch = Chromosomes.empty(2, engine.tasks, engine.torch_device)
    numbers = torch.Generator().manual_seed(seed)
    batch.tours.copy_(torch.rand(2, engine.tasks, generator=numbers).argsort(dim=1))
    batch.shifts.masked_fill_(built(engine, 2, seed).shifts != NONE, OPEN)
    batch.shifts.copy_(engine.placements(batch)[0])
    rows = [without_broken_groups(engine, batch.take(torch.tensor([row]))) for row in range(2)]
    checked_every_round(engine, Chromosomes.join(rows).in_order(), 12, 15)
