"""Why visits are left out, and which pins cannot hold."""

import pytest
from small_cases import instance, pair, plan, route, shift, stop, visit

from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.diagnosis.unserved import unservable, unserved

HARD = {"total_tardiness": "HARD", "total_extra_time": "HARD"}
LATE = {"working_shift": [700, 960]}
NOBODY, FAR, PARTNER = "nobody qualified", "window out of reach", "no partner free"
ON_THE_DOT = {"time_windows": [[500, 500]]}
UNABLE = {"abilities": []}

# fmt: off
IMPOSSIBLE = [
    (NOBODY, "ability for service inject", {"p": {"required_services": [{"service": "inject"}]}}),
    (NOBODY, "incompatible", {"p": {"incompatible_caregivers": ["a", "b"]}}),
    (NOBODY, "shift on Tue", {"days": 2, "p": {"days": [1]}, "a": {"days": [0]}, "b": UNABLE}),
    (FAR, "in time", {"p": {"time_windows": [[400, 489]]}}),
    (FAR, "in time", {"p": {"time_windows": [[921, 990]]}}),
    (FAR, "no time", {"p": {"time_windows": [[0, 100]]}, "baseline": {"now": 200}}),
    (PARTNER, "2 different caregivers, and only 1", {"p": pair(), "b": LATE}),
    (PARTNER, "no one caregiver", {"p": pair("independent", same_caregiver="must"),
                                   "a": {"abilities": ["wash"]}, "b": {"abilities": ["feed"]}}),
    (PARTNER, "linked", {"p": pair("sequential", distance=[101, 200])}),
]
CONTRADICTIONS = [
    ("lacks the ability", {"a": UNABLE, "p": {"pins": [{"caregiver": "a"}]}}),
    ("incompatible", {"p": {"incompatible_caregivers": ["a"], "pins": [{"caregiver": "a"}]}}),
    ("has no shift", {"days": 2, "a": {"days": [0]},
     "p": {"pins": [{"caregiver": "a", "day": 1}]}}),
    ("08:19 is outside", {"p": {"pins": [{"start": 499}]}}),
    ("10:01 is outside", {"p": {"pins": [{"start": 601}]}}),
    ("cannot be there at 08:40", {"a": LATE, "p": {"pins": [{"caregiver": "a", "start": 520}]}}),
    ("nobody can", {"a": LATE, "b": LATE, "p": {"pins": [{"start": 520}]}}),
    ("contradicts pin 1", {"p": {"pins": [{"caregiver": "a"}, {"caregiver": "b"}]}}),
    ("contradicts pin 1", {"p": {**pair(), "pins": [{"start": 500}, {"start": 510}]}}),
    ("contradicts pin 1", {"p": {**pair(), "pins": [{"service": "wash", "caregiver": "a"},
                                                    {"service": "feed", "caregiver": "a"}]}}),
    ("other services no time", {"p": {**pair("sequential", distance=[60, 90]),
                                      "pins": [{"service": "wash", "start": 550}]}}),
    ("frequency is 1", {"days": 2, "p": {"pins": [{"day": 0}, {"day": 1}]}}),
    ("no pattern", {"days": 4, "p": {"patterns": [[0, 2], [1, 3]],
     "pins": [{"day": 0}, {"day": 1}]}}),
    ("pinned to patient q at 08:20, and would be 1 minute",
     {"p": {"pins": [{"caregiver": "a", "start": 539}]},
      "q": {"pins": [{"caregiver": "a", "start": 500}]}}),
    ("caregiver a is pinned to patient q",
     {"b": UNABLE, "p": {"pins": [{"start": 510}]}, "q": {"pins": [{"start": 500}]}}),
    ("max_caregivers", {"days": 2, "p": {"frequency": 2, "max_caregivers": 1, "pins": [
        {"day": 0, "caregiver": "a"}, {"day": 1, "caregiver": "b"}]}}),
    ("max_consecutive_days", {"days": 2, "rules": {"max_consecutive_days": 1},
                              "p": {"frequency": 2, "pins": [{"caregiver": "a"}]}}),
]
AGREEMENTS = [
    {"p": {"pins": [{"caregiver": "a"}, {"start": 600}]}},
    {"p": {**pair(), "pins": [{"caregiver": "a"}, {"caregiver": "b"}]}},
    {"p": {**pair("sequential", distance=20), "pins": [{"start": 520}, {"start": 500}]}},
    {"days": 2, "a": {"days": [1]}, "p": {"pins": [{"caregiver": "a"}]}},
    {"baseline": {"now": 700}, "p": {"pins": [{"start": 500}]}},
    {"p": {"pins": [{"caregiver": "a", "start": 540}]},
     "q": {"pins": [{"caregiver": "a", "start": 500}]}},
]
# fmt: on


