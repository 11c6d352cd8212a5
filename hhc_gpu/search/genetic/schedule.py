"""How long, how hot and where each generation's education runs."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.focus import near_missing
from hhc_gpu.search.annealing.pacing import AnnealingRun
from hhc_gpu.search.annealing.temperature import CostScales, cost_scales
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.genetic.sizing import (
    SMALL_PLAN_TASKS,
    USUAL_POPULATION,
    Sizes,
    education_iterations,
)
from hhc_gpu.search.random_stream import RandomStream
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.settings import Settings
from hhc_kernels.data.problem import DAY, MINUTE

COOLING_STAGES = 12  # Many more did worse, since each begins from the last one's best plan.
SHORTEST_STAGE_SECONDS = 0.05
LONGEST_STAGE_SECONDS = 4.0  # Checkpoints are written between stages.
SHORTEST_EDUCATION_SECONDS = 0.03  # Keeps the work between educations a small share.
REHEATS = (0.5, 0.7, 1.0, 1.0, 1.4, 2.0, 4.0)  # Factors on `warm`.
WARM_FACTORS = (0.6, 8.0)  # A further one, for large plans and for tiny ones.
RELAXED_TASKS = 250  # In a larger plan, single iterations that pass through faults must do.
RELAXED_MINUTES = (30.0, 0.2)  # The first and last temperature of a relaxation, as faults.
WORST_FAULT = 7 * DAY  # It costs as much as leaving a visit out.


@dataclass(frozen=True)
class CoolingStage:
    run: AnnealingRun
    selects: bool
    is_last: bool


class Schedule:
    """The first individuals are cooled once, in stages that count as generations. Children are
    reheated. `missing_tasks` are those that the start plan does not have."""

    def __init__(
        self,
        educator: Educator,
        settings: Settings,
        budget: Budget,
        sizes: Sizes,
        missing_tasks: Tensor,
    ) -> None:
        engine = educator.engine
        self.educator, self.settings, self.budget, self.sizes = educator, settings, budget, sizes
        self.missing_tasks = missing_tasks.to(engine.torch_device)
        self.neighbours = torch.from_numpy(engine.compiled.tables["neighbours"]).to(
            engine.torch_device
        )
        self.scales = cost_scales(engine.compiled)
        self.iterations = education_iterations(settings.genetic, engine.tasks)
        self.offspring_count = sizes.population
        if engine.on_cpu and budget.generations is None and sizes.workers == 1:
            self.offspring_count = 2 * engine.threads

    def is_initial(self, generation: int) -> bool:
        within = self.budget.spent(generation) <= self.sizes.initial_share
        return self.settings.genetic.education and within

    def cooling_stage(self, generation: int, rng: RandomStream) -> CoolingStage:
        budget, share, size = self.budget, self.sizes.initial_share, self.sizes.population
        iterations, seconds = None, 0.0
        if budget.generations is not None:
            stages = min(int(share * (budget.generations + 1)), budget.generations) + 1
            start, end, iterations = generation / stages, (generation + 1) / stages, self.iterations
        else:
            whole, turns = max(share * budget.whole, 1e-9), self.educator.turns(size)
            spent = budget.spent(generation) * budget.whole
            usual = max(whole / COOLING_STAGES, SHORTEST_STAGE_SECONDS * turns)
            usual = min(usual, LONGEST_STAGE_SECONDS * turns)
            seconds = max(whole - spent, 0) + 1e-3
            seconds = seconds if seconds < 1.5 * usual else usual
            start, end = (
                min(spent / whole, 1) if generation else 0,
                min((spent + seconds) / whole, 1),
            )
        from_scratch = bool(self.missing_tasks.all())
        hot = (
            self.settings.education.hot * self.scales.heat
            if from_scratch
            else self.settings.genetic.warm
        )
        cold = min(self.settings.education.cold * self.educator.end_heat, hot)
        cooling = self.scales.cooling(hot, cold, start, end)
        seeds, focus = rng.seeds(size), None
        if self.educator.engine.compiled.instance.baseline:
            focus = near_missing(self.missing_tasks, size, self.neighbours, rng)
        selects = round(end * COOLING_STAGES) > round(start * COOLING_STAGES)
        return CoolingStage(
            AnnealingRun(cooling, seeds, iterations, seconds, focus), selects, end >= 1
        )

    def relaxation(self, generation: int, run: AnnealingRun) -> AnnealingRun | None:
        """While no plan is valid, now and then a run that serves everyone and anneals faults away.

        Some plans can be reached in no other way: a shift with a least length and no waiting, or
        a one-way road, may take several visits or none.
        """
        engine = self.educator.engine
        if engine.tasks > RELAXED_TASKS:
            return None
        # If there is no valid plan, the time is better spent on the best of the others.
        if engine.tasks > SMALL_PLAN_TASKS and generation & (generation + 1):
            return None
        price = max(engine.compiled.prices.unserved // WORST_FAULT, 1)
        cooling = CostScales((price * MINUTE,)).cooling(*RELAXED_MINUTES)
        return replace(
            run, temperatures=cooling, seconds=run.seconds / 2, focus=None, fault_price=price
        )

    def reheating(self, parents: Population, is_small: bool, rng: RandomStream) -> AnnealingRun:
        """The best reheat depends on the instance, so one is drawn. Clones get the highest."""
        costs, count = parents.outcomes.costs, self.offspring_count
        factor = REHEATS[int(rng.below(len(REHEATS), 1))]
        if is_small and len(parents) >= USUAL_POPULATION and bool((costs == costs[0]).all()):
            factor = max(REHEATS)
        least, most = WARM_FACTORS
        factor *= min(max((SMALL_PLAN_TASKS / self.educator.engine.tasks) ** 2, least), most)
        scales = CostScales(self.scales.steps[int(rng.below(len(self.scales.steps), 1)) :])
        cooling = scales.cooling(factor * self.settings.genetic.warm, self.settings.education.cold)
        if self.budget.generations is not None:
            return AnnealingRun(cooling, rng.seeds(count), self.iterations)
        # Equal times, not equal iterations, so that no thread waits for another.
        each = max(self.iterations / self.educator.pace.rate, SHORTEST_EDUCATION_SECONDS)
        seconds = min(each * self.educator.turns(count), self.budget.left)
        return AnnealingRun(cooling, rng.seeds(count), None, seconds)
