"""Moves for visits that recur: they change a visit, or a round of visits, on many days at once."""

import warp as wp

from hhc_kernels.costs.spread import visit_of
from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import UNLOCKED, head
from hhc_kernels.data.problem import DAY, MINUTE, NONE, ProblemRef
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.data.undo_log import NODE_LOG, has_room, set_not_before
from hhc_kernels.evaluation.routes import insert_task, may_take, remove_task, suits_group
from hhc_kernels.search.moves.ruin import select_task
from hhc_kernels.support.randomness import random_below, with_odds

SAME_HOURS = 180 * MINUTE  # Shifts that start within this of each other, by the clock, are alike.


@wp.func
def days_later(p: ProblemRef, route: int, other: int) -> int:
    """The whole days from one shift's start to another's, to the nearest."""
    return (p.shifts[other].start - p.shifts[route].start + 64 * DAY + DAY // 2) // DAY - 64


@wp.func
def hours_recur(p: ProblemRef, route: int, other: int) -> bool:
    """Whether two shifts start at about the same time of day."""
    apart = p.shifts[other].start - p.shifts[route].start - days_later(p, route, other) * DAY
    return wp.abs(apart) <= SAME_HOURS


@wp.func
def can_move_many(s: StateRef, tuning: Tuning) -> bool:
    """Whether there is room to move a whole stretch of a route."""
    logged = s.chain.current.logged_nodes
    return s.work < tuning.most_tasks and logged < NODE_LOG // 4 and has_room(s)


@wp.func
def same_task_later(p: ProblemRef, index: int, days: int) -> int:
    """The task's part in the visit's occurrence so many days later, or NONE."""
    task = p.tasks[index]
    group = p.groups[task.group]
    visit = p.continuity_sets[group.visit]
    other = visit.first + index - group.first
    while other < visit.first + visit.size:
        if wp.abs(p.tasks[other].opens - task.opens - days * DAY) < DAY // 8:
            return other
        other += group.size
    return NONE


@wp.func
def select_series(p: ProblemRef, s: StateRef, count: int, any_caregiver: bool) -> int:
    """Add the selected visits' other occurrences: those with the same caregiver, or all."""
    total = count
    for entry in range(count):
        task = s.selected[entry]
        route = node_at(s, task).route
        visit = p.continuity_sets[p.groups[p.tasks[task].group].visit]
        for other in range(visit.first, visit.first + visit.size):
            taken = node_at(s, other).route
            if other != task and route != NONE and taken != NONE:
                if any_caregiver or p.shifts[taken].caregiver == p.shifts[route].caregiver:
                    total = select_task(s, total, other)
    return total


@wp.func
def member_on(p: ProblemRef, s: StateRef, task: int, route: int) -> int:
    """The task of this task's group that is on the route, or NONE."""
    if task == NONE:
        return NONE
    group = p.groups[p.tasks[task].group]
    for member in range(group.first, group.first + group.size):
        if node_at(s, member).route == route:
            return member
    return NONE


@wp.func(inline=True)
def copy_stretch(p: ProblemRef, s: StateRef, routes: wp.vec2i, times: wp.vec2i, count: int) -> int:
    """Make the second route do on its day what the first does between two times.

    What it did instead joins the `count` tasks in `selected`. Returns their new count.
    """
    later = days_later(p, routes[0], routes[1])
    total = count
    anchor = head(p, routes[1])
    task = node_at(s, anchor).next
    while task < p.task_count and node_at(s, task).start < times[1] + later * DAY:
        node = node_at(s, task)
        if node.start < times[0] + later * DAY:
            anchor = task
        elif member_on(p, s, same_task_later(p, task, -later), routes[0]) == NONE:
            total = select_task(s, total, task)
        task = node.next
    task = node_at(s, head(p, routes[0])).next
    while task < p.task_count and node_at(s, task).start < times[1] and has_room(s):
        model = node_at(s, task)
        copy = same_task_later(p, task, later) if model.start >= times[0] else NONE
        present = member_on(p, s, copy, routes[1])
        not_before = wp.where(uses.steady(p), model.start, model.not_before) + later * DAY
        if present != NONE:
            anchor = present
            if uses.steady(p) and node_at(s, present).lock == UNLOCKED:
                if node_at(s, present).start != not_before:
                    set_not_before(p, s, present, not_before)
                    s.work += 1
        elif copy != NONE and node_at(s, copy).route != NONE and node_at(s, copy).lock == UNLOCKED:
            if may_take(p, routes[1], copy) and suits_group(p, s, copy, routes[1]):
                remove_task(p, s, copy)
                insert_task(p, s, copy, anchor, not_before)
                anchor = copy
                s.work += 1
        task = model.next
    return total


@wp.func(inline=True)
def copy_to_other_days(
    p: ProblemRef, s: StateRef, tuning: Tuning, seed: int, times: wp.vec2i
) -> int:
    """Copy a stretch of the seed's route to one other day, or to all.

    It goes to its caregiver's like shifts, or else to whoever has the seed's visit on that day.
    Returns the count of the tasks displaced, in `selected`, or NONE if nothing would change.
    """
    route = node_at(s, seed).route
    caregiver = p.caregivers[p.shifts[route].caregiver]
    visit = visit_of(p, seed)
    follows_visit = uses.steady(p) and with_odds(s, tuning.follow_visit)
    turns = wp.where(follows_visit, visit.size // visit.team_size, caregiver.shift_count)
    first = random_below(s, turns)
    once = with_odds(s, 512)
    count = int(0)
    for turn in range(turns):
        other = caregiver.first_shift + (first + turn) % turns
        if follows_visit:
            member = (seed - visit.first) % visit.team_size
            other = node_at(
                s, visit.first + (first + turn) % turns * visit.team_size + member
            ).route
            if other == NONE or route_at(s, other).needs_pricing != 0:
                continue
        alike = days_later(p, route, other) != 0 and hours_recur(p, route, other)
        if alike and s.routes[other].foreign == 0 and can_move_many(s, tuning):
            count = copy_stretch(p, s, wp.vec2i(route, other), times, count)
            if once and s.work + count > 0:
                break
    return wp.where(s.work + count > 0, count, NONE)
