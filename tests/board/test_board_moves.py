"""Moves, their verdicts and who could take a call, held against the checker."""

import random

import pytest
from board_cases import call, plan, starts, stop, week
from random_care_instances import random_care_instance
from random_plans import random_plan

from hhc_gpu import InputError, Plan, Route, Stop, check
from hhc_gpu.board.moving.calls import call_of
from hhc_gpu.board.moving.candidates import candidates
from hhc_gpu.board.moving.comparison import between, compare
from hhc_gpu.board.moving.moves import move

WEEK, PLAN = week(), plan()
JEAN, OMAR = call("p1", "morning", "amy"), call("p2", "morning", "amy")


def rules(instance, moved):
    return sorted({violation.rule for violation in check(instance, moved).violations})


def test_a_call_keeps_its_time_where_it_fits_and_nothing_else_moves():
    moved = move(WEEK, PLAN, OMAR, "cal").plan
    assert starts(moved, "cal") == [("p2", 550)]
    assert starts(moved, "amy") == [("p1", 510), ("p3", 620), ("p1", 720)]
    assert rules(WEEK, moved) == []


def test_other_calls_give_way_no_more_than_they_must():
    moved = move(WEEK, PLAN, OMAR, "ben", start=550).plan
    assert starts(moved, "ben") == [("p4", 518), ("p2", 550), ("p3", 620)]
    assert rules(WEEK, moved) == []


def test_a_partner_and_a_later_dose_move_along():
    bath = move(WEEK, PLAN, call("p3", "bath", "ben"), "ben", start=640).plan
    assert ("p3", 640) in starts(bath, "amy")
    dose = move(WEEK, PLAN, JEAN, "amy", start=515).plan
    assert starts(dose, "amy")[-1] == ("p1", 725)
    assert rules(WEEK, bath) == rules(WEEK, dose) == []


def test_what_has_begun_is_not_pushed():
    moved = move(WEEK, PLAN, OMAR, "ben", now=545).plan
    assert starts(moved, "ben")[:2] == [("p4", 540), ("p2", 572)]


def test_starts_stay_round():
    rounded = week(rules={"round_starts_to": 10})
    moved = move(rounded, PLAN, OMAR, "ben", now=545).plan
    assert starts(moved, "ben")[1] == ("p2", 580)


def test_all_its_days_names_the_day_without_a_shift():
    moved = move(WEEK, PLAN, OMAR, "dee", all_days=True)
    assert [own.day for own in moved.calls] == [0, 1]
    assert moved.notes == ["Dee has no shift on Wed 3 Mar: that day stays."]
    assert ("p2", 550) in starts(moved.plan, "amy", 2)


def test_an_uncovered_team_visit_gets_its_partner():
    left = move(WEEK, PLAN, call("p3", "bath", "ben"), None).plan
    assert rules(WEEK, left) == ["unserved"]
    found = candidates(WEEK, left, call("p3", "bath", None))
    assert {c.caregiver: len(c.partners) for c in found.able} == {"amy": 1, "ben": 1, "cal": 1}
    assert rules(WEEK, move(WEEK, left, call("p3", "bath", None), "cal").plan) == []


def with_breaks():
    instance = week(lunch_breaks={"min_duration": 20, "due_after": 180})
    team = tuple(c.model_copy(update={"lunch_break": True}) for c in instance.caregivers)
    rest = Stop(patient="p2", service="lunch_break", start=580, end=600)
    routes = [
        r.model_copy(update={"stops": (*r.stops[:2], rest, *r.stops[2:])})
        if r.caregiver_id == "amy"
        else r
        for r in PLAN.routes
    ]
    return instance.model_copy(update={"caregivers": team}), Plan(routes=routes)


def test_a_break_leaves_the_home_of_a_call_that_goes_and_joins_a_route_that_grows():
    instance, before = with_breaks()
    assert rules(instance, before) == []
    assert rules(instance, move(instance, before, OMAR, "cal").plan) == []
    longer = move(instance, before, call("p1", "lunch", "amy"), "ben").plan
    ben = next(r for r in longer.routes if (r.caregiver_id, r.day) == ("ben", 0))
    assert [s.service for s in ben.stops].count("lunch_break") == 1
    assert rules(instance, longer) == []


