"""Swapping what two caregivers do between two times, on one day or on many."""

import warp as wp

from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import UNLOCKED, head
from hhc_kernels.data.problem import DAY, FAR, NEVER, NONE, Caregiver, ProblemRef
from hhc_kernels.data.state import MAX_SELECTED, StateRef
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.evaluation.routes import insert_task, may_take, remove_task, suits_group
from hhc_kernels.search.insertion.shifts import random_shift
from hhc_kernels.search.moves.week import can_move_many, days_later, hours_recur
from hhc_kernels.support.randomness import random_below, with_odds

MAX_DISPLACED = 3


@wp.func
def partner_route(p: ProblemRef, s: StateRef, seed: int) -> int:
    """Another shift that may take the seed: a neighbour's, or any."""
    route = int(NONE)
    if with_odds(s, 768):
        neighbour = p.neighbours[seed, random_below(s, 1 + random_below(s, p.neighbours.shape[1]))]
        if neighbour != NONE:
            route = node_at(s, neighbour).route
    own = node_at(s, seed).route
    attempts = int(0)
    while route == NONE or route == own or s.routes[route].foreign != 0:
        if attempts == 3:
            return NONE
        route = random_shift(p, s, seed)
        attempts += 1
    return route


@wp.func(inline=True)
def exchange(p: ProblemRef, s: StateRef, routes: wp.vec2i, times: wp.vec2i, displaced: int) -> int:
    """Exchange what two routes do between two times.

    Tasks that the other route may not take join the `displaced` ones in `selected`. Returns their
    new count, or NONE, with nothing changed, if the exchange is not worth making.
    """
    anchors = wp.vec2i(head(p, routes[0]), head(p, routes[1]))
    count = displaced
    second_route_from = int(0)
    barred = int(0)
    side = int(0)
    while side < 2:
        second_route_from = count
        task = node_at(s, anchors[side]).next
        while task < p.task_count and node_at(s, task).start < times[1]:
            if node_at(s, task).start < times[0]:
                anchors[side] = task
            elif count == MAX_SELECTED or node_at(s, task).lock != UNLOCKED:
                return NONE
            else:
                s.selected[count] = task
                count += 1
                barred += wp.where(may_take(p, routes[1 - side], task), 0, 1)
            task = node_at(s, task).next
        side += 1
    if count == displaced + barred or displaced + barred > MAX_DISPLACED:
        return NONE
    for entry in range(displaced, count):
        remove_task(p, s, s.selected[entry])
    s.work += (count - displaced + 1) // 2  # These need no scan.
    left = displaced
    for entry in range(displaced, count):
        task = s.selected[entry]
        side = wp.where(entry < second_route_from, 1, 0)
        if may_take(p, routes[side], task) and suits_group(p, s, task, routes[side]):
            insert_task(p, s, task, anchors[side], node_at(s, task).not_before)
            anchors[side] = task
        else:
            s.selected[left] = task
            left += 1
    return left


@wp.func
def matching_shift(p: ProblemRef, route: int, caregiver: Caregiver, time: int) -> int:
    """The caregiver's shift for the same days that lies nearest to a time, or NONE."""
    found = int(NONE)
    nearest = int(NEVER)
    for other in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        shift = p.shifts[other]
        apart = wp.max(shift.start - time, time - wp.min(shift.end, shift.limit))
        if shift.days == p.shifts[route].days and apart < nearest:
            nearest = apart
            found = other
    return found


@wp.func
def times_around(p: ProblemRef, s: StateRef, seed: int) -> wp.vec2i:
    """A stretch of time: everything, or what comes before the seed, with it, or from it on."""
    busy = p.tasks[seed].busy
    since = node_at(s, seed).start - random_below(s, busy + node_at(s, seed).leg + 1)
    kind = random_below(s, 8)
    if kind < 2:
        return wp.vec2i(-FAR, FAR)
    if kind < 3:
        return wp.vec2i(-FAR, since)
    if kind < 5:
        return wp.vec2i(since, since + busy + random_below(s, 6 * busy))
    return wp.vec2i(since, FAR)


@wp.func(inline=True)
def swap_stretches(p: ProblemRef, s: StateRef, tuning: Tuning, seed: int) -> int:
    """Swap a stretch of the seed's route with another's, and perhaps on their other days too.

    Over several days this hands a recurring visit to another caregiver, or swaps two such visits,
    or two whole rounds. Returns the count of the tasks left displaced in `selected`, or NONE if no
    swap was made.
    """
    one = node_at(s, seed).route
    two = partner_route(p, s, seed)
    if two == NONE:
        return NONE
    start = node_at(s, seed).start
    times = times_around(p, s, seed)
    mine = p.caregivers[p.shifts[one].caregiver]
    theirs = p.caregivers[p.shifts[two].caregiver]
    all_days = mine.first_shift != theirs.first_shift and with_odds(s, tuning.all_days)
    all_shifts = all_days and times[1] - times[0] == 2 * FAR and with_odds(s, 512)
    displaced = int(NONE)
    for turn in range(wp.where(all_days, mine.shift_count, 1)):
        route = mine.first_shift + (one - mine.first_shift + turn) % mine.shift_count
        later = days_later(p, one, route)
        time = wp.where(all_shifts, p.shifts[route].start + DAY // 8, start + later * DAY)
        other = matching_shift(p, route, theirs, time) if turn > 0 else two
        if other == NONE or not (all_shifts or hours_recur(p, one, route)):
            continue
        unused = route_at(s, other).needs_pricing == 0
        ours = s.routes[route].foreign + s.routes[other].foreign == 0
        if unused and ours and can_move_many(s, tuning):
            shifted = times + wp.vec2i(later * DAY)
            left = exchange(p, s, wp.vec2i(route, other), shifted, wp.max(displaced, 0))
            displaced = wp.max(displaced, left)
    return displaced
