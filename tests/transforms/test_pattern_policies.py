import subprocess
import sys
from itertools import pairwise, product

import pytest
from ortools.sat.python import cp_model

from hhc_gpu.errors import InputError
from hhc_gpu.formats import read
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.generators import KINDS, generate
from hhc_gpu.model import Plan, Route, Stop
from hhc_gpu.model.horizon import frequency, slots, visit_patterns
from hhc_gpu.model.validation import problems
from hhc_gpu.transforms.patterns import with_patterns


def week(patients, days=5, minutes=480, staffed=None):
    return instance_from(
        {
            "days": days,
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [
                {"id": str(n), "type": "care", "level": n, "default_duration": 30} for n in (1, 2)
            ],
            "caregivers": [
                {
                    "id": "c",
                    "abilities": ["2"],
                    "departing_point": "office",
                    "working_shift": (0, minutes),
                    "days": staffed,
                }
            ],
            "patients": [
                {"id": f"p{n}", "distance_matrix_index": 0} | keys
                for n, keys in enumerate(patients)
            ],
            "distances": [[0]],
        }
    )


def visit(level=1, **keys):
    return {"required_services": [{"service": str(level)}]} | keys


def care_plan(*counts):
    visits = [visit(n, id=str(n), frequency=count) for n, count in enumerate(counts, 1) if count]
    return {"visits": visits, "max_visits_per_day": 1}


def listed(instance, patient=0):
    """Each pattern as text: the service of each day, or a dash."""
    patient = instance.patients[patient]
    visits = patient.all_visits()
    result = []
    for pattern in zip(*(visit_patterns(instance, patient, v) for v in visits), strict=True):
        days = ["-"] * instance.days
        for one, chosen in zip(visits, pattern, strict=True):
            for slot in chosen:
                days[slot.day] = one.required_services[0].service
        result.append("".join(days))
    return sorted(result)


def served(patient, days):
    stop = Stop(patient=patient, service="1", start=0, end=30)
    return [Route(caregiver_id="c", day=day, stops=[stop]) for day in days]


def test_file_changes_nothing_and_counts_shared_patterns_once():
    instance = week([visit(patterns=[[0, 2], [1, 3]]), visit(patterns=[[2, 0]]), visit(days=[4])])
    assert with_patterns(instance, "file") == (instance, 2)


def test_file_imports_nothing_heavy():
    code = "import sys, hhc_gpu.transforms.patterns; print({'scipy', 'torch'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "set()\n"


def test_all_keeps_frequencies_and_fixed_days():
    joint = care_plan(2, 1) | {"care_patterns": [{"1": [0, 1], "2": [2]}]}
    free, count = with_patterns(week([visit(patterns=[[0, 2]]), joint, visit(days=[4])]), "all")
    assert count == 10 + 10 * 3
    assert [listed(free, n) for n in range(3)] == [[], [], []]
    needs = [(p, v) for p in free.patients for v in p.all_visits()]
    assert [frequency(free, *need) for need in needs] == [2, 2, 1, 1]
    assert [len(slots(free, *need)) for need in needs] == [5, 5, 5, 1]


def test_all_keeps_a_visit_in_its_period():
    instance = generate("recurring", 10)
    free, _ = with_patterns(instance, "all")
    for old, new in zip(instance.patients, free.patients, strict=True):
        period = old.visits[0].patterns[0][0].period
        assert [(s.day, s.period) for s in new.visits[0].days] == [(d, period) for d in range(7)]


def test_greedy_spaces_visits_and_turns_to_the_lightest_days():
    instance, count = with_patterns(week([visit(frequency=2)] * 2, days=4), "greedy")
    assert (listed(instance, 0), listed(instance, 1), count) == (["-1-1", "1-1-"],) * 2 + (2,)


@pytest.mark.parametrize("policy", ["greedy", "flow"])
@pytest.mark.parametrize(
    ("patient", "staffed", "expected"),
    [
        (visit(frequency=2), [1, 3], ["-1-1-"]),
        (visit(pins=[{"day": 3}]), None, ["---1-"]),
        (visit(frequency=2, days=[0, 1, 4]), [1, 2, 4], ["-1--1"]),
    ],
    ids=["staffed days", "a pin", "the visit's days"],
)
def test_patterns_respect(policy, patient, staffed, expected):
    assert listed(with_patterns(week([patient], staffed=staffed), policy)[0]) == expected


@pytest.mark.parametrize("policy", ["greedy", "flow"])
def test_a_fixed_visit_uses_up_its_day(policy):
    visits = [visit(id="x", days=[0, 1]), visit(id="y")]
    instance, _ = with_patterns(week([{"visits": visits, "max_visits_per_day": 1}], days=3), policy)
    assert [[s.day for s in p] for p in instance.patients[0].visits[1].patterns] == [[2]]


