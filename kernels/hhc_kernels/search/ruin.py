"""Ruin: take related tasks out of the plan, and list the requests that then want serving.

Strings near a seed follow Christiaens and Vanden Berghe's slack induction by string removals.
"""

import warp as wp

from hhc_kernels.data.problem import NO_BREAK, NONE, ProblemRef, i64
from hhc_kernels.data.state import MAX_SELECTED, PendingRequest, StateRef, head
from hhc_kernels.data.undo_log import has_room
from hhc_kernels.evaluation.requests import served_count
from hhc_kernels.evaluation.routes import remove_group
from hhc_kernels.evaluation.start_times import set_break
from hhc_kernels.support.randomness import random_below, with_odds

MOST_UNSERVED = 3


@wp.func
def add_pending(s: StateRef, request: int, stamp: wp.int64) -> None:
    if s.pending_stamps[request] != stamp:
        s.pending_stamps[request] = stamp
        s.pending[s.pending_count] = PendingRequest(i64(0), request)
        s.pending_count += 1


@wp.func
def select_task(s: StateRef, count: int, task: int) -> int:
    """Add a task to those that `remove_selected` will take out. Returns their new count."""
    if count >= MAX_SELECTED:
        return count
    s.selected[count] = task
    return count + 1


@wp.func
def remove_selected(
    p: ProblemRef, s: StateRef, count: int, whole_patient_odds: int, stamp: wp.int64
) -> None:
    """Remove each selected task's group or, by chance, its whole request or patient.

    A task that is not in the plan just makes its request pending.
    """
    for entry in range(count):
        task = s.selected[entry]
        group = p.groups[p.tasks[task].group]
        request = p.requests[group.request]
        patient = p.continuity_sets[group.patient]
        first = p.tasks[task].group
        last = first
        served = s.nodes[task].route != NONE
        whole = (patient.size > group.size and with_odds(s, whole_patient_odds)) or (
            not served and patient.refund != i64(0)
        )
        if whole:
            first = p.tasks[patient.first].group
            last = p.tasks[patient.first + patient.size - 1].group
        elif (
            request.size > request.need
            and s.pending_stamps[group.request] != stamp
            and with_odds(s, 512)
        ):
            first = request.first
            last = first + request.size - 1
        give_up = whole and patient.refund != i64(0) and with_odds(s, 256)
        for index in range(first, last + 1):
            if has_room(p, s) and s.queue_tail - s.queue_head < s.queue_size // 2:
                remove_group(p, s, index)
                if not give_up:
                    add_pending(s, p.groups[index].request, stamp)


@wp.func
def is_wanted(p: ProblemRef, s: StateRef, task: int) -> bool:
    """Whether a task that is not in the plan belongs to a request that lacks something."""
    request = p.requests[p.groups[p.tasks[task].group].request]
    return request.size == 1 or served_count(p, s, request) < request.need


@wp.func
def select_string(p: ProblemRef, s: StateRef, count: int, task: int, longest: int) -> int:
    length = 1 + random_below(s, wp.min(longest, s.routes[s.nodes[task].route].totals.size))
    first = task
    for _ in range(random_below(s, length)):
        if s.nodes[first].previous < p.task_count:
            first = s.nodes[first].previous
    total = count
    while length > 0 and first < p.task_count:
        total = select_task(s, total, first)
        first = s.nodes[first].next
        length -= 1
    return total


@wp.func
def select_strings(
    p: ProblemRef, s: StateRef, seed: int, routes: int, longest: int, stamp: wp.int64
) -> int:
    """One string from each of the routes nearest the seed, and a few unserved tasks near it."""
    count = int(0)
    ruined = int(0)
    unserved = int(0)
    rank = int(0)
    while rank < p.neighbours.shape[1] and ruined < routes:
        task = p.neighbours[seed, rank]
        if task == NONE:
            break
        route = s.nodes[task].route
        if route == NONE:
            if unserved < MOST_UNSERVED and is_wanted(p, s, task):
                count = select_task(s, count, task)
                unserved += 1
        elif s.shift_stamps[route] != stamp and (rank == 0 or not with_odds(s, 128)):
            s.shift_stamps[route] = stamp
            count = select_string(p, s, count, task, longest)
            ruined += 1
        rank += 1
    return count


@wp.func
def select_scattered(p: ProblemRef, s: StateRef, seed: int, wanted: int) -> int:
    """The seed and other tasks: anywhere, or on the shifts that might take the seed."""
    count = select_task(s, 0, seed)
    shift_list = p.shift_lists[p.tasks[seed].shift_list]
    for _ in range(wanted):
        task = random_below(s, p.task_count)
        if shift_list.size > 0 and with_odds(s, 512):
            route = p.listed_shifts[shift_list.first + random_below(s, shift_list.size)]
            if with_odds(s, 512) and p.home_shifts[seed, 0] != NONE:
                route = wp.max(p.home_shifts[seed, random_below(s, p.home_shifts.shape[1])], 0)
            task = s.nodes[head(p, route)].next
            for _step in range(random_below(s, wp.max(s.routes[route].totals.size, 1))):
                task = s.nodes[task].next
        if task < p.task_count:
            count = select_task(s, count, task)
    return count


@wp.func
def select_route(p: ProblemRef, s: StateRef, count: int, route: int) -> int:
    total = count
    task = s.nodes[head(p, route)].next
    while task < p.task_count:
        total = select_task(s, total, task)
        task = s.nodes[task].next
    return total


@wp.func
def select_shifts(p: ProblemRef, s: StateRef, count: int, route: int) -> int:
    """Empty a shift, perhaps for good, and perhaps others: this changes who works when."""
    total = select_route(p, s, count, route)
    if with_odds(s, 512):
        s.job.closed_shift = route
    for _ in range(random_below(s, 4)):
        task = random_below(s, p.task_count)
        if s.nodes[task].route == NONE:
            total = select_task(s, total, task)
        elif p.uses.caregivers != 0:
            total = select_route(p, s, total, s.nodes[task].route)
    return total


@wp.func
def remove_breaks(p: ProblemRef, s: StateRef) -> None:
    """Take away some breaks of the ruined routes, so that they too are placed afresh."""
    for entry in range(s.chain.current.routes):
        route = s.route_log[entry].index
        host = s.routes[route].break_host
        movable = host != NONE and p.shifts[route].break_host == NONE
        if movable and has_room(p, s) and with_odds(s, 384):
            set_break(s, host, NO_BREAK)
