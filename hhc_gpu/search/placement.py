"""Where a search runs and at what sizes, from the pace that it measures on the instance."""

import logging
from dataclasses import replace

import torch
import warp as wp

from hhc_gpu.model.base import edited
from hhc_gpu.search.annealing.bids import BidEducator
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.regions import RegionEducator
from hhc_gpu.search.annealing.temperature import cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.sizing import (
    USUAL_PACE,
    Resources,
    Sizes,
    annealing_iterations,
    choose_sizes,
)
from hhc_gpu.search.runtime import devices
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Settings, device_to_try

PACE_SECONDS = {"cpu": 0.03, "cuda": 0.3}  # For measuring, or at most this share of the budget:
PACE_SHARE = 0.05

log = logging.getLogger("hhc_gpu")


def candidate_device(settings: Settings) -> str:
    """The device that is worth loading kernels for. `auto` may still prefer the CPU to it."""
    wanted = device_to_try(settings)
    if wanted != settings.device and devices.gpu_is_seen():
        if settings.generations is not None:
            log.info("Using the CPU, so that these generations give one plan on every machine.")
        else:
            log.debug("Using the CPU: the search is too short for a GPU.")
    return devices.choose(wanted)


def educator_for(engine: Engine, settings: Settings, sizes: Sizes) -> Educator:
    kind = {"regions": RegionEducator, "bids": BidEducator}[sizes.merge]
    return (kind if sizes.workers > 1 else Educator)(engine, settings.education, sizes.workers)


def place(
    host: Educator,
    candidate: str,
    settings: Settings,
    budget: Budget,
    plan: Chromosomes,
    population: int | None = None,
) -> tuple[Educator, Sizes]:
    """The educator to search with. `plan` is a first individual to measure on.

    `population` is the size of a checkpoint's, which a resumed search keeps.
    """
    if population:
        settings = edited(settings, genetic=edited(settings.genetic, population=population))
    compiled, threads = host.engine.compiled, host.engine.threads
    on_threads, pace = None, float(USUAL_PACE)
    if budget.generations is None:
        if compiled.instance.baseline is None or candidate != "cpu":
            pace = measure_pace(host, plan, budget)
        on_threads = Resources(threads, budget.left, pace)
    sizes = choose_sizes(compiled, settings.genetic, True, on_threads)
    if candidate != "cpu":
        with budget.paused():
            obstacle = devices.disagreement(host.engine, candidate, plan)
        if obstacle:
            devices.fall_back(settings.device, obstacle)
        else:
            educator, on_gpu = _on_gpu(host.engine, candidate, settings, on_threads)
            cpu_pace = pace * sizes.workers
            if settings.device != "auto" or _gpu_is_better(
                educator, on_gpu, cpu_pace, plan, budget
            ):
                return educator, on_gpu
            educator.engine.close()
    if sizes.merge == "bids" and sizes.workers > 1 and on_threads:
        log.warning('On the CPU, merge = "bids" only simulates a GPU, and is slow.')
    return host if sizes.workers == 1 else educator_for(host.engine, settings, sizes), sizes


def measure_pace(educator: Educator, plans: Chromosomes, budget: Budget) -> float:
    """The iterations a second that go into one plan, but for those whose changes are lost."""
    seconds = min(PACE_SECONDS[educator.engine.torch_device.type], PACE_SHARE * budget.left)
    cooling = cost_scales(educator.engine.compiled).cooling(0.5, 0.5)
    run = AnnealingRun(cooling, torch.arange(len(plans)), None, seconds)
    educator.educate(plans, run, budget.is_cut_short)
    return educator.pace.rate * educator.useful_workers()


def _on_gpu(
    host: Engine, device: str, settings: Settings, on_threads: Resources | None
) -> tuple[Educator, Sizes]:
    resources = None
    if on_threads:
        gpu = wp.get_device(device)
        blocks = devices.cuda_blocks(host.compiled, gpu.sm_count, gpu.free_memory)
        resources = replace(on_threads, workers=blocks)
    sizes = choose_sizes(host.compiled, settings.genetic, False, resources)
    return educator_for(Engine(host.compiled, device, host.threads), settings, sizes), sizes


def _gpu_is_better(
    educator: Educator,
    sizes: Sizes,
    cpu: float,
    plan: Chromosomes,
    budget: Budget,
) -> bool:
    """It is if it takes one plan as far as the threads would, or to the end: it has more plans."""
    engine = educator.engine
    copies = plan.take(torch.zeros(sizes.population, dtype=torch.int64))
    gpu = measure_pace(educator, copies.map(lambda genes: genes.to(engine.torch_device)), budget)
    better = gpu >= min(cpu, annealing_iterations(engine.tasks) / max(budget.left, 1e-9))
    log.info(
        "Using %s: one plan gets %s iterations a second on %s, and %s on the CPU%s.",
        engine.device if better else "the CPU",
        f"{gpu:,.0f}",
        engine.device,
        f"{cpu:,.0f}",
        ". Both are enough, and the GPU anneals more plans" if better and gpu < cpu else "",
    )
    return better
