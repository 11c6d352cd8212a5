"""Collects a plan's costs and violations into its verdict."""

import math
from collections import defaultdict

from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.wording import caregiver_name, clock_on, number, patient_name
from hhc_gpu.model import Instance, Verdict, Violation
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.costs import COMPONENT_TABLE, COMPONENTS, HARD

ONE = TICKS  # A count of one. Amounts are collected in thousandths, counts too.


class VerdictBuilder:
    """The components and violations of one plan, as they are found."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.resolved = resolve(instance)
        hard = self.resolved.hard
        # A maximum is above zero only where its sum is, and one report is enough.
        self.reported = {name for name in hard if COMPONENT_TABLE[name].maximum_of not in hard}
        self.totals: dict[str, float] = defaultdict(int)
        self.violations: list[Violation] = []
        self.surcharge = 0.0  # In thousandths.

    def patient(self, patient: str) -> str:
        """What a message calls them."""
        return patient_name(self.instance, patient)

    def caregiver(self, caregiver: str) -> str:
        """What a message calls them."""
        return caregiver_name(self.instance, caregiver)

    def clock(self, time: int, day: int) -> str:
        """How a time reads in a message about that day."""
        return clock_on(self.instance, time, day)

    def violation(
        self,
        rule: str,
        amount: float,
        message: str,
        patient: str | None = None,
        caregiver: str | None = None,
        day: int | None = None,
        importance: int = 1,
    ) -> None:
        """Report a broken rule. `amount` is in thousandths."""
        if day is not None and self.instance.days > 1:
            message = f"{day_name(self.instance, day)}: {message}"
        self.violations.append(
            Violation(
                rule=rule,
                amount=round(amount / TICKS, 9),
                message=message[0].upper() + message[1:],
                patient=patient,
                caregiver=caregiver,
                day=day,
                importance=importance,
            )
        )

    def cost(
        self,
        name: str,
        amount: float,
        patient: str | None = None,
        caregiver: str | None = None,
        day: int | None = None,
        message: str | None = None,
    ) -> None:
        """Count one term of a component. If that is hard, a term above zero is a violation."""
        component, totals = COMPONENT_TABLE[name], self.totals
        if component.aggregate == "sum":
            totals[name] += amount
        elif component.aggregate == "max":
            totals[name] = max(totals[name], amount)
        else:
            totals[name] = min(totals.get(name, amount), amount)
        if name in self.reported and (excess := component.priced(amount, ONE)) > 0:
            message = message or component.violation.format(
                patient=self.patient(patient or ""),
                caregiver=self.caregiver(caregiver or ""),
                amount=number(excess / TICKS),
            )
            self.violation(name, excess, message, patient, caregiver, day)

    def build(self) -> Verdict:
        components = {name: round(self.totals[name] / TICKS, 9) for name in COMPONENTS}
        objective = math.fsum(
            weight * round(COMPONENT_TABLE[name].priced(components[name]), 9)
            for name, weight in self.instance.weights.items()
            if weight and weight != HARD
        )
        return Verdict(
            objective=round(objective, 9),
            components=components,
            violations=tuple(self.violations),
            surcharge=self.surcharge / TICKS,
        )
