"""Solve an instance: search, give the best plans exact start times, and check them."""

import gc
import importlib
import logging
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from hhc_gpu import background, limits, timing
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.diagnosis.unserved import unserved_in_time
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.formats.parsing import parse
from hhc_gpu.limits.ranges import LAST_MINUTE
from hhc_gpu.limits.times import reaches_end_of_range
from hhc_gpu.model import Instance, Plan, Route, Verdict, horizon
from hhc_gpu.model.validation import require_valid
from hhc_gpu.result import Progress, Result
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.settings import DEFAULT_SECONDS, Device, Settings
from hhc_gpu.timing import retime_until
from hhc_gpu.transforms.objectives import with_objective
from hhc_gpu.transforms.patterns import with_patterns

if TYPE_CHECKING:
    from hhc_gpu.compiler import Compiled
    from hhc_gpu.search.runtime.progress import Monitor

FINISH_SECONDS_PER_TASK = 1e-4
FINISH_SHARE = 0.5  # With fewer seconds, fewer tasks are placed, so the finish is shorter too.
USEFUL_BUDGET = 4  # In times the seconds that compiling the instance takes.
TIMING_SECONDS = 0.06
TIMING_SECONDS_PER_TASK = 5e-4
TIMING_SHARE = 0.1
TIMING_GRACE = 0.2  # Seconds that exact timing may run past the budget.
RETIMED_TASKS = 250  # Small instances have several plans retimed, up to this many tasks in all.
MOST_RETIMED = 8
PARTS_SHARE = 0.5

log = logging.getLogger("hhc_gpu")


class _OutOfTimeError(Exception):
    """Ends the compiling of an instance."""


def warm_up(device: Device = "auto") -> str:
    """Import the libraries and choose the device, as the first search would."""
    _import_search()
    from hhc_gpu.search.runtime import devices

    return devices.choose(device)


def _import_search() -> None:
    with _no_collection():
        importlib.import_module("hhc_gpu.search.run")


@contextmanager
def _no_collection() -> Iterator[None]:
    """For steps that make many objects and no garbage, which collections would scan in vain."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    seconds: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: Device | None = None,
    start_from: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    checkpoint: Path | str | None = None,
) -> Result:
    """Search for the best plan. Keywords override `settings`.

    The result is never worse than `start_from`, which may be partial or out of date. Setting `stop`
    ends the search with the best plan so far. A `checkpoint` file is kept up to date, and resumed
    if it exists.
    """
    flags = {
        "seconds": seconds,
        "generations": generations,
        "seed": seed,
        "threads": threads,
        "device": device,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    settings = parse(Settings, dict(settings or Settings()) | given, "")
    stop = stop or threading.Event()
    # A stop that is set beforehand asks for a first plan, and so waits for libraries and kernels.
    stop_loading = threading.Event() if stop.is_set() and not background.is_busy() else stop
    with _no_collection():
        require_valid(instance)
        if problems := pin_problems(instance):
            raise InputError(problems)
    instance = with_objective(instance, settings.objective)
    if settings.generations is None:
        settings = settings.model_copy(update={"seconds": settings.seconds or DEFAULT_SECONDS})
    budget = Budget(settings.seconds, settings.generations, stop)
    instance, patterns = with_patterns(
        instance, settings.patterns, capacity=settings.flow_capacity, plan=start_from
    )
    if settings.patterns != "file":
        log.info("The policy %s gives %d patterns.", settings.patterns, patterns)
    path = None if checkpoint is None else Path(checkpoint)
    known = [] if start_from is None else [start_from]
    with budget.paused():
        chosen = _start_up(instance, settings, stop_loading)
    if chosen is None:
        log.warning("Interrupted before the search began.")
        return _unsearched(instance, budget, "cpu", known, progress)
    if settings.decompose:
        resumed = path is not None and path.exists()
        known.append(
            Plan() if resumed else _joined_parts(instance, settings, budget, chosen, stop_loading)
        )
    return _solve(
        instance, settings, budget, chosen, stop_loading, known, progress, path, start_from
    )


def _start_up(instance: Instance, settings: Settings, stop: threading.Event) -> str | None:
    """Refuse what no search can take, and load the libraries. The device, unless stopped."""
    with _no_collection():
        if problems := limits.size_problems(instance, settings) or limits.number_problems(instance):
            raise InputError(problems)
        resolve(instance)  # Even a search that never begins has a plan to check.

    def import_libraries() -> None:
        _import_search()
        if timing.needs_solver(instance):
            importlib.import_module("scipy.optimize")

    if not background.finishes(import_libraries, background.after_grace(stop.is_set)):
        return None
    from hhc_gpu.search.placement import candidate_device

    return candidate_device(settings)


def _joined_parts(
    instance: Instance,
    settings: Settings,
    budget: Budget,
    device: str,
    stop_loading: threading.Event,
) -> Plan:
    from hhc_gpu.transforms.clusters import decompose

    parts = decompose(instance, settings.decomposition)
    log.info("Decomposed into %d parts.", len(parts))
    routes: list[Route] = []
    for part in parts:
        share = PARTS_SHARE * len(part.patients) / max(len(instance.patients), 1)
        own = Budget(budget.seconds and budget.seconds * share, budget.generations, budget.stop)
        began = own.began
        routes += _solve(part, settings, own, device, stop_loading, []).plan.routes
        budget.began += own.began - began  # The time that its clock was paused.
    return Plan(routes=tuple(routes))


def _solve(
    instance: Instance,
    settings: Settings,
    budget: Budget,
    device: str,
    stop_loading: threading.Event,
    known: list[Plan],
    progress: Callable[[Progress], None] | None = None,
    path: Path | None = None,
    given: Plan | None = None,
) -> Result:
    from hhc_gpu.search.run import SearchOutcome, search
    from hhc_gpu.search.runtime import checkpoint
    from hhc_gpu.search.runtime.progress import Monitor

    compiled = _compiled(instance, settings, budget, device, stop_loading)
    if compiled is None:
        return _unsearched(instance, budget, device, known, progress)
    tasks = len(compiled.labels)
    budget.reserved = _time_to_finish(instance, horizon.task_count(instance), budget)
    monitor = Monitor(compiled, budget, progress)
    found = SearchOutcome(iter([Plan()]), 0, 0, 0, "cpu")
    if tasks and compiled.shifts:
        start = min(known, key=lambda plan: check(instance, plan).rank) if known[1:] else None
        store = None
        if path is not None:
            store = checkpoint.Store(path, checkpoint.fingerprint(instance, settings, given))
        start = start or next(iter(known), None)
        found = search(compiled, settings, budget, monitor, device, start, store)
    several = timing.needs_solver(instance) and budget.generations != 0
    count = min(RETIMED_TASKS // max(tasks, 1), MOST_RETIMED) if several else 1
    searched = found.iterations > 0 or not budget.is_cut_short()
    with _no_collection():
        plan, verdict = _best_timed(instance, islice(found.plans, max(count, 1)), budget)
        for other in known:
            if (judged := check(instance, other)).rank < verdict.rank:
                plan, verdict = (
                    _best_timed(instance, [other], budget) if judged.valid else (other, judged)
                )
        give_up = background.after_grace(
            lambda: budget.stop.is_set() or budget.left + budget.reserved <= 0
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


def _compiled(
    instance: Instance,
    settings: Settings,
    budget: Budget,
    device: str,
    stop_loading: threading.Event,
) -> "Compiled | None":
    """The instance's tables, with their kernels loaded. None, with a notice, if time runs out."""
    from hhc_gpu.compiler import compile_instance
    from hhc_gpu.search.runtime import devices

    give_up, share_done = background.after_grace(budget.is_cut_short), 0.0

    def poll(done: float) -> None:
        nonlocal share_done
        share_done = max(share_done, done)
        if give_up():
            raise _OutOfTimeError

    try:
        with _no_collection():
            compiled = compile_instance(instance, poll)
    except _OutOfTimeError:
        if budget.stop.is_set():
            log.warning("Interrupted before the search began.")
        else:
            log.warning(
                "The search never began: %g s are too few to prepare an instance of this size. "
                "Give it about %d s or more.",
                budget.seconds,
                math.ceil(USEFUL_BUDGET * budget.elapsed / max(share_done, 0.02)),
            )
        return None
    with budget.paused():
        loaded = background.finishes(
            lambda: devices.load_kernels(device, compiled, settings.genetic),
            background.after_grace(stop_loading.is_set),
        )
    if not loaded:
        log.warning("Interrupted before the search began, while its kernels were being prepared.")
    return compiled if loaded else None


