"""Which group recreate scans for next, how widely, and what it may cost."""

import warp as wp

from hhc_kernels.costs.continuity import count_caregivers, day_is_full
from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import UNLOCKED
from hhc_kernels.data.problem import HUGE, NEVER, NONE, ProblemRef, Request, i64
from hhc_kernels.data.state import LARGE_TEAM, MAX_CANDIDATES, IterationRef, StateRef
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.data.undo_log import has_room
from hhc_kernels.evaluation.requests import pattern_fits, pattern_group, served_count
from hhc_kernels.evaluation.routes import search_cost
from hhc_kernels.search.insertion.estimate import max_saving
from hhc_kernels.search.insertion.shifts import (
    ALL_SHIFTS,
    LIKELY_SHIFTS,
    MANY_SHIFTS,
    random_shift,
)
from hhc_kernels.support.randomness import random_below, with_odds


@wp.func
def serving_reward(p: ProblemRef, group: int) -> wp.int64:
    return p.groups[group].reward + p.price.dropped_visits


@wp.func
def reward_bound(p: ProblemRef, s: StateRef, request: Request) -> wp.int64:
    max_cost = i64(0)
    for group in range(request.first, request.first + request.size):
        max_cost = wp.max(max_cost, serving_reward(p, group))
    return max_cost * i64(request.need - served_count(p, s, request))


@wp.func
def open_request(p: ProblemRef, s: StateRef, iteration: IterationRef) -> None:
    """Take up the next pending request. The groups that cannot be added get the estimate HUGE."""
    request = p.requests[s.pending[iteration.cursor].index]
    served = served_count(p, s, request)
    iteration.cursor += 1
    iteration.request = request
    iteration.missing = request.need - served
    iteration.pending_reward -= reward_bound(p, s, request)
    iteration.next_to_estimate = request.size
    s.job.favoured_caregiver = NONE
    for slot in range(request.size):
        s.group_estimates[slot] = wp.where(request.pattern_count == 0, i64(0), HUGE)
    for pattern in range(request.pattern_count):
        if pattern_fits(p, s, request, pattern, served):
            for position in range(request.need):
                s.group_estimates[pattern_group(p, request, pattern, position) - request.first] = (
                    i64(0)
                )
    options = int(0)
    for slot in range(request.size):
        first = node_at(s, p.groups[request.first + slot].first)
        if first.route != NONE or first.lock != UNLOCKED:
            s.group_estimates[slot] = HUGE
        elif s.group_estimates[slot] != HUGE:
            s.group_estimates[slot] = i64(random_below(s, 1 << 10))
            options += 1
    if options > iteration.missing and iteration.missing > 0:
        iteration.next_to_estimate = 0
        if iteration.rebuild == 0 and with_odds(s, 256):
            iteration.next_to_estimate = request.size
            choose_pattern(p, s, request)


@wp.func
def choose_pattern(p: ProblemRef, s: StateRef, request: Request) -> None:
    """Rule out the groups that are not in the pattern with the lowest estimates."""
    if request.pattern_count == 0:
        return
    served = served_count(p, s, request)
    best = int(0)
    lowest = i64(HUGE)
    for pattern in range(request.pattern_count):
        if pattern_fits(p, s, request, pattern, served):
            cost = i64(0)
            for position in range(request.need):
                expected = s.group_estimates[
                    pattern_group(p, request, pattern, position) - request.first
                ]
                cost += wp.where(expected == HUGE, i64(0), expected)
            if cost < lowest:
                lowest = cost
                best = pattern
    position = int(0)
    for slot in range(request.size):
        # A pattern lists its groups in order.
        if position < request.need and (
            pattern_group(p, request, best, position) == request.first + slot
        ):
            position += 1
        else:
            s.group_estimates[slot] = HUGE


