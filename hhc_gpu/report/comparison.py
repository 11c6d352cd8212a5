"""A roster that is in use, beside a plan: travel, lateness and continuity."""

from collections import defaultdict
from typing import NamedTuple

from hhc_gpu.checker import check
from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.base import TICKS, edited
from hhc_gpu.model.horizon import occurrence_count
from hhc_gpu.report.wording import length_of

NOTE = (
    "Both are judged with the same travel times. Where a roster leaves too little time to get to "
    "a visit, that visit and those after it start when the caregiver would arrive."
)


class Line(NamedTuple):
    label: str
    present: str
    planned: str
    change: str


def comparison(instance: Instance, present: Plan, plan: Plan) -> list[Line]:
    before, after = _figures(instance, present), _figures(instance, plan)
    lines = []
    for (label, unit), old in before.items():
        new = after[label, unit]
        change = f"{(new - old) / old:+.0%}" if old and new != old else ""
        if old or new or unit != "km":
            lines.append(Line(label, _shown(old, unit), _shown(new, unit), change))
    return lines


def _figures(instance: Instance, plan: Plan) -> dict[tuple[str, str], float]:
    """By label and unit."""
    stated = evaluate_routes(instance, plan)
    routes = evaluate_routes(instance, _as_travelled(instance, plan))
    calls = [stops for given in occurrences(routes).values() for stops in given.values()]
    lateness = [max(stop.lateness for stop in stops) / TICKS for stops in calls]
    seen = defaultdict(set)
    for stop in (stop for stops in calls for stop in stops):
        seen[stop.patient].add(stop.caregiver)
    sizes = [len(caregivers) for caregivers in seen.values()]
    travel = "Travel (estimated)" if instance.distances is None else "Travel"
    return {
        (f"Visits served, of {occurrence_count(instance):,}", ""): len(calls),
        (travel, "min"): sum(route.travel for route in routes) / TICKS,
        ("Distance", "km"): sum(route.metres for route in routes) / 1000,
        ("Legs with too little time", ""): sum(s.slack < 0 for r in stated for s in r.stops),
        ("Late visits", ""): sum(minutes > 0 for minutes in lateness),
        ("Lateness", "min"): sum(lateness),
        ("Worst lateness", "min"): max(lateness, default=0),
        ("Continuity: caregivers for each patient", "mean"): sum(sizes) / (len(sizes) or 1),
        ("Most caregivers for one patient", ""): max(sizes, default=0),
        ("Caregivers used", ""): len({route.caregiver for route in routes}),
        ("Time worked", "min"): sum(route.span for route in routes) / TICKS,
        ("Broken rules", ""): len(check(instance, plan).violations),
    }


def _as_travelled(instance: Instance, plan: Plan) -> Plan:
    """With each stop put off until it can be reached. A later gap makes up for a delay."""
    routes = []
    for route in evaluate_routes(instance, plan):
        stops, delay = [], 0.0
        for stop in route.stops:
            delay = max(0.0, delay - stop.slack / TICKS)
            start, end = stop.stated.start + delay, stop.stated.end + delay
            stops.append(stop.stated.model_copy(update={"start": start, "end": end}))
        routes.append(route.stated.model_copy(update={"stops": tuple(stops)}))
    return edited(plan, routes=tuple(routes))


def _shown(value: float, unit: str) -> str:
    if unit == "min":
        return length_of(round(value))
    return f"{value:.1f}" if unit == "mean" else f"{value:,.0f} {unit}".strip()
