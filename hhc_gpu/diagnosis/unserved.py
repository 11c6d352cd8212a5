"""Why a visit is left out."""

from collections import Counter
from collections.abc import Callable
from itertools import islice

from hhc_gpu.diagnosis.reachability import Candidate, Reachability, links_hold
from hhc_gpu.evaluation.occurrences import occurrences, shortfalls
from hhc_gpu.evaluation.resolved import ResolvedTask, ResolvedVisit, SlotKey, slot_key
from hhc_gpu.evaluation.routes import EvaluatedRoute, evaluate_routes
from hhc_gpu.evaluation.times import NEVER, limit, merged, overlap
from hhc_gpu.evaluation.working_time import by_caregiver, contract_time
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.horizon import visit_patterns
from hhc_gpu.result import Reason, Unserved

Obstacle = tuple[Reason, str]
NEAREST_FIRST: tuple[Reason, ...] = ("no partner free", "window out of reach", "nobody qualified")


def unservable(instance: Instance) -> tuple[Unserved, ...]:
    """The occurrences that no plan can serve, even with nobody else to visit."""
    reachability, found = Reachability(instance), []
    for visit in reachability.resolved.visits.values():
        patterns = visit_patterns(instance, visit.patient, visit.stated)
        blocked: dict[SlotKey, Obstacle] = {}
        for tried, slot in enumerate(visit.slots):
            if not patterns and tried - len(blocked) == visit.frequency:
                break
            if obstacle := _obstacle_in_any_plan(reachability, visit, slot):
                blocked[slot] = obstacle
        missing = visit.frequency - len(visit.slots) + len(blocked)
        if patterns:
            missing = min(sum(slot_key(s) in blocked for s in pattern) for pattern in patterns)
        optional = visit.stated.optional or visit.patient.optional
        fixed = len(visit.slots) == visit.frequency
        for slot in list(blocked)[: max(missing, 0)]:
            reason, detail = blocked[slot] if fixed else _nearest(list(blocked.values()))
            day = slot[0] if fixed else None
            found.append(Unserved(visit.patient.id, visit.id, day, optional, reason, detail))
    return tuple(found)


def unserved(instance: Instance, plan: Plan) -> tuple[Unserved, ...]:
    """Each occurrence that the plan leaves out. It is `optional` if that breaks no rule."""
    return unserved_in_time(instance, plan, lambda: False, searched=True)


def unserved_in_time(
    instance: Instance, plan: Plan, give_up: Callable[[], bool], searched: bool
) -> tuple[Unserved, ...]:
    """No reasons are sought after `give_up`. Unless `searched`, some visits were never tried."""
    reachability, routes = Reachability(instance), evaluate_routes(instance, plan)
    served, worked, found = occurrences(routes), by_caregiver(routes), []
    for visits in reachability.resolved.visits_of.values():
        for short in shortfalls(visits, served, reachability.hard):
            visit, patient = short.visit, short.visit.patient
            free = [slot for slot in visit.slots if slot not in served.get(visit, ())]
            late = give_up()
            anywhere = (
                None
                if short.slots or late
                else _obstacle_in_plan(reachability, worked, visit, free)
            )
            pinned = {pin.day for pin in visit.pins}
            slots = sorted(short.slots, key=lambda slot: slot[0] not in pinned)
            for number in range(short.missing):
                day, why = None, anywhere
                if slots:
                    day = slots[number][0]
                    late = give_up()
                    why = (
                        None
                        if late
                        else _obstacle_in_plan(reachability, worked, visit, [slots[number]])
                    )
                about = (patient.id, visit.id, day, number >= short.required)
                if why:
                    found.append(Unserved(*about, *why))
                elif late or not searched:
                    lacking = "a reason was found" if searched else "it was placed"
                    detail = f"the search ended before {lacking}"
                    found.append(Unserved(*about, "out of time", detail))
                elif number >= short.required:
                    detail = "the search found no way to serve it for less than its price"
                    found.append(Unserved(*about, "cheaper to leave out", detail))
                else:
                    detail = "the plan has no place for it that keeps every other rule"
                    found.append(Unserved(*about, "no room", detail))
    return tuple(found)


def _nearest(obstacles: list[Obstacle]) -> Obstacle:
    """The obstacle of the slot that came closest to being served."""
    return min(obstacles, key=lambda obstacle: NEAREST_FIRST.index(obstacle[0]))


def _obstacle_in_any_plan(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey
) -> Obstacle | None:
    """What keeps this occurrence out of every plan."""
    tasks = visit.tasks
    # A few candidates nearly always make a team, which spares a scan of all caregivers.
    for most in (3 * len(tasks) - 2, None):
        candidates = [
            list(islice(reachability.candidates(visit, slot, task), most)) for task in tasks
        ]
        for task, own in zip(tasks, candidates, strict=True):
            if not own:
                return _why_nobody(reachability, visit, slot, task)
        problem = _why_no_team(visit, candidates)
        if problem is None:
            return None
    return "no partner free", problem or ""


