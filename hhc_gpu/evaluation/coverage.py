"""The occurrences that a plan does not serve, and which of them it had to."""

from dataclasses import dataclass

from hhc_gpu.evaluation.matching import Occurrences
from hhc_gpu.evaluation.resolved import Request, When
from hhc_gpu.model.rules import pin_binds


@dataclass(frozen=True)
class Shortfall:
    """A request's `missing` occurrences, `required` of which may not be left out.

    `slots` are those of the missing ones, where there is no choice.
    """

    request: Request
    missing: int
    required: int
    slots: list[When]


def shortfalls(
    requests: list[Request], served: dict[Request, Occurrences], hard: frozenset[str]
) -> list[Shortfall]:
    """What one patient, whose requests these are, does not get."""
    patient = requests[0].patient
    left_out = patient.optional and not any(request in served for request in requests)
    excused = left_out and "optional_patients" not in hard
    found = []
    for request in requests:
        given = served.get(request, {})
        missing = request.frequency - len(given)
        if missing <= 0:
            continue
        required = missing
        optional = excused or (request.visit.optional and "unscheduled_visits" not in hard)
        if optional and all(pin.day is not None for pin in request.visit.pins):
            required = min(len(unmet_pinned_slots(request, given)), missing)
        free = [slot for slot in request.slots if slot not in given]
        found.append(Shortfall(request, missing, required, free if len(free) == missing else []))
    if left_out and not excused and not any(short.required for short in found):
        found[0] = Shortfall(found[0].request, found[0].missing, 1, found[0].slots)
    return found


def unmet_pinned_slots(request: Request, given: Occurrences) -> list[When]:
    """The slots that pins name and in which nothing takes place."""
    absent = dict.fromkeys(
        (pin.day, pin.period)
        for pin in request.visit.pins
        if pin.day is not None and not any(pin_binds(pin, *slot) for slot in given)
    )
    days_of_periods = {day for day, period in absent if period is not None}
    return [(d, period) for d, period in absent if period is not None or d not in days_of_periods]
