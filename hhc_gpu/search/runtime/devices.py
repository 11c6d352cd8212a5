"""Which device a search runs on. The CUDA path compiles, but no GPU has run it."""

import logging
from functools import cache

import torch
import warp as wp

from hhc_gpu.compiler import Compiled, compile_instance
from hhc_gpu.errors import InputError
from hhc_gpu.generators import generate
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.temperature import cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import CUDA_LANES, DECODE_BLOCK, Engine, load
from hhc_gpu.settings import Device, Education
from hhc_kernels.evaluation.decode import decode_kernel
from hhc_kernels.search.educate import educate_kernel
from hhc_kernels.search.evict import evict

BLOCKS_PER_MULTIPROCESSOR = 8
MEMORY_SHARE = 0.5
GENE_BYTES_PER_TASK = 200  # Bytes for each task of an individual, over all tensors of a generation.

log = logging.getLogger("hhc_gpu")


def choose(wanted: Device) -> str:
    if wanted == "cpu":
        return "cpu"
    seen = torch.cuda.is_available() or wp.is_cuda_available()
    obstacle = cuda_obstacle() if seen else "no CUDA device was found"
    if obstacle is None:
        return cuda_name()
    if wanted == "cuda":
        raise InputError(f"CUDA cannot be used: {obstacle}. Use --device cpu or auto.")
    if seen:
        log.warning("Using the CPU: %s.", obstacle)
    return "cpu"


def load_kernels(device: str, plain: bool) -> None:
    """All that a search on this device launches, so that none is compiled on its clock."""
    for kernel in (decode_kernel(plain, False), educate_kernel(plain), evict):
        load(kernel, "cpu", 1)
    if device != "cpu":
        load(decode_kernel(plain, True), device, DECODE_BLOCK)
        load(educate_kernel(plain), device, CUDA_LANES)


def cuda_name() -> str:
    return f"cuda:{torch.cuda.current_device()}"


@cache
def cuda_obstacle() -> str | None:
    if not torch.cuda.is_available():
        return "Warp sees a GPU, but this build of PyTorch cannot use it"
    if not wp.is_cuda_available():
        return "PyTorch sees a GPU, but Warp cannot use it"
    try:
        if not agrees_with_cpu(cuda_name()):
            return "a small batch gave other results on the GPU than on the CPU"
    except Exception as error:  # Whatever a driver throws, the CPU can still plan.
        return f"a small batch failed on the GPU ({str(error).strip().splitlines()[:1]})"
    return None


def agrees_with_cpu(device: str, threads: int = 1) -> bool:
    compiled = compile_instance(generate("day", 20, 0))
    reference = trial(Engine(compiled))
    found = trial(Engine(compiled, device, threads))
    return all(torch.equal(*pair) for pair in zip(reference, found, strict=True))


def trial(engine: Engine, size: int = 4, iterations: int = 100) -> list[torch.Tensor]:
    """Build, educate and decode a small batch."""
    educator, seeds = Educator(engine, Education()), torch.arange(size)
    batch = educator.rebuild(Chromosomes.empty(size, engine.tasks, engine.torch_device), seeds)
    batch = educator.educate(
        batch, AnnealingRun(cost_scales(engine.compiled).cooling(1, 0.1), seeds, iterations)
    )
    return [tensor.cpu() for tensor in (engine.decode(batch).table, *batch)]


def cuda_population(compiled: Compiled, multiprocessors: int, free_bytes: int | None) -> int:
    """Enough blocks to fill the device, as far as its memory allows."""
    size = multiprocessors * BLOCKS_PER_MULTIPROCESSOR
    if free_bytes is not None:
        each = 2 * memory.bytes_per_individual(compiled, CUDA_LANES)
        each += GENE_BYTES_PER_TASK * compiled.scalars["task_count"]
        size = min(size, int(MEMORY_SHARE * free_bytes / each))
    return max(size, 1)
