"""The hybrid genetic search: select, cross, mutate, repair, educate, survive."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from hhc_gpu.search import budget as budgets
from hhc_gpu.search.budget import Budget
from hhc_gpu.search.chance import Chance
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.crossover import cross, mutate
from hhc_gpu.search.education import Course, Educator
from hhc_gpu.search.engine import Engine
from hhc_gpu.search.monitor import Monitor
from hhc_gpu.search.population import Population, successors
from hhc_gpu.search.repair import repair
from hhc_gpu.search.temperature import Scales, scales
from hhc_gpu.settings import Settings
from hhc_kernels.problem import NONE

FOCUS = 256
MOST_BUILT = 32  # A larger population starts as copies of these, which annealing soon parts.
REHEATS = (0.5, 0.7, 1.0, 1.0, 1.4, 2.0, 4.0)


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
        self.iterations = budgets.iterations(settings, engine.tasks)
        self.founding = 1.0 if self.genetic.independent_chains else self.genetic.founding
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
        children = cross(first, second, chance) if self.genetic.crossover else first.chromosomes
        if self.genetic.mutation:
            children = mutate(children, self.neighbours, chance)
        if self.genetic.repair:
            children = self.repair(children, int(population.outcomes.unserved[0]), chance)
        else:
            children = self.sound_or_parent(children, first)
        if self.genetic.education:
            children = self.educate(children, self.changes(children, first, second, chance), chance)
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
        """One leg of the founders' cooling, each on its own."""
        budget, spent = self.budget, self.budget.spent(self.generation)
        if budget.generations is not None:
            legs = int(self.founding * (budget.generations + 1)) + 1
            legs = min(legs, budget.generations + 1)
            start, end = self.generation / legs, (self.generation + 1) / legs
            iterations, seconds = self.iterations, 0.0
        else:
            whole = budget.whole
            longest = budgets.LONGEST_LEG_SECONDS * self.educator.rounds(self.size)
            seconds = max((self.founding - spent) * whole, 0) + 1e-3
            seconds = seconds if seconds < 1.5 * longest else longest
            start = min(spent / max(self.founding, 1e-9), 1) if self.generation else 0
            end, iterations = min((spent + seconds / whole) / max(self.founding, 1e-9), 1), None
        hot = self.genetic.warm if self.is_warm else self.settings.education.hot
        cooling = self.scales.cooling(hot, self.settings.education.cold, start, end)
        course = Course(
            cooling, chance.seeds(len(population)), iterations, seconds, self.gaps(chance)
        )
        return self.scored(self.follow(population.chromosomes, course)).by_cost()

    def educate(self, children: Chromosomes, focus: Tensor, chance: Chance) -> Chromosomes:
        """How much reheating pays differs between instances, so generations vary it."""
        ranks = self.scales.ranks[int(chance.below(len(self.scales.ranks), 1)) :]
        warm = self.genetic.warm * REHEATS[int(chance.below(len(REHEATS), 1))]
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
        """In a replan, most ruins go near the tasks that the old plan lacks."""
        if self.engine.compiled.instance.baseline is None:
            return None
        centres = chance.among(self.lacking.expand(self.size, -1), FOCUS)
        ranks = chance.below(self.neighbours.shape[1], 2, *centres.shape).amin(dim=0) // 2
        return self.neighbours[centres, ranks].masked_fill(chance.coins(0.25, *centres.shape), NONE)

    def changes(
        self, children: Chromosomes, first: Population, second: Population, chance: Chance
    ) -> Tensor:
        """Where education should look: around the tasks that are placed as in neither parent."""
        following = successors(children)
        new = following != successors(first.chromosomes)
        new &= following != successors(second.chromosomes)
        centres = chance.among(new, FOCUS)
        alone = ~new.any(dim=1, keepdim=True)
        centres = torch.where(alone, centres[:, :1], centres)
        ranks = chance.below(self.neighbours.shape[1], *centres.shape)
        return self.neighbours[centres, torch.where(alone, ranks, ranks // 4)]

    def sound_or_parent(self, children: Chromosomes, parents: Population) -> Chromosomes:
        """Without repair, a child that breaks a rule gives way to its parent."""
        broken = (self.engine.decode(children).faults > 0)[:, None]
        assigned = replace(children, shifts=self.engine.placements(children)[0])
        pairs = zip(parents.chromosomes, assigned, strict=True)
        return Chromosomes(*(torch.where(broken, *pair) for pair in pairs))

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
