"""`master` and `replan` against the proven optima of independent models."""

import pytest
from exact_replanning import best_plan, draw, fewest_tours
from replanning_cases import QUICK

from hhc_gpu import Instance, Plan, Route, Stop, master, replan

PRICES = {"moved_time": 1, "changed_caregivers": 15, "changed_days": 25}


@pytest.mark.parametrize("seed", range(10))
def test_master_has_the_fewest_tours_and_then_the_least_travel(seed):
    data, max_length = draw(seed), (120, 180, 360)[seed % 3]
    tours, travel = fewest_tours(data, max_length)
    schedule = master(Instance(**data), QUICK, max_length=max_length)
    assert schedule.valid
    assert (schedule.tours, schedule.verdict.components["travel_time"]) == (tours, travel)
    assert 0.6 * tours <= schedule.lower_bound <= tours


def as_plan(data, stops):
    needs = {patient["id"]: patient["required_services"][0] for patient in data["patients"]}
    routes = {}
    for caregiver, patient, day, start in stops:
        service, end = needs[patient]["service"], start + needs[patient]["duration"]
        stop = Stop(patient=patient, service=service, start=start, end=end)
        routes.setdefault((caregiver, day), []).append(stop)
    return Plan(routes=[Route(caregiver_id=c, day=d, stops=s) for (c, d), s in routes.items()])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("event", ["new patient", "sick caregiver", "other needs", "midday"])
def test_replan_reaches_the_optimum(event, seed):
    data = draw(100 + seed)
    *known, newcomer = data["patients"]
    _, old = best_plan(data | {"patients": known})
    plan, now = as_plan(data, old), 0
    data["metadata"]["cost_components"] |= PRICES | {"outside_preferred_window": 1}
    if event == "new patient":
        newcomer |= {"time_windows": [[480, 900]], "preferred_window": newcomer["time_windows"][0]}
    elif event == "sick caregiver":
        data["caregivers"] = [c for c in data["caregivers"] if c["id"] != old[-1][0]]
    elif event == "other needs":
        known[1]["required_services"][0]["duration"] += 40
        known[2]["time_windows"] = [[end + 70 for end in known[2]["time_windows"][0]]]
        data["patients"].remove(known[3])
    else:
        now = 590
    optimum, _ = best_plan(data, old, now)
    result = replan(Instance(**data), plan, QUICK, now=now)
    assert result.valid
    assert result.objective == optimum
