import csv
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hhc_gpu import InputError, Plan, Route, Stop, check, read, read_plan, write_plan
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.json.plan_reader import plan_from
from hhc_gpu.formats.json.plan_writer import plan_text

STORED = Path(__file__).parents[1] / "version_1"


def route(caregiver, *stops, **keys):
    stops = [Stop(patient=p, service=s, start=start, end=end) for p, s, start, end in stops]
    return Route(caregiver_id=caregiver, stops=stops, **keys)


def stored(*stops, caregiver="c1", **keys):
    return {"routes": [{"caregiver_id": caregiver, "locations": list(stops)} | keys]}


def test_a_daily_plan_is_written_as_the_validators_want_it(day):
    first = route("c1", ("p1", "wash", 15, 45), ("007", "wash", 210.5, 240.5))
    plan = Plan(routes=[route("Zoë", ("007", "dress", 210.5, 220.5)), first])
    data = json.loads(plan_text(instance_from(day), plan))
    assert data["cost"] == {"objective": 36 + 41 + 2 * 21, "violations": 0}
    assert data["cost_components"] == {"travel_time": 77, "total_tardiness": 42}
    assert data["global_ordering"] == ["p1", "007"]
    assert data["routes"][1] == {"caregiver_id": "c2"}
    assert data["routes"][0]["locations"][1] == {
        "patient": "007",
        "service": "wash",
        "arrival_time": 50,
        "start_time": 210.5,
        "start_service_time": 210.5,
        "end_time": 240.5,
        "end_service_time": 240.5,
        "departure_time": 240.5,
    }


def test_a_classic_plan_starts_at_its_arrival_time():
    instance = read(STORED / "classic.json")
    plan = Plan(routes=[route("c1", ("p1", "s1", 402, 416))])
    data = json.loads(plan_text(instance, plan))
    assert [r["caregiver_id"] for r in data["routes"]] == ["c1", "c2", "c3"]
    assert data["routes"][0]["locations"] == [
        {"patient": "p1", "service": "s1", "arrival_time": 402, "departure_time": 416}
    ]
    assert plan_from(data, instance) == plan


def test_a_week_is_written_as_it_was_in_version_1():
    week = read(STORED / "week.json")
    text = plan_text(week, read_plan(STORED / "plan.json", week))
    assert json.loads(text) == json.loads((STORED / "plan.json").read_text())


@settings(max_examples=150)
@given(st.tuples(*[st.integers(1, 99_999)] * 3))
def test_tight_times_hold_in_doubles_and_read_back_unchanged(day, thousandths):
    out, between, duration = (value / 1000 for value in thousandths)
    day["distances"] = [[0, out, 0], [0, 0, between], [0, 0, 0]]
    day["services"][0]["default_duration"] = duration
    instance = instance_from(day)
    end = round(out + duration, 3)
    joint = round(end + between, 3)
    stops = ("p1", "wash", out, end), ("007", "wash", joint, round(joint + duration, 3))
    partner = route("c2", ("007", "dress", joint, round(joint + 10, 3)))
    plan = Plan(routes=[route("c1", *stops), partner])
    data = json.loads(plan_text(instance, plan))
    (first, second), (other,) = (r["locations"] for r in data["routes"][:2])
    assert second["start_time"] >= first["end_time"] + between == second["arrival_time"]
    assert first["end_time"] - first["start_time"] >= duration
    assert second["start_time"] == other["start_time"]
    assert plan_from(data, instance) == plan


def test_a_start_that_is_really_too_early_is_not_mended(day):
    plan = Plan(routes=[route("c1", ("p1", "wash", 9.999, 39.999))])
    data = json.loads(plan_text(instance_from(day), plan))
    assert data["routes"][0]["locations"][0]["start_time"] == 9.999


def test_stops_are_sorted_and_take_the_first_time_present(day):
    late = {"patient": "p1", "service": "wash", "arrival_time": 50, "start_time": 60}
    early = {"patient": "p1", "service": "lunch_break", "arrival_time": 10, "departure_time": 40}
    data = stored(late | {"end_time": 90, "departure_time": 95}, early)
    [read_back] = plan_from(data, instance_from(day)).routes
    assert [(stop.start, stop.end) for stop in read_back.stops] == [(10, 40), (60, 90)]


def test_a_stale_plan_is_kept_for_the_checker_to_judge(day):
    instance = instance_from(day)
    stop = {"patient": "gone", "service": "wash", "start_time": 10, "end_time": 40}
    plan = plan_from(stored(stop, caregiver="left"), instance)
    assert plan == Plan(routes=[route("left", ("gone", "wash", 10, 40))])
    assert plan_from(json.loads(plan_text(instance, plan)), instance) == plan


@pytest.mark.parametrize(
    ("on", "start", "expected"),
    [(0, 430, ("early", "morning")), (2, 430, ("early", None)), (1, 1010, ("early", None))],
)
def test_a_stop_without_a_visit_gets_the_one_that_fits(on, start, expected):
    stop = {"patient": "p1", "service": "wash", "start_time": start, "end_time": start + 30}
    [found] = plan_from(stored(stop, day=on), read(STORED / "week.json")).routes[0].stops
    assert (found.visit, found.period) == expected


