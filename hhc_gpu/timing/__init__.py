"""The best start times for fixed routes: the earliest where those are optimal, else a solver's."""

import math
import sys
import threading
import time

from hhc_gpu.checker import check
from hhc_gpu.evaluation.resolved import ResolvedVisit, resolve
from hhc_gpu.evaluation.times import NEVER
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.base import ticks
from hhc_gpu.model.costs import COMPONENT_TABLE, forbidden
from hhc_gpu.model.plan import BREAK, UNSERVED
from hhc_gpu.model.rules import contract_counts_span
from hhc_gpu.timing.earliest import earliest_starts, least_late, pulled_forward
from hhc_gpu.timing.formulation import formulate
from hhc_gpu.timing.rounding import rounded_starts, spare_contract_time
from hhc_gpu.timing.schedule import MOVES, Schedule

IMPORT_SECONDS = 1.0  # What importing SciPy's solvers may take.
LEAST_SECONDS_PER_STOP = 6e-5  # With less, not even earliest starts are found and checked.
# The later steps take time in proportion to a check. These are their lengths, in checks.
EARLIEST_CHECKS = 5
PROGRAM_CHECKS = 4
FINISH_CHECKS = 4
LATENESS = ("total_tardiness", "highest_tardiness")
WAITING = ("total_waiting_time", "max_waiting_time")


def retime(instance: Instance, plan: Plan, seconds: float | None = None) -> Plan:
    """The plan with optimal start times, or the plan itself if no better ones are found.

    Each route keeps its stops in their order, and its caregiver goes home and takes daily rests
    where they did. Starts are whole minutes if the data are. With `seconds`, the best times found
    by then are returned. Without, the result does not depend on the clock. With `round_starts_to`,
    starts are then rounded, at a cost if need be.
    """
    return retime_until(instance, plan, seconds, threading.Event())[0]


def retime_until(
    instance: Instance, plan: Plan, seconds: float | None, interrupt: threading.Event
) -> tuple[Plan, Verdict | None]:
    """As `retime`, with the verdict if it had time to check. `interrupt` ends it early."""
    exact, verdict = _optimal(instance, plan, seconds, interrupt)
    if instance.rules.round_starts_to is None or not plan.routes:
        return exact, verdict
    # The search rounds too, so its own starts may be better than the optimal ones once rounded.
    options = [rounded(instance, one) for one in dict.fromkeys((exact, plan))]
    return min(options, key=lambda option: rank_when_rounded(instance, *option))


def rank_when_rounded(instance: Instance, plan: Plan, verdict: Verdict) -> tuple[float, ...]:
    """As `Verdict.rank`. If starts are rounded, that comes after lateness and before the rest."""
    if (grid := instance.rules.round_starts_to) is None:
        return verdict.rank
    late = sum(verdict.components[name] for name in ("total_tardiness", "total_extra_time"))
    stops = (stop for route in plan.routes for stop in route.stops if stop.service != BREAK)
    odd = sum(stop.start % grid != 0 for stop in stops)
    return *verdict.rank[:2], verdict.surcharge, late, odd, verdict.objective


def rounded(instance: Instance, plan: Plan) -> tuple[Plan, Verdict]:
    """The plan with its starts rounded as far as no more rules break, and its verdict.

    Limits on a caregiver's hours are no edges, so the routes of those who pass one are held.
    """
    given, schedule = (plan, check(instance, plan)), Schedule(instance, plan)
    starts, grid = (
        [stop.start for stop in schedule.stops],
        ticks(instance.rules.round_starts_to or 1),
    )
    known = {(violation.rule, violation.caregiver) for violation in given[1].violations}
    hold: dict[str, int] = {}
    while True:
        found = _checked(schedule, rounded_starts(schedule, starts, grid, hold), given)
        if found[1].rank[0] <= given[1].rank[0]:
            return found
        broken = {(v.rule, v.caregiver) for v in found[1].violations} - known
        tighter = {who: 0 for _, who in broken if who}
        for rule, who in broken:
            if rule == "contract_time" and who and who not in hold:
                tighter[who] = spare_contract_time(schedule, who)
        if hold | tighter == hold:
            return given
        hold |= tighter


