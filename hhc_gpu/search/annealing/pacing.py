"""An annealing run, cut into launches that are short enough to stop between."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_kernels.data.problem import NONE
from hhc_kernels.data.tuning import PROGRESS_BITS, Launch

LAUNCH_SECONDS = 0.02
FIRST_LAUNCH = 32
MOST_SPEED_UP = 16  # From one launch to the next, lest one quick launch make the next too long.
REPORT_SECONDS = 0.05
WHOLE = 1 << PROGRESS_BITS
EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)  # The distribution's quantiles.

Stopped = Callable[[], bool]
# Called on the caller's thread while education runs, with a new best individual if there is one.
ReportProgress = Callable[[Chromosomes | None], None]


@dataclass(frozen=True)
class AnnealingRun:
    """One education: `iterations` by each worker or, if that is None, `seconds` for the batch."""

    temperatures: NDArray[np.int64]  # TEMPERATURE_STEPS of them
    seeds: Tensor  # One for each individual.
    iterations: int | None
    seconds: float = 0.0
    focus: Tensor | None = None  # individuals x tasks to ruin around, where NONE is any task
    fault_price: int = 0  # If above 0, plans that break rules are accepted, at this price a fault.

    def launch(self, device: torch.device, seeds: Tensor, **fields: int) -> Any:
        """The kernels' view of this run, for workers with these seeds."""
        anywhere = torch.full((len(self.seeds), 1), NONE, dtype=torch.int32)
        tensors = {
            "temperatures": torch.from_numpy(self.temperatures),
            "exponential_quantiles": torch.from_numpy(np.rint(1024 * EXPONENTIAL).astype(np.int32)),
            "seeds": seeds,
            "focus": anywhere if self.focus is None else self.focus,
            "finished": torch.zeros(1, dtype=torch.int32),
        }
        on_device = {name: tensor.to(device).contiguous() for name, tensor in tensors.items()}
        return memory.struct(Launch, fault_price=self.fault_price, **on_device, **fields)

    def worker_seeds(self, workers: int, round_number: int = 0) -> Tensor:
        """Seeds for all the individuals' workers, which follow from the individuals' own."""
        streams = (np.random.default_rng([seed, round_number]) for seed in self.seeds.tolist())
        return torch.from_numpy(np.concatenate([s.integers(2**62, size=workers) for s in streams]))


@dataclass
class Pace:
    """How many iterations a second one worker makes, as last measured."""

    rate: float = FIRST_LAUNCH / LAUNCH_SECONDS

    def measure(self, iterations: int, seconds: float) -> float:
        self.rate = min(iterations / max(seconds, 1e-6), MOST_SPEED_UP * self.rate)
        return self.rate

    def launches(
        self, launch: Any, iterations: int | None, deadline: float, stopped: Stopped
    ) -> Iterator[None]:
        """Sets `launch` to each stretch of the run in turn, for the caller to make.

        A stretch's length follows the clock. Where iterations are counted, nothing else does.
        """
        done, progress, rate = 0, 0, self.rate
        while progress < WHOLE and not stopped():
            began = time.perf_counter()
            left = iterations - done if iterations else int((deadline - began) * rate)
            if left <= 0 and done > 0:
                break
            left = max(left, 1)  # A run that made none would never correct a pace that is too low.
            step = WHOLE // iterations if iterations else (WHOLE - progress) // left
            count = max(min(left, int(rate * LAUNCH_SECONDS)), 1)
            launch.progress, launch.step = progress, step
            launch.done, launch.iterations = done, count
            yield
            done, progress = done + count, progress + step * count
            if count == left and iterations is None:
                progress = WHOLE
            if 4 * count >= rate * LAUNCH_SECONDS:
                rate = self.measure(count, time.perf_counter() - began)
