"""A sparse mixed-integer program over times, in ticks."""

import math
from dataclasses import dataclass, field

from hhc_gpu.model.costs import HARD, Weight

Terms = list[tuple[int, int]]  # Variables with their coefficients.


@dataclass
class Program:
    """Minimise `cost`, with each row's sum at most its `bound`.

    A variable is a time, or a yes/no choice whose value in the given plan is in `choices`. Once
    the choices and the `shared` times are whole, rounding all other times down keeps a solution
    valid and optimal, since their rows and costs hold only differences of two of them.
    """

    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    choices: dict[int, bool] = field(default_factory=dict)
    shared: set[int] = field(default_factory=set)
    rows: list[int] = field(default_factory=list)
    terms: Terms = field(default_factory=list)
    bound: list[int] = field(default_factory=list)

    def time(self, low: float = 0, high: float = math.inf, cost: float = 0) -> int:
        self.low.append(low)
        self.high.append(high)
        self.cost.append(cost)
        return len(self.low) - 1

    def choice(self, given: bool, cost: float = 0) -> int:
        self.choices[len(self.low)] = given
        return self.time(0, 1, cost)

    def maximum(self, weight: Weight, least: int = 0) -> int | None:
        """A variable for the maximum of several sums, or None if that has no weight."""
        if not weight:
            return None
        variable = self.time(0, 0) if weight == HARD else self.time(least, cost=weight)
        self.shared.add(variable)
        return variable

    def at_most(self, terms: Terms, bound: int) -> None:
        self.rows += [len(self.bound)] * len(terms)
        self.terms += terms
        self.bound.append(bound)

    def price_excess(self, terms: Terms, bound: int, weight: Weight) -> None:
        """Charge for each tick by which the sum passes the bound."""
        if weight == HARD:
            self.at_most(terms, bound)
        elif weight:
            self.at_most([*terms, (self.time(cost=weight), -1)], bound)

    def raise_maximum(self, terms: Terms, bound: int, maximum: int | None) -> None:
        """Make the maximum at least the sum less the bound."""
        if maximum is not None:
            self.at_most([*terms, (maximum, -1)], bound)
