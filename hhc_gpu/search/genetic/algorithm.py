"""The hybrid genetic search: select, cross, mutate, repair, educate, survive."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from hhc_gpu.search.annealing.education import Course, Educator
from hhc_gpu.search.annealing.focus import on_changes, on_gaps
from hhc_gpu.search.annealing.temperature import Scales, scales
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.crossover import cross, linked_tasks, mutate
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.random_stream import Chance
from hhc_gpu.search.runtime import budget as budgets
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.search.runtime.progress import Monitor
from hhc_gpu.settings import Settings

LEAST_BOLD = 0.3  # The share of children that cross or mutate in ways that need repair.
MOST_BUILT = 32  # A larger population starts as copies of these, which annealing soon parts.
REHEATS = (0.5, 0.7, 1.0, 1.0, 1.4, 2.0, 4.0)
LEAST_WARMTH, MOST_WARMTH = 0.6, 8.0  # Factors on `warm`, for large plans and for tiny ones.


class GeneticSearch:
    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        budget: Budget,
        monitor: Monitor,
        size: int,
    ) -> None:
        self.engine, self.settings, self.budget, self.monitor = engine, settings, budget, monitor
        self.size = size
        self.genetic = settings.genetic
        self.educator = Educator(engine, settings.education)
        self.repairer = (
            self.educator if engine.on_cpu else Educator(engine.host, settings.education)
        )
        self.scales = scales(engine.compiled)
        self.neighbours = torch.from_numpy(engine.compiled.tables["neighbours"]).to(
            engine.torch_device
        )
        self.links = linked_tasks(engine.compiled, engine.torch_device)
        # One education anneals the whole of a small plan, so there variety is all that counts.
        smallness = budgets.SMALL_INSTANCE_TASKS / engine.tasks
        self.is_small = smallness >= 1
        self.warm = self.genetic.warm * min(max(smallness**2, LEAST_WARMTH), MOST_WARMTH)
        self.bold = min(max(smallness, LEAST_BOLD), 1.0) if self.genetic.education else 1.0
        self.iterations = budgets.iterations(settings, engine.tasks)
        self.founding = budgets.founding(settings, budget, engine.tasks)
        # The tasks that the start plan does not have.
        self.lacking = torch.ones(engine.tasks, dtype=torch.bool, device=engine.torch_device)
        self.generation = 0

    def run(self, population: Population, save: Callable[[Population], None]) -> Population:
        while self.budget.spent(self.generation) < 1 and not self.budget.is_cut_short():
            chance = Chance(self.settings.seed, self.generation + 1, self.engine.torch_device)
            if self.genetic.education and self.budget.spent(self.generation) <= self.founding:
                population = self.anneal_founders(population, chance)
            else:
                population = self.breed(population, chance)
            self.monitor.see(population, self.generation, self.educator.iterations)
            if not self.budget.is_cut_short():
                self.generation += 1
                save(population)
        return population

    def breed(self, population: Population, chance: Chance) -> Population:
        first, second = population.parents(self.brood, chance)
        children = first.chromosomes
        if self.genetic.crossover:
            children = cross(first, second, self.links, self.bold, chance)
        if self.genetic.mutation:
            children = mutate(children, self.neighbours, self.bold, chance)
        if self.genetic.repair:
            children = self.repair(children, int(population.outcomes.unserved.min()), chance)
        else:
            children = self.sound_or_parent(children, first)
        if self.genetic.education:
            focus = None if self.is_small else self.changes(children, first, second, chance)
            children = self.educate(children, focus, self.reheat(population, chance), chance)
        return population.join(self.scored(children)).survivors(self.size)

    def found(self, start: Chromosomes) -> Population:
        """The first population: copies of the start, completed in different ways on the CPU."""
        device, distinct = self.engine.torch_device, min(self.size, MOST_BUILT)
        seeds = Chance(self.settings.seed, 0, torch.device("cpu")).seeds(distinct)
        copies = start.take(torch.arange(distinct) % len(start))
        self.lacking = start.shifts[0].to(device) < 0
        if self.is_warm:
            built = repair(copies, self.engine.host, self.repairer, seeds, self.budget.is_cut_short)
        else:
            built = self.repairer.rebuild(copies, seeds, self.budget.is_cut_short)
        founders = built.take(torch.arange(self.size) % distinct).map(lambda g: g.to(device))
        population = self.scored(founders).by_cost()
        self.monitor.see(population, 0, self.educator.iterations)
        return population

    def repair(self, children: Chromosomes, unservable: int, chance: Chance) -> Chromosomes:
        seeds, stopped = chance.seeds(len(children)), self.budget.is_cut_short
        return repair(children, self.engine, self.repairer, seeds, stopped, unservable)

    def anneal_founders(self, population: Population, chance: Chance) -> Population:
        """One leg of the founders' cooling, and then selection among them."""
        budget, spent = self.budget, self.budget.spent(self.generation)
        if budget.generations is not None:
            legs = int(self.founding * (budget.generations + 1)) + 1
            legs = min(legs, budget.generations + 1)
            start, end = self.generation / legs, (self.generation + 1) / legs
            iterations, seconds = self.iterations, 0.0
        else:
            whole = budget.whole
            rounds = self.educator.rounds(self.size)
            each = max(self.founding * whole / budgets.LEGS / rounds, budgets.SHORTEST_LEG_SECONDS)
            longest = min(each, budgets.LONGEST_LEG_SECONDS) * rounds
            seconds = max((self.founding - spent) * whole, 0) + 1e-3
            seconds = seconds if seconds < 1.5 * longest else longest
            start = min(spent / max(self.founding, 1e-9), 1) if self.generation else 0
            end, iterations = min((spent + seconds / whole) / max(self.founding, 1e-9), 1), None
        hot = self.genetic.warm if self.is_warm else self.settings.education.hot
        cooling = self.scales.cooling(hot, self.settings.education.cold, start, end)
        course = Course(
            cooling, chance.seeds(len(population)), iterations, seconds, self.gaps(chance)
        )
        founders = self.scored(self.follow(population.chromosomes, course))
        if end >= 1 or self.is_small or self.genetic.independent_chains:
            return founders.by_cost()
        due = round(end * budgets.LEGS) > round(start * budgets.LEGS)
        return founders.better_halves() if due else founders

    def reheat(self, population: Population, chance: Chance) -> float:
        """How much pays differs between instances, so it varies. Clones need the most to part."""
        drawn = REHEATS[int(chance.below(len(REHEATS), 1))]
        costs = population.outcomes.costs
        clones = len(population) >= budgets.CPU_POPULATION and bool((costs == costs[0]).all())
        return self.warm * (max(REHEATS) if clones and self.is_small else drawn)

    def educate(
        self, children: Chromosomes, focus: Tensor | None, warm: float, chance: Chance
    ) -> Chromosomes:
        ranks = self.scales.ranks[int(chance.below(len(self.scales.ranks), 1)) :]
        cooling = Scales(ranks).cooling(warm, self.settings.education.cold)
        course = Course(cooling, chance.seeds(len(children)), self.iterations, focus=focus)
        if self.budget.generations is None:
            # Equal times, not equal iterations, so that no thread waits for another.
            rounds = self.educator.rounds(len(children))
            each = max(self.iterations / self.educator.pace, budgets.SHORTEST_EDUCATION_SECONDS)
            course = replace(course, iterations=None, seconds=min(each * rounds, self.budget.left))
        return self.follow(children, course)

    def follow(self, chromosomes: Chromosomes, course: Course) -> Chromosomes:
        def glance(best: Chromosomes | None) -> None:
            seen = None if best is None else self.scored(best)
            self.monitor.see(seen, self.generation, self.educator.iterations)

        return self.educator.educate(chromosomes, course, self.budget.is_cut_short, glance)

    def gaps(self, chance: Chance) -> Tensor | None:
        if self.engine.compiled.instance.baseline is None:
            return None
        return on_gaps(self.lacking, self.size, self.neighbours, chance)

    def changes(
        self, children: Chromosomes, first: Population, second: Population, chance: Chance
    ) -> Tensor:
        self.engine.decode(children)
        return on_changes(children, first.chromosomes, second.chromosomes, self.neighbours, chance)

    def sound_or_parent(self, children: Chromosomes, parents: Population) -> Chromosomes:
        """Without repair, a child that breaks a rule gives way to its parent."""
        broken = (self.engine.decode(children).faults > 0)[:, None]
        assigned = replace(children, shifts=self.engine.placements(children)[0])
        return parents.chromosomes.where(broken, assigned)

    def scored(self, chromosomes: Chromosomes) -> Population:
        return Population(chromosomes, self.engine.decode(chromosomes))

    @property
    def is_warm(self) -> bool:
        return not self.lacking.all()

    @property
    def brood(self) -> int:
        """Children in a generation."""
        if self.engine.on_cpu and self.budget.generations is None:
            return 2 * self.engine.threads
        return self.size