@pytest.mark.parametrize(("reason", "words", "keys"), IMPOSSIBLE)
def test_a_visit_that_no_plan_serves_has_its_reason(reason, words, keys):
    given = instance(**keys, weights=HARD)
    (found,) = unservable(given)
    assert (found.patient, found.reason, found.optional) == ("p", reason, False)
    assert words in found.detail
    assert unserved(given, plan(route("a", stop("q", 500)))) == (found,)


def test_a_visit_that_only_a_detour_reaches_in_time_is_not_called_unservable():
    keys = {"distances": [[0, 200, 10], [10, 0, 10], [10, 10, 0]], "weights": HARD}
    assert unservable(instance(**keys)) == ()
    assert unservable(instance(**keys, p={"time_windows": [[500, 529]]}))[0].reason == FAR


def test_only_the_occurrences_without_a_day_are_unservable():
    keys = {"days": 3, "a": {"days": [0]}, "b": {"days": [0, 2]}}
    assert unservable(instance(**keys, p={"frequency": 2})) == ()
    assert [u.day for u in unservable(instance(**keys, p={"frequency": 3}))] == [1]
    assert [u.day for u in unservable(instance(**keys, p={"patterns": [[0, 1], [1, 2]]}))] == [None]


@pytest.mark.parametrize(
    ("reason", "keys"),
    [
        ("no room", {"p": ON_THE_DOT, "b": UNABLE}),
        ("no room", {"p": {"optional": True, **ON_THE_DOT}, "b": UNABLE}),
        ("no room", {"p": {"optional": True}, "a": shift(max_time=70), "b": UNABLE}),
        (PARTNER, {"p": pair() | ON_THE_DOT}),
        ("cheaper to leave out", {"p": {"optional": True}}),
    ],
)
def test_a_visit_that_this_plan_leaves_out_has_its_reason(reason, keys):
    given = instance(**keys, weights=HARD | {"optional_patients": 1})
    (found,) = unserved(given, plan(route("a", stop("q", 500))))
    assert (found.patient, found.reason) == ("p", reason)
    assert found.optional == ("optional" in keys["p"])
    assert unservable(given) == ()


def test_each_missing_occurrence_is_listed():
    week = instance(days=3, p={"visits": [visit("x", days=[0, 2]), visit("y", frequency=2)]})
    found = unserved(week, plan(route("a", stop("q", 500), stop("p", 600, visit="x"))))
    assert [(u.visit, u.day) for u in found] == [("x", 2), ("y", None), ("y", None)]


@pytest.mark.parametrize(("words", "keys"), CONTRADICTIONS)
def test_a_pin_that_cannot_hold_is_named(words, keys):
    (problem,) = pin_problems(instance(**keys, weights=HARD))
    assert words in problem.cause
    assert problem.place.startswith("patient p, pin ")
    assert problem.path[:3] == ("patients", 0, "pins")


@pytest.mark.parametrize("keys", AGREEMENTS)
def test_pins_that_can_hold_pass(keys):
    assert pin_problems(instance(**keys, weights=HARD)) == []
