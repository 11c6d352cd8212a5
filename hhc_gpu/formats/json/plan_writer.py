"""Plans as JSON, written so that the published validators accept them with the right cost."""

from typing import Any

from hhc_gpu.checker import check
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.formats.json.float_times import Times, float_safe_times
from hhc_gpu.formats.json.text import json_text
from hhc_gpu.formats.versions import version_to_write
from hhc_gpu.model import Instance, Plan, Route, Stop, Verdict
from hhc_gpu.model.base import DAY
from hhc_gpu.model.costs import COMPONENT_TABLE, HARD
from hhc_gpu.model.plan import BREAK

FORMAT_VERSION = 1


def plan_text(instance: Instance, plan: Plan) -> str:
    """The plan with the checker's verdict on it."""
    verdict = check(instance, plan)
    worked = itineraries(instance, plan)
    timed = {
        id(route.route): {id(step.stop): t for step, t in zip(route.stops, times, strict=True)}
        for route, times in zip(worked, float_safe_times(instance, worked), strict=True)
    }
    routes = [_route(instance, route, timed.get(id(route), {})) for route in plan.routes]
    if instance.days == 1:
        listed = {route.caregiver_id for route in plan.routes}
        routes += [{"caregiver_id": c.id} for c in instance.caregivers if c.id not in listed]
    rank = {caregiver.id: index for index, caregiver in enumerate(instance.caregivers)}
    routes.sort(key=lambda route: rank.get(route["caregiver_id"], len(rank)))
    # The plan of an instance that the first release reads has no key that it would not know.
    start = instance.metadata.start_date if version_to_write(instance) > 1 else None
    data = {
        "format_version": FORMAT_VERSION,
        **({"start_date": start.isoformat()} if start else {}),
        "cost": {"objective": verdict.objective, "violations": len(verdict.violations)},
        "cost_components": _whole_costs(instance, verdict),
        "global_ordering": _ordering(instance, plan),
        "routes": routes,
    }
    return json_text(data, levels=4)


def _whole_costs(instance: Instance, verdict: Verdict) -> dict[str, int]:
    """Weighted, as in the published plans, and rounded: the validators take no fractions here."""
    costs = {}
    for name, weight in instance.stated_weights.items():
        value = COMPONENT_TABLE[name].priced(verdict.components[name])
        costs[name] = 0 if weight == HARD else round(float(weight) * value)
    return costs


def _ordering(instance: Instance, plan: Plan) -> list[str]:
    """Every patient once: by first visit, and then those who have none."""
    visits = sorted(
        (route.day * DAY + stop.start, stop.patient)
        for route in plan.routes
        for stop in route.stops
        if stop.service != BREAK
    )
    return list(dict.fromkeys([name for _, name in visits] + [p.id for p in instance.patients]))


def _route(instance: Instance, route: Route, times: dict[int, Times]) -> dict[str, Any]:
    data: dict[str, Any] = {"caregiver_id": route.caregiver_id}
    if instance.days > 1 or route.day:
        data["day"] = route.day
    keys = {"shift", "departure_time", "return_time"}
    data |= route.model_dump(include=keys, exclude_defaults=True)
    # An empty list crashes the validators.
    if route.stops:
        data["locations"] = [_stop(instance, stop, times.get(id(stop))) for stop in route.stops]
    return data


def _stop(instance: Instance, stop: Stop, times: Times | None) -> dict[str, Any]:
    times = times or Times(stop.start, stop.start, stop.end)
    data = stop.model_dump(exclude={"start", "end"}, exclude_defaults=True)
    if instance.metadata.source_format == "classic":
        return data | {"arrival_time": times.start, "departure_time": times.end}
    data["arrival_time"] = times.arrival
    data |= dict.fromkeys(("start_time", "start_service_time"), times.start)
    return data | dict.fromkeys(("end_time", "end_service_time", "departure_time"), times.end)
