"""The searches that a job may run. They and their results pass between processes."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.horizon import task_count
from hhc_gpu.replanning import Offer, quote, replan
from hhc_gpu.result import Progress, Unserved
from hhc_gpu.settings import Settings
from hhc_gpu.solving import solve

# Somebody is on the phone, so a replan is brief: a second, and more only for a large plan.
REPLAN_SECONDS = 1.0
STOPS_A_SECOND = 2000


@dataclass(frozen=True)
class Search:
    """To `plan` is to find the best plan, and to `replan` to do so with little change."""

    kind: Literal["warm up", "plan", "replan", "quote"]
    instance: Instance
    plan: Plan
    settings: Settings
    seconds: float | None = None
    now: float | None = None
    patient: str = ""


@dataclass(frozen=True)
class Found:
    """A plan or, for a quote, the offers or the reasons why there is none."""

    plan: Plan | None = None
    offers: tuple[Offer, ...] = ()
    reasons: tuple[Unserved, ...] = ()
    notices: list[str] = field(default_factory=list)


def run(search: Search, progress: Callable[[Progress], None], stop: threading.Event) -> Found:
    instance, plan, settings, now = search.instance, search.plan, search.settings, search.now
    if search.kind == "quote":
        quoted = quote(instance, plan, search.patient, settings, now=now, stop=stop)
        return Found(offers=quoted.offers, reasons=quoted.reasons)
    seconds = search.seconds
    if seconds is None and (search.kind == "warm up" or (search.kind == "replan" and plan.routes)):
        seconds = max(REPLAN_SECONDS, task_count(instance) / STOPS_A_SECOND)
    if not plan.routes or (search.kind == "plan" and now is None):
        start = plan if plan.routes else None
        solved = solve(
            instance, settings, seconds=seconds, start_from=start, progress=progress, stop=stop
        )
        return Found(solved.plan)
    replanned = replan(
        instance,
        plan,
        settings,
        now=now,
        stability=0 if search.kind == "plan" else 1,
        seconds=seconds,
        progress=progress,
        stop=stop,
    )
    return Found(replanned.plan)
