"""Where the rules book their costs and violations."""

import math

from hhc_gpu.evaluation.resolved import index_of
from hhc_gpu.evaluation.wording import number
from hhc_gpu.model import Instance, Verdict, Violation
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.costs import COMPONENTS, HARD

ONE = TICKS  # Every component is booked in thousandths, counts too.

# What a component says of whom it concerns when it is hard.
HARD_MESSAGES = {
    "travel_time": "{caregiver} drives for {amount} min",
    "total_tardiness": "{caregiver} is {amount} min late for {patient}",
    "highest_tardiness": "{caregiver} is {amount} min late for {patient}",
    "total_waiting_time": "{caregiver} waits for {amount} min",
    "max_waiting_time": "{caregiver} waits for {amount} min",
    "total_extra_time": "{caregiver} returns {amount} min after the shift ends",
    "max_idle_time": "{caregiver} is idle for {amount} min",
    "workload_balance": "{caregiver} works {amount} min more or less than the mean",
    "caregiver_preferences": "{caregiver} is not among those whom {patient} prefers",
    "incompabilities": "{caregiver} is incompatible with {patient}",
    "qualification": "{caregiver} is not qualified for a service given to {patient}",
    "missed_lunch_break": "{caregiver} is owed a break and takes none",
    "travel_distance": "{caregiver} drives {amount} km",
    "shifts_used": "{caregiver} works a shift",
    "daily_overtime": "{caregiver} works {amount} min past the shift's regular time",
    "weekly_overtime": "{caregiver} works overtime priced at {amount}",
    "chargeable_overtime": "{caregiver} works {amount} min of chargeable overtime",
    "strict_preferences": "{caregiver} misses a strict preference of {patient}",
    "soft_preferences": "{caregiver} misses a soft preference of {patient}",
    "loyalty": "a visit of {patient} has {amount} more caregivers than it needs",
    "continuity": "{patient} sees {amount} caregivers beyond the first",
    "overtime_continuity": "{patient}, who pays overtime, sees {amount} caregivers",
    "max_utilisation": "{caregiver} has a utilisation of {amount}",
    "min_utilisation": "{caregiver} is {amount} short of full utilisation",
    "outside_preferred_window": "{patient} is served {amount} min outside the preferred window",
    "moved_time": "a service of {patient} moves by {amount} min",
    "changed_caregivers": "{patient} gets {caregiver} in place of the planned one",
    "changed_days": "a visit of {patient} moves to another day or period",
    "dropped_visits": "{patient} loses {amount} of the planned visits",
}


class Ledger:
    """The components and violations of one plan, as they are found."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.index = index_of(instance)
        self.weights = instance.weights
        self.hard = {name for name, weight in self.weights.items() if weight == HARD}
        # A maximum breaks only where its total does, and one report is enough.
        if "total_tardiness" in self.hard:
            self.hard.discard("highest_tardiness")
        if "total_waiting_time" in self.hard:
            self.hard.discard("max_waiting_time")
        self.totals: dict[str, float] = dict.fromkeys(COMPONENTS, 0)
        self.violations: list[Violation] = []

    def fault(
        self,
        rule: str,
        amount: float,
        message: str,
        patient: str | None = None,
        caregiver: str | None = None,
        day: int | None = None,
    ) -> None:
        """Book a broken rule. `amount` is in thousandths."""
        if day is not None and self.instance.days > 1:
            message = f"day {day}: {message}"
        self.violations.append(
            Violation(
                rule=rule,
                amount=round(amount / TICKS, 9),
                message=message[0].upper() + message[1:],
                patient=patient,
                caregiver=caregiver,
                day=day,
            )
        )

    def add(
        self,
        component: str,
        amount: float,
        patient: str | None = None,
        caregiver: str | None = None,
        day: int | None = None,
    ) -> None:
        """Book one term of a sum."""
        self.totals[component] += amount
        if component in self.hard:
            self.forbid(component, amount, patient, caregiver, day)

    def peak(
        self,
        component: str,
        amount: float,
        patient: str | None = None,
        caregiver: str | None = None,
        day: int | None = None,
    ) -> None:
        """Book one term of a maximum."""
        self.totals[component] = max(self.totals[component], amount)
        if component in self.hard:
            self.forbid(component, amount, patient, caregiver, day)

    def forbid(
        self,
        component: str,
        amount: float,
        patient: str | None = None,
        caregiver: str | None = None,
        day: int | None = None,
    ) -> None:
        """Report a term of a hard component, unless it is zero."""
        if amount > 0:
            message = HARD_MESSAGES[component].format(
                patient=f"patient {patient}",
                caregiver=f"caregiver {caregiver}",
                amount=number(amount / TICKS),
            )
            self.fault(component, amount, message, patient, caregiver, day)

    def verdict(self) -> Verdict:
        components = {name: round(total / TICKS, 9) for name, total in self.totals.items()}
        priced = components | {"min_utilisation": round(1 - components["min_utilisation"], 9)}
        objective = math.fsum(
            weight * priced[name] for name, weight in self.weights.items() if weight != HARD
        )
        return Verdict(
            objective=round(objective, 9), components=components, violations=tuple(self.violations)
        )
