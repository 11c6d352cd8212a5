"""The peers' models in `scripts/benchmarks/peers` state the problem that the checker judges."""

import pytest
import pyvrp
from benchmarks.peers import cpsat, vrp

from hhc_gpu import check, read, solve


@pytest.mark.parametrize("as_loads", [False, True])
@pytest.mark.parametrize("alike", [False, True])
def test_pyvrp_accepts_our_plan_at_our_cost(alike, as_loads):
    day = vrp.single_visits(60, seed=1, alike=alike)
    result = solve(day, generations=2)
    data = vrp._problem(day, [[caregiver] for caregiver in day.caregivers], as_loads)
    clients, vehicles = ([one.id for one in people] for people in (day.patients, day.caregivers))
    routes = [
        pyvrp.Route(
            data,
            [clients.index(stop.patient) for stop in route.stops],
            vehicles.index(route.caregiver_id),
        )
        for route in result.plan.routes
        if route.stops
    ]
    theirs = pyvrp.Solution(data, routes)
    assert theirs.is_feasible()
    assert theirs.distance() / vrp.SCALE == pytest.approx(result.objective)


def test_the_optimum_of_the_cp_sat_model_is_ours(benchmarks):
    day = read(next((benchmarks / "mankowska").glob("*_10_1.json")))
    plan, cost = cpsat.solve(day, seconds=300, cores=2)
    verdict = check(day, plan)
    assert verdict.valid
    assert verdict.objective == pytest.approx(cost)
    assert solve(day, generations=5).objective == pytest.approx(cost)
