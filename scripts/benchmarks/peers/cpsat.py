"""CP-SAT: all routes as one circuit through a node for each caregiver, with a complete hint.

That takes a literal for each pair of tasks, where a circuit for each caregiver takes one for each
pair and caregiver.
"""

import itertools

from ortools.sat.python import cp_model

from benchmarks.peers.day import Day, Routes
from hhc_gpu.model import Instance, Plan


def solve(instance: Instance, seconds: float, cores: int) -> tuple[Plan, float] | None:
    """The plan and the solver's own cost of it, in the instance's terms."""
    day = Day(instance)
    model = cp_model.CpModel()
    starts = [model.new_int_var(task.opens, day.horizon, "") for task in day.tasks]
    givers = [
        model.new_int_var_from_domain(cp_model.Domain.from_values(task.able), "")
        for task in day.tasks
    ]
    late = [model.new_int_var(0, day.horizon, "") for _ in day.tasks]
    highest = model.new_int_var(0, day.horizon, "")
    for task, start, tardiness in zip(day.tasks, starts, late, strict=True):
        model.add_max_equality(tardiness, [0, start - task.closes])
    model.add_max_equality(highest, late)
    for link in day.links:
        model.add_linear_constraint(starts[link.second] - starts[link.first], link.least, link.most)
    for visit in day.visits:
        model.add_all_different(givers[task] for task in visit)
    model.minimize(_circuit(model, day, starts, givers) + sum(late) + highest)

    hinted = {n: (at, who) for who, route in enumerate(day.first_plan) for n, at in route}
    lateness = [max(0, hinted[n][0] - task.closes) for n, task in enumerate(day.tasks)]
    for number, (at, who) in hinted.items():
        model.add_hint(starts[number], at)
        model.add_hint(givers[number], who)
        model.add_hint(late[number], lateness[number])
    model.add_hint(highest, max(lateness))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = cores
    # On a hundred patients, the default presolve spends seconds that the search uses better.
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.max_presolve_iterations = 1
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    routes: Routes = [[] for _ in day.caregivers]
    for number in sorted(range(len(starts)), key=lambda n: solver.value(starts[n])):
        routes[solver.value(givers[number])].append((number, solver.value(starts[number])))
    return day.plan(routes), day.objective(solver.objective_value)


def _circuit(
    model: cp_model.CpModel, day: Day, starts: list[cp_model.IntVar], givers: list[cp_model.IntVar]
) -> cp_model.LinearExpr:
    """Add the routes and return their travel. A route ends at the next caregiver's node."""
    count, fleet = len(day.tasks), len(day.caregivers)
    tour = [n for who, route in enumerate(day.first_plan) for n in (count + who, *dict(route))]
    hinted = set(itertools.pairwise([*tour, tour[0]]))
    arcs, legs = [], []

    def arc(origin: int, destination: int) -> cp_model.IntVar:
        taken = model.new_bool_var("")
        model.add_hint(taken, (origin, destination) in hinted)
        arcs.append((origin, destination, taken))
        legs.append(day.legs[min(origin, count)][min(destination, count)])
        return taken

    for who in range(fleet):
        arc(count + who, count + (who + 1) % fleet)
    for one, task in enumerate(day.tasks):
        for who in task.able:
            first, last = arc(count + who, one), arc(one, count + (who + 1) % fleet)
            model.add(starts[one] >= day.legs[count][one]).only_enforce_if(first)
            model.add(givers[one] == who).only_enforce_if(first)
            model.add(givers[one] == who).only_enforce_if(last)
        for other, following in enumerate(day.tasks):
            if following.patient != task.patient and set(task.able) & set(following.able):
                taken = arc(one, other)
                ready = starts[one] + task.duration + day.legs[one][other]
                model.add(starts[other] >= ready).only_enforce_if(taken)
                model.add(givers[other] == givers[one]).only_enforce_if(taken)
    model.add_circuit(arcs)
    return cp_model.LinearExpr.weighted_sum([taken for _, _, taken in arcs], legs)
