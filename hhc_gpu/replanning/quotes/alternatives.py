"""When two offers differ, and how to ask the search for a different one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hhc_gpu.model import Instance, Patient, Slot, Visit, Window, horizon
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.rules import closing_margin
from hhc_gpu.replanning.instance_editing import may_be_late, with_visits

DIFFERENT_TIME = 30  # Minutes.
CAREGIVERS_TRIED = 2
_RULED_OUT = "ruled out for this offer"  # A trait that the patient strictly refuses.


@dataclass(frozen=True)
class Appointment:
    """One service of an offer. Times count from the start of `day`."""

    day: int
    start: float
    end: float
    visit: str
    service: str
    caregiver: str
    period: str | None = None


Appointments = tuple[Appointment, ...]


def differ(first: Appointments, second: Appointments) -> bool:
    """In a day, in a caregiver, or by half an hour or more in a start."""

    def key(a: Appointment) -> tuple[int, str, str, str, str]:
        return a.day, a.period or "", a.visit, a.service, a.caregiver

    return len(first) != len(second) or any(
        key(a) != key(b) or round(abs(a.start - b.start), 3) >= DIFFERENT_TIME
        for a, b in zip(sorted(first, key=key), sorted(second, key=key), strict=True)
    )


@dataclass(frozen=True)
class Restrictions:
    """The new patient, with some days, times and caregivers ruled out `against` earlier offers."""

    patient: Patient
    without: frozenset[str] = frozenset()
    against: tuple[Appointments, ...] = ()

    def added_to(self, instance: Instance) -> Instance:
        """With the patient, all of whose visits must be served."""
        visits = [edited(v, optional=False) for v in self.patient.all_visits()]
        wishes = self.patient.strict_preferences | ({_RULED_OUT: False} if self.without else {})
        patient = edited(
            with_visits(self.patient, visits), optional=False, strict_preferences=wishes
        )
        caregivers = tuple(
            edited(c, traits=(*c.traits, _RULED_OUT)) if c.id in self.without else c
            for c in instance.caregivers
        )
        patients = (*instance.patients, patient)
        return edited(instance, patients=patients, caregivers=caregivers)

    def other_than(self, instance: Instance, offer: Appointments) -> Iterator["Restrictions"]:
        """Tighter restrictions, each of which rules the offer out in one way."""
        if offer in self.against:  # A soft window did not keep the search away from it.
            return
        limits = replace(self, against=(*self.against, offer))
        if patient := _other_days(instance, self.patient, offer):
            yield replace(limits, patient=patient)
        pinned = {pin.caregiver for visit in self.patient.all_visits() for pin in visit.pins}
        givers = Counter(a.caregiver for a in offer if a.caregiver not in pinned | self.without)
        for caregiver, _ in givers.most_common(CAREGIVERS_TRIED):
            yield replace(limits, without=self.without | {caregiver})
        for patient in _other_times(instance, self.patient, offer):
            if patient != self.patient:
                yield replace(limits, patient=patient)


def _with(patient: Patient, visit: Visit, **update: object) -> Patient:
    visits = [edited(v, **update) if v.id == visit.id else v for v in patient.all_visits()]
    return with_visits(patient, visits)


def _other_days(instance: Instance, patient: Patient, offer: Appointments) -> Patient | None:
    used = {
        visit.id: {Slot(day=a.day, period=a.period) for a in offer if a.visit == visit.id}
        for visit in patient.all_visits()
    }
    others = [
        pattern
        for pattern in patient.care_patterns
        if not all(used[visit] <= set(slots) for visit, slots in pattern.items())
    ]
    if others:
        return edited(patient, care_patterns=tuple(others))
    for visit in patient.all_visits():
        slots, times = (
            horizon.slots(instance, patient, visit),
            horizon.frequency(instance, patient, visit),
        )
        if horizon.in_care_patterns(patient, visit) or not used[visit.id]:
            continue
        if patterns := tuple(p for p in visit.patterns if not used[visit.id] <= set(p)):
            return _with(patient, visit, patterns=patterns)
        if not visit.patterns and len(slots) > times:
            slots.remove(next(slot for slot in slots if slot in used[visit.id]))
            return _with(patient, visit, days=tuple(slots), frequency=times)
    return None


def _other_times(instance: Instance, patient: Patient, offer: Appointments) -> Iterator[Patient]:
    """The first visit that can be earlier, or later, with its windows cut accordingly."""
    for visit in patient.all_visits():
        own = [appointment for appointment in offer if appointment.visit == visit.id]
        if not own or any(pin.start is not None for pin in visit.pins):
            continue
        first = min(own, key=lambda appointment: appointment.start)
        length = closing_margin(instance, first.end - first.start)
        before, after = first.start - DIFFERENT_TIME + length, first.start + DIFFERENT_TIME
        given = visit.time_windows or (Window(start=0, end=DAY),)
        earlier = [(w.start, min(w.end, before)) for w in given if w.start + length <= before]
        later = [(max(w.start, after), w.end) for w in given if after + length <= w.end]
        if not later and may_be_late(instance, visit):
            later = [(after, after + length)]
        for side in filter(None, (earlier, later)):
            windows = tuple(Window(start=round(a, 3), end=round(b, 3)) for a, b in side)
            yield _with(patient, visit, time_windows=windows)
        if earlier or later:
            return
