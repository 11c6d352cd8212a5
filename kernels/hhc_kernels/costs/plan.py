"""The cost terms of the whole plan, maxima and balance, and the guide that stands in for them.

A maximum rewards only the worst route and takes a pass over all routes to compute. So the search
follows a smoothed maximum, a sum of one term per route above a floor that is reset now and then.
The smoothing narrows with the temperature. Plans are ranked by the exact terms alone.
"""

import warp as wp

from hhc_kernels.costs.caregiver import load_guide, rough_utilisation
from hhc_kernels.costs.shift import shift_guide
from hhc_kernels.data.problem import MILLION, NEVER, ProblemRef, i64
from hhc_kernels.data.state import Level, StateRef

LATE = 0
WAIT = 1
IDLE = 2
BUSIEST = 3
IDLEST = 4
WIDEST = 20


@wp.struct
class PlanTerms:
    late: int
    wait: int
    idle: int
    busiest: wp.int64
    idlest: wp.int64
    balance: wp.int64


@wp.func
def total_load(p: ProblemRef, s: StateRef) -> wp.int64:
    total = i64(0)
    for who in range(p.caregiver_count):
        total += i64(s.workloads[who].load)
    return total


@wp.func
def measure_plan(p: ProblemRef, s: StateRef) -> PlanTerms:
    terms = PlanTerms()
    for route in range(p.shift_count):
        terms.late = wp.max(terms.late, s.routes[route].tally.peak_late)
        terms.wait = wp.max(terms.wait, s.routes[route].tally.peak_wait)
        terms.idle = wp.max(terms.idle, s.routes[route].tally.idle)
    if p.uses.caregivers != 0:
        total = total_load(p, s)
        count = i64(p.caregiver_count)
        minute = count * i64(1000)
        rated = int(0)
        for who in range(p.caregiver_count):
            load = i64(s.workloads[who].load)
            terms.balance += (wp.abs(load * count - total) + minute - i64(1)) // minute * i64(1000)
            capacity = p.caregivers[who].capacity
            if capacity > i64(0):
                used = (load * i64(2 * MILLION) + capacity) // (i64(2) * capacity)
                terms.busiest = wp.max(terms.busiest, used)
                terms.idlest = wp.where(rated == 0, used, wp.min(terms.idlest, used))
                rated = 1
    return terms


@wp.func
def plan_cost(p: ProblemRef, terms: PlanTerms) -> wp.int64:
    return (
        p.price.highest_tardiness * i64(terms.late)
        + p.price.max_waiting_time * i64(terms.wait)
        + p.price.max_idle_time * i64(terms.idle)
        + p.price.workload_balance * terms.balance
        + p.price.max_utilisation * terms.busiest
        + p.price.min_utilisation * (i64(MILLION) - terms.idlest)
    )


@wp.func
def peak_value(p: ProblemRef, s: StateRef, peak: int, item: int) -> int:
    if peak == LATE:
        return s.routes[item].tally.peak_late
    if peak == WAIT:
        return s.routes[item].tally.peak_wait
    if peak == IDLE:
        return s.routes[item].tally.idle
    if p.caregivers[item].capacity == i64(0):
        return -NEVER // 2
    used = rough_utilisation(p.caregivers[item], s.workloads[item].load)
    return wp.where(peak == BUSIEST, used, -used)


@wp.func
def find_level(p: ProblemRef, s: StateRef, peak: int, price: wp.int64, blur: wp.int64) -> Level:
    """The floor at which the slopes of all terms add up to the maximum's price."""
    level = Level()
    if price == i64(0):
        return level
    while level.width < WIDEST and price << i64(level.width + 1) <= blur:
        level.width += 1
    width = 1 << level.width
    count = wp.where(peak < BUSIEST, p.shift_count, p.caregiver_count)
    top = int(-NEVER)
    for item in range(count):
        top = wp.max(top, peak_value(p, s, peak, item))
    # Newton's steps on a convex, piecewise linear sum, which approach the floor from below.
    level.floor = top - width
    step = int(1)
    while step > 0:
        excess = i64(-width)
        active = int(0)
        for item in range(count):
            over = peak_value(p, s, peak, item) - level.floor
            excess += i64(wp.max(over, 0))
            active += wp.where(over > 0, 1, 0)
        step = int(excess // i64(wp.max(active, 1)))
        level.floor += wp.max(step, 0)
    return level


@wp.func
def reset_guide(p: ProblemRef, s: StateRef, blur: wp.int64) -> None:
    """Set the levels for the plan as it is. `blur` is the width of the smoothing, as a cost."""
    s.run.levels.late = find_level(p, s, LATE, p.price.highest_tardiness, blur)
    s.run.levels.wait = find_level(p, s, WAIT, p.price.max_waiting_time, blur)
    s.run.levels.idle = find_level(p, s, IDLE, p.price.max_idle_time, blur)
    guide = i64(0)
    for route in range(p.shift_count):
        part = shift_guide(p, s, s.routes[route].tally)
        s.routes[route].score.guide = part
        guide += part
    if p.uses.caregivers != 0:
        s.run.levels.busiest = find_level(p, s, BUSIEST, p.price.max_utilisation, blur)
        s.run.levels.idlest = find_level(p, s, IDLEST, p.price.min_utilisation, blur)
        s.run.levels.mean_load = int(total_load(p, s) // i64(p.caregiver_count))
        for who in range(p.caregiver_count):
            part = load_guide(p, s, p.caregivers[who], s.workloads[who].load)
            s.workloads[who].score.guide = part
            guide += part
    s.run.now.score.guide = guide
