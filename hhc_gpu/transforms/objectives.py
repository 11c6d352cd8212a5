"""The three objectives of Cappanera and Scutellà's problem, as weights for any instance."""

import logging

from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance
from hhc_gpu.model.costs import COMPONENT_TABLE, HARD, Weight
from hhc_gpu.model.shifts import all_shifts
from hhc_gpu.settings import Objective

# Utilisation has six decimals, so its smallest step weighs as much as 100 minutes of travel.
UTILISATION_WEIGHT = 1e8
OBJECTIVES: dict[str, dict[str, Weight]] = {
    "travel": {"travel_time": 1},
    "minmax": {"max_utilisation": UTILISATION_WEIGHT, "travel_time": 1},
    "maxmin": {"min_utilisation": UTILISATION_WEIGHT},
}


def with_objective(instance: Instance, objective: Objective | None) -> Instance:
    """Replace the weights, but for hard ones and the prices of bending a rule or leaving out."""
    if objective is None:
        return instance
    if objective not in OBJECTIVES:
        raise InputError(
            f"there is no objective {objective!r}; choose one of {', '.join(OBJECTIVES)}"
        )
    if objective != "travel" and not any(shift.capacity for shift in all_shifts(instance)):
        raise InputError(
            f"the objective {objective} compares work with working hours, but no caregiver has "
            "any; give them shifts, or choose the objective travel"
        )
    # Without its weight each of these would be hard, or would not bind at all.
    penalties = {c.name for c in COMPONENT_TABLE.values() if c.hard_by_default or c.penalty}
    kept = {
        name: weight
        for name, weight in instance.stated_weights.items()
        if weight == HARD or name in penalties
    }
    if objective == "minmax" and _may_leave_out(instance):
        logging.getLogger("hhc_gpu").warning(
            "Under minmax an optional visit is left out unless its price outweighs the "
            "utilisation that it adds, at a million for each percentage point."
        )
    return instance.with_weights(OBJECTIVES[objective] | kept)


def _may_leave_out(instance: Instance) -> bool:
    weights = instance.weights
    return any(
        (patient.optional and weights["optional_patients"] != HARD)
        or (any(v.optional for v in patient.visits) and weights["unscheduled_visits"] != HARD)
        for patient in instance.patients
    )
