"""`solve` on small cases of real care, whose right plans are worked out in the head.

Everyone lives on one road, and a place's number is its minutes by car from the office.
"""

import pytest

from hhc_gpu.errors import InputError
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.model.plan import BREAK
from hhc_gpu.solving import solve

ON_TIME = {"travel_time": 1, "total_tardiness": "HARD", "total_extra_time": "HARD"}
PRICED = {"travel_time": 1, "total_tardiness": 1, "total_extra_time": 1}


def carer(name="ann", hours=(420, 1020), place=0, **keys):
    own = {} if "shifts" in keys else {"working_shift": hours}
    return {"id": name, "abilities": ["care"], "place": place} | own | keys


def call(opens, closes, minutes=40, **keys):
    needs = [{"service": "care", "duration": minutes}]
    return {"required_services": needs, "time_windows": [(opens, closes)]} | keys


def client(name, place, *calls, **keys):
    listed = {"visits": [{"id": f"v{n}"} | one for n, one in enumerate(calls)]}
    return {"id": name, "place": place} | (listed if calls else {}) | keys


def stated(carers, clients, weights=ON_TIME, metadata=None, within_a_home=0, **keys):
    places = [person["place"] for person in (*carers, *clients)]
    rows = range(len(places))

    def unplaced(person):
        return {key: value for key, value in person.items() if key != "place"}

    data = {
        "metadata": {"cost_components": weights} | (metadata or {}),
        "services": [{"id": "care"}],
        "terminal_points": [
            {"id": c["id"], "distance_matrix_index": n} for n, c in enumerate(carers)
        ],
        "caregivers": [unplaced(c) | {"departing_point": c["id"]} for c in carers],
        "patients": [
            unplaced(c) | {"distance_matrix_index": n} for n, c in enumerate(clients, len(carers))
        ],
        "distances": [
            [within_a_home if a == b else abs(places[a] - places[b]) for b in rows] for a in rows
        ],
    }
    return instance_from(data | keys)


def solved(*parts, **keys):
    return solve(stated(*parts, **keys), generations=2, threads=1, device="cpu")


def visits(result):
    """Each service as its patient, caregiver and start from day 0, in order of time."""
    found = [
        (stop.patient, route.caregiver_id, 1440 * route.day + stop.start)
        for route in result.plan.routes
        for stop in route.stops
        if stop.service != BREAK
    ]
    return sorted(found, key=lambda one: one[2])


def givers(result):
    return {patient: caregiver for patient, caregiver, _ in visits(result)}


def starts(result):
    return [start for *_, start in visits(result)]


def cost(result, name):
    assert result.verdict.violations == ()
    return result.verdict.components[name]


@pytest.mark.parametrize(
    ("closes", "rules", "metadata", "expected"),
    [
        (700, {}, {}, [600, 640]),
        (639, {}, {}, [600, 600]),
        (700, {"visits_may_overlap": True}, {}, [600, 600]),
        (700, {}, {"published_rules": True}, [600, 600]),
    ],
)
def test_two_carers_come_in_turn_if_the_windows_let_them(closes, rules, metadata, expected):
    calls = [call(600, closes, pins=[{"caregiver": name}]) for name in ("ann", "bob")]
    carers = [carer(), carer("bob")]
    result = solved(carers, [client("eve", 7, *calls)], rules=rules, metadata=metadata)
    assert (starts(result), cost(result, "travel_time")) == (expected, 28)


def test_doses_keep_their_gaps_through_the_day_and_overnight():
    days = {"days": [0, 1]}
    calls = [
        call(450, 560, after={"visit": "v2", "min": 960}, **days),
        call(660, 790, after={"visit": "v0", "min": 250, "max": 260}, **days),
        call(900, 1040, after={"visit": "v1", "min": 270}, **days),
    ]
    result = solved([carer(hours=(420, 1200))], [client("eve", 7, *calls)], days=2)
    assert starts(result) == [450, 700, 970, 1930, 2180, 2450]


