"""What the types cannot say of an instance: its cross-references, contradictions and limits."""

import math
from collections.abc import Iterator
from itertools import pairwise
from zoneinfo import ZoneInfo

from hhc_gpu.errors import InputError, Path, Problem
from hhc_gpu.model import horizon
from hhc_gpu.model.base import DAY, Person
from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.instance import MATRICES, Instance
from hhc_gpu.model.naming import Finding, References, place, repeats, shown
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import window_bounds_end
from hhc_gpu.model.validation.visits import patient_findings

MAX_PATIENTS = 20_000
MAX_CAREGIVERS = 5_000
MAX_TASKS = 200_000
MAX_PLANE_KM = 50_000


def problems(instance: Instance) -> list[Problem]:
    """Everything that makes the instance unusable, each with its path through the JSON keys."""
    findings = list(_too_many(instance)) or list(_findings(instance)) or _too_much_work(instance)
    return [Problem(cause, place(path, instance), path) for path, cause in findings]


def require_valid(instance: Instance) -> None:
    """Raise an `InputError` with all of the instance's problems, if it has any."""
    if found := problems(instance):
        raise InputError(found)
    if instance.awaits_roads:
        cause = "its travel is not taken from the map yet; write it, run `hhc roads` and read it"
        raise InputError(Problem(cause, "roads", ("roads",)))


def _too_many(instance: Instance) -> Iterator[Finding]:
    for key, limit in (("patients", MAX_PATIENTS), ("caregivers", MAX_CAREGIVERS)):
        if (count := len(getattr(instance, key))) > limit:
            yield (key,), f"there are {count:,} {key}; the limit is {limit:,}"


def _too_much_work(instance: Instance) -> list[Finding]:
    tasks = horizon.task_count(instance)
    cause = f"their visits come to {tasks:,} tasks; the limit is {MAX_TASKS:,}"
    return [(("patients",), cause)] if tasks > MAX_TASKS else []


def _findings(instance: Instance) -> Iterator[Finding]:
    known = References(instance)
    for key in ("periods", "terminal_points", "services", "caregivers", "patients"):
        ids = [item.id for item in getattr(instance, key)]
        for index in repeats(ids):
            yield (key, index, "id"), f"the id {shown(ids[index])} is repeated; each must be unique"
    for index, service in enumerate(instance.services):
        if service.id == BREAK:
            yield ("services", index, "id"), f"plans use {BREAK!r} for breaks; choose another id"
    if not instance.caregivers:
        yield ("caregivers",), "there are no caregivers; list at least one"
    yield from _calendar(instance, known)
    yield from _travel(instance)
    for index, caregiver in enumerate(instance.caregivers):
        yield from _caregiver(instance, known, caregiver, ("caregivers", index))
    for key in ("caregivers", "patients"):
        for index, person in enumerate(getattr(instance, key)):
            yield from _enrolment(person, (key, index))
    for index, patient in enumerate(instance.patients):
        yield from patient_findings(instance, known, patient, ("patients", index))
    for index, taken in enumerate(instance.baseline.breaks if instance.baseline else ()):
        path = ("baseline", "breaks", index)
        yield from known.name("caregiver", taken.caregiver, (*path, "caregiver"))
        yield from known.name("patient", taken.patient, (*path, "patient"))
        yield from known.day(taken.day, (*path, "day"))
        if instance.lunch_breaks is None:
            yield path, "a break is taken, but `lunch_breaks` does not say how long one lasts"


def _enrolment(person: Person, path: Path) -> Iterator[Finding]:
    if person.first_day is not None and not person.is_enrolled(person.first_day):
        yield (*path, "last_day"), "the last day is before the first day"


def _calendar(instance: Instance, known: References) -> Iterator[Finding]:
    for index, day in enumerate(instance.rules.weekend_days or ()):
        yield from known.day(day, ("rules", "weekend_days", index))
    metadata, rule = instance.metadata, instance.lunch_breaks
    if metadata.start_date and not 1900 <= metadata.start_date.year <= 9000:
        yield ("metadata", "start_date"), "the year must be from 1900 to 9000"
    if metadata.time_zone is not None:
        try:
            ZoneInfo(metadata.time_zone)
        except (KeyError, ValueError, OSError, ImportError, TypeError, RecursionError):
            cause = f"unknown time zone {shown(metadata.time_zone)}; name one as in 'Europe/Rome'"
            yield ("metadata", "time_zone"), cause
    if rule is None or rule.end is None:
        return
    if window_bounds_end(instance) and (rule.start or 0) + rule.min_duration > rule.end:
        cause = f"a break of {rule.min_duration:g} minutes does not fit into its window"
        yield ("lunch_breaks", "min_duration"), cause


