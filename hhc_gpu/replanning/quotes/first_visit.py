"""Where a new patient's care starts: with the first visit that can still be given on time."""

from collections import defaultdict

from hhc_gpu.model import Instance, Patient, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.rules import closing_margin, pin_binds
from hhc_gpu.replanning.operational.remaining_visits import VisitStatus, remaining
from hhc_gpu.result import Unserved


def last_start(instance: Instance, visit: Visit, slot: Slot) -> float:
    """The last start that is on time, in minutes from day 0."""
    closes = max(window.end for window in horizon.windows(instance, visit, slot))
    longest = max(task.duration for task in horizon.visit_tasks(instance, visit))
    last = closes - closing_margin(instance, longest)
    pinned = [
        pin.start
        for pin in visit.pins
        if pin_binds(pin, slot.day, slot.period) and pin.start is not None
    ]
    return slot.day * DAY + min([last, *pinned])


def possible_starts(instance: Instance, patient: Patient, now: float) -> list[float]:
    """The times from which care may start, in order: now, and after each visit left today."""
    ends = {
        last_start(instance, visit, slot)
        for visit in patient.all_visits()
        for slot in horizon.slots(instance, patient, visit)
        if slot.day <= now // DAY
    }
    return [now, *sorted(end + 1 / TICKS for end in ends if end >= now)]


def starting_at(
    instance: Instance, patient: Patient, time: float
) -> tuple[Patient | None, tuple[Unserved, ...]]:
    """The patient without the visits that would have to start before this time, and those."""
    left, skipped = remaining(
        instance,
        patient,
        defaultdict(VisitStatus),
        lambda visit, slot: last_start(instance, visit, slot) < time,
    )
    detail = "it can no longer be given on time"
    return left, tuple(
        Unserved(patient.id, visit.id, day, visit.optional, "window out of reach", detail)
        for visit, day in sorted(skipped, key=lambda row: (row[1] or 0, _opens(row[0])))
    )


def _opens(visit: Visit) -> float:
    return min((window.start for window in visit.time_windows), default=0)
