"""An instance by id and in ticks: thousandths of a minute, counted from day 0."""

import math
import weakref
from collections.abc import Container
from dataclasses import dataclass, field

from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, limit
from hhc_gpu.model import Caregiver, Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.base import DAY, edited, ticks
from hhc_gpu.model.costs import hard_components
from hhc_gpu.model.history import EarlierVisit, EarlierWork
from hhc_gpu.model.importance import Importance, Importances, importances
from hhc_gpu.model.naming import distinct_names, visit_label
from hhc_gpu.model.rules import (
    arrival_point,
    commute_is_paid,
    is_optional_patient,
    is_optional_visit,
    pin_binds,
    rest_after,
    same_caregiver,
)
from hhc_gpu.model.shifts import DatedShift, dated_shifts, owed_break_when_unused
from hhc_gpu.model.travel import Travel, travel_by_transport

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
    """One visit of one patient. `windows` count from the visit's day and are keyed by period.

    Its frequency, slots, patterns and pins are those that the patient's absences leave.
    """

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
    patterns: list[tuple[Slot, ...]]
    optional: bool
    patient_optional: bool
    importance: Importance
    label: str  # What a message calls it.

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

    def next_absence(self, slot: SlotKey) -> int:
        """When the patient is next away after the first window has opened."""
        if not self.patient.absences or not (windows := self.windows_in(slot)):
            return NEVER
        starts = (ticks(absence.since(0)[0]) for absence in self.patient.absences)
        return min((start for start in starts if start >= windows[0][0]), default=NEVER)

    def ends_by(self, slot: SlotKey) -> int:
        """However late it is, it ends before the patient leaves."""
        return NEVER if self._is_away_between_windows(slot) else self.next_absence(slot)

    def is_never_late(self, slot: SlotKey) -> bool:
        """Whether its windows are hard, whatever lateness costs elsewhere."""
        return self.stated.time_critical or self._is_away_between_windows(slot)

    def _is_away_between_windows(self, slot: SlotKey) -> bool:
        away = self.next_absence(slot)
        return away < NEVER and away < self.windows_in(slot)[-1][0]

    def __str__(self) -> str:
        return self.label


@dataclass(eq=False, slots=True)
class ResolvedShift:
    """A dated shift in ticks, with the places that its route leaves from and returns to."""

    dated: DatedShift
    caregiver: Caregiver
    travel: Travel
    origin: int
    destination: int
    start: int
    end: int
    next_start: int
    away_from: int
    last_return: int  # The sooner of those two, or `end` where that is sooner still and hard.
    min_time: int
    regular_time: int
    max_time: int
    break_window: Interval | None
    owed_when_unused: bool
    commute_is_paid: bool
    earliest_departure: int  # From home. Before `start` if the commute is own time.
    stays_for_free: bool  # Whether staying with a patient takes no travel, whatever the table says.

    @property
    def may_break(self) -> bool:
        return self.break_window is not None

    def leg(self, origin: int, destination: int) -> int:
        """The time that this shift's caregiver takes between two places, without parking."""
        return ticks(self.travel.minutes(origin, destination))

    def leg_to_stop(self, origin: int, place: int, same_patient: bool = False) -> int:
        """The time to a patient's door. A driver parks, unless the place is the same or home."""
        if same_patient and self.stays_for_free:
            return 0
        leg, site = self.leg(origin, place), self.travel.site
        parks = self.travel.parking and leg and origin != place
        if parks and site(place) not in (site(self.origin), site(self.destination)):
            return leg + ticks(self.travel.parking)
        return leg

    def paid(self, commute: int) -> int:
        """The part of the first or the last leg that lies within the shift's hours."""
        return commute if self.commute_is_paid else 0


@dataclass
class ResolvedInstance:
    """Shifts are keyed by caregiver, day and number; visits by patient and visit."""

    travel: Travel  # For the places. A leg is asked of the shift that makes it.
    hard: frozenset[str]
    importances: Importances
    patient_names: dict[str, str]
    caregiver_names: dict[str, str]
    earlier_work: dict[str, EarlierWork] = field(default_factory=dict)
    earlier_visits: dict[str, list[EarlierVisit]] = field(default_factory=dict)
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


def focused(
    instance: Instance, patients: Container[str], caregivers: Container[str], **fields: object
) -> Instance:
    """The instance with only these people to be judged or timed, and with these `fields`.

    It is not resolved anew, so it still knows all other people, and is quick to make.
    """
    part = edited(
        instance,
        **fields,
        patients=tuple(p for p in instance.patients if p.id in patients),
        caregivers=tuple(c for c in instance.caregivers if c.id in caregivers),
    )
    _cache[id(part)] = resolve(instance)
    weakref.finalize(part, _cache.pop, id(part), None)
    return part


