"""The hybrid genetic search: select, cross, mutate, repair, educate, survive."""

from collections.abc import Callable
from dataclasses import replace

from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.focus import near_changes
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.crossover import cross, linked_tasks, mutate
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.genetic.schedule import Schedule
from hhc_gpu.search.genetic.sizing import SMALL_PLAN_TASKS
from hhc_gpu.search.random_stream import RandomStream
from hhc_gpu.search.runtime.progress import Monitor

# Order and route crossover and mutation make children that need repair. From this size on, those
# cost more than they give.
UNDISRUPTED_TASKS = 250


class GeneticSearch:
    def __init__(self, schedule: Schedule, monitor: Monitor) -> None:
        self.schedule, self.monitor = schedule, monitor
        self.educator, self.budget = schedule.educator, schedule.budget
        self.engine, self.settings = self.educator.engine, schedule.settings
        self.cpu_educator = Educator(self.engine.host, self.settings.education)
        self.links = linked_tasks(self.engine.compiled, self.engine.torch_device)
        # A small plan converges in one annealing run, so further gains need diverse starts.
        self.is_small = self.engine.tasks <= SMALL_PLAN_TASKS
        room = (UNDISRUPTED_TASKS - self.engine.tasks) / (UNDISRUPTED_TASKS - SMALL_PLAN_TASKS)
        self.disruptive_share = (
            min(max(room, 0), 1) ** 2 if self.settings.genetic.education else 1.0
        )
        self.generation = 0

    def run(self, population: Population, save: Callable[[Population], None]) -> Population:
        while self.budget.spent(self.generation) < 1 and not self.budget.is_cut_short():
            rng = RandomStream(self.settings.seed, self.generation + 1, self.engine.torch_device)
            if self.schedule.is_initial(self.generation):
                population = self.cool(population, rng)
            else:
                children = self.breed(population, rng)
                population = population.join(children).survivors(len(population))
            self.monitor.see(population, self.generation, self.educator.iterations)
            if not self.budget.is_cut_short():
                self.generation += 1
                save(population)
        return population

    def cool(self, population: Population, rng: RandomStream) -> Population:
        """One stage of the first individuals' annealing, and then selection among them."""
        stage = self.schedule.cooling_stage(self.generation, rng)
        cooled = self.educate(population.chromosomes, stage.run)
        if stage.is_last or self.is_small or self.settings.genetic.independent_chains:
            return cooled.by_cost()
        return cooled.keep_better_halves() if stage.selects else cooled

    def breed(self, population: Population, rng: RandomStream) -> Population:
        genetic, neighbours = self.settings.genetic, self.schedule.neighbours
        first, second = population.parents(self.schedule.offspring_count, rng)
        children = first.chromosomes
        if genetic.crossover:
            children = cross(first, second, self.links, self.disruptive_share, rng)
        if genetic.mutation:
            children = mutate(children, neighbours, self.disruptive_share, rng)
        if genetic.repair and self.disruptive_share > 0:
            children = self.repair(children, population, rng)
        else:
            children = self.feasible_or_parent(children, first)
        if not genetic.education:
            return self.scored(children)
        run = self.schedule.reheating(population, self.is_small, rng)
        if not self.is_small:
            self.engine.decode(children)
            focus = near_changes(children, first.chromosomes, second.chromosomes, neighbours, rng)
            run = replace(run, focus=focus)
        return self.educate(children, run)

    def repair(self, children: Chromosomes, parents: Population, rng: RandomStream) -> Chromosomes:
        seeds, tolerated = rng.seeds(len(children)), int(parents.outcomes.unserved.min())
        stopped = self.budget.is_cut_short
        return repair(children, self.engine, self.cpu_educator, seeds, stopped, tolerated)

    def feasible_or_parent(self, children: Chromosomes, parents: Population) -> Chromosomes:
        """Without repair, a child that breaks a rule gives way to its parent."""
        broken = self.engine.decode(children).faults > 0
        assigned = replace(children, shifts=self.engine.placements(children)[0])
        return parents.chromosomes.where(broken[:, None], assigned)

    def educate(self, chromosomes: Chromosomes, run: AnnealingRun) -> Population:
        def report_progress(best: Chromosomes | None) -> None:
            seen = None if best is None else self.scored(best)
            self.monitor.see(seen, self.generation, self.educator.iterations)

        stopped = self.budget.is_cut_short
        if not self.monitor.is_valid and (
            relaxed := self.schedule.relaxation(self.generation, run)
        ):
            alone = self.educator  # A merge takes back what adds faults, so workers do not share.
            if alone.workers > 1:
                alone = Educator(self.engine, self.settings.education)
            chromosomes = alone.educate(chromosomes, relaxed, stopped, report_progress)
            run = replace(run, seconds=run.seconds - relaxed.seconds)
        return self.scored(self.educator.educate(chromosomes, run, stopped, report_progress))

    def scored(self, chromosomes: Chromosomes) -> Population:
        return Population(chromosomes, self.engine.decode(chromosomes))
