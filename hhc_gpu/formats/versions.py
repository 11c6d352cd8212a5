"""Which format version a file needs. One that needs only the first opens in every release."""

from collections.abc import Iterable

from hhc_gpu.model import Instance
from hhc_gpu.model.base import FrozenModel
from hhc_gpu.model.instance import MATRICES

_OF_PEOPLE = {"first_day", "last_day", "absences"}
_LOCALITY = {"postcode", "town"}
_OF_VISITS = {"after", "time_critical", "priority"}
# The keys that version 2 brought, by the key that they stand under.
SECOND_VERSION_KEYS = {
    "": {"history", "roads", *MATRICES[2:]},
    "metadata": {"priorities", "published_rules", "organiser"},
    "cost_components": {"start_spread", "unused_guaranteed_time"},
    "rules": {"visits_may_overlap", "commute", "parking_time", "round_starts_to"},
    "travel_estimate": {"cycling_speed_kmh", "walking_speed_kmh"},
    "caregivers": {"transport", "guaranteed_time", *_OF_PEOPLE},
    "shifts": {"earliest_departure"},
    "patients": {"time_between_visits", "instructions", *_OF_PEOPLE, *_OF_VISITS, *_LOCALITY},
    "terminal_points": {"address", *_LOCALITY},
    "visits": _OF_VISITS,
}


def version_to_write(instance: Instance) -> int:
    """The version that the instance states, or the second if it needs that."""
    return 2 if _needs_second_version(instance) else instance.format_version


def _needs_second_version(instance: Instance) -> bool:
    rule, estimate = instance.lunch_breaks, instance.travel_estimate
    parts: dict[str, Iterable[FrozenModel]] = {
        "metadata": [instance.metadata],
        "rules": [instance.rules],
        "travel_estimate": [estimate] if estimate else [],
        "terminal_points": instance.terminal_points,
        "caregivers": instance.caregivers,
        "shifts": (shift for caregiver in instance.caregivers for shift in caregiver.shifts),
        "patients": instance.patients,
        "visits": (visit for patient in instance.patients for visit in patient.visits),
    }
    return (
        any(getattr(instance, key) is not None for key in SECOND_VERSION_KEYS[""])
        or not SECOND_VERSION_KEYS["cost_components"].isdisjoint(instance.metadata.cost_components)
        or (rule is not None and None in (rule.start, rule.end))
        or any(
            getattr(part, key) != type(part).model_fields[key].default
            for under, listed in parts.items()
            for part in listed
            for key in SECOND_VERSION_KEYS[under]
        )
    )
