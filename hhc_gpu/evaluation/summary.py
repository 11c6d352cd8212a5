"""What every summary of a plan says beside its verdict: the costs, and very late visits."""

from dataclasses import dataclass

from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.routes import EvaluatedStop, evaluate_routes
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.base import ticks
from hhc_gpu.model.costs import COMPONENT_TABLE, HARD, Weight
from hhc_gpu.model.plan import UNSERVED

VERY_LATE = 60  # Minutes. A plan may keep every rule with such a visit, but nobody would issue it.


@dataclass(frozen=True)
class CostLine:
    """A component in a table of costs. `amount` is what its weight multiplies."""

    name: str
    label: str
    amount: float
    weight: Weight

    @property
    def weighted(self) -> float:
        return 0.0 if self.weight == HARD else self.weight * self.amount


def cost_lines(instance: Instance, plan: Plan, verdict: Verdict) -> list[CostLine]:
    """The components that are priced or hard, and what is optional and left out at no price.

    A hard component has an amount only as far as it breaks a rule.
    """
    lines = []
    for name, weight in instance.weights.items():
        component = COMPONENT_TABLE[name]
        amount, label = component.priced(verdict.components[name]), component.report_label
        if name.startswith("travel") and instance.distances is None:
            label = label.replace(" (", ", estimated (")
        if weight == HARD:
            amount = _broken_amount(name, amount, plan, verdict)
        if weight or name == "travel_time" or (amount and _counts_optional(instance, name)):
            lines.append(CostLine(name, label, float(amount), weight))
    return lines


def _broken_amount(name: str, amount: float, plan: Plan, verdict: Verdict) -> float:
    if name == "optional_patients":  # It also counts patients whose visits may all be left out.
        owed = {v.patient for v in verdict.violations if v.rule == UNSERVED}
        return len(owed - {stop.patient for route in plan.routes for stop in route.stops})
    rules = {UNSERVED} if name == "unscheduled_visits" else {name, COMPONENT_TABLE[name].maximum_of}
    return amount if any(v.rule in rules for v in verdict.violations) else 0


def _counts_optional(instance: Instance, name: str) -> bool:
    if name == "optional_patients":
        return any(visit.patient_optional for visit in resolve(instance).visits.values())
    return name == "unscheduled_visits"


def very_late_stops(instance: Instance, plan: Plan) -> list[EvaluatedStop]:
    """The latest stop of each occurrence that is over an hour late, the worst first."""
    served = occurrences(evaluate_routes(instance, plan)).values()
    latest = (max(stops, key=lambda s: s.lateness) for given in served for stops in given.values())
    very_late = (stop for stop in latest if stop.lateness > ticks(VERY_LATE))
    return sorted(very_late, key=lambda stop: -stop.lateness)


def very_late_clause(count: int) -> str:
    return f"{count:,} {'visit is' if count == 1 else 'visits are'} over an hour late"
