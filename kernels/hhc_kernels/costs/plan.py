"""The cost terms of the whole plan, maxima and balance, and their surrogate.

A maximum rewards only the worst route and takes a pass over all routes to compute. So the search
follows a smoothed maximum, a sum of one term per route above a floor that is reset now and then.
The smoothing narrows with the temperature. Plans are ranked by the exact terms alone.
"""

import warp as wp

from hhc_kernels.costs.caregiver import load_surrogate, rough_utilisation
from hhc_kernels.costs.shift import shift_surrogate
from hhc_kernels.data import uses
from hhc_kernels.data.plan import SmoothedMax
from hhc_kernels.data.problem import MILLION, MINUTE, NEVER, ProblemRef, i64
from hhc_kernels.data.state import StateRef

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
    for caregiver_id in range(p.caregiver_count):
        total += i64(s.workloads[caregiver_id].load)
    return total


@wp.func
def measure_plan(p: ProblemRef, s: StateRef) -> PlanTerms:
    terms = PlanTerms()
    for route in range(p.shift_count):
        terms.late = wp.max(terms.late, s.routes[route].totals.peak_late)
        terms.wait = wp.max(terms.wait, s.routes[route].totals.peak_wait)
        terms.idle = wp.max(terms.idle, s.routes[route].totals.idle)
    if uses.caregivers(p):
        total = total_load(p, s)
        count = i64(p.caregiver_count)
        minute = count * i64(MINUTE)
        rated = int(0)
        for caregiver_id in range(p.caregiver_count):
            load = i64(s.workloads[caregiver_id].load)
            terms.balance += (
                (wp.abs(load * count - total) + minute - i64(1)) // minute * i64(MINUTE)
            )
            capacity = p.caregivers[caregiver_id].capacity
            if capacity > i64(0):
                used = (load * i64(2 * MILLION) + capacity) // (i64(2) * capacity)
                terms.busiest = wp.max(terms.busiest, used)
                terms.idlest = wp.where(rated == 0, used, wp.min(terms.idlest, used))
                rated = 1
    return terms


@wp.func
def price_plan_terms(p: ProblemRef, terms: PlanTerms) -> wp.int64:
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
        return s.routes[item].totals.peak_late
    if peak == WAIT:
        return s.routes[item].totals.peak_wait
    if peak == IDLE:
        return s.routes[item].totals.idle
    if p.caregivers[item].capacity == i64(0):
        return -NEVER // 2
    used = rough_utilisation(p.caregivers[item], s.workloads[item].load)
    return wp.where(peak == BUSIEST, used, -used)


@wp.func
def smooth_maximum(
    p: ProblemRef, s: StateRef, peak: int, price: wp.int64, blur: wp.int64
) -> SmoothedMax:
    """The floor at which the slopes of all terms add up to the maximum's price."""
    smoothed = SmoothedMax()
    if price == i64(0):
        return smoothed
    while smoothed.log2_width < WIDEST and price << i64(smoothed.log2_width + 1) <= blur:
        smoothed.log2_width += 1
    width = 1 << smoothed.log2_width
    count = wp.where(peak < BUSIEST, p.shift_count, p.caregiver_count)
    top = int(-NEVER)
    for item in range(count):
        top = wp.max(top, peak_value(p, s, peak, item))
    # Newton's steps on a convex, piecewise linear sum, which approach the floor from below.
    smoothed.floor = top - width
    step = int(1)
    while step > 0:
        excess = i64(-width)
        active = int(0)
        for item in range(count):
            over = peak_value(p, s, peak, item) - smoothed.floor
            excess += i64(wp.max(over, 0))
            active += wp.where(over > 0, 1, 0)
        step = int(excess // i64(wp.max(active, 1)))
        smoothed.floor += wp.max(step, 0)
    return smoothed


@wp.func
def reset_surrogate(p: ProblemRef, s: StateRef, blur: wp.int64) -> None:
    """Smooth the maxima of the plan as it is. `blur` is the width of the smoothing, as a cost."""
    s.chain.smoothing.late = smooth_maximum(p, s, LATE, p.price.highest_tardiness, blur)
    s.chain.smoothing.wait = smooth_maximum(p, s, WAIT, p.price.max_waiting_time, blur)
    s.chain.smoothing.idle = smooth_maximum(p, s, IDLE, p.price.max_idle_time, blur)
    surrogate = i64(0)
    for route in range(p.shift_count):
        part = shift_surrogate(p, s, s.routes[route].totals)
        s.routes[route].score.surrogate = part
        surrogate += part
    if uses.caregivers(p):
        s.chain.smoothing.busiest = smooth_maximum(p, s, BUSIEST, p.price.max_utilisation, blur)
        s.chain.smoothing.idlest = smooth_maximum(p, s, IDLEST, p.price.min_utilisation, blur)
        s.chain.smoothing.mean_load = int(total_load(p, s) // i64(p.caregiver_count))
        for caregiver_id in range(p.caregiver_count):
            part = load_surrogate(p, s, p.caregivers[caregiver_id], s.workloads[caregiver_id].load)
            s.workloads[caregiver_id].score.surrogate = part
            surrogate += part
    s.chain.current.score.surrogate = surrogate
