"""Calls that were missed because their caregiver was away, and are planned again."""

import logging

from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.wording import visit_name
from hhc_gpu.model import Instance, Pin, Plan, Slot, Visit
from hhc_gpu.model.base import edited
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.rules import pin_binds
from hhc_gpu.replanning.instance_editing import with_visits
from hhc_gpu.replanning.operational.begun_work import on_visit_day, services

log = logging.getLogger("hhc_gpu")


def without_missed_starts(instance: Instance, missed: Plan) -> Instance:
    """A pinned start that was missed lapses. The pin's caregiver, and its other days, stand."""
    patients = {patient.id: patient for patient in instance.patients}
    for one, stops in services(missed).items():
        starts, patient = {on_visit_day(*stop) for stop in stops}, patients.get(one.patient)
        if patient and any(pin.start in starts for v in patient.all_visits() for pin in v.pins):
            visits = [
                _freed(instance, one.patient, v, one.slot, starts) if v.id == one.visit else v
                for v in patient.all_visits()
            ]
            patients[one.patient] = with_visits(patient, visits)
    changed = tuple(patients.values())
    return instance if changed == instance.patients else edited(instance, patients=changed)


def _freed(instance: Instance, patient: str, visit: Visit, slot: Slot, starts: set[float]) -> Visit:
    resolved, missed = resolve(instance).visits[patient, visit.id], (slot.day, slot.period)
    pins: list[Pin] = []
    for_other_slots: list[Pin] = []  # They come last, so that the user's pins keep their numbers.
    for pin in visit.pins:
        bound = [other for other in resolved.slots if pin_binds(pin, *other)]
        # Spelling a pin out slot by slot would force those slots on a visit that has a choice.
        can_spell_out = len(bound) == 1 or len(resolved.slots) == resolved.frequency
        if pin.start is None or pin.start not in starts or missed not in bound or not can_spell_out:
            pins.append(pin)
            continue
        log.info(
            "The start that is pinned for %s, %s, was missed, and no longer holds.",
            visit_name(instance, patient, visit.id),
            time_name(instance, slot.day, pin.start),
        )
        pins.append(edited(pin, day=slot.day, period=slot.period, start=None))
        for_other_slots += [edited(pin, day=d, period=p) for d, p in bound if (d, p) != missed]
    return edited(visit, pins=(*pins, *for_other_slots))
