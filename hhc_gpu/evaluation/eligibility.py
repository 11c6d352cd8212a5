"""Whether a caregiver may give a service: skills, preferences, nights and weekends."""

from hhc_gpu.evaluation.resolved import ResolvedInstance, ResolvedVisit
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval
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
    if not caregiver.works_weekends and is_weekend_visit(instance, visit, day):
        return "weekends"
    return None


def weekends_matter(instance: Instance) -> bool:
    """Whether who may take a visit can depend on its being at the weekend."""
    return not all(caregiver.works_weekends for caregiver in instance.caregivers)


def is_weekend_visit(instance: Instance, visit: ResolvedVisit, day: int) -> bool:
    """Whether its windows lie wholly in the weekend. The published rules go by its day."""
    if instance.keeps_published_rules:
        return is_weekend(instance, day)
    return all(
        is_weekend(instance, later)
        for opens, closes in visit.windows_in((day, None))
        for later in range(opens // DAY_TICKS, max(opens, closes - 1) // DAY_TICKS + 1)
    )


def refused_start(instance: Instance, caregiver: Caregiver, time: int) -> str | None:
    """The kind of work that a start at this time is, if the caregiver does none of that kind."""
    if not caregiver.works_nights and night_left(instance.rules, time):
        return "nights"
    if avoids_weekends(instance, caregiver) and is_weekend(instance, time // DAY_TICKS):
        return "weekends"
    return None


def avoids_weekends(instance: Instance, caregiver: Caregiver) -> bool:
    """Whether the caregiver starts no service on a weekend day, whatever the visit's day."""
    return not (caregiver.works_weekends or instance.keeps_published_rules)


def allowed_starts(
    instance: Instance, caregiver: Caregiver, first: int, last: int
) -> list[Interval]:
    """The starts from `first` to about `last` that the caregiver does not refuse."""
    if caregiver.works_nights and not avoids_weekends(instance, caregiver):
        return [(first, NEVER)]
    night_start = ticks(instance.rules.night_start)
    found: list[Interval] = []
    while first <= last:
        midnight = first - first % DAY_TICKS + DAY_TICKS
        nightfall = first + 1 + (night_start - first - 1) % DAY_TICKS
        dawn = first + (night_left(instance.rules, first) or DAY_TICKS)
        change = min(midnight, nightfall, dawn)
        if refused_start(instance, caregiver, first) is None:
            joins = found and found[-1][1] == first - 1
            found.append((found.pop()[0] if joins else first, change - 1))
        first = change
    return found


def night_left(rules: Rules, time: int) -> int:
    """The ticks from this time to the end of the night, or 0 by day."""
    start, end = ticks(rules.night_start), ticks(rules.night_end)
    length = end - start if start <= end else end - start + DAY_TICKS
    return max(length - (time - start) % DAY_TICKS, 0)
