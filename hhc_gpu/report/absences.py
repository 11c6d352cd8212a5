"""Who is away within the horizon, and the visits that are therefore not due."""

from collections.abc import Iterator
from dataclasses import dataclass

from hhc_gpu.model import Caregiver, Instance, Patient, Slot, Visit, horizon
from hhc_gpu.model.base import DAY


@dataclass(frozen=True)
class Away:
    """The part of an absence that lies on one day. Minutes count from day 0."""

    day: int
    start: float
    end: float
    reason: str

    @property
    def is_whole_day(self) -> bool:
        return self.end - self.start == DAY


@dataclass(frozen=True)
class NotDue:
    """`count` of a visit's occurrences lapse. `slots` is empty if it has a choice of them."""

    patient: Patient
    visit: Visit
    count: int
    slots: list[Slot]


def days_away(instance: Instance, person: Patient | Caregiver) -> list[Away]:
    """The person's absences, cut at each midnight, in order of time."""
    parts = []
    for absence in person.absences:
        start, end = absence.since(0)
        for day in range(instance.days):
            first, last = max(start, day * DAY), min(end, (day + 1) * DAY)
            if first < last:
                parts.append(Away(day, first, last, absence.reason or ""))
    return sorted(parts, key=lambda part: part.start)


def not_due(instance: Instance) -> Iterator[NotDue]:
    """What absences, first days and last days take from the visits as they are stated."""
    for patient in instance.patients:
        if horizon.is_always_there(patient):
            continue
        stated = horizon.always_there(patient)
        for visit in patient.all_visits():
            usual, due = (horizon.frequency(instance, p, visit) for p in (stated, patient))
            if due < usual:
                left = set(horizon.slots(instance, patient, visit))
                lost = [slot for slot in horizon.slots(instance, stated, visit) if slot not in left]
                yield NotDue(patient, visit, usual - due, lost if len(lost) == usual - due else [])
