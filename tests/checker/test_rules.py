"""A case for each rule and each component, with values worked out from docs/rules.md."""

import re
from pathlib import Path

import pytest
from small_cases import LUNCH, instance, lunch, pair, plan, route, shift, stop, visit

from hhc_gpu.checker import check
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.model.costs import COMPONENTS

P, Q = stop("p", 500), stop("q", 550)
BOTH = [route("a", P, Q)]  # Leaves at 490, waits 10 minutes at q, and is back at 590.
APART = [route("a", P), route("b", Q)]
TWICE = [*BOTH, route("a", P, day=1)]
TWO_CARERS = [*BOTH, route("b", P, day=1)]
LONG_GAP = [route("a", P, stop("q", 700))]
BREAKS = {"a": {"lunch_break": True}, "lunch_breaks": LUNCH}
AT_END = {"time_window_met": "at_service_end"}
TWO_DAYS = {"days": 2, "p": {"frequency": 2}}
TWO_VISITS = {"visits": [visit("x"), visit("y")]}
X, Y = stop("p", 500, visit="x"), stop("p", 600, visit="y")
X_AND_Y = [route("a", X, Q), route("b", stop("p", 520, visit="y"))]
PUBLISHED = {"metadata": {"published_rules": True}}
SLEEP = {"p": {"sleep_in": True}, "rules": {"sleep_in_rest": 100}}


def old(patient="p", start=500, caregiver="a", **keys):
    return {"patient": patient, "service": "wash", "start": start, "caregiver": caregiver, **keys}


def feeding(start):
    return [*BOTH, route("b", stop("p", start, "feed"))]


