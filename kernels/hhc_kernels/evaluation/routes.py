"""Changing routes, and bringing times and costs up to date afterwards."""

import warp as wp

from hhc_kernels.costs.caregiver import days_served, measure_workload
from hhc_kernels.costs.continuity import price_continuity
from hhc_kernels.costs.rest import outside_region_hours
from hhc_kernels.costs.shift import shift_score
from hhc_kernels.costs.spread import price_new_start
from hhc_kernels.data import rules, uses
from hhc_kernels.data.overlay import node_at, own_route, own_workload, workload_at
from hhc_kernels.data.plan import Score
from hhc_kernels.data.problem import (
    ANYONE,
    COUNTED_FAULT,
    NEVER,
    NO_BREAK,
    NONE,
    SAME,
    Match,
    ProblemRef,
    i64,
)
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tasks import is_steady
from hhc_kernels.data.undo_log import edit_node, enqueue, mark_changed, swap_score
from hhc_kernels.evaluation.delays import longest_wait
from hhc_kernels.evaluation.start_times import propagate
from hhc_kernels.evaluation.stretches import measure_stretches
from hhc_kernels.evaluation.travel import leg_between, within_hours
from hhc_kernels.evaluation.walk import walk_route


@wp.func
def match(p: ProblemRef, task: int, route: int) -> Match:
    return p.matches[p.tasks[task].profile, p.shifts[route].caregiver]


@wp.func
def may_take(p: ProblemRef, route: int, task: int) -> bool:
    on_duty = (p.shifts[route].days >> i64(p.tasks[task].day)) & i64(1) != i64(0)
    return on_duty and match(p, task, route).barred == 0


@wp.func
def may_use(p: ProblemRef, s: StateRef, route: int, task: int) -> bool:
    """Whether this worker may put the task on the route."""
    return may_take(p, route, task) and s.routes[route].foreign == 0


@wp.func
def may_pair(p: ProblemRef, staffing: int, route: int, other: int) -> bool:
    """Whether two tasks of a group may be on these routes."""
    if staffing == ANYONE:
        return True
    same = p.shifts[route].caregiver == p.shifts[other].caregiver
    return same == (staffing == SAME)


@wp.func
def suits_group(p: ProblemRef, s: StateRef, task: int, route: int) -> bool:
    """Whether a route suits a task, given where the rest of its group is."""
    group = p.groups[p.tasks[task].group]
    for other in range(group.first, group.first + group.size):
        taken = node_at(s, other).route
        if other != task and taken != NONE and not may_pair(p, group.staffing, route, taken):
            return False
    return True


@wp.func
def assignment_cost(p: ProblemRef, task: int, route: int) -> wp.int64:
    """What a task adds whatever its time."""
    return match(p, task, route).cost + p.tasks[task].own_cost


@wp.func
def join(p: ProblemRef, s: StateRef, before_row: int, after_row: int) -> None:
    """Make two nodes neighbours, given their rows of `s.nodes`."""
    before = s.nodes[before_row]
    after = s.nodes[after_row]
    s.nodes[before_row].next = after.index
    s.nodes[after_row].previous = before.index
    if before.index >= p.task_count and after.index >= p.task_count:
        s.nodes[after_row].leg = 0
    else:
        nodes = wp.vec2i(before.index, after.index)
        leg = leg_between(p, before.route, nodes, wp.vec2i(before.place, after.place))
        s.nodes[after_row].leg = within_hours(p, before.route, nodes, leg)


@wp.func(inline=True)
def insert_task(p: ProblemRef, s: StateRef, task: int, anchor: int, not_before: int) -> None:
    """Put a task on a route, after `anchor`."""
    route = node_at(s, anchor).route
    after = node_at(s, anchor).next
    if uses.continuity(p):
        price_continuity(p, s, task, p.shifts[route].caregiver, True)
    s.chain.current.score.cost += assignment_cost(p, task, route)
    row = edit_node(s, task)
    mark_changed(s, route)
    s.nodes[row].route = route
    join(p, s, edit_node(s, anchor), row)
    join(p, s, row, edit_node(s, after))
    s.nodes[row].not_before = wp.max(not_before, p.tasks[task].opens)
    s.nodes[row].start = NONE
    s.nodes[row].leave = node_at(s, anchor).leave
    if uses.breaks(p) and p.shifts[route].break_host == task:
        s.nodes[row].break_side = p.shifts[route].break_side
        s.routes[own_route(s, route)].break_host = task
    enqueue(s, task)


