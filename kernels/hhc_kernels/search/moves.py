"""Moves that ruin and recreate would rarely find: swapping parts of routes, and retiming."""

import warp as wp

from hhc_kernels.data.journal import NODE_LOG, has_room
from hhc_kernels.data.problem import BREAK_BEFORE, NEVER, NONE, Caregiver, ProblemRef
from hhc_kernels.data.state import MAX_MOVED, StateRef, chance, draw, head
from hhc_kernels.evaluation.routes import link, may_take, suits_group, unlink
from hhc_kernels.evaluation.start_times import set_hold
from hhc_kernels.evaluation.windows import due_at, outside_by, wished_start

MOST_STRANDED = 3
MINUTE = 1000


@wp.func
def partner_route(p: ProblemRef, s: StateRef, seed: int) -> int:
    """Another shift that may take the seed: a neighbour's, or any."""
    route = int(NONE)
    if chance(s, 768):
        neighbour = p.neighbours[seed, draw(s, 1 + draw(s, p.neighbours.shape[1]))]
        if neighbour != NONE:
            route = s.nodes[neighbour].route
    if route == NONE or route == s.nodes[seed].route:
        choices = p.shift_lists[p.tasks[seed].choices]
        if choices.size > 0:
            route = p.listed_shifts[choices.first + draw(s, choices.size)]
    return wp.where(route == s.nodes[seed].route, NONE, route)


@wp.func
def exchange(p: ProblemRef, s: StateRef, routes: wp.vec2i, times: wp.vec2i, stranded: int) -> int:
    """Exchange what two routes do between two times.

    Tasks that the other route may not take join the `stranded` ones in `moved`. Returns their new
    count, or NONE, with nothing changed, if the exchange is not worth making.
    """
    anchors = wp.vec2i(head(p, routes[0]), head(p, routes[1]))
    count = stranded
    split = int(0)
    barred = int(0)
    side = int(0)
    while side < 2:
        split = count
        task = s.nodes[anchors[side]].next
        while task < p.task_count and s.nodes[task].start < times[1]:
            if s.nodes[task].start < times[0]:
                anchors[side] = task
            elif count == MAX_MOVED:
                return NONE
            else:
                s.moved[count] = task
                count += 1
                barred += wp.where(may_take(p, routes[1 - side], task), 0, 1)
            task = s.nodes[task].next
        side += 1
    if count == stranded + barred or stranded + barred > MOST_STRANDED:
        return NONE
    for entry in range(stranded, count):
        unlink(p, s, s.moved[entry])
    left = stranded
    for entry in range(stranded, count):
        task = s.moved[entry]
        side = wp.where(entry < split, 1, 0)
        if may_take(p, routes[side], task) and suits_group(p, s, task, routes[side]):
            link(p, s, task, anchors[side], s.nodes[task].hold)
            anchors[side] = task
        else:
            s.moved[left] = task
            left += 1
    return left


@wp.func
def same_days(p: ProblemRef, route: int, caregiver: Caregiver) -> int:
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

    Returns the count of the tasks left stranded in `moved`, or NONE if there is no swap to make.
    """
    one = s.nodes[seed].route
    two = partner_route(p, s, seed)
    if two == NONE:
        return NONE
    since = s.nodes[seed].start - draw(s, p.tasks[seed].busy + s.nodes[seed].leg + 1)
    times = wp.vec2i(since, NEVER)
    kind = draw(s, 8)
    if kind < 2:
        times = wp.vec2i(0, NEVER)
    elif kind < 3:
        times = wp.vec2i(0, since)
    elif kind < 5:
        times = wp.vec2i(since, since + draw(s, 6 * p.tasks[seed].busy) + p.tasks[seed].busy)
    mine = p.caregivers[p.shifts[one].caregiver]
    theirs = p.caregivers[p.shifts[two].caregiver]
    horizon = mine.shift_count > 1 and mine.first_shift != theirs.first_shift and kind == 0
    first = wp.where(horizon, mine.first_shift, one)
    stranded = int(NONE)
    for route in range(first, first + wp.where(horizon, mine.shift_count, 1)):
        other = same_days(p, route, theirs) if horizon else two
        fresh = other != NONE and s.routes[other].touched == 0
        if fresh and s.run.now.nodes < NODE_LOG // 4:
            left = exchange(p, s, wp.vec2i(route, other), times, wp.max(stranded, 0))
            stranded = wp.max(stranded, left)
    return stranded


@wp.func
def wait_ahead(p: ProblemRef, s: StateRef, task: int, all_of_it: bool) -> int:
    """The first wait after a task on its route, or their sum."""
    total = int(0)
    index = s.nodes[task].next
    while index < p.task_count and (all_of_it or total == 0):
        node = s.nodes[index]
        total += node.start - s.nodes[node.previous].leave - node.leg
        if node.pause == BREAK_BEFORE:
            total -= p.rules.break_length
        index = node.next
    return total


@wp.func
def telling_amount(p: ProblemRef, s: StateRef, task: int) -> int:
    """A change of start at which some cost bends, for this task or one later on its route."""
    index = task
    while s.nodes[index].next < p.task_count and chance(s, 512):
        index = s.nodes[index].next
    other = p.tasks[index]
    start = s.nodes[index].start
    kind = draw(s, 8)
    if kind < 3:
        return wait_ahead(p, s, task, kind == 0)
    if kind < 6 and other.wish != NONE:
        wish = p.wishes[other.wish]
        return wp.where(kind == 3, -outside_by(wish, start), wished_start(wish) - start)
    if kind < 5:
        return wp.min(due_at(p, other, start) - start, wait_ahead(p, s, task, True))
    if kind < 6:
        return p.windows[other.first_window + draw(s, other.window_count)].opens - start
    return (draw(s, 2) * 2 - 1) * MINUTE * (1 + draw(s, 1 + draw(s, 30)))


@wp.func
def retime(p: ProblemRef, s: StateRef, seed: int) -> None:
    """Hold a task back, or let it, its group and the tasks before them start earlier."""
    task = seed
    if p.tasks[task].linked == 0 and p.tasks[task].wish == NONE and chance(s, 768):
        # Waiting is saved from the start of a route, or from a linked task that is in the way.
        while s.nodes[task].previous < p.task_count and p.tasks[task].linked == 0:
            task = s.nodes[task].previous
    amount = telling_amount(p, s, task)
    if chance(s, 128):
        amount = -NEVER // 2
    if amount > 0:
        set_hold(p, s, task, s.nodes[task].start + amount)
        return
    group = p.groups[p.tasks[task].group]
    for member in range(group.first, group.first + group.size):
        index = member
        start = s.nodes[index].start + amount
        while (member == task or p.tasks[task].linked != 0) and index < p.task_count:
            node = s.nodes[index]
            if node.hold > wp.max(start, p.tasks[index].opens) and has_room(p, s):
                set_hold(p, s, index, start)
            index = node.previous
            if index >= p.task_count or s.nodes[index].leave + node.leg <= start:
                break
            start -= node.leg + s.nodes[index].leave - s.nodes[index].start
            if amount == -NEVER // 2 and chance(s, 512):
                break