# fmt: off
BROKEN = [
    ("unserved", 1, {}, [route("a", P)]),
    ("unserved", 1, {"q": {"optional": True}, **PUBLISHED}, [route("a", P)]),
    ("unserved", 2, {"days": 3, "p": {"frequency": 3}}, BOTH),
    ("unserved", 1, {"p": {"visits": [visit("x"), visit("y", optional=True)]},
                     "weights": {"unscheduled_visits": "HARD"}}, [route("a", X, Q)]),
    ("unserved", 1, {"q": {"optional": True, "pins": [{"caregiver": "a"}]},
                     "weights": {"optional_patients": 1}}, [route("a", P)]),
    ("unserved", 1, {"p": {"optional": True, **TWO_VISITS}, "weights": {"optional_patients": 1}},
     [route("a", X, Q)]),
    ("unknown_caregiver", 1, {}, [*BOTH, route("z", P)]),
    ("unknown_shift", 1, {}, [*BOTH, route("b", P, shift=1)]),
    ("unknown_shift", 1, {}, [*BOTH, route("b", P, day=9)]),
    ("unknown_patient", 1, {}, [*BOTH, route("b", stop("z", 500))]),
    ("unknown_visit", 1, {}, [*BOTH, route("b", stop("p", 500, visit="z"))]),
    ("repeated_route", 1, {}, [route("a", P), route("a", Q)]),
    ("services", 1, {"p": pair()}, BOTH),
    ("services", 1, {}, [*BOTH, route("b", P)]),
    ("duration", 5, {}, [route("a", stop("p", 500, minutes=25), Q)]),
    ("window", 0.001, {}, [route("a", stop("p", 499.999), Q)]),
    ("window", 40, {"periods": [{"id": "late", "start": 540, "end": 900}],
                    "p": {"days": [{"day": 0, "period": "late"}]}},
     [route("a", stop("p", 500, period="late"), Q)]),
    ("synchronization", 5, {"p": pair()}, feeding(505)),
    ("synchronization", 15, {"p": pair("sequential", distance=[20, 40])}, feeding(505)),
    ("synchronization", 10, {"p": pair("sequential", distance=[20, 40])}, feeding(550)),
    ("synchronization", 3, {"p": {"required_services": [{"service": "wash", "caregivers": 2}]}},
     [*BOTH, route("b", stop("p", 503))]),
    ("same_caregiver", 1, {"p": pair("independent")}, [route("a", P, Q, stop("p", 600, "feed"))]),
    ("same_caregiver", 1, {"p": pair("independent", same_caregiver="must")}, feeding(500)),
    ("days", 1, {"days": 2, "p": {"days": [1]}}, BOTH),
    ("days", 1, {}, [route("a", stop("p", 500, period="z"), Q)]),
    ("days", 1, {"days": 2, "a": {"days": [0]}}, [route("a", Q, stop("p", 1940, day=1))]),
    ("frequency", 1, {"days": 2}, TWICE),
    ("patterns", 1, {"days": 4, "p": {"patterns": [[0, 2], [1, 3]]}}, TWICE),
    ("care_patterns", 1,
     {"days": 2, "p": {**TWO_VISITS,
      "care_patterns": [{"x": [0], "y": [1]}, {"x": [1], "y": [0]}]}},
     [route("a", X, Q, Y)]),
    ("shift_start", 15, {"a": {"working_shift": [505, 960]}}, BOTH),
    ("shift_start", 5, {}, [route("a", P, Q, departure_time=475)]),
    ("travel", 4, {}, [route("a", P, stop("q", 536))]),
    ("travel", 2, {}, [route("a", P, Q, departure_time=492)]),
    ("travel", 3, {}, [route("a", P, Q, return_time=587)]),
    ("travel", 5, {"rules": {"go_home_after": 10}}, [route("a", P, stop("q", 545))]),
    ("travel", 90, SLEEP, BOTH),
    ("travel", 40, SLEEP, [route("a", P, return_time=600), route("b", Q)]),
    ("next_shift", 10, {"a": {"shifts": [{"start": 480, "end": 570}, {"start": 580, "end": 900}]}},
     BOTH),
    ("min_time", 20, {"a": shift(min_time=120)}, BOTH),
    ("max_time", 10, {"a": shift(max_time=90)}, BOTH),
    ("contract_time", 10, {"a": {"max_time": 90}}, BOTH),
    ("contract_time", 10, {"a": {"max_time": 50}, "rules": {"contract_counts": "service"}}, BOTH),
    ("break", 1, {"lunch_breaks": LUNCH}, [route("a", P, Q, lunch("q", 700))]),
    ("break", 1, BREAKS, [route("a", P, lunch("p", 660), stop("q", 700), lunch("q", 730))]),
    ("break", 1, BREAKS, [route("a", P, Q, lunch("p", 700))]),
    ("break", 10, BREAKS, [route("a", P, Q, lunch("q", 650))]),
    ("break", 5, BREAKS, [route("a", P, Q, lunch("q", 785))]),
    ("break", 20, {**BREAKS, "metadata": AT_END}, [route("a", P, Q, lunch("q", 770))]),
    ("break", 15, BREAKS, [route("a", P, Q, lunch("q", 700, minutes=45))]),
    ("missed_lunch_break", 1, BREAKS, BOTH),
    ("missed_lunch_break", 1, {**BREAKS, **PUBLISHED}, [route("b", P, Q)]),
    ("missed_lunch_break", 1, {**BREAKS, "lunch_breaks": LUNCH | {"due_after": 99}}, BOTH),
    ("pin", 1, {"p": {"pins": [{"caregiver": "b"}]}}, BOTH),
    ("pin", 20, {"p": {"pins": [{"start": 520}]}}, BOTH),
    ("pin", 1, {"days": 2, "p": {"pins": [{"day": 1}]}}, BOTH),
    ("pin", 1, {"p": {**pair(), "pins": [{"service": "feed", "caregiver": "a"}]}}, feeding(500)),
    ("now", 20, {"baseline": {"now": 520}}, BOTH),
    ("now", 1, {**BREAKS, "baseline": {"breaks": [{"caregiver": "a", "patient": "q",
     "start": 670}]}},
     [route("a", P, Q, lunch("q", 700))]),
    ("max_visits_per_day", 1, {"days": 2, "p": {**TWO_VISITS, "max_visits_per_day": 1}},
     [route("a", X, Q, Y)]),
    ("max_caregivers", 1, {"days": 2, "p": {"frequency": 2, "max_caregivers": 1}}, TWO_CARERS),
    ("max_consecutive_days", 1, {**TWO_DAYS, "rules": {"max_consecutive_days": 1}}, TWICE),
    ("max_daily_service", 15, {"rules": {"max_daily_service": 45}}, BOTH),
    ("daily_rest", 30, {"rules": {"daily_rest": 1240}}, LONG_GAP),
    ("daily_rest", 1391, {**TWO_DAYS, "rules": {"daily_rest": 1361}, **PUBLISHED}, TWICE),
    ("overlap", 10, {"p": TWO_VISITS}, X_AND_Y),
    ("time_between_visits", 25, {"p": {**TWO_VISITS, "time_between_visits": 15}}, X_AND_Y),
    ("after_visit", 20,
     {"p": {"visits": [visit("x"), visit("y", after={"visit": "x", "min": 120})]}},
     [route("a", X, Q, Y)]),
    ("time_critical", 100, {"q": {"time_critical": True}}, LONG_GAP),
    ("absence", 1, {"q": {"absences": [{"day": 0}]}}, BOTH),
    ("works_nights", 1, {"a": {"works_nights": False}, "rules": {"night_end": 501}}, BOTH),
    ("works_nights", 1, {"a": {"works_nights": False}, "rules": {"night_start": 550}}, BOTH),
    ("works_weekends", 1, {"b": {"works_weekends": False},
     "metadata": {"start_date": "2026-03-07"}},
     APART),
    ("works_sleep_ins", 1, {**SLEEP, "a": {"works_sleep_ins": False}}, APART),
    ("works_sleep_ins", 1, {**SLEEP, "a": {"works_nights": False}}, APART),
    ("qualification", 1, {"b": {"abilities": ["feed"]}}, APART),
    ("caregiver_preferences", 1, {"p": {"preferred_caregivers": ["b"]}}, BOTH),
    ("incompabilities", 1, {"p": {"incompatible_caregivers": ["a"]}}, BOTH),
    ("strict_preferences", 30, {"p": {"strict_preferences": {"drives": True}}}, BOTH),
    ("total_tardiness", 100, {"weights": {"total_tardiness": "HARD", "highest_tardiness": "HARD"}},
     LONG_GAP),
    ("total_extra_time", 5, {"a": {"working_shift": [480, 585]},
     "weights": {"working_time": "HARD"}},
     BOTH),
]
KEPT = {
    "stops listed out of order": ({}, [route("a", Q, P)]),
    "an empty route on a day off": ({}, [*BOTH, route("b", day=3)]),
    "a level includes the lower one": (
        {"services": [{"id": "wash", "type": "care", "level": 1, "default_duration": 30},
                      {"id": "feed", "type": "care", "level": 2}], "a": {"abilities": ["feed"]}},
                       BOTH),
    "one caregiver may give both": (
        {"p": pair("independent", same_caregiver="may")},
         [route("a", P, Q, stop("p", 600, "feed"))]),
    "one service twice, told apart by length": (
        {"p": {"required_services": [{"service": "wash", "duration": 45}, {"service": "wash"}]}},
        [*BOTH, route("b", stop("p", 520, minutes=45))]),
    "a night shift serves the next day": (
        {"days": 2, "a": {"shifts": [{"start": 480, "end": 2000}]}},
        [route("a", Q, stop("p", 1940, day=1))]),
    "paid waiting fills a short shift": (
        {"a": shift(min_time=120)}, [route("a", P, Q, departure_time=485, return_time=605)]),
    "time at home is not in the span": (
        {"a": shift(max_time=100), "rules": {"go_home_after": 60}}, LONG_GAP),
    "a sleep-in rest is not in the span": ({**SLEEP, "a": shift(max_time=150)}, LONG_GAP),
    "a sleep-in is a rest": ({**SLEEP, "rules": {"sleep_in_rest": 9, "daily_rest": 1400}}, BOTH),
    "just enough rest between shifts": ({**TWO_DAYS, "rules": {"daily_rest": 1340}}, TWICE),
    "no break is due yet": ({**BREAKS, "lunch_breaks": LUNCH | {"due_after": 100}}, BOTH),
    "the night ends as the service starts": (
        {"a": {"works_nights": False}, "rules": {"night_end": 500}}, BOTH),
    "a pin lets a start stand in the past": (
        {"baseline": {"now": 520}, "p": {"pins": [{"start": 500}]}}, BOTH),
    "a pin binds only its day": (
        {"days": 2, "p": {"frequency": 2, "pins": [{"day": 1, "caregiver": "b"}]}}, TWO_CARERS),
    "a pin binds only its period": (
        {"periods": [{"id": "x", "start": 0, "end": 540}, {"id": "y", "start": 540, "end": 900}],
         "p": {"frequency": 2, "days": [{"day": 0, "period": "x"}, {"day": 0, "period": "y"}],
               "pins": [{"day": 0, "period": "y", "caregiver": "b"}]}},
        [route("a", stop("p", 500, period="x"), Q), route("b", stop("p", 560, period="y"))]),
    "a break is no service": (
        {**BREAKS, "rules": {"max_daily_service": 60}}, [route("a", P, Q, lunch("q", 700))]),
    "a break on a later day": (
        {**BREAKS, "days": 2}, [route("a", P, Q, lunch("q", 700), day=1)]),
    "a day off ends a run of days": (
        {**TWO_DAYS, "days": 3, "rules": {"max_consecutive_days": 1}},
        [*BOTH, route("a", P, day=2)]),
    "time at home within a shift is a rest": (
        {"days": 2, "a": {"shifts": [{"start": 480, "end": 2000}]},
         "rules": {"daily_rest": 600, "go_home_after": 60}},
        [route("a", P, stop("q", 1940, day=1))]),
    "as many visits as a day allows": (
        {"p": {**TWO_VISITS, "max_visits_per_day": 2}}, [route("a", X, Q, Y)]),
}
COSTS = [
    ("travel_time", 30, {}, BOTH),
    ("travel_time", 40, {"rules": {"go_home_after": 169}}, LONG_GAP),
    ("travel_time", 30, {"rules": {"go_home_after": 170}}, LONG_GAP),
    ("travel_time", 30, {**BREAKS, "rules": {"go_home_after": 60}},
     [route("a", P, Q, lunch("q", 700))]),
    ("total_tardiness", 100, {}, LONG_GAP),
    ("total_tardiness", 130, {"metadata": AT_END}, LONG_GAP),
    ("total_tardiness", 20, {"q": {"time_windows": [[500, 530], [551, 600]]}}, BOTH),
    ("total_tardiness", 0, {"q": {"time_windows": [[500, 530], [550, 600]]}}, BOTH),
    ("highest_tardiness", 60, {}, [route("a", stop("p", 610), stop("q", 660))]),
    ("total_waiting_time", 10, {}, BOTH),
    ("total_waiting_time", 20, {"metadata": {"leave_at_shift_start": True}}, BOTH),
    ("total_waiting_time", 30, {}, [route("a", P, Q, departure_time=485, return_time=605)]),
    ("total_waiting_time", 0, {**BREAKS, **PUBLISHED},
     [route("a", lunch("p", 660), stop("p", 700), stop("q", 740))]),
    ("total_waiting_time", 0, {"rules": {"go_home_after": 60}}, LONG_GAP),
    ("total_waiting_time", 60, SLEEP, LONG_GAP),
    ("max_waiting_time", 10, {}, [route("a", P, Q, return_time=700)]),
    ("total_extra_time", 40, {}, [route("a", P, Q, return_time=1000)]),
    ("max_idle_time", 480, {}, BOTH),
    ("max_idle_time", 430, {}, APART),
    ("max_idle_time", 360, {**BREAKS, "b": {"working_shift": None}},
     [route("a", P, Q, lunch("q", 700))]),
    ("max_idle_time", 20, {"a": {"working_shift": [480, 585]}, "b": {"working_shift": None}}, BOTH),
    ("working_time", 90, {}, BOTH),
    ("workload_balance", 92, {"p": {"required_services": [{"service": "wash", "duration": 31}]}},
     [route("a", stop("p", 500, minutes=31), Q)]),
    ("caregiver_preferences", 1, {"p": {"preferred_caregivers": ["b"]}}, BOTH),
    ("incompabilities", 1, {"p": {"incompatible_caregivers": ["a"]}}, BOTH),
    ("qualification", 2, {"a": {"abilities": []}}, BOTH),
    ("optional_patients", 1, {"q": {"optional": True}}, [route("a", P)]),
    ("missed_lunch_break", 1, BREAKS, BOTH),
    ("missed_lunch_break", 0, {**BREAKS, "days": 2}, [route("b", P, Q)]),
    ("travel_distance", 8.5, {"kilometres": [[0, 1, 9], [9, 0, 2.5], [5, 9, 0]]}, BOTH),
    ("shifts_used", 2, {}, APART),
    ("unscheduled_visits", 2, {"days": 3,
     "p": {"visits": [visit("x", frequency=3, optional=True)]}},
     [route("a", X, Q)]),
    ("unscheduled_visits", 0, {"p": {"optional": True, "visits": [visit("x", optional=True)]}},
     [route("a", Q)]),
    ("daily_overtime", 25, {"a": shift(regular_time=75)}, BOTH),
    ("weekly_overtime", 120, {"a": {"regular_time": 20, "overtime_price": 1.5}}, BOTH),
    ("weekly_overtime", 70, {"a": {"regular_time": 20}, "p": {"pays_overtime": True}}, BOTH),
    ("chargeable_overtime", 10, {"a": {"regular_time": 20}, "p": {"pays_overtime": True}}, BOTH),
    ("strict_preferences", 30, {"a": {"traits": ["smokes"]},
                                "p": {"strict_preferences": {"smokes": False}}}, BOTH),
    ("soft_preferences", 60, {"p": {"soft_preferences": {"x": True, "y": True, "z": False}}}, BOTH),
    ("loyalty", 1, TWO_DAYS, TWO_CARERS),
    ("loyalty", 0, {"p": pair()}, feeding(500)),
    ("continuity", 1, {"p": pair()}, feeding(500)),
    ("overtime_continuity", 2, {"days": 2, "p": {"frequency": 2, "pays_overtime": True}},
     TWO_CARERS),
    ("max_utilisation", 0.1875, {}, BOTH),
    ("max_utilisation", 0.703125, {"a": shift(max_time=128)}, BOTH),
    ("max_utilisation", 0.195313, {"a": shift(max_time=256)}, APART),
    ("min_utilisation", 0.104167, {}, APART),
    ("outside_preferred_window", 35, {"p": {"preferred_window": [520, 530]},
                                      "q": {"preferred_window": [520, 535]}}, BOTH),
    ("moved_services", 2, {"baseline": {"stops": [old(start=510), old("q", 535)]}}, BOTH),
    ("moved_time", 25, {"baseline": {"stops": [old(start=510), old("q", 535)]}}, BOTH),
    ("changed_caregivers", 1, {"baseline": {"stops": [old(caregiver="b"), old("q", 550, None)]}},
     BOTH),
    ("changed_caregivers", 1, {**TWO_DAYS, "baseline": {"stops": [old()]}}, TWO_CARERS),
    ("changed_days", 1, {"days": 2, "baseline": {"stops": [old(day=1)]}}, BOTH),
    ("dropped_visits", 1, {"days": 2, "baseline": {"stops": [old("q"), old("q", day=1)]}},
     [route("a", P)]),
    ("start_spread", 20, TWO_DAYS, [*BOTH, route("a", stop("p", 520), day=1)]),
    ("unused_guaranteed_time", 20, {"a": {"guaranteed_time": 120}}, BOTH),
]
# fmt: on


