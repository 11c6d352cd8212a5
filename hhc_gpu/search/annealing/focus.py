"""Where an education should look: individuals x tasks to ruin around, where NONE is any task."""

import torch
from torch import Tensor

from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.population import successors
from hhc_gpu.search.random_stream import RandomStream
from hhc_kernels.data.problem import NONE

SAMPLES = 256
NARROWEST = 12


def near_missing(missing_tasks: Tensor, size: int, neighbours: Tensor, rng: RandomStream) -> Tensor:
    """For a replan: mostly near the tasks that the old plan lacks."""
    centres = rng.among(missing_tasks.expand(size, -1), SAMPLES)
    ranks = rng.below(neighbours.shape[1], 2, *centres.shape).amin(dim=0) // 2
    return neighbours[centres, ranks].masked_fill(rng.coins(0.25, *centres.shape), NONE)


def near_changes(
    children: Chromosomes,
    first: Chromosomes,
    second: Chromosomes,
    neighbours: Tensor,
    rng: RandomStream,
) -> Tensor:
    """Near the tasks that follow on as in neither parent, or start later than in both.

    A child that has none looks around one task. The children's starts must be up to date.
    """
    following = successors(children)
    new = (following != successors(first)) & (following != successors(second))
    new |= children.starts > torch.maximum(first.starts, second.starts)
    centres = rng.among(new, SAMPLES)
    alone = ~new.any(dim=1, keepdim=True)
    centres = torch.where(alone, centres[:, :1], centres)
    known = neighbours.shape[1]
    reach = (NARROWEST + rng.below(known, len(children), 1)).clamp(max=known)
    ranks = rng.below(2**31, *centres.shape) % reach
    return neighbours[centres, torch.where(alone, ranks, ranks // 4)]
