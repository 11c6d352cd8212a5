"""The builds of the kernels: which one a problem takes, and what they assume."""

import pytest
import torch
from engines import built, educated, engine_for, published, same
from random_instances import random_instance

from hhc_gpu import Decoder
from hhc_gpu.generators import generate
from hhc_gpu.model.base import edited
from hhc_gpu.search.runtime import devices
from hhc_gpu.settings import Genetic
from hhc_kernels.support.specialisation import FULL, PLAIN, PUBLISHED


def plain_day():
    day = published(generate("day", 20, 1))
    costs = {"travel_time": 1, "total_tardiness": 1, "highest_tardiness": 1}
    caregivers = tuple(edited(caregiver, lunch_break=False) for caregiver in day.caregivers)
    return edited(day, metadata=edited(day.metadata, cost_components=costs), caregivers=caregivers)


def test_a_problem_takes_the_smallest_build_that_will_do():
    week = generate("agency", 20, 1)
    engines = [engine_for(one) for one in (plain_day(), published(week), week)]
    assert [engine.build for engine in engines] == [PLAIN, PUBLISHED, FULL]
    assert [engine.compiled.build("cuda:0") for engine in engines] == [PLAIN, FULL, FULL]


def test_a_smaller_build_makes_the_plans_of_the_full_one():
    instances = [plain_day(), *(published(random_instance(seed)) for seed in range(40))]
    engines = [engine for engine in map(engine_for, instances) if engine.build != FULL]
    assert len(engines) >= 20
    for engine in engines:
        plans = educated(engine, built(engine), 200)
        engine.build = FULL
        assert same(plans, educated(engine, built(engine), 200))


def test_all_kernels_of_a_search_have_the_flags_that_let_them_compile_side_by_side(monkeypatch):
    asked = []
    monkeypatch.setattr(devices, "load", asked.extend)
    compiled = engine_for(plain_day()).compiled
    devices.load_kernels("cpu", compiled, Genetic(merge="bids", workers=4))
    [flags] = {binary.kernel.module.options["cpu_compiler_flags"] for binary in asked}
    assert flags and len(asked) == 6


def test_genes_that_a_kernel_would_misread_are_refused():
    engine = engine_for(plain_day())
    by_columns = built(engine).map(lambda genes: genes.t().contiguous().t())
    with pytest.raises(ValueError, match="`tours` is not contiguous"):
        engine.decode(by_columns)


def test_the_decoder_takes_tours_of_any_layout():
    decoder = Decoder(plain_day(), device="cpu")
    tours = torch.stack([torch.randperm(len(decoder.tasks)) for _ in range(4)]).int()
    assert torch.equal(decoder(tours.t().contiguous().t()).objective, decoder(tours).objective)
