"""Repair, on the CPU: take out what breaks a rule, and put all that is missing where it fits."""

from collections.abc import Callable

import torch
import warp as wp
from torch import Tensor

from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_kernels.data.problem import NONE, OPEN
from hhc_kernels.search.evict import evict


def repair(
    chromosomes: Chromosomes,
    engine: Engine,
    cpu_educator: Educator,
    seeds: Tensor,
    stopped: Callable[[], bool] = lambda: False,
    tolerated_unserved: int = 0,
) -> Chromosomes:
    """Only those with faults, open genes or more visits missing than tolerated go to the CPU."""
    outcomes = engine.decode(chromosomes)
    flagged = (outcomes.faults > 0) | (outcomes.unserved > tolerated_unserved)
    rows = torch.nonzero(flagged | (chromosomes.shifts == OPEN).any(dim=1)).flatten()
    if len(rows) == 0:
        return chromosomes
    broken = chromosomes.take(rows).map(Tensor.cpu)
    restore_begun_breaks(broken, engine)
    evict_offenders(broken, cpu_educator.engine)
    mended = cpu_educator.rebuild(broken, seeds[rows].cpu(), stopped)
    result = chromosomes.map(torch.clone)
    result.put(rows, mended.map(lambda genes: genes.to(engine.torch_device)))
    return result


def restore_begun_breaks(chromosomes: Chromosomes, engine: Engine) -> None:
    """Put back the visit beside which a break has begun, so that other work makes way for it.

    It could not always be inserted later: that work may fill a limit, such as on days in a row.
    """
    tables = engine.compiled.tables
    for shift, host in enumerate(tables["shifts"]["break_host"].tolist()):
        if host != NONE:
            chromosomes.shifts[:, host] = shift
            chromosomes.not_before[:, host].clamp_(max=int(tables["tasks"]["deadline"][host]))


def evict_offenders(chromosomes: Chromosomes, engine: Engine) -> None:
    """Each round that evicts anything leaves fewer tasks or breaks in the plan, so rounds end."""
    size = len(chromosomes)
    evicted = torch.ones(size, dtype=torch.int32)
    inputs = engine.workspace(size), memory.genes(chromosomes), wp.from_torch(evicted)
    while evicted.any():
        engine.decode(chromosomes, for_search=True)
        engine.launch(evict, size, 1, *inputs)
