"""What has begun stays, and nothing else happens in the past."""

import random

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

from hhc_gpu import InputError, check, replan, solve
from hhc_gpu.generators import generate

PATIENTS = [patient(n) for n in (1, 2, 3, 4)]
OLD = plan(route("a", stop(1, 480), stop(2, 520), stop(3, 700)), route("b", stop(4, 800)))
LUNCH = {"start": 600, "end": 780, "min_duration": 30}
WEDNESDAY = 2 * 1440


def replanned(instance, old, now, valid=True):
    result = replan(instance, old, QUICK, now=now)
    assert before(result.plan, now) == before(old, now)
    assert result.valid == valid, result.verdict.violations
    return result


@pytest.mark.parametrize("now", [0, 475, 480, 481, 515, 695, 900, 1400])
def test_with_nothing_changed_nothing_changes(now):
    instance = town(PATIENTS)
    result = replanned(instance, OLD, now)
    assert result.changes == ()
    assert result.cost == check(instance, OLD).objective


@pytest.mark.parametrize(
    "team",
    [
        pytest.param("b", id="deleted"),
        pytest.param(["b", caregiver("a", days=[])], id="off duty"),
        pytest.param(["b", caregiver("a", (470, 530))], id="shift cut short"),
    ],
)
@pytest.mark.parametrize("weights", [{"travel_time": 1}, HARD_HOURS])
def test_a_caregiver_who_falls_sick_keeps_what_they_gave_and_gets_no_more(team, weights):
    result = replanned(town(PATIENTS, team, weights), OLD, 530)
    assert given(result.plan, 3) == [("b", 0, 700)]
    assert [change.patient for change in result.changes] == ["p3"]


def test_planned_overtime_goes_on():
    instance = town(PATIENTS[:3], [caregiver("a", (470, 680))])
    old = plan(OLD.routes[0])
    assert replanned(instance, old, 690).changes == ()
    # At a low stability, 10 minutes less overtime are worth moving the visit for.
    result = replan(instance, old, QUICK, now=690, stability=0.2)
    assert given(result.plan, 3) == [("a", 0, 690)]
    assert (result.cost, result.change_cost) == (check(instance, old).objective - 10, 5)


@pytest.mark.parametrize(("end", "expected"), [(640, [("a", 0, 700)]), (639, [])])
def test_a_stop_over_an_hour_after_the_end_of_the_shift_is_no_planned_overtime(end, expected):
    instance = town(PATIENTS[:3], [caregiver("a", (470, end))])
    result = replan(instance, plan(OLD.routes[0]), QUICK, now=690, stability=3)
    assert given(result.plan, 3) == expected


@pytest.mark.parametrize(
    "first",
    [
        patient(1, duration=90),
        patient(1, (900, 950)),
        patient(1, (300, 310)),
        patient(1, incompatible_caregivers=["a"]),
        patient(1, pins=[{"caregiver": "b"}]),
        patient(1, required_services=[{"service": "dress", "duration": 30, "caregivers": 2}]),
        None,
    ],
)
def test_a_begun_visit_stays_whatever_the_instance_now_says(first):
    instance = town([*filter(None, [first]), *PATIENTS[1:]], weights=HARD_HOURS)
    assert replanned(instance, OLD, 490).changes == ()


def test_slower_traffic_delays_only_what_is_to_come():
    old = plan(route("a", stop(1, 480), stop(2, 520), stop(3, 560)))
    result = replanned(town(PATIENTS[:3], "a", drive=20), old, 530)
    assert given(result.plan, 3) == [("a", 0, 570)]


def test_nobody_sets_off_from_home_before_now():
    result = replanned(town([patient(5, (480, 490))], "a"), plan(), 600)
    assert given(result.plan, 5) == [("a", 0, 610)]


def test_nobody_leaves_their_last_patient_before_now():
    result = replanned(town([*PATIENTS[:3], patient(5, (480, 490))], "a"), plan(OLD.routes[0]), 600)
    assert given(result.plan, 5) == [("a", 0, 610)]


@pytest.mark.parametrize("closes", [590, 605])
def test_a_hard_window_that_cannot_be_reached_any_more_is_reported(closes):
    instance = town([*PATIENTS[:3], patient(5, (480, closes))], "a", HARD_HOURS)
    result = replanned(instance, plan(OLD.routes[0]), 600, valid=False)
    assert [left.patient for left in result.unserved] == ["p5"]


def test_a_pin_in_the_past_that_never_began_is_named():
    with pytest.raises(InputError, match=r"patient p5, pin 1: it starts at 08:20, which is in the"):
        replan(town([*PATIENTS, patient(5, pins=[{"start": 500}])]), OLD, QUICK, now=600)


@pytest.mark.parametrize(("now", "start"), [(500, 540), (545, 555), (600, 610)])
def test_a_visit_half_begun_is_finished_by_somebody_else(now, start):
    linked = patient(
        1,
        required_services=[{"service": s, "duration": 30} for s in ("wash", "dress")],
        synchronization={"type": "sequential", "distance": [40, 90]},
    )
    old = plan(route("a", stop(1, 480)), route("b", stop(1, max(now, 540), "dress")))
    result = replanned(town([linked], "ac"), old, now)
    assert given(result.plan, 1) == [("a", 0, 480), ("c", 0, start)]


