"""The same results on any number of lanes, in either memory layout, and on CUDA if there is any."""

import logging
import threading
from types import SimpleNamespace

import pytest
import torch
import warp as wp
from engines import built, engine_for, same
from random_instances import random_instance

from hhc_gpu import InputError, solve
from hhc_gpu.compiler import compile_instance
from hhc_gpu.doctor import diagnose
from hhc_gpu.generators import generate
from hhc_gpu.search import placement
from hhc_gpu.search.annealing.bids import BidEducator
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.runtime import devices, memory
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Genetic, Settings

HAS_GPU = torch.cuda.is_available() and wp.is_cuda_available()
needs_gpu = pytest.mark.skipif(not HAS_GPU, reason="no CUDA device for both PyTorch and Warp")
INSTANCES = {
    **{f"random-{seed}": lambda seed=seed: random_instance(seed) for seed in range(12)},
    "more shifts than lanes": lambda: generate("day", 300, 1),
    "patterns": lambda: generate("care-plans", 20, 1),
    "fixed jobs": lambda: generate("fixed-jobs", 20, 1),
}


@pytest.mark.parametrize("name", INSTANCES)
def test_32_emulated_lanes_give_the_plans_of_one(name, monkeypatch):
    """In construction, for a worker on its own, and in rounds of bids."""
    one = engine_for(INSTANCES[name]())
    plan = devices.greedy_plan(one)
    unchanged = devices.trial(one, plan)
    monkeypatch.setattr(wp.config, "enable_cpu_blocks", True)
    many = Engine(one.compiled, lanes=32)
    assert same(plan, devices.greedy_plan(many))
    assert same(unchanged, devices.trial(many, plan))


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


def test_a_gpus_workers_follow_its_multiprocessors_until_memory_runs_out():
    compiled = compile_instance(generate("day", 50, 0))
    assert devices.cuda_blocks(compiled, 20, 2**34) == 2 * devices.cuda_blocks(compiled, 10, 2**34)
    blocks = devices.cuda_blocks(compiled, 100, 2**26)
    assert 1 < blocks < devices.cuda_blocks(compiled, 100, 2**34)
    assert memory.bytes_per_individual(compiled, 32, blocks) < 2**26
    assert devices.cuda_blocks(compiled, 100, 0) == 1


@pytest.fixture
def gpu(monkeypatch):
    """Pretend that the libraries see two GPUs. A trial there gives the CPU's results, `altered`."""
    trial = devices.trial

    def named_engine(compiled, device, threads=1):
        engine = Engine(compiled, "cpu", threads)
        engine.device = device
        return engine

    def pretend(by_torch=True, by_warp=True, altered=list, gpu_pace=1e9, cpu_pace=1e4):
        def trial_on(engine, plan):
            results = trial(Engine(engine.compiled), plan)
            return results if engine.device == "cpu" else altered(results)

        def pace_of(educator, *_):
            return cpu_pace if educator.engine.device == "cpu" else gpu_pace

        card = SimpleNamespace(sm_count=20, free_memory=2**34)
        monkeypatch.setattr(torch.cuda, "is_available", lambda: by_torch)
        monkeypatch.setattr(torch.cuda, "current_device", lambda: 0)
        monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
        monkeypatch.setattr(wp, "is_cuda_available", lambda: by_warp)
        monkeypatch.setattr(placement, "wp", SimpleNamespace(get_device=lambda _: card))
        monkeypatch.setattr(placement, "Engine", named_engine)
        monkeypatch.setattr(placement, "measure_pace", pace_of)
        monkeypatch.setattr(devices, "Engine", named_engine)
        monkeypatch.setattr(devices, "trial", trial_on)

    return pretend


def placed(device="auto", seconds=10, generations=None):
    """The device that a search of a day would take, with its educator's kind."""
    settings = Settings(device=device, seconds=seconds, generations=generations)
    host = Educator(engine_for(generate("day", 100, 0)), settings.education)
    budget = Budget(seconds, generations, threading.Event())
    candidate = placement.candidate_device(settings)
    educator, _ = placement.place(host, candidate, settings, budget, built(host.engine, 1))
    return educator.engine.device, type(educator)


