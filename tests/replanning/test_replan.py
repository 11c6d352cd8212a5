import pytest
from replanning_cases import HARD_HOURS, QUICK, caregiver, given, patient, plan, route, stop, town

from hhc_gpu import InputError, check, replan

PATIENTS = [patient(n) for n in (1, 2, 3, 4)]
OLD = plan(route("a", stop(1, 480), stop(2, 520)), route("b", stop(3, 600), stop(4, 700)))


@pytest.mark.parametrize("scale", [0.001, 1, 1000])
def test_the_prices_alone_keep_a_plan_in_any_currency(scale):
    instance = town(PATIENTS, weights={"travel_time": scale, "total_tardiness": scale})
    kept, free = (replan(instance, OLD, QUICK, stability=stability) for stability in (1, 0))
    assert (kept.changes, kept.change_cost, kept.cost) == ((), 0, pytest.approx(60 * scale))
    assert free.cost == pytest.approx(50 * scale)
    assert any(change.changes_caregiver for change in free.changes)


def test_the_instances_own_prices_are_scaled_by_stability():
    weights = {"travel_time": 1, "changed_caregivers": 3, "moved_time": 0}
    result = replan(town(PATIENTS, "a", weights), OLD, QUICK, stability=2)
    assert (result.cost, result.change_cost, result.objective) == (50, 12, 62)


def test_a_new_patient_is_fitted_in_and_a_cancelled_one_is_taken_out():
    instance = town([*PATIENTS[1:], patient(5, (640, 660))])
    result = replan(instance, OLD, QUICK)
    assert [(c.patient, c.kind) for c in result.changes] == [("p1", "cancelled"), ("p5", "added")]
    assert result.cost == check(instance, result.plan).objective


@pytest.mark.parametrize("team", ["b", ["b", caregiver("a", days=[])]])
def test_a_sick_caregivers_visits_keep_their_times(team):
    result = replan(town(PATIENTS, team), OLD, QUICK)
    assert result.valid
    assert [(c.patient, c.new.caregiver, c.moved) for c in result.changes] == [
        ("p1", "b", 0),
        ("p2", "b", 0),
    ]


def test_an_optional_patient_who_has_a_visit_is_not_dropped_to_save_a_little():
    patients = [patient(1, optional=True), *PATIENTS[1:]]
    instance = town(patients, "b", {"travel_time": 1, "optional_patients": 5})
    assert given(replan(instance, OLD, QUICK).plan, 1) == [("b", 0, 480)]
    assert given(replan(instance, OLD, QUICK, stability=0).plan, 1) == []


def test_who_cannot_be_served_any_more_is_told_so():
    patients = [patient(1, (480, 480)), patient(2, (480, 480))]
    old = plan(route("a", stop(1, 480)), route("b", stop(2, 480)))
    result = replan(town(patients, "a", HARD_HOURS), old, QUICK)
    assert not result.valid
    assert [(c.patient, c.kind) for c in result.changes] == [("p2", "dropped")]
    assert [left.patient for left in result.unserved] == ["p2"]


def test_a_preferred_window_is_soft_and_counts_only_for_new_visits():
    fixed = patient(1, (600, 600), duration=60, preferred_window=(900, 910))
    old = plan(route("a", stop(1, 600, duration=60)))
    instance = town([fixed, patient(2, preferred_window=(620, 660))], "a", HARD_HOURS)
    result = replan(instance, old, QUICK)
    assert given(result.plan, 2) == [("a", 0, 670)]
    assert result.change_cost == 10


def test_a_route_finds_its_shift_when_an_earlier_one_is_taken_off():
    afternoon = caregiver("a", None, shifts=[{"start": 800, "end": 1000}])
    old = plan(route("a", stop(1, 850), shift=1))
    result = replan(town([patient(1)], [afternoon]), old, QUICK, now=860)
    assert (result.valid, result.changes, result.plan.routes[0].shift) == (True, (), 0)


def test_pins_outrank_the_prices():
    pinned = patient(1, pins=[{"caregiver": "b", "start": 800}])
    result = replan(town([pinned, *PATIENTS[1:]]), OLD, QUICK, stability=100)
    assert given(result.plan, 1) == [("b", 0, 800)]
    assert len(result.changes) == 1


def test_pins_that_contradict_each_other_are_named():
    patients = [patient(n, pins=[{"caregiver": "a", "start": 500 + n}]) for n in (1, 2)]
    with pytest.raises(InputError, match=r"patient p2, pin 1: .* pinned to patient p1"):
        replan(town(patients), OLD, QUICK)


@pytest.mark.parametrize("keys", [{"stability": -1}, {"stability": float("nan")}, {"seconds": 0}])
def test_bad_options_are_refused(keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))}: "):
        replan(town(PATIENTS), OLD, QUICK, **keys)


@pytest.mark.parametrize(
    ("weights", "price"),
    [
        ({}, 40),
        ({"total_tardiness": 3}, 3 * 40),
        ({"continuity": 7, "loyalty": 2}, 40 + 7 + 2),
        ({"soft_preferences": 2}, (1 + 2) * 40),
    ],
)
def test_the_default_price_of_another_caregiver(weights, price):
    instance = town([patient(1)], "b", {"travel_time": 1} | weights)
    assert replan(instance, plan(route("a", stop(1, 480))), QUICK).change_cost == price


@pytest.mark.parametrize(
    ("changed", "price"),
    [(patient(1, days=[1]), 120), (patient(1, (0, 10), optional=True), 2000)],
    ids=["another day", "a dropped visit"],
)
def test_the_default_prices_of_another_day_and_of_a_dropped_visit(changed, price):
    instance = town([changed], "a", HARD_HOURS | {"optional_patients": 1}, days=2)
    assert replan(instance, plan(route("a", stop(1, 480))), QUICK).change_cost == price
