"""When earliest starts are optimal, so that no solver is needed."""

from hhc_gpu.evaluation.resolved import NEVER, Request, index_of
from hhc_gpu.model import Instance, Verdict
from hhc_gpu.model.costs import COMPONENT_TABLE, forbidden
from hhc_gpu.model.rules import contract_counts_span
from hhc_gpu.model.verdict import UNSERVED

LATENESS = ("total_tardiness", "highest_tardiness")
WAITING = ("total_waiting_time", "max_waiting_time")


def needs_solver(instance: Instance) -> bool:
    """Whether a later start can ever pay. If not, `retime` never imports SciPy."""
    index, weights, rules = index_of(instance), instance.weights, instance.rules
    requests, shifts = index.requests.values(), index.shifts.values()
    if (
        (weights["moved_time"] and instance.baseline and instance.baseline.stops)
        or (weights["outside_preferred_window"] and any(r.visit.preferred_window for r in requests))
        or _late_at_a_price_between_windows(instance)
        or any(len(r.seats) > 1 and p.start is not None for r in requests for p in r.visit.pins)
        or any(hours.min_time for hours in shifts)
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
        or any(hours.max_time < NEVER for hours in shifts)
        or (weights["daily_overtime"] and any(hours.regular_time < NEVER for hours in shifts))
    )
    gaps_arise = (
        any(map(_can_make_wait, requests))
        or any(hours.may_break or not hours.duty.caregiver.works_nights for hours in shifts)
        or any(hours.duty.covers(hours.duty.day + 1) for hours in shifts)
        or any(
            rule is not None for rule in (instance.baseline, rules.go_home_after, rules.daily_rest)
        )
    )
    return bool(gaps_matter and gaps_arise)


def _can_make_wait(request: Request) -> bool:
    opens = any(start for windows in request.windows.values() for start, _ in windows)
    return opens or len(request.seats) > 1 or bool(request.visit.pins)


def _late_at_a_price_between_windows(instance: Instance) -> bool:
    weights, requests = instance.weights, index_of(instance).requests.values()
    return (
        any(weights[name] for name in LATENESS)
        and not forbidden(weights, "total_tardiness")
        and any(len(request.visit.time_windows) > 1 for request in requests)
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
    no_minimum = not any(hours.min_time for hours in index_of(instance).shifts.values())
    if not verdict.components["total_extra_time"] or (earliest and no_minimum):
        improvable -= {"total_extra_time", "max_idle_time"}
    return not any(weights[name] and verdict.components[name] for name in improvable)
