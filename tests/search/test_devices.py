"""The same results on any number of lanes, in either memory layout, and on CUDA if there is any."""

import logging

import pytest
import torch
import warp as wp
from engines import built, engine_for
from random_instances import random_instance

from hhc_gpu import InputError, solve
from hhc_gpu.compiler import compile_instance
from hhc_gpu.doctor import diagnose
from hhc_gpu.generators import generate
from hhc_gpu.search.runtime import devices, memory
from hhc_gpu.search.runtime.engine import Engine

HAS_GPU = torch.cuda.is_available() and wp.is_cuda_available()
needs_gpu = pytest.mark.skipif(not HAS_GPU, reason="no CUDA device for both PyTorch and Warp")
INSTANCES = {
    **{f"random-{seed}": lambda seed=seed: random_instance(seed) for seed in range(12)},
    "more shifts than lanes": lambda: generate("day", 300, 1),
    "patterns": lambda: generate("care-plans", 20, 1),
    "fixed jobs": lambda: generate("fixed-jobs", 20, 1),
}


def same(one, other):
    return all(torch.equal(*pair) for pair in zip(one, other, strict=True))


@pytest.mark.parametrize("name", INSTANCES)
def test_32_emulated_lanes_give_the_plans_of_one(name, monkeypatch):
    compiled = compile_instance(INSTANCES[name]())
    unchanged = devices.trial(Engine(compiled), size=1, iterations=40)
    monkeypatch.setattr(wp.config, "enable_cpu_blocks", True)
    assert same(unchanged, devices.trial(Engine(compiled, lanes=32), size=1, iterations=40))


@pytest.mark.parametrize("seed", range(10))
def test_the_interleaved_layout_of_a_gpu_decodes_alike(seed):
    engine, interleaved = engine_for(random_instance(seed)), engine_for(random_instance(seed))
    interleaved.interleaved = True
    batch = built(engine, 5)
    copy = batch.map(torch.clone)
    assert torch.equal(engine.decode(batch).table, interleaved.decode(copy).table)
    assert same(batch, copy)
    nodes = interleaved.workspace(5, for_search=False).nodes
    assert nodes.strides[1] == 5 * nodes.strides[0]


def test_a_gpus_population_follows_its_multiprocessors_until_memory_runs_out():
    compiled = compile_instance(generate("day", 50, 0))
    assert devices.cuda_population(compiled, 20, 2**34) == 2 * devices.cuda_population(
        compiled, 10, 2**34
    )
    size = devices.cuda_population(compiled, 100, 2**26)
    assert 0 < size * memory.bytes_per_individual(compiled, 32) < 2**26
    assert devices.cuda_population(compiled, 100, 0) == 1


@pytest.fixture
def gpu(monkeypatch):
    """Pretend that the libraries see a GPU, and that a batch on it does as `agrees` says."""

    def pretend(by_torch, by_warp, agrees):
        monkeypatch.setattr(torch.cuda, "is_available", lambda: by_torch)
        monkeypatch.setattr(torch.cuda, "current_device", lambda: 0)
        monkeypatch.setattr(wp, "is_cuda_available", lambda: by_warp)
        monkeypatch.setattr(devices, "agrees_with_cpu", lambda device: agrees())

    devices.cuda_obstacle.cache_clear()
    yield pretend
    devices.cuda_obstacle.cache_clear()


@pytest.mark.parametrize(
    ("by_torch", "by_warp", "agrees", "reason"),
    [
        (False, True, lambda: True, "this build of PyTorch cannot"),
        (True, False, lambda: True, "Warp cannot"),
        (True, True, lambda: False, "other results"),
        (True, True, lambda: 1 / 0, "failed on the GPU"),
    ],
)
def test_auto_falls_back_to_the_cpu_with_one_line(gpu, caplog, by_torch, by_warp, agrees, reason):
    gpu(by_torch, by_warp, agrees)
    assert devices.choose("auto") == "cpu"
    (line,) = [r.getMessage() for r in caplog.records if r.levelno == logging.WARNING]
    assert reason in line
    with pytest.raises(InputError, match=reason):
        devices.choose("cuda")


def test_auto_takes_a_gpu_that_agrees(gpu):
    gpu(True, True, lambda: True)
    assert devices.choose("auto") == "cuda:0"


def test_without_a_gpu_auto_is_silent_and_cuda_is_an_error(gpu, caplog):
    gpu(False, False, lambda: True)
    assert devices.choose("auto") == "cpu"
    assert not [r for r in caplog.records if r.levelno >= logging.WARNING]
    with pytest.raises(InputError, match="no CUDA device"):
        devices.choose("cuda")


def test_the_doctor_compares_and_measures_the_cpu():
    rows = dict(diagnose())
    assert rows["cpu results"].startswith("the same")
    assert int(rows["cpu education"].split()[0].replace(",", "")) > 0
    # Some builds of PyTorch add a label such as +cu130 that their package's version lacks.
    assert rows["torch"].partition("+")[0] == torch.__version__.partition("+")[0]


@needs_gpu
@pytest.mark.parametrize("name", INSTANCES)
def test_cuda_gives_the_plans_of_the_cpu(name):
    compiled = compile_instance(INSTANCES[name]())
    assert same(devices.trial(Engine(compiled)), devices.trial(Engine(compiled, "cuda:0")))


@needs_gpu
def test_a_whole_search_on_cuda_gives_the_plan_of_the_cpu():
    from hhc_gpu.settings import Genetic, Settings

    settings = Settings(generations=4, genetic=Genetic(population=8, iterations=200))
    plans = [solve(generate("day", 40, 0), settings, device=d).plan for d in ("cpu", "cuda")]
    assert plans[0] == plans[1]
