"""The visits whose days a pattern policy chooses, and how its choice is written back."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

from hhc_gpu.model import Instance, Patient, Pin, Slot, Visit
from hhc_gpu.model.base import edited
from hhc_gpu.model.horizon import frequency, visit_patterns, visit_tasks, windows
from hhc_gpu.model.rules import pin_binds


class SortableSlot(NamedTuple):
    """A slot that sorts, and hashes fast. No period is the empty text."""

    day: int
    period: str

    @classmethod
    def of(cls, slot: Slot) -> "SortableSlot":
        return cls(slot.day, slot.period or "")

    def slot(self) -> Slot:
        return Slot(day=self.day, period=self.period or None)


Pattern = tuple[tuple[SortableSlot, ...], ...]  # The slots of each demand of a care plan, sorted.


class Demand(NamedTuple):
    """One visit: `frequency` of `slots`, among them the `pinned` ones."""

    services: tuple[str, ...]
    frequency: int
    minutes: tuple[float, ...]
    slots: tuple[SortableSlot, ...]
    pinned: tuple[SortableSlot, ...]


@dataclass(frozen=True)
class CarePlan:
    """Demands whose slots are chosen together. Patients who have equal ones are interchangeable.

    `room` is how many of its occurrences each day can take, if the patient has a limit.
    """

    demands: tuple[Demand, ...]
    room: tuple[int, ...] | None

    @property
    def kind(self) -> tuple[tuple[tuple[str, ...], int], ...]:
        """Care plans of one kind can share patterns."""
        return tuple((demand.services, demand.frequency) for demand in self.demands)

    @property
    def combinations(self) -> int:
        """A bound on the number of patterns: it ignores pins and the daily limit."""
        return math.prod(math.comb(len(d.slots), d.frequency) for d in self.demands)

    def patterns(self) -> Iterator[Pattern]:
        choices = (combinations(demand.slots, demand.frequency) for demand in self.demands)
        return filter(self.admits, product(*choices))

    def admits(self, pattern: Pattern) -> bool:
        for demand, chosen in zip(self.demands, pattern, strict=True):
            if len(set(chosen)) != demand.frequency or not set(chosen) <= set(demand.slots):
                return False
            for day, period in demand.pinned:
                pin = Pin(day=day, period=period or None)
                if not any(pin_binds(pin, *slot) for slot in chosen):
                    return False
        used = Counter(slot.day for chosen in pattern for slot in chosen)
        return self.room is None or all(times <= self.room[day] for day, times in used.items())


@dataclass(frozen=True)
class Choice:
    """The care plan of some of a patient's visits, whose ids are in the order of its demands."""

    patient: str
    visits: tuple[str, ...]
    care_plan: CarePlan


def split_demand(instance: Instance) -> tuple[list[Choice], list[Demand]]:
    """The choices of days that the instance leaves, and the demands that have none."""
    choices: list[Choice] = []
    all_fixed: list[Demand] = []
    for patient in instance.patients:
        free: list[tuple[Demand, str]] = []
        fixed: list[Demand] = []
        for visit in patient.all_visits():
            demand = _demand(instance, patient, visit)
            if visit_patterns(instance, patient, visit) or len(demand.slots) > demand.frequency:
                free.append((demand, visit.id))
            else:
                fixed.append(demand)
        all_fixed += fixed
        room = None
        if patient.max_visits_per_day:
            taken = Counter(slot.day for demand in fixed for slot in demand.slots)
            room = tuple(patient.max_visits_per_day - taken[day] for day in range(instance.days))
        free.sort()
        groups = [free] if free and (room or patient.care_patterns) else [[one] for one in free]
        for group in groups:
            demands, visits = zip(*group, strict=True)
            choices.append(Choice(patient.id, visits, CarePlan(demands, room)))
    return choices, all_fixed


def offer(
    instance: Instance, choices: Sequence[Choice], found: Iterable[tuple[CarePlan, Pattern]]
) -> Instance:
    """Let each choice take any found pattern that fits it. One that none fits stays as it is."""
    pool: dict[object, set[Pattern]] = {}
    for care_plan, pattern in found:
        pool.setdefault(care_plan.kind, set()).add(pattern)
    fitting = {
        care_plan: sorted(filter(care_plan.admits, pool.get(care_plan.kind, ())))
        for care_plan in {choice.care_plan for choice in choices}
    }
    patients = {patient.id: patient for patient in instance.patients}
    for choice in choices:
        listed = [
            dict(zip(choice.visits, map(_slots, pattern), strict=True))
            for pattern in fitting[choice.care_plan]
        ]
        if not listed:
            continue
        alone = len(choice.visits) == 1
        keys = {
            visit: {"days": (), "patterns": tuple(p[visit] for p in listed) if alone else ()}
            for visit in choice.visits
        }
        patient = patients[choice.patient]
        patients[patient.id] = _rewritten(patient, choice, keys, () if alone else tuple(listed))
    return edited(instance, patients=tuple(patients.values()))


def without_patterns(instance: Instance, choices: Sequence[Choice]) -> Instance:
    """Let each choice take any of its slots."""
    every_day = tuple(SortableSlot(day, "") for day in range(instance.days))
    patients = {patient.id: patient for patient in instance.patients}
    for choice in choices:
        keys = {
            visit: {"days": () if d.slots == every_day else _slots(d.slots), "patterns": ()}
            for visit, d in zip(choice.visits, choice.care_plan.demands, strict=True)
        }
        patients[choice.patient] = _rewritten(patients[choice.patient], choice, keys, ())
    return edited(instance, patients=tuple(patients.values()))


def _demand(instance: Instance, patient: Patient, visit: Visit) -> Demand:
    """Without `days`, a visit keeps to the periods that its patterns use, on any day."""
    periods = {
        slot.period for pattern in visit_patterns(instance, patient, visit) for slot in pattern
    }
    allowed = visit.days or [
        Slot(day=day, period=period) for day in range(instance.days) for period in periods or [None]
    ]
    tasks = visit_tasks(instance, visit)
    return Demand(
        services=tuple(task.service for task in tasks),
        frequency=frequency(instance, patient, visit),
        minutes=tuple(task.duration for task in tasks),
        slots=tuple(sorted({SortableSlot.of(s) for s in allowed if windows(instance, visit, s)})),
        pinned=tuple(SortableSlot(p.day, p.period or "") for p in visit.pins if p.day is not None),
    )


def _slots(chosen: Iterable[SortableSlot]) -> tuple[Slot, ...]:
    return tuple(slot.slot() for slot in chosen)


def _rewritten(
    patient: Patient,
    choice: Choice,
    keys: Mapping[str, dict[str, Any]],
    care_patterns: tuple[dict[str, tuple[Slot, ...]], ...],
) -> Patient:
    updates = {
        visit: keys[visit] | {"frequency": demand.frequency}
        for visit, demand in zip(choice.visits, choice.care_plan.demands, strict=True)
    }
    if not patient.visits:
        return patient.model_copy(update=updates[""] | {"care_patterns": ()})
    visits = tuple(v.model_copy(update=updates.get(v.id)) for v in patient.visits)
    return edited(patient, visits=visits, care_patterns=care_patterns)