@wp.func(inline=True)
def remove_task(p: ProblemRef, s: StateRef, task: int) -> None:
    """Take a task off its route, with any break at its home."""
    node = node_at(s, task)
    if is_steady(p, p.tasks[task]):
        price_new_start(p, s, task, node.start, NONE)
    row = edit_node(s, task)
    mark_changed(s, node.route)
    join(p, s, edit_node(s, node.previous), edit_node(s, node.next))
    if node.break_side != NO_BREAK:
        s.routes[own_route(s, node.route)].break_host = NONE
    s.nodes[row].route = NONE
    s.nodes[row].break_side = NO_BREAK
    s.nodes[row].link_broken = 0
    s.chain.current.score.cost -= assignment_cost(p, task, node.route)
    if uses.continuity(p):
        price_continuity(p, s, task, p.shifts[node.route].caregiver, False)
    if node.next < p.task_count:
        enqueue(s, node.next)


@wp.func
def remove_group(p: ProblemRef, s: StateRef, group: int) -> None:
    first = p.groups[group].first
    for task in range(first, first + p.groups[group].size):
        if node_at(s, task).route != NONE:
            remove_task(p, s, task)


@wp.func(inline=True)
def price_route(p: ProblemRef, s: StateRef, route: int) -> None:
    totals = walk_route(p, s, route)
    if totals.span > rules.longest_stretch(p) and p.shifts[route].break_opens != NONE:
        measure_stretches(p, s, route, totals)
    if rules.daily_rest(p) > 0 and totals.size > 0:
        totals.faults += outside_region_hours(p, s, route, totals)
    if p.price.max_waiting_time + p.hard.max_waiting_time != i64(0):
        totals.peak_wait = longest_wait(p, s, route, totals)
    score = shift_score(p, s, route, totals)
    row = own_route(s, route)
    swap_score(s, s.routes[row].score, score)
    s.routes[row].totals = totals
    s.routes[row].score = score
    s.routes[row].needs_pricing = 0
    if rules.max_consecutive_days(p) != NEVER or rules.max_daily_service(p) != NEVER:
        s.routes[row].days = days_served(p, s, route)


@wp.func(inline=True)
def price_caregiver(p: ProblemRef, s: StateRef, caregiver_id: int) -> None:
    if s.logging != 0:
        s.workload_log[s.chain.current.logged_workloads] = workload_at(s, caregiver_id)
        s.chain.current.logged_workloads += 1
    workload = measure_workload(p, s, caregiver_id)
    swap_score(s, workload_at(s, caregiver_id).score, workload.score)
    s.workloads[own_workload(s, caregiver_id)] = workload


@wp.func(inline=True)
def propagate_and_price(
    p: ProblemRef, s: StateRef, inserted_group: int, bound: wp.int64, fail_on_deadline: bool
) -> bool:
    """Propagate start times and price the changed routes. After a failure the caller rolls back.

    The arguments are those of `propagate`.
    """
    if not propagate(p, s, inserted_group, bound, fail_on_deadline):
        return False
    for entry in range(s.repriced_routes, s.chain.current.logged_routes):
        price_route(p, s, s.route_log[entry].index)
    if uses.caregivers(p):
        for entry in range(s.repriced_routes, s.chain.current.logged_routes):
            price_caregiver(p, s, p.shifts[s.route_log[entry].index].caregiver)
    s.repriced_routes = s.chain.current.logged_routes
    return True


@wp.func
def search_cost(s: StateRef) -> wp.int64:
    return s.chain.current.score.cost + s.chain.current.score.surrogate


@wp.func
def break_cost(p: ProblemRef, s: StateRef) -> wp.int64:
    return p.price.missed_lunch_break * s.chain.current.score.missed_breaks


@wp.func
def faults_of(p: ProblemRef, score: Score) -> wp.int64:
    return score.faults + p.hard.missed_lunch_break * score.missed_breaks * i64(COUNTED_FAULT)


@wp.func
def all_faults(p: ProblemRef, s: StateRef) -> wp.int64:
    return faults_of(p, s.chain.current.score)
