"""What change costs, in the instance's own currency."""

import math
from dataclasses import dataclass
from typing import Literal

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.base import edited
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.instance import Baseline
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.replanning.instance_editing import baseline_stops, with_visits

MAX_STABILITY = 1000
Keep = Literal["caregivers", "times"]
# In minutes of work, at stability 1. Nickel, Schröder and Steeg keep the times.
MINUTES: dict[Keep, dict[str, float]] = {
    "caregivers": {
        "moved_time": 0.5,
        "changed_caregivers": 40.0,
        "changed_days": 120.0,
        "dropped_visits": 2000.0,
    },
    "times": {
        "moved_time": 5.0,
        "changed_caregivers": 5.0,
        "changed_days": 1200.0,
        "dropped_visits": 2000.0,
    },
}
CHANGE_COMPONENTS = (*MINUTES["caregivers"], "moved_services")
# A move of any size means a phone call, which counts as moving so many minutes more.
MINUTES_FOR_A_MOVE = 40
KILOMETRES_A_MINUTE = 0.5
_BY_THE_MINUTE = (
    "total_tardiness",
    "highest_tardiness",
    "total_waiting_time",
    "max_waiting_time",
    "total_extra_time",
    "workload_balance",
    "daily_overtime",
    "weekly_overtime",
)
_BY_THE_CAREGIVER = ("loyalty", "continuity", "overtime_continuity", "caregiver_preferences")


@dataclass(frozen=True)
class Stability:
    """What is to be kept rather than the other, and the factor on all prices of change."""

    factor: float = 1.0
    keep: Keep = "caregivers"

    def __post_init__(self) -> None:
        if not (math.isfinite(self.factor) and 0 <= self.factor <= MAX_STABILITY):
            cause = f"it must be a number from 0 to {MAX_STABILITY}, not {self.factor:g}"
            raise InputError(Problem(cause, "stability"))
        if self.keep not in MINUTES:
            cause = f"it must be {' or '.join(MINUTES)}, not {self.keep!r}"
            raise InputError(Problem(cause, "keep"))


def priced(instance: Instance, old: Plan, stability: Stability) -> Instance:
    """The instance with the old plan as its baseline, and a price on each change from it.

    Unless the instance prices preferred windows itself, only those of new visits count.
    """
    stops = baseline_stops(instance, old)
    weights = instance.stated_weights | change_weights(instance, stability)
    patients = list(instance.patients)
    wishes = any(need.preferred_window for p in patients for need in (p, *p.visits))
    if wishes and "outside_preferred_window" not in weights:
        known = {(stop.patient, stop.visit) for stop in stops}
        for number, patient in enumerate(patients):
            visits = [
                edited(v, preferred_window=None) if (patient.id, v.id) in known else v
                for v in patient.all_visits()
            ]
            patients[number] = with_visits(patient, visits)
            if any(visit.preferred_window for visit in visits):
                weights["outside_preferred_window"] = minute_price(instance)
    return edited(instance, baseline=Baseline(stops=stops), patients=tuple(patients)).with_weights(
        weights
    )


def minute_price(instance: Instance) -> float:
    """The most that one more minute of driving, waiting, lateness or overtime costs."""
    weight = _numbers(instance)
    driving = weight["travel_time"] + weight["working_time"]
    prices = [driving + KILOMETRES_A_MINUTE * weight["travel_distance"]]
    prices += [weight[name] for name in _BY_THE_MINUTE]
    if balance := weight["max_utilisation"] + weight["min_utilisation"]:
        hours = [sum(d.capacity for d in dated_shifts(instance, c)) for c in instance.caregivers]
        prices += [balance / capacity for capacity in hours if capacity]
    return max(prices) or 1.0


def change_weights(instance: Instance, stability: Stability) -> dict[str, Weight]:
    """The instance's own weight for each kind of change, or else the default, times the factor."""
    minute, weight, minutes = minute_price(instance), _numbers(instance), MINUTES[stability.keep]
    defaults = {name: amount * minute for name, amount in minutes.items()}
    for name in ("changed_caregivers", "dropped_visits"):
        defaults[name] += minutes[name] * weight["soft_preferences"]  # It is priced by the minute.
    if stability.keep == "caregivers":
        defaults["changed_caregivers"] += sum(weight[name] for name in _BY_THE_CAREGIVER)
    counts_moves = not (instance.keeps_published_rules or "moved_time" in instance.stated_weights)
    defaults["moved_services"] = counts_moves * MINUTES_FOR_A_MOVE * defaults["moved_time"]
    prices = {name: instance.stated_weights.get(name, p) for name, p in defaults.items()}
    return {
        name: HARD if price == HARD else min(price * stability.factor, 1e12)
        for name, price in prices.items()
    }


def _numbers(instance: Instance) -> dict[str, float]:
    return {name: 0 if weight == HARD else weight for name, weight in instance.weights.items()}
