"""A batch of individuals, as tensors on one device."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import torch
from torch import Tensor

from hhc_kernels.data.problem import NEVER, NONE


@dataclass(frozen=True)
class Chromosomes:
    """Every tensor is individuals x tasks, of 32-bit integers.

    `tours` lists the tasks in order. The others are indexed by task: its shift (or NONE to leave it
    out, or OPEN), the time before which it does not start, the side of a break at its home, and its
    start. Starts are not genes: they follow from the rest, and keep tours in order.
    """

    tours: Tensor
    shifts: Tensor
    not_before: Tensor
    break_sides: Tensor
    starts: Tensor

    @classmethod
    def empty(cls, size: int, tasks: int, device: torch.device) -> "Chromosomes":
        """Individuals that leave every task out."""
        tours = torch.arange(tasks, dtype=torch.int32, device=device).repeat(size, 1)
        return cls(tours, *(torch.full_like(tours, value) for value in (NONE, 0, 0, NEVER)))

    @classmethod
    def by_start(
        cls, shifts: Tensor, not_before: Tensor, break_sides: Tensor, starts: Tensor
    ) -> "Chromosomes":
        """Tours in order of start, which decode back to the same routes."""
        return cls(
            torch.argsort(starts, dim=1, stable=True).int(), shifts, not_before, break_sides, starts
        )

    @classmethod
    def join(cls, batches: Sequence["Chromosomes"]) -> "Chromosomes":
        return cls(*(torch.cat(genes) for genes in zip(*batches, strict=True)))

    def __iter__(self) -> Iterator[Tensor]:
        return (getattr(self, field.name) for field in fields(self))

    def __len__(self) -> int:
        return len(self.tours)

    def map(self, change: Callable[[Tensor], Tensor]) -> "Chromosomes":
        return Chromosomes(*map(change, self))

    def take(self, rows: Tensor) -> "Chromosomes":
        return self.map(lambda genes: genes[rows])

    def where(self, chosen: Tensor, other: "Chromosomes") -> "Chromosomes":
        """These individuals where `chosen`, a column, and else the other's."""
        return Chromosomes(*(torch.where(chosen, *pair) for pair in zip(self, other, strict=True)))

    def put(self, rows: Tensor, other: "Chromosomes") -> None:
        for mine, theirs in zip(self, other, strict=True):
            mine[rows] = theirs

    def in_order(self) -> "Chromosomes":
        return Chromosomes.by_start(self.shifts, self.not_before, self.break_sides, self.starts)
