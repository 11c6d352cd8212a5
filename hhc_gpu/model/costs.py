"""The cost components, and which of them are hard when an instance gives them no weight."""

from typing import Literal

HARD: Literal["HARD"] = "HARD"
Weight = float | Literal["HARD"]

DAILY_COMPONENTS = (
    "travel_time",
    "total_tardiness",
    "highest_tardiness",
    "total_waiting_time",
    "max_waiting_time",
    "total_extra_time",
    "max_idle_time",
    "working_time",
    "workload_balance",
    "caregiver_preferences",
    "incompabilities",
    "qualification",
    "optional_patients",
    "missed_lunch_break",
)
COMPONENTS = (
    *DAILY_COMPONENTS,
    "travel_distance",
    "shifts_used",
    "unscheduled_visits",
    "daily_overtime",
    "weekly_overtime",
    "chargeable_overtime",
    "strict_preferences",
    "soft_preferences",
    "loyalty",
    "continuity",
    "overtime_continuity",
    "max_utilisation",
    "min_utilisation",
    "outside_preferred_window",
    "moved_time",
    "changed_caregivers",
    "changed_days",
    "dropped_visits",
)
HARD_UNLESS_WEIGHTED = (
    "caregiver_preferences",
    "incompabilities",
    "qualification",
    "optional_patients",
    "missed_lunch_break",
    "unscheduled_visits",
    "strict_preferences",
)
ALIASES = {"incompatibilities": "incompabilities"}


def full_weights(given: dict[str, Weight]) -> dict[str, Weight]:
    """A weight for every component. A hard `working_time` stands for hard shift ends."""
    weights: dict[str, Weight] = dict.fromkeys(COMPONENTS, 0.0)
    weights |= dict.fromkeys(HARD_UNLESS_WEIGHTED, HARD) | given
    if weights["working_time"] == HARD:
        weights |= {"working_time": 0.0, "total_extra_time": HARD}
    return weights
