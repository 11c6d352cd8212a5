"""Placing a shift's break: before or after one of its tasks, at that task's home."""

import warp as wp

from hhc_kernels.data import rules
from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import head, tail
from hhc_kernels.data.problem import (
    BREAK_AFTER,
    BREAK_BEFORE,
    HUGE,
    NEVER,
    NO_BREAK,
    NONE,
    ProblemRef,
    i64,
)
from hhc_kernels.data.state import IterationRef, StateRef, Trial
from hhc_kernels.data.undo_log import has_room, roll_back
from hhc_kernels.evaluation.routes import search_cost
from hhc_kernels.evaluation.start_times import set_break
from hhc_kernels.search.insertion.estimate import max_saving, push_cost
from hhc_kernels.search.insertion.summary import summarise
from hhc_kernels.support.randomness import random_below, with_odds

MAX_ATTEMPTS = 6


@wp.func
def break_estimate(p: ProblemRef, s: StateRef, index: int, side: int) -> wp.int64:
    """What a break is likely to add in lateness, overrun and waiting, or HUGE if it cannot fit."""
    node = node_at(s, index)
    shift = p.shifts[node.route]
    before = node
    after = node_at(s, node.next)
    inward = int(0)
    if side == BREAK_BEFORE:
        before = node_at(s, node.previous)
        after = node
        inward = node.leg
    length = p.rules.break_length
    was_on_break = wp.where(route_at(s, node.route).break_host == NONE, 0, length)
    start = wp.max(before.leave + inward, shift.break_opens)
    arrival = start + length + after.leg - inward
    if start > shift.break_due or arrival > after.last_arrival + was_on_break:
        return HUGE
    end = node_at(s, tail(p, node.route))
    reached = before.worked + inward
    if rules.longest_stretch(p) != NEVER and p.uses.pauses == 0:
        # At best it leaves as late as it can, and takes the break just before the next task.
        first = wp.max(reached, start - before.latest_departure)
        last = wp.min(end.worked - reached, end.start - start - length)
        if after.index < p.task_count:
            last = wp.min(end.start - after.start + after.leg - inward, end.start - start - length)
        if wp.max(first, last) > rules.longest_stretch(p) + was_on_break:
            return HUGE
    back = wp.max(start + length + end.worked - reached, end.start)
    departure = wp.min(
        before.latest_departure, wp.max(after.latest_departure_ahead - length, start - reached)
    )
    if before.index < p.task_count or p.rules.free_wait_after_opening_break == 0:
        departure = wp.min(departure, shift.break_due - reached)
    waits = wp.max(back - departure - end.worked - length, 0)
    if rules.longest_stretch(p) != NEVER and wp.max(before.index, after.index) >= p.task_count:
        waits += length
    return (
        push_cost(p, after, arrival)
        + p.price.total_extra_time * i64(wp.max(back, shift.end) - wp.max(end.start, shift.end))
        + p.price.total_waiting_time
        * i64(waits - wp.max(end.start - end.latest_departure - end.worked, 0))
    )


@wp.func
def break_key(p: ProblemRef, s: StateRef, index: int, side: int, at_random: bool) -> wp.int64:
    """Orders positions by their estimates, and equal ones by chance."""
    cost = break_estimate(p, s, index, side)
    if cost == HUGE:
        return HUGE
    return wp.where(at_random, i64(0), cost) + i64(random_below(s, 256))


@wp.func
def break_worth(p: ProblemRef, s: StateRef, route: int, only_if_owed: bool) -> wp.int64:
    """What a new break on this route may cost, or NONE if none is to be tried.

    A break that leaves a stretch too long is as good as none, and is moved.
    """
    totals = route_at(s, route).totals
    if p.shifts[route].break_opens == NONE or p.shifts[route].break_host != NONE:
        return i64(NONE)
    if totals.size == 0 or not has_room(s):
        return i64(NONE)
    worth = wp.where(p.hard.missed_lunch_break != i64(0), HUGE, p.price.missed_lunch_break)
    if totals.missed_break == 0:
        worth = i64(0)
        if only_if_owed or route_at(s, route).break_host != NONE:
            return i64(NONE)
        # One that is not owed pays only by filling a wait.
        short_waits = rules.longest_stretch(p) != NEVER and 2 * totals.wait < p.rules.break_length
        if short_waits or max_saving(p, s, route, NEVER) == i64(0):
            return i64(NONE)
    if p.hard.missed_lunch_break == i64(0) and with_odds(s, 32):
        worth = p.unserved_price  # A dear break can pay once the visits have moved around it.
    return worth


@wp.func(inline=True)
def set_likely_break(p: ProblemRef, s: StateRef, route: int, at_random: bool) -> bool:
    """Put the route's break at its most promising position. False if none can fit."""
    lowest = i64(HUGE)
    host = int(NONE)
    best_side = int(NO_BREAK)
    index = node_at(s, head(p, route)).next
    while index < p.task_count:
        side = int(BREAK_BEFORE)
        while side <= BREAK_AFTER:
            key = break_key(p, s, index, side, at_random)
            if key < lowest:
                lowest = key
                host = index
                best_side = side
            side += 1
        index = node_at(s, index).next
    if host == NONE:
        return False
    if route_at(s, route).break_host != NONE:
        set_break(s, route_at(s, route).break_host, NO_BREAK)
    set_break(s, host, best_side)
    return True


@wp.func(inline=True)
def make_break_trial(
    p: ProblemRef, s: StateRef, iteration: IterationRef, only_if_owed: bool
) -> bool:
    """Place a break on the next logged route that wants one. False once none is left."""
    while True:
        placing = iteration.breaks
        if placing.made < placing.allowed:
            iteration.breaks.made += 1
            if set_likely_break(p, s, placing.route, placing.made > 0 or with_odds(s, 32)):
                iteration.trial = Trial(HUGE, NONE, 1)
                return True
        if placing.next_entry >= placing.end_entry:
            break
        route = s.route_log[placing.next_entry].index
        worth = break_worth(p, s, route, only_if_owed)
        iteration.breaks.next_entry += 1
        iteration.breaks.allowed = 0
        if worth != i64(NONE):
            summarise(p, s, route)
            iteration.breaks.savepoint = s.chain.current
            iteration.breaks.cost_before = search_cost(s)
            iteration.breaks.max_cost = worth
            iteration.breaks.route = route
            iteration.breaks.made = 0
            iteration.breaks.allowed = wp.where(worth == HUGE, MAX_ATTEMPTS, 2)
    return False


@wp.func(inline=True)
def judge_break(s: StateRef, iteration: IterationRef, feasible: bool) -> None:
    """Keep the break if it does its job and is better than none."""
    placing = iteration.breaks
    fits = feasible and s.chain.current.score.faults <= placing.savepoint.score.faults
    does_its_job = route_at(s, placing.route).totals.missed_break == 0
    if fits and does_its_job and search_cost(s) - placing.cost_before < placing.max_cost:
        iteration.breaks.allowed = 0
    else:
        roll_back(s, placing.savepoint, True)
