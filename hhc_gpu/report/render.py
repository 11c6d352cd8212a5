"""The report: one HTML file that holds its own styles and script and loads nothing else."""

import base64
import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from hhc_gpu.changes import Change
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.evaluation.resolved import travel_of
from hhc_gpu.evaluation.summary import very_late_clause, very_late_stops
from hhc_gpu.formats.files import write_whole
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.report import comparison, figures, notices, timeline
from hhc_gpu.report.absences import not_due
from hhc_gpu.report.day_sheets import day_sheets
from hhc_gpu.report.handouts import caregiver_weeks, patient_schedules
from hhc_gpu.report.projection import SIDE, Projection, project
from hhc_gpu.report.schedule import Schedule
from hhc_gpu.report.wording import (
    BY_TRANSPORT,
    counted,
    length_of,
    name,
    number,
    one_line,
    short_name,
)
from hhc_gpu.result import Progress, Unserved

STYLES = ("page.css", "timeline.css", "sheets.css")
SCRIPTS = ("people.js", "search.js", "highlight.js", "timeline.js")


@dataclass(frozen=True)
class Dot:
    kind: str
    x: float
    y: float
    label: str
    patient: str | None


def write_report(
    instance: Instance,
    plan: Plan,
    path: str | os.PathLike[str],
    *,
    history: Sequence[Progress] = (),
    changes: Sequence[Change] | None = None,
    compare: Plan | None = None,
) -> None:
    """Write the page. `history` adds the search's convergence, and `changes` what changed.

    `compare` is a roster in use, whose figures are set beside the plan's.
    """
    from markupsafe import Markup

    context = _context(instance, plan, history, changes)
    if compare is not None:
        lines = comparison.comparison(instance, compare, plan)
        context["comparison"] = {"lines": lines, "note": comparison.NOTE}
    environment = page_environment()
    environment.filters |= numbering_filters(context["people"])
    # These two are the package's own files, and all that goes into the page unescaped.
    style, script = joined_files(STYLES), joined_files(SCRIPTS)
    page = environment.get_template("report.html").render(
        context,
        style=Markup(style),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_whole(Path(path), page.encode(errors="replace"))


def template_environment(package: str, **options: Any) -> Any:
    """Jinja's environment for the package's templates. It escapes every value."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    options |= {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    return Environment(loader=PackageLoader(package), autoescape=True, **options)


def page_environment() -> Any:
    """Jinja's environment for the report and the printouts."""
    environment = template_environment("hhc_gpu.report")
    environment.filters |= {f.__name__: f for f in (name, short_name, one_line, number, length_of)}
    environment.globals["style_attribute"] = "style"
    return environment


def numbering_filters(people: dict[str, list[dict[str, Any]]]) -> dict[str, Any]:
    """The filters that turn ids into positions among `people`."""
    return {f"{role}_numbers": _numbering(people[f"{role}s"]) for role in ("patient", "caregiver")}


def sheet_context(schedule: Schedule) -> dict[str, Any]:
    """What every page that is handed out may say. It holds nothing about any person."""
    return {
        "title": one_line(schedule.instance.metadata.name or "") or "Care plan",
        "estimate": _estimate(schedule),
        "clock": schedule.clock,
        "days": schedule.instance.days,
    }


def timeline_context(
    schedule: Schedule, left_out: Sequence[Unserved], changes: Sequence[Change]
) -> dict[str, Any]:
    """What timeline.html needs beside the clock: the days' rows, the legend and the map."""
    instance = schedule.instance
    projection = project(instance, schedule.travel)
    days = timeline.timeline(schedule, projection, changes)
    marks = {mark for day in days for row in day.rows for b in row.blocks for mark in b.marks}
    kinds = {block.kind for day in days for row in day.rows for block in row.blocks}
    if any(day.patients_away or any(row.absences for row in day.rows) for day in days):
        kinds.add("away")
    return {
        "timeline": days,
        "legend": [pair for pair in timeline.KINDS.items() if pair[0] in kinds],
        "marks": [pair for pair in timeline.MARKS.items() if pair[0] in marks],
        "map_side": SIDE,
        "map_caption": projection.caption,
        "streets": projection.streets.layers() if projection.streets else [],
        "dots": _dots(schedule, projection, left_out),
        "people": _people(instance, projection, changes),
    }


def _context(
    instance: Instance, plan: Plan, history: Sequence[Progress], changes: Sequence[Change] | None
) -> dict[str, Any]:
    schedule = Schedule(instance, plan)
    verdict, left_out = check(instance, plan), unserved(instance, plan)
    terms = notices.cost_terms(instance, plan)
    loads = figures.workloads(schedule, terms)
    patients, continuity = figures.continuity(schedule)
    spreads, steadiness = figures.start_spreads(schedule)
    lapsed, very_late = list(not_due(schedule.instance)), len(very_late_stops(instance, plan))
    shared = sheet_context(schedule) | timeline_context(schedule, left_out, changes or ())
    return shared | {
        "subtitle": subtitle(schedule),
        "headline": headline(schedule, verdict, left_out, sum(visit.count for visit in lapsed)),
        "very_late": very_late_clause(very_late) if very_late else "",
        "absences": notices.absence_groups(schedule, lapsed),
        "priorities": instance.metadata.priorities,
        "verdict": verdict,
        "attention": notices.warning_groups(schedule, verdict, left_out, terms),
        "changes": None if changes is None else notices.change_groups(schedule, changes),
        "costs": figures.costs(instance, plan, verdict),
        "curve": figures.convergence(history, verdict.objective),
        "workloads": loads,
        "busiest": max((load.service + load.travel for load in loads), default=0),
        "patients": patients,
        "continuity": continuity,
        "spreads": spreads,
        "steadiness": steadiness,
        "sheets": day_sheets(schedule),
        "weeks": caregiver_weeks(schedule),
        "schedules": patient_schedules(schedule, left_out),
    }


def subtitle(schedule: Schedule) -> str:
    instance, clock = schedule.instance, schedule.clock
    dates = clock.dates(0, instance.days - 1)
    patients = counted(len(instance.patients), "patient")
    caregivers = counted(len(instance.caregivers), "caregiver")
    return " · ".join(filter(None, [dates, patients, caregivers]))


def _estimate(schedule: Schedule) -> str:
    if not schedule.travel.is_estimate:
        return ""
    speeds = {
        c.transport: travel_of(schedule.instance, c.id).speed_kmh
        for c in schedule.instance.caregivers
    }
    said = [
        f"{speeds[kind]:g} km/h" + ("" if speeds.keys() == {"car"} else f" {words}")
        for kind, words in BY_TRANSPORT.items()
        if kind in speeds
    ]
    detour = schedule.travel.estimate.detour_factor
    return f"Travel times are estimates: {detour:g} times the straight line, at {', '.join(said)}."


def headline(
    schedule: Schedule, verdict: Verdict, left_out: Sequence[Unserved], lapsed: int
) -> list[tuple[str, str]]:
    working = len({entry.caregiver.id for entry, _ in schedule.visits})
    travel = "Travel (estimated)" if schedule.travel.is_estimate else "Travel"
    return [
        ("Visits served", f"{len(schedule.occurrences):,}"),
        ("Unserved", f"{len(left_out):,}"),
        *([("Not due", f"{lapsed:,}")] if lapsed else []),
        ("Caregivers used", f"{working:,} of {len(schedule.instance.caregivers):,}"),
        ("Care", length_of(sum(route.service for route in schedule.itineraries))),
        (travel, length_of(verdict.components["travel_time"])),
        ("Objective", number(verdict.objective)),
    ]


def _dots(schedule: Schedule, projection: Projection, left_out: Sequence[Unserved]) -> list[Dot]:
    """Patients with an unserved visit come last, and so lie on top."""
    missed = {visit.patient for visit in left_out}
    used = {place for entry in schedule.entries for place in (entry.origin, entry.place)}
    dots = []
    for (kind, key), (x, y) in projection.points.items():
        if kind == "terminal" and (kind, key) not in used:
            continue
        label, patient = schedule.place_name((kind, key)), key if kind == "patient" else None
        if patient in missed:
            kind, label = "unserved", f"{label}\nHas an unserved visit"
        dots.append(Dot(kind, x, y, label, patient))
    return sorted(dots, key=lambda dot: dot.kind)


def _people(
    instance: Instance, projection: Projection, changes: Sequence[Change]
) -> dict[str, list[dict[str, Any]]]:
    """What the script searches: everybody, and those who are left only in the changes."""
    patients: dict[str, dict[str, Any]] = {
        p.id: {
            "name": p.name,
            "address": p.full_address,
            "at": projection.points.get(("patient", p.id)),
        }
        for p in instance.patients
    }
    caregivers = {c.id: {"name": c.name} for c in instance.caregivers}
    for change in changes:
        patients.setdefault(change.patient, {})
        for caregiver, _ in change.notes:
            caregivers.setdefault(caregiver, {})
    roles = {"patients": patients, "caregivers": caregivers}
    return {role: [{"id": key, **facts} for key, facts in roles[role].items()] for role in roles}


def _numbering(people: list[dict[str, Any]]) -> Callable[[Iterable[str | None]], str]:
    numbers = {person["id"]: position for position, person in enumerate(people)}
    return lambda ids: " ".join(map(str, sorted({numbers[i] for i in ids if i in numbers})))


def joined_files(names: Iterable[str]) -> str:
    folder = files("hhc_gpu.report") / "templates"
    return "\n".join((folder / each).read_text(encoding="utf-8") for each in names)
