"""Exact CP-SAT models of the four weekly problems, under the readings of docs/weeks.md.

They import nothing from the product. An instance is its JSON with every default spelt out, with a
travel matrix and whole minutes; a plan is a dict of routes.
"""

from dataclasses import dataclass

from ortools.sat.python import cp_model

from benchmarks.exact_models import care_plans, fixed_jobs, recurring, teams
from benchmarks.exact_models.parts import Costs

MODELS = {
    "teams": teams.build,
    "care-plans": care_plans.build,
    "fixed-jobs": fixed_jobs.build,
    "recurring": recurring.build,
}


@dataclass
class Outcome:
    """`history` has the solver's seconds and the objective at each improvement."""

    status: str
    objective: float | None
    bound: float
    plan: dict | None
    history: list[tuple[float, float]]


class _History(cp_model.CpSolverSolutionCallback):
    def __init__(self, scale):
        super().__init__()
        self.scale = scale
        self.entries = []

    def on_solution_callback(self):
        self.entries.append((self.wall_time, self.objective_value / self.scale))


def solve_exactly(kind, data, *, seconds=None, threads=1):
    model = cp_model.CpModel()
    costs = Costs(data["metadata"]["cost_components"])
    read_routes = MODELS[kind](model, data, costs)
    objective, scale = costs.objective()
    model.minimize(objective)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    if threads == 1:
        # With no portfolio to fall back on, the full relaxation keeps every proof short.
        solver.parameters.linearization_level = 2
    if seconds is not None:
        solver.parameters.max_time_in_seconds = seconds
    history = _History(scale)
    status = solver.status_name(solver.solve(model, history))
    bound = solver.best_objective_bound / scale
    if not history.entries:
        return Outcome(status, None, bound, None, [])
    plan = {"routes": [route for route in read_routes(solver) if route["stops"]]}
    return Outcome(status, solver.value(objective) / scale, bound, plan, history.entries)
