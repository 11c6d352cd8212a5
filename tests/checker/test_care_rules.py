"""The rules of real care at their edges, beside the published rules, and how plans are ranked."""

import pytest
from care_cases import BOTH, ONLY_Q, RULES, P
from care_costs import COSTS
from small_cases import instance, plan, route, stop, visit

from hhc_gpu.checker import check

EITHER = pytest.mark.parametrize("published", [False, True], ids=["corrected", "published"])
ONLY_P = [route("a", P)]
ONLY_X = [route("a", stop("p", 500, visit="x"))]
OPTIONAL = {"optional": True}
LATENESS = {"travel_time": 1, "total_tardiness": 1}


def under(published, keys):
    return instance(
        **keys | {"metadata": keys.get("metadata", {}) | {"published_rules": published}}
    )


@EITHER
@pytest.mark.parametrize("name", RULES)
def test_the_rules_that_a_plan_breaks(name, published):
    keys, routes, *expected = RULES[name]
    violations = check(under(published, keys), plan(*routes)).violations
    found = sorted((violation.rule, violation.amount) for violation in violations)
    assert found == sorted(expected[-1 if published else 0].items())


@EITHER
@pytest.mark.parametrize("name", COSTS)
def test_the_value_of_a_component(name, published):
    component, keys, routes, *expected = COSTS[name]
    verdict = check(under(published, keys | {"weights": {component: 2}}), plan(*routes))
    value = expected[-1 if published else 0]
    assert (verdict.components[component], verdict.objective) == (value, 2 * value)


@pytest.mark.parametrize(
    ("metadata", "published"),
    [
        ({}, False),
        ({"origin": "our agency"}, False),
        ({"origin": "mankowska"}, True),
        ({"source_format": "classic"}, True),
        ({"origin": "mankowska", "published_rules": False}, False),
    ],
)
def test_the_published_rules_are_the_default_for_published_data(metadata, published):
    verdict = check(instance(p={"optional": True}, metadata=metadata), plan(*ONLY_Q))
    assert verdict.valid is not published


def late(p=0, q=0):
    return [route("a", stop("p", 600 + p)), route("b", stop("q", 600 + q))]


# The first plan ranks before the second, though its objective is no lower.
# fmt: off
BETTER = {
    "priority 1 is served first": ({"p": {"priority": 1}, "q": {"priority": 2}}, ONLY_P, ONLY_Q),
    "no priority comes last": ({"p": {"priority": 99}}, ONLY_P, ONLY_Q),
    "a visit has its patient's priority": (
        {"p": {"priority": 1, "visits": [visit("x")]}, "q": {"priority": 2}}, ONLY_X, ONLY_Q),
    "or else its own": (
        {"p": {"priority": 1, "visits": [visit("x", priority=3)]}, "q": {"priority": 2}},
        ONLY_Q, ONLY_X),
    "a critical visit comes first among equals": ({"p": {"time_critical": True}}, ONLY_P, ONLY_Q),
    "but not before a priority": (
        {"p": {"time_critical": True}, "q": {"priority": 9}}, ONLY_Q, ONLY_P),
    "15 minutes of the next priority": (
        {"p": {"priority": 1}, "weights": LATENESS}, late(q=15), late(p=1)),
    "a mandatory visit before an optional one that must be served": (
        {"q": {**OPTIONAL, "priority": 1}, "weights": {"optional_patients": "HARD"}},
        ONLY_P, ONLY_Q),
    "an optional visit with no price is served": ({"q": OPTIONAL}, BOTH, ONLY_P),
    "but not late": ({"q": OPTIONAL, "weights": {"shifts_used": 0}}, ONLY_P, late(q=1)),
    "nor past the shift's end": (
        {"q": OPTIONAL, "a": {"working_shift": [480, 580]}, "weights": {"shifts_used": 0}},
        ONLY_P, BOTH),
    "a dear optional visit makes no mandatory one late": (
        {"q": OPTIONAL, "weights": {"unscheduled_visits": 5000, **LATENESS}},
        ONLY_P, late(p=1)),
}
# fmt: on


@pytest.mark.parametrize(("keys", "better", "worse"), BETTER.values(), ids=BETTER)
def test_what_comes_first(keys, better, worse):
    first, second = (check(instance(**keys), plan(*routes)) for routes in (better, worse))
    assert first.objective >= second.objective
    assert first.rank < second.rank


def test_a_priority_counts_no_more_than_16_of_the_next():
    given = instance(p={"priority": 1}, weights=LATENESS)
    assert check(given, plan(*late(p=1))).rank == check(given, plan(*late(q=16))).rank


def test_under_the_published_rules_an_optional_visit_competes_by_its_price():
    given = under(True, {"q": OPTIONAL, "weights": {"optional_patients": 5000, **LATENESS}})
    assert check(given, plan(*late(p=1))).rank < check(given, plan(*ONLY_P)).rank
