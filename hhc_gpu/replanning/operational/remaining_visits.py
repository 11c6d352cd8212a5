"""A patient's visits without the slots that have passed, or that dummies stand for."""

from collections.abc import Callable
from dataclasses import dataclass, field

from hhc_gpu.model import Instance, Patient, Pin, Slot, Visit, horizon
from hhc_gpu.model.base import edited
from hhc_gpu.model.rules import pin_binds
from hhc_gpu.replanning.instance_editing import with_visits

Pattern = dict[str, tuple[Slot, ...]]
Missed = tuple[Visit, int | None]  # With its day, where there was no choice.


@dataclass
class VisitStatus:
    """A visit's slots: `kept` as begun, `apart` as dummies stand for them, and in the old plan."""

    kept: set[Slot] = field(default_factory=set)
    apart: set[Slot] = field(default_factory=set)
    planned: set[Slot] = field(default_factory=set)
    pins: list[Pin] = field(default_factory=list)


def remaining(
    instance: Instance,
    patient: Patient,
    statuses: dict[str, VisitStatus],
    has_passed: Callable[[Visit, Slot], bool],
) -> tuple[Patient | None, list[Missed]]:
    """The patient with the visits that are left, if any, and the occurrences that were missed."""
    open_slots = _RemainingSlots(instance, patient, statuses, has_passed)
    visits = dict(open_slots.visits)
    care_patterns = list(patient.care_patterns)
    if any(open_slots.passed.values()) or any(status.apart for status in statuses.values()):
        care_patterns = care_patterns and open_slots.cut(horizon.care_patterns(instance, patient))
        for name, visit in visits.items():
            if horizon.in_care_patterns(patient, visit):
                # With no slot left, `days` is empty and the visit goes.
                visits[name] = edited(
                    visit, days=care_patterns[0].get(name, ()), patterns=(), frequency=None
                )
            else:
                visits[name] = open_slots.alone(visit)
        visits = {name: visit for name, visit in visits.items() if visit.days or visit.patterns}
    patient = edited(patient, care_patterns=tuple(filter(None, care_patterns)))
    left = []
    for name, visit in visits.items():
        slots = horizon.slots(instance, patient, visit)
        pins = [pin for pin in visit.pins if any(pin_binds(pin, s.day, s.period) for s in slots)]
        after = visit.after if visit.after and visit.after.visit in visits else None
        left.append(edited(visit, pins=(*pins, *statuses[name].pins), after=after))
    if _is_crowded(instance, patient, left):
        left = [edited(visit, optional=True) for visit in left]
    return with_visits(patient, left) if left else None, open_slots.missed


def _is_crowded(instance: Instance, patient: Patient, visits: list[Visit]) -> bool:
    """Whether the days left force more visits on one than the patient may have.

    An instance that asks for that is refused, unless the visits are optional.
    """
    fixed = horizon.fixed_visits_by_day(instance, patient, [v for v in visits if not v.optional])
    return 0 < (patient.max_visits_per_day or 0) < max(fixed.values(), default=0)


class _RemainingSlots:
    def __init__(
        self,
        instance: Instance,
        patient: Patient,
        statuses: dict[str, VisitStatus],
        has_passed: Callable[[Visit, Slot], bool],
    ) -> None:
        self.instance, self.patient, self.statuses = instance, patient, statuses
        self.visits = {visit.id: visit for visit in patient.all_visits()}
        self.slots = {v.id: horizon.slots(instance, patient, v) for v in self.visits.values()}
        self.given = {name: statuses[name].kept | statuses[name].apart for name in self.visits}
        self.passed = {
            name: [
                s for s in self.slots[name] if s not in self.given[name] and has_passed(visit, s)
            ]
            for name, visit in self.visits.items()
        }
        self.missed: list[Missed] = []

    def alone(self, visit: Visit) -> Visit:
        """What is left of a visit that no care pattern names."""
        name = visit.id
        if visit.patterns:
            stated = horizon.visit_patterns(self.instance, self.patient, visit)
            cut = self.cut([{name: pattern} for pattern in stated])
            patterns = tuple(pattern[name] for pattern in cut if pattern)
            return edited(visit, patterns=patterns, days=(), frequency=None)
        kept, times = (
            self.statuses[name].kept,
            horizon.frequency(self.instance, self.patient, visit),
        )
        slots = self._left(name, tuple(self.slots[name]))
        if times == len(self.slots[name]):
            self.missed += [(visit, slot.day) for slot in self.passed[name]]
            return edited(visit, days=slots, frequency=None)
        times = max(times - len(self.statuses[name].apart), len(kept))
        self.missed += [(visit, None)] * (times - len(slots))
        times = min(times, len(slots))
        return edited(visit, days=slots if times else (), frequency=times or None)

    def cut(self, patterns: list[Pattern]) -> list[Pattern]:
        """What is left of the patterns that agree best with the past. All are of one size."""

        def agreement(pattern: Pattern) -> tuple[int, int]:
            kept = sum(len(self.statuses[v].kept.intersection(s)) for v, s in pattern.items())
            return kept, sum(len(self.given[v].intersection(s)) for v, s in pattern.items())

        def preference(pattern: Pattern) -> tuple[int, int, int]:
            rows = [(v, slot) for v, slots in pattern.items() for slot in self._left(v, slots)]
            pinned = sum(
                pin_binds(p, s.day, s.period) for v, s in rows for p in self.visits[v].pins
            )
            return pinned, sum(slot in self.statuses[v].planned for v, slot in rows), len(rows)

        def left(pattern: Pattern) -> Pattern:
            return {v: rest for v, slots in pattern.items() if (rest := self._left(v, slots))}

        best = max(patterns, key=lambda pattern: (agreement(pattern), preference(pattern)))
        for name, slots in best.items():
            self.missed += [(self.visits[name], s.day) for s in slots if s in self.passed[name]]
        sizes = {name: len(slots) for name, slots in left(best).items()}
        found: list[Pattern] = []
        for pattern in patterns:
            rest = left(pattern)
            alike = {name: len(slots) for name, slots in rest.items()} == sizes
            if alike and agreement(pattern) == agreement(best) and rest not in found:
                found.append(rest)
        return found

    def _left(self, name: str, slots: tuple[Slot, ...]) -> tuple[Slot, ...]:
        apart = self.statuses[name].apart
        return tuple(s for s in slots if s not in apart and s not in self.passed[name])