@pytest.mark.parametrize("policy", ["greedy", "flow"])
def test_a_care_plan_without_staffed_days_keeps_its_patterns(policy):
    instance, _ = with_patterns(week([visit(patterns=[[0, 2]]), visit()], staffed=[1]), policy)
    assert [listed(instance, n) for n in range(2)] == [["1-1--"], ["-1---"]]


def test_from_plan_shares_whole_patterns_and_leaves_the_rest():
    instance = week([visit(frequency=2), visit(frequency=2), visit(patterns=[[0, 1, 2]])])
    plan = Plan(routes=served("p0", [1, 4]) + served("p2", [3]) + served("gone", [0, 2]))
    taken, count = with_patterns(instance, "from-plan", plan=plan)
    assert [listed(taken, n) for n in range(3)] == [["-1--1"], ["-1--1"], ["111--"]]
    assert count == 2


@pytest.mark.parametrize(("capacity", "count"), [(1, 1), (0.75, 2), (0.5, 2), (0.25, 4)])
def test_less_capacity_needs_more_patterns(capacity, count):
    assert with_patterns(week([visit()] * 4, minutes=120), "flow", capacity=capacity)[1] == count


def fewest_arcs(plans, days, minutes):
    """The paper's model as printed: a binary flow for each patient, (5) to (8)."""
    model = cp_model.CpModel()
    layers = [[0], *[[0, 1, 2]] * days, [0]]
    arcs = [(n, *ends) for n, pair in enumerate(pairwise(layers)) for ends in product(*pair)]
    used = {arc: model.new_bool_var("") for arc in arcs}
    flows = [{arc: model.new_bool_var("") for arc in arcs} for _ in plans]

    def into(flow, day, level):
        return sum(f for (n, _, head), f in flow.items() if (n, head) == (day, level))

    for flow, plan in zip(flows, plans, strict=True):
        model.add(sum(f for arc, f in flow.items() if arc[0] == 0) == 1)
        for day, level in product(range(days), (0, 1, 2)):
            onward = sum(f for arc, f in flow.items() if arc[:2] == (day + 1, level))
            model.add(into(flow, day, level) == onward)
        for level, count in enumerate(plan, 1):
            model.add(sum(into(flow, day, level) for day in range(days)) == count)
        for arc in arcs:
            model.add_implication(flow[arc], used[arc])
    for day, level in product(range(days), (1, 2)):
        model.add(30 * sum(into(flow, day, level) for flow in flows) <= minutes)
    model.minimize(sum(used.values()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


@pytest.mark.parametrize("minutes", [60, 90, 240])
def test_flow_reaches_the_optimum_of_the_papers_model(minutes):
    plans = [(1, 0), (1, 0), (2, 0), (2, 0), (0, 1), (1, 2)]
    instance = week([care_plan(*plan) for plan in plans], days=4, minutes=minutes)
    result, _ = with_patterns(instance, "flow", capacity=1)
    paths = {pattern for n in range(len(plans)) for pattern in listed(result, n)}
    arcs = {arc for path in paths for arc in enumerate(pairwise(f"-{path}-"))}
    assert len(arcs) == fewest_arcs(plans, 4, minutes)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("policy", ["all", "greedy", "flow", "from-plan"])
def test_every_policy_suits_every_kind(kind, policy):
    instance = generate(kind, 8, 1)
    result, count = with_patterns(instance, policy, capacity=1, plan=Plan())
    assert problems(result) == []
    # An agency's visits have days but no patterns of their own, and an empty plan adds none.
    has_choices = kind in ("care-plans", "recurring") or (
        kind == "agency" and policy != "from-plan"
    )
    assert (count > 0) == has_choices
    assert with_patterns(instance, policy, capacity=1, plan=Plan()) == (result, count)
    for old, new in zip(instance.patients, result.patients, strict=True):
        before = [frequency(instance, old, v) for v in old.all_visits()]
        assert [frequency(result, new, v) for v in new.all_visits()] == before


@pytest.mark.parametrize(
    ("patients", "days", "policy", "message"),
    [
        ([visit()], 5, "from-plan", "needs a plan"),
        ([visit(frequency=4)] * 11, 5, "flow", "do not fit into 50%.*raise flow_capacity"),
        ([visit(frequency=14)], 28, "flow", "at most 20,000 patterns"),
        ([visit()], 5, "best", "choose one of file, all"),
    ],
)
def test_clear_errors(patients, days, policy, message):
    with pytest.raises(InputError, match=message):
        with_patterns(week(patients, days), policy)


@pytest.mark.parametrize(("policy", "count"), [("all", 40_116_600), ("greedy", 1)])
def test_long_horizons_are_not_enumerated(policy, count):
    assert with_patterns(week([visit(frequency=14)], 28), policy)[1] == count


@pytest.mark.parametrize(("name", "count"), [("0106-10-128-11-0", 13), ("0407-8-162-11-0", 17)])
def test_merate_has_the_papers_pattern_counts(benchmarks, name, count):
    assert with_patterns(read(benchmarks / "merate" / f"{name}.txt"), "file")[1] == count
