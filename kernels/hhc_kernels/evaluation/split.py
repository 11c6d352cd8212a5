"""Split: a pass along a giant tour that appends each task to the shift that its gene names.

Start times propagate as it goes, since a link can delay a task whose successors are already placed.
"""

import warp as wp

from hhc_kernels.costs.continuity import price_continuity
from hhc_kernels.data import uses
from hhc_kernels.data.plan import UNLOCKED, Genes, Node, Route, Smoothing, Workload, head, tail
from hhc_kernels.data.problem import FAR, HUGE, NEVER, NO_BREAK, NONE, OPEN, ProblemRef, Task, i64
from hhc_kernels.data.state import Savepoint, StateRef
from hhc_kernels.data.undo_log import enqueue
from hhc_kernels.evaluation.routes import join, match, suits_group
from hhc_kernels.evaluation.start_times import (
    follows_link,
    leave_time,
    propagate,
    route_start,
)
from hhc_kernels.evaluation.travel import drive, leg_between, within_hours
from hhc_kernels.evaluation.windows import allowed_start


@wp.func
def clear(p: ProblemRef, s: StateRef, genes: Genes, individual: int) -> None:
    """Empty routes. Genes are read in order of task, which neighbouring threads share."""
    s.chain.current = Savepoint()
    s.chain.current.score.cost = p.empty_cost
    s.chain.smoothing = Smoothing()
    s.chain.seed_count = NONE
    for task in range(p.task_count):
        s.nodes[task].route = NONE
        s.nodes[task].index = task
        s.nodes[task].place = p.tasks[task].place
        s.nodes[task].next = genes.shifts[individual, task]  # Until it is appended.
        s.nodes[task].not_before = wp.clamp(
            genes.not_before[individual, task], p.tasks[task].opens, FAR
        )
        s.nodes[task].break_side = NO_BREAK
        s.nodes[task].link_broken = 0
        s.nodes[task].lock = UNLOCKED
        genes.starts[individual, task] = NEVER
    for index in range(p.shift_count):
        end = Node()
        end.route = index
        end.previous = head(p, index)
        end.next = tail(p, index)
        end.leave = p.shifts[index].start
        end.index = head(p, index)
        end.place = p.shifts[index].origin
        s.nodes[end.index] = end
        end.index = tail(p, index)
        end.place = p.shifts[index].destination
        s.nodes[end.index] = end
        route = Route()
        route.index = index
        route.break_host = NONE
        route.first_start = -NEVER
        route.last_end = NEVER
        s.routes[index] = route
    for caregiver_id in range(p.caregiver_count):
        workload = Workload()
        workload.index = caregiver_id
        s.workloads[caregiver_id] = workload


@wp.func
def cheapest_shift(p: ProblemRef, s: StateRef, index: int) -> int:
    """The allowed shift at whose end a task adds the least travel and lateness, or NONE."""
    task = p.tasks[index]
    shift_list = p.shift_lists[task.shift_list]
    best = int(NONE)
    least = i64(HUGE)
    for entry in range(shift_list.first, shift_list.first + shift_list.size):
        route = p.listed_shifts[entry]
        if suits_group(p, s, index, route):
            end = s.nodes[tail(p, route)]
            last = s.nodes[end.previous]
            leg = drive(p, route, last.place, task.place)
            home = drive(p, route, task.place, end.place)
            inward = within_hours(p, route, wp.vec2i(last.index, index), leg)
            start = wp.max(last.leave + inward, task.opens)
            back = start + task.busy + within_hours(p, route, wp.vec2i(index, end.index), home)
            saved = wp.where(end.previous < p.task_count, drive(p, route, last.place, end.place), 0)
            cost = match(p, index, route).cost + p.price.travel_time * i64(leg + home - saved)
            cost += p.price.total_tardiness * i64(wp.max(start - task.due, 0))
            if start > task.deadline or back > p.shifts[route].limit:
                cost += p.unserved_price
            if cost < least:
                least = cost
                best = route
    return best


