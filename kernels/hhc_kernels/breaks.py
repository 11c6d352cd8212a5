"""Placing a shift's break: before or after one of its tasks, at that task's home."""

import warp as wp

from hhc_kernels.journal import has_room, roll_back
from hhc_kernels.problem import BREAK_AFTER, BREAK_BEFORE, HUGE, NONE, ProblemRef, i64
from hhc_kernels.routes import guided_cost, update
from hhc_kernels.settle import set_pause
from hhc_kernels.state import StateRef, draw, head
from hhc_kernels.summary import summarise


@wp.func
def break_estimate(p: ProblemRef, s: StateRef, index: int, side: int) -> wp.int64:
    """The likely cost of the lateness and waiting that a break adds, or HUGE if it cannot fit."""
    node = s.nodes[index]
    shift = p.shifts[node.route]
    ready = node.leave
    follower = s.nodes[node.next]
    onward = follower.leg
    if side == BREAK_BEFORE:
        ready = s.nodes[node.previous].leave + node.leg
        follower = node
        onward = 0
    start = wp.max(ready, shift.break_opens)
    arrival = start + p.rules.break_length + onward
    if start > shift.break_due or arrival > follower.deadline:
        return HUGE
    cost = p.push_price * i64(wp.max(arrival - follower.latest, 0))
    gain = p.price.total_waiting_time * i64(s.routes[node.route].tally.wait)
    return cost - gain


@wp.func
def give_break(p: ProblemRef, s: StateRef, route: int) -> None:
    """Give a route that lacks a break the cheapest one, if that is better than none."""
    shift = p.shifts[route]
    if shift.break_opens == NONE or shift.break_host != NONE or not has_room(p, s):
        return
    if s.routes[route].break_host != NONE or s.routes[route].tally.size == 0:
        return
    lowest = i64(0)
    if s.routes[route].tally.missed_break != 0:
        lowest = wp.where(p.hard.missed_lunch_break != i64(0), HUGE, p.price.missed_lunch_break)
    elif p.uses.gains == 0:
        return
    if p.hard.missed_lunch_break == i64(0) and draw(s, 16) == 0:
        lowest = p.unserved_price  # A dear break can pay once the visits have moved around it.
    summarise(p, s, route)
    mark = s.run.now
    before = guided_cost(s)
    best = int(NONE)
    best_side = int(BREAK_BEFORE)
    index = s.nodes[head(p, route)].next
    side = int(BREAK_BEFORE)
    while True:
        final = index >= p.task_count
        if final:
            index = best
            side = best_side
        if index == NONE:
            return
        if final or break_estimate(p, s, index, side) < lowest:
            set_pause(s, index, side)
            fits = update(p, s, NONE, HUGE, True)
            if final:
                return
            if fits and s.run.now.score.faults <= mark.score.faults:
                cost = guided_cost(s) - before
                if cost < lowest or (cost == lowest and best != NONE and draw(s, 2) == 0):
                    lowest = cost
                    best = index
                    best_side = side
            roll_back(s, mark, True)
        if side == BREAK_AFTER:
            index = s.nodes[index].next
        side = BREAK_BEFORE + BREAK_AFTER - side
