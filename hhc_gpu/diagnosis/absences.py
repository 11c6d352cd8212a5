"""Who would have been at work for a visit, but is away."""

from hhc_gpu.diagnosis.reachability import Reachability
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey
from hhc_gpu.evaluation.wording import caregiver_name, listed
from hhc_gpu.model import Caregiver
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.clock import day_name


def absence(
    reachability: Reachability, caregiver: Caregiver, visit: ResolvedVisit, slot: SlotKey
) -> str | None:
    """As in "is away", if that takes some of the visit's time out of one of their shifts."""
    instance, day = reachability.instance, slot[0]
    if not (windows := visit.windows_in(slot)):
        return None
    opens = windows[0][0]
    ends = max(closes for _, closes in windows) + max(task.duration for task in visit.tasks)
    spans = (away.since(0) for away in caregiver.absences)
    if caregiver.first_day is not None and day < caregiver.first_day:
        cause = f"does not start until {day_name(instance, caregiver.first_day)}"
    elif caregiver.last_day is not None and day > caregiver.last_day:
        cause = f"works only until {day_name(instance, caregiver.last_day)}"
    elif any(ticks(start) < ends and opens < ticks(end) for start, end in spans):
        cause = "is away"
    else:
        return None
    for shift in reachability.shifts_if_present(caregiver):
        start, end = shift.day * DAY + shift.start, shift.day * DAY + shift.end
        if shift.covers(day) and ticks(start) < ends and opens < ticks(min(end, (day + 3) * DAY)):
            return cause
    return None


def who_is_away(reachability: Reachability, visit: ResolvedVisit, slot: SlotKey) -> list[str]:
    """Clauses such as "Amy and Ben are away", of those who may give one of its services."""
    instance = reachability.instance
    names: dict[str, list[str]] = {}
    for caregiver in instance.caregivers:
        if (cause := absence(reachability, caregiver, visit, slot)) and any(
            reachability.pinned_caregivers(visit, slot, task) <= {caregiver.id}
            and not reachability.exclusion(visit, task.service, slot[0], caregiver)
            for task in visit.tasks
        ):
            names.setdefault(cause, []).append(caregiver_name(instance, caregiver.id))
    away = names.pop("is away", [])
    clauses = [f"{listed(away)} {'are' if away[1:] else 'is'} away"] if away else []
    return clauses + [f"{own[0]} {cause}" for cause, own in names.items()][:2]