def lines(caplog, level):
    return [r.getMessage() for r in caplog.records if r.levelno == level]


@pytest.mark.parametrize(
    ("pretence", "reason"),
    [
        ({"by_torch": False}, "this build of PyTorch cannot"),
        ({"by_warp": False}, "Warp cannot"),
        ({"altered": lambda results: [*results[:-1], results[-1] + 1]}, "other results"),
        ({"altered": lambda _: 1 / 0}, "failed on the GPU"),
    ],
)
def test_auto_falls_back_to_the_cpu_with_one_line(gpu, caplog, pretence, reason):
    gpu(**pretence)
    assert placed() == ("cpu", Educator)
    (line,) = lines(caplog, logging.WARNING)
    assert reason in line
    with pytest.raises(InputError, match=reason):
        placed("cuda")


@pytest.mark.parametrize(
    ("gpu_pace", "cpu_pace", "device", "words"),
    [
        (2000, 1000, "cuda:0", "Using cuda:0: one plan gets 2,000 iterations a second on cuda:0"),
        (500, 1000, "cpu", "Using the CPU: one plan gets 500 iterations a second on cuda:0"),
        (1e6, 2e6, "cuda:0", "Both are enough"),
    ],
)
def test_auto_takes_the_faster_device_and_says_why(gpu, caplog, gpu_pace, cpu_pace, device, words):
    gpu(gpu_pace=gpu_pace, cpu_pace=cpu_pace)
    with caplog.at_level(logging.INFO, "hhc_gpu"):
        assert placed()[0] == device
    (line,) = [line for line in lines(caplog, logging.INFO) if line.startswith("Using")]
    assert words in line
    assert f"{cpu_pace:,.0f} on the CPU" in line


@pytest.mark.parametrize("budget", [{"seconds": 1}, {"generations": 3}])
def test_only_a_user_takes_a_gpu_for_a_short_or_counted_search(gpu, budget):
    gpu()
    assert placed(**budget)[0] == "cpu"
    gpu(gpu_pace=1)
    assert placed("cuda", **budget) == ("cuda:0", BidEducator)


def test_a_gpu_is_chosen_by_its_number(gpu):
    gpu()
    assert placed("cuda:1")[0] == "cuda:1"
    with pytest.raises(InputError, match=r"no GPU 2.*from 0 to 1"):
        placed("cuda:2")


def test_without_a_gpu_auto_is_silent_and_cuda_is_an_error(gpu, caplog):
    gpu(by_torch=False, by_warp=False)
    assert placed()[0] == "cpu"
    assert not [r for r in caplog.records if r.levelno >= logging.WARNING]
    with pytest.raises(InputError, match="no CUDA device"):
        placed("cuda")


def test_the_doctor_compares_and_measures_the_cpu():
    rows = dict(diagnose())
    assert rows["cpu results"].startswith("the same")
    assert int(rows["cpu education"].split()[0].replace(",", "")) > 0
    # Some builds of PyTorch add a label such as +cu130 that their package's version lacks.
    assert rows["torch"].partition("+")[0] == torch.__version__.partition("+")[0]


@needs_gpu
@pytest.mark.parametrize("name", INSTANCES)
def test_cuda_gives_the_plans_of_the_cpu(name):
    host = engine_for(INSTANCES[name]())
    plan = devices.greedy_plan(host)
    assert same(devices.trial(host, plan), devices.trial(Engine(host.compiled, "cuda:0"), plan))


@needs_gpu
@pytest.mark.parametrize(("merge", "workers"), [("bids", 1), ("bids", 8), ("regions", 2)])
def test_a_whole_search_on_cuda_gives_the_plan_of_the_cpu(merge, workers):
    genetic = Genetic(population=8, iterations=200, merge=merge, workers=workers)
    settings = Settings(generations=4, genetic=genetic)
    plans = [solve(generate("day", 40, 0), settings, device=d).plan for d in ("cpu", "cuda")]
    assert plans[0] == plans[1]
