"""When earliest starts are optimal, so that no solver is needed."""

from hhc_gpu.evaluation.resolved import NEVER, ResolvedVisit, resolve
from hhc_gpu.model import Instance, Verdict
from hhc_gpu.model.costs import COMPONENT_TABLE, forbidden
from hhc_gpu.model.rules import contract_counts_span
from hhc_gpu.model.verdict import UNSERVED

LATENESS = ("total_tardiness", "highest_tardiness")
WAITING = ("total_waiting_time", "max_waiting_time")


def needs_solver(instance: Instance) -> bool:
    """Whether a later start can ever pay. If not, `retime` never imports SciPy."""
    resolved, weights, rules = resolve(instance), instance.weights, instance.rules
    visits, shifts = resolved.visits.values(), resolved.shifts.values()
    if (
        (weights["moved_time"] and instance.baseline and instance.baseline.stops)
        or (weights["outside_preferred_window"] and any(v.stated.preferred_window for v in visits))
        or _late_at_a_price_between_windows(instance)
        or any(len(v.tasks) > 1 and p.start is not None for v in visits for p in v.pins)
        or any(shift.min_time for shift in shifts)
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
        or any(shift.may_break or not shift.caregiver.works_nights for shift in shifts)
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
        any(weights[name] for name in LATENESS)
        and not forbidden(weights, "total_tardiness")
        and any(len(visit.stated.time_windows) > 1 for visit in visits)
    )


def is_optimal(instance: Instance, verdict: Verdict, *, earliest: bool) -> bool:
    """Whether nothing is left that other starts could lower. They may be the `earliest` ones."""
    if any(violation.rule != UNSERVED for violation in verdict.violations):
        return False
    weights, rule = instance.weights, instance.lunch_breaks
    improvable = {name for name, component in COMPONENT_TABLE.items() if component.timed}
    if not contract_counts_span(instance):
        improvable.remove("weekly_overtime")
    if rule is None or rule.due_after is None:
        improvable.remove("missed_lunch_break")
    if earliest and not _late_at_a_price_between_windows(instance):
        improvable -= set(LATENESS)
    # Idle time depends on the starts only through a late return.
    no_minimum = not any(shift.min_time for shift in resolve(instance).shifts.values())
    if not verdict.components["total_extra_time"] or (earliest and no_minimum):
        improvable -= {"total_extra_time", "max_idle_time"}
    return not any(weights[name] and verdict.components[name] for name in improvable)
