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
SHORTEST_LEG_SECONDS = 0.05
LONGEST_LEG_SECONDS = 5.0
LEGS = 12  # Of the founders' cooling. Many more were worse: each begins from the last one's best.
FOUNDER_SECONDS_PER_TASK = 0.008
SMALL_INSTANCE_TASKS = 50  # Beyond this, a founder needs more time for each task.
LONGEST_FOUNDING = 0.85
CHAIN_FOUNDERS = 8  # A chain that nothing selects is best given the time of this many founders.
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
    return settings.genetic.iterations or usual


def founder_seconds(tasks: int) -> float:
    """How long a core takes to anneal one individual well."""
    return FOUNDER_SECONDS_PER_TASK * tasks * max(tasks / SMALL_INSTANCE_TASKS, 1)


def founding(settings: Settings, budget: Budget, tasks: int) -> float:
    """The founders' share. It is up to doubled where it cannot anneal many of them well."""
    share = settings.genetic.founding
    if settings.genetic.independent_chains:
        return 1.0
    if budget.generations is not None or budget.seconds is None:
        return share
    needed = CPU_POPULATION * founder_seconds(tasks) / max(budget.seconds, 1e-9)
    return max(share, min(needed, 2 * share, LONGEST_FOUNDING))


def cpu_population(settings: Settings, budget: Budget, tasks: int, threads: int) -> int:
    """As many as the founding share of the time can anneal well, in whole rounds of the threads."""
    if budget.generations is not None or budget.seconds is None:
        return CPU_POPULATION
    seconds = budget.seconds * founding(settings, budget, tasks)
    rounds = round(seconds / founder_seconds(tasks))
    if settings.genetic.independent_chains:
        rounds //= CHAIN_FOUNDERS
    else:
        # Selection among a few repays much shorter annealing.
        hurried = int(seconds / (FOUNDER_SECONDS_PER_TASK * tasks))
        rounds = max(rounds, min(hurried, CPU_POPULATION // threads))
    return threads * max(min(rounds, MOST_ON_CPU // threads), 1)
