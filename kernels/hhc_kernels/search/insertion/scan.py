"""The scan: the lanes of a block share out a task's shifts, and shortlist its best positions.

A lane drops a position only if it cannot be among the best overall, and ties go to the lower
anchor, so the shortlist is the same for any number of lanes.
"""

import warp as wp

from hhc_kernels.costs.continuity import count_caregivers, new_caregiver_price
from hhc_kernels.data.problem import (
    DIFFERENT,
    HUGE,
    NEVER,
    NONE,
    ProblemRef,
    Task,
    has_preferred_start,
    i64,
)
from hhc_kernels.data.state import (
    LANE_SLOTS,
    LARGE_TEAM,
    MAX_CANDIDATES,
    MAX_NEAR_SHIFTS,
    Candidate,
    StateRef,
    head,
    new_stamp,
)
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.evaluation.routes import may_take
from hhc_kernels.evaluation.travel import drive, drive_to
from hhc_kernels.evaluation.windows import target_start
from hhc_kernels.search.insertion.estimate import Gap, estimate, max_saving, route_estimate
from hhc_kernels.search.insertion.summary import summarise
from hhc_kernels.support.lanes import barrier, min_over_lanes
from hhc_kernels.support.randomness import random_below

RANDOM_SHIFTS = 2
RUINED_SHIFTS = 8


@wp.func
def add_near(p: ProblemRef, s: StateRef, task: int, route: int, stamp: wp.int64) -> None:
    if route != NONE and s.shift_stamps[route] != stamp and s.job.near_count < MAX_NEAR_SHIFTS:
        s.shift_stamps[route] = stamp
        if may_take(p, route, task):
            s.near_shifts[s.job.near_count] = route
            s.job.near_count += 1


@wp.func
def gather_near_shifts(p: ProblemRef, s: StateRef, index: int, wanted: int) -> None:
    """The shifts of nearby tasks and known caregivers, those just ruined, and a few others."""
    stamp = new_stamp(s)
    s.job.near_count = 0
    rank = int(1)
    while rank < p.neighbours.shape[1] and s.job.near_count < wanted:
        neighbour = p.neighbours[index, rank]
        if neighbour != NONE:
            add_near(p, s, index, s.nodes[neighbour].route, stamp)
        rank += 1
    for entry in range(wp.min(s.chain.current.routes, RUINED_SHIFTS)):
        add_near(p, s, index, s.route_log[entry].index, stamp)
    for rank in range(p.home_shifts.shape[1]):
        add_near(p, s, index, p.home_shifts[index, rank], stamp)
    shift_list = p.shift_lists[p.tasks[index].shift_list]
    for _ in range(RANDOM_SHIFTS):
        add_near(
            p, s, index, p.listed_shifts[shift_list.first + random_below(s, shift_list.size)], stamp
        )
    if p.uses.continuity != 0:
        patient = p.continuity_sets[p.groups[p.tasks[index].group].patient]
        last = int(NONE)
        for other in range(patient.first, patient.first + patient.size):
            if s.nodes[other].route != NONE and p.shifts[s.nodes[other].route].caregiver != last:
                last = p.shifts[s.nodes[other].route].caregiver
                first = p.caregivers[last].first_shift
                for route in range(first, first + p.caregivers[last].shift_count):
                    add_near(p, s, index, route, stamp)


@wp.func
def shift_count(p: ProblemRef, s: StateRef, task: Task) -> int:
    return wp.where(s.job.near_count == NONE, p.shift_lists[task.shift_list].size, s.job.near_count)


@wp.func
def shift_at(p: ProblemRef, s: StateRef, task: Task, entry: int) -> int:
    if s.job.near_count == NONE:
        return p.listed_shifts[p.shift_lists[task.shift_list].first + entry]
    return s.near_shifts[entry]


@wp.func
def prepare_scan(p: ProblemRef, s: StateRef, tuning: Tuning, index: int, everywhere: bool) -> None:
    """Lane 0's part: choose the shifts, and bring what the lanes will read up to date."""
    task = p.tasks[index]
    s.job.near_count = NONE
    s.job.blink_seed = random_below(s, 1 << 30)
    if not everywhere and p.shift_lists[task.shift_list].size > tuning.scan_all:
        gather_near_shifts(p, s, index, tuning.near_shifts)
    for entry in range(shift_count(p, s, task)):
        summarise(p, s, shift_at(p, s, task, entry))
    if p.uses.continuity != 0:
        s.job.known_stamp = new_stamp(s)
        patient = p.continuity_sets[p.groups[task.group].patient]
        visit = p.continuity_sets[p.groups[task.group].visit]
        s.job.new_to_patient = new_caregiver_price(
            patient, count_caregivers(p, s, patient, s.job.known_stamp, False)
        )
        s.job.new_to_visit = new_caregiver_price(
            visit, count_caregivers(p, s, visit, s.job.known_stamp, True)
        )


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
    return wp.min(s.shortlists[first + s.job.shortlist_size - 1].cost, s.job.bound)


@wp.func
def blink_noise(s: StateRef, item: int) -> int:
    """A number below CERTAIN that does not depend on which lane asks."""
    return int((wp.uint32(item ^ s.job.blink_seed) * wp.uint32(1640531527)) >> wp.uint32(22))


