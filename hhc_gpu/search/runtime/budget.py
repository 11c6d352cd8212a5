"""How much search is left."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass
class Budget:
    """With `generations`, the clock can only end the search early: it shapes nothing."""

    seconds: float | None
    generations: int | None
    stop: threading.Event
    began: float = field(default_factory=time.perf_counter)
    start_up: float = 0.0  # Seconds that went on compiling and on the first plans.
    reserved: float = 0.0  # Seconds kept back for finishing the plan.

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def left(self) -> float:
        return float("inf") if self.seconds is None else self.seconds - self.reserved - self.elapsed

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For loading kernels, which is no part of a search."""
        stopped_at = time.perf_counter()
        yield
        self.began += time.perf_counter() - stopped_at

    def is_cut_short(self) -> bool:
        return self.stop.is_set() or self.left <= 0

    def spent(self, generation: int) -> float:
        """The share used before a generation. Generation 0 begins the initial annealing."""
        if self.generations is not None:
            return generation / (self.generations + 1)
        return min((self.elapsed - self.start_up) / self.whole, 1.0)

    @property
    def whole(self) -> float:
        """The seconds that the search itself may take."""
        assert self.seconds is not None
        return max(self.seconds - self.reserved - self.start_up, 1e-9)
