"""Cappanera and Scutellà's multicommodity flow model, which seeks few patterns.

The network has a layer for each day and a node for each thing that can be given on it. A pattern is
a path, and the model minimises the arcs in use. It is stated over paths, with one integer for all
the patients of a care plan, which takes the symmetry between patients out of the paper's model.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance
from hhc_gpu.transforms.patterns.care_plans import CarePlan, Choice, Demand, Pattern, SortableSlot
from hhc_gpu.transforms.patterns.greedy import asked, offered

MAX_PATHS = 20_000
# These bound the work as a time limit would, but give the same answer on every run.
MAX_NODES = 200
MAX_BRANCHED_PATHS = 250  # Above it HiGHS stops at the root, with what its heuristics found.
INFEASIBLE = 2

Mask = NDArray[np.bool_]
Node = tuple[tuple[str, tuple[str, ...]], ...]  # The periods and services of one day.
Arc = tuple[int, Node, Node]
Row = tuple[dict[int, float], float, float]  # Coefficients by column, and the bounds of their sum.


def flow_patterns(
    instance: Instance, choices: Sequence[Choice], fixed: Sequence[Demand], capacity: float
) -> list[tuple[CarePlan, Pattern]]:
    """The paths that carry flow when only `capacity` of the caregivers' hours may be booked."""
    patients = _commodities(choices)
    if sum(care_plan.combinations for care_plan in patients) > MAX_PATHS:
        raise InputError(
            f"the flow policy chooses among at most {MAX_PATHS:,} patterns, and these care plans "
            "have more; use the policy greedy or all"
        )
    hours, taken = offered(instance), asked((demand, demand.slots) for demand in fixed)
    # A care plan that no pattern gives staffed days is left out, and so keeps its own patterns.
    paths = [
        (care_plan, pattern)
        for care_plan in patients
        for pattern in care_plan.patterns()
        if all(hours[key] for key in asked(zip(care_plan.demands, pattern, strict=True)))
    ]
    if not paths:
        return []

    of_plan: defaultdict[CarePlan, dict[int, float]] = defaultdict(dict)
    on_arc: defaultdict[tuple[CarePlan, Arc], dict[int, float]] = defaultdict(dict)
    booked: defaultdict[tuple[SortableSlot, str], dict[int, float]] = defaultdict(dict)
    arcs: dict[Arc, int] = {}
    for column, (care_plan, pattern) in enumerate(paths):
        of_plan[care_plan][column] = 1
        for arc in _arcs(care_plan, pattern, instance.days):
            arcs.setdefault(arc, len(paths) + len(arcs))
            on_arc[care_plan, arc][column] = 1
        for key, minutes in asked(zip(care_plan.demands, pattern, strict=True)).items():
            booked[key][column] = minutes

    rows: list[Row] = [(row, patients[plan], patients[plan]) for plan, row in of_plan.items()]
    rows += [(row, 0, max(capacity * hours[key] - taken[key], 0)) for key, row in booked.items()]
    rows += [(row | {arcs[a]: -patients[plan]}, -np.inf, 0) for (plan, a), row in on_arc.items()]
    most = [patients[care_plan] for care_plan, _ in paths] + [1] * len(arcs)
    # Arcs are chosen for fractional flows, which is several times faster. Whole patients then
    # get those arcs free, and pay for any more that they need.
    is_arc = np.arange(len(most)) >= len(paths)
    nodes = MAX_NODES if len(paths) <= MAX_BRANCHED_PATHS else 1
    chosen = _minimise(is_arc, is_arc, most, rows, nodes, capacity) > 0.5
    flows = _minimise(is_arc & ~chosen, np.ones_like(is_arc), most, rows, MAX_NODES, capacity)
    return [path for path, flow in zip(paths, flows, strict=False) if flow > 0.5]


def _commodities(choices: Sequence[Choice]) -> dict[CarePlan, int]:
    """The patients of each care plan. Those who differ only in durations take their mean."""
    alike: defaultdict[object, list[CarePlan]] = defaultdict(list)
    for plan in (choice.care_plan for choice in choices):
        alike[plan.room, *(demand._replace(minutes=()) for demand in plan.demands)].append(plan)
    patients = {}
    for plans in alike.values():
        demands = tuple(
            same[0]._replace(minutes=tuple(np.mean([d.minutes for d in same], axis=0).tolist()))
            for same in zip(*(plan.demands for plan in plans), strict=True)
        )
        patients[CarePlan(demands, plans[0].room)] = len(plans)
    return patients


def _arcs(care_plan: CarePlan, pattern: Pattern, days: int) -> list[Arc]:
    given: list[list[tuple[str, tuple[str, ...]]]] = [[] for _ in range(days)]
    for demand, slots in zip(care_plan.demands, pattern, strict=True):
        for slot in slots:
            given[slot.day].append((slot.period, demand.services))
    nodes: list[Node] = [(), *(tuple(sorted(node)) for node in given), ()]
    return [(layer, tail, head) for layer, (tail, head) in enumerate(pairwise(nodes))]


def _minimise(
    counted: Mask, whole: Mask, most: list[int], rows: list[Row], nodes: int, capacity: float
) -> NDArray[np.float64]:
    cells = [(n, column, value) for n, row in enumerate(rows) for column, value in row[0].items()]
    numbers, columns, values = zip(*cells, strict=True)
    matrix = coo_array((values, (numbers, columns)), shape=(len(rows), len(most)))
    result = milp(
        counted.astype(float),
        integrality=whole,
        bounds=Bounds(0, most),
        constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
        options={"node_limit": nodes},
    )
    if result.x is None:
        verdict = "do not fit" if result.status == INFEASIBLE else "could not be fitted"
        advice = "raise flow_capacity, or use" if capacity < 1 else "use"
        raise InputError(
            f"the flow policy found no patterns: the visits {verdict} into {capacity:.0%} of the "
            f"caregivers' hours; {advice} the policy greedy or all"
        )
    return np.asarray(result.x, np.float64)
