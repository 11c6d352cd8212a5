"""What this machine has, whether its devices agree, and how fast each one is."""

import platform
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.metadata import version
from typing import TYPE_CHECKING, NamedTuple

from hhc_gpu.generators import generate
from hhc_gpu.model import Instance
from hhc_gpu.result import Progress
from hhc_gpu.settings import DEFAULT_SECONDS, Education, Genetic, Settings, usable_cores
from hhc_gpu.solving import solve

if TYPE_CHECKING:
    from hhc_gpu.search.annealing.education import Educator
    from hhc_gpu.search.chromosomes import Chromosomes
    from hhc_gpu.search.runtime.engine import Engine

LIBRARIES = ("hhc-gpu", "torch", "warp-lang", "numpy", "scipy", "pydantic")
PATIENTS = 200
SECONDS = 1.0
DECODE_BATCH = {"cpu": 1024, "cuda": 32_768}


class Speeds(NamedTuple):
    """Each is a count in one second."""

    decoded_visits: float
    iterations: float
    iterations_of_one_plan: float  # Without those of workers whose bids lose.


def diagnose() -> list[tuple[str, str]]:
    """Rows of a name and a finding. Speeds are measured on a generated day of 200 patients."""
    import torch

    from hhc_gpu.compiler import compile_instance
    from hhc_gpu.search.annealing.education import Educator
    from hhc_gpu.search.runtime import devices
    from hhc_gpu.search.runtime.engine import Engine

    cores = usable_cores()
    rows = [("python", platform.python_version()), *((name, version(name)) for name in LIBRARIES)]
    rows.append(("cpu", f"{platform.machine()}, {cores} cores"))
    compiled = compile_instance(generate("day", PATIENTS, 0))
    devices.load_kernels("cpu", compiled, Genetic())
    host = Engine(compiled)
    plan = devices.greedy_plan(host)
    threaded = devices.trial(Engine(compiled, "cpu", cores), plan, bids=False)
    agrees = all(map(torch.equal, devices.trial(host, plan, bids=False), threaded))
    rows.append(("cpu results", f"{_same(agrees)} on one thread and on {cores}"))
    on_cpu = throughput(Educator(Engine(compiled, "cpu", cores), Education()), plan, cores)
    rows += _speeds("cpu", on_cpu, None)
    gpus, obstacle = usable_gpus()
    if obstacle:
        rows.append(("cuda", f"not usable: {obstacle}" if devices.gpu_is_seen() else "none found"))
    for name in gpus:
        try:
            for row in _gpu_rows(name, host, plan, on_cpu):
                rows.append(row)
        except Exception as error:  # The point of the command is to show such a failure.
            rows.append((f"{name} results", f"failed: {error}"))
    return rows


def usable_gpus() -> tuple[list[str], str | None]:
    """Their names, or why there is none."""
    import torch

    from hhc_gpu.search.runtime import devices

    if obstacle := devices.cuda_obstacle():
        return [], obstacle
    return [f"cuda:{number}" for number in range(torch.cuda.device_count())], None


def auto_choice(instance: Instance, settings: Settings) -> str:
    """The device that `auto` picks. Its search is stopped as soon as it has picked."""
    stop = threading.Event()

    def stop_once_begun(progress: Progress) -> None:
        if progress.iterations:
            stop.set()

    return solve(instance, settings, device="auto", progress=stop_once_begun, stop=stop).device


def _gpu_rows(
    name: str, host: "Engine", plan: "Chromosomes", on_cpu: Speeds
) -> Iterator[tuple[str, str]]:
    """The GPU is measured at the sizes that a search of the default length would give it."""
    import warp as wp

    from hhc_gpu.search.genetic.sizing import Resources, choose_sizes
    from hhc_gpu.search.placement import educator_for
    from hhc_gpu.search.runtime import devices
    from hhc_gpu.search.runtime.engine import CUDA_LANES, Engine

    gpu, compiled = wp.get_device(name), host.compiled
    about = f"{gpu.name}, sm_{gpu.arch}, {gpu.sm_count} multiprocessors"
    yield name, f"{about}, {gpu.free_memory / 2**30:.1f} GiB free, {CUDA_LANES} lanes"
    devices.load_kernels(name, compiled, Genetic())
    yield f"{name} results", devices.disagreement(host, name, plan) or "the same as on the CPU"
    blocks = devices.cuda_blocks(compiled, gpu.sm_count, gpu.free_memory)
    sizes = choose_sizes(compiled, Genetic(), False, Resources(blocks, DEFAULT_SECONDS))
    educator = educator_for(Engine(compiled, name), Settings(), sizes)
    speeds = throughput(educator, plan, sizes.population)
    shape = f"population {sizes.population:,}, {sizes.workers:,} workers each"
    yield f"{name} merge", f"{shape}, {educator.useful_workers() / sizes.workers:.0%} of bids win"
    yield from _speeds(name, speeds, on_cpu)


def throughput(educator: "Educator", plan: "Chromosomes", population: int) -> Speeds:
    """Measured on so many copies of the plan. The educator's engine is closed afterwards."""
    import torch

    from hhc_gpu.search.annealing.pacing import AnnealingRun
    from hhc_gpu.search.annealing.temperature import cost_scales

    engine = educator.engine
    copies = plan.take(torch.zeros(population, dtype=torch.int64))
    batch = copies.map(lambda genes: genes.to(engine.torch_device))
    cooling = cost_scales(engine.compiled).cooling(1, 0.1)
    with closing(engine):
        began = time.perf_counter()
        run = AnnealingRun(cooling, torch.arange(population), None, SECONDS)
        batch = educator.educate(batch, run)
        iterations = educator.iterations / (time.perf_counter() - began)
        count = DECODE_BATCH[engine.torch_device.type]
        many = batch.take(torch.arange(count, device=engine.torch_device) % population)
        # Reading a cost makes the device finish.
        decodes = _per_second(lambda: engine.decode(many).costs[-1].item())
    one_plan = iterations / population * educator.useful_workers() / educator.workers
    return Speeds(decodes * count * engine.tasks, iterations, one_plan)


def _per_second(work: Callable[[], object]) -> float:
    work()
    began, count = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < SECONDS / 2:
        work()
        count += 1
    return count / elapsed


def _same(agrees: bool) -> str:
    return "the same" if agrees else "NOT the same"


def _speeds(device: str, speeds: Speeds, on_cpu: Speeds | None) -> list[tuple[str, str]]:
    rows = []
    units = {"decode": "visits", "education": "iterations", "one plan": "iterations"}
    for index, (name, unit) in enumerate(units.items()):
        ratio = f", {speeds[index] / on_cpu[index]:.1f} times the CPU" if on_cpu else ""
        rows.append((f"{device} {name}", f"{speeds[index]:,.0f} {unit} a second{ratio}"))
    return rows
