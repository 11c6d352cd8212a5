"""After a search: give the best plans exact start times, check them, and say what is left out."""

import logging
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from hhc_gpu import background, timing
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.unserved import unserved_in_time
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.limits.ranges import LAST_MINUTE
from hhc_gpu.limits.times import reaches_end_of_range
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.result import Progress, Result
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.solving.garbage import no_collection
from hhc_gpu.timing import retime_until

if TYPE_CHECKING:
    from hhc_gpu.compiler import Compiled
    from hhc_gpu.search.run import SearchOutcome
    from hhc_gpu.search.runtime.progress import Monitor

FINISH_SECONDS_PER_TASK = 1e-4
FINISH_SHARE = 0.5  # With fewer seconds, fewer tasks are placed, so the finish is shorter too.
TIMING_SECONDS = 0.06
TIMING_SECONDS_PER_TASK = 5e-4
TIMING_SHARE = 0.1
TIMING_GRACE = 0.2  # Seconds that exact timing may run past the budget.
REASONS_SHARE = 0.1  # Of the budget. Finding why visits are left out may run past it by so much.
RETIMED_TASKS = 250  # Small instances have several plans retimed, up to this many tasks in all.
MOST_RETIMED = 8

log = logging.getLogger("hhc_gpu")


def time_to_finish(instance: Instance, tasks: int, budget: Budget) -> float:
    if budget.seconds is None:
        return 0.0
    exact = TIMING_SECONDS + TIMING_SECONDS_PER_TASK * tasks if timing.needs_solver(instance) else 0
    checking = min(FINISH_SECONDS_PER_TASK * tasks, FINISH_SHARE * budget.seconds)
    return checking + min(exact, TIMING_SHARE * budget.seconds)


def finish(
    compiled: "Compiled", found: "SearchOutcome", known: list[Plan], monitor: "Monitor"
) -> Result:
    """The best of the plans that were found and those `known` before, timed and checked."""
    instance, tasks, budget = compiled.instance, len(compiled.labels), monitor.budget
    several = timing.needs_solver(instance) and budget.generations != 0
    count = min(RETIMED_TASKS // max(tasks, 1), MOST_RETIMED) if several else 1
    searched = found.iterations > 0 or not budget.is_cut_short()
    with no_collection():
        plan, verdict = _best_timed(instance, islice(found.plans, max(count, 1)), budget)
        for other in known:
            if (judged := check(instance, other)).rank < verdict.rank:
                plan, verdict = (
                    _best_timed(instance, [other], budget) if judged.valid else (other, judged)
                )
        give_up = background.after_grace(
            lambda: budget.stop.is_set() or budget.left + budget.reserved <= 0,
            background.GRACE
            + (0 if budget.stop.is_set() else REASONS_SHARE * (budget.seconds or 0)),
        )
        left_out = unserved_in_time(instance, plan, give_up, searched)
    if left_out and reaches_end_of_range(resolve(instance).travel, plan):
        log.warning(
            "Visits may be left out because none can start after minute %s. Check the travel "
            "times and the durations, or add caregivers.",
            f"{LAST_MINUTE:,}",
        )
    _close_history(monitor, verdict, found.generations, found.iterations)
    return Result(
        plan=plan,
        verdict=verdict,
        unserved=left_out,
        history=tuple(monitor.history),
        seconds=budget.elapsed,
        generations=found.generations,
        iterations=found.iterations,
        population=found.population,
        device=found.device,
        interrupted=budget.stop.is_set(),
    )


def unsearched(
    instance: Instance,
    budget: Budget,
    known: list[Plan],
    progress: Callable[[Progress], None] | None,
) -> Result:
    """The result of a search that never began: the best known plan, or else an empty one."""
    with no_collection():
        checked = [(plan, check(instance, plan)) for plan in (*known, Plan())]
        plan, verdict = min(checked, key=lambda entry: entry[1].rank)
        left_out = unserved_in_time(instance, plan, lambda: True, searched=False)
    final = Progress(budget.elapsed, 1.0, 0, 0, verdict.objective, verdict.valid)
    if progress:
        progress(final)
    stopped = budget.stop.is_set()
    return Result(plan, verdict, left_out, (final,), final.seconds, 0, 0, 0, "cpu", stopped)


def _best_timed(instance: Instance, plans: Iterable[Plan], budget: Budget) -> tuple[Plan, Verdict]:
    """The kernels' start times are not always optimal, so exact ones may reorder the plans."""
    timed = []
    for plan in plans:
        cap, interrupt = None, budget.stop
        if budget.stop.is_set():
            cap, interrupt = TIMING_GRACE, threading.Event()
        elif budget.seconds is not None:
            cap = max(budget.left + budget.reserved, 0) + TIMING_GRACE
        exact, verdict = retime_until(instance, plan, cap, interrupt)
        timed.append((exact, verdict or check(instance, exact)))
        if budget.stop.is_set() or budget.left + budget.reserved <= 0:
            break
    return min(timed, key=lambda entry: timing.rank_when_rounded(instance, *entry))


def _close_history(monitor: "Monitor", verdict: Verdict, generation: int, iterations: int) -> None:
    final = Progress(
        monitor.budget.elapsed, 1.0, generation, iterations, verdict.objective, verdict.valid
    )
    last = monitor.history[-1] if monitor.history else None
    same = last and last.valid == final.valid and abs(last.objective - final.objective) < 1e-4
    if last and same:
        monitor.history[-1] = replace(last, objective=final.objective)
    monitor.report(final, improved=not same)
