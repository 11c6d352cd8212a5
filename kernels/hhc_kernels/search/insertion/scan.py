"""The scan: the lanes of a block share out a task's shifts, and shortlist its best positions.

A lane drops a position only if it cannot be among the best overall, and ties go to the lower
anchor, so the shortlist is the same for any number of lanes.
"""

import warp as wp

from hhc_kernels.costs.rest import rested_hours
from hhc_kernels.data import rules, uses
from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import Node, head
from hhc_kernels.data.problem import DIFFERENT, HUGE, MINUTE, NEVER, NONE, ProblemRef, Task, i64
from hhc_kernels.data.state import LARGE_TEAM, MAX_CANDIDATES, Candidate, StateRef
from hhc_kernels.data.tasks import has_preferred_start
from hhc_kernels.evaluation.travel import drive, drive_to, leg_between, within_hours
from hhc_kernels.evaluation.windows import target_start
from hhc_kernels.search.insertion.estimate import (
    Gap,
    estimate,
    max_saving,
    push_cost,
    route_estimate,
)
from hhc_kernels.search.insertion.hints import last_unblocked, usual_start
from hhc_kernels.search.insertion.shifts import shift_at, shift_count
from hhc_kernels.support.lanes import barrier, min_over_lanes

LONG_DETOUR = 20 * MINUTE  # A longer one is not credited with the waiting that it fills.


@wp.func
def order_key(found: Candidate) -> wp.int64:
    return (i64(found.anchor) << i64(31)) + i64(found.not_before)


@wp.func
def precedes(found: Candidate, other: Candidate) -> bool:
    if found.cost != other.cost:
        return found.cost < other.cost
    return order_key(found) < order_key(other)


@wp.func
def shortlist(s: StateRef, first: int, found: Candidate) -> wp.int64:
    """Add to a sorted list, and return the cost at which it now ends."""
    slot = first + s.job.shortlist_size - 1
    if precedes(found, s.shortlists[slot]):
        while slot > first and precedes(found, s.shortlists[slot - 1]):
            s.shortlists[slot] = s.shortlists[slot - 1]
            slot -= 1
        s.shortlists[slot] = found
    return wp.min(s.shortlists[first + s.job.shortlist_size - 1].cost, s.job.max_cost)


@wp.func
def blink_noise(s: StateRef, item: int) -> int:
    """A number below CERTAIN that does not depend on which lane asks."""
    return int((wp.uint32(item ^ s.job.blink_seed) * wp.uint32(1640531527)) >> wp.uint32(22))


@wp.func
def window_options(p: ProblemRef, task: Task) -> int:
    if not uses.later_starts(p) or (task.hard_windows != 0 and not uses.delays(p)):
        return 1
    return task.window_count


@wp.func
def aimed_start(p: ProblemRef, s: StateRef, task: Task) -> int:
    """The start that the task prefers: its old one, its usual one or its window's. Or NONE."""
    target = usual_start(p, s)
    if has_preferred_start(p, task):
        preferred = p.preferred_starts[task.preferred_start]
        if target == NONE or preferred.old_start != NONE:
            return target_start(preferred)
    return target


@wp.func
def tries_just_in_time(p: ProblemRef, task: Task) -> bool:
    return uses.delays(p) and (task.holds_start != 0 or uses.hard_terms(p))


@wp.func
def start_option_count(p: ProblemRef, s: StateRef, task: Task) -> int:
    count = window_options(p, task) + wp.where(tries_just_in_time(p, task), 1, 0)
    count += wp.where(uses.stretch_limits(p) and task.hard_windows == 0, 1, 0)
    return count + wp.where(aimed_start(p, s, task) != NONE, 2, 0)


@wp.func
def start_option(p: ProblemRef, s: StateRef, task: Task, gap: Gap, option: int) -> int:
    """One of the values of `not_before` that are worth pricing, or NONE.

    They are the preferred start, the nearest to it that fits, each window's opening, and the start
    that ends just in time for the next task. For a route's first task that may be a late one.
    """
    window = option
    target = aimed_start(p, s, task)
    unpushed = last_unblocked(p, s, wp.max(gap.before.leave + gap.inward, task.opens))
    if target != NONE:
        window -= 2
        if option == 1:
            fits = (
                wp.min(
                    wp.min(gap.after.free_arrival, gap.after.preferred_arrival),
                    gap.after.last_arrival,
                )
                - gap.onward
                - task.busy
            )
            target = wp.min(wp.min(target, unpushed), wp.min(fits, task.due))
        if option < 2:
            return wp.max(target, task.opens)
    if window == 0:
        return task.opens
    if window < window_options(p, task):
        return wp.max(p.windows[task.first_window + window].opens, task.opens)
    in_time = wp.min(gap.after.start - gap.onward - task.busy, unpushed)
    if window > window_options(p, task) or not tries_just_in_time(p, task):
        leads = gap.before.index >= p.task_count and gap.after.index < p.task_count
        return wp.where(leads and in_time > task.due, in_time, NONE)
    if not uses.hard_terms(p):
        in_time = wp.min(in_time, task.due)
    # It saves waiting only if the route so far can leave that much later.
    if gap.before.latest_departure != NEVER:
        in_time = wp.min(in_time, gap.before.latest_departure + gap.before.worked + gap.inward)
    useful = gap.after.index < p.task_count
    return wp.where(
        useful and in_time > wp.max(task.opens, gap.before.leave + gap.inward), in_time, NONE
    )


