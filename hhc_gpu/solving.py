"""Solve an instance: search, give the best plans exact start times, and check them."""

import gc
import importlib
import logging
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from hhc_gpu import timing
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.errors import InputError
from hhc_gpu.formats.parsing import parse
from hhc_gpu.model import Instance, Plan, Route, Verdict
from hhc_gpu.model.validation import require_valid
from hhc_gpu.result import Progress, Result
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.settings import DEFAULT_SECONDS, Device, Settings
from hhc_gpu.transforms.objectives import with_objective
from hhc_gpu.transforms.patterns import with_patterns

if TYPE_CHECKING:
    from hhc_gpu.search.runtime.progress import Monitor

FINISH_SECONDS_PER_TASK = 1e-4
TIMING_SECONDS = 0.06
TIMING_SECONDS_PER_TASK = 5e-4
TIMING_SHARE = 0.1
TIMING_GRACE = 0.2  # Seconds that exact timing may run past the budget.
RETIMED_TASKS = 250  # Small instances have several plans retimed, up to this many tasks in all.
MOST_RETIMED = 8
PARTS_SHARE = 0.5

log = logging.getLogger("hhc_gpu")


def warm_up(device: Device = "auto") -> str:
    """Import the libraries and choose the device, as the first search would."""
    collecting = gc.isenabled()
    gc.disable()  # These imports make many objects and no garbage.
    try:
        from hhc_gpu.search import run  # noqa: F401
        from hhc_gpu.search.runtime import devices
    finally:
        if collecting:
            gc.enable()

    return devices.choose(device)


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
    require_valid(instance)
    if problems := pin_problems(instance):
        raise InputError(problems)
    chosen = warm_up(settings.device)
    instance = with_objective(instance, settings.objective)
    if timing.needs_solver(instance):
        importlib.import_module("scipy.optimize")
    if settings.generations is None:
        settings = settings.model_copy(update={"seconds": settings.seconds or DEFAULT_SECONDS})
    budget = Budget(settings.seconds, settings.generations, stop or threading.Event())
    instance, patterns = with_patterns(
        instance, settings.patterns, capacity=settings.flow_capacity, plan=start_from
    )
    if settings.patterns != "file":
        log.info("The policy %s gives %d patterns.", settings.patterns, patterns)
    path = None if checkpoint is None else Path(checkpoint)
    known = [] if start_from is None else [start_from]
    if settings.decompose:
        resumed = path is not None and path.exists()
        known.append(Plan() if resumed else _joined_parts(instance, settings, budget, chosen))
    return _solve(instance, settings, budget, chosen, known, progress, path, start_from)


def _joined_parts(instance: Instance, settings: Settings, budget: Budget, device: str) -> Plan:
    from hhc_gpu.transforms.clusters import decompose

    parts = decompose(instance, settings.decomposition)
    log.info("Decomposed into %d parts.", len(parts))
    routes: list[Route] = []
    for part in parts:
        share = PARTS_SHARE * len(part.patients) / max(len(instance.patients), 1)
        own = Budget(budget.seconds and budget.seconds * share, budget.generations, budget.stop)
        began = own.began
        routes += _solve(part, settings, own, device, []).plan.routes
        budget.began += own.began - began  # The time that its clock was paused.
    return Plan(routes=tuple(routes))


def _solve(
    instance: Instance,
    settings: Settings,
    budget: Budget,
    device: str,
    known: list[Plan],
    progress: Callable[[Progress], None] | None = None,
    path: Path | None = None,
    given: Plan | None = None,
) -> Result:
    from hhc_gpu.compiler import compile_instance
    from hhc_gpu.search.run import SearchOutcome, search
    from hhc_gpu.search.runtime import checkpoint, devices
    from hhc_gpu.search.runtime.progress import Monitor

    compiled = compile_instance(instance)
    with budget.paused():
        devices.load_kernels(device, compiled.is_plain)
    tasks = len(compiled.labels)
    budget.reserved = _time_to_finish(instance, tasks, budget)
    monitor = Monitor(compiled, budget, progress)
    found = SearchOutcome(iter([Plan()]), 0, 0, 0)
    if tasks and compiled.shifts:
        start = min(known, key=lambda plan: check(instance, plan).rank) if known[1:] else None
        store = None
        if path is not None:
            store = checkpoint.Store(path, checkpoint.fingerprint(instance, settings, given))
        start = start or next(iter(known), None)
        found = search(compiled, settings, budget, monitor, device, start, store)
    several = timing.needs_solver(instance) and budget.generations != 0
    count = min(RETIMED_TASKS // max(tasks, 1), MOST_RETIMED) if several else 1
    plan, verdict = _best_timed(instance, islice(found.plans, max(count, 1)), budget)
    for other in known:
        if (judged := check(instance, other)).rank < verdict.rank:
            plan, verdict = (
                _best_timed(instance, [other], budget) if judged.valid else (other, judged)
            )
    _close_history(monitor, verdict, found.generations, found.iterations)
    return Result(
        plan=plan,
        verdict=verdict,
        unserved=unserved(instance, plan),
        history=tuple(monitor.history),
        seconds=budget.elapsed,
        generations=found.generations,
        iterations=found.iterations,
        population=found.population,
        device=device,
        interrupted=budget.stop.is_set(),
    )


def _time_to_finish(instance: Instance, tasks: int, budget: Budget) -> float:
    if budget.seconds is None:
        return 0.0
    exact = TIMING_SECONDS + TIMING_SECONDS_PER_TASK * tasks if timing.needs_solver(instance) else 0
    return FINISH_SECONDS_PER_TASK * tasks + min(exact, TIMING_SHARE * budget.seconds)


def _best_timed(instance: Instance, plans: Iterable[Plan], budget: Budget) -> tuple[Plan, Verdict]:
    """The kernels' start times are not always optimal, so exact ones may reorder the plans."""
    timed = []
    for plan in plans:
        cap = None
        if budget.stop.is_set():
            cap = TIMING_GRACE
        elif budget.seconds is not None:
            cap = max(budget.left + budget.reserved, 0) + TIMING_GRACE
        exact = timing.retime(instance, plan, cap)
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