def test_a_call_keeps_one_time_all_week_under_balanced_priorities():
    clients = [
        client("eve", 6, call(450, 720, days=[0, 1, 2, 3])),
        client("fay", 9, call(450, 450, 130, days=[2])),
    ]
    result = solved([carer()], clients, {}, {"priorities": "balanced"}, days=4)
    assert {start % 1440 for name, _, start in visits(result) if name == "eve"} == {583}
    assert cost(result, "travel_time") == 54


@pytest.mark.parametrize(("grid", "expected"), [(5, [505, 550, 603]), (15, [510, 555, 603])])
def test_starts_are_round_but_for_an_appointment(grid, expected):
    clients = [
        client("eve", 6, call(502, 520)),
        client("fay", 9, call(540, 560)),
        client("gus", 11, call(603, 603)),
    ]
    assert starts(solved([carer()], clients, rules={"round_starts_to": grid})) == expected


@pytest.mark.parametrize("slow", ["foot", "bicycle"])
def test_the_slower_carer_stays_near(slow):
    clients = [client("near", 4, call(600, 600)), client("far", 24, call(600, 600))]
    result = solved([carer(transport=slow), carer("bob")], clients)
    assert givers(result) == {"near": "ann", "far": "bob"}
    assert cost(result, "travel_time") == 48 + {"foot": 50, "bicycle": 16}[slow]


def test_a_driver_parks_once_at_each_place_but_not_at_home():
    places = {"flat 1": 8, "flat 2": 8, "flat 3": 8, "cottage": 13, "next door": 0}
    clients = [client(name, place, call(450, 900)) for name, place in places.items()]
    assert cost(solved([carer()], clients, rules={"parking_time": 6}), "travel_time") == 26 + 12


def test_staying_with_a_patient_takes_no_travel():
    eve = client("eve", 7, call(600, 600), call(640, 640), call(680, 680))
    assert cost(solved([carer()], [eve], within_a_home=5), "travel_time") == 14


def test_in_own_time_the_hours_are_for_visits_and_the_nearer_carer_goes():
    carers = [carer(hours=(600, 700), max_time=100), carer("bob", (600, 700), place=-9)]
    eve = client("eve", 35, call(600, 600), call(660, 660))
    result = solved(carers, [eve], rules={"commute": "own_time"})
    assert visits(result) == [("eve", "ann", 600), ("eve", "ann", 660)]
    assert (cost(result, "travel_time"), cost(result, "total_extra_time")) == (70, 0)


@pytest.mark.parametrize("window", [{}, {"start": 700, "end": 800}])
def test_a_late_shift_has_its_break_between_its_calls(window):
    clients = [client("eve", 5, call(910, 910, 120)), client("fay", 8, call(1090, 1090, 140))]
    rule = {"min_duration": 25, "due_after": 200} | window
    result = solved([carer(hours=(900, 1300), lunch_break=True)], clients, lunch_breaks=rule)
    (route,) = [route for route in result.plan.routes if route.stops]
    assert [stop.service for stop in route.stops] == ["care", BREAK, "care"]
    assert cost(result, "missed_lunch_break") == 0


def test_a_break_before_or_after_all_work_does_not_make_room_for_more():
    clients = [client(f"p{n}", 5, call(600 + 90 * n, 600 + 90 * n, 90)) for n in range(3)]
    rule = {"min_duration": 20, "due_after": 240}
    result = solved([carer(lunch_break=True)], clients, lunch_breaks=rule)
    assert [violation.rule for violation in result.verdict.violations] == ["unserved"]
    (left_out,) = result.unserved
    assert "break" in left_out.detail


