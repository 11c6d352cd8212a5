"""How much search is left, and how it is shared out."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from hhc_gpu.settings import Settings

ITERATIONS_PER_TASK = 10
LEAST_ITERATIONS = 1000
MOST_ITERATIONS = 5000
SHORTEST_EDUCATION_SECONDS = 0.03  # Keeps the work between educations a small share.
LONGEST_LEG_SECONDS = 5.0
FOUNDER_SECONDS_PER_TASK = 0.008
CPU_POPULATION = 4
MOST_ON_CPU = 24


@dataclass
class Budget:
    """With `generations`, the clock can only end the search early: it shapes nothing."""

    seconds: float | None
    generations: int | None
    stop: threading.Event
    began: float = field(default_factory=time.perf_counter)
    skipped: float = 0.0  # Seconds that went on compiling and on the first plans.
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
        """The share used before a generation. Generation 0 founds the population."""
        if self.generations is not None:
            return generation / (self.generations + 1)
        return min((self.elapsed - self.skipped) / self.whole, 1.0)

    @property
    def whole(self) -> float:
        """The seconds that the search itself may take."""
        assert self.seconds is not None
        return max(self.seconds - self.reserved - self.skipped, 1e-9)


def iterations(settings: Settings, tasks: int) -> int:
    """The length of one individual's education in one generation."""
    usual = min(LEAST_ITERATIONS + ITERATIONS_PER_TASK * tasks, MOST_ITERATIONS)
    return settings.genetic.iterations or usual * (2 if settings.generations is None else 1)


def cpu_population(settings: Settings, budget: Budget, tasks: int, threads: int) -> int:
    """As many as the founding share of the time can anneal well, in whole rounds of the threads."""
    if budget.generations is not None or budget.seconds is None:
        return CPU_POPULATION
    founding = budget.seconds * settings.genetic.founding
    rounds = int(founding / (FOUNDER_SECONDS_PER_TASK * tasks))
    return threads * max(min(rounds, MOST_ON_CPU // threads), 1)
