"""Input that changes no plan gets a warning, and other input gets none."""

import pytest

from hhc_gpu.errors import InputError
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.no_effect import without_effect

TABLE = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
BREAK = {"min_duration": 30}
LATE_BREAK = {"start": 700, "end": 800, "min_duration": 30}
SPLIT = {"working_shift": None, "shifts": [[0, 100], [200, 300]], "lunch_break": True}


def unused(day, patient=(), caregiver=(), costs=(), priorities=None, **keys):
    day["metadata"]["cost_components"] |= {"total_extra_time": 1, **dict(costs)}
    day["metadata"]["priorities"] = priorities
    day["patients"][0] |= dict(patient)
    day["caregivers"][0] |= dict(caregiver)
    return [problem.path[-1] for problem in without_effect(instance_from(day | keys))]


WISHES = [
    ({"patient": {"soft_preferences": {"tall": True}}}, ["soft_preferences"]),
    ({"patient": {"preferred_window": [10, 20]}}, ["preferred_window"]),
    ({"caregiver": {"guaranteed_time": 60}}, ["guaranteed_time"]),
    ({"caregiver": {"regular_time": 60, "overtime_price": 2}}, ["overtime_price", "regular_time"]),
    (
        {"caregiver": {"regular_time": 60}, "patient": {"pays_overtime": True}},
        ["regular_time", "pays_overtime"],
    ),
    (
        {"caregiver": {"working_shift": None, "shifts": [dict(start=0, end=99, regular_time=9)]}},
        ["regular_time"],
    ),
]


@pytest.mark.parametrize(("keys", "expected"), WISHES)
def test_wishes_need_a_weight_and_balanced_gives_each_one(day, keys, expected):
    assert unused(day, **keys) == expected
    assert unused(day, **keys, priorities="balanced") == []


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, []),
        ({"patient": {"preferred_caregivers": ["c1"]}}, []),
        ({"caregiver": {"regular_time": 60}, "costs": {"max_utilisation": 1}}, []),
        ({"caregiver": {"overtime_price": 2}, "priorities": "balanced"}, ["overtime_price"]),
        ({"patient": {"pays_overtime": True}, "priorities": "balanced"}, ["pays_overtime"]),
        ({"costs": {"total_tardiness": 0}}, ["end"]),
        ({"costs": {"total_extra_time": 0}}, ["end"]),
        ({"lunch_breaks": BREAK}, ["min_duration"]),
        ({"lunch_breaks": BREAK, "caregiver": {"lunch_break": True}}, []),
        ({"lunch_breaks": LATE_BREAK, "caregiver": {"lunch_break": True}}, ["start"]),
        ({"lunch_breaks": LATE_BREAK, "caregiver": SPLIT}, ["lunch_break"]),
        ({"lunch_breaks": BREAK | {"due_after": 100}, "caregiver": SPLIT}, ["lunch_break"]),
        ({"lunch_breaks": BREAK | {"due_after": 99}, "caregiver": SPLIT}, []),
        ({"travel_estimate": {"walking_speed_kmh": 4}}, ["walking_speed_kmh"]),
        ({"travel_estimate": {"speed_kmh": 40}}, ["speed_kmh"]),
        ({"travel_estimate": {"speed_kmh": 40}, "caregiver": {"transport": "foot"}}, []),
        ({"cycling_distances": TABLE}, ["cycling_distances"]),
        ({"cycling_distances": TABLE, "caregiver": {"transport": "bicycle"}}, []),
        ({"caregiver": {"traits": ["tall"]}}, ["traits"]),
        ({"rules": {"night_start": 1200, "sleep_in_rest": 60}}, ["sleep_in_rest", "night_start"]),
        ({"patient": {"time_between_visits": 60}}, ["time_between_visits"]),
        ({"patient": {"synchronization": {"type": "simultaneous"}}}, ["synchronization"]),
    ],
)
def test_other_keys(day, keys, expected):
    assert unused(day, **keys) == expected


def test_a_second_break_gets_one_message(day):
    day["caregivers"][0]["lunch_break"] = True
    with pytest.raises(InputError) as refusal:
        instance_from(day | {"lunch_breaks": [LATE_BREAK, BREAK]})
    (problem,) = refusal.value.problems
    assert problem.path == ("lunch_breaks",) and "at most one break" in problem.cause
