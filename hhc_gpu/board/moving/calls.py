"""Calls: each is one caregiver's part in one occurrence of a visit, covered or not."""

from collections.abc import Iterable, Iterator

from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey, resolve
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import Day, FrozenModel, Id
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day
from hhc_gpu.replanning.reconciliation import key_of


class Call(FrozenModel):
    """Names a call. Without a `caregiver`, it is a whole occurrence that nobody covers."""

    patient: Id
    visit: str = ""
    day: Day = 0
    period: Id | None = None
    service: Id | None = None
    caregiver: Id | None = None

    @property
    def slot(self) -> SlotKey:
        return self.day, self.period

    def shares_occurrence(self, other: "Call") -> bool:
        return (self.patient, self.visit, self.slot) == (other.patient, other.visit, other.slot)


def call_of(stop: Stop, caregiver: str, day: int) -> Call:
    """The call that a stop of that caregiver's route on that day gives."""
    return Call.model_construct(
        patient=stop.patient,
        visit=stop.visit,
        day=visit_day(stop, day),
        period=stop.period,
        service=stop.service,
        caregiver=caregiver,
    )


def visit_of(instance: Instance, call: Call) -> ResolvedVisit:
    if (visit := resolve(instance).visits.get((call.patient, call.visit))) is None:
        raise InputError("the week has no such visit")
    return visit


def stops_of_visit(plan: Plan, call: Call) -> Iterator[tuple[Call, Route, Stop]]:
    """Every covered call of this call's visit, on any day."""
    for route in plan.routes:
        for stop in route.stops:
            if stop.patient == call.patient and stop.visit == call.visit and stop.service != BREAK:
                yield call_of(stop, route.caregiver_id, route.day), route, stop


def team_of(plan: Plan, call: Call) -> list[tuple[Call, Route, Stop]]:
    """The covered calls of this call's occurrence."""
    return [found for found in stops_of_visit(plan, call) if found[0].shares_occurrence(call)]


def locate(plan: Plan, call: Call) -> tuple[Route, Stop]:
    for own, route, stop in team_of(plan, call):
        if own.caregiver == call.caregiver and call.service in (None, own.service):
            return route, stop
    raise InputError("the plan has no such call")


def with_routes(plan: Plan, routes: Iterable[Route]) -> Plan:
    """The plan with these routes in their shifts. One without stops is left out."""
    merged = {key_of(route): route for route in (*plan.routes, *routes)}
    return Plan.model_construct(routes=tuple(route for route in merged.values() if route.stops))
