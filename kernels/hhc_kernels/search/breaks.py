"""Placing a shift's break: before or after one of its tasks, at that task's home."""

import warp as wp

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
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.undo_log import has_room, roll_back
from hhc_kernels.evaluation.routes import propagate_and_price, search_cost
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
    start = wp.max(before.leave + inward, shift.break_opens)
    arrival = start + length + after.leg - inward
    if start > shift.break_due or arrival > after.last_arrival:
        return HUGE
    end = node_at(s, tail(p, node.route))
    reached = before.worked + inward
    back = wp.max(start + length + end.worked - reached, end.start)
    departure = wp.min(
        before.latest_departure, wp.max(after.latest_departure_ahead - length, start - reached)
    )
    if before.index < p.task_count:  # The wait after an opening break is free.
        departure = wp.min(departure, shift.break_due - reached)
    waits = wp.max(back - departure - end.worked - length, 0)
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


@wp.func(inline=True)
def try_place_break(p: ProblemRef, s: StateRef, route: int, only_if_owed: bool) -> None:
    """Give a route that lacks a break the most promising one, if that is better than none."""
    shift = p.shifts[route]
    if shift.break_opens == NONE or shift.break_host != NONE or not has_room(s):
        return
    if route_at(s, route).break_host != NONE or route_at(s, route).totals.size == 0:
        return
    max_cost = i64(0)
    if route_at(s, route).totals.missed_break != 0:
        max_cost = wp.where(p.hard.missed_lunch_break != i64(0), HUGE, p.price.missed_lunch_break)
    elif only_if_owed or max_saving(p, s, route, NEVER) == i64(0):
        return
    if p.hard.missed_lunch_break == i64(0) and with_odds(s, 32):
        max_cost = p.unserved_price  # A dear break can pay once the visits have moved around it.
    summarise(p, s, route)
    savepoint = s.chain.current
    before = search_cost(s)
    attempt = int(0)
    while attempt < wp.where(max_cost == HUGE, MAX_ATTEMPTS, 2):
        at_random = attempt > 0 or with_odds(s, 32)
        attempt += 1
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
            return
        set_break(s, host, best_side)
        fits = (
            propagate_and_price(p, s, NONE, HUGE, True)
            and s.chain.current.score.faults <= savepoint.score.faults
        )
        if fits and search_cost(s) - before < max_cost:
            return
        roll_back(s, savepoint, True)
