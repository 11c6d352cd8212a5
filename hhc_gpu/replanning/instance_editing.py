"""Edited copies of the model's immutable parts."""

import math
from collections.abc import Container, Iterable, Sequence

from hhc_gpu.changes import bookings, is_tour
from hhc_gpu.model import Caregiver, Instance, Patient, Plan, Visit
from hhc_gpu.model.base import DAY, MAX_DAYS, edited
from hhc_gpu.model.costs import forbidden
from hhc_gpu.model.instance import PreviousStop
from hhc_gpu.model.patients import VISIT_KEYS
from hhc_gpu.model.shifts import SettledShift, dated_shifts


def with_visits(patient: Patient, visits: Sequence[Visit]) -> Patient:
    """The patient with these visits: listed, or the only one stated in place, as before."""
    if patient.visits:
        return edited(patient, visits=tuple(visits))
    return patient.model_copy(update={key: getattr(visits[0], key) for key in VISIT_KEYS})


def shifts_of(instance: Instance, caregiver: Caregiver) -> list[SettledShift]:
    """The caregiver's shifts spelt out, in order. One without an end gets the latest allowed."""
    open_end = DAY if instance.days > 1 else 2 * DAY
    shifts = (
        SettledShift.model_construct(**{key: getattr(s, key) for key in SettledShift.model_fields})
        for s in dated_shifts(instance, caregiver)
    )
    return [shift if shift.end < math.inf else edited(shift, end=open_end) for shift in shifts]


def with_shifts(caregiver: Caregiver, shifts: Iterable[SettledShift]) -> Caregiver:
    return edited(caregiver, shifts=tuple(shifts), working_shift=None, days=None)


def may_be_late(instance: Instance, visit: Visit) -> bool:
    return not (visit.time_critical or forbidden(instance.weights, "total_tardiness"))


def unused_id(wanted: str, taken: Container[str]) -> str:
    while wanted in taken:
        wanted += "'"
    return wanted


def baseline_stops(instance: Instance, plan: Plan) -> tuple[PreviousStop, ...]:
    """The plan's services. Those of a tour that nobody has been given name no caregiver."""
    return tuple(
        PreviousStop(
            patient=patient,
            visit=visit,
            service=service,
            day=booking.day,
            period=booking.period,
            start=min(max(booking.start, 0), MAX_DAYS * DAY),
            caregiver=None if is_tour(instance, booking.caregiver) else booking.caregiver,
        )
        for (patient, visit, service), rows in bookings(plan).items()
        for booking in rows
    )
