"""The rules of real care hold in what is left to plan, whatever the past has broken."""

import pytest
from replanning_cases import (
    HARD_HOURS,
    QUICK,
    before,
    caregiver,
    given,
    patient,
    plan,
    route,
    stop,
    town,
)

from hhc_gpu import check, replan

LONG_DAY = (0, 1439)
SICK = {"absences": [{"day": 0}]}


def visit(name, window, duration=30, **keys):
    needs = [{"service": "wash", "duration": duration}]
    return {"id": name, "time_windows": [window], "required_services": needs, **keys}


def with_visits(*visits, **keys):
    return {"id": "p1", "distance_matrix_index": 1, "visits": visits, **keys}


def starts(result):
    return [start for *_, start in given(result.plan, 1)]


def replanned(instance, old, now):
    result = replan(instance, old, QUICK, now=now)
    assert before(result.plan, now) == before(old, now)
    assert result.valid, result.verdict.violations
    return result


GAPS = {
    "one at a time": ({}, {}, 30),
    "time between visits": ({"time_between_visits": 60}, {}, 90),
    "after": ({}, {"after": {"visit": "first", "min": 240}}, 240),
}


@pytest.mark.parametrize("rule", GAPS)
def test_a_missed_call_that_must_wait_for_a_drive_pushes_the_next_one(rule):
    of_patient, of_visit, gap = GAPS[rule]
    needs = visit("first", (480, 490)), visit("second", (490, 990), **of_visit)
    patients = [with_visits(*needs, **of_patient), patient(2)]
    old = plan(
        route("a", stop(1, 480, visit="first")),
        route("b", stop(2, 480)),
        route("c", stop(1, 480 + max(gap, 60), visit="second")),
    )
    weights = {"travel_time": 1, "total_tardiness": 10}
    instance = town(patients, [caregiver("a", **SICK), "b", caregiver("c", (530, 1000))], weights)
    result = replan(instance, old, QUICK, now=520)
    assert starts(result) == [530, 530 + gap]
    assert check(instance, result.plan).valid


@pytest.mark.parametrize("rule", GAPS)
def test_the_gap_holds_after_a_begun_visit_that_the_instance_no_longer_allows(rule):
    of_patient, of_visit, gap = GAPS[rule]
    needs = visit("first", (480, 490), duration=20), visit("second", (480, 990), **of_visit)
    old = plan(route("a", stop(1, 480, visit="first")), route("b", stop(1, 495, visit="second")))
    result = replanned(town([with_visits(*needs, **of_patient)], weights=HARD_HOURS), old, 482)
    assert (starts(result), len(result.searches)) == ([480, 480 + gap], 1)


def test_the_longest_gap_holds_after_such_a_visit_too():
    after = {"visit": "first", "min": 60, "max": 120}
    needs = visit("first", (480, 490), duration=20), visit("second", (480, 990), after=after)
    old = plan(route("a", stop(1, 480, visit="first"), stop(1, 700, visit="second")))
    assert starts(replanned(town([with_visits(*needs)], "a"), old, 482)) == [480, 600]


def test_the_rest_of_a_half_begun_visit_keeps_apart_from_the_next():
    both = [{"service": "wash", "duration": 20}, {"service": "dress", "duration": 30}]
    needs = visit("first", (480, 540), required_services=both), visit("second", (480, 990))
    old = plan(
        route("a", stop(1, 480, visit="first")),
        route("b", stop(1, 540, "dress", visit="first")),
        route("c", stop(1, 580, visit="second")),
    )
    instance = town([with_visits(*needs, time_between_visits=60)], "abc", HARD_HOURS)
    _, dressed, next_visit = starts(replanned(instance, old, 490))
    assert next_visit == dressed + 30 + 60


@pytest.mark.parametrize("rule", GAPS)
def test_a_gap_that_the_past_has_broken_is_no_fault(rule):
    of_patient, of_visit, _ = GAPS[rule]
    needs = visit("first", (480, 990)), visit("second", (480, 990), **of_visit)
    old = plan(route("a", stop(1, 480, visit="first")), route("b", stop(1, 490, visit="second")))
    result = replanned(town([with_visits(*needs, **of_patient)]), old, 600)
    assert [search.valid for search in result.searches] == [True]


def test_one_lost_break_does_not_let_another_be_given_up():
    lunch = {"start": 700, "end": 730, "min_duration": 30}
    team = [caregiver("a", (470, 550), lunch_break=True), caregiver("b", lunch_break=True)]
    patients = [patient(1), patient(2, (730, 730)), patient(3, (600, 600), 120)]
    old = plan(
        route("a", stop(1, 480), stop(2, 700, "lunch_break"), stop(2, 730)),
        route("b", stop(3, 600, duration=120), stop(3, 720, "lunch_break")),
    )
    result = replan(town(patients, team, HARD_HOURS, lunch_breaks=lunch), old, QUICK, now=560)
    assert old.routes[1] in result.plan.routes
    assert [left.patient for left in result.unserved] == ["p2"]
    assert [fault.rule for fault in result.verdict.violations] == ["unserved"]


