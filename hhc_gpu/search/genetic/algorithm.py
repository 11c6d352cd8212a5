"""The hybrid genetic search: select, cross, mutate, repair, educate, survive."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from hhc_gpu.search.annealing.education import AnnealingRun, Educator
from hhc_gpu.search.annealing.focus import near_changes, near_missing
from hhc_gpu.search.annealing.temperature import CostScales, cost_scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.crossover import cross, linked_tasks, mutate
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.random_stream import RandomStream
from hhc_gpu.search.runtime import budget as budgets
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.search.runtime.progress import Monitor
from hhc_gpu.settings import Settings

LEAST_DISRUPTIVE_SHARE = 0.3  # The share of children that cross or mutate in ways that need repair.
MOST_BUILT = 32  # A larger population starts as copies of these, which annealing soon makes differ.
REHEATS = (0.5, 0.7, 1.0, 1.0, 1.4, 2.0, 4.0)
LEAST_WARM_FACTOR, MOST_WARM_FACTOR = (
    0.6,
    8.0,
)  # Factors on `warm`, for large plans and for tiny ones.


class GeneticSearch:
    def __init__(
        self, engine: Engine, settings: Settings, budget: Budget, monitor: Monitor, size: int
    ) -> None:
        self.engine, self.settings, self.budget, self.monitor = engine, settings, budget, monitor
        self.size = size
        self.genetic = settings.genetic
        self.educator = Educator(engine, settings.education)
        self.cpu_educator = (
            self.educator if engine.on_cpu else Educator(engine.host, settings.education)
        )
        self.cost_scales = cost_scales(engine.compiled)
        self.neighbours = torch.from_numpy(engine.compiled.tables["neighbours"]).to(
            engine.torch_device
        )
        self.links = linked_tasks(engine.compiled, engine.torch_device)
        # A small plan converges in one annealing run, so further gains need diverse starts.
        smallness = budgets.SMALL_INSTANCE_TASKS / engine.tasks
        self.is_small = smallness >= 1
        self.warm = self.genetic.warm * min(max(smallness**2, LEAST_WARM_FACTOR), MOST_WARM_FACTOR)
        self.disruptive_share = (
            min(max(smallness, LEAST_DISRUPTIVE_SHARE), 1.0) if self.genetic.education else 1.0
        )
        self.iterations = budgets.iterations(settings, engine.tasks)
        self.initial_share = budgets.initial_share(settings, budget, engine.tasks)
        # The tasks that the start plan does not have.
        self.missing_tasks = torch.ones(engine.tasks, dtype=torch.bool, device=engine.torch_device)
        self.generation = 0

    def run(self, population: Population, save: Callable[[Population], None]) -> Population:
        while self.budget.spent(self.generation) < 1 and not self.budget.is_cut_short():
            rng = RandomStream(self.settings.seed, self.generation + 1, self.engine.torch_device)
            if self.genetic.education and self.budget.spent(self.generation) <= self.initial_share:
                population = self.anneal_initial(population, rng)
            else:
                population = self.breed(population, rng)
            self.monitor.see(population, self.generation, self.educator.iterations)
            if not self.budget.is_cut_short():
                self.generation += 1
                save(population)
        return population

    def breed(self, population: Population, rng: RandomStream) -> Population:
        first, second = population.parents(self.offspring_count, rng)
        children = first.chromosomes
        if self.genetic.crossover:
            children = cross(first, second, self.links, self.disruptive_share, rng)
        if self.genetic.mutation:
            children = mutate(children, self.neighbours, self.disruptive_share, rng)
        if self.genetic.repair:
            children = self.repair(children, int(population.outcomes.unserved.min()), rng)
        else:
            children = self.feasible_or_parent(children, first)
        if self.genetic.education:
            focus = None if self.is_small else self.child_focus(children, first, second, rng)
            children = self.educate(children, focus, self.reheat(population, rng), rng)
        return population.join(self.scored(children)).survivors(self.size)

    def initialise(self, start: Chromosomes) -> Population:
        """The first population: copies of the start, completed in different ways on the CPU."""
        device, distinct = self.engine.torch_device, min(self.size, MOST_BUILT)
        seeds = RandomStream(self.settings.seed, 0, torch.device("cpu")).seeds(distinct)
        copies = start.take(torch.arange(distinct) % len(start))
        self.missing_tasks = start.shifts[0].to(device) < 0
        if self.has_start_plan:
            built = repair(
                copies, self.engine.host, self.cpu_educator, seeds, self.budget.is_cut_short
            )
        else:
            built = self.cpu_educator.rebuild(copies, seeds, self.budget.is_cut_short)
        initial = built.take(torch.arange(self.size) % distinct).map(lambda g: g.to(device))
        population = self.scored(initial).by_cost()
        self.monitor.see(population, 0, self.educator.iterations)
        return population

    def repair(
        self, children: Chromosomes, tolerated_unserved: int, rng: RandomStream
    ) -> Chromosomes:
        seeds, stopped = rng.seeds(len(children)), self.budget.is_cut_short
        return repair(children, self.engine, self.cpu_educator, seeds, stopped, tolerated_unserved)

    def anneal_initial(self, population: Population, rng: RandomStream) -> Population:
        """One stage of the initial population's cooling, and then selection within it."""
        budget, spent = self.budget, self.budget.spent(self.generation)
        if budget.generations is not None:
            cooling_stages = int(self.initial_share * (budget.generations + 1)) + 1
            cooling_stages = min(cooling_stages, budget.generations + 1)
            start, end = self.generation / cooling_stages, (self.generation + 1) / cooling_stages
            iterations, seconds = self.iterations, 0.0
        else:
            whole = budget.whole
            rounds = self.educator.rounds(self.size)
            each = max(
                self.initial_share * whole / budgets.COOLING_STAGES / rounds,
                budgets.SHORTEST_STAGE_SECONDS,
            )
            longest = min(each, budgets.LONGEST_STAGE_SECONDS) * rounds
            seconds = max((self.initial_share - spent) * whole, 0) + 1e-3
            seconds = seconds if seconds < 1.5 * longest else longest
            start = min(spent / max(self.initial_share, 1e-9), 1) if self.generation else 0
            end, iterations = (
                min((spent + seconds / whole) / max(self.initial_share, 1e-9), 1),
                None,
            )
        hot = self.genetic.warm if self.has_start_plan else self.settings.education.hot
        cooling = self.cost_scales.cooling(hot, self.settings.education.cold, start, end)
        run = AnnealingRun(
            cooling, rng.seeds(len(population)), iterations, seconds, self.replan_focus(rng)
        )
        initial = self.scored(self.anneal(population.chromosomes, run))
        if end >= 1 or self.is_small or self.genetic.independent_chains:
            return initial.by_cost()
        due = round(end * budgets.COOLING_STAGES) > round(start * budgets.COOLING_STAGES)
        return initial.keep_better_halves() if due else initial

    def reheat(self, population: Population, rng: RandomStream) -> float:
        """The best reheat depends on the instance, so one is drawn. Clones get the highest."""
        drawn = REHEATS[int(rng.below(len(REHEATS), 1))]
        costs = population.outcomes.costs
        clones = len(population) >= budgets.CPU_POPULATION and bool((costs == costs[0]).all())
        return self.warm * (max(REHEATS) if clones and self.is_small else drawn)

    def educate(
        self, children: Chromosomes, focus: Tensor | None, warm: float, rng: RandomStream
    ) -> Chromosomes:
        steps = self.cost_scales.steps[int(rng.below(len(self.cost_scales.steps), 1)) :]
        cooling = CostScales(steps).cooling(warm, self.settings.education.cold)
        run = AnnealingRun(cooling, rng.seeds(len(children)), self.iterations, focus=focus)
        if self.budget.generations is None:
            # Equal times, not equal iterations, so that no thread waits for another.
            rounds = self.educator.rounds(len(children))
            each = max(self.iterations / self.educator.pace, budgets.SHORTEST_EDUCATION_SECONDS)
            run = replace(run, iterations=None, seconds=min(each * rounds, self.budget.left))
        return self.anneal(children, run)

    def anneal(self, chromosomes: Chromosomes, run: AnnealingRun) -> Chromosomes:
        def report_progress(best: Chromosomes | None) -> None:
            seen = None if best is None else self.scored(best)
            self.monitor.see(seen, self.generation, self.educator.iterations)

        return self.educator.educate(chromosomes, run, self.budget.is_cut_short, report_progress)

    def replan_focus(self, rng: RandomStream) -> Tensor | None:
        if self.engine.compiled.instance.baseline is None:
            return None
        return near_missing(self.missing_tasks, self.size, self.neighbours, rng)

    def child_focus(
        self, children: Chromosomes, first: Population, second: Population, rng: RandomStream
    ) -> Tensor:
        self.engine.decode(children)
        return near_changes(children, first.chromosomes, second.chromosomes, self.neighbours, rng)

    def feasible_or_parent(self, children: Chromosomes, parents: Population) -> Chromosomes:
        """Without repair, a child that breaks a rule gives way to its parent."""
        broken = (self.engine.decode(children).faults > 0)[:, None]
        assigned = replace(children, shifts=self.engine.placements(children)[0])
        return parents.chromosomes.where(broken, assigned)

    def scored(self, chromosomes: Chromosomes) -> Population:
        return Population(chromosomes, self.engine.decode(chromosomes))

    @property
    def has_start_plan(self) -> bool:
        return not self.missing_tasks.all()

    @property
    def offspring_count(self) -> int:
        """Children in a generation."""
        if self.engine.on_cpu and self.budget.generations is None:
            return 2 * self.engine.threads
        return self.size
