"""Regions: workers anneal parts of one plan, and a merge takes what breaks no rule together."""

from collections import Counter

import numpy as np
import pytest
import torch
import warp as wp
from engines import assert_the_checker_agrees, built, educated, engine_for, plan_of, same
from random_care_instances import any_random_instance, seeds_of_both_kinds

from hhc_gpu import Instance, check
from hhc_gpu.generators import generate
from hhc_gpu.search.annealing.bands import Bands, late_shifts
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.regions import RegionEducator
from hhc_gpu.search.annealing.temperature import cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education
from hhc_kernels.data.plan import UNLOCKED, Genes
from hhc_kernels.data.problem import NONE, Problem
from hhc_kernels.data.state import Workspace, open_state
from hhc_kernels.search.genes import exchange_assignments


class Watched(RegionEducator):
    """Checks every round's regions and merge, and keeps the merged plans."""

    def __init__(self, engine, workers):
        super().__init__(engine, Education(), workers)
        self.round_length, self.merged = 30, []

    def _merge(self, parents, children, regions, owners):
        self.check_owners(parents.chromosomes, children, owners)
        merged = super()._merge(parents, children, regions, owners)
        assert (merged.outcomes.faults <= parents.outcomes.faults).all()
        tables = self.engine.compiled.tables
        for shifts in merged.chromosomes.shifts.numpy():
            placed = np.bincount(tables["tasks"]["group"], shifts != NONE)
            assert ((placed == 0) | (placed == tables["groups"]["size"])).all()
            served = np.bincount(tables["groups"]["request"], placed > 0)
            assert (served <= tables["requests"]["need"]).all()
        self.merged.append(merged)
        return merged

    def check_owners(self, parents, children, owners):
        of_shift, of_task = owners["of_shift"], owners["of_task"]
        for owner in (of_shift, of_task):
            assert 0 <= owner.min() <= owner.max() < self.workers
        for shifts in (parents.shifts, children.shifts):
            of_route = of_shift.gather(1, shifts.clamp(min=0).long())
            assert torch.equal(of_route[shifts != NONE], of_task[shifts != NONE])
        rows, shifts = len(parents) * self.workers, of_shift.shape[1]
        regions = torch.arange(self.workers)[None, :, None]
        foreign = torch.tensor(self._space.routes.numpy()["foreign"][:rows, :shifts].copy())
        assert torch.equal(
            foreign.view(-1, self.workers, shifts) == 0, of_shift[:, None] == regions
        )
        locks = torch.tensor(self._space.nodes.numpy()["lock"][:rows, : self.engine.tasks].copy())
        movable = locks.view(len(parents), self.workers, -1) == UNLOCKED
        assert not (movable & (of_task[:, None] != regions)).any()


@pytest.mark.parametrize("workers", [2, 3, 7, 16, 64])
@pytest.mark.parametrize(("kind", "patients"), [("day", 150), ("care-plans", 40), ("agency", 20)])
def test_every_shift_and_task_has_one_owner(kind, patients, workers):
    engine = engine_for(generate(kind, patients, 1))
    batch, educator = built(engine, 1), Watched(engine, workers)
    result = educated(engine, batch, 120, educator)
    assert len(educator.merged) == 4
    assert_the_checker_agrees(engine, result)
    if workers <= 3:
        assert engine.decode(result).costs < engine.decode(batch).costs


@pytest.mark.parametrize("seed", seeds_of_both_kinds(100))
def test_merged_plans_of_random_instances_pass_the_checker_and_gain_no_faults(seed):
    engine = engine_for(any_random_instance(seed))
    educator = Watched(engine, 2 + seed % 3)
    educated(engine, built(engine, 2, seed), 120, educator)
    assert len(educator.merged) == 4
    for merged in educator.merged:
        assert_the_checker_agrees(engine, merged.chromosomes)


@pytest.mark.parametrize(("kind", "patients"), [("day", 150), ("agency", 20)])
def test_the_plan_does_not_depend_on_threads(kind, patients):
    engine = engine_for(generate(kind, patients, 1))
    batch, threaded = built(engine, 2), Engine(engine.compiled, threads=8)
    results = [educated(e, batch, 120, Watched(e, 4)) for e in (engine, threaded)]
    assert same(*results)


def two_days(visits, **contract):
    """One caregiver, so that two regions take a day each. A visit takes 60 minutes with travel."""
    care = {"id": "care", "required_services": [{"service": "care"}]}
    caregiver = {"id": "ann", "abilities": ["care"], "departing_point": "office"}
    return Instance.model_validate(
        {
            "metadata": {"cost_components": {"travel_time": 1}},
            "days": 2,
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": "care", "default_duration": 40}],
            "caregivers": [caregiver | {"working_shift": (480, 960), **contract}],
            "patients": [
                {"id": f"p{n}", "distance_matrix_index": n, "visits": [care | visit]}
                for n, visit in enumerate(visits, 1)
            ],
            "distances": 10 * (1 - np.eye(len(visits) + 1)),
        }
    )


