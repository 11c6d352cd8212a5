"""Somebody is off sick or in hospital: shifts are cut, and calls are missed or cancelled."""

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

from hhc_gpu import InputError, check, read, replan
from hhc_gpu.changes import by_caregiver, by_patient, changes
from hhc_gpu.cli.replan import print_calls

PATIENTS = [patient(n) for n in (1, 2, 3)]
OLD = plan(route("a", stop(1, 480), stop(2, 600), stop(3, 800)))


def away(start=0, end=1440, day=0):
    return {"absences": [{"day": day, "start": start, "end": end}]}


def shifts_used(result):
    return {
        (r.caregiver_id, r.shift): [s.patient for s in r.stops]
        for r in result.plan.routes
        if r.stops
    }


@pytest.mark.parametrize("now", [None, 400, 530])
def test_an_absence_splits_a_route_and_only_what_it_covers_changes(now):
    patients = [PATIENTS[0], patient(2, (600, 610)), PATIENTS[2]]
    instance = town(patients, [caregiver("a", **away(560, 680)), "b"], HARD_HOURS)
    result = replan(instance, OLD, QUICK, now=now)
    assert shifts_used(result) == {("a", 0): ["p1"], ("a", 1): ["p3"], ("b", 0): ["p2"]}
    assert [(change.patient, change.missed) for change in result.changes] == [("p2", False)]
    assert result.valid
    assert check(instance, result.plan).valid


def test_work_on_both_sides_of_an_absence_that_has_passed_is_in_its_two_shifts():
    instance = town([PATIENTS[0], PATIENTS[2]], [caregiver("a", **away(560, 680))])
    result = replan(instance, plan(route("a", stop(1, 480), stop(3, 800))), QUICK, now=810)
    assert shifts_used(result) == {("a", 0): ["p1"], ("a", 1): ["p3"]}
    assert check(instance, result.plan).valid


def test_a_later_shift_keeps_its_route_when_an_absence_takes_the_earlier_one():
    hours = [{"start": 470, "end": 660}, {"start": 780, "end": 1000}]
    split = caregiver("a", None, shifts=hours, **away(0, 700))
    old = plan(route("a", stop(1, 480), stop(2, 600)), route("a", stop(3, 800), shift=1))
    result = replan(
        town(
            [patient(1, (480, 480)), patient(2, (600, 600)), patient(3)], [split, "b"], HARD_HOURS
        ),
        old,
        QUICK,
    )
    assert shifts_used(result) == {("a", 0): ["p3"], ("b", 0): ["p1", "p2"]}


def test_two_routes_become_one_when_the_absence_between_them_is_taken_back():
    old = plan(route("a", stop(1, 480), stop(2, 520)), route("a", stop(3, 800), shift=1))
    result = replan(town(PATIENTS), old, QUICK, now=500)
    assert (shifts_used(result), result.changes) == ({("a", 0): ["p1", "p2", "p3"]}, ())


def test_a_part_of_a_shift_that_takes_no_break_is_not_owed_one_after_replanning():
    team = [caregiver("a", lunch_break=True, **away(590, 1440))]
    lunch = {"start": 700, "end": 780, "min_duration": 30}
    result = replan(town([patient(1)], team, lunch_breaks=lunch), plan(), QUICK, now=500)
    assert [s.service for r in result.plan.routes for s in r.stops] == ["wash"]
    assert result.valid


def test_missed_calls_are_rung_first_and_then_critical_ones():
    patients = [patient(1), patient(2), patient(3, time_critical=True)]
    old = plan(route("a", stop(1, 480), stop(2, 600), stop(3, 800)))
    team = [caregiver("a", **away()), caregiver("b", name="Bea")]
    result = replan(town(patients, team), old, QUICK, now=500)
    assert given(result.plan, 1) == [("b", 0, 510)]
    assert list(by_patient(result.changes)) == ["p1", "p3", "p2"]
    assert result.changes[0].message == "wash at 08:00 was missed, and is now at 08:30 with Bea"
    assert list(by_caregiver(result.changes)) == ["b"]


