"""Plans from JSON, as this product and the published solvers write them."""

import datetime
import logging
from collections import Counter
from typing import Annotated, Any, Literal

from pydantic import Field

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.parsing import parse, placed, plain_key
from hhc_gpu.model import Instance, Patient, Plan, Route, Slot, Stop, horizon
from hhc_gpu.model.base import DAY, Day, FrozenModel, Id
from hhc_gpu.model.naming import unknown
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day

# Wide enough for any wrong plan to reach the checker, and narrow enough to count in thousandths.
_Time = Annotated[float, Field(ge=-1e9, le=1e9)] | None
_STARTS = ("start_service_time", "start_time", "arrival_time")
_ENDS = ("end_service_time", "end_time", "departure_time")

log = logging.getLogger("hhc_gpu")


class StoredStop(FrozenModel):
    patient: Id
    service: Id
    visit: str | None = None
    day: Day | None = None
    period: Id | None = None
    arrival_time: _Time = None
    start_time: _Time = None
    start_service_time: _Time = None
    end_time: _Time = None
    end_service_time: _Time = None
    departure_time: _Time = None

    def first_of(self, keys: tuple[str, ...]) -> float | None:
        return _rounded(next((t for key in keys if (t := getattr(self, key)) is not None), None))


class StoredRoute(FrozenModel):
    caregiver_id: Id
    day: Day = 0
    shift: Annotated[int, Field(ge=0)] = 0
    locations: tuple[StoredStop, ...] = ()
    departure_time: _Time = None
    return_time: _Time = None


class StoredPlan(FrozenModel):
    """The costs and the ordering are derived from the routes, so they are never trusted."""

    format_version: Literal[1] = 1
    start_date: datetime.date | None = None
    routes: tuple[StoredRoute, ...]
    cost: Any = None
    cost_components: Any = None
    global_ordering: Any = None


def plan_from(data: Any, instance: Instance, file: str = "") -> Plan:
    """The plan that JSON data describes. Ids that `instance` lacks are kept: plans go stale."""
    plan, start = dated_plan_from(data, instance, file)
    if start and (first := instance.metadata.start_date) and start != first:
        advice = " To plan the period that follows it, run `hhc solve INSTANCE --after` with it."
        log.warning(
            "%s: this plan begins on %s, and is read as if it began with the instance, on %s.%s",
            *(file, start, first, advice * (start < first)),
        )
    return plan


def dated_plan_from(data: Any, instance: Instance, file: str) -> tuple[Plan, datetime.date | None]:
    """The plan, and the date of its day 0 if it says."""
    stored = parse(StoredPlan, _without_extra_keys(data, file), file)
    # The classic validator knows only `arrival_time` and `departure_time`.
    order = -1 if instance.metadata.source_format == "classic" else 1
    patients = {patient.id: patient for patient in instance.patients}
    caregivers = {caregiver.id for caregiver in instance.caregivers}
    uses = Counter((route.caregiver_id, route.day, route.shift) for route in stored.routes)
    routes, problems = [], []
    for number, route in enumerate(stored.routes):
        stops = []
        for index, given in enumerate(route.locations):
            start, end = given.first_of(_STARTS[::order]), given.first_of(_ENDS[::order])
            if start is None or end is None:
                cause = f"it needs one of {', '.join(_STARTS if start is None else _ENDS)}"
                problems.append(Problem(cause, path=("routes", number, "locations", index)))
                continue
            stop = Stop(
                patient=given.patient,
                service=given.service,
                start=start,
                end=end,
                visit=given.visit or "",
                day=None if given.day == route.day else given.day,
                period=given.period,
            )
            stops.append(with_visit(instance, patients.get(stop.patient), stop, route.day))
        # A route without stops says nothing, unless the checker must object to it.
        is_repeated = uses[route.caregiver_id, route.day, route.shift] > 1
        if stops or is_repeated or route.caregiver_id not in caregivers:
            built = Route(
                **route.model_dump(include={"caregiver_id", "day", "shift"}),
                stops=tuple(sorted(stops, key=lambda stop: (stop.start, stop.end))),
                departure_time=_rounded(route.departure_time),
                return_time=_rounded(route.return_time),
            )
            routes.append(built)
    if problems:
        raise InputError(placed(problems, stored), file)
    return Plan(routes=tuple(routes)), stored.start_date


def _without_extra_keys(data: Any, file: str) -> Any:
    """Other solvers add their run times and the like beside `routes`. Those are only noted."""
    if not isinstance(data, dict):
        raise InputError("a plan must be a JSON object with the key 'routes'", file)
    keys, known = {plain_key(key) for key in data}, StoredPlan.model_fields
    if "routes" not in keys:
        if "patients" in keys:
            raise InputError("this is an instance, where a plan is expected", file)
        return data
    for key in sorted(keys - set(known)):
        log.warning("%s: ignoring the %s", file, unknown("key", key, known))
    return {key: value for key, value in data.items() if plain_key(key) in known}


def _rounded(time: float | None) -> float | None:
    return None if time is None else round(time, 3)


def with_visit(instance: Instance, patient: Patient | None, stop: Stop, route_day: int) -> Stop:
    """Name the visit and the period of a stop that does not, by its service, day and start."""
    if patient is None or stop.service == BREAK or not (patient.visits or instance.periods):
        return stop
    if stop.visit and (stop.period or not instance.periods):
        return stop
    day = visit_day(stop, route_day)
    start = stop.start - (day - route_day) * DAY
    visits = [
        visit
        for visit in patient.all_visits()
        if stop.visit in ("", visit.id)
        and any(need.service == stop.service for need in visit.required_services)
    ]
    if not visits:
        return stop
    # The best fit has the start in a narrow window, and failing that is late rather than early.
    fits = [
        ((max(w.start - start, 0), max(start - w.end, 0), w.end - w.start), visit.id, slot.period)
        for visit in visits
        for slot in _matching(horizon.slots(instance, patient, visit), day, stop.period)
        for w in horizon.windows(instance, visit, slot)
    ]
    _, name, period = min(fits, key=lambda fit: fit[0], default=((), visits[0].id, stop.period))
    return stop.model_copy(update={"visit": name, "period": period})


def _matching(slots: list[Slot], day: int, period: str | None) -> list[Slot]:
    """A stop without a period is for the whole day where its visit has such a slot."""
    today = [slot for slot in slots if slot.day == day]
    return [slot for slot in today if slot.period == period] or ([] if period else today)
