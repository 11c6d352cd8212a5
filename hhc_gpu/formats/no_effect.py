"""Input that is stated and yet changes no plan, which its author would want to know."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from hhc_gpu.errors import Path, Problem
from hhc_gpu.formats.parsing import placed
from hhc_gpu.model import Instance, Patient, Visit, horizon
from hhc_gpu.model.base import FrozenModel
from hhc_gpu.model.instance import TRAVEL_TABLES
from hhc_gpu.model.priorities import PRIORITIES
from hhc_gpu.model.rules import commute_is_paid, priority
from hhc_gpu.model.shifts import all_shifts

Parts = Sequence[tuple[Path, FrozenModel]]
Finding = tuple[list[Path], str]  # The keys that have no effect, if any, and why.

# Keys that act only through a cost: whose key, the key, and the cost.
_PRICED_BY = (
    ("patients", "soft_preferences", "soft_preferences"),
    ("patients", "strict_preferences", "strict_preferences"),
    ("patients", "preferred_caregivers", "caregiver_preferences"),
    ("patients", "incompatible_caregivers", "incompabilities"),
    ("visits", "preferred_window", "outside_preferred_window"),
    ("caregivers", "guaranteed_time", "unused_guaranteed_time"),
    ("caregivers", "overtime_price", "weekly_overtime"),
    ("caregivers", "lunch_break", "missed_lunch_break"),
    ("shifts", "regular_time", "daily_overtime"),
)
_SPEEDS = {"bicycle": "cycling_speed_kmh", "foot": "walking_speed_kmh"}
_BY = {"car": "by car", "bicycle": "by bicycle", "foot": "on foot"}


def without_effect(instance: Instance) -> list[Problem]:
    """One warning for each key, at the first place that states it."""
    stated = _Stated(instance)
    found: dict[Path, Problem] = {}
    for check in (_unpriced, _overtime, _deadlines, _breaks, _travel, _unneeded):
        for paths, cause in check(instance, stated):
            if paths:
                more = f" (here and in {len(paths) - 1:,} more)" if paths[1:] else ""
                found.setdefault(
                    paths[0], Problem(f"this has no effect{more}: {cause}", "", paths[0])
                )
    return placed(list(found.values()), instance)


class _Stated:
    """Finds the parts of an instance that hold something other than a key's default."""

    def __init__(self, instance: Instance) -> None:
        patients = [(("patients", i), p) for i, p in enumerate(instance.patients)]
        caregivers = [(("caregivers", i), c) for i, c in enumerate(instance.caregivers)]
        listed = [((*at, "visits", i), v) for at, p in patients for i, v in enumerate(p.visits)]
        self._parts: dict[str, Parts] = {
            "patients": patients,
            "caregivers": caregivers,
            "visits": sorted(
                [*listed, *(item for item in patients if not item[1].visits)], key=itemgetter(0)
            ),
            "shifts": [
                ((*at, "shifts", i), s) for at, c in caregivers for i, s in enumerate(c.shifts)
            ],
        }
        for key in ("rules", "travel_estimate", "lunch_breaks"):
            part = getattr(instance, key)
            self._parts[key] = [((key,), part)] if part else []

    def __call__(
        self, whose: str, key: str, where: Callable[[Any], object] = lambda _: True
    ) -> list[Path]:
        if not (parts := self._parts[whose]):
            return []
        default = type(parts[0][1]).model_fields[key].get_default(call_default_factory=True)
        return [(*at, key) for at, part in parts if getattr(part, key) != default and where(part)]


def _no_weight(instance: Instance, cost: str) -> str:
    cause = f"the cost `{cost}` has no weight; give it one"
    priorities_would = cost in PRIORITIES["balanced"] and cost not in instance.stated_weights
    return f"{cause}, or set `priorities` to balanced" if priorities_would else cause


def _unpriced(instance: Instance, stated: _Stated) -> Iterator[Finding]:
    weights = instance.weights
    for whose, key, cost in _PRICED_BY:
        if not weights[cost]:
            yield stated(whose, key), _no_weight(instance, cost)


def _overtime(instance: Instance, stated: _Stated) -> Iterator[Finding]:
    weights = instance.weights
    contracts, paying = stated("caregivers", "regular_time"), stated("patients", "pays_overtime")
    priced = weights["weekly_overtime"] or (paying and weights["chargeable_overtime"])
    compared = weights["max_utilisation"] or weights["min_utilisation"]
    if not priced and (not compared or instance.keeps_published_rules):
        yield contracts, _no_weight(instance, "weekly_overtime")
    no_overtime = "nothing is overtime without a caregiver's `regular_time`"
    yield stated("caregivers", "overtime_price", lambda c: c.regular_time is None), no_overtime
    if not weights["overtime_continuity"] and not (priced and contracts):
        yield paying, _no_weight(instance, "chargeable_overtime") if contracts else no_overtime


