"""The prices of one shift's totals."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.plan import Score, ShiftTotals, SmoothedMax
from hhc_kernels.data.problem import LONGEST_SURCHARGED, Components, ProblemRef, Shift, i64
from hhc_kernels.data.state import StateRef


@wp.func
def weigh(weights: Components, shift: Shift, totals: ShiftTotals) -> wp.int64:
    return (
        weights.travel_time * i64(totals.travel)
        + weights.working_time * i64(totals.travel + totals.service)
        + weights.total_tardiness * totals.late
        + weights.total_waiting_time * i64(totals.wait)
        + weights.total_extra_time * i64(totals.extra)
        + weights.daily_overtime * i64(wp.max(totals.span - shift.regular_time, 0))
        + weights.shifts_used * i64(wp.min(totals.size, 1))
        + weights.travel_distance * totals.metres
        + weights.moved_time * totals.moved
        + weights.moved_services * i64(totals.moved_count)
        + weights.outside_preferred_window * totals.outside
    )


@wp.func
def smoothed_excess(smoothed: SmoothedMax, value: int) -> wp.int64:
    """A value's part in a smoothed maximum: zero, then quadratic, then linear (Huber)."""
    excess = i64(wp.max(value - smoothed.floor, 0))
    bent = wp.min(excess, i64(1) << i64(smoothed.log2_width))
    return ((bent * bent) >> i64(smoothed.log2_width + 1)) + excess - bent


@wp.func
def shift_surrogate(p: ProblemRef, s: StateRef, totals: ShiftTotals) -> wp.int64:
    if p.uses.plan_terms == 0:
        return i64(0)
    surrogate = p.price.highest_tardiness * smoothed_excess(
        s.chain.smoothing.late, totals.peak_late
    )
    if uses.timing(p):
        surrogate += p.price.max_idle_time * smoothed_excess(s.chain.smoothing.idle, totals.idle)
        surrogate += p.price.max_waiting_time * smoothed_excess(
            s.chain.smoothing.wait, totals.peak_wait
        )
    return surrogate


@wp.func
def shift_score(p: ProblemRef, s: StateRef, route: int, totals: ShiftTotals) -> Score:
    shift = p.shifts[route]
    faults = totals.faults
    if uses.hard_terms(p):
        faults += weigh(p.hard, shift, totals) + p.hard.max_idle_time * i64(totals.idle)
        faults += p.hard.max_waiting_time * i64(totals.peak_wait)
    cost = weigh(p.price, shift, totals)
    if uses.surcharges(p):
        cost += totals.surcharge + p.overrun_surcharge * i64(
            wp.min(totals.extra, LONGEST_SURCHARGED)
        )
    return Score(cost, shift_surrogate(p, s, totals), faults, i64(totals.missed_break))