@wp.func
def next_group(p: ProblemRef, s: StateRef, iteration: IterationRef) -> int:
    """The next group to estimate or to insert, or NONE when all is done."""
    while iteration.failed == 0:
        request = iteration.request
        if iteration.next_to_estimate < request.size:
            group = request.first + iteration.next_to_estimate
            iteration.next_to_estimate += 1
            s.job.estimating = 1
            if s.group_estimates[iteration.next_to_estimate - 1] != HUGE and not day_is_full(
                p, s, group
            ):
                return group
            s.group_estimates[iteration.next_to_estimate - 1] = HUGE
            continue
        if s.job.estimating != 0:
            s.job.estimating = 0
            choose_pattern(p, s, request)
        best = int(0)
        for slot in range(1, request.size):
            if s.group_estimates[slot] < s.group_estimates[best]:
                best = slot
        if iteration.missing > 0 and s.group_estimates[best] != HUGE:
            s.group_estimates[best] = HUGE
            if not day_is_full(p, s, request.first + best):
                return request.first + best
        elif iteration.cursor < s.pending_count:
            open_request(p, s, iteration)
        else:
            break
    return NONE


@wp.func
def max_insertion_cost(p: ProblemRef, s: StateRef, iteration: IterationRef, index: int) -> wp.int64:
    """Inserting a group must cost less than leaving it out, and leave the move acceptable."""
    group = p.groups[index]
    max_cost = wp.where(iteration.forced != 0, p.unserved_price, group.reward)
    max_cost -= p.price.changed_days * i64(group.new_slot)
    patient = p.continuity_sets[group.patient]
    if patient.refund > i64(0) and count_caregivers(p, s, patient, 0).tasks == 0:
        max_cost += patient.refund
    if iteration.ceiling != HUGE:
        pending_reward = iteration.pending_reward + reward_bound(p, s, iteration.request)
        if uses.savings(p):
            for entry in range(iteration.ruined):
                pending_reward += max_saving(p, s, s.route_log[entry].index, NEVER)
        budget = iteration.ceiling - search_cost(s) + pending_reward
        if budget < i64(0):
            iteration.failed = 1
        max_cost = wp.min(max_cost, budget + i64(1))
    return max_cost


@wp.func
def choose_favoured_caregiver(p: ProblemRef, s: StateRef, tuning: Tuning, task: int) -> None:
    """Now and then prefer one caregiver, for a whole request: a greedy choice rarely tries one."""
    if with_odds(s, tuning.favour):
        route = random_shift(p, s, task)
        if route != NONE:
            s.job.favoured_caregiver = p.shifts[route].caregiver


@wp.func(inline=True)
def choose_job(p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef) -> None:
    """Lane 0 sets the group to scan for, which is NONE at the end, and how to scan."""
    if iteration.rescan == 0:
        s.job.group = next_group(p, s, iteration)
        s.job.banned_shift = NONE
        iteration.retries = 0
    if s.job.group == NONE:
        return
    iteration.max_cost = max_insertion_cost(p, s, iteration, s.job.group)
    if iteration.failed != 0 or not has_room(s):
        iteration.failed = 1
        s.job.group = NONE
        return
    group = p.groups[s.job.group]
    s.job.shortlist_size = wp.where(group.size > 1, tuning.linked_candidates, tuning.candidates)
    if group.size > 2:
        s.job.shortlist_size = wp.min(s.job.shortlist_size + group.size, MAX_CANDIDATES)
    s.job.shortlist_size = wp.where(s.job.estimating != 0, 1, s.job.shortlist_size)
    s.job.blink = wp.where(iteration.rebuild != 0, 0, tuning.blink)
    s.job.max_cost = iteration.max_cost + p.price.dropped_visits
    if group.size > 1 and uses.savings(p):
        s.job.max_cost += p.unserved_price
    if group.visit == iteration.series_visit:
        s.job.favoured_caregiver = iteration.series_caregiver
    elif iteration.rebuild == 0 and s.job.favoured_caregiver == NONE and s.job.estimating == 0:
        choose_favoured_caregiver(p, s, tuning, group.first)


@wp.func
def scan_width(p: ProblemRef, s: StateRef, iteration: IterationRef) -> int:
    if iteration.rebuild != 0 and iteration.rescan != 0:
        return ALL_SHIFTS
    if iteration.rebuild != 0 or p.groups[s.job.group].size >= LARGE_TEAM:
        return MANY_SHIFTS
    return LIKELY_SHIFTS
