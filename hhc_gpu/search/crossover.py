"""Crossover and mutation, on whole batches. Every child's tour has each task once."""

import torch
from torch import Tensor

from hhc_gpu.search.chance import Chance
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.population import Population
from hhc_kernels.problem import NEVER, NO_BREAK, NONE, OPEN

ORDER_SHARE = 0.15
MUTATION_SHARE = 0.25
MOST_MUTATED = 12
GROWTH_ROUNDS = 3
LABEL_ROUNDS = 8


def cross(first: Population, second: Population, chance: Chance) -> Chromosomes:
    by_order = chance.coins(ORDER_SHARE, len(first), 1)
    ordered = order_crossover(first.chromosomes, second.chromosomes, chance)
    routed = route_crossover(first, second, chance)
    return Chromosomes(
        *(torch.where(by_order, *pair) for pair in zip(ordered, routed, strict=True))
    )


def order_crossover(first: Chromosomes, second: Chromosomes, chance: Chance) -> Chromosomes:
    """A stretch of the first tour stays in place, and the other tasks follow the second's order.

    Tours are in order of time, so the child is one parent for a part of the horizon.
    """
    size, tasks = first.tours.shape
    position = torch.arange(tasks, device=first.tours.device)
    ends = chance.below(tasks + 1, size, 2).sort(dim=1).values
    in_stretch = (ends[:, :1] <= position) & (position < ends[:, 1:])
    kept = torch.zeros_like(in_stretch).scatter_(1, first.tours.long(), in_stretch)
    free_places = torch.argsort(in_stretch.int(), dim=1, stable=True)
    others = torch.argsort(kept.gather(1, second.tours.long()).int(), dim=1, stable=True)
    filled = torch.empty_like(first.tours).scatter_(1, free_places, second.tours.gather(1, others))
    _, *genes = (torch.where(kept, *pair) for pair in zip(first, second, strict=True))
    return Chromosomes(torch.where(in_stretch, first.tours, filled), *genes)


def route_crossover(first: Population, second: Population, chance: Chance) -> Chromosomes:
    """The first parent with some whole routes of the second.

    Shifts that trade tasks between the parents form clusters, each of which serves the same tasks
    in both. The child takes every cluster that is cheaper in the second parent, as partition
    crossover does, and a random connected set of routes, whose loose ends go to repair.
    """
    mine, theirs = first.chromosomes, second.chromosomes
    shifts = first.outcomes.shift_costs.shape[1]
    both = (mine.shifts >= 0) & (theirs.shifts >= 0)
    # Column `shifts` stands for no shift.
    one, two = (torch.where(both, genes.shifts, shifts).long() for genes in (mine, theirs))
    cluster = _clusters(one, two, shifts)
    saving = first.outcomes.shift_costs - second.outcomes.shift_costs
    cheaper = torch.zeros_like(saving).scatter_add_(1, cluster, saving).gather(1, cluster) > 0
    whole = cheaper.all(dim=1, keepdim=True) | (cluster == cluster[:, :1]).all(dim=1, keepdim=True)
    cheaper &= ~whole
    differs = (mine.shifts != theirs.shifts) | (mine.starts != theirs.starts)
    seed = theirs.shifts.gather(1, chance.among(differs & (theirs.shifts >= 0), 1)).clamp(min=0)
    grown = _grow(seed.long(), one, two, shifts, chance)
    taken = torch.where(cheaper.any(dim=1, keepdim=True), cheaper, grown)
    inherited = taken.gather(1, theirs.shifts.clamp(min=0).long()) & (theirs.shifts >= 0)
    displaced = taken.gather(1, mine.shifts.clamp(min=0).long()) & (mine.shifts >= 0)
    blanks = (NONE, 0, NO_BREAK, NEVER)
    return Chromosomes.by_start(
        *(
            torch.where(inherited, other, own.masked_fill(displaced, blank))
            for own, other, blank in zip(list(mine)[1:], list(theirs)[1:], blanks, strict=True)
        )
    )


def _clusters(one: Tensor, two: Tensor, shifts: int) -> Tensor:
    """Each shift's cluster, named by its lowest shift. Very long chains may stay in pieces."""
    label = torch.arange(shifts + 1, device=one.device).repeat(len(one), 1)
    for _ in range(LABEL_ROUNDS):
        lowest = torch.minimum(label.gather(1, one), label.gather(1, two))
        label.scatter_reduce_(1, one, lowest, "amin").scatter_reduce_(1, two, lowest, "amin")
        label = label.gather(1, label)
    return label[:, :shifts]


def _grow(seed: Tensor, one: Tensor, two: Tensor, shifts: int, chance: Chance) -> Tensor:
    """From a seed, add shifts that trade tasks with those so far: the more tasks, the likelier."""
    taken = torch.zeros(len(seed), shifts + 1, dtype=torch.int32, device=seed.device)
    taken.scatter_(1, seed, 1)
    eagerness = chance.below(40, len(seed), 1) + 5
    for _ in range(GROWTH_ROUNDS):
        trades = (taken.gather(1, one) | taken.gather(1, two)) * (
            chance.below(100, *one.shape) < eagerness
        )
        taken.scatter_reduce_(1, one, trades, "amax").scatter_reduce_(1, two, trades, "amax")
    return taken[:, :shifts] > 0


def mutate(children: Chromosomes, neighbours: Tensor, chance: Chance) -> Chromosomes:
    """In some children, open the shift genes of a few near tasks, for split to assign anew."""
    size, tasks = children.tours.shape
    centre = chance.below(tasks, size)
    near = neighbours[centre, :MOST_MUTATED].long()
    rank = torch.arange(near.shape[1], device=near.device)
    near = torch.where(
        (near == NONE) | (rank > chance.below(MOST_MUTATED, size, 1)), centre[:, None], near
    )
    opened = torch.zeros_like(children.tours, dtype=torch.bool).scatter_(1, near, True)
    opened &= chance.coins(MUTATION_SHARE, size, 1) & (children.shifts >= 0)
    shifts, holds = children.shifts.masked_fill(opened, OPEN), children.holds.masked_fill(opened, 0)
    return Chromosomes(children.tours, shifts, holds, children.pauses, children.starts)
