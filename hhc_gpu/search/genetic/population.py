"""The population: selection by tournament, and survival by cost and diversity.

Both follow Vidal's biased fitness on the broken-pairs distance. Diversity is the distance to the
nearest better individual, so that all survivors can be chosen at once.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.random_stream import RandomStream
from hhc_gpu.search.runtime.engine import Outcomes
from hhc_kernels.data.problem import NONE

ELITE = 3
LEAST_SUBPOPULATION = 4
MOST_SUBPOPULATIONS = 6
MOST_COMPARISONS = 2**26  # Larger populations compare a sample of the tasks, a block at a time.
LEAST_SAMPLE = 64


@dataclass(frozen=True)
class Population:
    """At first in order of subpopulation, and after survival in order of fitness."""

    chromosomes: Chromosomes
    outcomes: Outcomes

    def __len__(self) -> int:
        return len(self.chromosomes)

    def take(self, rows: Tensor) -> "Population":
        return Population(self.chromosomes.take(rows), self.outcomes.take(rows))

    def join(self, other: "Population") -> "Population":
        chromosomes = Chromosomes.join([self.chromosomes, other.chromosomes])
        return Population(chromosomes, self.outcomes.join(other.outcomes))

    def by_cost(self) -> "Population":
        return self.take(self.outcomes.order())

    def where_better(self, other: "Population") -> "Population":
        """Row by row, the better of the two."""
        mine, theirs = self.outcomes, other.outcomes
        better = (mine.faults < theirs.faults) | (mine.faults == theirs.faults) & (
            mine.costs < theirs.costs
        )
        rows = torch.arange(len(self), device=better.device)
        return self.join(other).take(rows + len(self) * ~better)

    def keep_better_halves(self) -> "Population":
        """In each subpopulation, a stretch of rows, copies of the better half replace the worse.

        Subpopulations never mix here, so that crossover has unrelated plans to work with later.
        """
        rows = torch.arange(len(self), device=self.outcomes.table.device)
        subpopulation = (
            rows * min(max(len(self) // LEAST_SUBPOPULATION, 1), MOST_SUBPOPULATIONS) // len(self)
        )
        order = self.outcomes.order()
        order = order[torch.argsort(subpopulation[order], stable=True)]
        return self.take(order[(rows + torch.searchsorted(subpopulation, subpopulation)) // 2])

    def parents(self, count: int, rng: RandomStream) -> tuple["Population", "Population"]:
        """The winners of binary tournaments, each with a mate that is another individual."""
        first, second = rng.below(len(self), 2, 2, count).amin(dim=0)
        second = torch.where(first == second, (second + 1) % len(self), second)
        return self.take(first), self.take(second)

    def survivors(self, size: int) -> "Population":
        ranked = self.by_cost()
        count = len(ranked)
        distance = distance_to_better(successors(ranked.chromosomes))
        by_diversity = torch.argsort(distance, descending=True, stable=True).argsort()
        by_cost = torch.arange(count, device=distance.device)
        fitness = by_cost * count + by_diversity * max(count - ELITE, 0)
        fitness += (distance == 0) * 2 * count * count
        return ranked.take(torch.argsort(fitness, stable=True)[:size])


def successors(chromosomes: Chromosomes) -> Tensor:
    """For each task, the next on its route. A last task has its shift, as a number below NONE."""
    tours = chromosomes.tours.long()
    shifts, order = torch.sort(chromosomes.shifts.gather(1, tours), dim=1, stable=True)
    tasks = tours.gather(1, order)
    continues = shifts == shifts.roll(-1, dims=1)
    continues[:, -1] = False
    following = torch.where(continues, tasks.roll(-1, dims=1), NONE - 1 - shifts).int()
    return torch.empty_like(following).scatter_(1, tasks, following.masked_fill(shifts < 0, NONE))


def distance_to_better(following: Tensor) -> Tensor:
    """Broken pairs between each individual and the nearest of those before it."""
    count, tasks = following.shape
    sample = following[:, :: max(tasks // max(MOST_COMPARISONS // count**2, LEAST_SAMPLE), 1)]
    rank = torch.arange(count, device=following.device)
    nearest = []
    for rows in torch.split(rank, max(MOST_COMPARISONS // sample.numel(), 1)):
        broken = (sample[rows, None] != sample).sum(dim=2)
        nearest.append(broken.masked_fill(rank >= rows[:, None], tasks + 1).amin(dim=1))
    return torch.cat(nearest)
