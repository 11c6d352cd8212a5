"""The kernels and the checker share no cost code, and must agree on random instances."""

import pytest
import torch
from engines import built, educated, engine_for, plan_of, scored
from random_instances import random_instance

from hhc_gpu import check
from hhc_gpu.model.costs import COMPONENTS
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.search.decoder import Decoder
from hhc_kernels.data.problem import Components

SEEDS = range(300)


def test_the_kernels_list_the_components_in_the_models_order():
    assert tuple(Components.vars) == COMPONENTS


@pytest.mark.parametrize("seed", SEEDS)
def test_searched_plans_have_the_checkers_components_and_break_no_rule(seed):
    instance = random_instance(seed)
    engine = engine_for(instance)
    first = built(engine, 2, seed)
    unit, scale = engine.compiled.prices.unit, engine.compiled.prices.scale
    for batch in (first, educated(engine, first, 150)):
        population = scored(engine, batch)
        for row, (cost, faults, unserved, *amounts) in enumerate(
            population.outcomes.table.tolist()
        ):
            verdict = check(instance, plan_of(engine, population, row))
            found = {n: float(a * unit[n]) for n, a in zip(COMPONENTS, amounts, strict=True)}
            assert found == pytest.approx(verdict.components, abs=1e-6)
            broken = [v for v in verdict.violations if v.rule != UNSERVED]
            assert bool(faults) == bool(broken), broken
            assert bool(unserved) == any(v.rule == UNSERVED for v in verdict.violations)
            if verdict.valid:
                assert float(cost / scale) == pytest.approx(verdict.objective, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_incremental_costs_equal_a_full_decode(seed):
    engine = engine_for(random_instance(seed))
    batch = educated(engine, built(engine, 3, seed), 300)
    chains = engine.workspace(3).chains.numpy().copy()
    outcomes = engine.decode(batch)
    assert outcomes.costs.tolist() == chains["best_cost"].tolist()
    assert outcomes.faults.tolist() == chains["best_faults"].tolist()


@pytest.mark.parametrize("seed", SEEDS[:150])
def test_any_tour_decodes_to_the_checkers_verdict(seed):
    instance = random_instance(seed)
    decoder = Decoder(instance, device="cpu", threads=1)
    numbers = torch.Generator().manual_seed(seed)
    tours = torch.rand(4, len(decoder.tasks), generator=numbers).argsort(dim=1)
    scores = decoder(tours)
    for row, tour in enumerate(tours):
        verdict = check(instance, decoder.plan(tour))
        assert bool(scores.valid[row]) == verdict.valid, verdict.violations
        if verdict.valid:
            found = {name: values[row].item() for name, values in scores.components.items()}
            assert found == pytest.approx(verdict.components, abs=1e-6)
            assert scores.objective[row].item() == pytest.approx(verdict.objective, abs=1e-3)