def _why_nobody(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask
) -> Obstacle:
    instance, service = reachability.instance, f"service {task.service}"
    on_day = f" on day {slot[0]}" if instance.days > 1 else ""
    if any(reachability.shifts(visit, slot, task)):
        if not reachability.starts(visit, slot, task):
            return "window out of reach", f"the windows{on_day} leave no time for {service}"
        detail = f"nobody who may give {service}{on_day} can do so in time and within their hours"
        return "window out of reach", detail
    exclusions = Counter(
        reachability.exclusion(visit, task.service, slot[0], c) for c in instance.caregivers
    )
    if None in exclusions:
        pinned = " and meets its pins" if visit.pins else ""
        return "nobody qualified", f"nobody who may give {service}{pinned} has a shift{on_day}"
    if not any(task.service in held for held in reachability.resolved.abilities.values()):
        return "nobody qualified", f"no caregiver has the ability for {service}"
    why = " or ".join(map(str, exclusions))
    return "nobody qualified", f"for {service}{on_day}, every caregiver {why}"


def _why_no_team(visit: ResolvedVisit, candidates: list[list[Candidate]]) -> str | None:
    """Why these candidates, a list for each task, cannot serve all tasks at once."""
    if len(candidates) == 1:
        return None
    able = [list(dict.fromkeys(candidate.caregiver for candidate in own)) for own in candidates]
    if visit.same_caregiver == "must" and not set(able[0]).intersection(*able):
        return "no one caregiver can give all of its services"
    if visit.same_caregiver == "never" and (most := _largest_matching(able)) < len(able):
        return f"it needs {len(able)} different caregivers, and only {most} can come"
    starts = [merged([start for c in own for start in c.starts]) for own in candidates]
    if not links_hold(visit.tasks, starts):
        return "the caregivers who can come have no times that keep its services linked"
    return None


def _largest_matching(able: list[list[str]]) -> int:
    """The size of a largest matching of tasks and caregivers, by augmenting paths."""
    task_of: dict[str, int] = {}

    def fill(task: int, asked: set[str]) -> bool:
        for who in able[task]:
            if who not in asked:
                asked.add(who)
                if who not in task_of or fill(task_of[who], asked):
                    task_of[who] = task
                    return True
        return False

    return sum(fill(task, set()) for task in range(len(able)))


def _obstacle_in_plan(
    reachability: Reachability,
    worked: dict[str, list[EvaluatedRoute]],
    visit: ResolvedVisit,
    slots: list[SlotKey],
) -> Obstacle | None:
    """What keeps the visit out of these slots of this plan, or None if one has a gap for it."""
    obstacles = []
    found: Obstacle | None = None
    for slot in slots:
        if obstacle := _obstacle_in_any_plan(reachability, visit, slot):
            obstacles.append(obstacle)
            continue
        candidates = []
        for task in visit.tasks:
            gaps = (
                _in_gaps(reachability.instance, worked, candidate, visit, task, slot[0])
                for candidate in reachability.candidates(visit, slot, task)
            )
            # A few are enough to tell whether a team can be formed.
            candidates.append(list(islice((g for g in gaps if g.starts), 8 * len(visit.tasks) - 7)))
        if all(candidates) and not _why_no_team(visit, candidates):
            return None
        if any(candidates):
            found = ("no partner free", "a caregiver has a gap for it, but no partner has one then")
    if obstacles and len(obstacles) == len(slots):
        return _nearest(obstacles)
    return found or ("no room", "everyone who could come is busy, or at a limit of their hours")


def _in_gaps(
    instance: Instance,
    worked: dict[str, list[EvaluatedRoute]],
    candidate: Candidate,
    visit: ResolvedVisit,
    task: ResolvedTask,
    day: int,
) -> Candidate:
    """The candidate's starts that move none of its caregiver's stops."""
    shift, rules, leg = candidate.shift, instance.rules, candidate.shift.leg
    routes = worked.get(candidate.caregiver, [])
    route = next((route for route in routes if route.shift is shift), None)
    capped = routes if rules.max_daily_service else []
    today = [s for r in capped for s in r.stops if s.slot[0] == day and not s.is_break]
    spare = min(
        limit(shift.caregiver.max_time) - contract_time(instance, routes),
        limit(rules.max_daily_service) - sum(stop.end - stop.start for stop in today),
        shift.max_time - (route.service + route.travel if route else 0),
    )
    if spare < task.duration:
        return Candidate(shift, [])
    if route is None:
        return candidate
    place, on_site, gaps, free = visit.place, task.duration + visit.rest, [], 0
    for stop in route.stops:
        gaps.append((free, stop.start - leg(place, stop.place) - on_site))
        free = stop.end + stop.rest + leg(stop.place, place)
    return Candidate(shift, overlap(candidate.starts, [*gaps, (free, NEVER)]))
