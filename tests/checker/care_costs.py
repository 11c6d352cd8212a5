"""Components under the rules of real care. If the published rules differ, their value follows."""

from care_cases import (
    APART,
    BOTH,
    BREAK_BETWEEN,
    DIAGONAL,
    EVERY_PERIOD,
    LONG_GAP,
    ONLY_Q,
    OWN_TIME,
    PERIODS,
    TWICE,
    TWO_DAYS,
    P,
    away,
    breaks,
    hours,
)
from small_cases import lunch, pair, route, shift, stop

OFFICE_AND_FLATS = [[0, 10, 10], [10, 0, 0], [10, 0, 0]]
KILOMETRES = [[0, 1, 9], [9, 0, 2.5], [2, 9, 0]]

# fmt: off
COSTS = {
    "a cyclist takes twice the car's minutes": (
        "travel_time", {"a": {"transport": "bicycle"}}, LONG_GAP, 60),
    "a walker's minutes are rounded up": (
        "travel_time", {"b": {"transport": "foot"}}, APART, 20 + 2 * 63),
    "a walker goes by the kilometres": (
        "travel_time", {"a": {"transport": "foot"}, "kilometres": KILOMETRES}, LONG_GAP,
        13 + 32 + 25),
    "a cyclist's own speed": (
        "travel_time", {"a": {"transport": "bicycle"}, "kilometres": KILOMETRES,
                        "travel_estimate": {"cycling_speed_kmh": 10}}, LONG_GAP, 6 + 15 + 12),
    "a cyclist's own kilometres": (
        "travel_distance", {"a": {"transport": "bicycle"}, "kilometres": DIAGONAL,
                            "cycling_kilometres": KILOMETRES}, LONG_GAP, 5.5),
    "parking at each home": ("travel_time", {"rules": {"parking_time": 3}}, BOTH, 36),
    "parking once at a shared row": (
        "travel_time", {"rules": {"parking_time": 3}, "q": {"distance_matrix_index": 1}}, BOTH, 23),
    "parking once at homes no time apart": (
        "travel_time", {"rules": {"parking_time": 3}, "distances": OFFICE_AND_FLATS}, BOTH, 23),
    "no parking at the office": (
        "travel_time", {"rules": {"parking_time": 3}, "q": {"distance_matrix_index": 0}}, BOTH, 23),
    "parking again after going home": (
        "travel_time", {"rules": {"parking_time": 3, "go_home_after": 60},
                        "q": {"distance_matrix_index": 1}}, LONG_GAP, 46),
    "a cyclist does not park": (
        "travel_time", {"rules": {"parking_time": 3}, "a": {"transport": "bicycle"}}, LONG_GAP, 60),
    "staying for a break": (
        "travel_time", {**breaks(), "distances": DIAGONAL}, BREAK_BETWEEN, 30, 34),
    "two patients in one building": (
        "travel_time", {"distances": DIAGONAL, "q": {"distance_matrix_index": 1}}, BOTH, 24),
    "own time is still travel": ("travel_time", OWN_TIME, BOTH, 30),
    "own time after the shift": (
        "total_extra_time", {**OWN_TIME, "a": {"working_shift": [480, 579]}}, BOTH, 1),
    "own time is no overtime": ("daily_overtime", {**OWN_TIME, "a": shift(regular_time=79)}, BOTH,
                                1),
    "the parts of a shift share its regular time": (
        "daily_overtime", {"a": {**shift(regular_time=240), **away(540, 660)}},
        [route("a", P), route("a", stop("q", 700), shift=1)], 50 - 40),
    "a wait behind an opening break": (
        "total_waiting_time", breaks(), [route("a", lunch("p", 490), stop("p", 560))], 40, 0),
    "an opening break is waiting": (
        "total_waiting_time", breaks(300), [route("a", lunch("p", 490), stop("p", 520))], 30, 0),
    "a closing break is waiting": (
        "total_waiting_time", breaks(300), [route("a", P, lunch("p", 530))], 30, 0),
    "a break between visits is not": ("total_waiting_time", breaks(300), BREAK_BETWEEN, 130),
    "a patient who is away is not left out": ("optional_patients", {"p": away(0, 1440)}, ONLY_Q, 0),
    "an optional visit in place": (
        "unscheduled_visits", {"p": {"optional": True}}, ONLY_Q, 1, 0),
    "the same start each day": ("start_spread", TWO_DAYS, TWICE, 0),
    "the latest start less the earliest": (
        "start_spread", {"days": 3, "p": {"frequency": 3}},
        [route("a", stop("p", start), day=day) for day, start in enumerate((520, 590.5, 500))],
        90.5),
    "each period has its own spread": (
        "start_spread", {"days": 2, "periods": PERIODS,
                         "p": {"days": EVERY_PERIOD, "time_windows": []}},
        [route("a", stop("p", am, period="am"), stop("p", pm, period="pm"), day=day)
         for day, (am, pm) in enumerate(((500, 800), (510, 793)))], 17),
    "the spread follows the first service": (
        "start_spread", {"days": 2, "p": {"frequency": 2, **pair("independent")}},
        [route(who, stop("p", start, service), day=day) for who, service, day, start in (
            ("a", "wash", 0, 500), ("a", "wash", 1, 505), ("b", "feed", 0, 500),
            ("b", "feed", 1, 590))], 5),
    "a night shift's start counts from the visit's day": (
        "start_spread", {**TWO_DAYS, **hours((0, 480, 2000))},
        [route("a", P, stop("p", 1945, day=1))], 5),
    "guaranteed hours that are just worked": (
        "unused_guaranteed_time", {"a": {"guaranteed_time": 100}}, BOTH, 0),
    "one's spare hours do not fill another's": (
        "unused_guaranteed_time", {"a": {"guaranteed_time": 50}, "b": {"guaranteed_time": 70}},
        BOTH, 70),
    "guaranteed hours in own time": (
        "unused_guaranteed_time", {"a": {"guaranteed_time": 100}, **OWN_TIME}, BOTH, 20),
    "guaranteed hours of service": (
        "unused_guaranteed_time",
        {"a": {"guaranteed_time": 100}, "rules": {"contract_counts": "service"}}, BOTH, 40),
    "an absence does not lower them": (
        "unused_guaranteed_time", {"b": {"guaranteed_time": 70, **away(0, 1440)}}, BOTH, 70),
    "utilisation of regular hours": (
        "max_utilisation", {"a": {"regular_time": 120, "max_time": 180}}, BOTH, 0.75, 0.1875),
    "utilisation of the most hours": (
        "max_utilisation", {"a": {"max_time": 180}}, BOTH, 0.5, 0.1875),
    "utilisation without own time": ("max_utilisation", {**OWN_TIME, "a": shift(max_time=140)},
                                     BOTH, 0.5),
}
# fmt: on