@pytest.mark.parametrize(
    ("moved", "to", "start", "broken"),
    [
        (call("p3", "bath", "ben"), "dee", None, "qualification"),
        (OMAR, "cal", 630, "time_critical"),
        (JEAN, "cal", 555, "after_visit"),
    ],
)
def test_a_move_that_breaks_a_rule_is_made_and_named(moved, to, start, broken):
    after = move(WEEK, PLAN, moved, to, start=start).plan
    assert [v.rule for v in compare(WEEK, PLAN, after).broken] == [broken]


@pytest.mark.parametrize(
    ("moved", "to", "cause"),
    [
        (call("p9", "morning", "amy"), "ben", "no such visit"),
        (call("p2", "morning", "ben"), "cal", "no such call"),
        (call("p2", "morning", None), "cal", "not waiting"),
        (OMAR, "zoe", "no such caregiver"),
        (call("p2", "morning", "amy", 2), "dee", "Dee has no shift on Wed"),
    ],
)
def test_moves_that_cannot_be_made(moved, to, cause):
    with pytest.raises(InputError, match=cause):
        move(WEEK, PLAN, moved, to)


def test_candidates_are_ranked_and_are_what_their_move_gives():
    known = Plan(routes=(*PLAN.routes, Route(caregiver_id="dee", stops=[stop("p2", "x", 600)])))
    assert [c.caregiver for c in candidates(WEEK, known, OMAR).able if c.knows_patient] == ["dee"]
    able = candidates(WEEK, PLAN, OMAR).able
    assert sorted(c.caregiver for c in able) == ["ben", "cal", "dee"]
    assert [c.extra_cost for c in able] == sorted(c.extra_cost for c in able)
    for candidate in able:
        moved = move(WEEK, PLAN, OMAR, candidate.caregiver).plan
        difference = between(check(WEEK, PLAN), check(WEEK, moved))
        assert ("p2", candidate.start) in starts(moved, candidate.caregiver)
        assert candidate.extra_travel == difference.components.get("travel_time", 0)
        assert (candidate.extra_cost, difference.broken) == (difference.cost, ())


def test_everybody_else_has_a_reason():
    def reasons(instance, asked):
        return {r.caregiver: r.reason for r in candidates(instance, PLAN, asked).others}

    assert reasons(WEEK, call("p3", "bath", "ben")) == {
        "amy": "is at this visit already",
        "dee": "lacks the ability",
    }
    assert reasons(WEEK, call("p1", "lunch", "amy")) == {"dee": "works only from 08:00 to 11:00"}
    assert reasons(WEEK, call("p2", "morning", "amy", 2)) == {"dee": "does not work that day"}
    stated = WEEK.model_dump(exclude_defaults=True)
    stated["caregivers"][2]["absences"] = [{"day": 0}]
    stated["patients"][1]["max_caregivers"] = 1
    found = reasons(week(**stated), OMAR)
    assert found["cal"] == "is away"
    assert found["ben"].startswith("would break a rule. Omar Reed sees 2 caregivers")


@pytest.mark.parametrize("seed", range(60))
def test_the_quick_verdict_is_the_checkers_on_random_weeks(seed):
    rng = random.Random(seed)
    instance = random_care_instance(seed)
    if seed % 3:  # The sums that the quick verdict is for.
        instance = instance.with_weights({}).with_priorities("continuity")
    before = random_plan(instance, seed)
    stops = [(s, r) for r in before.routes for s in r.stops if s.service != "lunch_break"]
    for picked, route in rng.sample(stops, min(len(stops), 3)):
        moved = call_of(picked, route.caregiver_id, route.day)
        found = candidates(instance, before, moved)
        assert len(found.able) + len(found.others) == len(instance.caregivers) - 1
        for to in [None, route.caregiver_id, *(c.caregiver for c in found.able[:1])]:
            after = move(instance, before, moved, to, all_days=seed % 2 == 0).plan
            quick = compare(instance, before, after)
            whole = between(check(instance, before), check(instance, after))
            assert quick.cost == pytest.approx(whole.cost, abs=1e-4)
            assert {v.message for v in quick.broken} == {v.message for v in whole.broken}