@wp.func
def gap_for(p: ProblemRef, s: StateRef, index: int, place: int, before: Node, after: Node) -> Gap:
    route = before.route
    if not uses.legs(p):
        inward = drive_to(p, route, place, before.place)
        onward = drive(p, route, place, after.place)
        return Gap(before, after, inward, onward, inward + onward - after.leg)
    arriving = wp.vec2i(before.index, index)
    leaving = wp.vec2i(index, after.index)
    inward = leg_between(p, route, arriving, wp.vec2i(before.place, place))
    onward = leg_between(p, route, leaving, wp.vec2i(place, after.place))
    replaced = after.leg
    if rules.own_time_commute(p) and wp.max(before.index, after.index) >= p.task_count:
        totals = route_at(s, route).totals
        replaced = wp.where(before.index >= p.task_count, totals.commute_out, totals.commute_back)
    return Gap(
        before,
        after,
        within_hours(p, route, arriving, inward),
        within_hours(p, route, leaving, onward),
        inward + onward - replaced,
    )


@wp.func
def scan_route(
    p: ProblemRef,
    s: StateRef,
    inserted: int,
    stated: Task,
    route: int,
    first: int,
    cutoff: wp.int64,
) -> wp.int64:
    """Shortlist the route's positions that cost at most `cutoff`, and return the new cutoff."""
    if route == s.job.banned_shift or route == s.job.closed_shift or s.routes[route].foreign != 0:
        return cutoff
    base = route_estimate(p, s, stated, route)
    if base == HUGE:
        return cutoff
    if p.shifts[route].caregiver == s.job.favoured_caregiver:
        base -= p.unserved_price // i64(4)
    task = stated  # It is narrowed below, to the starts that leave the caregiver their rest.
    route_bound = base - max_saving(p, s, route, task.busy + LONG_DETOUR)
    rate = wp.where(rules.go_home_after(p) < NEVER, i64(0), p.price.travel_time)
    max_cost = cutoff
    strict = s.job.relaxed == 0
    only_best = (
        p.groups[task.group].size >= LARGE_TEAM and p.groups[task.group].staffing == DIFFERENT
    )
    best = first + s.job.shortlist_size
    s.shortlists[best].cost = HUGE
    if rules.daily_rest(p) > 0 and strict:
        hours = rested_hours(p, s, route)
        task.opens = wp.max(task.opens, hours[0])
        task.deadline = wp.min(task.deadline, hours[1] - task.service)
        if task.opens > task.deadline:
            return cutoff
    earliest_end = task.opens + task.busy
    index = head(p, route)
    while index < p.task_count + p.shift_count:
        before = node_at(s, index)
        index = before.next
        late = p.price.total_tardiness * i64(wp.max(before.leave - task.due, 0))
        if (strict and before.leave > task.deadline) or route_bound + late > max_cost:
            break
        after = node_at(s, index)
        done = wp.max(earliest_end, before.leave + task.busy)
        lower_bound = route_bound + late + push_cost(p, after, done)
        if lower_bound > max_cost or (strict and done > after.last_arrival):
            continue
        gap = gap_for(p, s, inserted, task.place, before, after)
        done = wp.max(earliest_end, before.leave + gap.inward + task.busy)
        late = p.price.total_tardiness * i64(wp.max(done - task.busy - task.due, 0))
        lower_bound = route_bound + late + push_cost(p, after, done + gap.onward)
        lower_bound += rate * i64(gap.detour)
        if lower_bound > max_cost or blink_noise(s, before.index) < s.job.blink:
            continue
        last_start = int(NONE)
        for option in range(start_option_count(p, s, task)):
            not_before = start_option(p, s, task, gap, option)
            if not_before != NONE and wp.max(not_before, before.leave + gap.inward) != last_start:
                last_start = wp.max(not_before, before.leave + gap.inward)
                found = estimate(p, s, task, gap, not_before)
                if found.cost != HUGE:
                    # No estimate is below the bound that prunes, so pruning changes no shortlist.
                    floor = lower_bound - wp.min(rate * i64(gap.detour), i64(0))
                    found.cost = wp.max(found.cost + base, floor)
                    if found.cost <= max_cost and not only_best:
                        max_cost = shortlist(s, first, found)
                    elif found.cost <= max_cost and found.cost < s.shortlists[best].cost:
                        s.shortlists[best] = found
    if only_best and s.shortlists[best].cost != HUGE:
        max_cost = shortlist(s, first, s.shortlists[best])
    return max_cost


@wp.func(inline=True)
def scan(p: ProblemRef, s: StateRef, index: int, member: int, lane: int) -> None:
    """Leave the best positions in the member's candidates, padded with cost HUGE."""
    task = p.tasks[index]
    first = lane * (s.job.shortlist_size + 1)  # A constant stride would cost registers throughout.
    for slot in range(first, first + s.job.shortlist_size):
        s.shortlists[slot].cost = HUGE
    cutoff = s.job.max_cost
    entry = lane
    while entry < shift_count(p, s, task):
        cutoff = scan_route(p, s, index, task, shift_at(p, s, task, entry), first, cutoff)
        entry += wp.block_dim()
    taken = int(0)
    for rank in range(s.job.shortlist_size):
        mine = s.shortlists[first + taken]
        cost = min_over_lanes(mine.cost)
        key = wp.where(mine.cost == cost and cost != HUGE, order_key(mine), HUGE + i64(lane))
        if min_over_lanes(key) == key:
            s.candidates[member * MAX_CANDIDATES + rank] = mine
            taken += wp.where(cost == HUGE, 0, 1)
    barrier()