def _unsearched(
    instance: Instance,
    budget: Budget,
    device: str,
    known: list[Plan],
    progress: Callable[[Progress], None] | None,
) -> Result:
    """The result of a search that never began: the best known plan, or else an empty one."""
    with _no_collection():
        checked = [(plan, check(instance, plan)) for plan in (*known, Plan())]
        plan, verdict = min(checked, key=lambda entry: entry[1].rank)
        left_out = unserved_in_time(instance, plan, lambda: True, searched=False)
    final = Progress(budget.elapsed, 1.0, 0, 0, verdict.objective, verdict.valid)
    if progress:
        progress(final)
    stopped = budget.stop.is_set()
    return Result(plan, verdict, left_out, (final,), final.seconds, 0, 0, 0, device, stopped)


def _time_to_finish(instance: Instance, tasks: int, budget: Budget) -> float:
    if budget.seconds is None:
        return 0.0
    exact = TIMING_SECONDS + TIMING_SECONDS_PER_TASK * tasks if timing.needs_solver(instance) else 0
    checking = min(FINISH_SECONDS_PER_TASK * tasks, FINISH_SHARE * budget.seconds)
    return checking + min(exact, TIMING_SHARE * budget.seconds)


def _best_timed(instance: Instance, plans: Iterable[Plan], budget: Budget) -> tuple[Plan, Verdict]:
    """The kernels' start times are not always optimal, so exact ones may reorder the plans."""
    timed = []
    for plan in plans:
        cap, interrupt = None, budget.stop
        if budget.stop.is_set():
            cap, interrupt = TIMING_GRACE, threading.Event()
        elif budget.seconds is not None:
            cap = max(budget.left + budget.reserved, 0) + TIMING_GRACE
        exact = retime_until(instance, plan, cap, interrupt)
        timed.append((exact, check(instance, exact)))
        if budget.stop.is_set() or budget.left + budget.reserved <= 0:
            break
    return min(timed, key=lambda entry: entry[1].rank)


def _close_history(monitor: "Monitor", verdict: Verdict, generation: int, iterations: int) -> None:
    final = Progress(
        monitor.budget.elapsed, 1.0, generation, iterations, verdict.objective, verdict.valid
    )
    last = monitor.history[-1] if monitor.history else None
    same = last and last.valid == final.valid and abs(last.objective - final.objective) < 1e-4
    if last and same:
        monitor.history[-1] = replace(last, objective=final.objective)
    monitor.report(final, improved=not same)
