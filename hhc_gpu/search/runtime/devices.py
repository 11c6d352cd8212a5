"""Which devices a search can run on. The CUDA path compiles, but no GPU has run it."""

import logging

import torch
import warp as wp

from hhc_gpu.compiler import Compiled
from hhc_gpu.errors import InputError
from hhc_gpu.formats.parsing import parse
from hhc_gpu.search.annealing.bands import most_regions
from hhc_gpu.search.annealing.bids import BidEducator
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.temperature import cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import CUDA_LANES, DECODE_BLOCK, Engine
from hhc_gpu.search.runtime.kernel_cache import Binary, load
from hhc_gpu.settings import Device, Education, Genetic, Settings
from hhc_kernels.evaluation.decode import decode_kernel
from hhc_kernels.merge.bids import bid
from hhc_kernels.merge.propose import propose_kernel
from hhc_kernels.merge.regions import draw_regions
from hhc_kernels.search.educate import educate_kernel
from hhc_kernels.search.evict import evict

BLOCKS_PER_MULTIPROCESSOR = 8
MEMORY_SHARE = 0.5
TRIAL_WORKERS = 8
TRIAL_ITERATIONS = 80

log = logging.getLogger("hhc_gpu")


def choose(wanted: Device) -> str:
    """`cpu`, or the wanted GPU if both PyTorch and Warp can use it."""
    wanted = parse(Settings, {"device": wanted}).device
    if wanted == "cpu" or (wanted == "auto" and not gpu_is_seen()):
        return "cpu"
    index = wanted.partition(":")[2]
    if obstacle := cuda_obstacle(int(index or 0)):
        return fall_back(wanted, obstacle)
    return f"cuda:{int(index) if index else torch.cuda.current_device()}"


def gpu_is_seen() -> bool:
    return bool(torch.cuda.is_available() or wp.is_cuda_available())


def cuda_obstacle(index: int = 0) -> str | None:
    if not gpu_is_seen():
        return "no CUDA device was found"
    if not torch.cuda.is_available():
        return "Warp sees a GPU, but this build of PyTorch cannot use it"
    if not wp.is_cuda_available():
        return "PyTorch sees a GPU, but Warp cannot use it, perhaps because the driver is too old"
    if index >= (count := torch.cuda.device_count()):
        return f"there is no GPU {index}: this machine's are numbered from 0 to {count - 1}"
    return None


def fall_back(wanted: Device, obstacle: str) -> str:
    """The CPU with a warning, or an error if the user asked for a GPU."""
    if wanted != "auto":
        raise InputError(f"CUDA cannot be used: {obstacle}. Use --device cpu or auto.")
    log.warning("Using the CPU: %s.", obstacle)
    return "cpu"


def load_kernels(device: str, compiled: Compiled, genetic: Genetic) -> None:
    """All that a search launches, here and on the CPU, so that none is compiled on its clock."""
    large: list[Binary] = []
    small: list[Binary] = []
    for name in dict.fromkeys(("cpu", device)):
        lanes, block = (1, 1) if name == "cpu" else (CUDA_LANES, DECODE_BLOCK)
        small.insert(0, Binary(decode_kernel(compiled.is_plain, name != "cpu"), name, block))
        large.append(Binary(educate_kernel(compiled.build(name)), name, lanes))
        if most_regions(compiled) > 1 or genetic.workers:
            small.append(Binary(draw_regions, name, 1))
        if device != "cpu" or genetic.merge == "bids":
            large.append(Binary(propose_kernel(compiled.build(name)), name, lanes))
            small.append(Binary(bid, name, lanes))
    load([*large, *small, Binary(evict, "cpu", 1)])


def disagreement(host: Engine, device: str, plan: Chromosomes) -> str | None:
    """What went wrong, if a few iterations from this plan do not end on the GPU as on the CPU."""
    try:
        found = trial(Engine(host.compiled, device), plan)
    except Exception as error:  # Whatever a driver throws, the CPU can still plan.
        return f"a small batch failed on the GPU ({str(error).strip().splitlines()[:1]})"
    if not all(torch.equal(*pair) for pair in zip(trial(host, plan), found, strict=True)):
        return "a small batch gave other results on the GPU than on the CPU"
    return None


def greedy_plan(host: Engine) -> Chromosomes:
    empty = Chromosomes.empty(1, host.tasks, host.torch_device)
    return Educator(host, Education()).rebuild(empty, torch.arange(1))


def trial(engine: Engine, plan: Chromosomes, bids: bool = True) -> list[torch.Tensor]:
    """Educate two copies of a plan, by one worker each and then by bids, and decode them."""
    batch = plan.take(torch.zeros(2, dtype=torch.int64)).map(lambda g: g.to(engine.torch_device))
    cooling = cost_scales(engine.compiled).cooling(1, 0.1)
    educators = [Educator(engine, Education())]
    if bids:
        educators.append(BidEducator(engine, Education(), TRIAL_WORKERS))
    for educator in educators:
        run = AnnealingRun(cooling, torch.arange(2), TRIAL_ITERATIONS // educator.workers)
        batch = educator.educate(batch, run)
    return [tensor.cpu() for tensor in (engine.decode(batch).table, *batch)]


def cuda_blocks(compiled: Compiled, multiprocessors: int, free_bytes: int) -> int:
    """Enough workers to fill a GPU, as far as its memory allows."""
    one, two = (memory.bytes_per_individual(compiled, CUDA_LANES, count) for count in (1, 2))
    room = MEMORY_SHARE * free_bytes - 3 * one  # A plan is also decoded and kept as genes.
    return max(min(multiprocessors * BLOCKS_PER_MULTIPROCESSOR, int(room / (two - one))), 1)
