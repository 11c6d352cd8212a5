"""Named sets of weights. All are in minutes of travel. docs/rules.md lists them."""

from typing import Literal

from hhc_gpu.model.costs import Weight

Priorities = Literal["balanced", "continuity", "least travel"]

# Skills, strict preferences, incompatible and preferred caregivers and breaks have no weight in any
# set, so they stay hard. Nor have optional visits, so they are served where they fit. Waiting
# costs less than travel, or detours would fill it, and no less than unused guaranteed hours, or
# shifts would be padded with it.
_BALANCED: dict[str, Weight] = {
    "travel_time": 1.0,
    "total_tardiness": 15.0,
    "total_waiting_time": 0.75,
    "total_extra_time": 10.0,
    "daily_overtime": 1.0,
    "weekly_overtime": 1.0,
    "chargeable_overtime": 0.1,
    "soft_preferences": 0.1,
    "continuity": 45.0,
    "outside_preferred_window": 0.1,
    "start_spread": 1.0,
    "unused_guaranteed_time": 0.6,
}
PRIORITIES: dict[Priorities, dict[str, Weight]] = {
    "balanced": _BALANCED,
    "continuity": _BALANCED | {"continuity": 120.0, "loyalty": 10.0, "start_spread": 1.5},
    "least travel": _BALANCED
    | {
        "total_waiting_time": 0.1,
        "soft_preferences": 0.02,
        "continuity": 4.0,
        "outside_preferred_window": 0.02,
        "start_spread": 0.1,
        "unused_guaranteed_time": 0.1,
    },
}