@pytest.mark.parametrize(("rule", "amount", "keys", "routes"), BROKEN, ids=[b[0] for b in BROKEN])
def test_a_broken_rule_is_reported_once(rule, amount, keys, routes):
    violations = check(instance(**keys), plan(*routes)).violations
    assert [(v.rule, v.amount) for v in violations] == [(rule, amount)]
    named = [name for name in (violations[0].patient, violations[0].caregiver) if name]
    assert any(re.search(rf"(?i)(patient|caregiver) {n}\b", violations[0].message) for n in named)


@pytest.mark.parametrize(("keys", "routes"), KEPT.values(), ids=KEPT)
def test_a_plan_at_the_edge_of_a_rule_is_valid(keys, routes):
    assert check(instance(**keys), plan(*routes)).violations == ()


@pytest.mark.parametrize(("name", "value", "keys", "routes"), COSTS, ids=[c[0] for c in COSTS])
def test_a_component_has_its_value_and_weight(name, value, keys, routes):
    verdict = check(instance(**keys, weights={name: 3}), plan(*routes))
    assert tuple(verdict.components) == COMPONENTS
    assert verdict.components[name] == value
    priced = 1 - value if name == "min_utilisation" else value
    assert verdict.objective == pytest.approx(3 * priced, abs=1e-9)


