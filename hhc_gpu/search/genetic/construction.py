"""The first individuals: copies of a start, completed by greedy insertion on the CPU."""

import torch

from hhc_gpu.compiler import plans
from hhc_gpu.model import Plan
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import Stopped
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.repair import repair
from hhc_gpu.search.random_stream import RandomStream

MOST_BUILT = 32  # A larger population starts as copies of these, which annealing soon makes differ.


class Construction:
    def __init__(self, educator: Educator, start_plan: Plan | None, seed: int) -> None:
        self.educator = educator
        self.seeds = RandomStream(seed, 0, torch.device("cpu")).seeds(MOST_BUILT)
        self.starts = self._starts(start_plan)
        self.missing_tasks = self.starts.shifts[0] < 0

    def first(self, stopped: Stopped) -> Chromosomes:
        return self._build(torch.arange(1), stopped)

    def population(self, first: Chromosomes, size: int, stopped: Stopped) -> Chromosomes:
        built = [first]
        if size > 1 and not stopped():
            built.append(self._build(torch.arange(1, min(size, MOST_BUILT)), stopped))
        distinct = Chromosomes.join(built)
        return distinct.take(torch.arange(size) % len(distinct))

    def _build(self, rows: torch.Tensor, stopped: Stopped) -> Chromosomes:
        copies = self.starts.take(rows % len(self.starts))
        if self.missing_tasks.all():
            return self.educator.rebuild(copies, self.seeds[rows], stopped)
        return repair(copies, self.educator.engine, self.educator, self.seeds[rows], stopped)

    def _starts(self, start_plan: Plan | None) -> Chromosomes:
        """An empty plan, or two copies of the start plan.

        Where later starts can pay, the first keeps its times. So does the second in a replan.
        """
        engine = self.educator.engine
        if start_plan is None:
            return Chromosomes.empty(1, engine.tasks, engine.torch_device)
        genes = plans.to_genes(engine.compiled, start_plan)
        shifts, starts, break_sides = (
            torch.from_numpy(row).repeat(2, 1)
            for row in (genes.shifts, genes.starts, genes.break_sides)
        )
        not_before = starts * (shifts >= 0) * engine.compiled.uses("later_starts")
        not_before[1] *= engine.compiled.instance.baseline is not None
        return Chromosomes.by_start(shifts, not_before, break_sides, starts)
