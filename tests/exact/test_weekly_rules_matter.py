"""Each weekly rule changes the answer of `solve`, to a cost worked out beforehand.

Everyone lives on one road: the caregiver "near" at minute 0, patients a and b at 10 and 15, and the
caregiver "far" at 40. So near serves a for 20, b for 30 and both for 30; far for 60, 50 and 60.
"""

import copy

import pytest

from hhc_gpu.checker import check
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.solving import solve

HARD_TIMES = {"total_tardiness": "HARD", "total_extra_time": "HARD"}
WHOLE_WEEK = {"shifts": [{"day": 0, "start": 0, "end": 4320}]}
PERIODS = [{"id": "am", "start": 360, "end": 720}, {"id": "pm", "start": 1020, "end": 1320}]
MORNING, EVENING = {"start": 360, "end": 720}, {"start": 1020, "end": 1320}


def road(*points):
    return [[abs(x - y) for y in points] for x in points]


def care(minutes=60, **keys):
    return {"required_services": [{"service": "care", "duration": minutes} | keys]}


def at(start, day=0):
    return {"time_windows": [(start, start)], "days": [day]}


def shift(**keys):
    return {"shifts": [{"start": 360, "end": 1320} | keys]}


def optional(**keys):
    return {"visits": [{"id": "x", "optional": True} | care(**keys)]}


def two_visits(x=None, y=None):
    return {"visits": [{"id": "x"} | care() | (x or {}), {"id": "y"} | care() | (y or {})]}


def week(keys):
    """`keys` are the instance's, but for near, far, a, b and weights, which are added to those."""
    keys = copy.deepcopy(keys)
    caregivers = []
    for name in ("near", "far"):
        own = keys.pop(name, {})
        hours = {} if "shifts" in own else {"working_shift": (360, 1320)}
        caregivers.append(
            {"id": name, "abilities": ["care"], "departing_point": name} | hours | own
        )
    patients = [
        {"id": name, "distance_matrix_index": place} | ({} if "visits" in own else care()) | own
        for name, place in (("a", 2), ("b", 3))
        if (own := keys.pop(name, None)) is not None
    ]
    weights = {"travel_time": 1} | HARD_TIMES | keys.pop("weights", {})
    base = {
        "metadata": {"cost_components": weights},
        "terminal_points": [
            {"id": "near", "distance_matrix_index": 0},
            {"id": "far", "distance_matrix_index": 1},
        ],
        "services": [{"id": "care"}],
        "caregivers": caregivers,
        "patients": patients,
        "distances": road(0, 40, 10, 15),
    }
    return instance_from(base | keys)


def merged(keys, change):
    return keys | {
        key: keys.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in change.items()
    }


def levels(expert_type):
    return [
        {"id": "care", "type": "nursing", "level": 1},
        {"id": "expert", "type": expert_type, "level": 2},
    ]


A = {"a": {}}
BOTH = {"a": {}, "b": {}}
APART = {"a": at(480), "b": at(800)}
ONE_FIXED = {"days": 2, "a": {"days": [0]}, "b": {}}
TWICE = {"days": 2, "a": {"days": [0, 1]}}
NEAR_ONCE = TWICE | {"near": {"days": [0]}}
NIGHTS = {"days": 2, "near": WHOLE_WEEK, "far": WHOLE_WEEK}
SERVICE = {"rules": {"contract_counts": "service"}}
OVERTIME = {"weights": {"weekly_overtime": 1}}
SLACK = {"weights": {"total_waiting_time": 1}}
DRIVER = {"far": {"traits": ["drives"]}}
LUNCH = {
    "near": {"lunch_break": True},
    "lunch_breaks": {"start": 600, "end": 780, "min_duration": 30, "due_after": 600},
}