def merged_from_nothing(instance):
    """The educator, and the visits and broken rules of eight plans after one round."""
    engine = engine_for(instance)
    educator = Watched(engine, 2)
    educated(engine, Chromosomes.empty(8, engine.tasks, engine.torch_device), 30, educator)
    (merged,) = educator.merged
    return educator, [plan_of(engine, merged, row) for row in range(8)]


def visited(plan):
    return Counter(stop.patient for route in plan.routes for stop in route.stops)


@pytest.mark.parametrize(("hours", "visits", "dropped"), [(90, 1, 8), (120, 2, 0)])
def test_a_region_is_dropped_if_two_together_pass_a_caregivers_hours(hours, visits, dropped):
    # Only the hours before overtime are shared out, and these caregivers have none.
    instance = two_days([{"days": [0]}, {"days": [1]}], max_time=hours, regular_time=0)
    educator, plans = merged_from_nothing(instance)
    assert educator.totals["dropped"] == dropped
    for plan in plans:
        assert visited(plan).total() == visits
        assert len(check(instance, plan).violations) == 2 - visits


def test_regions_share_spare_hours_and_yet_serve_a_visit_that_needs_them_all():
    engine = engine_for(two_days([{"days": [0]}, {"days": [1]}], max_time=90))
    educator = Watched(engine, 2)
    educated(engine, Chromosomes.empty(1, engine.tasks, engine.torch_device), 30 * 16, educator)
    assert educator.totals["dropped"] == 0
    assert visited(plan_of(engine, educator.merged[-1], 0)).total() == 1


def test_a_visit_that_may_take_either_day_is_added_once():
    educator, plans = merged_from_nothing(two_days([{"frequency": 1}] * 3))
    assert educator.totals["dropped"] == 0
    assert [visited(plan) for plan in plans] == [{"p1": 1, "p2": 1, "p3": 1}] * 8


def test_a_region_without_work_counts_no_iterations():
    engine = engine_for(generate("agency", 20, 1))
    educator = RegionEducator(engine, Education(), 2 * engine.compiled.scalars["shift_count"])
    educated(engine, built(engine, 1), 10, educator)
    busy = educator._space.chains.numpy()["seed_count"] > 0
    assert 0 < busy.sum() < educator.workers
    assert educator.iterations == 10 * busy.sum()


def test_a_timed_run_makes_a_round_however_slow_it_believes_itself():
    engine = engine_for(generate("agency", 20, 1))
    educator = RegionEducator(engine, Education(), 2)
    educator.pace.rate = 1e-3
    cooling = cost_scales(engine.compiled).cooling(1, 0.1)
    educator.educate(built(engine, 1), AnnealingRun(cooling, torch.arange(1), None, 0.001))
    assert educator.iterations >= 2 and educator.pace.rate > 1e-3


def with_shifts(*hours):
    """A day with a caregiver for each pair of hours."""
    day = two_days([{"days": [0]}]).model_dump(exclude_unset=True) | {"days": 1}
    (ann,) = day["caregivers"]
    day["caregivers"] = [
        ann | {"id": f"c{n}", "working_shift": (60 * start, 60 * end)}
        for n, (start, end) in enumerate(hours)
    ]
    return engine_for(Instance.model_validate(day)).compiled


def test_school_hours_are_an_early_shift_though_the_halves_are_then_uneven():
    compiled = with_shifts(*[(7, 14)] * 5, (9.25, 14.5), *[(16, 22)] * 4)
    assert late_shifts(compiled).tolist() == [False] * 6 + [True] * 4
    cuts = [Bands(compiled, 2).of_round(number)[1].tolist() for number in range(9)]
    assert cuts.count([0] * 6 + [1] * 4) == 7


def test_shifts_that_overlap_for_hours_have_no_later_half():
    assert late_shifts(with_shifts(*[(7, 15)] * 5, *[(11, 19)] * 5)) is None


@wp.kernel(module="unique", enable_backward=False)
def exchange(problem: Problem, workspace: Workspace, genes: Genes) -> None:
    p = problem
    s = open_state(workspace, 0, 0)
    exchange_assignments(p, s, genes, 0)


def test_a_worker_learns_of_tasks_that_others_move_but_not_of_those_that_they_drop():
    engine = engine_for(generate("agency", 20, 1))
    genes = built(engine, 1)
    engine.decode(genes, for_search=True)
    expected = genes.shifts[0].tolist()
    expected[0] = (expected[0] + 1) % engine.compiled.scalars["shift_count"]
    genes.shifts[0, :2] = torch.tensor([expected[0], NONE])
    engine.launch(exchange, 1, 1, engine.workspace(1), memory.genes(genes))
    assert engine.workspace(1).nodes.numpy()["route"][0, : engine.tasks].tolist() == expected


def test_workers_that_see_each_others_moves_still_merge_into_sound_plans():
    engine = Engine(engine_for(generate("agency", 20, 1)).compiled, threads=2)
    educator, cooling = Watched(engine, 2), cost_scales(engine.compiled).cooling(1, 0.1)
    educator.educate(built(engine, 1), AnnealingRun(cooling, torch.arange(1), None, 0.3))
    assert_the_checker_agrees(engine, educator.merged[-1].chromosomes)
