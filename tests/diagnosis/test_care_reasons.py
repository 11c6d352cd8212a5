"""The rules of real care as reasons for leaving a visit out."""

import pytest
from small_cases import instance, lunch, pair, plan, route, shift, stop, visit

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.unserved import unservable, unserved

HARD = {"total_tardiness": "HARD", "total_extra_time": "HARD"}
NOBODY, FAR, FULL = "nobody qualified", "window out of reach", "no room"
UNABLE = {"abilities": []}
OWN_TIME = {"commute": "own_time"}
STRETCH = {"min_duration": 30, "due_after": 120}
RESTS = {"lunch_break": True}


def at(start, minutes=30, **keys):
    needs = [{"service": "wash", "duration": minutes}]
    return {"time_windows": [[start, start]], "required_services": needs, **keys}


def case(a=None, q=None, weights=HARD, **keys):
    """Amy alone gives care. Quinn is optional unless a case says what he needs."""
    amy, quinn = {"name": "Amy", **(a or {})}, {"name": "Quinn", **(q or {"optional": True})}
    return instance(a=amy, b=keys.pop("b", UNABLE), q=quinn, weights=weights, **keys)


def of_p(found):
    return [left for left in found if left.patient == "p"]


def earlier_dose(start):
    return {"visits": [{"patient": "p", "start": start, "end": start + 30}]}


# fmt: off
IMPOSSIBLE = [
    (FAR, "in time", {"p": at(500), "a": {"transport": "foot"}}),
    (FAR, "in time", {"p": at(494), "rules": {"parking_time": 5}}),
    (FAR, "in time", {"p": at(479), "rules": OWN_TIME}),
    (FAR, "in time", {"p": at(931), "rules": OWN_TIME}),
    (FAR, "in time", {"p": at(480), "rules": OWN_TIME, "a": shift(earliest_departure=475)}),
    (FAR, "time critical", {"p": at(485, time_critical=True), "weights": None}),
    (FAR, "in time", {"p": at(450, absences=[{"start": 510}]), "weights": None}),
    (NOBODY, "Amy is away", {"a": {"absences": [{}]}}),
    (FAR, "Amy is away", {"a": {"absences": [{"start": 490, "end": 700}]}}),
    (NOBODY, "Amy does not start until Tue",
     {"days": 2, "p": {"days": [0]}, "a": {"first_day": 1}}),
    (NOBODY, "Amy works only until Mon", {"days": 2, "p": {"days": [1]}, "a": {"last_day": 0}}),
    ("no partner free", "caregiver b is away", {"p": pair(), "b": {"absences": [{}]}}),
    (FAR, "Amy works no weekends",
     {"days": 5, "p": {"days": [4], "time_windows": [[1400, 1500]]},
      "a": {"works_weekends": False, "shifts": [{"day": 4, "start": 1435, "end": 1700}]}}),
    (FAR, "Amy is still resting", {"rules": {"daily_rest": 660},
                                   "history": {"work": [{"caregiver": "a", "last_end": -59}]}}),
    (FAR, "Amy has worked too many days in a row",
     {"rules": {"max_consecutive_days": 3},
      "history": {"work": [{"caregiver": "a", "days_in_a_row": 3}]}}),
    (FAR, "last visit in the period before",
     {"p": {"after": {"min": 720}}, "history": earlier_dose(1321)}),
    (FAR, "Amy must have a break after 2 h",
     {"p": at(500, 121), "a": RESTS, "lunch_breaks": STRETCH}),
]
POSSIBLE = [
    {"p": at(480), "rules": OWN_TIME},
    {"p": at(930), "rules": OWN_TIME},
    {"p": at(500), "rules": OWN_TIME, "a": shift(max_time=30)},
    {"p": at(495), "rules": {"parking_time": 5}},
    {"p": at(500), "rules": {"parking_time": 50}, "a": {"transport": "bicycle"}},
    {"p": at(485), "weights": None},
    {"p": {"absences": [{}]}, "a": {"absences": [{}]}},
    {"rules": {"daily_rest": 660}, "history": {"work": [{"caregiver": "a", "last_end": -60}]}},
    {"p": {"after": {"min": 720}}, "history": earlier_dose(1320)},
    {"p": at(530, 120), "a": RESTS, "lunch_breaks": STRETCH},
    {"p": at(500, 121), "lunch_breaks": STRETCH},
    {"p": at(500, 121), "a": RESTS, "lunch_breaks": STRETCH, "metadata": {"published_rules": True}},
]


def doses(first, second, **keys):
    return {"name": "Pat", "visits": [visit("am", **first), visit("pm", **second)], **keys}


