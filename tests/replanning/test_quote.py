from itertools import combinations

import pytest
from replanning_cases import HARD_HOURS, QUICK, before, caregiver, patient, plan, route, stop, town

from hhc_gpu import InputError, check, quote
from hhc_gpu.changes import changes

PATIENTS = [patient(1), patient(2)]
OLD = plan(route("a", stop(1, 480), stop(2, 520)))


@pytest.mark.parametrize("optional", [False, True])
def test_three_distinct_offers_each_cost_what_was_quoted(optional):
    weights = {"travel_time": 1, "total_tardiness": 1, "optional_patients": 1}
    instance = town([*PATIENTS, patient(3, (500, 530), optional=optional)], "abc", weights)
    result = quote(instance, OLD, "p3", QUICK)
    assert result.cost_without == check(town(PATIENTS, weights=weights), OLD).objective == 30
    assert len(result.offers) == 3
    for offer in result.offers:
        verdict = check(instance, offer.plan)
        assert verdict.valid
        assert verdict.objective == offer.cost == 30 + offer.extra_cost
        assert offer.moves == tuple(c for c in changes(instance, OLD, offer.plan) if c.old)
    for first, second in combinations((offer.appointments[0] for offer in result.offers), 2):
        assert first.caregiver != second.caregiver or abs(first.start - second.start) >= 30
    assert [offer.extra_cost + offer.change_cost for offer in result.offers] == [20, 20, 20]


def test_an_offer_lists_the_visits_that_it_moves():
    instance = town([*PATIENTS, patient(3, (520, 520))], "a", HARD_HOURS)
    (offer,) = quote(instance, OLD, "p3", QUICK).offers
    assert [(move.patient, move.moved) for move in offer.moves] == [("p2", 40)]
    assert offer.extra_cost == 10
    assert offer.change_cost > 0


def test_a_patient_who_can_only_be_served_late_still_gets_three_offers():
    offers = quote(town([*PATIENTS, patient(3, (400, 410))], "a"), OLD, "p3", QUICK).offers
    assert len(offers) == 3
    assert all(offer.lateness == offer.appointments[0].start - 410 for offer in offers)


def test_offers_differ_in_days():
    old = plan(route("a", stop(1, 480), day=1), route("a", stop(1, 480), day=3))
    newcomer = patient(3, (600, 600), patterns=[[0, 2], [1, 4], [1, 3]])
    result = quote(
        town([patient(1, days=[1, 3]), newcomer], "a", HARD_HOURS, days=5), old, "p3", QUICK
    )
    found = [([a.day for a in offer.appointments], offer.extra_cost) for offer in result.offers]
    assert found == [([1, 3], 20), ([1, 4], 30), ([0, 2], 40)]


@pytest.mark.parametrize(
    ("newcomer", "reason"),
    [
        (patient(3, incompatible_caregivers=["a"]), "nobody qualified"),
        (patient(3, (100, 120)), "window out of reach"),
        (
            patient(3, required_services=[{"service": "wash", "duration": 5, "caregivers": 2}]),
            "no partner free",
        ),
        (patient(3, (480, 490)), "no room"),
    ],
)
@pytest.mark.parametrize("optional", [False, True])
def test_a_refusal_says_why_and_takes_nobodys_visit(newcomer, reason, optional):
    patients = [patient(1, (480, 480), optional=optional), patient(2), newcomer]
    result = quote(town(patients, "a", HARD_HOURS | {"optional_patients": 1}), OLD, "p3", QUICK)
    assert not result.can_be_taken
    assert [left.reason for left in result.reasons] == [reason]


def test_others_on_the_waiting_list_are_left_out():
    result = quote(town([*PATIENTS, patient(3), patient(4)]), OLD, "p3", QUICK)
    assert result.offers[0].extra_cost == 10
    assert all(s.patient != "p4" for o in result.offers for r in o.plan.routes for s in r.stops)


def test_what_a_stale_plan_needs_anyway_is_not_charged_to_the_patient():
    result = quote(town([*PATIENTS, patient(3)], [caregiver("b")]), OLD, "p3", QUICK)
    assert [change.patient for change in result.prior_changes] == ["p1", "p2"]
    assert (result.offers[0].extra_cost, result.offers[0].moves) == (10, ())


def test_no_offer_is_in_the_past():
    result = quote(town([*PATIENTS, patient(3)]), OLD, "p3", QUICK, now="10:00")
    assert len(result.offers) == 3
    assert all(before(offer.plan, 610) == before(OLD, 610) for offer in result.offers)


@pytest.mark.parametrize(("name", "cause"), [("p1", "in the old plan already"), ("p33", "'p3'")])
def test_the_patient_must_be_new(name, cause):
    with pytest.raises(InputError, match=cause):
        quote(town([*PATIENTS, patient(3)]), OLD, name, QUICK)


def calls_of(*windows):
    needs = [{"service": "wash", "duration": 30}]
    visits = [
        {"id": f"call {n}", "time_windows": [window], "required_services": needs, "days": [0, 1]}
        for n, window in enumerate(windows, 1)
    ]
    return {"id": "p3", "distance_matrix_index": 3, "visits": visits}


@pytest.mark.parametrize(("now", "skipped"), [(400, 0), (545, 0), (555, 1), (700, 1), (795, 2)])
def test_care_starts_with_the_first_visit_that_can_be_on_time(now, skipped):
    instance = town([calls_of((480, 560), (720, 800))], days=2)
    result = quote(instance, plan(), "p3", QUICK, now=now)
    every = [(day, f"call {n}") for day in (0, 1) for n in (1, 2)]
    assert [(left.day, left.visit) for left in result.skipped] == every[:skipped]
    assert result.offers[0].lateness == 0
    for offer in result.offers:
        assert [(a.day, a.visit) for a in offer.appointments] == every[skipped:]


def test_no_offer_has_a_visit_on_a_day_of_absence():
    newcomer = patient(3, days=[0, 1], absences=[{"day": 1, "start": 900, "end": 1000}])
    offers = quote(town([newcomer], "a", days=2), plan(), "p3", QUICK).offers
    assert {a.day for offer in offers for a in offer.appointments} == {0}


def test_the_patient_may_be_given_by_a_name_that_is_theirs_alone():
    people = [*PATIENTS, patient(3, name="Una"), patient(4, name="Ida"), patient(5, name="Ida")]
    assert quote(town(people), OLD, "Una", QUICK).patient == "p3"
    with pytest.raises(InputError, match="several are called 'Ida'; give an id: p4, p5"):
        quote(town(people), OLD, "Ida", QUICK)
