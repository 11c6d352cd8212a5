"""The actual start times of a route that leaves late to save waiting."""

import warp as wp

from hhc_kernels.data.problem import BREAK_AFTER, BREAK_BEFORE, NONE, ProblemRef, break_side
from hhc_kernels.data.state import StateRef, head
from hhc_kernels.evaluation.travel import drive
from hhc_kernels.evaluation.walk import first_stop_time, goes_home, opening_break_delay


@wp.struct
class Shifted:
    """A route's delay as it is used up by the waits along it."""

    delay: int
    peak_wait: int
    break_start: int


@wp.func
def absorb(shifted: Shifted, wait: int) -> Shifted:
    result = shifted
    result.peak_wait = wp.max(shifted.peak_wait, wait - shifted.delay)
    result.delay = wp.max(shifted.delay - wait, 0)
    return result


@wp.func
def pass_delay(p: ProblemRef, s: StateRef, index: int, before: Shifted) -> Shifted:
    """Carry the delay up to a task's start."""
    node = s.nodes[index]
    shifted = before
    ready = s.nodes[node.previous].leave + node.leg
    begins = first_stop_time(p, s, index)
    if node.previous >= p.task_count:
        if p.rules.leave_at_start != 0:
            shifted.peak_wait = begins - ready
        if break_side(p, node.pause) == BREAK_BEFORE:
            shifted.break_start = begins + opening_break_delay(p, s, node.route, shifted.delay)
        return shifted
    if not goes_home(p, s, index):
        shifted = absorb(shifted, begins - ready)
    if break_side(p, node.pause) == BREAK_BEFORE:
        shifted.break_start = begins + shifted.delay
        ready = begins + p.rules.break_length + drive(p, node.place, node.place)
        shifted = absorb(shifted, node.start - ready)
    return shifted


@wp.func
def pass_break_after(p: ProblemRef, s: StateRef, index: int, before: Shifted) -> Shifted:
    """Carry the delay from a task's start past any break that follows it."""
    node = s.nodes[index]
    if break_side(p, node.pause) != BREAK_AFTER:
        return before
    begins = node.leave - p.rules.break_length
    ready = node.start + p.tasks[index].busy + drive(p, node.place, node.place)
    shifted = absorb(before, begins - ready)
    shifted.break_start = begins + shifted.delay
    return shifted


@wp.func
def longest_wait(p: ProblemRef, s: StateRef, route: int, delay: int) -> int:
    shifted = Shifted(delay, 0, NONE)
    index = s.nodes[head(p, route)].next
    while index < p.task_count:
        shifted = pass_break_after(p, s, index, pass_delay(p, s, index, shifted))
        index = s.nodes[index].next
    return shifted.peak_wait
