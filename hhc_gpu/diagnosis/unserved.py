"""Why a visit is left out."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from hhc_gpu.diagnosis.impossible import Obstacle, obstacle_in_any_plan
from hhc_gpu.diagnosis.reachability import Reachability
from hhc_gpu.diagnosis.room import Room
from hhc_gpu.evaluation.occurrences import Shortfall, shortfalls
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey, slot_key
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.clock import slot_name
from hhc_gpu.result import Reason, Unserved

NEAREST_FIRST: tuple[Reason, ...] = (
    "no partner free",
    "no room",
    "window out of reach",
    "nobody qualified",
)


def unservable(instance: Instance) -> tuple[Unserved, ...]:
    """The occurrences that no plan can serve, even with nobody else to visit."""
    reachability, found = Reachability(instance), []
    for visit in reachability.resolved.visits.values():
        patterns = visit.patterns
        blocked: dict[SlotKey, Obstacle] = {}
        for tried, slot in enumerate(visit.slots):
            if not patterns and tried - len(blocked) == visit.frequency:
                break
            if obstacle := obstacle_in_any_plan(reachability, visit, slot):
                blocked[slot] = obstacle
        missing = visit.frequency - len(visit.slots) + len(blocked)
        if patterns:
            missing = min(sum(slot_key(s) in blocked for s in pattern) for pattern in patterns)
        optional = visit.optional or visit.patient_optional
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
    reachability, found = Reachability(instance), []
    room = Room(reachability, evaluate_routes(instance, plan))
    for visits in reachability.resolved.visits_of.values():
        own = [
            pair
            for short in shortfalls(visits, room.served, reachability.hard)
            for pair in _explained(room, short, give_up, searched)
        ]
        blocked = [visit for visit, left, has_gap in own if not has_gap and not visit.optional]
        is_whole = visits[0].patient_optional and not any(visit in room.served for visit in visits)
        for visit, left, has_gap in own:
            if has_gap and is_whole and blocked:
                other = "on another day it" if blocked[0] is visit else blocked[0]
                detail = f"the patient gets all of their visits or none, and {other} has no place"
                found.append(replace(left, reason="no room", detail=detail))
            else:
                found.append(left)
    return tuple(found)


def _explained(
    room: Room, short: Shortfall, give_up: Callable[[], bool], searched: bool
) -> Iterator[tuple[ResolvedVisit, Unserved, bool]]:
    """Each missing occurrence, and whether it may have a gap in the plan."""
    visit = short.visit
    pinned = {pin.day for pin in visit.pins}
    slots = sorted(short.slots, key=lambda slot: slot[0] not in pinned)
    has_price = _has_price(room, visit)
    why, late = None, False
    for number in range(short.missing):
        optional = number >= short.required
        # With a choice of slots, one search serves all that are required, and one all the others.
        if slots or number in (0, short.required):
            tried = [slots[number]] if slots else _free_slots(room, visit)
            late = give_up()
            why = None if late else _obstacle(room, visit, tried, optional and not has_price)
        about = (visit.patient.id, visit.id, slots[number][0] if slots else None, optional)
        if why:
            left = Unserved(*about, *why)
        elif late or not searched:
            lacking = "a reason was found" if searched else "it was placed"
            left = Unserved(*about, "out of time", f"the search ended before {lacking}")
        elif optional and has_price:
            detail = "the search found no way to serve it for less than its price"
            left = Unserved(*about, "cheaper to leave out", detail)
        else:
            detail = "no place was found for it that keeps every other rule"
            left = Unserved(*about, "no room", detail)
        yield visit, left, why is None and left.reason != "out of time"


def _has_price(room: Room, visit: ResolvedVisit) -> bool:
    """Whether leaving the visit out has a price, where it is allowed at all."""
    own = room.reachability.resolved.visits_of[visit.patient.id]
    whole = visit.patient_optional and not any(other in room.served for other in own)
    stated = room.instance.stated_weights
    return ("optional_patients" if whole else "unscheduled_visits") in stated


def _free_slots(room: Room, visit: ResolvedVisit) -> list[SlotKey]:
    """The slots that would go with those that are served."""
    given = room.served.get(visit, {}).keys()
    patterns = [set(map(slot_key, pattern)) for pattern in visit.patterns]
    matching = {slot for pattern in patterns if given <= pattern for slot in pattern}
    return [s for s in visit.slots if s not in given and (s in matching or not matching)]


def _obstacle(
    room: Room, visit: ResolvedVisit, slots: list[SlotKey], only_if_it_fits: bool
) -> Obstacle | None:
    """What keeps the visit out of these slots of this plan, or None if one has a gap for it."""
    obstacles = []
    for slot in slots:
        if (found := obstacle_in_any_plan(room.reachability, visit, slot)) is None:
            if (found := room.obstacle(visit, slot, only_if_it_fits)) is None:
                return None
            if slots[1:]:
                found = found[0], f"on {slot_name(room.instance, *slot)}, for one, {found[1]}"
        obstacles.append(found)
    found = _nearest(obstacles) if obstacles else None
    if found and found[0] in NEAREST_FIRST[2:] and _has_possible_pattern(room, visit):
        return "no room", f"on the days that are left of its pattern, {found[1]}"
    return found


def _has_possible_pattern(room: Room, visit: ResolvedVisit) -> bool:
    return any(
        not any(obstacle_in_any_plan(room.reachability, visit, slot_key(s)) for s in pattern)
        for pattern in visit.patterns
    )


def _nearest(obstacles: list[Obstacle]) -> Obstacle:
    """The obstacle of the slot that came closest to being served."""
    return min(obstacles, key=lambda obstacle: NEAREST_FIRST.index(obstacle[0]))