@pytest.mark.parametrize("weights", [{"travel_time": 1}, HARD_HOURS])
def test_a_begun_visit_that_runs_into_the_next_shift_delays_that_shift(weights):
    hours = [{"start": 470, "end": 520}, {"start": 560, "end": 1000}]
    instance = town(
        [patient(1, duration=120), patient(2)], [caregiver("a", None, shifts=hours)], weights
    )
    old = plan(route("a", stop(1, 480, duration=120), stop(2, 610)))
    assert given(replanned(instance, old, 500).plan, 2) == [("a", 0, 620)]


def test_work_that_has_gone_on_too_long_without_a_break_stays():
    team = [caregiver("a", lunch_break=True)]
    lunch = {"min_duration": 30, "due_after": 100}
    old = plan(route("a", stop(1, 480, duration=120), stop(2, 620)))
    instance = town([patient(1, duration=120), patient(2)], team, lunch_breaks=lunch)
    result = replanned(instance, old, 590)
    assert (result.changes, len(result.searches)) == ((), 1)


def test_the_stretch_after_a_break_is_bounded_though_its_patient_has_left():
    team = [caregiver("a", lunch_break=True), caregiver("b", (800, 1000))]
    lunch = {"min_duration": 20, "due_after": 200}
    old = plan(route("a", stop(1, 480), stop(1, 510, "lunch_break")))
    instance = town([patient(2, (810, 810))], team, HARD_HOURS, lunch_breaks=lunch)
    assert given(replanned(instance, old, 545).plan, 2) == [("b", 0, 810)]


@pytest.mark.parametrize(
    "rules",
    [{"daily_rest": 660}, {"max_consecutive_days": 1}, {"max_daily_service": 45}],
    ids=lambda rules: next(iter(rules)),
)
def test_a_working_rule_that_the_past_has_broken_is_no_obstacle(rules):
    patients = [
        patient(1, LONG_DAY, 60, days=[0]),
        patient(2, LONG_DAY, days=[1]),
        patient(3, LONG_DAY, days=[3]),
    ]
    old = plan(
        route("a", stop(1, 1300, duration=60)),
        route("a", stop(2, 400), day=1),
        route("a", stop(3, 400), day=3),
    )
    instance = town(patients, [caregiver("a", LONG_DAY), "b"], days=4, rules=rules)
    result = replanned(instance, old, 1440 + 410)
    assert result.changes == ()
    assert [search.valid for search in result.searches] == [True]


def test_hours_and_days_that_the_search_does_not_see_still_count():
    patients = [patient(day + 1, LONG_DAY, days=[day]) for day in range(3)]
    old = plan(*(route("a", stop(day + 1, 1300 if day == 0 else 500), day=day) for day in range(3)))
    for own, rules in (({"max_time": 120}, {}), ({}, {"max_consecutive_days": 2})):
        team = [caregiver("a", LONG_DAY, **own), "b"]
        instance = town(patients, team, days=3, rules={"daily_rest": 660} | rules)
        assert given(replanned(instance, old, 1440 + 600).plan, 3) == [("b", 2, 500)]


@pytest.mark.parametrize(("now", "start"), [(465, 475), (600, 610)])
def test_a_commute_in_own_time_begins_no_sooner_than_now(now, start):
    instance = town([patient(1, (470, 470))], "a", rules={"commute": "own_time"})
    result = replanned(instance, plan(), now)
    assert (starts(result), len(result.searches)) == ([start], 1)


@pytest.mark.parametrize(("transport", "start"), [("car", 615), ("bicycle", 620)])
def test_the_way_from_the_last_patient_takes_the_caregivers_own_time(transport, start):
    team = [caregiver("a", transport=transport)]
    instance = town([patient(1, (480, 490)), patient(2)], team, rules={"parking_time": 5})
    assert starts(replanned(instance, plan(route("a", stop(2, 500))), 600)) == [start]


def test_an_optional_visit_without_a_price_is_still_served_where_it_fits():
    needs = with_visits(visit("clean", (480, 990), optional=True))
    assert (
        len(starts(replanned(town([needs], metadata={"priorities": "balanced"}), plan(), 500))) == 1
    )


def test_a_past_route_that_nobody_could_now_travel_stays():
    old = plan(route("a", stop(1, 500), stop(2, 540), stop(3, 800)))
    instance = town([patient(n) for n in (1, 2, 3)], [caregiver("a", transport="foot"), "b"])
    assert given(replanned(instance, old, 600).plan, 3) == [("b", 0, 800)]
