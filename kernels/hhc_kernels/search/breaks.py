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
    was_on_break = wp.where(route_at(s, node.route).break_host == NONE, 0, length)
    start = wp.max(before.leave + inward, shift.break_opens)
    arrival = start + length + after.leg - inward
    if start > shift.break_due or arrival > after.last_arrival + was_on_break:
        return HUGE
    end = node_at(s, tail(p, node.route))
    reached = before.worked + inward
    if p.rules.longest_stretch != NEVER and p.uses.pauses == 0:
        # At best it leaves as late as it can, and takes the break just before the next task.
        first = wp.max(reached, start - before.latest_departure)
        last = wp.min(end.worked - reached, end.start - start - length)
        if after.index < p.task_count:
            last = wp.min(end.start - after.start + after.leg - inward, end.start - start - length)
        if wp.max(first, last) > p.rules.longest_stretch + was_on_break:
            return HUGE
    back = wp.max(start + length + end.worked - reached, end.start)
    departure = wp.min(
        before.latest_departure, wp.max(after.latest_departure_ahead - length, start - reached)
    )
    if before.index < p.task_count or p.rules.free_wait_after_opening_break == 0:
        departure = wp.min(departure, shift.break_due - reached)
    waits = wp.max(back - departure - end.worked - length, 0)
    if p.rules.longest_stretch != NEVER and wp.max(before.index, after.index) >= p.task_count:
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


@wp.func(inline=True)
def try_place_break(p: ProblemRef, s: StateRef, route: int, only_if_owed: bool) -> None:
    """Give a route that lacks a break the most promising one, if that is better than none.

    A break that leaves a stretch too long is as good as none, and is moved.
    """
    shift = p.shifts[route]
    if shift.break_opens == NONE or shift.break_host != NONE or not has_room(s):
        return
    old_host = route_at(s, route).break_host
    totals = route_at(s, route).totals
    if totals.size == 0 or (old_host != NONE and totals.missed_break == 0):
        return
    max_cost = i64(0)
    if totals.missed_break != 0:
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
        if old_host != NONE:
            set_break(s, old_host, NO_BREAK)
        set_break(s, host, best_side)
        fits = (
            propagate_and_price(p, s, NONE, HUGE, True)
            and s.chain.current.score.faults <= savepoint.score.faults
            and route_at(s, route).totals.missed_break == 0
        )
        if fits and search_cost(s) - before < max_cost:
            return
        roll_back(s, savepoint, True)
