"""An instance's shorthands spelt out: every shift, task, slot and window."""

import math
from collections import Counter
from dataclasses import dataclass

from hhc_gpu.model.base import DAY, MAX_DAYS, Slot, Window
from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Patient, Visit

_WHOLE_DAYS = [Slot(day=day) for day in range(MAX_DAYS)]


@dataclass(frozen=True)
class DatedShift:
    """One shift of one caregiver: the `number`-th of its `day`. Times count from that day.

    `end` is infinite where no hours are given. `next_start` is that of the caregiver's next shift.
    """

    caregiver: Caregiver
    day: int
    number: int
    start: float
    end: float
    next_start: float
    min_time: float | None = None
    regular_time: float | None = None
    max_time: float | None = None

    def covers(self, day: int) -> bool:
        """Whether visits of `day` may be given in this shift."""
        return day == self.day or (DAY <= (day - self.day) * DAY < self.end < math.inf)

    @property
    def capacity(self) -> float:
        """The minutes that utilisation is measured against."""
        if self.max_time is not None:
            return self.max_time
        return self.end - self.start if self.end < math.inf else 0.0


@dataclass(frozen=True)
class Task:
    """One caregiver's part in a visit. `lag` bounds its start after the previous task's."""

    service: str
    duration: float
    lag: tuple[float, float] | None


def dated_shifts(instance: Instance, caregiver: Caregiver) -> list[DatedShift]:
    """The caregiver's shifts in order of time."""
    rows: list[tuple[int, float, float, tuple[float | None, ...]]]
    if caregiver.shifts:
        rows = [
            (s.day, s.start, s.end, (s.min_time, s.regular_time, s.max_time))
            for s in sorted(caregiver.shifts, key=lambda s: (s.day, s.start))
        ]
    else:
        hours = caregiver.working_shift
        start, end = (hours.start, hours.end) if hours else (0.0, math.inf)
        days = range(instance.days) if caregiver.days is None else sorted(set(caregiver.days))
        rows = [(day, start, end, ()) for day in days]
    result: list[DatedShift] = []
    for index, (day, start, end, limits) in enumerate(rows):
        number = result[-1].number + 1 if result and result[-1].day == day else 0
        next_start = math.inf
        if index + 1 < len(rows):
            next_start = (rows[index + 1][0] - day) * DAY + rows[index + 1][1]
        result.append(DatedShift(caregiver, day, number, start, end, next_start, *limits))
    return result


def all_shifts(instance: Instance) -> list[DatedShift]:
    return [shift for c in instance.caregivers for shift in dated_shifts(instance, c)]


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


def visit_patterns(patient: Patient, visit: Visit) -> list[tuple[Slot, ...]]:
    """The listed patterns that bind this visit: the patient's, else its own. May be empty."""
    if in_care_patterns(patient, visit):
        return [pattern.get(visit.id, ()) for pattern in patient.care_patterns]
    return list(visit.patterns)


def frequency(patient: Patient, visit: Visit) -> int:
    """How many times the visit takes place in the horizon."""
    patterns = visit_patterns(patient, visit)
    return visit.frequency or (len(patterns[0]) if patterns else len(visit.days)) or 1


def occurrence_count(instance: Instance) -> int:
    return sum(frequency(p, visit) for p in instance.patients for visit in p.all_visits())


def fixed_visits_by_day(instance: Instance, patient: Patient, visits: list[Visit]) -> Counter[int]:
    """How many occurrences each day has of those visits that have no choice of slots."""
    options = ((slots(instance, patient, visit), frequency(patient, visit)) for visit in visits)
    return Counter(slot.day for own, times in options if len(own) == times for slot in own)


def task_count(instance: Instance) -> int:
    """The tasks of a plan that serves every visit."""
    return sum(
        frequency(patient, visit) * required.caregivers
        for patient in instance.patients
        for visit in patient.all_visits()
        for required in visit.required_services
    )


def slots(instance: Instance, patient: Patient, visit: Visit) -> list[Slot]:
    """Every slot in which the visit may take place, in order of day."""
    listed = [slot for pattern in visit_patterns(patient, visit) for slot in pattern]
    found = listed or visit.days
    if not found:
        return _WHOLE_DAYS[: instance.days]
    return sorted(dict.fromkeys(found), key=lambda slot: slot.day)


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


def may_take_break(instance: Instance, shift: DatedShift) -> bool:
    """A caregiver's only shift always may; of several, those that meet the break's window."""
    rule, caregiver = instance.lunch_breaks, shift.caregiver
    if rule is None or not caregiver.lunch_break:
        return False
    if instance.days == 1 and len(caregiver.shifts) <= 1:
        return True
    return shift.start < rule.end and rule.start < shift.end


def owed_break_when_unused(instance: Instance, shift: DatedShift) -> bool:
    """The public daily formats count a missed break even for a caregiver who stays at home."""
    rule = instance.lunch_breaks
    return (
        rule is not None
        and rule.due_after is None
        and instance.days == 1
        and shift.caregiver.lunch_break
        and len(shift.caregiver.shifts) <= 1
    )
