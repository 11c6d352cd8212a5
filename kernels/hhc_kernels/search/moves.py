"""Moves that ruin and recreate would rarely find: swapping parts of routes, and retiming."""

import warp as wp

from hhc_kernels.data.problem import BREAK_BEFORE, NEVER, NONE, Caregiver, ProblemRef
from hhc_kernels.data.state import MAX_SELECTED, StateRef, head
from hhc_kernels.data.undo_log import NODE_LOG, has_room
from hhc_kernels.evaluation.routes import insert_task, may_take, remove_task, suits_group
from hhc_kernels.evaluation.start_times import set_not_before
from hhc_kernels.evaluation.windows import due_at, outside_by, target_start
from hhc_kernels.support.randomness import random_below, with_odds

MAX_DISPLACED = 3
MINUTE = 1000


@wp.func
def partner_route(p: ProblemRef, s: StateRef, seed: int) -> int:
    """Another shift that may take the seed: a neighbour's, or any."""
    route = int(NONE)
    if with_odds(s, 768):
        neighbour = p.neighbours[seed, random_below(s, 1 + random_below(s, p.neighbours.shape[1]))]
        if neighbour != NONE:
            route = s.nodes[neighbour].route
    if route == NONE or route == s.nodes[seed].route:
        shift_list = p.shift_lists[p.tasks[seed].shift_list]
        if shift_list.size > 0:
            route = p.listed_shifts[shift_list.first + random_below(s, shift_list.size)]
    return wp.where(route == s.nodes[seed].route, NONE, route)


@wp.func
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
        task = s.nodes[anchors[side]].next
        while task < p.task_count and s.nodes[task].start < times[1]:
            if s.nodes[task].start < times[0]:
                anchors[side] = task
            elif count == MAX_SELECTED:
                return NONE
            else:
                s.selected[count] = task
                count += 1
                barred += wp.where(may_take(p, routes[1 - side], task), 0, 1)
            task = s.nodes[task].next
        side += 1
    if count == displaced + barred or displaced + barred > MAX_DISPLACED:
        return NONE
    for entry in range(displaced, count):
        remove_task(p, s, s.selected[entry])
    left = displaced
    for entry in range(displaced, count):
        task = s.selected[entry]
        side = wp.where(entry < second_route_from, 1, 0)
        if may_take(p, routes[side], task) and suits_group(p, s, task, routes[side]):
            insert_task(p, s, task, anchors[side], s.nodes[task].not_before)
            anchors[side] = task
        else:
            s.selected[left] = task
            left += 1
    return left


@wp.func
def matching_shift(p: ProblemRef, route: int, caregiver: Caregiver) -> int:
    """The caregiver's shift for the same days that starts nearest to this one, or NONE."""
    found = int(NONE)
    nearest = int(NEVER)
    for other in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        apart = wp.abs(p.shifts[other].start - p.shifts[route].start)
        if p.shifts[other].days == p.shifts[route].days and apart < nearest:
            nearest = apart
            found = other
    return found


@wp.func
def swap_stretches(p: ProblemRef, s: StateRef, seed: int) -> int:
    """Swap two routes' tails, heads, middles or everything, or two caregivers' whole horizons.

    Returns the count of the tasks left displaced in `selected`, or NONE if no swap was made.
    """
    one = s.nodes[seed].route
    two = partner_route(p, s, seed)
    if two == NONE:
        return NONE
    since = s.nodes[seed].start - random_below(s, p.tasks[seed].busy + s.nodes[seed].leg + 1)
    times = wp.vec2i(since, NEVER)
    kind = random_below(s, 8)
    if kind < 2:
        times = wp.vec2i(0, NEVER)
    elif kind < 3:
        times = wp.vec2i(0, since)
    elif kind < 5:
        times = wp.vec2i(
            since, since + random_below(s, 6 * p.tasks[seed].busy) + p.tasks[seed].busy
        )
    mine = p.caregivers[p.shifts[one].caregiver]
    theirs = p.caregivers[p.shifts[two].caregiver]
    all_shifts = mine.shift_count > 1 and mine.first_shift != theirs.first_shift and kind == 0
    first = wp.where(all_shifts, mine.first_shift, one)
    displaced = int(NONE)
    for route in range(first, first + wp.where(all_shifts, mine.shift_count, 1)):
        other = matching_shift(p, route, theirs) if all_shifts else two
        fresh = other != NONE and s.routes[other].needs_pricing == 0
        if fresh and s.chain.current.logged_nodes < NODE_LOG // 4:
            left = exchange(p, s, wp.vec2i(route, other), times, wp.max(displaced, 0))
            displaced = wp.max(displaced, left)
    return displaced


@wp.func
def wait_ahead(p: ProblemRef, s: StateRef, task: int, all_of_it: bool) -> int:
    """The first wait after a task on its route, or their sum."""
    total = int(0)
    index = s.nodes[task].next
    while index < p.task_count and (all_of_it or total == 0):
        node = s.nodes[index]
        total += node.start - s.nodes[node.previous].leave - node.leg
        if node.break_side == BREAK_BEFORE:
            total -= p.rules.break_length
        index = node.next
    return total


@wp.func
def retiming_amount(p: ProblemRef, s: StateRef, task: int) -> int:
    """A change of start at which some cost bends, for this task or one later on its route."""
    index = task
    while s.nodes[index].next < p.task_count and with_odds(s, 512):
        index = s.nodes[index].next
    other = p.tasks[index]
    start = s.nodes[index].start
    kind = random_below(s, 8)
    if kind < 3:
        return wait_ahead(p, s, task, kind == 0)
    if kind < 6 and other.preferred_start != NONE:
        preferred = p.preferred_starts[other.preferred_start]
        return wp.where(kind == 3, -outside_by(preferred, start), target_start(preferred) - start)
    if kind < 5:
        return wp.min(due_at(p, other, start) - start, wait_ahead(p, s, task, True))
    if kind < 6:
        return p.windows[other.first_window + random_below(s, other.window_count)].opens - start
    return (random_below(s, 2) * 2 - 1) * MINUTE * (1 + random_below(s, 1 + random_below(s, 30)))


@wp.func
def retime(p: ProblemRef, s: StateRef, seed: int) -> None:
    """Delay a task, or let it, its group and the tasks before them start earlier."""
    task = seed
    if p.tasks[task].linked == 0 and p.tasks[task].preferred_start == NONE and with_odds(s, 768):
        # Waiting is saved from the start of a route, or from a linked task that is in the way.
        while s.nodes[task].previous < p.task_count and p.tasks[task].linked == 0:
            task = s.nodes[task].previous
    amount = retiming_amount(p, s, task)
    if with_odds(s, 128):
        amount = -NEVER // 2
    if amount > 0:
        set_not_before(p, s, task, s.nodes[task].start + amount)
        return
    group = p.groups[p.tasks[task].group]
    for member in range(group.first, group.first + group.size):
        index = member
        start = s.nodes[index].start + amount
        while (member == task or p.tasks[task].linked != 0) and index < p.task_count:
            node = s.nodes[index]
            if node.not_before > wp.max(start, p.tasks[index].opens) and has_room(p, s):
                set_not_before(p, s, index, start)
            index = node.previous
            if index >= p.task_count or s.nodes[index].leave + node.leg <= start:
                break
            start -= node.leg + s.nodes[index].leave - s.nodes[index].start
            if amount == -NEVER // 2 and with_odds(s, 512):
                break
