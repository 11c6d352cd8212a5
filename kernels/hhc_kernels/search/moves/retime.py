"""Changing when a task starts, without changing any route."""

import warp as wp

from hhc_kernels.costs.spread import start_on_day_of, usual_starts, visit_of
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import KEEPS_START, UNLOCKED
from hhc_kernels.data.problem import BREAK_BEFORE, MINUTE, NEVER, NONE, ProblemRef
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tasks import has_preferred_start, is_steady
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.data.undo_log import has_room, set_not_before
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
    if kind < 5 and is_steady(p, other):  # Start as on other days.
        usual = usual_starts(p, s, index)[1]
        return wp.where(usual == NONE, 0, usual - start)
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
def move_start(p: ProblemRef, s: StateRef, task: int, amount: int) -> None:
    """Delay a task, or let it, its group and the tasks before them start earlier."""
    if node_at(s, task).lock == KEEPS_START or not has_room(s):
        return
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


@wp.func
def retime(p: ProblemRef, s: StateRef, tuning: Tuning, seed: int) -> None:
    """Give a task a new start, and perhaps the same time of day to its series' other days."""
    task = seed
    if (
        p.tasks[task].linked == 0
        and not is_steady(p, p.tasks[task])
        and not has_preferred_start(p, p.tasks[task])
        and with_odds(s, 768)
    ):
        # Waiting is saved from the start of a route, or from a linked task that is in the way.
        while node_at(s, task).previous < p.task_count and p.tasks[task].linked == 0:
            task = node_at(s, task).previous
    amount = retiming_amount(p, s, task)
    days = wp.vec2i(task, task + 1)
    if is_steady(p, p.tasks[task]) and with_odds(s, tuning.all_starts):
        days = wp.vec2i(visit_of(p, task).first, visit_of(p, task).first + visit_of(p, task).size)
    elif with_odds(s, 128):
        amount = AS_EARLY_AS_POSSIBLE
    for other in range(days[0], days[1]):
        start = node_at(s, task).start
        if other != task:
            start = start_on_day_of(p, s, task, other)
        if start != NEVER and (other == task or node_at(s, other).lock == UNLOCKED):
            move_start(p, s, other, node_at(s, task).start - start + amount)
