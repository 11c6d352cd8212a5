"""Visits in the small hours. To a night team, Monday's 02:00 call is in Monday's night shift."""

from collections.abc import Iterator
from typing import TypeVar

from hhc_gpu.errors import Path
from hhc_gpu.formats.sheets.tables import Findings
from hhc_gpu.formats.sheets.values.clock import show_time
from hhc_gpu.model import Instance, Patient, Visit, horizon
from hhc_gpu.model.base import DAY, Window, edited
from hhc_gpu.model.patients import VisitFields
from hhc_gpu.model.shifts import DatedShift, dated_shifts

DAWN, NOON = 360, 720
Stated = TypeVar("Stated", bound=VisitFields)


def of_the_night_after(instance: Instance) -> Iterator[tuple[int, int]]:
    """The patient's and the visit's index, where shifts meet more of its days a night later.

    Absences are set aside, so that entering one never changes how a visit is read.
    """
    early = [
        (number, index, horizon.always_there(patient), visit)
        for number, patient in enumerate(instance.patients)
        for index, visit in enumerate(patient.all_visits())
        if any(map(_is_early, visit.time_windows))
    ]
    if not early or instance.keeps_published_rules:
        return
    shifts: dict[str, list[DatedShift]] = {service.id: [] for service in instance.services}
    for caregiver in instance.caregivers:
        present = edited(caregiver, absences=(), first_day=None, last_day=None)
        own = dated_shifts(instance, present)
        for service in horizon.abilities(instance, caregiver):
            shifts[service] += own
    for number, index, patient, visit in early:
        able = shifts[visit.required_services[0].service]
        as_written, later = (_days_met(instance, patient, v, able) for v in (visit, _later(visit)))
        if later > as_written:
            yield number, index


def with_night_visits(instance: Instance, exact: set[str], findings: Findings) -> Instance:
    """Move such visits on by a day, but for those whose windows' cells are among the `exact`."""
    patients = list(instance.patients)
    for number, index in of_the_night_after(instance):
        patient = patients[number]
        path: Path = (
            ("patients", number, "visits", index) if patient.visits else ("patients", number)
        )
        place = findings.sources[(*path, "time_windows")]
        if place in exact:
            continue
        visits = list(patient.all_visits())
        start = next(w.start for w in visits[index].time_windows if _is_early(w))
        findings.warn(
            place,
            f"no shift is on at {show_time(start)} on some of its days, so it is read as in the "
            f"night after each, {show_time(start + DAY)}. Write that to say so, or "
            f"{show_time(start)} +0 for the day's own small hours",
        )
        visits[index] = _later(visits[index])
        patients[number] = (
            edited(patient, visits=tuple(visits)) if patient.visits else _later(patient)
        )
    return edited(instance, patients=tuple(patients))


def _is_early(window: Window) -> bool:
    return window.start < DAWN and window.end < NOON


def _days_met(instance: Instance, patient: Patient, visit: Visit, shifts: list[DatedShift]) -> int:
    """How many of its occurrences have a window in which some shift is on."""
    met = sum(
        any(
            shift.covers(slot.day)
            and shift.start <= (slot.day - shift.day) * DAY + window.end
            and (slot.day - shift.day) * DAY + window.start < shift.end
            for window in horizon.windows(instance, visit, slot)
            for shift in shifts
        )
        for slot in horizon.slots(instance, patient, visit)
    )
    return min(met, horizon.frequency(instance, patient, visit))


def _later(visit: Stated) -> Stated:
    """With its early windows a day later, and the preferred window and pins that go with them."""
    last = max(window.end for window in visit.time_windows if _is_early(window))

    def moved(window: Window) -> Window:
        if not _is_early(window):
            return window
        return Window(start=window.start + DAY, end=window.end + DAY)

    return edited(
        visit,
        time_windows=tuple(map(moved, visit.time_windows)),
        preferred_window=visit.preferred_window and moved(visit.preferred_window),
        pins=tuple(
            pin if pin.start is None or pin.start > last else edited(pin, start=pin.start + DAY)
            for pin in visit.pins
        ),
    )
