"""Planning a period after another, with the same caregivers and times by weekday."""

import datetime
import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu import formats
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.formats.files import PathLike
from hhc_gpu.model import Instance, Plan, Route, Slot, horizon
from hhc_gpu.model.base import edited
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.validation import require_valid
from hhc_gpu.replanning.arguments import search_settings
from hhc_gpu.replanning.next_period.history import history_from
from hhc_gpu.replanning.operational.begun_work import Occurrence, occurrence, services
from hhc_gpu.replanning.operational.change_prices import Keep, Stability
from hhc_gpu.replanning.operational.replan import Replan, replan_valid
from hhc_gpu.result import Progress
from hhc_gpu.settings import DEFAULT_SECONDS, Settings

log = logging.getLogger("hhc_gpu")
WEEK = 7


@dataclass(frozen=True)
class LastPeriod:
    """A plan whose day 0 lies `days_before` that of the instance."""

    plan: Plan
    days_before: int


def solve_after(
    instance: Instance,
    last_plan: Plan | PathLike,
    settings: Settings | None = None,
    *,
    last_start: datetime.date | None = None,
    keep: Keep = "caregivers",
    stability: float = 1.0,
    seconds: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    start_from: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    checkpoint: Path | str | None = None,
) -> Replan:
    """Plan the period after `last_plan`, a plan or its file, and keep what can be kept of that.

    `last_start` is the date of its day 0, for a plan that does not say. The result's `instance` has
    the history that rules reach back into, and its `changes` are by weekday.
    """
    require_valid(instance)
    settings = search_settings(
        settings, DEFAULT_SECONDS, seconds=seconds, generations=generations, seed=seed
    )
    last = last_period(instance, last_plan, last_start)
    return replan_valid(
        with_history(instance, last),
        carried_over(instance, last),
        settings,
        None,
        Stability(stability, keep),
        progress,
        stop,
        start_from=start_from,
        checkpoint=checkpoint,
    )


def last_period(
    instance: Instance, last_plan: Plan | PathLike, start: datetime.date | None = None
) -> LastPeriod:
    """Without dates, it is the day before a one-day instance, or else the weeks before."""
    plan, file = last_plan, ""
    if not isinstance(plan, Plan):
        file = str(plan)
        plan, stated = formats.read_earlier_plan(plan, instance)
        start = start or stated
    if not any(route.stops for route in plan.routes):
        raise InputError("the plan of the period before has no visits", file)
    first, days = instance.metadata.start_date, _days_worked(plan)
    if start and first and start > first:
        cause = f"it begins on {start}, and so is not of a period before {first}"
        raise InputError(f"{cause}; move the start date of the instance on", file)
    if start and first and start < first:
        return LastPeriod(plan, (first - start).days)
    days_before = days.stop if instance.days == 1 == len(days) else _whole_weeks(days.stop)
    began = day_name(instance, -days_before)
    if start and first:
        log.warning(
            "The last plan has the instance's own dates: has the start date been moved on? "
            "The plan is taken to have begun on %s.",
            began,
        )
    elif first:
        log.info("The last plan has no dates. It is taken to have begun on %s.", began)
    return LastPeriod(plan, days_before)


def with_history(instance: Instance, last: LastPeriod) -> Instance:
    return edited(instance, history=history_from(instance, last.plan, last.days_before))


def carried_over(instance: Instance, last: LastPeriod) -> Plan:
    """The last plan's routes on the instance's days, with the visits that are still asked for."""
    days = _days_worked(last.plan)
    since, cycle = last.days_before - days.start, _whole_weeks(len(days))
    sources = [days.start + (since + day) % cycle for day in range(instance.days)]
    if min(sources) not in days:  # The periods have no weekday in common, so days go in order.
        sources = [days[day % len(days)] for day in range(instance.days)]
    moved = [
        _on_day(route, day, instance.days)
        for day, source in enumerate(sources)
        for route in last.plan.routes
        if route.day == source
    ]
    wanted = _still_asked_for(instance, Plan(routes=tuple(moved)))
    routes = []
    for route in moved:
        visits = [s for s in route.stops if s.service != BREAK and occurrence(route, s) in wanted]
        homes = {stop.patient for stop in visits}
        breaks = [stop for stop in route.stops if stop.service == BREAK and stop.patient in homes]
        if visits:
            stops = sorted((*visits, *breaks), key=lambda stop: stop.start)
            routes.append(edited(route, stops=tuple(stops)))
    return Plan(routes=tuple(routes))


def _days_worked(plan: Plan) -> range:
    """From its first route to its last visit. A plan does not say how many days it was for."""
    first = min(route.day for route in plan.routes if route.stops)
    return range(first, max([first, *(one.slot.day for one in services(plan))]) + 1)


def _whole_weeks(days: int) -> int:
    return -(-days // WEEK) * WEEK


def _on_day(route: Route, day: int, days: int) -> Route:
    later = day - route.day
    stops = (
        stop if stop.day is None else edited(stop, day=stop.day + later)
        for stop in route.stops
        if stop.day is None or 0 <= stop.day + later < days
    )
    return edited(route, day=day, stops=tuple(stops))


def _still_asked_for(instance: Instance, plan: Plan) -> set[Occurrence]:
    """As many of each visit's occurrences as are due, first those in slots that it still allows."""
    by_visit: dict[tuple[str, str], list[Occurrence]] = {}
    for one in services(plan):
        by_visit.setdefault(one[:2], []).append(one)
    wanted: set[Occurrence] = set()
    for key, own in by_visit.items():
        if visit := resolve(instance).visits.get(key):
            allowed = [one for one in own if (one.slot.day, one.slot.period) in visit.slots]
            others = [
                one
                for one in own
                if one not in allowed
                and horizon.is_due(instance, visit.patient, visit.stated, Slot(day=one.slot.day))
            ]
            wanted.update([*allowed, *others][: visit.frequency])
    return wanted