def _optimal(
    instance: Instance, plan: Plan, seconds: float | None, interrupt: threading.Event
) -> tuple[Plan, Verdict | None]:
    stops = sum(len(route.stops) for route in plan.routes)
    if seconds is not None and seconds <= stops * LEAST_SECONDS_PER_STOP:
        return plan, None
    deadline = math.inf if seconds is None else time.perf_counter() + seconds
    solver_needed = needs_solver(instance)
    began = time.perf_counter()
    best = plan, check(instance, plan)
    one_check = time.perf_counter() - began

    def has_time(checks: float, more: float = 0) -> bool:
        return not interrupt.is_set() and time.perf_counter() + checks * one_check + more < deadline

    if is_optimal(instance, best[1], earliest=False) or not has_time(EARLIEST_CHECKS):
        return best
    schedule = Schedule(instance, plan)
    if not schedule.stops:
        return best
    earliest, all_early = earliest_starts(schedule), None
    if earliest is not None:
        found = all_early = _checked(schedule, earliest, best)
        best = min(best, found, key=lambda checked: checked[1].rank)
        if is_optimal(instance, found[1], earliest=True):
            return best
    importing = 0 if "scipy.optimize" in sys.modules else IMPORT_SECONDS
    if solver_needed and has_time(PROGRAM_CHECKS + FINISH_CHECKS, importing):
        from hhc_gpu.timing.highs import optimise

        program = formulate(schedule, earliest)
        times = optimise(program, schedule.step, deadline - FINISH_CHECKS * one_check, interrupt)
        if times:
            starts = [times.get(number, stop.start) for number, stop in enumerate(schedule.stops)]
            found = _checked(schedule, pulled_forward(schedule, starts), best)
            best = min(best, found, key=lambda checked: checked[1].rank)
    if solver_needed and earliest is not None and best is all_early:
        # If the solver ran out of time, a little less lateness must not move every visit.
        found = _checked(schedule, least_late(schedule, earliest), best)
        best = min(best, found, key=lambda checked: checked[1].rank)
    return best


def _checked(
    schedule: Schedule, starts: list[int], known: tuple[Plan, Verdict]
) -> tuple[Plan, Verdict]:
    plan = schedule.plan_with(starts)
    return known if plan == known[0] else (plan, check(schedule.instance, plan))


def needs_solver(instance: Instance) -> bool:
    """Whether a later start can ever pay. If not, `retime` never imports SciPy."""
    resolved, weights, rules = resolve(instance), instance.weights, instance.rules
    visits, shifts = resolved.visits.values(), resolved.shifts.values()
    if (
        (any(weights[name] for name in MOVES) and instance.baseline and instance.baseline.stops)
        or (weights["outside_preferred_window"] and any(v.stated.preferred_window for v in visits))
        or _late_at_a_price_between_windows(instance)
        or any(len(v.tasks) > 1 and p.start is not None for v in visits for p in v.pins)
        or any(shift.min_time for shift in shifts)
        or (weights["start_spread"] and any(visit.frequency > 1 for visit in visits))
        or (weights["unused_guaranteed_time"] and any(s.caregiver.guaranteed_time for s in shifts))
    ):
        return True
    contracts = contract_counts_span(instance) and any(
        c.max_time is not None or (c.regular_time is not None and weights["weekly_overtime"])
        for c in instance.caregivers
    )
    gaps_matter = (
        contracts
        or any(weights[name] for name in WAITING)
        or (instance.lunch_breaks is not None and instance.lunch_breaks.due_after is not None)
        or any(shift.max_time < NEVER for shift in shifts)
        or (weights["daily_overtime"] and any(shift.regular_time < NEVER for shift in shifts))
    )
    gaps_arise = (
        any(map(_can_cause_waiting, visits))
        or any(len(own) > 1 for own in resolved.visits_of.values())
        or any(shift.may_break or not shift.caregiver.works_nights for shift in shifts)
        or not all(shift.commute_is_paid for shift in shifts)
        or instance.history is not None
        or any(shift.dated.covers(shift.dated.day + 1) for shift in shifts)
        or any(
            rule is not None for rule in (instance.baseline, rules.go_home_after, rules.daily_rest)
        )
    )
    return bool(gaps_matter and gaps_arise)


def _can_cause_waiting(visit: ResolvedVisit) -> bool:
    opens = any(start for windows in visit.windows.values() for start, _ in windows)
    return opens or len(visit.tasks) > 1 or bool(visit.pins)


def _late_at_a_price_between_windows(instance: Instance) -> bool:
    weights, visits = instance.weights, resolve(instance).visits.values()
    return (
        (any(weights[name] for name in LATENESS) or any(v.importance.late for v in visits))
        and not forbidden(weights, "total_tardiness")
        and any(len(visit.stated.time_windows) > 1 for visit in visits)
    )


def is_optimal(instance: Instance, verdict: Verdict, *, earliest: bool) -> bool:
    """Whether nothing is left that other starts could lower. They may be the `earliest` ones."""
    if any(violation.rule != UNSERVED for violation in verdict.violations):
        return False
    if verdict.surcharge and not earliest:
        return False
    weights, rule = instance.weights, instance.lunch_breaks
    improvable = {name for name, component in COMPONENT_TABLE.items() if component.timed}
    if not contract_counts_span(instance):
        improvable -= {"weekly_overtime", "unused_guaranteed_time"}
    if rule is None or rule.due_after is None:
        improvable.remove("missed_lunch_break")
    if earliest and not _late_at_a_price_between_windows(instance):
        improvable -= set(LATENESS)
    # Idle time depends on the starts only through a late return.
    no_minimum = not any(shift.min_time for shift in resolve(instance).shifts.values())
    if not verdict.components["total_extra_time"] or (earliest and no_minimum):
        improvable -= {"total_extra_time", "max_idle_time"}
    return not any(weights[name] and verdict.components[name] for name in improvable)
