"""Crossover and mutation, on whole batches. Every child's tour has each task once."""

import torch
from torch import Tensor

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.random_stream import RandomStream
from hhc_kernels.data.problem import NEVER, NO_BREAK, NONE, OPEN

ORDER_SHARE = 0.15  # Of the disruptive children, as is the next.
MUTATION_SHARE = 0.25
MOST_MUTATED = 12
GROWTH_ROUNDS = 3
LABEL_ROUNDS = 8


def linked_tasks(compiled: Compiled, device: torch.device) -> Tensor:
    """The tasks that a lag ties to the one before them."""
    tied = torch.from_numpy(compiled.tables["tasks"]["lag_min"] != NONE)
    return torch.nonzero(tied).flatten().to(device)


def cross(
    first: Population, second: Population, links: Tensor, disruptive_share: float, rng: RandomStream
) -> Chromosomes:
    """Partition crossover, but for a disruptive share, which needs repair and seldom gains."""
    size = len(first)
    merged = partition_crossover(first, second, links)
    idle = (merged.starts == first.chromosomes.starts).all(dim=1, keepdim=True)
    routed = route_crossover(first, second, rng)
    ordered = order_crossover(first.chromosomes, second.chromosomes, rng)
    by_order = rng.coins(ORDER_SHARE * disruptive_share, size, 1)
    return ordered.where(
        by_order, routed.where(idle & rng.coins(disruptive_share, size, 1), merged)
    )


def order_crossover(first: Chromosomes, second: Chromosomes, rng: RandomStream) -> Chromosomes:
    """A stretch of the first tour stays in place, and the other tasks follow the second's order.

    Tours are in order of time, so the child is one parent for a part of the horizon.
    """
    size, tasks = first.tours.shape
    position = torch.arange(tasks, device=first.tours.device)
    ends = rng.below(tasks + 1, size, 2).sort(dim=1).values
    in_stretch = (ends[:, :1] <= position) & (position < ends[:, 1:])
    kept = torch.zeros_like(in_stretch).scatter_(1, first.tours.long(), in_stretch)
    free_places = torch.argsort(in_stretch.int(), dim=1, stable=True)
    others = torch.argsort(kept.gather(1, second.tours.long()).int(), dim=1, stable=True)
    filled = torch.empty_like(first.tours).scatter_(1, free_places, second.tours.gather(1, others))
    _, *genes = (torch.where(kept, *pair) for pair in zip(first, second, strict=True))
    return Chromosomes(torch.where(in_stretch, first.tours, filled), *genes)


def partition_crossover(first: Population, second: Population, links: Tensor) -> Chromosomes:
    """The first parent with each cluster of shifts that is cheaper in the second.

    Shifts are in one cluster if they trade tasks between the parents, or share a link whose times
    differ, so clusters can be chosen apart.
    """
    mine, theirs = first.chromosomes, second.chromosomes
    shifts = first.outcomes.shift_costs.shape[1]
    one, two = _shift_pairs(mine, theirs, shifts)
    moved = mine.starts != theirs.starts
    tied = moved[:, links] | moved[:, links - 1]
    ends = (one[:, tasks].masked_fill(~tied, shifts) for tasks in (links, links - 1))
    one, two = (torch.cat(pair, dim=1) for pair in zip((one, two), ends, strict=True))
    cluster = _clusters(one, two, shifts)
    saving = first.outcomes.shift_costs - second.outcomes.shift_costs
    saving = torch.zeros_like(saving).scatter_add_(1, cluster, saving).gather(1, cluster)
    # With nothing cheaper in the first, the child would only be the second again.
    return _inherit(mine, theirs, (saving > 0) & (saving < 0).any(dim=1, keepdim=True))


def route_crossover(first: Population, second: Population, rng: RandomStream) -> Chromosomes:
    """The first parent with a connected set of the second's routes. Loose ends go to repair."""
    mine, theirs = first.chromosomes, second.chromosomes
    shifts = first.outcomes.shift_costs.shape[1]
    differs = (mine.shifts != theirs.shifts) | (mine.starts != theirs.starts)
    seed = theirs.shifts.gather(1, rng.among(differs & (theirs.shifts >= 0), 1)).clamp(min=0)
    return _inherit(
        mine, theirs, _grow(seed.long(), *_shift_pairs(mine, theirs, shifts), shifts, rng)
    )


def _shift_pairs(mine: Chromosomes, theirs: Chromosomes, shifts: int) -> tuple[Tensor, Tensor]:
    """Each task's shift in both parents. Both are `shifts` if either leaves it out."""
    lacking = (mine.shifts < 0) | (theirs.shifts < 0)
    one, two = (genes.shifts.masked_fill(lacking, shifts).long() for genes in (mine, theirs))
    return one, two


def _inherit(mine: Chromosomes, theirs: Chromosomes, taken: Tensor) -> Chromosomes:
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


def _grow(seed: Tensor, one: Tensor, two: Tensor, shifts: int, rng: RandomStream) -> Tensor:
    """From a seed, add shifts that trade tasks with those so far: the more tasks, the likelier."""
    taken = torch.zeros(len(seed), shifts + 1, dtype=torch.int32, device=seed.device)
    taken.scatter_(1, seed, 1)
    join_percent = rng.below(40, len(seed), 1) + 5
    for _ in range(GROWTH_ROUNDS):
        trades = (taken.gather(1, one) | taken.gather(1, two)) * (
            rng.below(100, *one.shape) < join_percent
        )
        taken.scatter_reduce_(1, one, trades, "amax").scatter_reduce_(1, two, trades, "amax")
    return taken[:, :shifts] > 0


def mutate(
    children: Chromosomes, neighbours: Tensor, disruptive_share: float, rng: RandomStream
) -> Chromosomes:
    """In some children, open the shift genes of a few near tasks, for split to assign anew."""
    size, tasks = children.tours.shape
    centre = rng.below(tasks, size)
    near = neighbours[centre, :MOST_MUTATED].long()
    rank = torch.arange(near.shape[1], device=near.device)
    near = torch.where(
        (near == NONE) | (rank > rng.below(MOST_MUTATED, size, 1)), centre[:, None], near
    )
    opened = torch.zeros_like(children.tours, dtype=torch.bool).scatter_(1, near, True)
    opened &= rng.coins(MUTATION_SHARE * disruptive_share, size, 1) & (children.shifts >= 0)
    shifts, not_before = (
        children.shifts.masked_fill(opened, OPEN),
        children.not_before.masked_fill(opened, 0),
    )
    return Chromosomes(children.tours, shifts, not_before, children.break_sides, children.starts)
