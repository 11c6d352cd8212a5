"""The kernels and the checker share no cost code, and must agree on random instances."""

import pytest
import torch
from engines import assert_the_checker_agrees, built, educated, engine_for
from random_care_instances import any_random_instance, seeds_of_both_kinds

from hhc_gpu import check
from hhc_gpu.model.costs import COMPONENTS
from hhc_gpu.search.decoder import Decoder
from hhc_kernels.data.problem import Components

SEEDS = seeds_of_both_kinds(300)


def test_the_kernels_list_the_components_in_the_models_order():
    assert tuple(Components.vars) == COMPONENTS


@pytest.mark.parametrize("seed", SEEDS)
def test_searched_plans_have_the_checkers_components_and_break_no_rule(seed):
    engine = engine_for(any_random_instance(seed))
    first = built(engine, 2, seed)
    for batch in (first, educated(engine, first, 150)):
        assert_the_checker_agrees(engine, batch)


@pytest.mark.parametrize("seed", SEEDS)
def test_incremental_costs_equal_a_full_decode(seed):
    engine = engine_for(any_random_instance(seed))
    batch = educated(engine, built(engine, 3, seed), 300)
    status = engine.workspace(3).status.numpy()[:, 0].copy()
    outcomes = engine.decode(batch)
    assert outcomes.costs.tolist() == status["best_cost"].tolist()
    assert outcomes.faults.tolist() == status["best_faults"].tolist()


@pytest.mark.parametrize("seed", seeds_of_both_kinds(150))
def test_any_tour_decodes_to_the_checkers_verdict(seed):
    instance = any_random_instance(seed)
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
