"""One search, from a compiled instance to its best few plans."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace

import torch

from hhc_gpu import background
from hhc_gpu.compiler import Compiled, plans
from hhc_gpu.errors import InputError
from hhc_gpu.model import Plan
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import Stopped
from hhc_gpu.search.decoder import require_well_formed
from hhc_gpu.search.genetic.algorithm import GeneticSearch
from hhc_gpu.search.genetic.construction import Construction
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.genetic.schedule import Schedule
from hhc_gpu.search.placement import place
from hhc_gpu.search.runtime import checkpoint
from hhc_gpu.search.runtime.budget import Budget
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
    device: str
    rounds: Mapping[str, int] = field(default_factory=dict)  # The educator's `totals`.


def search(
    compiled: Compiled,
    settings: Settings,
    budget: Budget,
    monitor: Monitor,
    device: str,
    start_plan: Plan | None,
    store: checkpoint.Store | None,
) -> SearchOutcome:
    """`device` is the one that was asked for or, under `auto`, the one to compare with the CPU."""
    engine = Engine(compiled, "cpu", settings.threads or usable_cores())
    with closing(engine), _one_torch_thread():
        host = Educator(engine, settings.education)
        give_up = background.after_grace(budget.is_cut_short)
        if store and store.path.exists():
            genetic, population = _resume(host, settings, budget, monitor, device, store)
        else:
            genetic, population = _begin(
                host, settings, budget, monitor, device, start_plan, give_up
            )
        with closing(genetic.engine):
            # If construction was cut short, the next run had better begin again than resume.
            # By the clock one whole plan is enough. A counted run needs all its individuals.
            cut_short = give_up() if budget.generations is None else budget.is_cut_short()
            saver = _Saver(genetic, None if cut_short else store)
            saver.save_if_due(population)
            population = genetic.run(population, saver.save_if_due)
            # A generation cut short is progress by the clock, but no step of a counted run.
            if budget.generations is None or not budget.is_cut_short():
                saver.save(population)
            population = population.by_cost()
    generations = max(genetic.generation - 1, 0)  # Generation 0 is made even with none to spend.
    counts = generations, genetic.educator.iterations, len(population)
    found = _plans(compiled, population)
    return SearchOutcome(found, *counts, genetic.engine.device, genetic.educator.totals)


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The tensors are small, and PyTorch's idle threads would spin on the kernels' cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _begin(
    host: Educator,
    settings: Settings,
    budget: Budget,
    monitor: Monitor,
    device: str,
    start_plan: Plan | None,
    give_up: Stopped,
) -> tuple[GeneticSearch, Population]:
    construction = Construction(host, start_plan, settings.seed)
    first = construction.first(give_up)
    monitor.see(Population(first, host.engine.decode(first)), 0, 0)
    educator, sizes = place(host, device, settings, budget, first)
    genetic = GeneticSearch(
        Schedule(educator, settings, budget, sizes, construction.missing_tasks), monitor
    )
    built = construction.population(first, sizes.population, budget.is_cut_short)
    population = genetic.scored(built.map(lambda g: g.to(educator.engine.torch_device))).by_cost()
    monitor.see(population, 0, educator.iterations)
    budget.start_up = budget.elapsed
    return genetic, population


def _resume(
    host: Educator,
    settings: Settings,
    budget: Budget,
    monitor: Monitor,
    device: str,
    store: checkpoint.Store,
) -> tuple[GeneticSearch, Population]:
    saved = checkpoint.read(store)
    require_well_formed(host.engine.compiled, saved.chromosomes, str(store.path))
    budget.began -= saved.seconds
    if not (saved.knows_care_rules or host.engine.compiled.instance.keeps_published_rules):
        saved = _mended(host, saved)
    first = saved.chromosomes.map(lambda genes: genes[:1])
    educator, sizes = place(host, device, settings, budget, first, len(saved.chromosomes))
    genetic = GeneticSearch(
        Schedule(educator, settings, budget, sizes, saved.missing_tasks), monitor
    )
    genetic.generation = saved.generation
    educator.iterations += saved.iterations
    monitor.history += saved.history
    population = genetic.scored(saved.chromosomes.map(lambda g: g.to(educator.engine.torch_device)))
    monitor.see(population, saved.generation, saved.iterations)
    return genetic, population


def _mended(host: Educator, saved: checkpoint.Checkpoint) -> checkpoint.Checkpoint:
    """Only individuals that break a rule change. The history is then of other rules, and goes."""
    outcomes = host.engine.decode(saved.chromosomes)
    if not outcomes.faults.any():
        return saved
    seeds, tolerated = torch.arange(len(saved.chromosomes)), int(outcomes.unserved.max())
    mended = repair(saved.chromosomes, host.engine, host, seeds, tolerated_unserved=tolerated)
    return replace(saved, chromosomes=mended, history=[])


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
        if len(genes) > (most := checkpoint.most_individuals(genetic.engine.tasks)):
            genes = genes.take(population.outcomes.order()[:most])
        try:
            checkpoint.write(
                self.store,
                checkpoint.Checkpoint(genes, genetic.schedule.missing_tasks, *counts, history),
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
