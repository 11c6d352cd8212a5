"""Before a search: refuse what it cannot take, and load its libraries, tables and kernels."""

import logging
import math
import threading
from functools import partial
from typing import TYPE_CHECKING

from hhc_gpu import background, limits, timing
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.model import Instance
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.settings import Device, Settings
from hhc_gpu.solving.garbage import no_collection
from hhc_gpu.solving.libraries import import_search

if TYPE_CHECKING:
    from hhc_gpu.compiler import Compiled

USEFUL_BUDGET = 4  # In times the seconds that compiling the instance takes.

log = logging.getLogger("hhc_gpu")


class _OutOfTimeError(Exception):
    """Ends the compiling of an instance."""


def warm_up(device: Device = "auto") -> str:
    """Import the libraries, as the first search would. The device that a search may take."""
    import_search()
    from hhc_gpu.search.runtime import devices

    return devices.choose(device)


def require_within_limits(instance: Instance, settings: Settings) -> None:
    """Refuse what no search can take."""
    with no_collection():
        if problems := limits.size_problems(instance, settings) or limits.number_problems(instance):
            raise InputError(problems)


def start_up(instance: Instance, settings: Settings, stop: threading.Event) -> str | None:
    """Load the libraries. The device to try, unless stopped."""
    with no_collection():
        resolve(instance)  # Even a search that never begins has a plan to check.

    import_libraries = partial(import_search, timing.needs_solver(instance))
    if not background.finishes(import_libraries, background.after_grace(stop.is_set)):
        return None
    from hhc_gpu.search.placement import candidate_device

    return candidate_device(settings)


def compile_in_time(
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
        with no_collection():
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
