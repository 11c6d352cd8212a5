"""Changing when a task starts, without changing any route."""

import warp as wp

from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import KEEPS_START
from hhc_kernels.data.problem import BREAK_BEFORE, MINUTE, NEVER, ProblemRef, has_preferred_start
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.undo_log import has_room
from hhc_kernels.evaluation.start_times import set_not_before
from hhc_kernels.evaluation.windows import due_at, outside_by, target_start
from hhc_kernels.support.randomness import random_below, with_odds

AS_EARLY_AS_POSSIBLE = -NEVER // 2


@wp.func
def wait_ahead(p: ProblemRef, s: StateRef, task: int, all_of_it: bool) -> int:
    """The first wait after a task on its route, or their sum."""
    total = int(0)
    index = node_at(s, task).next
    while index < p.task_count and (all_of_it or total == 0):
        node = node_at(s, index)
        total += node.start - node_at(s, node.previous).leave - node.leg
        if node.break_side == BREAK_BEFORE:
            total -= p.rules.break_length
        index = node.next
    return total


@wp.func
def retiming_amount(p: ProblemRef, s: StateRef, task: int) -> int:
    """A change of start at which some cost bends, for this task or one later on its route."""
    index = task
    while node_at(s, index).next < p.task_count and with_odds(s, 512):
        index = node_at(s, index).next
    other = p.tasks[index]
    start = node_at(s, index).start
    kind = random_below(s, 8)
    if kind < 3:  # Use up waiting.
        return wait_ahead(p, s, task, kind == 0)
    if kind < 6 and has_preferred_start(p, other):  # Meet a preferred start.
        preferred_start = p.preferred_starts[other.preferred_start]
        return wp.where(
            kind == 3, -outside_by(preferred_start, start), target_start(preferred_start) - start
        )
    if kind < 5:  # Use up waiting, but stay on time.
        return wp.min(due_at(p, other, start) - start, wait_ahead(p, s, task, True))
    if kind < 6:  # Go to another window.
        return p.windows[other.first_window + random_below(s, other.window_count)].opens - start
    return (random_below(s, 2) * 2 - 1) * MINUTE * (1 + random_below(s, 1 + random_below(s, 30)))


@wp.func
def retime(p: ProblemRef, s: StateRef, seed: int) -> None:
    """Delay a task, or let it, its group and the tasks before them start earlier."""
    task = seed
    if (
        p.tasks[task].linked == 0
        and not has_preferred_start(p, p.tasks[task])
        and with_odds(s, 768)
    ):
        # Waiting is saved from the start of a route, or from a linked task that is in the way.
        while node_at(s, task).previous < p.task_count and p.tasks[task].linked == 0:
            task = node_at(s, task).previous
    amount = retiming_amount(p, s, task)
    if node_at(s, task).lock == KEEPS_START:
        return
    if with_odds(s, 128):
        amount = AS_EARLY_AS_POSSIBLE
    if amount > 0:
        set_not_before(p, s, task, node_at(s, task).start + amount)
        return
    group = p.groups[p.tasks[task].group]
    for member in range(group.first, group.first + group.size):
        index = member
        start = node_at(s, index).start + amount
        while (member == task or p.tasks[task].linked != 0) and index < p.task_count:
            node = node_at(s, index)
            if node.lock == KEEPS_START:
                break
            if node.not_before > wp.max(start, p.tasks[index].opens) and has_room(s):
                set_not_before(p, s, index, start)
            index = node.previous
            if index >= p.task_count or node_at(s, index).leave + node.leg <= start:
                break
            start -= node.leg + node_at(s, index).leave - node_at(s, index).start
            if amount == AS_EARLY_AS_POSSIBLE and with_odds(s, 512):
                break