@wp.func
def window_options(p: ProblemRef, task: Task) -> int:
    if p.uses.later_starts == 0 or (p.uses.hard_windows != 0 and p.uses.delays == 0):
        return 1
    return task.window_count


@wp.func
def start_option_count(p: ProblemRef, task: Task) -> int:
    just_in_time = p.uses.delays != 0 and (task.linked != 0 or p.uses.hard_terms != 0)
    count = window_options(p, task) + wp.where(just_in_time, 1, 0)
    return count + wp.where(has_preferred_start(p, task), 2, 0)


@wp.func
def start_option(p: ProblemRef, task: Task, gap: Gap, option: int) -> int:
    """One of the values of `not_before` that are worth pricing, or NONE.

    They are the preferred start, the nearest to it that fits, each window's opening, and the start
    that ends just in time for the next task.
    """
    window = option
    if has_preferred_start(p, task):
        window -= 2
        target = target_start(p.preferred_starts[task.preferred_start])
        if option == 1:
            fits = wp.min(gap.after.latest, gap.after.deadline) - gap.onward - task.busy
            target = wp.min(target, wp.min(fits, task.due))
        if option < 2:
            return wp.max(target, task.opens)
    if window == 0:
        return task.opens
    if window < window_options(p, task):
        return wp.max(p.windows[task.first_window + window].opens, task.opens)
    in_time = gap.after.start - gap.onward - task.busy
    if p.uses.hard_terms == 0:
        in_time = wp.min(in_time, task.due)
    # It saves waiting only if the route so far can leave that much later.
    if gap.before.latest_departure != NEVER:
        in_time = wp.min(in_time, gap.before.latest_departure + gap.before.worked + gap.inward)
    useful = gap.after.index < p.task_count
    return wp.where(
        useful and in_time > wp.max(task.opens, gap.before.leave + gap.inward), in_time, NONE
    )


@wp.func
def scan_route(
    p: ProblemRef, s: StateRef, task: Task, route: int, first: int, cutoff: wp.int64
) -> wp.int64:
    """Shortlist the route's positions that cost at most `cutoff`, and return the new cutoff."""
    base = route_estimate(p, s, task, route)
    if base == HUGE or route == s.job.banned_shift or route == s.job.closed_shift:
        return cutoff
    if p.shifts[route].caregiver == s.job.favoured_caregiver:
        base -= p.unserved_price // i64(4)
    route_bound = base - max_saving(p, s, route)
    rate = wp.where(p.rules.go_home_after < NEVER, i64(0), p.price.travel_time)
    limit = cutoff
    only_best = (
        p.groups[task.group].size >= LARGE_TEAM and p.groups[task.group].staffing == DIFFERENT
    )
    best = first + MAX_CANDIDATES
    s.shortlists[best].cost = HUGE
    earliest_end = task.opens + task.busy
    index = head(p, route)
    while index < p.task_count + p.shift_count:
        before = s.nodes[index]
        index = before.next
        late = p.price.total_tardiness * i64(wp.max(before.leave - task.due, 0))
        if before.leave > task.deadline or route_bound + late > limit:
            break
        after = s.nodes[index]
        done = wp.max(earliest_end, before.leave + task.busy)
        lower_bound = (
            route_bound
            + late
            + p.push_price * i64(wp.max(done - after.latest, 0)) * i64(after.tight_count)
        )
        if lower_bound > limit or done > after.deadline:
            continue
        gap = Gap(
            before, after, drive_to(p, task.place, before.place), drive(p, task.place, after.place)
        )
        lower_bound += rate * i64(gap.inward + gap.onward - after.leg)
        if lower_bound > limit or blink_noise(s, before.index) < s.job.blink:
            continue
        last_start = int(NONE)
        for option in range(start_option_count(p, task)):
            not_before = start_option(p, task, gap, option)
            if not_before != NONE and wp.max(not_before, before.leave + gap.inward) != last_start:
                last_start = wp.max(not_before, before.leave + gap.inward)
                found = estimate(p, s, task, gap, not_before)
                if found.cost != HUGE:
                    # Raising an estimate to the bounds above is what makes dropping by them exact.
                    bound = lower_bound - wp.min(
                        rate * i64(gap.inward + gap.onward - after.leg), i64(0)
                    )
                    found.cost = wp.max(found.cost + base, bound)
                    if found.cost <= limit and not only_best:
                        limit = shortlist(s, first, found)
                    elif found.cost <= limit and found.cost < s.shortlists[best].cost:
                        s.shortlists[best] = found
    if only_best and s.shortlists[best].cost != HUGE:
        limit = shortlist(s, first, s.shortlists[best])
    return limit


@wp.func
def scan(p: ProblemRef, s: StateRef, index: int, member: int, lane: int) -> None:
    """Leave the best positions in the member's candidates, padded with cost HUGE."""
    task = p.tasks[index]
    first = lane * LANE_SLOTS
    for slot in range(first, first + s.job.shortlist_size):
        s.shortlists[slot].cost = HUGE
    cutoff = s.job.bound
    entry = lane
    while entry < shift_count(p, s, task):
        cutoff = scan_route(p, s, task, shift_at(p, s, task, entry), first, cutoff)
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
