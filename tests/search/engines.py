"""Short ways to the engine's parts."""

import pytest
import torch

from hhc_gpu import check
from hhc_gpu.compiler import compile_instance, plans
from hhc_gpu.model.base import edited
from hhc_gpu.model.costs import COMPONENTS
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.temperature import cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education


def published(instance):
    return edited(instance, metadata=edited(instance.metadata, published_rules=True))


def engine_for(instance, **options):
    return Engine(compile_instance(instance), **options)


def built(engine, size=4, seed=0):
    empty = Chromosomes.empty(size, engine.tasks, engine.torch_device)
    return Educator(engine, Education()).rebuild(empty, torch.arange(size) + 100 * seed)


def educated(engine, batch, iterations, educator=None):
    run = AnnealingRun(
        cost_scales(engine.compiled).cooling(2, 0.1), torch.arange(len(batch)), iterations
    )
    return (educator or Educator(engine, Education())).educate(batch, run)


def scored(engine, batch):
    return Population(batch, engine.decode(batch))


def plan_of(engine, population, row):
    batch = population.chromosomes
    genes = plans.Genes(*(g[row].numpy() for g in (batch.shifts, batch.starts, batch.break_sides)))
    return plans.to_plan(engine.compiled, genes, population.outcomes.break_starts[row].numpy())


def same(one, other):
    return all(torch.equal(*pair) for pair in zip(one, other, strict=True))


def assert_the_checker_agrees(engine, batch):
    """On each individual's components, faults, missing visits and objective."""
    population, prices = scored(engine, batch), engine.compiled.prices
    for row, (cost, faults, unserved, *amounts) in enumerate(population.outcomes.table.tolist()):
        verdict = check(engine.compiled.instance, plan_of(engine, population, row))
        found = {n: float(a * prices.unit[n]) for n, a in zip(COMPONENTS, amounts, strict=True)}
        assert found == pytest.approx(verdict.components, abs=1e-6)
        broken = [v for v in verdict.violations if v.rule != UNSERVED]
        assert bool(faults) == bool(broken), broken
        assert bool(unserved) == any(v.rule == UNSERVED for v in verdict.violations)
        shrunk = any(
            0 < scale < prices.scale for scale in (prices.late_scale, prices.left_out_scale)
        )
        if verdict.valid and shrunk:
            assert (
                -1e-3 <= float(cost / prices.scale) - verdict.objective <= verdict.surcharge + 1e-3
            )
        elif verdict.valid:
            assert float(cost / prices.scale) == pytest.approx(
                verdict.objective + verdict.surcharge, rel=1e-9, abs=1e-3
            )
