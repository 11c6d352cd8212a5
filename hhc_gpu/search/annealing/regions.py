"""Education by several workers, each on a region of the plan, with new regions every round.

This suits threads: a round is long enough to pay for waiting on one another, and no work is lost.
"""

import time
from functools import partial
from typing import Any

import torch
import warp as wp
from torch import Tensor

from hhc_gpu.search.annealing.bands import Bands
from hhc_gpu.search.annealing.education import Educator
from hhc_gpu.search.annealing.pacing import (
    REPORT_SECONDS,
    WHOLE,
    AnnealingRun,
    ReportProgress,
    Stopped,
)
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education
from hhc_kernels.merge.regions import Regions, draw_regions, drop_conflicts, enter_region
from hhc_kernels.search.educate import educate_kernel

LEAST_ROUND = 32  # Iterations.
ROUNDS_FOR_TWO = 12  # In a run by the clock, if two workers share a plan.
# About twice the work between two rounds, which is the least that one should take by the clock.
ROUND_SECONDS, WORKER_SECONDS, TASK_SECONDS = 0.004, 0.0005, 1e-6
LONGEST_ROUND_SECONDS = 0.12


class RegionEducator(Educator):
    """Its `totals` are the `number` of rounds, their `regions`, and those that were `dropped`."""

    def __init__(self, engine: Engine, settings: Education, workers: int) -> None:
        super().__init__(engine, settings, workers)
        # A worker does not see what the others do to shared patients and caregivers until the round
        # ends. So the more workers there are, the shorter it must be.
        self.shortening = workers * min(workers, 8) / 4
        self.round_length = max(LEAST_ROUND, int(engine.tasks / 4 / self.shortening))
        self.bands = Bands(engine.compiled, workers)
        self._space: Any = None

    def educate(
        self,
        chromosomes: Chromosomes,
        run: AnnealingRun,
        stopped: Stopped = lambda: False,
        report_progress: ReportProgress | None = None,
    ) -> Chromosomes:
        current = chromosomes.map(torch.clone)
        best = plans = Population(current, self.engine.decode(current, for_search=True))
        regions, owners = self._allocate(len(plans))
        began = due = time.perf_counter()
        number = done = 0
        while not stopped():
            now = time.perf_counter()
            if run.iterations is None:
                share = (now - began) / max(run.seconds, 1e-9)
                rate = self.pace.rate / self.turns(len(plans))
                usual = self._timed_round(run.seconds, rate, len(plans))
                left = max(int((began + run.seconds - now) * rate), 0 if number else 1)
            else:
                share, usual, left = done / run.iterations, self.round_length, run.iterations - done
            if (count := min(usual, left)) <= 0:
                break
            children, made = self._anneal_regions(plans, regions, run, number, share, count)
            plans = self._merge(plans, children, regions, owners)
            best = plans.where_better(best)
            number, done = number + 1, done + count
            self.iterations += sum(made)
            if (
                any(made) and 2 * count >= usual
            ):  # A short last round is mostly the work between rounds.
                most = max(made) * self.turns(len(plans))
                self.pace.measure(most, time.perf_counter() - now)
            if report_progress and now >= due:
                due = now + REPORT_SECONDS
                report_progress(best.by_cost().chromosomes.map(lambda genes: genes[:1]))
        self.totals.update(number=number * len(plans), regions=number * len(plans) * self.workers)
        return best.chromosomes

    def _timed_round(self, seconds: float, rate: float, size: int) -> int:
        """The length of a round in a run of so many seconds, if each worker goes at this rate."""
        least = ROUND_SECONDS + size * (
            WORKER_SECONDS * self.workers + TASK_SECONDS * self.engine.tasks
        )
        count = max(
            self.round_length, max(seconds / ROUNDS_FOR_TWO / self.shortening, least) * rate
        )
        return max(int(min(count, LONGEST_ROUND_SECONDS * rate)), 1)

    def _allocate(self, size: int) -> tuple[Any, dict[str, Tensor]]:
        engine, scalars = self.engine, self.engine.compiled.scalars
        if self._space is None or self._space.chains.shape[0] < size * self.workers:
            self._space = engine.new_workspace(size * self.workers)
        shapes = {
            "of_shift": (scalars["shift_count"],),
            "of_task": (engine.tasks,),
            "locks": (engine.tasks,),
            "sizes": (self.workers,),
            "members": (self.workers, scalars["caregiver_count"] + 1),
            "kept": (self.workers,),
        }
        tensors = {
            name: torch.zeros(size, *shape, dtype=torch.int32, device=engine.torch_device)
            for name, shape in shapes.items()
        }
        return memory.struct(Regions, count=self.workers, **tensors), tensors

    def _anneal_regions(
        self,
        plans: Population,
        regions: Any,
        run: AnnealingRun,
        number: int,
        share: float,
        count: int,
    ) -> tuple[Chromosomes, list[int]]:
        """One round, from the decoded plans. Returns the workers' genes, and their iterations."""
        engine, size, space = self.engine, len(plans), self._space
        workers, decoded = size * self.workers, engine.workspace(size)
        seeds = run.worker_seeds(self.workers, number).to(engine.torch_device)
        regions.turn = int(run.seeds[0]) % 2**20 + number
        regions.band_count, bands = self.bands.of_round(regions.turn)
        regions.bands = wp.from_torch(torch.from_numpy(bands).to(engine.torch_device))
        engine.launch(
            draw_regions, size, 1, decoded, regions, wp.from_torch(seeds[:: self.workers])
        )
        children = plans.chromosomes.map(torch.clone)
        inputs = space, memory.genes(children), self.tuning
        # By the clock, no thread waits for another: all stop when the first has finished.
        racing = run.iterations is None and engine.on_cpu and workers <= engine.threads
        fields = {"workers": self.workers, "racing": int(racing), "iterations": count}
        template = run.launch(engine.torch_device, seeds, progress=int(share * WHOLE), **fields)

        def job(first: int, blocks: int) -> None:
            engine.launch(enter_region, blocks, 1, decoded, space, regions, first)
            launch = memory.copy(template, first=first)
            engine.launch_blocks(educate_kernel(engine.build), blocks, *inputs, launch)

        batches = [(first, 1) for first in range(workers)] if engine.on_cpu else [(0, workers)]
        engine.run([partial(job, *batch) for batch in batches])
        with engine.stream():
            return children, space.status.numpy()["iterations"][:workers, 0].tolist()

    def _merge(
        self, parents: Population, children: Chromosomes, regions: Any, owners: dict[str, Tensor]
    ) -> Population:
        """Take every region's changes, but for those that break a rule together."""
        engine = self.engine
        while True:
            merged = children.in_order()
            outcomes = engine.decode(merged, for_search=True)
            worse = (outcomes.faults > parents.outcomes.faults) & owners["kept"].any(dim=1)
            if not worse.any():
                self.totals["dropped"] += int((owners["kept"] == 0).sum())
                return Population(merged, outcomes)
            decoded = engine.workspace(len(merged))
            engine.launch(drop_conflicts, len(merged), 1, decoded, regions, wp.from_torch(worse))
            kept = owners["kept"].gather(1, owners["of_task"].long()) != 0
            children = children.where(kept, parents.chromosomes)
