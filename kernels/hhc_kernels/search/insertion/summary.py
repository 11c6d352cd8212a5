"""Per-node summaries of a route, from which a scan prices a position in constant time."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at, overlay_has_room, own_node, own_route, route_at
from hhc_kernels.data.plan import KEEPS_START, head, tail
from hhc_kernels.data.problem import BREAK_AFTER, BREAK_BEFORE, NEVER, ProblemRef, Task
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tasks import has_several_windows, side_of_break
from hhc_kernels.data.undo_log import NODE_MARGIN
from hhc_kernels.evaluation.windows import delayable_until, due_at, preferred_until


@wp.func
def last_allowed(p: ProblemRef, task: Task, bound: int) -> int:
    """The latest start up to `bound` that no hard window forbids."""
    start = wp.min(bound, task.deadline)
    if has_several_windows(p, task) and task.hard_windows != 0:
        return wp.min(start, due_at(p, task, start))
    return start


@wp.func
def summarise(p: ProblemRef, s: StateRef, route: int) -> None:
    size = route_at(s, route).totals.size
    # Without room the summary stays stale. That misleads a scan, but every trial is priced exactly.
    if route_at(s, route).summarised != 0 or not overlay_has_room(s, size + NODE_MARGIN, 1):
        return
    s.routes[own_route(s, route)].summarised = 1
    shift = p.shifts[route]
    if uses.timing(p):
        summarise_forwards(p, s, route)
    index = tail(p, route)
    latest = int(NEVER)
    tight_count = int(0)
    preferred = int(NEVER)
    deadline = shift.limit
    latest_departure_ahead = int(NEVER)
    while index != head(p, route):
        node = node_at(s, index)
        if index < p.task_count:
            task = p.tasks[index]
            if side_of_break(p, node.break_side) == BREAK_AFTER:
                latest -= p.rules.break_length
                deadline = wp.min(deadline - p.rules.break_length, shift.break_due)
            until = int(NEVER)
            if task.hard_windows == 0:
                until = due_at(p, task, node.start)
            until = wp.max(wp.min(until, task.deadline), node.start)
            preferred -= node.leave - node.start
            preferred = wp.min(preferred, preferred_until(p, task, node.start))
            latest -= task.busy
            tight_count = wp.where(until < latest, 1, tight_count + wp.where(until == latest, 1, 0))
            latest = wp.min(latest, until)
            deadline = last_allowed(p, task, deadline - task.busy)
            if node.lock == KEEPS_START:
                deadline = wp.min(deadline, node.start)
            if side_of_break(p, node.break_side) == BREAK_BEFORE:
                latest -= p.rules.break_length
                deadline = wp.min(deadline - p.rules.break_length, shift.break_due)
            latest_departure_ahead = wp.min(latest_departure_ahead, node.latest_departure_ahead)
        row = own_node(s, index)
        s.nodes[row].free_arrival = latest
        if uses.preferred_starts(p):
            s.nodes[row].preferred_arrival = preferred
        s.nodes[row].tight_count = tight_count
        s.nodes[row].last_arrival = deadline
        s.nodes[row].latest_departure_ahead = latest_departure_ahead
        latest -= node.leg
        preferred -= node.leg
        deadline -= node.leg
        index = node.previous


@wp.func
def summarise_forwards(p: ProblemRef, s: StateRef, route: int) -> None:
    """Leaves each task's own bound in `latest_departure_ahead`, for the backward pass."""
    worked = int(0)
    latest_departure = wp.where(p.rules.leave_at_start != 0, p.shifts[route].start, NEVER)
    index = head(p, route)
    s.nodes[own_node(s, index)].worked = 0
    s.nodes[own_node(s, index)].latest_departure = latest_departure
    index = node_at(s, index).next
    while index < p.task_count:
        node = node_at(s, index)
        task = p.tasks[index]
        worked += node.leg + wp.where(
            side_of_break(p, node.break_side) == BREAK_BEFORE, p.rules.break_length, 0
        )
        own = delayable_until(p, task, node.start, due_at(p, task, node.start)) - worked
        worked += task.busy + wp.where(
            side_of_break(p, node.break_side) == BREAK_AFTER, p.rules.break_length, 0
        )
        latest_departure = wp.min(latest_departure, own)
        row = own_node(s, index)
        s.nodes[row].worked = worked
        s.nodes[row].latest_departure = latest_departure
        s.nodes[row].latest_departure_ahead = own
        index = node.next
    s.nodes[own_node(s, index)].worked = worked + node_at(s, index).leg
    s.nodes[own_node(s, index)].latest_departure = latest_departure
    s.nodes[own_node(s, index)].start = (
        node_at(s, node_at(s, index).previous).leave + node_at(s, index).leg
    )
