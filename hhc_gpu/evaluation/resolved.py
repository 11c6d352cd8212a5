"""An instance by id and in ticks: thousandths of a minute, counted from day 0."""

import math
import weakref
from dataclasses import dataclass, field

from hhc_gpu.model import Caregiver, Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.costs import hard_components
from hhc_gpu.model.rules import arrival_point, pin_binds, rest_after
from hhc_gpu.model.travel import Travel

DAY_TICKS = ticks(DAY)
NEVER = 10**18  # The value of a limit that is not set.

When = tuple[int, str | None]  # A slot: its day and period.
Interval = tuple[int, int]
_WHOLE_DAY = Slot(day=0)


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

    def preferred_in(self, slot: When) -> Interval | None:
        window, offset = self.visit.preferred_window, slot[0] * DAY_TICKS
        return (offset + ticks(window.start), offset + ticks(window.end)) if window else None

    def pins_in(self, slot: When) -> list[Pin]:
        return [pin for pin in self.visit.pins if pin_binds(pin, *slot)]

    def __str__(self) -> str:
        name = f"patient {self.patient.id}"
        return f"visit {self.visit.id} of {name}" if self.visit.id else name


@dataclass(eq=False, slots=True)
class Hours:
    """One shift, between two places. `latest` is the start of the caregiver's next shift."""

    duty: horizon.Duty
    caregiver: Caregiver
    travel: Travel
    origin: int
    destination: int
    start: int
    end: int
    latest: int
    last_return: int  # `latest`, or `end` where that is sooner and hard.
    min_time: int
    regular_time: int
    max_time: int
    may_break: bool
    owed_when_unused: bool

    def leg(self, origin: int, destination: int) -> int:
        """The time that this shift's caregiver takes between two places."""
        return ticks(self.travel.minutes(origin, destination))


@dataclass
class Index:
    """Shifts are keyed by caregiver, day and number; requests by patient and visit."""

    travel: Travel  # For the places. A leg is asked of the shift that makes it.
    hard: frozenset[str]
    travel_of: dict[str, Travel] = field(default_factory=dict)
    requests: dict[tuple[str, str], Request] = field(default_factory=dict)
    of_patient: dict[str, list[Request]] = field(default_factory=dict)
    shifts: dict[tuple[str, int, int], Hours] = field(default_factory=dict)
    of_caregiver: dict[str, list[Hours]] = field(default_factory=dict)
    abilities: dict[str, set[str]] = field(default_factory=dict)

    def shifts_on(self, caregiver: str, day: int) -> list[Hours]:
        """The caregiver's shifts in which visits of this day may be given."""
        return [hours for hours in self.of_caregiver[caregiver] if hours.duty.covers(day)]


_indexes: dict[int, Index] = {}


def index_of(instance: Instance) -> Index:
    """Built once and kept for as long as the instance, which is immutable, lives."""
    key = id(instance)
    if key not in _indexes:
        _indexes[key] = _build(instance)
        weakref.finalize(instance, _indexes.pop, key, None)
    return _indexes[key]


def travel_of(instance: Instance, caregiver: str) -> Travel:
    """How a caregiver travels, for legs outside any shift. They may have left the instance."""
    index = index_of(instance)
    return index.travel_of.get(caregiver, index.travel)


def _build(instance: Instance) -> Index:
    index = Index(Travel(instance), hard_components(instance.weights))
    for patient in instance.patients:
        place = index.travel.of_patient[patient.id]
        requests = [_request(instance, patient, v, place) for v in patient.all_visits()]
        index.of_patient[patient.id] = requests
        index.requests.update({(patient.id, r.visit.id): r for r in requests})
    for caregiver in instance.caregivers:
        index.travel_of[caregiver.id] = index.travel
        shifts = [_hours(instance, index, d) for d in horizon.duties(instance, caregiver)]
        index.of_caregiver[caregiver.id] = shifts
        index.shifts.update({(caregiver.id, h.duty.day, h.duty.number): h for h in shifts})
        index.abilities[caregiver.id] = horizon.abilities(instance, caregiver)
    return index


def _request(instance: Instance, patient: Patient, visit: Visit, place: int) -> Request:
    slots = horizon.slots(instance, patient, visit)
    periods = {None: _WHOLE_DAY} | {slot.period: slot for slot in slots}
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
        rest=ticks(rest_after(instance, visit)),
    )


def _hours(instance: Instance, index: Index, duty: horizon.Duty) -> Hours:
    caregiver, offset = duty.caregiver, duty.day * DAY
    travel, hard_end = index.travel_of[caregiver.id], "total_extra_time" in index.hard
    return Hours(
        duty,
        caregiver,
        travel,
        origin=travel.of_terminal[caregiver.departing_point],
        destination=travel.of_terminal[arrival_point(caregiver)],
        start=ticks(offset + duty.start),
        end=limit(offset + duty.end),
        latest=limit(offset + duty.limit),
        last_return=limit(offset + (min(duty.limit, duty.end) if hard_end else duty.limit)),
        min_time=ticks(duty.min_time or 0),
        regular_time=limit(duty.regular_time),
        max_time=limit(duty.max_time),
        may_break=horizon.may_take_break(instance, duty),
        owed_when_unused=horizon.owed_break_when_unused(instance, duty),
    )
