"""The occurrences that a plan does not serve, and which of them it had to."""

from dataclasses import dataclass

from hhc_gpu.evaluation.occurrences import Occurrences
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey
from hhc_gpu.model.rules import pin_binds


@dataclass(frozen=True)
class Shortfall:
    """A visit's `missing` occurrences, `required` of which may not be left out.

    `slots` are those of the missing ones, or empty if the visit has a choice of slots left.
    """

    visit: ResolvedVisit
    missing: int
    required: int
    slots: list[SlotKey]


def shortfalls(
    visits: list[ResolvedVisit], served: dict[ResolvedVisit, Occurrences], hard: frozenset[str]
) -> list[Shortfall]:
    """What a patient does not get. `visits` are all of theirs."""
    patient = visits[0].patient
    left_out = patient.optional and not any(visit in served for visit in visits)
    excused = left_out and "optional_patients" not in hard
    found = []
    for visit in visits:
        given = served.get(visit, {})
        missing = visit.frequency - len(given)
        if missing <= 0:
            continue
        required = missing
        optional = excused or (visit.stated.optional and "unscheduled_visits" not in hard)
        if optional and all(pin.day is not None for pin in visit.pins):
            required = min(len(unmet_pinned_slots(visit, given)), missing)
        free = [slot for slot in visit.slots if slot not in given]
        found.append(Shortfall(visit, missing, required, free if len(free) == missing else []))
    if left_out and not excused and not any(short.required for short in found):
        found[0] = Shortfall(found[0].visit, found[0].missing, 1, found[0].slots)
    return found


def unmet_pinned_slots(visit: ResolvedVisit, given: Occurrences) -> list[SlotKey]:
    """The slots that pins name and in which nothing takes place."""
    absent = dict.fromkeys(
        (pin.day, pin.period)
        for pin in visit.pins
        if pin.day is not None and not any(pin_binds(pin, *slot) for slot in given)
    )
    days_of_periods = {day for day, period in absent if period is not None}
    return [(d, period) for d, period in absent if period is not None or d not in days_of_periods]