def _deadlines(instance: Instance, stated: _Stated) -> Iterator[Finding]:
    weights = instance.weights
    if not weights["total_tardiness"] and not weights["highest_tardiness"]:
        windows = stated("visits", "time_windows", lambda visit: not visit.time_critical)
        cause = f"a visit may be as late as it likes, as {_no_weight(instance, 'total_tardiness')}"
        yield [(*path, 0, "end") for path in windows], cause
    if not weights["total_extra_time"]:
        hours = stated("caregivers", "working_shift") + [p[:-1] for p in stated("shifts", "end")]
        cause = f"work may go on past it, as {_no_weight(instance, 'total_extra_time')}"
        yield [(*path, "end") for path in hours], cause


def _breaks(instance: Instance, stated: _Stated) -> Iterator[Finding]:
    rule, owed = instance.lunch_breaks, stated("caregivers", "lunch_break")
    if rule is None:
        return
    if not owed:
        yield (
            stated("lunch_breaks", "min_duration"),
            "no caregiver's `lunch_break` says they get one",
        )
        return
    shifts = [shift for shift in all_shifts(instance) if shift.caregiver.lunch_break]
    with_break = [shift for shift in shifts if shift.break_window]
    never = {s.caregiver.id for s in shifts} - {s.caregiver.id for s in with_break}
    cause = "none of their shifts meets the break's window, so they get no break"
    yield stated("caregivers", "lunch_break", lambda c: c.id in never), cause
    if shifts and rule.due_after and all(s.end - s.start <= rule.due_after for s in shifts):
        yield owed, "none of their shifts is longer than `due_after`"
    window = stated("lunch_breaks", "start") or stated("lunch_breaks", "end")
    closes = float("inf") if rule.end is None else rule.end
    if with_break and all(s.break_window != (rule.start or 0, closes) for s in with_break):
        yield window, "no shift meets the break's window, so breaks may be at any time"


def _travel(instance: Instance, stated: _Stated) -> Iterator[Finding]:
    used = {caregiver.transport for caregiver in instance.caregivers}
    if "car" not in used:
        yield stated("rules", "parking_time"), f"no caregiver goes {_BY['car']}"
    by_speed = {kind for kind in used if getattr(instance, TRAVEL_TABLES[kind][0]) is None}
    for kind, keys in TRAVEL_TABLES.items():
        if kind == "car":
            continue
        speed = stated("travel_estimate", _SPEEDS[kind])
        if kind not in used:
            tables: list[Path] = [(key,) for key in keys if getattr(instance, key) is not None]
            for path in speed + tables:
                yield [path], f"no caregiver's `transport` is {kind}"
        elif kind not in by_speed:
            yield speed, f"travel {_BY[kind]} is from its table"
    if instance.distances is None:
        if "car" not in used:
            yield stated("travel_estimate", "speed_kmh"), f"no caregiver goes {_BY['car']}"
        return
    yield stated("travel_estimate", "detour_factor"), "travel is from a table"
    if instance.kilometres is not None or not by_speed:
        yield stated("travel_estimate", "speed_kmh"), "travel is from a table"


def _unneeded(instance: Instance, stated: _Stated) -> Iterator[Finding]:
    """Keys that say how to apply a rule that nothing calls for."""
    if not any(p.strict_preferences or p.soft_preferences for p in instance.patients):
        yield stated("caregivers", "traits"), "no patient asks for or against a trait"
    if not stated("visits", "sleep_in"):
        for paths in (stated("rules", "sleep_in_rest"), stated("caregivers", "works_sleep_ins")):
            yield paths, "no visit is a sleep-in"
    if not stated("caregivers", "works_nights"):
        for key in ("night_start", "night_end"):
            yield stated("rules", key), "every caregiver works nights"
    if not stated("caregivers", "works_weekends"):
        yield stated("rules", "weekend_days"), "every caregiver works weekends"
    if commute_is_paid(instance):
        yield stated("shifts", "earliest_departure"), "the `commute` is paid"
    linked = stated("visits", "synchronization", _links_nothing)
    yield linked, "the visit has only one service"
    visits = [(p, visit) for p in instance.patients for visit in p.all_visits()]
    if len({priority(*visit) for visit in visits}) == 1 < len(visits):
        ranked = stated("visits", "priority") or stated("patients", "priority")
        yield ranked, "every visit has the same priority"
    spaced = [p for p in instance.patients if p.time_between_visits]
    if not instance.history and all(_has_one_visit(instance, p) for p in spaced):
        yield stated("patients", "time_between_visits"), "the patient has only one visit"


def _links_nothing(visit: Visit) -> bool:
    is_one = sum(need.caregivers for need in visit.required_services) == 1
    link = visit.synchronization
    return is_one and link is not None and link.type != "independent"


def _has_one_visit(instance: Instance, patient: Patient) -> bool:
    stated = horizon.always_there(patient)
    return sum(horizon.frequency(instance, stated, visit) for visit in stated.all_visits()) == 1
