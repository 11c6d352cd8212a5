"""What the page shows of a week, in the report's own layout and words."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from hhc_gpu.board.state.week import Week
from hhc_gpu.board.wording import sentence
from hhc_gpu.changes import Change
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.summary import very_late_clause, very_late_stops
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.costs import COMPONENT_TABLE
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.model.priorities import PRIORITIES
from hhc_gpu.report import notices, render
from hhc_gpu.report.schedule import Schedule
from hhc_gpu.report.wording import name, one_line

MOST_NOTES = 200  # In one group.


def outline(week: Week) -> dict[str, Any]:
    """What is needed before anything can be drawn: the days, the people and the forms' choices."""
    instance = week.named
    schedule = Schedule(instance, Plan())
    context = render.sheet_context(schedule)
    estimate = instance.travel_estimate
    return {
        "title": context["title"],
        "subtitle": render.subtitle(schedule),
        "estimate": context["estimate"],
        "days": [sentence(day_name(instance, day)) for day in range(instance.days)],
        "now": _minutes_now(instance),
        "patients": [[patient.id, name(patient)] for patient in instance.patients],
        "caregivers": [[caregiver.id, name(caregiver)] for caregiver in instance.caregivers],
        "services": [[service.id, service.default_duration] for service in instance.services],
        "priorities": list(PRIORITIES),
        "chosen_priorities": instance.metadata.priorities,
        "takes_coordinates": instance.distances is None
        and (estimate is None or estimate.coordinates == "lon_lat"),
        "costs": {key: component.report_label for key, component in COMPONENT_TABLE.items()},
    }


def _minutes_now(instance: Instance) -> int | None:
    """The time on the agency's clock, from day 0, if the days have dates."""
    first, zone = instance.metadata.start_date, instance.metadata.time_zone
    if first is None:
        return None
    now = datetime.datetime.now(ZoneInfo(zone) if zone else None)
    return (now.date() - first).days * DAY + now.hour * 60 + now.minute


@dataclass(frozen=True)
class DayView:
    """The report's timeline section for one day. `calls` are by the id of their element."""

    html: str
    people: dict[str, Any]
    calls: dict[str, tuple[Route, Stop]]


def day(week: Week, number: int, changes: Sequence[Change]) -> DayView:
    routes = [route for route in week.plan.routes if _touches(route, number)]
    schedule = Schedule(week.named, Plan.model_construct(routes=tuple(routes)))
    context = render.timeline_context(schedule, (), changes)
    last = number + (number + 1 == week.instance.days)  # The last night may run past the week.
    context["timeline"] = [own for own in context["timeline"] if number <= own.number <= last]
    ids = (tuple(one["id"] for one in context["people"][r]) for r in ("patients", "caregivers"))
    html = _template(*ids).render(context, clock=schedule.clock)
    route_of = {id(stop): route for route in routes for stop in route.stops}
    calls = {f"e{e.number}": (route_of[id(care.stop)], care.stop) for e, care in schedule.visits}
    return DayView(html, context["people"], calls)


@lru_cache(maxsize=2)
def _template(patients: tuple[str, ...], caregivers: tuple[str, ...]) -> Any:
    """It names people by their place in these lists."""
    roles = {"patients": patients, "caregivers": caregivers}
    environment = render.page_environment()
    environment.filters |= render.numbering_filters(
        {role: [{"id": key} for key in ids] for role, ids in roles.items()}
    )
    # The page's policy forbids styles in markup, so its script sets them.
    environment.globals["style_attribute"] = "data-style"
    return environment.get_template("timeline.html")


def _touches(route: Route, day: int) -> bool:
    last = max((stop.end for stop in route.stops), default=0)
    return route.day == day or route.day < day <= route.day + last // DAY


def attention(week: Week) -> dict[str, Any]:
    """The week's figures, the calls that are not covered, and the report's other warnings."""
    instance, plan, verdict = week.named, week.plan, week.verdict
    schedule = Schedule(instance, plan)
    terms = notices.cost_terms(instance, plan)
    groups = notices.warning_groups(schedule, verdict, week.unserved, terms)
    groups.pop("Unserved visits", None)
    late = len(very_late_stops(instance, plan))
    return {
        "headline": render.headline(schedule, verdict, week.unserved, 0),
        "valid": verdict.valid,
        "very_late": very_late_clause(late) if late else "",
        "uncovered": _uncovered(week, schedule),
        "broken": [v.model_dump() for v in verdict.violations if v.rule != UNSERVED],
        "groups": [
            {"title": title, "count": len(notes), "notes": list(map(_note, notes[:MOST_NOTES]))}
            for title, notes in groups.items()
        ],
    }


def _note(note: notices.Note) -> dict[str, Any]:
    return {
        "who": note.who,
        "text": note.text,
        "caregiver": next(iter(note.caregivers), None),
        "patient": next(iter(note.patients), None),
        "day": note.day,
    }


def _uncovered(week: Week, schedule: Schedule) -> list[dict[str, Any]]:
    why = {(left.patient, left.visit, left.day): left for left in week.unserved}
    found = []
    for call in sorted(week.uncovered, key=lambda call: call.day):
        visit = resolve(week.instance).visits[call.patient, call.visit]
        left = why.get((call.patient, call.visit, call.day))
        left = left or why.get((call.patient, call.visit, None))
        windows = ((a / TICKS, b / TICKS) for a, b in visit.windows_in(call.slot))
        services = dict.fromkeys(task.service for task in visit.tasks)
        team = f", {len(visit.tasks)} caregivers" if len(visit.tasks) > len(services) else ""
        found.append(
            {
                "call": call.model_dump(),
                "what": one_line(", ".join(services)) + team,
                "when": " or ".join(schedule.clock.interval(*w, call.day) for w in windows),
                "reason": sentence(left.detail) if left and left.reason != "out of time" else "",
                "optional": bool(left and left.optional),
            }
        )
    return found
