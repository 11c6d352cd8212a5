"""Education: annealed ruin and recreate, in launches short enough to stop between."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
import warp as wp
from numpy.typing import NDArray
from torch import Tensor

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.annealing.temperature import TEMPERATURE_STEPS, temperature_factors
from hhc_gpu.search.chromosomes import Chromosomes
from hhc_gpu.search.runtime import memory
from hhc_gpu.search.runtime.engine import Engine
from hhc_gpu.settings import Education
from hhc_kernels.data.problem import HUGE, NEVER, NONE
from hhc_kernels.data.state import MAX_CANDIDATES
from hhc_kernels.data.tuning import PROGRESS_BITS, Schedule, Tuning
from hhc_kernels.search.educate import educate_kernel
from hhc_kernels.support.randomness import CERTAIN

LAUNCH_SECONDS = 0.02
FIRST_LAUNCH = 32
WHOLE = 1 << PROGRESS_BITS
EXPONENTIAL_QUANTILES = np.rint(-1024 * np.log((np.arange(1024) + 0.5) / 1024)).astype(np.int32)
EXACT_UP_TO_SHIFTS = 12
REPORT_SECONDS = 0.05

# Called on the caller's thread while education runs, with a new best individual if there is one.
ReportProgress = Callable[[Chromosomes | None], None]


@dataclass(frozen=True)
class AnnealingRun:
    """One education. It lasts `iterations` or, if that is None, `seconds` for the whole batch."""

    temperatures: NDArray[np.int64]  # STAGES of them
    seeds: Tensor  # One for each individual.
    iterations: int | None
    seconds: float = 0.0
    focus: Tensor | None = None  # individuals x tasks to ruin around, where NONE is any task


def tuning(compiled: Compiled, settings: Education) -> Any:
    rules = compiled.records["rules"]
    # Estimates do not see these rules, so more positions must be tried.
    estimates_miss_rules = (
        rules["daily_rest"] > 0 or rules["go_home_after"] != NEVER or compiled.uses("hard_terms")
    )
    matches = compiled.tables["matches"]["cost"]
    strict_matches = compiled.prices.matters("strict_preferences") and matches.any()
    tuned = Tuning()
    tuned.most_routes, tuned.longest_string = settings.most_routes, settings.longest_string
    tuned.candidates = min(settings.candidates * (3 if estimates_miss_rules else 1), MAX_CANDIDATES)
    tuned.linked_candidates = settings.linked_candidates
    tuned.scan_all = settings.scan_all * (4 if strict_matches else 1)
    tuned.near_shifts, tuned.blur = (
        settings.near_shifts,
        round(settings.blur * temperature_factors(compiled)[1]),
    )
    for name in ("blink", "swap", "retime", "scatter", "whole_route"):
        setattr(tuned, name, round(getattr(settings, name) * CERTAIN))
    several = len(compiled.tables["groups"]) > len(compiled.instance.patients)
    tuned.patients = round(settings.patients * CERTAIN) if several else 0
    if strict_matches:
        tuned.scatter = CERTAIN // 2
    few = compiled.scalars["shift_count"] <= EXACT_UP_TO_SHIFTS
    tuned.exact = int(
        compiled.uses("plan_terms") and (few or compiled.prices.matters("workload_balance"))
    )
    return tuned


class Educator:
    def __init__(self, engine: Engine, settings: Education) -> None:
        self.engine = engine
        self.kernel = educate_kernel(engine.compiled.is_plain)
        self.tuning = tuning(engine.compiled, settings)
        self.iterations = 0
        self._counting = threading.Lock()
        self.pace = FIRST_LAUNCH / LAUNCH_SECONDS  # Iterations a second, as last measured.
        self._quantiles = torch.from_numpy(EXPONENTIAL_QUANTILES).to(engine.torch_device)

    def rounds(self, count: int) -> int:
        """How many educations follow one another when `count` individuals are educated."""
        return -(-count // self.engine.threads) if self.engine.on_cpu else 1

    def rebuild(
        self, chromosomes: Chromosomes, seeds: Tensor, stopped: Callable[[], bool] = lambda: False
    ) -> Chromosomes:
        """Serve all that is missing, wherever it fits. The first individual is always finished."""
        run = AnnealingRun(np.zeros(TEMPERATURE_STEPS, np.int64), seeds, iterations=1)
        return self._run(chromosomes, run, True, stopped, None)

    def educate(
        self,
        chromosomes: Chromosomes,
        run: AnnealingRun,
        stopped: Callable[[], bool] = lambda: False,
        report_progress: ReportProgress | None = None,
    ) -> Chromosomes:
        """Each individual's best plan on the way, which is never worse than it began."""
        return self._run(chromosomes, run, False, stopped, report_progress)

    def _run(
        self,
        given: Chromosomes,
        run: AnnealingRun,
        rebuild: bool,
        stopped: Callable[[], bool],
        report_progress: ReportProgress | None,
    ) -> Chromosomes:
        engine, size = self.engine, len(given)
        chromosomes = given.map(torch.clone)
        engine.decode(chromosomes, for_search=True)
        anywhere = torch.full((size, 1), NONE, dtype=torch.int32)
        tensors = {
            "temperatures": torch.from_numpy(run.temperatures),
            "exponential_quantiles": self._quantiles,
            "seeds": run.seeds,
            "focus": anywhere if run.focus is None else run.focus,
        }
        arrays = {name: wp.from_torch(t.to(engine.torch_device)) for name, t in tensors.items()}
        inputs = engine.workspace(size), memory.genes(chromosomes), self.tuning
        batches = [(first, 1) for first in range(size)] if engine.on_cpu else [(0, size)]
        rounds = self.rounds(size)
        began = time.perf_counter()
        abandoned = threading.Event()
        tracker = _BestTracker(engine, chromosomes, report_progress)

        def job(number: int) -> None:
            schedule = Schedule()
            for name, array in arrays.items():
                setattr(schedule, name, array)
            schedule.first, count = batches[number]
            schedule.rebuild = int(rebuild)
            deadline = began + run.seconds * (number // engine.threads + 1) / rounds

            def launch() -> None:
                engine.launch(self.kernel, (count, engine.lanes), engine.lanes, *inputs, schedule)
                if not engine.on_cpu:
                    torch.cuda.current_stream(engine.torch_device).synchronize()
                with self._counting:
                    self.iterations += count * schedule.iterations
                tracker.offer(schedule.first, count)

            def ended() -> bool:
                return abandoned.is_set() or (stopped() and not (rebuild and number == 0))

            self._anneal(launch, schedule, run, deadline, ended)

        jobs: list[Callable[[], None]] = [partial(job, n) for n in range(len(batches))]
        try:
            engine.run(jobs, tracker.deliver if report_progress else None)
        finally:
            abandoned.set()  # After an exception here, the threads must not carry on.
        return chromosomes.in_order()

    def _anneal(
        self,
        launch: Callable[[], None],
        schedule: Any,
        run: AnnealingRun,
        deadline: float,
        stopped: Callable[[], bool],
    ) -> None:
        """A launch's length follows the clock. Where iterations are counted, nothing else does."""
        done, progress, pace = 0, 0, self.pace
        while progress < WHOLE and not stopped():
            began = time.perf_counter()
            left = run.iterations - done if run.iterations else int((deadline - began) * pace)
            if left <= 0:
                break
            step = WHOLE // run.iterations if run.iterations else (WHOLE - progress) // left
            count = max(min(left, int(pace * LAUNCH_SECONDS)), 1)
            schedule.progress, schedule.step = progress, step
            schedule.done, schedule.iterations = done, count
            launch()
            done, progress = done + count, progress + step * count
            if count == left and run.iterations is None:
                progress = WHOLE
            if not schedule.rebuild and 4 * count >= pace * LAUNCH_SECONDS:
                measured = count / max(time.perf_counter() - began, 1e-6)
                pace = self.pace = min(measured, 4 * pace)


class _BestTracker:
    """Copies the best individual between launches, when no kernel is writing to it."""

    def __init__(
        self, engine: Engine, chromosomes: Chromosomes, report_progress: ReportProgress | None
    ) -> None:
        self.engine, self.chromosomes, self.report_progress = engine, chromosomes, report_progress
        self.due = time.perf_counter() + REPORT_SECONDS
        self.best = (int(HUGE), int(HUGE))
        self.seen: Chromosomes | None = None

    def offer(self, first: int, count: int) -> None:
        if self.report_progress is None or time.perf_counter() < self.due:
            return
        with self.engine.stream():
            chains = self.engine.workspace(first + count).chains.numpy()[first : first + count]
        row = int(np.lexsort((chains["best_cost"], chains["best_faults"]))[0])
        standing = int(chains["best_faults"][row]), int(chains["best_cost"][row])
        if standing < self.best:
            self.best = standing
            self.seen = self.chromosomes.map(lambda genes: genes[first + row, None].clone())
        if not self.engine.on_cpu:
            self.due = time.perf_counter() + REPORT_SECONDS
            self.deliver()

    def deliver(self) -> None:
        seen, self.seen = self.seen, None
        if self.report_progress:
            self.report_progress(seen and seen.in_order())
