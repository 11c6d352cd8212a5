"""A patient's shorthands spelt out: every task, slot and window that is due."""

from collections import Counter
from dataclasses import dataclass

from hhc_gpu.model.base import DAY, MAX_DAYS, Slot, Window, edited
from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Patient, Visit
from hhc_gpu.model.rules import window_bounds_end

CarePattern = dict[str, tuple[Slot, ...]]
_WHOLE_DAYS = [Slot(day=day) for day in range(MAX_DAYS)]


@dataclass(frozen=True)
class Task:
    """One caregiver's part in a visit. `lag` bounds its start after the previous task's."""

    service: str
    duration: float
    lag: tuple[float, float] | None


def visit_tasks(instance: Instance, visit: Visit) -> list[Task]:
    """The visit's services in order, a team's service once for each of its caregivers."""
    link = visit.synchronization
    lag = None
    if link and link.type == "simultaneous":
        lag = (0.0, 0.0)
    elif link and link.type == "sequential" and link.distance:
        lag = (link.distance.min, link.distance.max)
    result: list[Task] = []
    for required in visit.required_services:
        duration = required.duration or next(
            s.default_duration or 0.0 for s in instance.services if s.id == required.service
        )
        result.append(Task(required.service, duration, lag if result else None))
        result += [Task(required.service, duration, (0.0, 0.0))] * (required.caregivers - 1)
    return result


def in_care_patterns(patient: Patient, visit: Visit) -> bool:
    """Whether the patient's care patterns name this visit, and so overrule its own patterns."""
    return any(visit.id in pattern for pattern in patient.care_patterns)


def visit_patterns(instance: Instance, patient: Patient, visit: Visit) -> list[tuple[Slot, ...]]:
    """The patterns that bind this visit: the patient's, else its own. May be empty."""
    if in_care_patterns(patient, visit):
        return [pattern.get(visit.id, ()) for pattern in care_patterns(instance, patient)]
    own = _fullest(instance, patient, [{visit.id: pattern} for pattern in visit.patterns])
    return [pattern[visit.id] for pattern in own]


def care_patterns(instance: Instance, patient: Patient) -> list[CarePattern]:
    return _fullest(instance, patient, list(patient.care_patterns))


def _fullest(
    instance: Instance, patient: Patient, patterns: list[CarePattern]
) -> list[CarePattern]:
    """Without the slots in which the patient is away: those of the patterns that keep the most."""
    if not patterns or is_always_there(patient):
        return patterns
    visits = {visit.id: visit for visit in patient.all_visits()}
    left = [
        {
            name: tuple(slot for slot in listed if is_due(instance, patient, visits[name], slot))
            for name, listed in pattern.items()
        }
        for pattern in patterns
    ]
    sizes = [{name: len(listed) for name, listed in pattern.items()} for pattern in left]
    best = max(sizes, key=lambda size: sum(size.values()))
    return [pattern for pattern, size in zip(left, sizes, strict=True) if size == best]


def frequency(instance: Instance, patient: Patient, visit: Visit) -> int:
    """How many times the visit takes place in the horizon. Absences can make that 0."""
    if patterns := visit_patterns(instance, patient, visit):
        return len(patterns[0])
    stated = visit.frequency or len(visit.days) or 1
    if is_always_there(patient):
        return stated
    return min(stated, len(slots(instance, patient, visit)))


def is_always_there(patient: Patient) -> bool:
    return not patient.absences and patient.first_day is None and patient.last_day is None


def always_there(patient: Patient) -> Patient:
    """The patient with every visit due, as it is stated."""
    return edited(patient, absences=(), first_day=None, last_day=None)


def is_due(instance: Instance, patient: Patient, visit: Visit, slot: Slot) -> bool:
    """False if the patient is away at any time at which the visit could run in this slot."""
    if not patient.is_enrolled(slot.day):
        return False
    if not patient.absences:
        return True
    longest = max(task.duration for task in visit_tasks(instance, visit))
    # A visit at any time of its day is not lost to an absence on the next.
    overrun = 0 if window_bounds_end(instance) or not visit.time_windows else longest
    return not any(
        start < window.end + overrun and window.start < end
        for start, end in (absence.since(slot.day) for absence in patient.absences)
        for window in windows(instance, visit, slot)
    )


def occurrence_count(instance: Instance) -> int:
    return sum(frequency(instance, p, v) for p in instance.patients for v in p.all_visits())


def fixed_visits_by_day(instance: Instance, patient: Patient, visits: list[Visit]) -> Counter[int]:
    """How many occurrences each day has of those visits that have no choice of slots."""
    options = ((slots(instance, patient, v), frequency(instance, patient, v)) for v in visits)
    return Counter(slot.day for own, times in options if len(own) == times for slot in own)


def task_count(instance: Instance) -> int:
    """The tasks of a plan that serves every visit."""
    return sum(
        frequency(instance, patient, visit) * required.caregivers
        for patient in instance.patients
        for visit in patient.all_visits()
        for required in visit.required_services
    )


def slots(instance: Instance, patient: Patient, visit: Visit) -> list[Slot]:
    """Every slot in which the visit may take place, in order of day."""
    if patterns := visit_patterns(instance, patient, visit):
        listed = dict.fromkeys(slot for pattern in patterns for slot in pattern)
        return sorted(listed, key=lambda slot: slot.day)
    found = _WHOLE_DAYS[: instance.days]
    if visit.days:
        found = sorted(dict.fromkeys(visit.days), key=lambda slot: slot.day)
    if is_always_there(patient):
        return found
    return [slot for slot in found if is_due(instance, patient, visit, slot)]


def windows(instance: Instance, visit: Visit, slot: Slot) -> list[Window]:
    """The visit's windows on that day in order, cut to the slot's period if it names one."""
    given = sorted(visit.time_windows, key=lambda w: (w.start, w.end))
    given = given or [Window(start=0, end=DAY)]
    if slot.period is None:
        return given
    period = next(p for p in instance.periods if p.id == slot.period)
    return [
        Window(start=max(w.start, period.start), end=min(w.end, period.end))
        for w in given
        if w.start < period.end and (w.end > period.start or w.start == period.start)
    ]


def abilities(instance: Instance, caregiver: Caregiver) -> set[str]:
    """The listed abilities and the lower levels that they include."""
    held = [s for s in instance.services if s.id in caregiver.abilities and s.level is not None]
    return set(caregiver.abilities) | {
        s.id
        for s in instance.services
        if s.level is not None and any(h.type == s.type and (h.level or 0) >= s.level for h in held)
    }
