"""The prices of one shift's tally."""

import warp as wp

from hhc_kernels.data.problem import Components, ProblemRef, Shift, i64
from hhc_kernels.data.state import Level, Score, StateRef, Tally


@wp.func
def weigh(weights: Components, shift: Shift, tally: Tally) -> wp.int64:
    return (
        weights.travel_time * i64(tally.travel)
        + weights.working_time * i64(tally.travel + tally.service)
        + weights.total_tardiness * tally.late
        + weights.total_waiting_time * i64(tally.wait)
        + weights.total_extra_time * i64(tally.extra)
        + weights.daily_overtime * i64(wp.max(tally.span - shift.regular_time, 0))
        + weights.shifts_used * i64(wp.min(tally.size, 1))
        + weights.travel_distance * tally.metres
        + weights.moved_time * tally.moved
        + weights.outside_preferred_window * tally.outside
    )


@wp.func
def above(level: Level, value: int) -> wp.int64:
    """A value's part in a smoothed maximum: zero, then quadratic, then linear (Huber)."""
    excess = i64(wp.max(value - level.floor, 0))
    bent = wp.min(excess, i64(1) << i64(level.width))
    return ((bent * bent) >> i64(level.width + 1)) + excess - bent


@wp.func
def shift_guide(p: ProblemRef, s: StateRef, tally: Tally) -> wp.int64:
    guide = p.price.highest_tardiness * above(s.run.levels.late, tally.peak_late)
    if p.uses.timing != 0:
        guide += p.price.max_idle_time * above(s.run.levels.idle, tally.idle)
        guide += p.price.max_waiting_time * above(s.run.levels.wait, tally.peak_wait)
    return guide


@wp.func
def shift_score(p: ProblemRef, s: StateRef, route: int, tally: Tally) -> Score:
    shift = p.shifts[route]
    faults = tally.broken
    if p.uses.hard_terms != 0:
        faults += weigh(p.hard, shift, tally) + p.hard.max_idle_time * i64(tally.idle)
        faults += p.hard.max_waiting_time * i64(tally.peak_wait)
    cost = weigh(p.price, shift, tally)
    return Score(cost, shift_guide(p, s, tally), faults, i64(tally.missed_break))
