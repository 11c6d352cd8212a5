"""What this machine has, whether its devices agree, and how fast each one is."""

import platform
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import TYPE_CHECKING

from hhc_gpu.generators import generate
from hhc_gpu.settings import Education, Genetic, usable_cores

if TYPE_CHECKING:
    from hhc_gpu.search.runtime.engine import Engine

LIBRARIES = ("hhc-gpu", "torch", "warp-lang", "numpy", "scipy", "pydantic")
PATIENTS = 200
SECONDS = 1.0
DECODE_BATCH = {"cpu": 1024, "cuda": 32_768}


def diagnose() -> list[tuple[str, str]]:
    """Rows of a name and a finding. Speeds are measured on a generated day of 200 patients."""
    import torch
    import warp as wp

    from hhc_gpu.compiler import compile_instance
    from hhc_gpu.search.runtime import devices
    from hhc_gpu.search.runtime.engine import CUDA_LANES, Engine

    cores = usable_cores()
    rows = [("python", platform.python_version()), *((name, version(name)) for name in LIBRARIES)]
    rows.append(("cpu", f"{platform.machine()}, {cores} cores"))
    compiled = compile_instance(generate("day", PATIENTS, 0))
    host = Engine(compiled)
    plan = devices.greedy_plan(host)
    threaded = devices.trial(Engine(compiled, "cpu", cores), plan, bids=False)
    agrees = all(map(torch.equal, devices.trial(host, plan, bids=False), threaded))
    rows.append(("cpu results", f"{_same(agrees)} on one thread and on {cores}"))
    on_cpu = throughput(Engine(compiled, "cpu", cores), cores)
    rows += _speeds("cpu", on_cpu, None)
    if not (torch.cuda.is_available() and wp.is_cuda_available()):
        seen = torch.cuda.is_available() or wp.is_cuda_available()
        return [*rows, ("cuda", f"not usable: {devices.cuda_obstacle()}" if seen else "none found")]
    for gpu in wp.get_cuda_devices():
        name = gpu.alias
        about = f"{gpu.name}, sm_{gpu.arch}, {gpu.sm_count} multiprocessors"
        rows.append((name, f"{about}, {gpu.free_memory / 2**30:.1f} GiB free, {CUDA_LANES} lanes"))
        try:
            rows.append(
                (
                    f"{name} results",
                    devices.disagreement(host, name, plan) or "the same as on the CPU",
                )
            )
            size = devices.cuda_blocks(compiled, gpu.sm_count, gpu.free_memory)
            rows += _speeds(name, throughput(Engine(compiled, name), size), on_cpu)
        except Exception as error:  # The point of the command is to show such a failure.
            rows.append((f"{name} results", f"failed: {error}"))
    return rows


def throughput(engine: "Engine", size: int) -> tuple[float, float]:
    """Visits decoded and iterations of education, each a second."""
    import torch

    from hhc_gpu.search.annealing.education import Educator
    from hhc_gpu.search.annealing.pacing import AnnealingRun
    from hhc_gpu.search.annealing.temperature import cost_scales
    from hhc_gpu.search.chromosomes import Chromosomes
    from hhc_gpu.search.runtime.devices import load_kernels

    load_kernels(engine.device, engine.compiled, Genetic())
    educator, seeds = Educator(engine, Education()), torch.arange(size)
    batch = educator.rebuild(Chromosomes.empty(size, engine.tasks, engine.torch_device), seeds)
    began, before = time.perf_counter(), educator.iterations
    batch = educator.educate(
        batch, AnnealingRun(cost_scales(engine.compiled).cooling(1, 0.1), seeds, None, SECONDS)
    )
    iterations = (educator.iterations - before) / (time.perf_counter() - began)
    count = DECODE_BATCH[engine.torch_device.type]
    many = batch.take(torch.arange(count, device=engine.torch_device) % size)
    # Reading a cost makes the device finish.
    decodes = _per_second(lambda: engine.decode(many).costs[-1].item())
    engine.close()
    return decodes * count * engine.tasks, iterations


def _per_second(work: Callable[[], object]) -> float:
    work()
    began, count = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < SECONDS / 2:
        work()
        count += 1
    return count / elapsed


def _same(agrees: bool) -> str:
    return "the same" if agrees else "NOT the same"


def _speeds(
    device: str, speeds: tuple[float, float], on_cpu: tuple[float, float] | None
) -> list[tuple[str, str]]:
    rows = []
    for index, (name, unit) in enumerate((("decode", "visits"), ("education", "iterations"))):
        ratio = f", {speeds[index] / on_cpu[index]:.1f} times the CPU" if on_cpu else ""
        rows.append((f"{device} {name}", f"{speeds[index]:,.0f} {unit} a second{ratio}"))
    return rows
