"""Keeps the history of the best plan, and tells the caller how the search is going."""

from collections.abc import Callable

from hhc_gpu.compiler import Compiled
from hhc_gpu.model.costs import COMPONENT_TABLE, COMPONENTS
from hhc_gpu.result import Progress
from hhc_gpu.search.genetic.population import Population
from hhc_gpu.search.runtime.budget import Budget


class Monitor:
    def __init__(
        self, compiled: Compiled, budget: Budget, callback: Callable[[Progress], None] | None
    ) -> None:
        self.budget, self.callback = budget, callback
        self.history: list[Progress] = []
        self._best: tuple[int, int] | None = None
        self._weights, self._unit = compiled.instance.weights, compiled.prices.unit

    def see(self, population: Population | None, generation: int, iterations: int) -> None:
        """Look at a population's best individual, or just report that time has passed."""
        last = self.history[-1] if self.history else None
        objective, valid = (last.objective, last.valid) if last else (0.0, False)
        improved = False
        if population is not None:
            best = population.outcomes.table[population.outcomes.order()[0]]
            cost, faults, unserved, *components = best.tolist()
            improved = self._best is None or (faults, cost) < self._best
            if improved:
                self._best = faults, cost
                objective, valid = self._objective(components), not (faults or unserved)
        spent = min(self.budget.spent(generation), 1.0)
        progress = Progress(self.budget.elapsed, spent, generation, iterations, objective, valid)
        self.report(progress, improved)

    @property
    def is_valid(self) -> bool:
        """Whether the best plan so far is."""
        return bool(self.history) and self.history[-1].valid

    def report(self, progress: Progress, improved: bool) -> None:
        if improved:
            self.history.append(progress)
        if self.callback:
            self.callback(progress)

    def _objective(self, components: list[int]) -> float:
        total = 0.0
        for name, amount in zip(COMPONENTS, components, strict=True):
            weight = self._weights[name]
            if weight and not isinstance(weight, str):
                total += weight * COMPONENT_TABLE[name].priced(float(amount * self._unit[name]))
        return total