AM, PM = route("a", stop("p", 560, visit="am")), route("a", stop("p", 700, visit="pm"))
WIDE, NOON = {"time_windows": [[500, 600]]}, {"time_windows": [[600, 720]]}
IN_THE_WAY = [
    ("must start at least 3 h after Pat's am visit at 09:20",
     {"p": doses(WIDE, NOON | {"after": {"visit": "am", "min": 180}})}, [AM]),
    ("must start 30 minutes to 1 h 30 min before Pat's pm visit at 11:40",
     {"p": doses(WIDE, NOON | {"after": {"visit": "am", "min": 30, "max": 90}})}, [PM]),
    ("must be 2 h 20 min clear of Pat's am visit",
     {"p": doses(WIDE, NOON, time_between_visits=140)}, [AM]),
    ("must not overlap Pat's am visit", {"p": doses(WIDE, at(570)), "b": {}}, [AM]),
    ("only 1 visit a day",
     {"days": 2, "a": {"days": [0]}, "p": doses(WIDE, NOON, max_visits_per_day=1)}, [AM]),
    ("Amy has time for it, but then no break would fit",
     {"p": at(610, 100), "q": at(500, 100), "a": RESTS, "lunch_breaks": STRETCH},
     [route("a", stop("q", 500, minutes=100))]),
    ("Amy has no gap but their break at 12:00",
     {"p": at(725, 60), "q": at(600, 110), "a": RESTS,
      "lunch_breaks": {"start": 720, "end": 750, "min_duration": 30}},
     [route("a", stop("q", 600, minutes=110), lunch("q", 720))]),
    ("Amy would miss their daily rest",
     {"days": 2, "rules": {"daily_rest": 1100}, "p": {"days": [1]}, "q": at(920, days=[0])},
     [route("a", stop("q", 920))]),
    ("Amy would work more than 1 day in a row",
     {"days": 2, "rules": {"max_consecutive_days": 1}, "p": {"days": [1]}, "q": {"days": [0]}},
     [route("a", stop("q", 500))]),
    ("Amy would work longer than their contract allows",
     {"a": {"max_time": 89}, "q": at(500)}, [route("a", stop("q", 500))]),
    ("Amy would work longer than the shift allows",
     {"a": shift(max_time=89), "q": at(500)}, [route("a", stop("q", 500))]),
    ("Amy would give more service than a day allows",
     {"rules": {"max_daily_service": 59}, "q": at(500)}, [route("a", stop("q", 500))]),
    ("Amy is busy with Quinn's visit at 08:20, which is more important",
     {"p": at(510, priority=2), "q": at(500, priority=1)}, [route("a", stop("q", 500))]),
    ("which is more important",
     {"p": at(510, optional=True), "q": at(500), "weights": None}, [route("a", stop("q", 500))]),
    ("everyone who could come is busy; caregiver b is away",
     {"p": at(510, priority=1), "q": at(500, priority=1), "b": {"absences": [{}]}},
     [route("a", stop("q", 500))]),
    ("nobody can give it on time", {"p": at(950, optional=True), "weights": None}, []),
]
# fmt: on


@pytest.mark.parametrize(("reason", "words", "keys"), IMPOSSIBLE)
def test_a_visit_that_a_rule_of_care_makes_impossible_has_its_reason(reason, words, keys):
    (found,) = of_p(unservable(case(**keys)))
    assert found.reason == reason
    assert words in found.detail


@pytest.mark.parametrize("keys", POSSIBLE)
def test_a_visit_that_just_fits_the_rules_of_care_is_not_called_unservable(keys):
    assert of_p(unservable(case(**keys))) == []


@pytest.mark.parametrize(("words", "keys", "routes"), IN_THE_WAY)
def test_the_detail_names_the_rule_that_is_in_the_way(words, keys, routes):
    given = case(**keys)
    assert {v.rule for v in check(given, plan(*routes)).violations} <= {"unserved"}
    (found,) = of_p(unserved(given, plan(*routes)))
    assert found.reason == FULL
    assert words in found.detail


def test_a_break_that_could_move_is_not_in_the_way():
    given = case(
        p=at(725, 60, optional=True),
        q=at(600, 110),
        a=RESTS,
        lunch_breaks={"start": 720, "end": 790, "min_duration": 30},
        weights=HARD | {"optional_patients": 1},
    )
    (found,) = unserved(given, plan(route("a", stop("q", 600, minutes=110), lunch("q", 720))))
    assert found.reason == "cheaper to leave out"


@pytest.mark.parametrize(
    ("price", "reason"), [({}, FULL), ({"unscheduled_visits": 1}, "cheaper to leave out")]
)
def test_only_a_visit_with_a_price_is_cheaper_to_leave_out(price, reason):
    late = {"visits": [visit("clean", optional=True, **at(510))]}
    given = case(p=late, q=at(500), weights={"total_tardiness": 1} | price)
    (found,) = unserved(given, plan(route("a", stop("q", 500))))
    assert (found.reason, found.optional) == (reason, True)


def test_an_optional_patient_loses_all_visits_with_the_one_that_has_no_place():
    given = case(p=doses(at(400), NOON, optional=True), weights=HARD | {"optional_patients": 1})
    first, second = of_p(unserved(given, plan()))
    assert (first.reason, second.reason) == (FAR, FULL)
    assert "all of their visits or none, and Pat's am visit has no place" in second.detail


def test_a_pattern_that_the_patients_absence_shortens_is_not_called_unservable():
    keys = {"patterns": [[0, 1], [0, 2]], "absences": [{"day": 1, "end": 2880}]}
    assert of_p(unservable(case(days=3, p=keys, a={"days": [0]}))) == []


def test_a_day_of_the_pattern_in_use_is_no_proof_while_another_pattern_could_be_served():
    given = case(days=4, p={"patterns": [[0, 1], [2, 3]]}, a={"days": [0, 2, 3]})
    (found,) = of_p(unserved(given, plan(route("a", stop("p", 500)))))
    assert found.reason == FULL
    assert "has a shift on Tue" in found.detail
