"""Education: annealed ruin and recreate of a batch of individuals, each by one worker."""

import threading
import time
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hhc_gpu.search.annealing.pacing import (
    REPORT_SECONDS,
    AnnealingRun,
    Pace,
    ReportProgress,
    Stopped,
)
from hhc_gpu.search.annealing.temperature import TEMPERATURE_STEPS
from hhc_gpu.search.annealing.tuning import tuning
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education
from hhc_kernels.data.problem import HUGE
from hhc_kernels.data.tuning import REBUILD_STEP
from hhc_kernels.search.educate import educate_kernel


class Educator:
    """Gives each individual one worker. Subclasses give each `workers`, and merge their work."""

    end_heat = 1.0  # A factor on the temperature at which the first individuals' cooling ends.

    def __init__(self, engine: Engine, settings: Education, workers: int = 1) -> None:
        self.engine, self.workers = engine, workers
        self.tuning = tuning(engine.compiled, settings, workers)
        self.iterations = 0  # Of all workers, so far.
        self.totals = Counter[str]()  # What a subclass counts of its rounds, over all plans.
        self.pace = Pace()
        self._counting = threading.Lock()

    def turns(self, count: int) -> int:
        """How many workers follow one another on a thread when `count` individuals are educated."""
        return -(-count * self.workers // self.engine.threads) if self.engine.on_cpu else 1

    def useful_workers(self) -> float:
        """How many workers' iterations reach each plan."""
        return self.workers

    def rebuild(
        self, chromosomes: Chromosomes, seeds: Tensor, stopped: Stopped = lambda: False
    ) -> Chromosomes:
        """Serve all that is missing, wherever it fits. Once stopped, the rest stays missing."""
        steps = -(-self.engine.compiled.scalars["request_count"] // REBUILD_STEP)
        run = AnnealingRun(np.zeros(TEMPERATURE_STEPS, np.int64), seeds, steps)
        return self._run_alone(chromosomes, run, stopped, None, rebuild=True)

    def educate(
        self,
        chromosomes: Chromosomes,
        run: AnnealingRun,
        stopped: Stopped = lambda: False,
        report_progress: ReportProgress | None = None,
    ) -> Chromosomes:
        """Each individual's best plan on the way, which is never worse than it began."""
        return self._run_alone(chromosomes, run, stopped, report_progress, rebuild=False)

    def _run_alone(
        self,
        given: Chromosomes,
        run: AnnealingRun,
        stopped: Stopped,
        report_progress: ReportProgress | None,
        rebuild: bool,
    ) -> Chromosomes:
        engine, size = self.engine, len(given)
        chromosomes = given.map(torch.clone)
        engine.decode(chromosomes, for_search=True)
        kernel, space = educate_kernel(engine.build), engine.workspace(size)
        inputs = space, memory.genes(chromosomes), self.tuning
        batches = [(first, 1) for first in range(size)] if engine.on_cpu else [(0, size)]
        pace = Pace(self.pace.rate / REBUILD_STEP) if rebuild else self.pace
        began = time.perf_counter()
        abandoned = threading.Event()
        tracker = BestTracker(engine, space, chromosomes, report_progress)

        def job(number: int) -> None:
            first, count = batches[number]
            launch = run.launch(
                engine.torch_device, run.seeds, first=first, workers=1, rebuild=int(rebuild)
            )
            deadline = began + run.seconds * (number // engine.threads + 1) / self.turns(size)
            for _ in pace.launches(
                launch, run.iterations, deadline, lambda: abandoned.is_set() or stopped()
            ):
                engine.launch_blocks(kernel, count, *inputs, launch)
                engine.wait()
                with self._counting:
                    self.iterations += 0 if rebuild else count * launch.iterations
                tracker.offer(first, count)

        try:
            jobs = [partial(job, number) for number in range(len(batches))]
            engine.run(jobs, tracker.deliver if report_progress else None)
        finally:
            abandoned.set()  # After an exception here, the threads must not carry on.
        return chromosomes.in_order()


class BestTracker:
    """Copies the best individual between launches, when no kernel is writing to it."""

    def __init__(
        self, engine: Engine, space: Any, chromosomes: Chromosomes, report: ReportProgress | None
    ) -> None:
        self.engine, self.space, self.chromosomes, self.report = engine, space, chromosomes, report
        self.due = time.perf_counter() + REPORT_SECONDS
        self.best = (int(HUGE), int(HUGE))
        self.seen: Chromosomes | None = None
        self.lock = threading.Lock()
        self.caller = threading.current_thread()

    def offer(self, first: int, count: int) -> None:
        if self.report is None or time.perf_counter() < self.due:
            return
        with self.engine.stream():
            status = self.space.status.numpy()[first : first + count, 0]
        row = int(np.lexsort((status["best_cost"], status["best_faults"]))[0])
        standing = int(status["best_faults"][row]), int(status["best_cost"][row])
        with self.lock:
            if standing < self.best:
                self.best = standing
                self.seen = self.chromosomes.map(lambda genes: genes[first + row, None].clone())
        if threading.current_thread() is self.caller:
            self.due = time.perf_counter() + REPORT_SECONDS
            self.deliver()

    def deliver(self) -> None:
        with self.lock:
            seen, self.seen = self.seen, None
        if self.report:
            self.report(seen and seen.in_order())