def test_of_two_visits_that_fit_the_narrower_window_is_meant():
    stop = {"patient": "p1", "service": "wash", "start_time": 1010, "end_time": 1040}
    [found] = plan_from(stored(stop, day=2), read(STORED / "week.json")).routes[0].stops
    assert found.visit == "late"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "must be a JSON object"),
        ({"rotes": []}, "nearest known one is 'routes'"),
        ({"patients": []}, "this is an instance"),
        ({"routes": [], "format_version": 2}, "upgrade"),
        (stored({"patient": "p1", "service": "wash", "start_time": 1}), "needs one of end_"),
        (stored({"patient": "p1", "service": "wash", "start_tme": 1}), "'start_time'"),
    ],
)
def test_bad_plans(day, data, message):
    with pytest.raises(InputError, match=message):
        plan_from(data, instance_from(day))


def test_another_solvers_remarks_are_named_and_passed_over(day, caplog):
    assert plan_from({"routes": [], "run_time": 3}, instance_from(day)) == Plan()
    assert "run_time" in caplog.text


def test_the_referee_accepts_a_merate_week(judge, tmp_path):
    week = read(STORED / "merate.txt")
    routes = [
        route("41", ("11", "1", 2, 32), ("12", "1", 41, 71), day=0),
        route("42", ("12", "1", 9, 39), day=2),
        route("42", ("12", "2", 9, 39), day=4),
    ]
    write_plan(week, Plan(routes=routes), tmp_path / "bare.json")
    plan = read_plan(tmp_path / "bare.json", week)
    assert [stop.visit for r in plan.routes for stop in r.stops] == ["1", "1", "1", "2"]
    write_plan(week, plan, tmp_path / "plan.json")
    theirs, ours = judge(STORED / "merate.txt", tmp_path / "plan.json"), check(week, plan)
    assert theirs["violations"] == list(ours.violations) == []
    assert theirs["components"] == {name: ours.components[name] for name in theirs["components"]}


def test_the_referee_gives_rewritten_public_plans_their_cost(benchmarks, judge, tmp_path):
    with (benchmarks / "plans.csv").open() as table:
        one_a_set = {row["instance"].split("/")[0]: row for row in csv.DictReader(table)}
    assert one_a_set
    for row in one_a_set.values():
        instance = read(benchmarks / row["instance"])
        write_plan(instance, read_plan(benchmarks / row["plan"], instance), tmp_path / "plan.json")
        verdict = judge(benchmarks / row["instance"], tmp_path / "plan.json")
        assert verdict["objective"] == pytest.approx(float(row["objective"]), abs=1e-3)
        assert len(verdict["violations"]) == int(row["violations"])


def test_a_classic_stop_starts_at_its_arrival_time_whatever_else_it_says():
    times = {"arrival_time": 402, "departure_time": 416, "start_time": 410, "end_time": 424}
    data = stored({"patient": "p1", "service": "s1"} | times)
    [found] = plan_from(data, read(STORED / "classic.json")).routes[0].stops
    assert (found.start, found.end) == (402, 416)


def test_a_stop_after_midnight_gets_the_visit_that_fits_its_own_day(day):
    visits = [
        {"id": name, "time_windows": [window], "required_services": [{"service": "wash"}]}
        for name, window in (("early", [0, 100]), ("late", [600, 700]))
    ]
    day |= {"days": 2, "patients": [{"id": "p1", "distance_matrix_index": 1, "visits": visits}]}
    stop = {"patient": "p1", "service": "wash", "day": 1, "start_time": 1450, "end_time": 1480}
    [found] = plan_from(stored(stop), instance_from(day)).routes[0].stops
    assert found.visit == "early"


def test_an_empty_route_is_kept_if_it_repeats_another(day):
    instance = instance_from(day)
    plan = plan_from({"routes": [{"caregiver_id": name} for name in ("c1", "c1", "c2")]}, instance)
    assert plan == Plan(routes=[route("c1"), route("c1")])
    assert "repeated_route" in [violation.rule for violation in check(instance, plan).violations]


def test_the_least_utilisation_is_written_as_the_cost_of_what_it_lacks(day):
    instance = instance_from(day).with_weights({"min_utilisation": 100})
    data = json.loads(plan_text(instance, Plan(routes=[route("c1", ("p1", "wash", 15, 45))])))
    assert data["cost_components"] == {"min_utilisation": 100}


def test_patients_are_ordered_by_day_before_time(day):
    routes = [route("c1", ("007", "wash", 90, 120)), route("c1", ("p1", "wash", 15, 45), day=1)]
    data = json.loads(plan_text(instance_from(day | {"days": 2}), Plan(routes=routes)))
    assert data["global_ordering"] == ["007", "p1"]
