"""Solve an instance: prepare a search, run it, and finish its best plan."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from hhc_gpu import background
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.contradictions import require_consistent
from hhc_gpu.formats.parsing import parse
from hhc_gpu.model import Instance, Plan, Route, horizon
from hhc_gpu.model.validation import require_valid
from hhc_gpu.result import Progress, Result
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.settings import DEFAULT_SECONDS, Device, Settings
from hhc_gpu.solving.finishing import finish, time_to_finish, unsearched
from hhc_gpu.solving.garbage import no_collection
from hhc_gpu.solving.preparation import compile_in_time, require_within_limits, start_up, warm_up
from hhc_gpu.solving.rounding import solve_rounded
from hhc_gpu.transforms.objectives import with_objective
from hhc_gpu.transforms.patterns import with_patterns

__all__ = ["Budget", "solve", "solve_valid", "warm_up"]

PARTS_SHARE = 0.5

log = logging.getLogger("hhc_gpu")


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
    with no_collection():
        require_valid(instance)
        require_consistent(instance)
    path = None if checkpoint is None else Path(checkpoint)
    return solve_valid(instance, settings, start_from, progress, stop, path)


def solve_valid(
    instance: Instance,
    settings: Settings,
    start_from: Plan | None,
    progress: Callable[[Progress], None] | None,
    stop: threading.Event | None,
    path: Path | None = None,
    *,
    within_limits: bool = False,
) -> Result:
    """`solve` for an instance that is known to be valid, and perhaps to be `within_limits`."""
    stop = stop or threading.Event()
    # A stop that is set beforehand asks for a first plan, and so waits for libraries and kernels.
    stop_loading = threading.Event() if stop.is_set() and not background.is_busy() else stop
    instance = with_objective(instance.with_priorities(settings.priorities), settings.objective)
    if settings.generations is None:
        settings = settings.model_copy(update={"seconds": settings.seconds or DEFAULT_SECONDS})
    budget = Budget(settings.seconds, settings.generations, stop)
    instance, patterns = with_patterns(
        instance, settings.patterns, capacity=settings.flow_capacity, plan=start_from
    )
    if settings.patterns != "file":
        log.info("The policy %s gives %d patterns.", settings.patterns, patterns)
    known = [] if start_from is None else [start_from]
    with budget.paused():
        if not within_limits:
            require_within_limits(instance, settings)
        chosen = start_up(instance, settings, stop_loading)
    if chosen is None:
        log.warning("Interrupted before the search began.")
        return unsearched(instance, budget, known, progress)
    if settings.decompose:
        resumed = path is not None and path.exists()
        known.append(
            Plan() if resumed else _joined_parts(instance, settings, budget, chosen, stop_loading)
        )

    def search(problem: Instance, own: Budget, go_on_from: Plan | None) -> Result:
        if go_on_from is not None:
            return _solve(problem, settings, own, chosen, stop_loading, [go_on_from])
        return _solve(
            problem, settings, own, chosen, stop_loading, known, progress, path, start_from
        )

    if instance.rules.round_starts_to:
        return solve_rounded(instance, budget, search)
    return search(instance, budget, None)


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

    compiled = compile_in_time(instance, settings, budget, device, stop_loading)
    if compiled is None:
        return unsearched(instance, budget, known, progress)
    budget.reserved = time_to_finish(instance, horizon.task_count(instance), budget)
    monitor = Monitor(compiled, budget, progress)
    found = SearchOutcome(iter([Plan()]), 0, 0, 0, "cpu")
    if compiled.labels and compiled.shifts:
        start = min(known, key=lambda plan: check(instance, plan).rank) if known[1:] else None
        store = None
        if path is not None:
            store = checkpoint.Store(path, checkpoint.fingerprint(instance, settings, given))
        start = start or next(iter(known), None)
        found = search(compiled, settings, budget, monitor, device, start, store)
    return finish(compiled, found, known, monitor)
