"""Every occurrence that a patient's visits may have, sorted into requests."""

from typing import NamedTuple

from hhc_gpu.model import Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.rules import pin_binds


class Occurrence(NamedTuple):
    visit: Visit
    slot: Slot
    pins: tuple[Pin, ...]


class Request(NamedTuple):
    """`need` of these occurrences are served: any, or those at the indices of one pattern."""

    occurrences: list[Occurrence]
    need: int
    patterns: list[list[int]]


def patient_requests(instance: Instance, patient: Patient) -> list[Request]:
    """The patient's requests. The occurrences of one visit stay next to each other."""
    named = {name for pattern in patient.care_patterns for name in pattern}
    joint = [visit for visit in patient.all_visits() if visit.id in named]
    found = _from_patterns(instance, patient, joint) if joint else []
    for visit in patient.all_visits():
        if visit.id not in named:
            if visit.patterns:
                found += _from_patterns(instance, patient, [visit])
            else:
                found += _from_frequency(instance, patient, visit)
    return found


def _occurrences(instance: Instance, patient: Patient, visit: Visit) -> list[Occurrence]:
    slots = horizon.slots(instance, patient, visit)
    if not visit.pins:
        return [Occurrence(visit, slot, ()) for slot in slots]
    return [
        Occurrence(visit, slot, tuple(p for p in visit.pins if pin_binds(p, slot.day, slot.period)))
        for slot in slots
    ]


def _pinned_sets(occurrences: list[Occurrence]) -> list[set[int]]:
    """For each pin with a day, the occurrences that it binds. One of them must be served."""
    bound: dict[tuple[str, Pin], set[int]] = {}
    for index, occurrence in enumerate(occurrences):
        for pin in occurrence.pins:
            if pin.day is not None:
                bound.setdefault((occurrence.visit.id, pin), set()).add(index)
    return list(bound.values())


def _from_frequency(instance: Instance, patient: Patient, visit: Visit) -> list[Request]:
    every = _occurrences(instance, patient, visit)
    need = horizon.frequency(instance, patient, visit)
    if need >= len(every):
        return [Request([occurrence], 1, []) for occurrence in every]
    pinned_sets = _pinned_sets(every)
    fixed = {min(demand) for demand in pinned_sets if len(demand) == 1}
    fixed |= {min(demand) for demand in pinned_sets if not demand & fixed}
    found = [Request([every[index]], 1, []) for index in sorted(fixed)]
    if need > len(fixed):
        free = [occurrence for index, occurrence in enumerate(every) if index not in fixed]
        found.append(Request(free, need - len(fixed), []))
    return found


def _from_patterns(instance: Instance, patient: Patient, visits: list[Visit]) -> list[Request]:
    every = [found for visit in visits for found in _occurrences(instance, patient, visit)]
    number = {(found.visit.id, found.slot): index for index, found in enumerate(every)}
    listed = [horizon.visit_patterns(instance, patient, visit) for visit in visits]
    patterns = {
        tuple(
            sorted(
                number[v.id, slot] for v, slots in zip(visits, row, strict=True) for slot in slots
            )
        )
        for row in zip(*listed, strict=True)
    }
    pinned_sets = _pinned_sets(every)
    allowed = sorted(p for p in patterns if all(d.intersection(p) for d in pinned_sets))
    allowed = allowed or sorted(patterns)
    used = sorted({index for pattern in allowed for index in pattern})
    if len(allowed) == 1:
        return [Request([every[index]], 1, []) for index in used]
    position = {index: rank for rank, index in enumerate(used)}
    renumbered = [[position[index] for index in pattern] for pattern in allowed]
    return [Request([every[index] for index in used], len(allowed[0]), renumbered)]