@pytest.mark.parametrize(("name", "value", "keys", "routes"), COSTS, ids=[c[0] for c in COSTS])
def test_a_hard_component_must_be_zero(name, value, keys, routes):
    weights = {"optional_patients": 0, name: "HARD"}
    verdict = check(instance(**keys, weights=weights), plan(*routes))
    rule = "unserved" if name in ("optional_patients", "unscheduled_visits") else name
    expected = value > 0 and name != "working_time"
    assert any(v.rule == rule for v in verdict.violations) == expected
    assert verdict.objective == 0


def test_the_tables_cover_every_component_and_documented_rule():
    assert {case[0] for case in COSTS} == set(COMPONENTS)
    page = (Path(__file__).parents[2] / "docs" / "rules.md").read_text(encoding="utf-8")
    table = page.split("## Violations")[1].split("###")[0]
    cells = [line.split("|")[1] for line in table.splitlines() if line.startswith("| `")]
    documented = set(re.findall(r"`(\w+)`", "".join(cells)))
    assert documented == {case[0] for case in BROKEN} - set(COMPONENTS)


@pytest.mark.parametrize("start", [-1e308, -5, 1e308])
def test_absurd_times_are_violations(start):
    absurd = plan(route("a", stop("p", start), Q, departure_time=start, return_time=-start))
    assert not check(instance(), absurd).valid


def test_a_changed_copy_of_an_instance_is_judged_anew():
    original = instance()
    assert check(original, plan(*BOTH)).valid
    assert not check(original.model_copy(update={"caregivers": ()}), plan(*BOTH)).valid


def test_walk_counts_minutes_from_the_day_of_the_route():
    week = instance(days=2, rules={"go_home_after": 60}, **BREAKS)
    stops = (P, lunch("q", 660), stop("q", 700))
    (found,) = itineraries(week, plan(route("b"), route("a", *stops, day=1, return_time=745)))
    assert (found.departure, found.return_time, found.span) == (490, 745, 145)
    assert (found.travel, found.service, found.waiting, found.shift.day) == (40, 60, 15, 1)
    assert [(s.leg, s.arrival, s.wait, s.at_home, s.lateness) for s in found.stops] == [
        (10, 490, 0, 0, 0),
        (20, 550, 0, 110, 0),
        (0, 690, 10, 0, 100),
    ]