@wp.func
def after_partners(p: ProblemRef, s: StateRef, index: int, task: Task, own: int) -> int:
    """A start that waits for the linked tasks already placed, which often spares propagation."""
    start = own
    if follows_link(p, s, index):
        start = wp.max(start, s.nodes[index - 1].start + task.lag_min)
    if index + 1 < p.task_count and follows_link(p, s, index + 1):
        start = wp.max(start, s.nodes[index + 1].start - p.tasks[index + 1].lag_max)
    return allowed_start(p, task, s.nodes[index].route, start)


@wp.func
def link_holds(p: ProblemRef, s: StateRef, index: int, task: Task) -> bool:
    """Whether a linked task's own start already suits the partners that are placed."""
    group = p.groups[task.group]
    later = wp.max(index, group.first + 1)
    while later <= index + 1 and later < group.first + group.size:
        if follows_link(p, s, later):
            lag = s.nodes[later].start - s.nodes[later - 1].start
            if lag < p.tasks[later].lag_min or lag > p.tasks[later].lag_max:
                return False
        later += 1
    return True


@wp.func
def propagate_link(p: ProblemRef, s: StateRef, index: int) -> None:
    """Propagate from a linked task. Links that the order makes impossible are marked broken."""
    group = p.groups[p.tasks[index].group]
    enqueue(s, index)
    attempt = int(0)
    while attempt < 2 and not propagate(
        p, s, wp.where(attempt, NONE, p.tasks[index].group), HUGE, False
    ):
        attempt += 1
        for task in range(group.first, group.first + group.size):
            s.nodes[task].link_broken = 1
            enqueue(s, task)
    s.queue_head = s.queue_tail


@wp.func
def append(p: ProblemRef, s: StateRef, index: int, route: int, break_side: int) -> None:
    """Like `insert_task` at a route's end, but it leaves the last leg and own costs for later."""
    task = p.tasks[index]
    end = tail(p, route)
    last = s.nodes[end].previous
    if uses.continuity(p):
        price_continuity(p, s, index, p.shifts[route].caregiver, True)
    s.nodes[last].next = index
    s.nodes[end].previous = index
    s.nodes[index].next = end
    s.nodes[index].previous = last
    leg = leg_between(p, route, wp.vec2i(last, index), wp.vec2i(s.nodes[last].place, task.place))
    s.nodes[index].leg = within_hours(p, route, wp.vec2i(last, index), leg)
    s.nodes[index].route = route
    if uses.breaks(p):
        shift = p.shifts[route]
        break_unplaced = shift.break_host == NONE and s.routes[route].break_host == NONE
        if shift.break_host == index or (
            break_unplaced and break_side != NO_BREAK and shift.break_opens != NONE
        ):
            s.nodes[index].break_side = wp.where(break_unplaced, break_side, shift.break_side)
            s.routes[route].break_host = index
    start = route_start(p, s, index, task)
    if task.linked != 0:
        start = after_partners(p, s, index, task, start)
    s.nodes[index].start = start
    s.nodes[index].leave = leave_time(p, s, index, task, start)
    if task.linked != 0 and not link_holds(p, s, index, task):
        propagate_link(p, s, index)


@wp.func(inline=True)
def split(p: ProblemRef, s: StateRef, genes: Genes, individual: int) -> None:
    clear(p, s, genes, individual)
    for position in range(p.task_count):
        index = genes.tours[individual, position]
        route = s.nodes[index].next
        if route == OPEN:
            route = cheapest_shift(p, s, index)
        if route != NONE:
            break_side = genes.break_sides[individual, index] if uses.breaks(p) else NO_BREAK
            append(p, s, index, route, break_side)
    for route in range(p.shift_count):
        join(p, s, s.nodes[tail(p, route)].previous, tail(p, route))