def _travel(instance: Instance) -> Iterator[Finding]:
    matrix, kilometres = instance.distances, instance.kilometres
    others = {key: table for key in MATRICES[1:] if (table := getattr(instance, key)) is not None}
    if matrix is None:
        for key in others:
            yield (key,), "it needs `distances`, the travel minutes between its places"
        if instance.roads is not None:
            if instance.travel_estimate and instance.travel_estimate.coordinates == "plane":
                yield ("roads", "map"), "a map needs latitudes and longitudes, not a flat plane"
        elif instance.travel_estimate is None:
            cause = "travel is missing: give this matrix, or `travel_estimate` and every location"
            yield ("distances",), cause
        else:
            yield from _locations(instance, instance.travel_estimate.coordinates == "plane")
        return
    size = len(matrix)
    for key, table in others.items():
        if len(table) != size:
            yield (key,), f"it has {len(table)} rows, but `distances` has {size}"
    if kilometres is None and instance.weights["travel_distance"] != 0:
        cause = "this cost needs the `kilometres` matrix, as `distances` holds minutes"
        yield ("metadata", "cost_components", "travel_distance"), cause
    for key in ("terminal_points", "patients"):
        for index, item in enumerate(getattr(instance, key)):
            path, row = (key, index, "distance_matrix_index"), item.distance_matrix_index
            if row is None:
                yield path, "this is missing: it says which row of `distances` is this place's"
            elif row >= size:
                cause = f"`distances` is too small for index {shown(row)}"
                yield path, f"{cause}: its {size} rows count from 0 to {size - 1}"


def _locations(instance: Instance, on_a_plane: bool) -> Iterator[Finding]:
    for key in ("terminal_points", "patients"):
        for index, item in enumerate(getattr(instance, key)):
            path = (key, index, "location")
            if item.location is None:
                yield path, "this is missing, and travel is estimated from locations"
                continue
            x, y = item.location
            if on_a_plane and max(abs(x), abs(y)) > MAX_PLANE_KM:
                yield path, f"coordinates on a plane are kilometres, at most {MAX_PLANE_KM:,}"
            elif not on_a_plane and (abs(x) > 180 or abs(y) > 90):
                cause = "is not a longitude (-180 to 180) followed by a latitude (-90 to 90)"
                yield path, f"{x:g}, {y:g} {cause}"


def _caregiver(
    instance: Instance, known: References, caregiver: Caregiver, path: Path
) -> Iterator[Finding]:
    for index, ability in enumerate(caregiver.abilities):
        yield from known.name("service", ability, (*path, "abilities", index))
    for key in ("departing_point", "arrival_point"):
        yield from known.name("terminal point", getattr(caregiver, key), (*path, key))
    for index, day in enumerate(caregiver.days or ()):
        yield from known.day(day, (*path, "days", index))
    if caregiver.lunch_break and instance.lunch_breaks is None:
        cause = "a break is owed, but `lunch_breaks` does not say how long one lasts"
        yield (*path, "lunch_break"), cause
    if (caregiver.guaranteed_time or 0) > (most := caregiver.max_time or math.inf):
        cause = f"more is guaranteed than the {most / 60:g} hours that they may work at most"
        yield (*path, "guaranteed_time"), cause
    hours = caregiver.working_shift
    if caregiver.shifts and (hours or caregiver.days is not None):
        yield (*path, "shifts"), "give either `shifts`, or `working_shift` and `days`, not both"
    elif hours:
        days = sorted(set(range(instance.days) if caregiver.days is None else caregiver.days))
        if any((later - day) * DAY < hours.end - hours.start for day, later in pairwise(days)):
            yield (*path, "working_shift"), "it is so long that it overlaps the next day's shift"
    yield from _shifts(known, caregiver, (*path, "shifts"))


def _shifts(known: References, caregiver: Caregiver, path: Path) -> Iterator[Finding]:
    busy_until, last = 0.0, caregiver.shifts[0] if caregiver.shifts else None
    for index, shift in sorted(enumerate(caregiver.shifts), key=lambda s: (s[1].day, s[1].start)):
        yield from known.day(shift.day, (*path, index, "day"))
        if last and shift.day * DAY + shift.start < busy_until:
            start, end = (time_name(known.instance, last.day, t) for t in (last.start, last.end))
            yield (*path, index), f"it overlaps the shift from {start} to {end}"
        if shift.day * DAY + shift.end > busy_until:
            busy_until, last = shift.day * DAY + shift.end, shift
        least, length = shift.min_time or 0, round(shift.end - shift.start, 3)
        if least > length:
            cause = f"{least:g} minutes is longer than the shift, which has {length:g}"
            yield (*path, index, "min_time"), cause
        elif shift.max_time is not None and least > shift.max_time:
            cause = f"{least:g} minutes is more than the shift's `max_time`, {shift.max_time:g}"
            yield (*path, index, "min_time"), cause
