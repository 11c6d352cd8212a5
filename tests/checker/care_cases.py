"""Plans at the edge of each rule of real care, with the verdicts that docs/rules.md gives them.

A row ends with the broken rules and their amounts. If the published rules differ, theirs follow.
"""

from small_cases import LUNCH, lunch, pair, route, shift, stop, visit

P, Q = stop("p", 500), stop("q", 550)
BOTH = [route("a", P, Q)]  # Leaves at 490, waits 10 minutes at q, and is back at 590.
APART = [route("a", P), route("b", Q)]
ONLY_Q = [route("a", Q)]
LONG_GAP = [route("a", P, stop("q", 700))]
OWN_TIME = {"rules": {"commute": "own_time"}}
AT_END = {"metadata": {"time_window_met": "at_service_end"}}
TWO_DAYS = {"days": 2, "p": {"frequency": 2}}
TWICE = [*BOTH, route("a", P, day=1)]
MORNING = {"time_windows": [[500, 600]]}
PERIODS = [{"id": "am", "start": 480, "end": 720}, {"id": "pm", "start": 720, "end": 960}]
EVERY_PERIOD = [{"day": day, "period": name} for day in (0, 1) for name in ("am", "pm")]
DIAGONAL = [[0, 10, 10], [10, 4, 10], [10, 10, 4]]


def calls(x=None, y=None, **keys):
    """Patient p has the visits x and y."""
    return {"p": {"visits": [visit("x", **x or {}), visit("y", **y or {})], **keys}}


def x_and_y(y_start, x_start=500):
    return [
        route("a", stop("p", x_start, visit="x"), stop("q", 600)),
        route("b", stop("p", y_start, visit="y")),
    ]


def after(**gap):
    return calls(y={"after": {"visit": "x", **gap}})


def overnight(gap):
    """The morning's x follows y, which opens at 800."""
    x = {**MORNING, "days": [0, 1], "after": {"visit": "y", "min": gap}}
    return {"days": 2, **calls(x, {"time_windows": [[800, 900]], "days": [0]})}


def away(start, end, **keys):
    return {"absences": [{"start": start, "end": end, **keys}]}


def breaks(due_after=None, a=None, **window):
    rule = {"min_duration": 30, "due_after": due_after, **window}
    return {"a": {"lunch_break": True, **(a or {})}, "lunch_breaks": rule}


def hours(*shifts, **keys):
    """Caregiver a has these shifts, each a day, a start and an end."""
    listed = [dict(zip(("day", "start", "end"), one, strict=True)) for one in shifts]
    return {"a": {"shifts": listed, **keys}}


def worked(rules=None, **work):
    return {"history": {"work": [{"caregiver": "a", **work}]}, "rules": rules or {}}


def visited(start, name="", **keys):
    earlier = {"patient": "p", "visit": name, "start": start, "end": start + 30, **keys}
    return {"history": {"visits": [earlier]}}


def weekend(window):
    """Day 1 is the weekend. Patient q's visit is on day 0, and a works through the night."""
    return {
        "days": 2,
        "rules": {"weekend_days": [1]},
        "q": {"time_windows": [window], "days": [0]},
        **hours((0, 480, 1800), works_weekends=False),
    }


X_THEN_Y = [route("a", stop("p", 500, visit="x"), Q, stop("p", 800, visit="y"))]
OVERNIGHT = [*X_THEN_Y, route("a", stop("p", 500, visit="x"), day=1)]
BREAK_BETWEEN = [route("a", P, lunch("q", 660), stop("q", 700))]  # 170 minutes before, 50 after.
LATE_THEN_EARLY = [route("a", stop("q", 1300)), route("a", P, day=1)]  # 610 minutes apart.
EVENING = {"days": 2, "q": {"time_windows": [[1300, 1400]]}}
EVENING |= hours((0, 1200, 1400), (1, 480, 960))
SPLIT_DAY = [route("a", P), route("a", stop("q", 1300), shift=1)]  # At home for 750 minutes.

