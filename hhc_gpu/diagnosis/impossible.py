"""What keeps an occurrence out of every plan."""

from itertools import islice

from hhc_gpu.diagnosis.absences import who_is_away
from hhc_gpu.diagnosis.reachability import Reachability
from hhc_gpu.diagnosis.teams import why_no_team
from hhc_gpu.evaluation.resolved import ResolvedTask, ResolvedVisit, SlotKey
from hhc_gpu.evaluation.wording import caregiver_name
from hhc_gpu.model.clock import day_name
from hhc_gpu.result import Reason

Obstacle = tuple[Reason, str]
MOST_CAUSES = 3  # In one detail.


def obstacle_in_any_plan(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey
) -> Obstacle | None:
    if (found := _obstacle(reachability, visit, slot)) is None:
        return None
    if not all(reachability.starts(visit, slot, task) for task in visit.tasks):
        return found  # Nobody's presence would help.
    return found[0], "; ".join([found[1], *who_is_away(reachability, visit, slot)])


def _obstacle(reachability: Reachability, visit: ResolvedVisit, slot: SlotKey) -> Obstacle | None:
    tasks = visit.tasks
    # A few candidates nearly always make a team, which spares a scan of all caregivers.
    for most in (3 * len(tasks) - 2, None):
        candidates = [
            list(islice(reachability.candidates(visit, slot, task), most)) for task in tasks
        ]
        for task, own in zip(tasks, candidates, strict=True):
            if not own:
                return _why_nobody(reachability, visit, slot, task)
        problem = why_no_team(visit, candidates)
        if problem is None:
            return None
    return "no partner free", problem or ""


def _why_nobody(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
) -> Obstacle:
    instance, service = reachability.instance, f"service {task.service}"
    on_day = f" on {day_name(instance, slot[0])}" if instance.days > 1 else ""
    if any(reachability.shifts(visit, slot, task)):
        return "window out of reach", _why_not_in_time(reachability, visit, slot, task, on_day)
    exclusions = dict.fromkeys(
        reachability.exclusion(visit, task.service, slot[0], c) for c in instance.caregivers
    )
    if None in exclusions:
        pinned = " and meets its pins" if visit.pins else ""
        return "nobody qualified", f"nobody who may give {service}{pinned} has a shift{on_day}"
    if not any(task.service in held for held in reachability.resolved.abilities.values()):
        return "nobody qualified", f"no caregiver has the ability for {service}"
    why = " or ".join(map(str, exclusions))
    return "nobody qualified", f"for {service}{on_day}, every caregiver {why}"


def _why_not_in_time(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask, on_day: str
) -> str:
    service = f"service {task.service}"
    if not reachability.window_starts(visit, slot, task):
        return f"the windows{on_day} leave no time for {service}"
    if not reachability.starts(visit, slot, task):
        return f"no start{on_day} keeps the gap to the patient's last visit in the period before"
    hindered: dict[str, dict[str, None]] = {}
    for attempt in reachability.attempts(visit, slot, task):
        if attempt.obstacle:
            name = caregiver_name(reachability.instance, attempt.caregiver)
            hindered.setdefault(attempt.obstacle, {})[name] = None
    causes = [
        f"{next(iter(names))}{f' (like {len(names) - 1} more)' * (len(names) > 1)} {obstacle}"
        for obstacle, names in hindered.items()
    ]
    critical = "it is time critical, and " * visit.stated.time_critical
    nobody = f"nobody who may give {service}{on_day} can do so in time and within their hours"
    return "; ".join([critical + nobody, *causes[:MOST_CAUSES]])