def test_a_missed_critical_call_that_can_only_be_late_is_reported_first():
    patients = [patient(1, (480, 490), time_critical=True), patient(2)]
    old = plan(route("a", stop(1, 480), stop(2, 600)))
    result = replan(town(patients, [caregiver("a", **away()), "b"]), old, QUICK, now=500)
    assert result.changes[0].message == "wash at 08:00 was missed, and cannot be given"
    assert ([left.patient for left in result.unserved], result.valid) == (["p1"], False)


def test_a_call_for_two_is_missed_if_one_of_them_was_away():
    double = patient(1, required_services=[{"service": "wash", "duration": 30, "caregivers": 2}])
    instance = town([double], [caregiver("a", **away()), "b", "c"])
    result = replan(
        instance, plan(route("a", stop(1, 480)), route("b", stop(1, 480))), QUICK, now=500
    )
    assert given(result.plan, 1) == [("b", 0, 510), ("c", 0, 510)]
    assert check(instance, result.plan).valid


def test_calls_missed_on_an_earlier_day_are_listed_and_leave_the_plan():
    old = plan(*(route("a", stop(1, 480), day=day) for day in (0, 1)))
    instance = town([patient(1, days=[0, 1])], [caregiver("a", **away()), "b"], days=2)
    result = replan(instance, old, QUICK, now="Tue 06:00")
    assert given(result.plan, 1) == [("a", 1, 480)]
    assert ([left.day for left in result.missed], result.valid) == ([0], True)
    assert [(change.kind, change.missed) for change in result.changes] == [("dropped", True)]


@pytest.mark.parametrize("weights", [{"travel_time": 1}, HARD_HOURS])
def test_a_visit_that_began_before_the_absence_stands(weights):
    instance = town(PATIENTS, [caregiver("a", **away(490, 700)), "b"], weights)
    result = replan(instance, OLD, QUICK, now=495)
    assert shifts_used(result) == {("a", 0): ["p1"], ("a", 1): ["p3"], ("b", 0): ["p2"]}
    assert [search.valid for search in result.searches] == [True]
    assert result.valid


@pytest.mark.parametrize(("leaves", "kept"), [(470, []), (520, [("a", 0, 480)])])
def test_a_patient_in_hospital_keeps_only_what_was_given_before(leaves, kept):
    old = plan(*(route("a", stop(1, 480), stop(2, 520), day=day) for day in (0, 1)))
    patients = [patient(1, days=[0, 1], **away(leaves, 9000)), patient(2, days=[0, 1])]
    result = replan(town(patients, days=2), old, QUICK, now=530)
    assert given(result.plan, 1) == kept
    assert {(c.patient, c.kind, c.missed) for c in result.changes} == {("p1", "cancelled", False)}
    assert result.valid


@pytest.mark.parametrize("now", [None, 400, 500])
def test_a_pin_to_the_absent_caregiver_is_named(now):
    patients = [PATIENTS[0], patient(2, pins=[{"caregiver": "a"}])]
    with pytest.raises(InputError, match=r"patient p2, pin 1: .*caregiver a") as caught:
        replan(town(patients, [caregiver("a", **away()), "b"]), OLD, QUICK, now=now)
    assert caught.value.problems[0].path == ("patients", 1, "pins", 0)


def test_a_pin_to_a_caregiver_who_was_away_on_an_earlier_day_is_no_obstacle():
    old = plan(*(route("a", stop(1, 480), day=day) for day in (0, 1)))
    pinned = patient(1, days=[0, 1], pins=[{"caregiver": "a"}])
    result = replan(town([pinned], [caregiver("a", **away()), "b"], days=2), old, QUICK, now=1500)
    assert (given(result.plan, 1), result.valid) == ([("a", 1, 480)], True)


