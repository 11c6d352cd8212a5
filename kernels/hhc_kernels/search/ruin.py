"""Ruin: take related tasks out of the plan, and list the requests that then want serving.

Strings near a seed follow Christiaens and Vanden Berghe's slack induction by string removals.
"""

import warp as wp

from hhc_kernels.data.journal import has_room
from hhc_kernels.data.problem import NO_BREAK, NONE, ProblemRef, i64
from hhc_kernels.data.state import MAX_MOVED, Entry, StateRef, chance, draw, head
from hhc_kernels.evaluation.requests import served_count
from hhc_kernels.evaluation.routes import remove_group
from hhc_kernels.evaluation.start_times import set_pause

MOST_ADOPTED = 3


@wp.func
def ask(s: StateRef, request: int, stamp: wp.int64) -> None:
    if s.asked[request] != stamp:
        s.asked[request] = stamp
        s.pending[s.pending_count] = Entry(i64(0), request)
        s.pending_count += 1


@wp.func
def doom(s: StateRef, count: int, task: int) -> int:
    """Add a task to those that `remove_doomed` will take out. Returns their new count."""
    if count >= MAX_MOVED:
        return count
    s.moved[count] = task
    return count + 1


@wp.func
def remove_doomed(p: ProblemRef, s: StateRef, count: int, reach: int, stamp: wp.int64) -> None:
    """Remove each doomed task's group or, by chance `reach`, its request or its patient.

    A task that is not in the plan is asked for instead.
    """
    for entry in range(count):
        task = s.moved[entry]
        group = p.groups[p.tasks[task].group]
        request = p.requests[group.request]
        patient = p.circles[group.patient]
        first = p.tasks[task].group
        last = first
        served = s.nodes[task].route != NONE
        whole = (patient.size > group.size and chance(s, reach)) or (
            not served and patient.refund != i64(0)
        )
        if whole:
            first = p.tasks[patient.first].group
            last = p.tasks[patient.first + patient.size - 1].group
        elif request.size > request.need and s.asked[group.request] != stamp and chance(s, 512):
            first = request.first
            last = first + request.size - 1
        give_up = whole and patient.refund != i64(0) and chance(s, 256)
        for index in range(first, last + 1):
            if has_room(p, s) and s.queue_tail - s.queue_head < s.queue_size // 2:
                remove_group(p, s, index)
                if not give_up:
                    ask(s, p.groups[index].request, stamp)


@wp.func
def is_wanted(p: ProblemRef, s: StateRef, task: int) -> bool:
    """Whether a task that is not in the plan belongs to a request that lacks something."""
    request = p.requests[p.groups[p.tasks[task].group].request]
    return request.size == 1 or served_count(p, s, request) < request.need


@wp.func
def doom_string(p: ProblemRef, s: StateRef, count: int, task: int, longest: int) -> int:
    length = 1 + draw(s, wp.min(longest, s.routes[s.nodes[task].route].tally.size))
    first = task
    for _ in range(draw(s, length)):
        if s.nodes[first].previous < p.task_count:
            first = s.nodes[first].previous
    total = count
    while length > 0 and first < p.task_count:
        total = doom(s, total, first)
        first = s.nodes[first].next
        length -= 1
    return total


@wp.func
def doom_strings(
    p: ProblemRef, s: StateRef, seed: int, routes: int, longest: int, stamp: wp.int64
) -> int:
    """One string from each of the routes nearest the seed, and a few unserved tasks near it."""
    count = int(0)
    ruined = int(0)
    adopted = int(0)
    rank = int(0)
    while rank < p.neighbours.shape[1] and ruined < routes:
        task = p.neighbours[seed, rank]
        if task == NONE:
            break
        route = s.nodes[task].route
        if route == NONE:
            if adopted < MOST_ADOPTED and is_wanted(p, s, task):
                count = doom(s, count, task)
                adopted += 1
        elif s.nearness[route] != stamp and (rank == 0 or not chance(s, 128)):
            s.nearness[route] = stamp
            count = doom_string(p, s, count, task, longest)
            ruined += 1
        rank += 1
    return count


@wp.func
def doom_scattered(p: ProblemRef, s: StateRef, seed: int, wanted: int) -> int:
    """The seed and other tasks: anywhere, or on the shifts that might take the seed."""
    count = doom(s, 0, seed)
    choices = p.shift_lists[p.tasks[seed].choices]
    for _ in range(wanted):
        task = draw(s, p.task_count)
        if choices.size > 0 and chance(s, 512):
            route = p.listed_shifts[choices.first + draw(s, choices.size)]
            if chance(s, 512) and p.home_shifts[seed, 0] != NONE:
                route = wp.max(p.home_shifts[seed, draw(s, p.home_shifts.shape[1])], 0)
            task = s.nodes[head(p, route)].next
            for _step in range(draw(s, wp.max(s.routes[route].tally.size, 1))):
                task = s.nodes[task].next
        if task < p.task_count:
            count = doom(s, count, task)
    return count


@wp.func
def doom_route(p: ProblemRef, s: StateRef, count: int, route: int) -> int:
    total = count
    task = s.nodes[head(p, route)].next
    while task < p.task_count:
        total = doom(s, total, task)
        task = s.nodes[task].next
    return total


@wp.func
def doom_shifts(p: ProblemRef, s: StateRef, count: int, route: int) -> int:
    """Empty a shift, perhaps for good, and perhaps others: this changes who works when."""
    total = doom_route(p, s, count, route)
    if chance(s, 512):
        s.job.closed = route
    for _ in range(draw(s, 4)):
        task = draw(s, p.task_count)
        if s.nodes[task].route == NONE:
            total = doom(s, total, task)
        elif p.uses.caregivers != 0:
            total = doom_route(p, s, total, s.nodes[task].route)
    return total


@wp.func
def lift_breaks(p: ProblemRef, s: StateRef) -> None:
    """Take away some breaks of the ruined routes, so that they too are placed afresh."""
    for entry in range(s.run.now.routes):
        route = s.route_log[entry].index
        host = s.routes[route].break_host
        movable = host != NONE and p.shifts[route].break_host == NONE
        if movable and has_room(p, s) and chance(s, 384):
            set_pause(s, host, NO_BREAK)
