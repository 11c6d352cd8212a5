"""Ruin: take related tasks out of the plan, and list the requests that then want serving.

Strings near a seed follow Christiaens and Vanden Berghe's slack induction by string removals.
"""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import UNLOCKED, head
from hhc_kernels.data.problem import NO_BREAK, NONE, ProblemRef, i64
from hhc_kernels.data.state import MAX_PENDING, MAX_SELECTED, StateRef
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.data.undo_log import has_room
from hhc_kernels.evaluation.requests import is_served, served_count
from hhc_kernels.evaluation.routes import remove_group
from hhc_kernels.evaluation.start_times import set_break
from hhc_kernels.search.insertion.shifts import random_shift
from hhc_kernels.search.pending import add_pending, is_pending
from hhc_kernels.support.randomness import random_below, with_odds

MAX_UNSERVED_SELECTED = 3

# Odds, out of CERTAIN.
SKIP_ROUTE = 128  # That strings pass over a near route.
GIVE_UP_PATIENT = 256  # That an optional patient, once removed, is not put back.
REMOVE_BREAK = 384


@wp.func
def random_task(p: ProblemRef, s: StateRef) -> int:
    """Any task of the worker's region, or of the plan."""
    if s.chain.seed_count > 0:
        return s.region_seeds[random_below(s, s.chain.seed_count)]
    return random_below(s, p.task_count)


@wp.func
def select_task(s: StateRef, count: int, task: int) -> int:
    """Add a task to those that `remove_selected` will take out. Returns their new count."""
    if count >= MAX_SELECTED or node_at(s, task).lock != UNLOCKED:
        return count
    s.selected[count] = task
    return count + 1


@wp.func
def route_is_selected(s: StateRef, count: int, route: int) -> bool:
    entry = count
    while entry > 0 and node_at(s, s.selected[entry - 1]).route != route:
        entry -= 1
    return entry > 0


@wp.func(inline=True)
def remove_selected(
    p: ProblemRef, s: StateRef, tuning: Tuning, count: int, whole_patient_odds: int
) -> bool:
    """Remove each selected task's group or, by chance, its whole request or patient.

    A task that is not in the plan just makes its request pending. Fails if room runs out.
    """
    budget = tuning.most_tasks - s.work
    for entry in range(count):
        task = s.selected[entry]
        group = p.groups[p.tasks[task].group]
        request = p.requests[group.request]
        patient = p.continuity_sets[group.patient]
        first = p.tasks[task].group
        last = first
        served = node_at(s, task).route != NONE
        whole = (patient.size > group.size and with_odds(s, whole_patient_odds)) or (
            not served and patient.refund != i64(0)
        )
        if whole:
            first = p.tasks[patient.first].group
            last = p.tasks[patient.first + patient.size - 1].group
        elif request.size > request.need and not is_pending(s, group.request) and with_odds(s, 512):
            first = request.first
            last = first + request.size - 1
        give_up = whole and patient.refund != i64(0) and with_odds(s, GIVE_UP_PATIENT)
        for index in range(first, last + 1):
            member = p.groups[index]
            # A swap may have left the group with some of its tasks off their routes.
            due = budget > 0 or (index == p.tasks[task].group and not served)
            if due and node_at(s, member.first).lock == UNLOCKED:
                if s.pending_count == MAX_PENDING or not has_room(s):
                    return False
                budget -= wp.where(is_served(p, s, index), member.size, 0)
                remove_group(p, s, index)
                if not give_up and not is_pending(s, member.request):
                    add_pending(s, member.request)
    return True


@wp.func
def is_wanted(p: ProblemRef, s: StateRef, task: int) -> bool:
    """Whether a task that is not in the plan belongs to a request that lacks something."""
    request = p.requests[p.groups[p.tasks[task].group].request]
    return request.size == 1 or served_count(p, s, request) < request.need


@wp.func
def select_string(p: ProblemRef, s: StateRef, count: int, task: int, longest: int) -> int:
    length = 1 + random_below(s, wp.min(longest, route_at(s, node_at(s, task).route).totals.size))
    first = task
    for _ in range(random_below(s, length)):
        if node_at(s, first).previous < p.task_count:
            first = node_at(s, first).previous
    total = count
    while length > 0 and first < p.task_count:
        total = select_task(s, total, first)
        first = node_at(s, first).next
        length -= 1
    return total


@wp.func
def select_strings(p: ProblemRef, s: StateRef, seed: int, routes: int, longest: int) -> int:
    """One string from each of the routes nearest the seed, and a few unserved tasks near it."""
    count = int(0)
    ruined = int(0)
    unserved = int(0)
    rank = int(0)
    while rank < p.neighbours.shape[1] and ruined < routes:
        task = p.neighbours[seed, rank]
        if task == NONE:
            break
        route = node_at(s, task).route
        rank += 1
        if node_at(s, task).lock != UNLOCKED:
            continue
        if route == NONE:
            if unserved < MAX_UNSERVED_SELECTED and is_wanted(p, s, task):
                count = select_task(s, count, task)
                unserved += 1
        elif not route_is_selected(s, count, route) and (rank == 1 or not with_odds(s, SKIP_ROUTE)):
            count = select_string(p, s, count, task, longest)
            ruined += 1
    return count


@wp.func
def select_scattered(p: ProblemRef, s: StateRef, seed: int, wanted: int) -> int:
    """The seed and other tasks: anywhere, or on the shifts that might take the seed."""
    count = select_task(s, 0, seed)
    for _ in range(wanted):
        task = random_task(p, s)
        route = random_shift(p, s, seed)
        if route != NONE and with_odds(s, 512):
            home = p.home_shifts[seed, random_below(s, p.home_shifts.shape[1])]
            if home != NONE and with_odds(s, 512):
                route = home
            task = node_at(s, head(p, route)).next
            for _step in range(random_below(s, wp.max(route_at(s, route).totals.size, 1))):
                task = node_at(s, task).next
        if task < p.task_count:
            count = select_task(s, count, task)
    return count


@wp.func
def select_route(p: ProblemRef, s: StateRef, count: int, route: int) -> int:
    total = count
    task = node_at(s, head(p, route)).next
    while task < p.task_count:
        total = select_task(s, total, task)
        task = node_at(s, task).next
    return total


@wp.func
def select_shifts(p: ProblemRef, s: StateRef, count: int, route: int) -> int:
    """Empty a shift, perhaps for good, and perhaps others: this changes who works when."""
    total = select_route(p, s, count, route)
    if with_odds(s, 512):
        s.job.closed_shift = route
    for _ in range(random_below(s, 4)):
        task = random_task(p, s)
        if node_at(s, task).route == NONE:
            total = select_task(s, total, task)
        elif uses.caregivers(p):
            total = select_route(p, s, total, node_at(s, task).route)
    return total


@wp.func
def remove_breaks(p: ProblemRef, s: StateRef) -> None:
    """Take away some breaks of the ruined routes, so that they too are placed afresh."""
    for entry in range(s.chain.current.logged_routes):
        route = s.route_log[entry].index
        host = route_at(s, route).break_host
        movable = host != NONE and p.shifts[route].break_host == NONE
        if movable and has_room(s) and with_odds(s, REMOVE_BREAK):
            set_break(s, host, NO_BREAK)