@pytest.mark.parametrize(("due_after", "waiting"), [(300, 190), (None, 165)])
def test_a_break_hides_no_paid_waiting(due_after, waiting):
    ann = carer(shifts=[{"start": 420, "end": 1020, "min_time": 240}], lunch_break=True)
    rule = {"min_duration": 25, "due_after": due_after, "start": 600, "end": 700}
    weights = ON_TIME | {"total_waiting_time": 1}
    result = solved([ann], [client("eve", 5, call(800, 810))], weights, lunch_breaks=rule)
    assert cost(result, "total_waiting_time") == waiting


def test_a_carer_without_work_is_owed_no_break():
    carers = [carer(lunch_break=True), carer("bob", place=50, lunch_break=True)]
    rule = {"min_duration": 25, "start": 600, "end": 700}
    result = solved(carers, [client("eve", 5, call(500, 510))], lunch_breaks=rule)
    assert cost(result, "travel_time") == 10


@pytest.mark.parametrize(
    ("weights", "left_out"),
    [
        (ON_TIME, 2),
        (PRICED, 2),
        (ON_TIME | {"unscheduled_visits": 900}, 2),
        (PRICED | {"unscheduled_visits": 900}, 0),  # At that price they are worth giving late.
    ],
)
def test_optional_visits_give_way_to_a_mandatory_one(weights, left_out):
    clients = [
        client("dose", 12, call(500, 510, 60)),
        *(client(f"chat {n}", 2, call(490, 530, 20, optional=True)) for n in range(2)),
        client("later", 2, call(700, 720, 20, optional=True)),
    ]
    result = solved([carer(hours=(480, 760))], clients, weights)
    assert cost(result, "unscheduled_visits") == left_out
    assert (visits(result)[0], visits(result)[-1]) == (("dose", "ann", 500), ("later", "ann", 700))


def test_optional_beside_a_visit_in_place_has_the_price_of_a_visit():
    clients = [
        client(n, place, **call(600, 610), optional=True) for n, place in (("a", 4), ("b", 9))
    ]
    result = solved([carer()], clients, ON_TIME | {"unscheduled_visits": 70})
    assert (cost(result, "unscheduled_visits"), result.objective) == (1, 78)


def test_a_patient_whose_only_visit_is_left_out_breaks_no_hard_weight():
    clients = [client("eve", 4, call(600, 610)), client("fay", 9, call(600, 610, optional=True))]
    instance = stated([carer()], clients, ON_TIME | {"unscheduled_visits": 70})
    result = solve(instance, generations=2, threads=1, device="cpu")
    hard = [name for name, weight in instance.weights.items() if weight == "HARD"]
    assert (givers(result), {cost(result, name) for name in hard}) == ({"eve": "ann"}, {0})


@pytest.mark.parametrize(
    ("far", "near"),
    [({"priority": 1}, {"priority": 2}), ({"priority": 8}, {}), ({"time_critical": True}, {})],
)
def test_the_more_important_visit_is_served_and_on_time(far, near):
    clients = [client("far", 30, call(600, 600, **far)), client("near", 3, call(590, 590, **near))]
    assert visits(solved([carer()], clients)) == [("far", "ann", 600)]
    assert visits(solved([carer()], clients, PRICED)) == [("far", "ann", 600), ("near", "ann", 667)]


def test_pins_that_the_windows_cannot_hold_are_both_named():
    pinned = {"pins": [{"caregiver": "ann"}]}
    clients = [
        client("eve", 4, call(600, 605, **pinned)),
        client("fay", 9, call(610, 615, **pinned)),
    ]
    with pytest.raises(InputError, match=r"(?s)eve.*fay|fay.*eve"):
        solved([carer(), carer("bob")], clients)


def test_a_call_after_midnight_is_given_in_the_night_shift_that_runs_into_it():
    nights = [{"day": day, "start": 1290, "end": 1830} for day in range(2)]
    eve = client("eve", 9, call(150, 200, days=[1]))
    assert starts(solved([carer(shifts=nights)], [eve], PRICED, days=2)) == [1440 + 150]