# fmt: off
RULES = {
    # One visit at a time
    "one ends as the other starts": (calls(), x_and_y(530), {}),
    "two visits overlap": (calls(), x_and_y(529), {"overlap": 1}, {}),
    "the instance lets them": (
        {**calls(), "rules": {"visits_may_overlap": True}}, x_and_y(500), {}),
    "their windows leave no other way": (
        calls({"time_windows": [[500, 529]]}, {"time_windows": [[500, 529]]}), x_and_y(500), {}),
    "their windows just hold one order": (
        calls({"time_windows": [[500, 529]]}, {"time_windows": [[500, 530]]}), x_and_y(500),
        {"overlap": 30}, {}),
    "windows that bound the end leave no other way": (
        {**calls({"time_windows": [[500, 559]]}, {"time_windows": [[500, 559]]}), **AT_END},
        x_and_y(500), {}),
    "their pins leave no other way": (
        calls({"pins": [{"start": 500}]}, {"pins": [{"start": 510}]}), x_and_y(510), {}),
    "services of one visit overlap": (
        {"p": {**pair("independent"), "time_between_visits": 60}},
        [*BOTH, route("b", stop("p", 510, "feed"))], {}),
    "just the time between visits": (calls(time_between_visits=45), x_and_y(575), {}),
    "too little time between visits": (
        calls(time_between_visits=45), x_and_y(574), {"time_between_visits": 1}),
    "time between visits though they may overlap": (
        {**calls(time_between_visits=0), "rules": {"visits_may_overlap": True}}, x_and_y(529),
        {"time_between_visits": 1}),
    "time between visits whatever the windows": (
        calls({"time_windows": [[500, 500]]}, {"time_windows": [[500, 500]]},
              time_between_visits=5), x_and_y(500), {"time_between_visits": 35}),
    "time between one visit's days": (
        {"days": 2, "p": {"frequency": 2, "time_between_visits": 1411}}, TWICE,
        {"time_between_visits": 1}),

    # After another visit
    "the least gap": (after(min=240, max=300), x_and_y(740), {}),
    "the greatest gap": (after(min=240, max=300), x_and_y(800), {}),
    "too soon after": (after(min=240, max=300), x_and_y(739.999), {"after_visit": 0.001}),
    "too long after": (after(min=240, max=300), x_and_y(801), {"after_visit": 1}),
    "before, not after": (after(), x_and_y(500, x_start=550), {"after_visit": 50}),
    "the named visit is left out": (
        after(min=240), [route("a", stop("p", 500, visit="y"), Q)], {"unserved": 1}),
    "after the evening before": (overnight(1140), OVERNIGHT, {}),
    "too soon after the evening before": (overnight(1141), OVERNIGHT, {"after_visit": 1}),
    "a visit that opens later may still come first": (
        calls({"time_windows": [[520, 600]]},
              {"time_windows": [[500, 580]], "after": {"visit": "x", "min": 60}}),
        x_and_y(579, x_start=520), {"after_visit": 1}),
    "after itself": ({"days": 2, "p": {"frequency": 2, "after": {"min": 1440}}}, TWICE, {}),
    "too soon after itself": (
        {"days": 2, "p": {"frequency": 2, "after": {"min": 1441}}}, TWICE, {"after_visit": 1}),
    "after itself in an earlier period": (
        {"periods": PERIODS,
         "p": {"days": EVERY_PERIOD[:2], "time_windows": [], "after": {"min": 241}}},
        [route("a", stop("p", 500, period="am"), Q, stop("p", 740, period="pm"))],
        {"after_visit": 1}),
    "the gap holds for each independent service": (
        calls(y={**pair("independent", same_caregiver="may"), "after": {"visit": "x", "max": 99}}),
        [route("a", stop("p", 500, visit="x"), Q),
         route("b", stop("p", 540, visit="y"), stop("p", 600, "feed", visit="y"))],
        {"after_visit": 1}),

    # Time critical
    "a critical visit as its window closes": (
        {"q": {"time_critical": True}}, [route("a", P, stop("q", 600))], {}),
    "a critical visit is late": (
        {"q": {"time_critical": True}}, [route("a", P, stop("q", 601))], {"time_critical": 1}),
    "a critical visit ends late": (
        {"q": {"time_critical": True}, **AT_END}, [route("a", P, stop("q", 571))],
        {"time_critical": 1}),

    # What is optional
    "an optional patient with no price": (
        {"p": {"optional": True}}, ONLY_Q, {}, {"unserved": 1}),
    "an optional visit with no price": (
        {"p": {"visits": [visit("x", optional=True)]}, "weights": {"optional_patients": 0}},
        ONLY_Q, {}, {"unserved": 1}),
    "an optional patient under a hard weight": (
        {"p": {"optional": True}, "weights": {"optional_patients": "HARD"}}, ONLY_Q,
        {"unserved": 1}),
    "optional beside a visit in place, where visits have a price": (
        {"p": {"optional": True}, "weights": {"unscheduled_visits": 5}}, ONLY_Q, {},
        {"unserved": 1}),

    # A patient's absences
    "away as the last start's service would end": ({"p": away(630, 700)}, ONLY_Q, {"unserved": 1}),
    "away before it would end": ({"p": away(629, 700)}, ONLY_Q, {}),
    "back as the window opens": ({"p": away(0, 500)}, ONLY_Q, {"unserved": 1}),
    "back after it opens": ({"p": away(0, 501)}, ONLY_Q, {}),
    "away since long before": ({"p": away(0, 20_000, day=-9)}, ONLY_Q, {}),
    "a visit with no window, and a short absence": (
        {"p": {"time_windows": [], **away(1200, 1210)}}, ONLY_Q, {}),
    "a visit to somebody who is away": ({"p": away(0, 1440)}, BOTH, {"absence": 1}),
    "a late visit ends as they leave": ({"q": away(730, 800)}, LONG_GAP, {}),
    "a late visit ends after they leave": ({"q": away(729, 800)}, LONG_GAP, {"absence": 1}),
    "a pin lapses": ({"p": {"pins": [{"day": 0, "caregiver": "b"}], **away(0, 1440)}}, ONLY_Q, {}),
    "a frequency falls to the days that are left": (
        {"days": 3, "p": {"frequency": 2, "absences": [{"day": 1}, {"day": 2}]}}, BOTH, {}),
    "a frequency stays if enough days are left": (
        {"days": 3, "p": {"frequency": 2, "absences": [{"day": 1}]}}, BOTH, {"unserved": 1}),
    "the pattern that loses no day remains": (
        {"days": 4, "p": {"patterns": [[0, 1], [2, 3]], "absences": [{"day": 1}]}},
        [*ONLY_Q, route("a", P, day=2), route("a", P, day=3)], {}),
    "before a patient's first day": ({"p": {"first_day": 1}}, ONLY_Q, {}),
    "on their first and last day": ({"p": {"first_day": 0, "last_day": 0}}, ONLY_Q,
                                    {"unserved": 1}),
    "a visit after their last day": (
        {"days": 2, "p": {"days": [0, 1], "last_day": 0}}, TWICE, {"absence": 1}),

    # A caregiver's absences
    "back from an absence in time to leave": ({"a": away(0, 490)}, BOTH, {}),
    "leaving while away": ({"a": away(0, 491)}, BOTH, {"shift_start": 1}),
    "home as the absence begins": ({"a": away(590, 1440)}, BOTH, {}),
    "home after it begins": ({"a": away(589, 1440)}, BOTH, {"absence": 1}),
    "a late return runs into an absence": (
        {"a": {"working_shift": [480, 560], **away(585, 600)}}, BOTH, {"absence": 5}),
    "an absence splits a shift": (
        {"a": away(540, 690)}, [route("a", P), route("a", stop("q", 700), shift=1)], {}),
    "the parts share the most hours": (
        {"a": {**shift(max_time=300), **away(540, 660)}},
        [route("a", P), route("a", stop("q", 700), shift=1, return_time=941)], {"max_time": 1}),
    "the least hours shrink": (
        {"a": {**shift(min_time=404), **away(600, 1440)}}, BOTH, {"min_time": 1}),
    "no shift before a caregiver's first day": (
        {"b": {"first_day": 1}}, APART, {"unknown_shift": 1, "unserved": 1}),
    "a shift on their last day": ({"b": {"first_day": -5, "last_day": 0}}, APART, {}),

    # Travel and commutes
    "a walker just in time": (
        {"a": {"transport": "foot"}, "walking_distances": [[0, 20, 9], [9, 0, 20], [9, 9, 0]]},
        BOTH, {}),
    "a leg too short for a walker": (
        {"a": {"transport": "foot"}, "walking_distances": [[0, 20, 9], [9, 0, 21], [9, 9, 0]]},
        BOTH, {"travel": 1}),
    "no time to park": ({"rules": {"parking_time": 11}, "a": {"working_shift": [400, 960]}}, BOTH,
                        {"travel": 1}),
    "straight on with the same patient": (
        {**calls(), "distances": DIAGONAL},
        [route("a", stop("p", 500, visit="x"), stop("p", 530, visit="y"), stop("q", 600))],
        {}, {"travel": 4}),
    "own time before the shift": ({**OWN_TIME, "a": {"working_shift": [500, 960]}}, BOTH, {}),
    "a first visit before the shift": (
        {**OWN_TIME, "a": {"working_shift": [501, 960]}}, BOTH, {"shift_start": 1}),
    "leaving home too early": (
        {**OWN_TIME, "a": shift(earliest_departure=491)}, BOTH, {"shift_start": 1}),
    "own time is outside the span and the contract": (
        {**OWN_TIME, "a": {**shift(max_time=80), "max_time": 80}}, BOTH, {}),
    "over the contract in own time": ({**OWN_TIME, "a": {"max_time": 79}}, BOTH,
                                      {"contract_time": 1}),
    "just time to get home and out again": (
        {**OWN_TIME, **hours((0, 480, 530), (0, 530, 900))},
        [route("a", P), route("a", Q, shift=1)], {}),
    "no time to get home and out again": (
        {**OWN_TIME, **hours((0, 480, 530), (0, 530, 900))},
        [route("a", P), route("a", stop("q", 549), shift=1)], {"travel": 1}),

    # Breaks
    "the longest stretch before a break": (breaks(170), BREAK_BETWEEN, {}),
    "a break that comes too late": (breaks(169), BREAK_BETWEEN, {"missed_lunch_break": 1}, {}),
    "a break that comes too early": (
        breaks(179), [route("a", P, lunch("p", 530), stop("q", 700))],
        {"missed_lunch_break": 1}, {}),
    "a break before little work": (
        breaks(80), [route("a", lunch("p", 490), stop("p", 520), stop("q", 560))], {}),
    "a break before too much work": (
        breaks(79), [route("a", lunch("p", 490), stop("p", 520), stop("q", 560))],
        {"missed_lunch_break": 1}, {}),
    "a wait is no break": (breaks(249), LONG_GAP, {"missed_lunch_break": 1}),
    "time at home is a break": (
        {**breaks(60), "rules": {"go_home_after": 10}}, [route("a", P, stop("q", 580))], {},
        {"missed_lunch_break": 1}),
    "too short a time at home": (
        {**breaks(60), "rules": {"go_home_after": 10}}, [route("a", P, stop("q", 579))],
        {"missed_lunch_break": 1}),
    "paid waiting is no work": (
        breaks(100), [route("a", P, Q, return_time=900)], {}, {"missed_lunch_break": 1}),
    "own time is no work": ({**breaks(80), **OWN_TIME}, BOTH, {}),
    "a shift beside the window is owed its break": (
        {**breaks(99, start=1000, end=1100), "days": 2}, BOTH, {"missed_lunch_break": 1}, {}),
    "and takes it at any time": (
        breaks(170, start=1000, end=1100), BREAK_BETWEEN, {}, {"break": 340}),
    "a shift that meets the window keeps to it": (
        breaks(170, start=959, end=1100), BREAK_BETWEEN, {"break": 299}),
    "a window that only closes": (breaks(end=659), BREAK_BETWEEN, {"break": 1}),
    "no window and no stretch": (breaks(), BOTH, {"missed_lunch_break": 1}),
    "no work, no break": (breaks(**LUNCH), [route("b", P, Q)], {}, {"missed_lunch_break": 1}),
    "a part of a split day beside the window": (
        breaks(**LUNCH, **hours((0, 480, 600), (0, 900, 1000))), BOTH, {}),
    "a shift cut short before the window": (
        {**breaks(**LUNCH, a=away(600, 1440)), "days": 2}, BOTH, {}),

    # Daily rest
    "just the daily rest": ({**EVENING, "rules": {"daily_rest": 610}}, LATE_THEN_EARLY, {}),
    "an evening and a morning": (
        {**EVENING, "rules": {"daily_rest": 611}}, LATE_THEN_EARLY, {"daily_rest": 1}, {}),
    "the same in own time": (
        {**EVENING, "rules": {"daily_rest": 611, "commute": "own_time"}}, LATE_THEN_EARLY,
        {"daily_rest": 1}, {}),
    "no rest is asked beside a shift of several days": (
        {**EVENING, **hours((0, 1200, 1400), (1, 480, 1921)), "rules": {"daily_rest": 611}},
        LATE_THEN_EARLY, {}),
    "a rest within a split day": (
        {**hours((0, 480, 600), (0, 1200, 1400)), "rules": {"daily_rest": 750}}, SPLIT_DAY, {}),
    "a split day that is too long": (
        {**hours((0, 480, 600), (0, 1200, 1400)), "rules": {"daily_rest": 751}}, SPLIT_DAY,
        {"daily_rest": 141}),

    # Weekends
    "the last minute before the weekend": (
        weekend([1400, 1500]), [route("a", P, stop("q", 1439))], {}),
    "a start that has slipped into the weekend": (
        weekend([1400, 1500]), [route("a", P, stop("q", 1440))], {"works_weekends": 1}, {}),
    "a weekend's visit that starts after it": (
        {**weekend([1400, 1500]), "rules": {"weekend_days": [0]}, "p": {"first_day": 5}},
        [route("a", stop("q", 1440))], {}, {"works_weekends": 1}),
    "a visit wholly in the weekend, given late": (
        {**weekend([1400, 1430]), "rules": {"weekend_days": [0]}, "p": {"first_day": 5}},
        [route("a", stop("q", 1440))], {"works_weekends": 1}),

    # The period before
    "the last day in a row": (worked({"max_consecutive_days": 5}, days_in_a_row=4), BOTH, {}),
    "a day too many in a row": (
        worked({"max_consecutive_days": 5}, days_in_a_row=5), BOTH, {"max_consecutive_days": 1}),
    "a day off ends the earlier run": (
        {**worked({"max_consecutive_days": 5}, days_in_a_row=5), "days": 2},
        [route("a", P, Q, day=1)], {}),
    "rested since the last period": (worked({"daily_rest": 660}, last_end=-160), BOTH, {}),
    "not rested since the last period": (
        worked({"daily_rest": 660}, last_end=-159), BOTH, {"daily_rest": 1}),
    "a stretch goes on": (worked({"daily_rest": 660}, last_end=0, stretch_start=-200), BOTH, {}),
    "a stretch goes on for too long": (
        worked({"daily_rest": 660}, last_end=0, stretch_start=-201), BOTH, {"daily_rest": 1}),
    "after an earlier visit has ended": (visited(1910), BOTH, {}),
    "while an earlier visit lasts": (visited(1911), BOTH, {"overlap": 1}, {}),
    "too little time since an earlier visit": (
        {**visited(1311), "p": {"time_between_visits": 600}}, BOTH, {"time_between_visits": 1}),
    "after the last period's evening": ({**overnight(1140), **visited(800, "y")}, OVERNIGHT, {}),
    "too soon after the last period's evening": (
        {**overnight(1140), **visited(801, "y")}, OVERNIGHT, {"after_visit": 1}),
    "an evening two days before is not meant": (
        {**overnight(1140), **visited(2241, "y", day=-2)}, OVERNIGHT, {}),
}
# fmt: on