@pytest.mark.parametrize("host", [1, 2])
@pytest.mark.parametrize("event", ["nothing", "cancelled", "sick", "longer breaks"])
def test_a_break_under_way_stays_and_is_the_only_one(host, event):
    old = plan(route("a", stop(1, 560), stop(host, 600, "lunch_break"), stop(2, 640), stop(3, 700)))
    patients = [p for p in PATIENTS[:3] if event != "cancelled" or p["id"] != f"p{host}"]
    team = ["b"] + [caregiver("a", lunch_break=True)] * (event != "sick")
    lunch = LUNCH | {"min_duration": 45 if event == "longer breaks" else 30}
    result = replanned(town(patients, team, lunch_breaks=lunch), old, 610)
    assert sum(s.service == "lunch_break" for r in result.plan.routes for s in r.stops) == 1
    assert given(result.plan, 3) == [("b" if event == "sick" else "a", 0, 700)]


def test_a_caregiver_who_goes_home_before_lunch_is_owed_no_break():
    old = plan(route("a", stop(1, 480), stop(1, 600, "lunch_break"), stop(2, 700)))
    team = [caregiver("a", (470, 520), lunch_break=True), "b"]
    result = replanned(town(PATIENTS[:2], team, lunch_breaks=LUNCH), old, 520)
    assert given(result.plan, 2) == [("b", 0, 700)]


@pytest.mark.parametrize(
    ("keys", "days", "missed"),
    [
        ({"days": [0, 2, 4]}, [2, 4], [0]),
        ({"days": [0]}, [], [0]),
        ({"frequency": 3}, [2, 3, 4], []),
        ({"frequency": 4}, [2, 3, 4], [None]),
        ({"patterns": [[0, 3], [2, 4]]}, [2, 4], []),
        ({"patterns": [[0, 1], [1, 3]]}, [3], [1]),
        ({"care_patterns": [{"": [0, 1]}, {"": [1, 3]}]}, [3], [1]),
        ({"days": [2, 3], "pins": [{"start": 480}]}, [3], [2]),
    ],
)
def test_a_patient_who_comes_in_midweek_gets_the_days_that_are_left(keys, days, missed):
    result = replanned(town([patient(1, **keys)], days=5), plan(), WEDNESDAY + 500)
    assert [day for _, day, _ in given(result.plan, 1)] == days
    assert [left.day for left in result.missed] == missed


@pytest.mark.parametrize(
    "keys", [{"days": [0, 3]}, {"frequency": 2}, {"patterns": [[0, 3], [2, 4]]}]
)
def test_a_midweek_change_applies_to_the_days_to_come(keys):
    old = plan(*(route("a", stop(1, 480), day=day) for day in (0, 3)))
    changed = patient(1, duration=45, incompatible_caregivers=["a"], **keys)
    (change,) = replanned(town([changed], days=5), old, WEDNESDAY).changes
    assert (change.new.caregiver, change.new.day, change.new.end) == ("b", 3, 525)


def test_hours_already_worked_count_against_the_contract():
    old = plan(route("a", stop(1, 480), day=0))
    team = [caregiver("a", max_time=60), caregiver("b", days=[])]
    instance = town([patient(1, days=[0]), patient(2, days=[3])], team, days=5)
    assert [left.patient for left in replanned(instance, old, WEDNESDAY, False).unserved] == ["p2"]


@pytest.mark.parametrize("kind", ["day", "teams", "care-plans", "fixed-jobs", "recurring"])
def test_every_kind_of_instance_survives_a_bad_day(kind):
    instance = generate(kind, 6, 1)
    old = solve(instance, QUICK).plan
    starts = sorted(r.day * 1440 + s.start for r in old.routes for s in r.stops)
    now = starts[len(starts) // 2] + 1
    assert replanned(instance, old, now).cost <= check(instance, old).objective
    sick = random.Random(1).choice([r.caregiver_id for r in old.routes if r.stops])
    off = {"days": (), "shifts": ()}
    team = [c.model_copy(update=off) if c.id == sick else c for c in instance.caregivers]
    worse = instance.model_copy(update={"caregivers": team, "patients": instance.patients[1:]})
    result = replan(worse, old, QUICK, now=now)
    assert before(result.plan, now) == before(old, now)
    assert {violation.rule for violation in result.verdict.violations} <= {"unserved"}
    assert all(entry[0] != sick for entry in before(result.plan, 1e9) - before(old, now))


def test_a_contract_that_the_past_has_exceeded_takes_no_more_and_is_no_fault():
    result = replanned(town(PATIENTS, [caregiver("a", max_time=60), "b"]), OLD, 530)
    assert given(result.plan, 3) == [("b", 0, 700)]
    assert [search.valid for search in result.searches] == [True]


def test_a_caregiver_who_is_still_at_home_sets_off_now_without_a_second_search():
    result = replanned(town([patient(1, (480, 490))], "a"), plan(), 600)
    assert (given(result.plan, 1), len(result.searches)) == ([("a", 0, 610)], 1)
