"""One search, from a compiled instance to its best few plans."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import torch
import warp as wp

from hhc_gpu.compiler import Compiled, plans
from hhc_gpu.errors import InputError
from hhc_gpu.model import Plan
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.decoder import require_well_formed
from hhc_gpu.search.genetic.algorithm import GeneticSearch
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.runtime import checkpoint, devices
from hhc_gpu.search.runtime.budget import Budget, cpu_population
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.search.runtime.progress import Monitor
from hhc_gpu.settings import Settings, usable_cores

log = logging.getLogger("hhc_gpu")


@dataclass(frozen=True)
class SearchOutcome:
    plans: Iterator[Plan]  # Best first, each made when it is asked for.
    generations: int
    iterations: int
    population: int


def search(
    compiled: Compiled,
    settings: Settings,
    budget: Budget,
    monitor: Monitor,
    device: str,
    start: Plan | None,
    store: checkpoint.Store | None,
) -> SearchOutcome:
    engine = Engine(compiled, device, settings.threads or usable_cores())
    with closing(engine), _one_torch_thread():
        size = settings.genetic.population or _population(engine, settings, budget)
        genetic = GeneticSearch(engine, settings, budget, monitor, size)
        if store and store.path.exists():
            population = _resume(genetic, checkpoint.read(store), store.path)
        else:
            population = genetic.initialise(_first(engine.host, start))
            budget.start_up = budget.elapsed
        saver = _Saver(genetic, store)
        population = genetic.run(population, saver.save_if_due)
        # A generation that was cut short is progress by the clock, but no step of a counted run.
        if budget.generations is None or not budget.is_cut_short():
            saver.save(population)
        population = population.by_cost()
    generations = max(genetic.generation - 1, 0)
    return SearchOutcome(
        _plans(compiled, population), generations, genetic.educator.iterations, genetic.size
    )


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The tensors are small, and PyTorch's idle threads would spin on the kernels' cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _population(engine: Engine, settings: Settings, budget: Budget) -> int:
    if engine.on_cpu:
        return cpu_population(settings, budget, engine.tasks, engine.threads)
    gpu = wp.get_device(engine.device)
    # Free memory depends on other programs, and a run bounded by generations must not.
    room = gpu.free_memory if budget.generations is None else gpu.total_memory // 2
    return devices.cuda_population(engine.compiled, gpu.sm_count, room)


def _first(engine: Engine, start: Plan | None) -> Chromosomes:
    """An empty plan, or the start plan: once at its own times, and once at the earliest."""
    if start is None:
        return Chromosomes.empty(1, engine.tasks, engine.torch_device)
    genes = plans.to_genes(engine.compiled, start)
    shifts, starts, break_sides = (
        torch.from_numpy(row).to(engine.torch_device).repeat(2, 1)
        for row in (genes.shifts, genes.starts, genes.break_sides)
    )
    not_before = starts * (shifts >= 0) * engine.compiled.uses("later_starts")
    not_before[1] *= engine.compiled.instance.baseline is not None
    return Chromosomes.by_start(shifts, not_before, break_sides, starts)


def _resume(genetic: GeneticSearch, saved: checkpoint.Checkpoint, path: Path) -> Population:
    chromosomes = saved.chromosomes.map(lambda genes: genes.to(genetic.engine.torch_device))
    require_well_formed(genetic.engine.compiled, chromosomes, str(path))
    genetic.size, genetic.generation = len(chromosomes), saved.generation
    genetic.missing_tasks = saved.missing_tasks.to(genetic.engine.torch_device)
    genetic.educator.iterations = saved.iterations
    genetic.budget.began -= saved.seconds
    genetic.monitor.history += saved.history
    population = genetic.scored(chromosomes)
    genetic.monitor.see(population, saved.generation, saved.iterations)
    return population


@dataclass
class _Saver:
    genetic: GeneticSearch
    store: checkpoint.Store | None
    due: float = 0.0
    warned: bool = False

    def save_if_due(self, population: Population) -> None:
        if time.perf_counter() >= self.due:
            self.save(population)
            self.due = time.perf_counter() + checkpoint.SAVE_EVERY_SECONDS

    def save(self, population: Population) -> None:
        """A checkpoint that cannot be written must not cost the search its plan."""
        if self.store is None:
            return
        genetic = self.genetic
        counts = genetic.generation, genetic.educator.iterations, genetic.budget.elapsed
        genes, history = population.chromosomes, genetic.monitor.history
        try:
            checkpoint.write(
                self.store, checkpoint.Checkpoint(genes, genetic.missing_tasks, *counts, history)
            )
        except (InputError, OSError) as error:
            if not self.warned:
                log.warning("The search goes on, but its checkpoint was not saved: %s", error)
            self.warned = True


def _plans(compiled: Compiled, population: Population) -> Iterator[Plan]:
    chromosomes, outcomes = population.chromosomes, population.outcomes
    for row in range(len(population)):
        genes = (
            g[row].cpu().numpy()
            for g in (chromosomes.shifts, chromosomes.starts, chromosomes.break_sides)
        )
        yield plans.to_plan(compiled, plans.Genes(*genes), outcomes.break_starts[row].cpu().numpy())
