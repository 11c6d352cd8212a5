"""Earliest start times, kept right by pushing changes along routes and across links."""

import warp as wp

from hhc_kernels.costs.spread import price_new_start
from hhc_kernels.data.overlay import node_at, own_route
from hhc_kernels.data.plan import KEEPS_START
from hhc_kernels.data.problem import (
    BREAK_AFTER,
    BREAK_BEFORE,
    NO_BREAK,
    NONE,
    ProblemRef,
    Task,
    i64,
)
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tasks import is_spaced, is_steady, side_of_break
from hhc_kernels.data.undo_log import edit_node, enqueue, has_room, mark_changed
from hhc_kernels.evaluation.gaps import keep_gaps, takes_more_time
from hhc_kernels.evaluation.travel import stay_time
from hhc_kernels.evaluation.windows import allowed_start

# If propagation comes back to a group more often than this, beyond once for each of its tasks,
# then its links and routes form a cycle, and no start times can meet them.
MAX_RETURNS = 3
MAX_HELD_BACK = 64  # For the sake of gaps, in one propagation. Gaps too can form a cycle.


@wp.func
def route_start(p: ProblemRef, s: StateRef, index: int, task: Task) -> int:
    """The earliest start that the task's own route allows."""
    node = node_at(s, index)
    ready = node_at(s, node.previous).leave + node.leg
    if side_of_break(p, node.break_side) == BREAK_BEFORE:
        ready = wp.max(ready, p.shifts[node.route].break_opens) + p.rules.break_length
        ready += stay_time(p, node.route, node.place)
    return allowed_start(p, task, node.route, wp.max(ready, node.not_before))


@wp.func
def leave_time(p: ProblemRef, s: StateRef, index: int, task: Task, start: int) -> int:
    leave = start + task.busy
    if side_of_break(p, node_at(s, index).break_side) == BREAK_AFTER:
        leave += stay_time(p, node_at(s, index).route, task.place)
        leave = wp.max(leave, p.shifts[node_at(s, index).route].break_opens) + p.rules.break_length
    return leave


@wp.func
def set_start(p: ProblemRef, s: StateRef, index: int, task: Task, start: int) -> bool:
    """Returns whether anything changed."""
    leave = leave_time(p, s, index, task, start)
    if start == node_at(s, index).start and leave == node_at(s, index).leave:
        return False
    if is_steady(p, task) and s.logging != 0:  # Decode adds the spreads up at its end.
        price_new_start(p, s, index, node_at(s, index).start, start)
    row = edit_node(s, index)
    mark_changed(s, s.nodes[row].route)
    s.nodes[row].start = start
    s.nodes[row].leave = leave
    return True


@wp.func
def follows_link(p: ProblemRef, s: StateRef, index: int) -> bool:
    """Whether a link joins this task to the one before it in its group."""
    return (
        p.tasks[index].lag_min != NONE
        and node_at(s, index).route != NONE
        and node_at(s, index - 1).route != NONE
        and node_at(s, index).link_broken == 0
    )


@wp.func
def joint_starts(p: ProblemRef, s: StateRef, first: int, size: int) -> None:
    """Fill `member_starts` with the least starts that meet a group's routes and links."""
    for member in range(size):
        if node_at(s, first + member).route != NONE:
            s.member_starts[member] = route_start(p, s, first + member, p.tasks[first + member])
    member = int(1)
    while member < size:
        index = first + member
        step = int(1)
        if follows_link(p, s, index):
            task = p.tasks[index]
            before = s.member_starts[member - 1]
            start = s.member_starts[member]
            if start < before + task.lag_min:
                start = allowed_start(p, task, node_at(s, index).route, before + task.lag_min)
                s.member_starts[member] = start
            if before < start - task.lag_max:
                route = node_at(s, index - 1).route
                pulled = allowed_start(p, p.tasks[index - 1], route, start - task.lag_max)
                s.member_starts[member - 1] = pulled
                if member > 1:
                    step = -1
                elif start < pulled + task.lag_min:
                    step = 0
                if start > p.tasks[index].deadline:
                    step = 1
        member += step


@wp.func(inline=True)
def propagate(
    p: ProblemRef, s: StateRef, inserted_group: int, bound: wp.int64, fail_on_deadline: bool
) -> bool:
    """Work through the queue. Fails on a cycle through `inserted_group`, or when the logs are full.

    It also fails once the lateness added costs over `bound`, a locked start would move, or a gap
    cannot be kept.
    """
    returns = int(0)
    steps = int(0)
    held_back = int(0)
    added = i64(0)
    while s.queue_head != s.queue_tail:
        index = s.queue[s.queue_head & (s.queue_size - 1)]
        s.queue_head += 1
        while index < p.task_count and node_at(s, index).route != NONE:
            steps += 1
            if (
                added * p.price.total_tardiness > bound
                or steps > 8 * s.queue_size
                or not has_room(s)
            ):
                return False
            first = index
            size = int(1)
            if p.tasks[index].linked != 0:
                first = p.groups[p.tasks[index].group].first
                size = p.groups[p.tasks[index].group].size
                joint_starts(p, s, first, size)
            follower = p.task_count
            for member in range(size):
                index = first + member
                if node_at(s, index).route != NONE:
                    task = p.tasks[index]
                    start = s.member_starts[member] if size > 1 else route_start(p, s, index, task)
                    old = node_at(s, index).start
                    if start != old and node_at(s, index).lock == KEEPS_START:
                        return False
                    if set_start(p, s, index, task, start):
                        if fail_on_deadline and start > task.deadline and start > old:
                            return False
                        if is_spaced(p, task) and s.logging != 0:
                            if takes_more_time(task, old, start):
                                held_back += keep_gaps(p, s, index)
                                if held_back > MAX_HELD_BACK:
                                    return False
                        added += i64(wp.max(start, task.due) - wp.max(old, task.due))
                        if follower < p.task_count:
                            enqueue(s, follower)
                        follower = node_at(s, index).next
                        if task.group == inserted_group:
                            returns += 1
                            if returns > size * (size + MAX_RETURNS):
                                return False
            index = follower
    return True


@wp.func
def set_break(s: StateRef, index: int, break_side: int) -> None:
    """Put the route's break beside a task, or take it away."""
    route = node_at(s, index).route
    mark_changed(s, route)
    s.nodes[edit_node(s, index)].break_side = break_side
    s.routes[own_route(s, route)].break_host = wp.where(break_side == NO_BREAK, NONE, index)
    enqueue(s, index)
