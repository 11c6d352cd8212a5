"""One state of the board as it is shown: the instance in force, its plan, and what follows."""

import time
from dataclasses import dataclass, field
from functools import cached_property

from hhc_gpu.board.moving.calls import Call
from hhc_gpu.board.state.entries import Overlaid
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.unserved import unserved_in_time
from hhc_gpu.evaluation.occurrences import occurrences, shortfalls, stops_by_task
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.base import edited
from hhc_gpu.model.plan import BREAK
from hhc_gpu.replanning.reconciliation import key_of, reconcile
from hhc_gpu.report.wording import with_distinct_names
from hhc_gpu.result import Unserved

SECONDS_FOR_REASONS = 2


@dataclass(frozen=True)
class Week:
    overlaid: Overlaid
    plan: Plan
    # What the page was sent of it, by name. A week never changes, so neither do these.
    sent: dict[str, bytes] = field(default_factory=dict, compare=False, repr=False)

    @property
    def instance(self) -> Instance:
        return self.overlaid.instance

    @cached_property
    def named(self) -> Instance:
        """The instance in which no two people have the same name."""
        return with_distinct_names(self.instance)

    @cached_property
    def verdict(self) -> Verdict:
        return check(self.instance, self.plan)

    @cached_property
    def unserved(self) -> tuple[Unserved, ...]:
        """One that has a gap, or for which no time was left, has the reason "out of time"."""
        deadline = time.monotonic() + SECONDS_FOR_REASONS
        return unserved_in_time(
            self.instance, self.plan, lambda: time.monotonic() > deadline, False
        )

    @cached_property
    def uncovered(self) -> list[Call]:
        """Where a visit has a choice of days, what it lacks is put on the first free ones."""
        resolved = resolve(self.instance)
        served = occurrences(evaluate_routes(self.instance, self.plan))
        found = []
        for visits in resolved.visits_of.values():
            for short in shortfalls(visits, served, resolved.hard):
                visit, given = short.visit, served.get(short.visit, {})
                free = [slot for slot in visit.slots if slot not in given]
                for pattern in visit.patterns:
                    if given.keys() <= set(slots := [(s.day, s.period) for s in pattern]):
                        free = [slot for slot in slots if slot not in given]
                        break
                found += [
                    Call(patient=visit.patient.id, visit=visit.id, day=day, period=period)
                    for day, period in free[: short.missing]
                ]
        return found


def fitted(instance: Instance, plan: Plan) -> Plan:
    """A plan for another instance in this one's shifts, without what no longer has a place.

    An occurrence that is not due, or has lost one of its caregivers, goes whole.
    """
    resolved = resolve(instance)
    routes = [r for r in reconcile(instance, plan, None).old.routes if key_of(r) in resolved.shifts]
    plan = Plan(routes=tuple(routes))
    whole = {
        id(stop.stated)
        for visit, given in occurrences(evaluate_routes(instance, plan)).items()
        for slot, stops in given.items()
        if slot in visit.slots and stops_by_task(visit, stops)
        for stop in stops
    }
    kept = []
    for route in routes:
        visits = [stop for stop in route.stops if id(stop) in whole]
        hosts = {stop.patient for stop in visits}
        breaks = [stop for stop in route.stops if stop.service == BREAK and stop.patient in hosts]
        if len(stops := sorted(visits + breaks, key=lambda stop: stop.start)) == len(route.stops):
            kept.append(route)
        elif visits:
            kept.append(edited(route, stops=tuple(stops)))
    return Plan(routes=tuple(kept))
