"""Cappanera and Scutellà's multicommodity flow model, which seeks few patterns.

The network has a layer for each day and a node for each thing that can be given on it. A pattern is
a path, and the model minimises the arcs in use. It is stated over paths, with one integer for all
the patients of a care plan: the optimum is the paper's, without its symmetry between patients.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance
from hhc_gpu.weekly.care_plans import CarePlan, Choice, Demand, Pattern, When
from hhc_gpu.weekly.workload import asked, offered

MAX_PATHS = 20_000
MAX_NODES = 200  # Bounds the work as a time limit would, but gives the same answer on every run.
INFEASIBLE = 2

Node = tuple[tuple[str, tuple[str, ...]], ...]  # The periods and services of one day.
Arc = tuple[int, Node, Node]
Row = tuple[dict[int, float], float, float]  # Coefficients by column, and the bounds of their sum.


def flow_patterns(
    instance: Instance, choices: Sequence[Choice], fixed: Sequence[Demand], capacity: float
) -> list[tuple[CarePlan, Pattern]]:
    """The paths that carry flow when only `capacity` of the caregivers' hours may be booked."""
    patients = Counter(choice.care_plan for choice in choices)
    if not patients:
        return []
    if sum(care_plan.combinations for care_plan in patients) > MAX_PATHS:
        raise InputError(
            f"the flow policy chooses among at most {MAX_PATHS:,} patterns, and these care plans "
            "have more; use the policy greedy or all"
        )
    paths = [(care_plan, pattern) for care_plan in patients for pattern in care_plan.patterns()]

    of_plan: dict[CarePlan, dict[int, float]] = {care_plan: {} for care_plan in patients}
    on_arc: defaultdict[tuple[CarePlan, Arc], dict[int, float]] = defaultdict(dict)
    booked: defaultdict[tuple[When, str], dict[int, float]] = defaultdict(dict)
    arcs: dict[Arc, int] = {}
    for column, (care_plan, pattern) in enumerate(paths):
        of_plan[care_plan][column] = 1
        for arc in _arcs(care_plan, pattern, instance.days):
            arcs.setdefault(arc, len(paths) + len(arcs))
            on_arc[care_plan, arc][column] = 1
        for key, minutes in asked(zip(care_plan.demands, pattern, strict=True)).items():
            booked[key][column] = minutes

    hours, taken = offered(instance), asked((demand, demand.slots) for demand in fixed)
    rows: list[Row] = [(row, patients[plan], patients[plan]) for plan, row in of_plan.items()]
    rows += [(row, 0, max(capacity * hours[key] - taken[key], 0)) for key, row in booked.items()]
    rows += [(row | {arcs[a]: -patients[plan]}, -np.inf, 0) for (plan, a), row in on_arc.items()]
    most = [patients[care_plan] for care_plan, _ in paths] + [1] * len(arcs)
    flows = _minimise([0] * len(paths) + [1] * len(arcs), most, rows, capacity)
    return [path for path, flow in zip(paths, flows, strict=False) if flow > 0.5]


def _arcs(care_plan: CarePlan, pattern: Pattern, days: int) -> list[Arc]:
    given: list[list[tuple[str, tuple[str, ...]]]] = [[] for _ in range(days)]
    for demand, slots in zip(care_plan.demands, pattern, strict=True):
        for when in slots:
            given[when.day].append((when.period, demand.services))
    nodes: list[Node] = [(), *(tuple(sorted(node)) for node in given), ()]
    return [(layer, tail, head) for layer, (tail, head) in enumerate(pairwise(nodes))]


def _minimise(costs: list[int], most: list[int], rows: list[Row], capacity: float) -> list[float]:
    cells = [(n, column, value) for n, row in enumerate(rows) for column, value in row[0].items()]
    if not all(row[0] for row in rows):
        raise InputError(
            "the flow policy found a patient whose frequencies, pins and max_visits_per_day "
            "allow no pattern; loosen one of them"
        )
    numbers, columns, values = zip(*cells, strict=True)
    matrix = coo_array((values, (numbers, columns)), shape=(len(rows), len(costs)))
    result = milp(
        costs,
        integrality=np.ones(len(costs)),
        bounds=Bounds(0, most),
        constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
        options={"node_limit": MAX_NODES},
    )
    if result.x is None:
        verdict = "do not fit" if result.status == INFEASIBLE else "could not be fitted"
        advice = "raise flow_capacity, or use" if capacity < 1 else "use"
        raise InputError(
            f"the flow policy found no patterns: the visits {verdict} into {capacity:.0%} of the "
            f"caregivers' hours; {advice} the policy greedy or all"
        )
    return list(result.x)
