"""What the checker says of a change to a plan, from as little of the plan as decides it."""

from collections import Counter
from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass

from hhc_gpu.checker import check
from hhc_gpu.evaluation.resolved import focused
from hhc_gpu.model import Instance, Plan, Route, Verdict, Violation
from hhc_gpu.model.base import edited
from hhc_gpu.model.costs import COMPONENT_TABLE
from hhc_gpu.model.plan import BREAK, UNSERVED
from hhc_gpu.replanning.reconciliation import key_of


@dataclass(frozen=True)
class Difference:
    """The rules that a change breaks and mends, and what it adds to the cost and its components."""

    broken: tuple[Violation, ...]
    mended: tuple[Violation, ...]
    cost: float
    components: dict[str, float]


def between(before: Verdict, after: Verdict) -> Difference:
    components = {n: round(after.components[n] - old, 6) for n, old in before.components.items()}
    return Difference(
        _new(after.violations, before.violations),
        _new(before.violations, after.violations),
        round(after.objective - before.objective, 6),
        {name: amount for name, amount in components.items() if amount},
    )


def _new(violations: Collection[Violation], old: Collection[Violation]) -> tuple[Violation, ...]:
    """A visit that is still unserved, but on fewer days, has a new message and is no news."""
    known = Counter(violation.message for violation in old)
    missing: Counter[str | None] = Counter()
    for sign, own in ((1, violations), (-1, old)):
        for violation in own:
            if violation.rule == UNSERVED:
                missing[violation.patient] += sign * round(violation.amount)
    found = []
    for violation in violations:
        known[violation.message] -= 1
        if known[violation.message] < 0 and (
            violation.rule != UNSERVED or missing[violation.patient] > 0
        ):
            found.append(violation)
    return tuple(found)


def compare(instance: Instance, before: Plan, after: Plan) -> Difference:
    """Of the components, only those that are sums are sure to be right, unless they are priced."""
    if not _is_a_sum(instance):
        return between(check(instance, before), check(instance, after))
    old, new = ({key_of(route): route for route in plan.routes} for plan in (before, after))
    caregivers, patients = set(), set()
    for key in old.keys() | new.keys():
        if old.get(key) is not new.get(key):
            caregivers.add(key[0])
            stops = [set(routes[key].stops) if key in routes else set() for routes in (old, new)]
            patients |= {stop.patient for stop in stops[0] ^ stops[1] if stop.service != BREAK}
    part = focused(instance, patients, caregivers)
    # What the excerpts lack is the same in both, and so are the faults that this seems to cause.
    excerpts = (excerpt(plan.routes, patients, caregivers) for plan in (before, after))
    return between(*(check(part, plan) for plan in excerpts))


def _is_a_sum(instance: Instance) -> bool:
    """Whether the verdict adds up from those on single patients and caregivers."""
    priced = (COMPONENT_TABLE[name] for name, weight in instance.weights.items() if weight)
    additive = all(c.aggregate == "sum" and c.scope != "staff" for c in priced)
    return additive and instance.baseline is None


def excerpt(routes: Iterable[Route], patients: Container[str], caregivers: Container[str]) -> Plan:
    """These caregivers' routes, and of all others only the visits to these patients."""
    kept: list[Route] = []
    for route in routes:
        if route.caregiver_id in caregivers:
            kept.append(route)
        elif stops := [s for s in route.stops if s.patient in patients and s.service != BREAK]:
            kept.append(edited(route, stops=tuple(stops)))
    return Plan.model_construct(routes=tuple(kept))
