"""An instance by id and in ticks: thousandths of a minute, counted from day 0."""

import math
import weakref
from dataclasses import dataclass, field

from hhc_gpu.model import Instance, Patient, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.travel import Travel

DAY_TICKS = ticks(DAY)
NEVER = 10**18  # The value of a limit that is not set.

When = tuple[int, str | None]  # A slot: its day and period.
Interval = tuple[int, int]


def limit(minutes: float | None) -> int:
    return NEVER if minutes is None or minutes == math.inf else ticks(minutes)


def when(slot: Slot) -> When:
    return slot.day, slot.period


@dataclass(frozen=True, slots=True)
class Seat:
    service: str
    duration: int
    lag: Interval | None


@dataclass(eq=False, slots=True)
class Request:
    """One visit of one patient. `windows` count from the visit's day and are keyed by period."""

    patient: Patient
    visit: Visit
    place: int
    seats: list[Seat]
    frequency: int
    slots: list[When]
    windows: dict[str | None, list[Interval]]
    same_caregiver: str
    rest: int

    def windows_in(self, slot: When) -> list[Interval]:
        day, period = slot
        offset = day * DAY_TICKS
        found = self.windows.get(period, self.windows[None])
        return [(offset + a, offset + b) for a, b in found] if offset else found

    def __str__(self) -> str:
        name = f"patient {self.patient.id}"
        return f"visit {self.visit.id} of {name}" if self.visit.id else name


@dataclass(eq=False, slots=True)
class Hours:
    """One shift, between two places. `latest` is the start of the caregiver's next shift."""

    duty: horizon.Duty
    origin: int
    destination: int
    start: int
    end: int
    latest: int
    min_time: int
    regular_time: int
    max_time: int
    may_break: bool
    owed_when_unused: bool


@dataclass
class Index:
    """Shifts are keyed by caregiver, day and number; requests by patient and visit."""

    travel: Travel
    requests: dict[tuple[str, str], Request] = field(default_factory=dict)
    of_patient: dict[str, list[Request]] = field(default_factory=dict)
    shifts: dict[tuple[str, int, int], Hours] = field(default_factory=dict)
    of_caregiver: dict[str, list[Hours]] = field(default_factory=dict)
    abilities: dict[str, set[str]] = field(default_factory=dict)

    def leg(self, origin: int, destination: int) -> int:
        return ticks(self.travel.minutes(origin, destination))


_indexes: dict[int, Index] = {}


def index_of(instance: Instance) -> Index:
    """Built once and kept for as long as the instance, which is immutable, lives."""
    key = id(instance)
    if key not in _indexes:
        _indexes[key] = _build(instance)
        weakref.finalize(instance, _indexes.pop, key, None)
    return _indexes[key]


def _build(instance: Instance) -> Index:
    index = Index(Travel(instance))
    whole_day = Slot(day=0)
    for patient in instance.patients:
        place = index.travel.of_patient[patient.id]
        requests = [_request(instance, patient, v, place, whole_day) for v in patient.all_visits()]
        index.of_patient[patient.id] = requests
        index.requests.update({(patient.id, r.visit.id): r for r in requests})
    for caregiver in instance.caregivers:
        shifts = [_hours(instance, index.travel, d) for d in horizon.duties(instance, caregiver)]
        index.of_caregiver[caregiver.id] = shifts
        index.shifts.update({(caregiver.id, h.duty.day, h.duty.number): h for h in shifts})
        index.abilities[caregiver.id] = horizon.abilities(instance, caregiver)
    return index


def _request(
    instance: Instance, patient: Patient, visit: Visit, place: int, whole_day: Slot
) -> Request:
    slots = horizon.slots(instance, patient, visit)
    periods = {None: whole_day} | {slot.period: slot for slot in slots}
    return Request(
        patient,
        visit,
        place,
        seats=[
            Seat(s.service, ticks(s.duration), s.lag and (ticks(s.lag[0]), ticks(s.lag[1])))
            for s in horizon.seats(instance, visit)
        ],
        frequency=horizon.frequency(patient, visit),
        slots=[when(slot) for slot in slots],
        windows={
            period: sorted(
                (ticks(w.start), ticks(w.end)) for w in horizon.windows(instance, visit, slot)
            )
            for period, slot in periods.items()
        },
        same_caregiver=visit.synchronization.same_caregiver if visit.synchronization else "never",
        rest=ticks(instance.rules.sleep_in_rest) if visit.sleep_in else 0,
    )


def _hours(instance: Instance, travel: Travel, duty: horizon.Duty) -> Hours:
    caregiver, offset = duty.caregiver, duty.day * DAY
    return Hours(
        duty,
        origin=travel.of_terminal[caregiver.departing_point],
        destination=travel.of_terminal[caregiver.arrival_point or caregiver.departing_point],
        start=ticks(offset + duty.start),
        end=limit(offset + duty.end),
        latest=limit(offset + duty.limit),
        min_time=ticks(duty.min_time or 0),
        regular_time=limit(duty.regular_time),
        max_time=limit(duty.max_time),
        may_break=horizon.may_take_break(instance, duty),
        owed_when_unused=horizon.owed_break_when_unused(instance, duty),
    )
