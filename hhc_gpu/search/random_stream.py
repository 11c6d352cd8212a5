"""Random numbers that depend on the seed and the generation alone, on any device."""

import numpy as np
import torch
from torch import Tensor


class RandomStream:
    def __init__(self, seed: int, generation: int, device: torch.device) -> None:
        self._numbers = np.random.default_rng([seed, generation])
        self._device = device

    def below(self, bound: int, *shape: int) -> Tensor:
        return torch.from_numpy(self._numbers.integers(bound, size=shape)).to(self._device)

    def coins(self, odds: float, *shape: int) -> Tensor:
        return torch.from_numpy(self._numbers.random(shape) < odds).to(self._device)

    def seeds(self, count: int) -> Tensor:
        return self.below(2**63, count)

    def among(self, mask: Tensor, count: int) -> Tensor:
        """`count` of each row's set columns, with repeats. A row with none gives any columns."""
        totals = (mask | ~mask.any(dim=1, keepdim=True)).cumsum(dim=1)
        return torch.searchsorted(totals, self.below(2**31, len(mask), count) % totals[:, -1:] + 1)
