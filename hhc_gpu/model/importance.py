"""Which visits come first when not all can be served, or served on time.

None of this is in the objective. It ranks plans: see `Verdict.rank`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from hhc_gpu.model import horizon
from hhc_gpu.model.costs import COMPONENT_TABLE, HARD, forbidden
from hhc_gpu.model.instance import LEAVE_OUT_COSTS, Instance
from hhc_gpu.model.patients import LOWEST_PRIORITY, Patient, Visit
from hhc_gpu.model.rules import is_optional_patient, is_optional_visit, priority

STEP = 16  # A visit counts as so many of the next lower priority,
WHOLE_RANGE = 256  # or as fewer, so that the highest counts as at most so many of the lowest.
OPTIONAL_RANGE = 8  # The same among optional visits.
MINUTE_OUTWEIGHS = 4  # A minute that a mandatory visit is late outweighs so many optional visits.
SERVING_MINUTES = 480  # Serving a visit that fits adds no more than this to any cost.
LONGEST_SURCHARGED = 360  # Minutes. Lateness beyond this adds no surcharge.
# Bent rules, and costs that serving a visit does not raise.
_NOT_OF_SERVING = {*LEAVE_OUT_COSTS, "total_tardiness", "highest_tardiness", "total_extra_time"}

Level = TypeVar("Level", int, tuple[bool, int, bool])


class Importance(NamedTuple):
    """What a visit counts for if it must be served, and its surcharges in the objective's units."""

    unserved: int = 1
    left_out: float = 0  # For an occurrence, if it may be left out.
    late: float = 0  # For a minute of a service.


USUAL = Importance()


@dataclass(frozen=True)
class Importances:
    visits: dict[tuple[str, str], Importance] = field(default_factory=dict)
    patients_left_out: dict[str, float] = field(default_factory=dict)  # Surcharges.
    overrun: float = 0  # The surcharge for a minute past a shift's end.

    def of(self, patient: Patient, visit: Visit) -> Importance:
        return self.visits.get((patient.id, visit.id), USUAL)


def importances(instance: Instance) -> Importances:
    visits = [(p, visit) for p in instance.patients for visit in p.visits or (p,)]
    ranked = any(v.priority or p.priority or v.time_critical for p, v in visits)
    optional = any(p.optional or v.optional for p, v in visits)
    if ranked or (optional and not instance.keeps_published_rules):
        return _Ranking(instance).importances()
    return Importances()


def _factors(levels: Iterable[Level], whole_range: int) -> dict[Level, int]:
    """A factor for each level that is in use. The greatest level is the least important."""
    order = sorted(set(levels), reverse=True)
    step = min(STEP, whole_range ** (1 / max(len(order) - 1, 1)))
    return {level: max(round(step**rank), rank + 1) for rank, level in enumerate(order)}


class _Ranking:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.weights = instance, instance.weights
        self.corrected = not instance.keeps_published_rules
        self.soft = {name: 0 if w == HARD else w for name, w in self.weights.items()}
        self.visits = [(p, visit) for p in instance.patients for visit in p.all_visits()]
        stated = instance.stated_weights
        self.unpriced = {name for name in LEAVE_OUT_COSTS if self.corrected and name not in stated}
        # More than serving one visit costs, if it is on time and within the hours.
        sizes = {"count": 4, "share": 1}
        self.worth = 1 + sum(
            weight * sizes.get(COMPONENT_TABLE[name].unit, SERVING_MINUTES)
            for name, weight in self.soft.items()
            if name not in _NOT_OF_SERVING
        )

    def importances(self) -> Importances:
        free = [(p, v) for p, v in self.visits if self._may_leave_out(p, v)]
        due = [(p, v) for p, v in self.visits if not self._may_leave_out(p, v)]
        of_optional = _factors((_rank(p, v) for p, v in free), OPTIONAL_RANGE)
        left_out: dict[tuple[str, str], float] = {}
        patients: dict[str, float] = {}
        dearest, fits_only = 0.0, set()
        for patient, visit in free:
            for name in self._may_leave_out(patient, visit):
                whole = name == "optional_patients"
                times = self._occurrences(patient) if whole else 1
                price = self.worth * times if name in self.unpriced else self.soft[name]
                price *= of_optional[_rank(patient, visit)]
                if whole:
                    patients[patient.id] = max(patients.get(patient.id, 0), price - self.soft[name])
                else:
                    left_out[patient.id, visit.id] = price - self.soft[name]
                dearest = max(dearest, price + self.soft["dropped_visits"])
                if name in self.unpriced:
                    fits_only.add((patient.id, visit.id))

        lateness = self.soft["total_tardiness"] + self.soft["highest_tardiness"]
        minute = max(lateness, MINUTE_OUTWEIGHS * dearest * self.corrected)
        if forbidden(self.weights, "total_tardiness"):
            lateness = minute = 0
        of_late = _factors((_rank(p, v) for p, v in due), WHOLE_RANGE)
        of_unserved = _factors((self._level(p, v) for p, v in self.visits), WHOLE_RANGE)
        found = {}
        for patient, visit in self.visits:
            key, late = (patient.id, visit.id), 0.0
            if not self._may_leave_out(patient, visit):
                late = minute * of_late[_rank(patient, visit)] - lateness
            elif key in fits_only:
                late = minute - lateness
            found[key] = Importance(
                of_unserved[self._level(patient, visit)], left_out.get(key, 0), late
            )
        overruns = fits_only and self.weights["total_extra_time"] != HARD
        return Importances(found, patients, dearest if overruns else 0)

    def _optional_under(self, patient: Patient, visit: Visit) -> list[str]:
        """The components that count it if it is left out."""
        names = ["unscheduled_visits"] * is_optional_visit(self.instance, patient, visit)
        return names + ["optional_patients"] * is_optional_patient(self.instance, patient)

    def _may_leave_out(self, patient: Patient, visit: Visit) -> list[str]:
        return [name for name in self._optional_under(patient, visit) if self.weights[name] != HARD]

    def _level(self, patient: Patient, visit: Visit) -> tuple[bool, int, bool]:
        """An optional visit that must be served still comes after every mandatory one."""
        optional = self.corrected and bool(self._optional_under(patient, visit))
        return optional, _rank(patient, visit), not visit.time_critical

    def _occurrences(self, patient: Patient) -> int:
        return sum(horizon.frequency(self.instance, patient, v) for v in patient.all_visits())


def _rank(patient: Patient, visit: Visit) -> int:
    """A visit without a priority comes after all that have one."""
    return priority(patient, visit) or LOWEST_PRIORITY + 1
