"""Whether a caregiver may give a service: skills, preferences, nights and weekends."""

from hhc_gpu.evaluation.resolved import ResolvedInstance, ResolvedVisit
from hhc_gpu.evaluation.times import DAY_TICKS
from hhc_gpu.model import Caregiver, Instance, Rules
from hhc_gpu.model.base import ticks
from hhc_gpu.model.clock import is_weekend


def mismatches(
    resolved: ResolvedInstance, visit: ResolvedVisit, service: str, caregiver: Caregiver
) -> dict[str, int]:
    """The components that this caregiver incurs by giving this service, each with its count."""
    patient, who, found = visit.patient, caregiver.id, {}
    if service not in resolved.abilities[who]:
        found["qualification"] = 1
    if patient.preferred_caregivers and who not in patient.preferred_caregivers:
        found["caregiver_preferences"] = 1
    if who in patient.incompatible_caregivers:
        found["incompabilities"] = 1
    for name in ("strict_preferences", "soft_preferences"):
        for trait, wanted in getattr(patient, name).items():
            if (trait in caregiver.traits) != wanted:
                found[name] = found.get(name, 0) + 1
    return found


def refusal(instance: Instance, visit: ResolvedVisit, day: int, caregiver: Caregiver) -> str | None:
    """The kind of work that this visit is on this day, if the caregiver does none of that kind."""
    if visit.stated.sleep_in and not (caregiver.works_sleep_ins and caregiver.works_nights):
        return "sleep_ins"
    if not caregiver.works_weekends and is_weekend(instance, day):
        return "weekends"
    return None


def night_left(rules: Rules, time: int) -> int:
    """The ticks from this time to the end of the night, or 0 by day."""
    start, end = ticks(rules.night_start), ticks(rules.night_end)
    length = end - start if start <= end else end - start + DAY_TICKS
    return max(length - (time - start) % DAY_TICKS, 0)