@pytest.mark.parametrize(("published", "giver"), [(False, "bob"), (True, "ann")])
def test_nobody_who_has_weekends_off_starts_after_midnight_on_friday(published, giver):
    night = [{"day": 4, "start": 1300, "end": 1800}]
    carers = [carer(shifts=night, works_weekends=False), carer("bob", shifts=night, place=40)]
    clients = [
        client("eve", 5, call(1390, 1390, 70, days=[4])),
        client("fay", 6, call(1400, 1600, days=[4])),
    ]
    result = solved(carers, clients, metadata={"published_rules": published}, days=7)
    assert givers(result)["fay"] == giver


def test_work_is_shared_in_proportion_to_the_contracts():
    carers = [carer(max_time=900), carer("bob", max_time=300)]
    clients = [client(f"p{n}", 0, call(450, 900, 50)) for n in range(8)]
    result = solved(carers, clients, ON_TIME | {"max_utilisation": 1000})
    assert sorted(givers(result).values()) == ["ann"] * 6 + ["bob"] * 2


def test_guaranteed_hours_are_used_before_a_nearer_carer():
    carers = [carer(), carer("bob", place=20, guaranteed_time=60)]
    weights = ON_TIME | {"unused_guaranteed_time": 1}
    assert givers(solved(carers, [client("eve", 5, call(600, 600))], weights)) == {"eve": "bob"}


@pytest.mark.parametrize(
    ("history", "giver"),
    [
        ({"last_end": -200, "days_in_a_row": 4}, "ann"),
        ({"last_end": -199}, "bob"),
        ({"days_in_a_row": 5}, "bob"),
    ],
)
def test_rest_and_days_in_a_row_carry_over_from_the_week_before(history, giver):
    result = solved(
        [carer(), carer("bob", place=25)],
        [client("eve", 5, call(460, 460))],
        rules={"daily_rest": 660, "max_consecutive_days": 5},
        history={"work": [{"caregiver": "ann"} | history]},
    )
    assert givers(result) == {"eve": giver}


@pytest.mark.parametrize(("published", "travel"), [(False, 50), (True, 20)])
def test_an_evening_and_the_next_morning_are_no_one_stretch(published, travel):
    carers = [carer(hours=(360, 1400)), carer("bob", (360, 1400), place=25)]
    eve = client("eve", 5, call(1300, 1300, days=[0]), call(400, 400, days=[1]))
    rules, metadata = {"daily_rest": 660}, {"published_rules": published}
    result = solved(carers, [eve], metadata=metadata, rules=rules, days=2)
    assert cost(result, "travel_time") == travel


def test_the_rest_counts_to_the_first_visit_where_a_break_comes_before_it():
    """The route could leave later without delaying the visit, and so could seem to be rested."""
    ann = carer(hours=(420, 1400), lunch_break=True)
    clients = [
        client("eve", 5, call(1300, 1300, days=[0])),
        client("fay", 5, call(600, 600, days=[1])),
    ]
    result = solved(
        [ann],
        clients,
        ON_TIME | {"total_waiting_time": 1},
        days=2,
        rules={"daily_rest": 720},
        lunch_breaks={"min_duration": 20, "start": 450, "end": 560},
    )
    assert [violation.rule for violation in result.verdict.violations] == ["unserved"]


def test_nobody_visits_or_is_visited_while_away():
    carers = [carer(absences=[{"day": 0, "start": 560, "end": 700}]), carer("bob", (590, 700), 25)]
    clients = [
        client(
            "eve", 5, call(500, 500, days=[0]), call(620, 620, days=[0]), call(800, 800, days=[0])
        ),
        client("fay", 5, call(500, 600, days=[0, 1, 2]), first_day=1, absences=[{"day": 2}]),
    ]
    assert visits(solved(carers, clients, days=3)) == [
        ("eve", "ann", 500),
        ("eve", "bob", 620),
        ("eve", "ann", 800),
        ("fay", "ann", 1440 + 500),
    ]