# The rule: the week without it, what brings it in, and the optimum before and after.
RULES = {
    "a visit's day": (ONE_FIXED, {"b": {"days": [1]}}, 30, 50),
    "hard windows": (
        {"a": at(600), "b": at(600), "weights": {"total_tardiness": 0}},
        {"weights": HARD_TIMES},
        30,
        70,
    ),
    "teams": (A, {"a": care(caregivers=2)}, 20, 80),
    "a team comes whole or not at all": (
        {"a": optional(), "weights": {"unscheduled_visits": 50}},
        {"a": optional(caregivers=2)},
        20,
        50,
    ),
    "hours that differ by day": (
        {"days": 2, "a": at(600, day=1), "near": {"shifts": [MORNING, MORNING | {"day": 1}]}},
        {"near": {"shifts": [MORNING, EVENING | {"day": 1}]}},
        20,
        60,
    ),
    "leaving from home": (A, {"distances": road(0, 12, 10, 15)}, 20, 4),
    "the price of an unscheduled visit": (
        {"a": optional(), "weights": {"unscheduled_visits": 100}},
        {"weights": {"unscheduled_visits": 15}},
        20,
        15,
    ),
    "consecutive days": (
        {"days": 3, "a": {"days": [0, 1, 2]}},
        {"rules": {"max_consecutive_days": 2}},
        60,
        100,
    ),
    "a day off ends the consecutive days": (
        {"days": 4, "a": {"days": [0, 1, 2]}, "rules": {"max_consecutive_days": 2}},
        {"a": {"days": [0, 1, 3]}},
        100,
        60,
    ),
    "minimum hours or no work": (A | SLACK, {"near": shift(min_time=240)}, 20, 60),
    "slack fills a short day": (A | SLACK, {"near": shift(min_time=100)}, 20, 40),
    "a shift's maximum": (A, {"near": shift(max_time=70)}, 20, 60),
    "daily overtime": (
        A | {"near": shift(regular_time=30)},
        {"weights": {"daily_overtime": 1}},
        20,
        60,
    ),
    "paid slack": (APART, SLACK, 30, 70),
    "kilometres apart from minutes": (
        A
        | {"weights": {"travel_time": 0, "travel_distance": 1}, "kilometres": road(0, 40, 10, 15)},
        {"kilometres": road(0, 40, 35, 15)},
        20,
        10,
    ),
    "a level includes the lower ones": (
        A | {"near": {"abilities": ["expert"]}, "services": [{"id": "care"}, {"id": "expert"}]},
        {"services": levels("nursing")},
        60,
        20,
    ),
    "levels keep to their dimension": (
        A | {"near": {"abilities": ["expert"]}, "services": levels("nursing")},
        {"services": levels("household")},
        20,
        60,
    ),
    "frequency": ({"days": 2} | A, {"a": {"frequency": 2}}, 20, 40),
    "one visit a day": ({"days": 2, "a": two_visits()}, {"a": {"max_visits_per_day": 1}}, 20, 40),
    "the cap on caregivers": (NEAR_ONCE, {"a": {"max_caregivers": 1}}, 80, 120),
    "day availability": ({"days": 2, "a": {"days": [0]}}, {"near": {"days": [1]}}, 20, 60),
    "day length": (BOTH, {"near": {"working_shift": (480, 560)}}, 30, 60),
    "patterns": (ONE_FIXED, {"b": {"patterns": [[1]]}}, 30, 50),
    "care patterns": (
        {"days": 2, "a": two_visits()},
        {"a": {"care_patterns": [{"x": [0], "y": [1]}, {"x": [1], "y": [0]}]}},
        20,
        40,
    ),
    # Far works 110 of 960 minutes.
    "minmax": (BOTH, {"weights": {"max_utilisation": 1e8}}, 30, 0.114583e8 + 70),
    # Near works 90 of 960 minutes, by taking the longer drive.
    "maxmin": (BOTH, {"weights": {"min_utilisation": 1e8, "travel_time": 0}}, 30, 0.90625e8),
    "a fixed start across midnight": (
        NIGHTS | {"a": at(1380) | care(120), "b": at(300, day=1)},
        {"a": care(480)},
        30,
        70,
    ),
    "strict preferences": (
        A | DRIVER | {"weights": {"strict_preferences": 1e6}},
        {"a": {"strict_preferences": {"drives": True}}},
        20,
        60,
    ),
    "a preference for no": (
        A | {"near": {"traits": ["smokes"]}, "weights": {"soft_preferences": 1}},
        {"a": {"soft_preferences": {"smokes": False}}},
        20,
        60,
    ),
    "preferences are priced by duration": (
        DRIVER
        | {
            "a": care(30) | {"soft_preferences": {"drives": True}},
            "weights": {"soft_preferences": 1},
        },
        {"a": care(60)},
        50,
        60,
    ),
    "weekly maximum hours": (TWICE | SERVICE, {"near": {"max_time": 60}}, 40, 80),
    "weekly overtime": (TWICE | SERVICE | OVERTIME, {"near": {"regular_time": 60}}, 40, 80),
    "chargeable overtime": (
        TWICE | SERVICE | OVERTIME | {"near": {"regular_time": 60}},
        {"a": {"pays_overtime": True}},
        80,
        40,
    ),
    "nights": (NIGHTS | {"a": at(1380)}, {"near": {"works_nights": False}}, 20, 60),
    "weekends": ({"days": 7, "a": {"days": [5]}}, {"near": {"works_weekends": False}}, 20, 60),
    "willingness to sleep in": (
        NIGHTS | {"a": at(1200) | {"sleep_in": True}},
        {"near": {"works_sleep_ins": False}},
        20,
        60,
    ),
    "the rest after a sleep-in": (
        NIGHTS | {"a": at(1320), "b": at(300, day=1)},
        {"a": {"sleep_in": True}},
        30,
        70,
    ),
    "going home in a long gap": (
        {"a": at(480), "b": at(1080), "distances": road(0, 26, 10, 15)},
        {"rules": {"go_home_after": 420}},
        30,
        42,
    ),
    "the daily rest": (
        NIGHTS | {"a": at(360), "b": at(1380)},
        {"rules": {"daily_rest": 480}},
        30,
        70,
    ),
    "the daily cap": (BOTH, {"rules": {"max_daily_service": 60}}, 30, 70),
    "continuity for those who pay overtime": (
        NEAR_ONCE | {"weights": {"overtime_continuity": 100}},
        {"a": {"pays_overtime": True}},
        80,
        220,
    ),
    "loyalty": (NEAR_ONCE, {"weights": {"loyalty": 100}}, 80, 120),
    "loyalty is per visit and continuity per patient": (
        NEAR_ONCE | {"a": two_visits({"days": [0]}, {"days": [1]}), "weights": {"loyalty": 100}},
        {"weights": {"continuity": 100}},
        80,
        120,
    ),
    "several shifts a day": (
        {
            "periods": PERIODS,
            "near": {"shifts": [MORNING]},
            "a": {"patterns": [[{"day": 0, "period": "am"}]]},
        },
        {"a": {"patterns": [[{"day": 0, "period": "pm"}]]}},
        20,
        60,
    ),
    "split shifts": (
        {"a": at(480), "b": at(1080), "near": {"shifts": [MORNING]}},
        {"near": {"shifts": [MORNING, EVENING]}},
        60,
        50,
    ),
    "contract hours count waits": (
        APART | SERVICE | OVERTIME | {"near": {"regular_time": 200}},
        {"rules": {"contract_counts": "span"}},
        30,
        60,
    ),
    "a caregiver's overtime price": (
        A | OVERTIME | {"near": {"regular_time": 40, "overtime_price": 0.5}},
        {"near": {"overtime_price": 2}},
        40,
        60,
    ),
    "a break falls due and is taken": (
        LUNCH | {"a": at(480) | care(200), "b": care(200)},
        {"lunch_breaks": {"due_after": 360}},
        30,
        30,
    ),
    "a break falls due and has no room": (
        LUNCH | {"a": at(480) | care(400)},
        {"lunch_breaks": {"due_after": 360}},
        20,
        60,
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule_changes_the_answer(rule):
    keys, change, *optima = RULES[rule]
    instances = week(keys), week(merged(keys, change))
    before, after = (solve(i, generations=0, threads=1, device="cpu") for i in instances)
    assert before.verdict.violations == after.verdict.violations == ()
    assert [before.objective, after.objective] == pytest.approx(optima, abs=1e-4, rel=0)
    # The plan itself had to change, not only its price.
    assert after.verdict.rank < check(instances[1], before.plan).rank
