"""An instance by id and in ticks: thousandths of a minute, counted from day 0."""

import math
import weakref
from dataclasses import dataclass, field

from hhc_gpu.evaluation.times import DAY_TICKS, Interval, limit
from hhc_gpu.model import Caregiver, Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.costs import hard_components
from hhc_gpu.model.rules import arrival_point, pin_binds, rest_after, same_caregiver
from hhc_gpu.model.travel import Travel

SlotKey = tuple[int, str | None]  # A slot: its day and period.
_WHOLE_DAY = Slot(day=0)


def slot_key(slot: Slot) -> SlotKey:
    return slot.day, slot.period


@dataclass(frozen=True, slots=True)
class ResolvedTask:
    service: str
    duration: int
    lag: Interval | None


@dataclass(eq=False, slots=True)
class ResolvedVisit:
    """One visit of one patient. `windows` count from the visit's day and are keyed by period."""

    patient: Patient
    stated: Visit
    id: str
    pins: tuple[Pin, ...]
    place: int
    tasks: list[ResolvedTask]
    frequency: int
    slots: list[SlotKey]
    windows: dict[str | None, list[Interval]]
    same_caregiver: str
    rest: int

    def windows_in(self, slot: SlotKey) -> list[Interval]:
        day, period = slot
        offset = day * DAY_TICKS
        found = self.windows.get(period, self.windows[None])
        return [(offset + a, offset + b) for a, b in found] if offset else found

    def preferred_in(self, slot: SlotKey) -> Interval | None:
        window, offset = self.stated.preferred_window, slot[0] * DAY_TICKS
        return (offset + ticks(window.start), offset + ticks(window.end)) if window else None

    def pins_in(self, slot: SlotKey) -> list[Pin]:
        return [pin for pin in self.pins if pin_binds(pin, *slot)]

    def __str__(self) -> str:
        name = f"patient {self.patient.id}"
        return f"visit {self.id} of {name}" if self.id else name


@dataclass(eq=False, slots=True)
class ResolvedShift:
    """A dated shift in ticks, with the places that its route leaves from and returns to."""

    dated: horizon.DatedShift
    caregiver: Caregiver
    travel: Travel
    origin: int
    destination: int
    start: int
    end: int
    next_start: int
    last_return: int  # `next_start`, or `end` where that is sooner and hard.
    min_time: int
    regular_time: int
    max_time: int
    may_break: bool
    owed_when_unused: bool

    def leg(self, origin: int, destination: int) -> int:
        """The time that this shift's caregiver takes between two places."""
        return ticks(self.travel.minutes(origin, destination))


@dataclass
class ResolvedInstance:
    """Shifts are keyed by caregiver, day and number; visits by patient and visit."""

    travel: Travel  # For the places. A leg is asked of the shift that makes it.
    hard: frozenset[str]
    travel_of: dict[str, Travel] = field(default_factory=dict)
    visits: dict[tuple[str, str], ResolvedVisit] = field(default_factory=dict)
    visits_of: dict[str, list[ResolvedVisit]] = field(default_factory=dict)
    shifts: dict[tuple[str, int, int], ResolvedShift] = field(default_factory=dict)
    shifts_of: dict[str, list[ResolvedShift]] = field(default_factory=dict)
    abilities: dict[str, set[str]] = field(default_factory=dict)

    def shifts_on(self, caregiver: str, day: int) -> list[ResolvedShift]:
        """The caregiver's shifts in which visits of this day may be given."""
        return [shift for shift in self.shifts_of[caregiver] if shift.dated.covers(day)]


_cache: dict[int, ResolvedInstance] = {}


def resolve(instance: Instance) -> ResolvedInstance:
    """Built once and kept for as long as the instance, which is immutable, lives."""
    key = id(instance)
    if key not in _cache:
        _cache[key] = _build(instance)
        weakref.finalize(instance, _cache.pop, key, None)
    return _cache[key]


def travel_of(instance: Instance, caregiver: str) -> Travel:
    """How a caregiver travels, for legs outside any shift. They may have left the instance."""
    resolved = resolve(instance)
    return resolved.travel_of.get(caregiver, resolved.travel)


def _build(instance: Instance) -> ResolvedInstance:
    resolved = ResolvedInstance(Travel(instance), hard_components(instance.weights))
    for patient in instance.patients:
        place = resolved.travel.of_patient[patient.id]
        visits = [_resolve_visit(instance, patient, v, place) for v in patient.all_visits()]
        resolved.visits_of[patient.id] = visits
        resolved.visits.update({(patient.id, visit.id): visit for visit in visits})
    for caregiver in instance.caregivers:
        resolved.travel_of[caregiver.id] = resolved.travel
        dated = horizon.dated_shifts(instance, caregiver)
        shifts = [_resolve_shift(instance, resolved, shift) for shift in dated]
        resolved.shifts_of[caregiver.id] = shifts
        resolved.shifts.update({(caregiver.id, s.dated.day, s.dated.number): s for s in shifts})
        resolved.abilities[caregiver.id] = horizon.abilities(instance, caregiver)
    return resolved


def _resolve_visit(instance: Instance, patient: Patient, visit: Visit, place: int) -> ResolvedVisit:
    slots = horizon.slots(instance, patient, visit)
    periods = {None: _WHOLE_DAY} | {slot.period: slot for slot in slots}
    return ResolvedVisit(
        patient,
        visit,
        visit.id,
        visit.pins,
        place,
        tasks=[
            ResolvedTask(s.service, ticks(s.duration), s.lag and (ticks(s.lag[0]), ticks(s.lag[1])))
            for s in horizon.visit_tasks(instance, visit)
        ],
        frequency=horizon.frequency(patient, visit),
        slots=[slot_key(slot) for slot in slots],
        windows={
            period: sorted(
                (ticks(w.start), ticks(w.end)) for w in horizon.windows(instance, visit, slot)
            )
            for period, slot in periods.items()
        },
        same_caregiver=same_caregiver(visit),
        rest=ticks(rest_after(instance, visit)),
    )


def _resolve_shift(
    instance: Instance, resolved: ResolvedInstance, dated: horizon.DatedShift
) -> ResolvedShift:
    caregiver, offset = dated.caregiver, dated.day * DAY
    travel, hard_end = resolved.travel_of[caregiver.id], "total_extra_time" in resolved.hard
    return ResolvedShift(
        dated,
        caregiver,
        travel,
        origin=travel.of_terminal[caregiver.departing_point],
        destination=travel.of_terminal[arrival_point(caregiver)],
        start=ticks(offset + dated.start),
        end=limit(offset + dated.end),
        next_start=limit(offset + dated.next_start),
        last_return=limit(offset + min(dated.next_start, dated.end if hard_end else math.inf)),
        min_time=ticks(dated.min_time or 0),
        regular_time=limit(dated.regular_time),
        max_time=limit(dated.max_time),
        may_break=horizon.may_take_break(instance, dated),
        owed_when_unused=horizon.owed_break_when_unused(instance, dated),
    )
