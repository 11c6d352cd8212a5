"""OR-Tools routing: a node for each task, soft window ends, and links between cumul variables.

The library searches on one core, so each core gets a search of its own, begun in its own way.
"""

from typing import Any

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from benchmarks.peers.day import Day, Routes
from hhc_gpu.model import Instance, Plan

# None begins from the greedy plan: the library's own heuristics can be slow to satisfy links.
BEGINNINGS = (None, "LOCAL_CHEAPEST_INSERTION", "PARALLEL_CHEAPEST_INSERTION", "PATH_CHEAPEST_ARC")


def solve(instance: Instance, seconds: float, core: int) -> tuple[Plan, float] | None:
    """The plan and the library's own cost of it, in the instance's terms."""
    day = Day(instance)
    manager, model, clock = _model(day)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(round(seconds * 1000))
    if strategy := BEGINNINGS[core % len(BEGINNINGS)]:
        search.first_solution_strategy = getattr(routing_enums_pb2.FirstSolutionStrategy, strategy)
        found = model.SolveWithParameters(search)
    else:
        model.CloseModelWithParameters(search)
        nodes = [[manager.NodeToIndex(task) for task, _ in route] for route in day.first_plan]
        first = model.ReadAssignmentFromRoutes([*nodes, []], True)
        found = first and model.SolveFromAssignmentWithParameters(first, search)
    if not found:
        return None
    routes: Routes = [[] for _ in day.caregivers]
    for vehicle, route in enumerate(routes):
        index = model.Start(vehicle)
        while not model.IsEnd(index := found.Value(model.NextVar(index))):
            route.append((manager.IndexToNode(index), found.Min(clock.CumulVar(index))))
    return day.plan(routes), day.objective(found.ObjectiveValue())


def _model(day: Day) -> tuple[Any, Any, Any]:
    # One more vehicle serves nobody. It returns at the highest tardiness, and pays for that.
    depot, spare = len(day.tasks), len(day.caregivers)
    manager = pywrapcp.RoutingIndexManager(depot + 1, spare + 1, depot)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(day.legs))
    durations = [task.duration for task in day.tasks] + [0]
    steps = [[busy + leg for leg in row] for busy, row in zip(durations, day.legs, strict=True)]
    model.AddDimension(model.RegisterTransitMatrix(steps), day.horizon, day.horizon, True, "time")
    clock, solver = model.GetDimensionOrDie("time"), model.solver()
    model.SetVehicleUsedWhenEmpty(True, spare)
    clock.SetCumulVarSoftUpperBound(model.End(spare), 0, 1)
    highest = clock.CumulVar(model.End(spare))

    indices = [manager.NodeToIndex(number) for number in range(depot)]
    starts = [clock.CumulVar(index) for index in indices]
    for task, index, start in zip(day.tasks, indices, starts, strict=True):
        model.VehicleVar(index).SetValues([-1, *task.able])
        start.SetMin(task.opens)
        clock.SetCumulVarSoftUpperBound(index, task.closes, 1)
        solver.Add(highest >= start - task.closes)
    for link in day.links:
        solver.Add(starts[link.second] >= starts[link.first] + link.least)
        solver.Add(starts[link.second] <= starts[link.first] + link.most)
    for visit in day.visits:
        if len(visit) > 1:
            solver.Add(solver.AllDifferent([model.VehicleVar(indices[task]) for task in visit]))
    for variable in (*starts, highest):
        model.AddVariableMinimizedByFinalizer(variable)
    return manager, model, clock
