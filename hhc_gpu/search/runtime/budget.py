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
SHORTEST_STAGE_SECONDS = 0.05
LONGEST_STAGE_SECONDS = 5.0
# Of the initial population. Many more were worse: each begins from the last one's best plan.
COOLING_STAGES = 12
ANNEALING_SECONDS_PER_TASK = 0.008
SMALL_INSTANCE_TASKS = 50  # Beyond this, annealing needs more time for each task.
MAX_INITIAL_SHARE = 0.85
INDIVIDUALS_PER_CHAIN = 8  # An independent chain is best given the time of this many individuals.
CPU_POPULATION = 4
MOST_ON_CPU = 24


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


def iterations(settings: Settings, tasks: int) -> int:
    """The length of one individual's education in one generation."""
    usual = min(LEAST_ITERATIONS + ITERATIONS_PER_TASK * tasks, MOST_ITERATIONS)
    return settings.genetic.iterations or usual


def annealing_seconds(tasks: int) -> float:
    """How long a core takes to anneal one individual well."""
    return ANNEALING_SECONDS_PER_TASK * tasks * max(tasks / SMALL_INSTANCE_TASKS, 1)


def initial_share(settings: Settings, budget: Budget, tasks: int) -> float:
    """The share that anneals the initial population. It is up to doubled if time is short."""
    share = settings.genetic.founding
    if settings.genetic.independent_chains:
        return 1.0
    if budget.generations is not None or budget.seconds is None:
        return share
    needed = CPU_POPULATION * annealing_seconds(tasks) / max(budget.seconds, 1e-9)
    return max(share, min(needed, 2 * share, MAX_INITIAL_SHARE))


def cpu_population(settings: Settings, budget: Budget, tasks: int, threads: int) -> int:
    """As many as the initial share of the time can anneal well, in whole rounds of the threads."""
    if budget.generations is not None or budget.seconds is None:
        return CPU_POPULATION
    seconds = budget.seconds * initial_share(settings, budget, tasks)
    rounds = round(seconds / annealing_seconds(tasks))
    if settings.genetic.independent_chains:
        rounds //= INDIVIDUALS_PER_CHAIN
    else:
        # Selection among a few repays much shorter annealing.
        with_short_annealing = int(seconds / (ANNEALING_SECONDS_PER_TASK * tasks))
        rounds = max(rounds, min(with_short_annealing, CPU_POPULATION // threads))
    return threads * max(min(rounds, MOST_ON_CPU // threads), 1)