def test_a_pinned_start_that_was_missed_lapses_on_that_day_alone():
    old = plan(*(route("a", stop(1, 480), day=day) for day in (0, 1)))
    pinned = patient(1, days=[0, 1], pins=[{"start": 480}])
    result = replan(town([pinned], [caregiver("a", **away()), "b"], days=2), old, QUICK, now=500)
    assert (given(result.plan, 1), result.valid) == ([("b", 0, 510), ("a", 1, 480)], True)


def test_a_call_in_a_deleted_shift_stays_with_a_warning_that_names_it(caplog):
    patients = [patient(1, name="Ida"), *PATIENTS[1:]]
    result = replan(town(patients, [caregiver("a", days=[], name="Al"), "b"]), OLD, QUICK, now=500)
    assert before(result.plan, 500) == before(OLD, 500)
    assert "no shift in which Al could have given Ida's visit at 08:00" in caplog.text


@pytest.mark.parametrize(("others", "warns"), [((470, 1000), True), (None, False)])
def test_a_caregiver_whose_hours_are_all_gone_gets_a_warning(others, warns, caplog):
    replan(town(PATIENTS, [caregiver("a", None, name="Al"), caregiver("b", others)]), OLD, QUICK)
    assert (
        "hours are given for Al, who is therefore taken to be available" in caplog.text
    ) == warns


def test_the_drives_to_a_patient_who_is_listed_without_visits_still_count(tmp_path, caplog):
    for name, text in {
        "patients": "Patient,X,Y\np1,10,0\np2,1,0",
        "visits": "Patient,Service,Duration,From,Until\np2,wash,30,08:00,16:00",
        "caregivers": "Caregiver,X,Y,From,Until\na,0,0,07:00,17:00",
        "settings": "Setting,Value\nTravel speed,60\nDetour factor,1",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)
    result = replan(read(tmp_path), plan(route("a", stop(1, 480), stop(2, 600))), QUICK, now=700)
    assert result.verdict.components["travel_time"] == 10 + 9 + 1
    assert "unknown" not in caplog.text


@pytest.mark.parametrize(("keep", "expected"), [("caregivers", ("a", 520)), ("times", ("b", 480))])
def test_either_the_caregiver_or_the_time_is_kept(keep, expected):
    instance = town([patient(1)], [caregiver("a", **away(0, 510)), "b"])
    result = replan(instance, plan(route("a", stop(1, 480))), QUICK, keep=keep)
    assert [(who, start) for who, _, start in given(result.plan, 1)] == [expected]


def test_an_unknown_thing_to_keep_is_refused():
    with pytest.raises(InputError, match="keep: it must be caregivers or times, not 'days'"):
        replan(town(PATIENTS), OLD, QUICK, keep="days")


def test_a_call_that_cannot_be_given_is_rung_before_moves_and_a_move_is_told_once(capsys):
    both = [{"service": "wash", "caregivers": 2}]
    day = town([patient(1, required_services=both), patient(2)], "abc")
    old = plan(route("a", stop(1, 480), stop(2, 600)), route("b", stop(1, 480)))
    new = plan(route("a", stop(1, 500)), route("c", stop(1, 500)))
    print_calls(day, changes(day, old, new))
    assert capsys.readouterr().out.partition("Patients to ring: 2\n")[2].splitlines() == [
        "  p2",
        "    wash at 10:00 cannot be given",
        "  p1",
        "    wash at 08:00 moves to 08:20 and is given by c instead of b",
    ]


def test_check_says_that_a_caregiver_with_a_route_is_away():
    day = town([patient(1)], [caregiver("a", absences=[{"start": 0, "end": 1440}])])
    messages = [v.message for v in check(day, plan(route("a", stop(1, 480)))).violations]
    assert "Caregiver a has a route but is away; `hhc replan` finds cover" in messages
