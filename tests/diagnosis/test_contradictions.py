"""Gaps and pins that cannot hold: which are named, where, and which refuse a search."""

import pytest
from small_cases import instance, visit

from hhc_gpu.diagnosis.contradictions import contradictions, require_consistent
from hhc_gpu.errors import InputError

HARD = {"total_tardiness": "HARD"}
TO_A = {"pins": [{"caregiver": "a"}]}
BETWEEN = ("patients", 0, "time_between_visits")


def call(name, opens, closes, after=None, least=0, most=None, **keys):
    follows = {"after": {"visit": after, "min": least, "max": most}} if after else {}
    return visit(name, time_windows=[[opens, closes]], **follows, **keys)


def pat(*visits, **keys):
    return {"p": {"name": "Pat", "visits": visits, **keys}}


def key(position, *rest):
    return ("patients", 0, "visits", position, *rest)


def at(start, **keys):
    return {"time_windows": [[start, start]], **keys}


def starts(start, **keys):
    return {"pins": [{"start": start, **keys}]}


DAILY = {"days": [0, 1, 2]}
WEEK = {"days": 3, "metadata": {"start_date": "2027-03-08"}}

# fmt: off
GAPS = [
    ("noon may start from 10:00 to 11:59, and must be at least 4 h after am",
     key(1, "after"), pat(call("am", 480, 540), call("noon", 600, 719, "am", 240))),
    ("at most 2 h after am", key(1, "after"),
     pat(call("am", 480, 540), call("noon", 661, 720, "am", 0, 120))),
    ("am may start from 08:00 to 09:00; noon may", key(2, "after"),
     pat(call("am", 480, 540), call("noon", 600, 800, "am", 240),
         call("tea", 840, 959, "noon", 240))),
    ("on Tue 9 Mar (and 1 more time), ", key(0, "after"),
     WEEK | pat(call("am", 480, 540, "bed", 721, **DAILY), call("bed", 1260, 1320, **DAILY))),
    ("after the one before", key(0, "after"),
     WEEK | pat(call("am", 480, 540, "am", 1471, **DAILY))),
    ("in a circle", key(1, "after"),
     pat(call("am", 480, 900, "pm", 0.001), call("pm", 480, 900, "am", 0.001))),
    ("1 h between visits", BETWEEN,
     pat(call("am", 500, 540), call("noon", 560, 589), time_between_visits=60)),
    ("30 minutes between visits", BETWEEN,
     pat(*(call(name, 500, 619) for name in "xyz"), time_between_visits=30)),
    ("with one visit at a time", key(1, "after"),
     pat(call("am", 500, 600), call("noon", 500, 600, "am", 0, 20))),
    ("am is pinned to 09:00", key(1, "after"),
     pat(call("am", 480, 540, **starts(540)), call("noon", 600, 750, "am", 240))),
    ("between visits", BETWEEN,
     WEEK | pat(call("am", 500, 510, **DAILY), call("shop", 520, 540), time_between_visits=60)),
]
CONSISTENT = [
    pat(call("am", 480, 540), call("noon", 600, 720, "am", 240)),
    pat(call("am", 480, 540), call("noon", 660, 720, "am", 0, 120)),
    WEEK | pat(call("am", 480, 540, "bed", 720, **DAILY), call("bed", 1260, 1320, **DAILY)),
    WEEK | pat(call("am", 480, 540, "am", 1470, **DAILY)),
    pat(*(call(name, 500, 620) for name in "xyz"), time_between_visits=30),
    # Another day is free, the patient is away, or no gap is stated.
    WEEK | pat(call("am", 500, 510, days=[0, 1]), call("shop", 520, 540), time_between_visits=60),
    pat(call("am", 480, 540), call("noon", 600, 700, "am", 240), absences=[{"start": 650}]),
    pat(*(call(name, 500, 540) for name in "xyz")),
    pat(call("x", 500, 600, **starts(500)), call("y", 500, 600, **starts(510))),
    # The period before, and the past.
    pat(call("am", 500, 540, "am", 900, **starts(500)))
    | {"history": {"visits": [{"patient": "p", "visit": "am", "start": 1400, "end": 1430}]}},
    {"p": TO_A, "rules": {"max_consecutive_days": 1},
     "history": {"work": [{"caregiver": "a", "days_in_a_row": 1}]}},
    pat(call("am", 480, 540, **starts(600)), call("noon", 600, 750, "am", 240, **starts(700)))
    | {"baseline": {"now": 650}},
    {"p": TO_A, "q": TO_A, "weights": HARD, "baseline": {"now": 590}},
    # Pins that the first release took, though a corrected rule now leaves the visit out.
    {"p": TO_A | {"required_services": [{"service": "wash", "duration": 200}]},
     "a": {"lunch_break": True},
     "lunch_breaks": {"start": 480, "end": 900, "min_duration": 30, "due_after": 120}},
    {"days": 5, "p": at(1500, days=[4], **TO_A), "weights": HARD,
     "a": {"works_weekends": False, "shifts": [{"day": 4, "start": 1300, "end": 1700}]}},
    # Pins that only just fit, or that may be late.
    {"p": at(540, **TO_A), "q": at(580, **TO_A), "weights": HARD},
    {"p": at(540, **TO_A), "q": at(550, **TO_A, time_critical=True)},
    pat(call("x", 500, 500, **TO_A), call("y", 530, 530, **TO_A))
    | {"distances": [[0, 10, 10], [10, 5, 10], [10, 10, 0]], "weights": HARD},
    {"p": starts(480, caregiver="a") | at(480), "rules": {"commute": "own_time"}},
]
P, Q = ("patients", 0, "pins", 0), ("patients", 1, "pins", 0)
REFUSED = [
    ("caregiver a is also pinned to patient p (pin 1), and cannot give both", Q,
     {"p": at(540, **TO_A), "q": at(579, **TO_A), "weights": HARD}),
    ("cannot give both", Q,
     {"p": at(540, **TO_A, time_critical=True), "q": at(579, **TO_A, time_critical=True)}),
    ("cannot give both", Q, {"p": at(540, **TO_A, time_critical=True),
                             "q": starts(550, caregiver="a")}),
    ("cannot give both", Q, {"p": at(540, **TO_A), "q": at(580, **TO_A), "weights": HARD,
                             "rules": {"parking_time": 5}}),
    ("Pat's x visit (pin 1) and Pat's y visit (pin 1), and cannot give them all", key(2, "pins", 0),
     pat(*(call(name, 500, 559, **TO_A) for name in "xyz")) | {"weights": HARD}),
    ("it is time critical", P, {"p": starts(601) | {"time_critical": True}}),
    ("runs into the patient's absence", P, {"p": starts(680) | {"absences": [{"start": 700}]}}),
    ("Amy cannot give service wash: this caregiver is away", P,
     {"p": TO_A, "a": {"name": "Amy", "absences": [{}]}}),
    ("is away", P, {"p": starts(550, caregiver="a"),
                    "a": {"absences": [{"start": 560, "end": 570}]}}),
    ("works only until Mon 8 Mar", ("patients", 0, "pins", 1),
     WEEK | {"a": {"last_day": 0}, "p": DAILY | {"first_day": 1, "pins": [
         {"day": 0, "caregiver": "b"}, {"day": 1, "caregiver": "a"}]}}),
    ("the pinned starts cannot hold the gap: am is pinned to 09:00", key(1, "pins", 0),
     pat(call("am", 480, 540, **starts(540)), call("noon", 600, 800, "am", 240, **starts(779)))),
    ("cannot hold 1 h between visits", key(1, "pins", 0),
     pat(call("x", 480, 700, **starts(500)), call("y", 480, 700, **starts(589)),
         time_between_visits=60)),
]
# fmt: on


@pytest.mark.parametrize("weights", [HARD, {"total_tardiness": 1}])
@pytest.mark.parametrize(("words", "path", "keys"), GAPS)
def test_a_gap_that_the_windows_cannot_hold_is_named_and_a_search_warns(
    words, path, keys, weights, caplog
):
    given = instance(**keys, weights=weights)
    (problem,) = contradictions(given)
    assert words in problem.cause
    assert problem.path == path
    assert problem.place.startswith("Pat")
    require_consistent(given)
    assert problem.cause in caplog.text


@pytest.mark.parametrize("keys", CONSISTENT)
def test_input_that_can_hold_or_is_not_to_blame_passes(keys):
    assert contradictions(instance(**keys)) == []


@pytest.mark.parametrize(("words", "path", "keys"), REFUSED)
def test_pins_that_cannot_hold_refuse_a_search(words, path, keys):
    given = instance(**keys)
    (problem,) = contradictions(given)
    assert words in problem.cause
    assert problem.path == path
    with pytest.raises(InputError) as raised:
        require_consistent(given)
    assert raised.value.problems == (problem,)
