"""The actual start times of a route that leaves late to save waiting."""

import warp as wp

from hhc_kernels.data import rules
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import ShiftTotals, head
from hhc_kernels.data.problem import BREAK_AFTER, BREAK_BEFORE, NONE, ProblemRef
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tasks import side_of_break
from hhc_kernels.evaluation.travel import stay_time
from hhc_kernels.evaluation.walk import (
    first_stop_time,
    goes_home,
    has_free_wait_after,
    opening_break_delay,
)


@wp.struct
class RemainingDelay:
    """A route's delay as it is used up by the waits along it."""

    delay: int
    peak_wait: int
    break_start: int
    break_delay: int  # As in ShiftTotals.


@wp.func
def absorb(remaining: RemainingDelay, wait: int) -> RemainingDelay:
    result = remaining
    result.peak_wait = wp.max(remaining.peak_wait, wait - remaining.delay)
    result.delay = wp.max(remaining.delay - wait, 0)
    return result


@wp.func
def begin_break(remaining: RemainingDelay, earliest: int, wait: int) -> RemainingDelay:
    """`wait` is the one before the break, which has been absorbed already."""
    result = remaining
    result.peak_wait = wp.max(result.peak_wait, wait + remaining.break_delay)
    result.delay += remaining.break_delay
    result.break_start = earliest + result.delay
    return result


@wp.func
def pass_delay(p: ProblemRef, s: StateRef, index: int, before: RemainingDelay) -> RemainingDelay:
    """Carry the delay up to a task's start."""
    node = node_at(s, index)
    remaining = before
    ready = node_at(s, node.previous).leave + node.leg
    begins = first_stop_time(p, s, index)
    wait = int(0)
    if node.previous >= p.task_count:
        if p.rules.leave_at_start != 0:
            wait = begins - ready + wp.where(rules.own_time_commute(p), node.leg, 0)
            remaining.peak_wait = wait
        if has_free_wait_after(p, node.break_side):
            remaining.break_start = begins + opening_break_delay(p, s, node.route, remaining.delay)
            return remaining
    elif not goes_home(p, s, index):
        wait = wp.max(begins - ready - remaining.delay, 0)
        remaining = absorb(remaining, begins - ready)
    if side_of_break(p, node.break_side) == BREAK_BEFORE:
        remaining = begin_break(remaining, begins, wait)
        ready = begins + p.rules.break_length + stay_time(p, node.route, node.place)
        remaining = absorb(remaining, node.start - ready)
    return remaining


@wp.func
def pass_break_after(
    p: ProblemRef, s: StateRef, index: int, before: RemainingDelay
) -> RemainingDelay:
    """Carry the delay from a task's start past any break that follows it."""
    node = node_at(s, index)
    if side_of_break(p, node.break_side) != BREAK_AFTER:
        return before
    begins = node.leave - p.rules.break_length
    ready = node.start + p.tasks[index].busy + stay_time(p, node.route, node.place)
    wait = wp.max(begins - ready - before.delay, 0)
    return begin_break(absorb(before, begins - ready), begins, wait)


@wp.func
def longest_wait(p: ProblemRef, s: StateRef, route: int, totals: ShiftTotals) -> int:
    remaining = RemainingDelay(totals.delay, 0, NONE, totals.break_delay)
    index = node_at(s, head(p, route)).next
    while index < p.task_count:
        remaining = pass_break_after(p, s, index, pass_delay(p, s, index, remaining))
        index = node_at(s, index).next
    return remaining.peak_wait