def travel_of(instance: Instance, caregiver: str) -> Travel:
    """How a caregiver travels, for legs outside any shift. They may have left the instance."""
    resolved = resolve(instance)
    return resolved.travel_of.get(caregiver, resolved.travel)


def _build(instance: Instance) -> ResolvedInstance:
    travel, hard = travel_by_transport(instance), hard_components(instance.weights)
    names = distinct_names(instance.patients), distinct_names(instance.caregivers)
    resolved = ResolvedInstance(travel["car"], hard, importances(instance), *names)
    if instance.history:
        resolved.earlier_work = {work.caregiver: work for work in instance.history.work}
        for earlier in instance.history.visits:
            resolved.earlier_visits.setdefault(earlier.patient, []).append(earlier)
    for patient in instance.patients:
        visits = [_resolve_visit(instance, resolved, patient, v) for v in patient.all_visits()]
        resolved.visits_of[patient.id] = visits
        resolved.visits.update({(patient.id, visit.id): visit for visit in visits})
    for caregiver in instance.caregivers:
        resolved.travel_of[caregiver.id] = travel[caregiver.transport]
        dated = dated_shifts(instance, caregiver)
        shifts = [_resolve_shift(instance, resolved, shift) for shift in dated]
        resolved.shifts_of[caregiver.id] = shifts
        resolved.shifts.update({(caregiver.id, s.dated.day, s.dated.number): s for s in shifts})
        resolved.abilities[caregiver.id] = horizon.abilities(instance, caregiver)
    return resolved


def _resolve_visit(
    instance: Instance, resolved: ResolvedInstance, patient: Patient, visit: Visit
) -> ResolvedVisit:
    slots = horizon.slots(instance, patient, visit)
    periods = {None: _WHOLE_DAY} | {slot.period: slot for slot in slots}
    pins = visit.pins
    if not horizon.is_always_there(patient):
        pins = tuple(p for p in pins if any(pin_binds(p, s.day, s.period) for s in slots))
    return ResolvedVisit(
        patient,
        visit,
        visit.id,
        pins,
        resolved.travel.of_patient[patient.id],
        tasks=[
            ResolvedTask(s.service, ticks(s.duration), s.lag and (ticks(s.lag[0]), ticks(s.lag[1])))
            for s in horizon.visit_tasks(instance, visit)
        ],
        frequency=horizon.frequency(instance, patient, visit),
        slots=[slot_key(slot) for slot in slots],
        windows={
            period: sorted(
                (ticks(w.start), ticks(w.end)) for w in horizon.windows(instance, visit, slot)
            )
            for period, slot in periods.items()
        },
        same_caregiver=same_caregiver(visit),
        rest=ticks(rest_after(instance, visit)),
        patterns=horizon.visit_patterns(instance, patient, visit),
        optional=is_optional_visit(instance, patient, visit),
        patient_optional=is_optional_patient(instance, patient),
        importance=resolved.importances.of(patient, visit),
        label=visit_label(patient.id, resolved.patient_names.get(patient.id), visit.id),
    )


def _resolve_shift(
    instance: Instance, resolved: ResolvedInstance, dated: DatedShift
) -> ResolvedShift:
    caregiver, offset = dated.caregiver, dated.day * DAY
    travel, hard_end = resolved.travel_of[caregiver.id], "total_extra_time" in resolved.hard
    window, paid = dated.break_window, commute_is_paid(instance)
    departure = dated.start if paid else dated.earliest_departure
    return ResolvedShift(
        dated,
        caregiver,
        travel,
        origin=travel.of_terminal[caregiver.departing_point],
        destination=travel.of_terminal[arrival_point(caregiver)],
        start=ticks(offset + dated.start),
        end=limit(offset + dated.end),
        next_start=limit(offset + dated.next_start),
        away_from=limit(offset + dated.away_from),
        last_return=limit(offset + min(dated.latest_end, dated.end if hard_end else math.inf)),
        min_time=ticks(dated.min_time or 0),
        regular_time=limit(dated.regular_time),
        max_time=limit(dated.max_time),
        break_window=window and (ticks(offset + window[0]), limit(offset + window[1])),
        owed_when_unused=owed_break_when_unused(instance, dated),
        commute_is_paid=paid,
        earliest_departure=-NEVER if departure is None else ticks(offset + departure),
        stays_for_free=not instance.keeps_published_rules,
    )
