"""Optimal start times: cases worked out in the head, and random ones against the checker."""

import os
import random
import subprocess
import sys
from itertools import combinations, count
from pathlib import Path

import pytest
from random_care_instances import random_care_instance
from random_instances import random_instance
from random_plans import random_plan
from small_cases import LUNCH, instance, lunch, pair, plan, route, shift, stop, visit

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.unserved import unservable
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.model import Plan
from hhc_gpu.timing import highs, needs_solver, retime
from hhc_gpu.timing.highs import quiet
from hhc_gpu.timing.schedule import Schedule

SEEDS = int(os.environ.get("HHC_TIMING_SEEDS", 80))
LATE = {"total_tardiness": 2}
WAIT = {"total_waiting_time": 1, **LATE}
AFTERNOON = {"time_windows": [[700, 800]]}
BOTH = [route("a", stop("p", 500), stop("q", 700))]
OLD = {"patient": "p", "service": "wash", "start": 555.5}
APART = [route("a", stop("p", 500)), route("b", stop("q", 500))]
DOSES = [route("a", stop("p", 500, visit="x")), route("b", stop("p", 650, visit="y"))]
Q_IS_AWAY = {"first_day": 1}
GUARANTEE = {"unused_guaranteed_time": 1, **LATE}


def doses(**gap):
    x = visit("x", time_windows=[[500, 600]])
    return {"visits": [x, visit("y", time_windows=[[650, 750]], after={"visit": "x", **gap})]}


def rounded(grid, **keys):
    return {"weights": LATE, "rules": {"round_starts_to": grid}, **keys}


# fmt: off
CASES = {
    "earliest": ({"weights": LATE}, BOTH, [500, 540]),
    "waiting against lateness": ({"weights": WAIT, "q": AFTERNOON}, BOTH, [600, 700]),
    "no later than it pays": ({"weights": WAIT, "q": {"time_windows": [[560, 800]]}}, BOTH,
     [520, 560]),
    "the next window": ({"weights": LATE, "q": {"time_windows": [[400, 520], [650, 660]]}},
                        BOTH, [500, 650]),
    "the next hard window": ({"weights": {"total_tardiness": "HARD"},
                              "q": {"time_windows": [[400, 520], [650, 660]]}}, BOTH, [500, 650]),
    "a link pulls its first service": (
        {"weights": LATE, "p": pair("sequential", distance=[0, 10])},
        [route("a", stop("p", 500)), route("b", stop("q", 500), stop("p", 600, "feed"))],
        [530, 500, 540]),
    "the longest wait is shared": (
        {"weights": {"max_waiting_time": 1, "total_tardiness": "HARD"}, "q": AFTERNOON,
         "a": {"lunch_break": True}, "lunch_breaks": LUNCH | {"start": 600}},
        [route("a", stop("p", 500), lunch("q", 600), stop("q", 700))], [600, 655, 700]),
    "a span limit": ({"weights": LATE, "q": AFTERNOON, "a": shift(max_time=200)}, BOTH, [550, 700]),
    "daily overtime": ({"weights": {"daily_overtime": 1, **LATE}, "q": AFTERNOON,
                        "a": shift(regular_time=180)}, BOTH, [570, 700]),
    "weekly overtime": ({"weights": {"weekly_overtime": 1, **LATE}, "q": AFTERNOON,
                         "a": {"regular_time": 180}}, BOTH, [570, 700]),
    "a break that need not fall due": (
        {"weights": {"missed_lunch_break": 50, **LATE}, "q": AFTERNOON, "a": {"lunch_break": True},
         "lunch_breaks": LUNCH | {"due_after": 140}}, BOTH, [610, 700]),
    "a pin": ({"weights": LATE, "p": {"pins": [{"start": 590}]}}, BOTH, [590, 630]),
    "a pin that either service can meet": (
        {"weights": LATE, "p": pair("sequential", distance=60) | {"pins": [{"start": 590}]}},
        [route("a", stop("p", 590)), route("b", stop("q", 500), stop("p", 650, "feed"))],
        [530, 500, 590]),
    "the end of the night": ({"weights": LATE, "a": {"works_nights": False},
                              "rules": {"night_end": 510}}, BOTH, [510, 550]),
    "a preferred window": ({"weights": {"outside_preferred_window": 1},
                            "p": {"preferred_window": [570, 580]}}, BOTH, [570, 610]),
    "the old start": ({"weights": {"moved_time": 1}, "baseline": {"stops": [OLD]}},
                      BOTH, [555.5, 595.5]),
    "now": ({"weights": LATE, "baseline": {"now": 530}}, BOTH, [530, 570]),
    "a least gap after another visit": (
        {"weights": LATE, "p": doses(min=200), "q": Q_IS_AWAY}, DOSES, [500, 700]),
    "a greatest gap pulls the visit before": (
        {"weights": LATE, "p": doses(max=70), "q": Q_IS_AWAY}, DOSES, [580, 650]),
    "time between visits": (
        {"weights": LATE, "p": doses() | {"time_between_visits": 150}, "q": Q_IS_AWAY}, DOSES,
        [500, 680]),
    "one time on both days": (
        {"weights": {"start_spread": 1, **LATE}, "days": 2, "p": {"frequency": 2}},
        [route("a", stop("p", 500)), route("a", stop("q", 500), stop("p", 600), day=1)],
        [540, 500, 540]),
    "a critical visit, whatever waiting costs": (
        {"weights": {"total_waiting_time": 9}, "p": {"time_critical": True}, "q": AFTERNOON}, BOTH,
        [600, 700]),
    "the longest stretch": (
        {"weights": LATE, "q": AFTERNOON, "a": {"lunch_break": True},
         "lunch_breaks": {"min_duration": 30, "due_after": 100}},
        [route("a", stop("p", 500), lunch("p", 530), stop("q", 700))], [520, 610, 700]),
    "own time": ({"weights": LATE, "a": {"working_shift": [510, 960]},
                  "rules": {"commute": "own_time"}}, BOTH, [510, 550]),
    "rested since the period before": (
        {"weights": LATE, "rules": {"daily_rest": 660},
         "history": {"work": [{"caregiver": "a", "last_end": -100}]}}, BOTH, [560, 600]),
    "guaranteed hours, which paid waiting does not fill": (
        {"weights": GUARANTEE, "a": shift(min_time=120) | {"guaranteed_time": 150}}, BOTH,
        [500, 600]),
    "guaranteed hours from the shift's start": (
        {"weights": GUARANTEE, "a": {"guaranteed_time": 200},
         "metadata": {"leave_at_shift_start": True}}, APART, [600, 500]),
    "rounded": (rounded(15), BOTH, [510, 555]),
    "rounded down, not to be late": (
        rounded(15, p={"time_windows": [[470, 560]]}, q={"time_windows": [[550, 560]]}), BOTH,
        [495, 555]),
    "no round time in the window": (rounded(15, p={"time_windows": [[500, 509]]}), BOTH,
                                    [500, 540]),
    "a pin is not rounded": (rounded(5, p={"pins": [{"start": 502}]}), BOTH, [502, 545]),
    "rounded within the contract's spare hours": (
        rounded(15, q={"time_windows": [[560, 600]]}, a={"max_time": 95}), BOTH, [525, 570]),
    "a contract with no time to round both": (rounded(15, a={"max_time": 94}), BOTH, [510, 550]),
    "still going home": ({"weights": LATE, "rules": {"go_home_after": 100}}, BOTH, [500, 631]),
}
# fmt: on


def starts(found):
    return [stop.start for route in found.routes for stop in route.stops]


@pytest.mark.parametrize(("keys", "routes", "expected"), CASES.values(), ids=CASES)
def test_starts_are_the_best_and_then_the_earliest(keys, routes, expected):
    given = instance(**keys)
    found = retime(given, plan(*routes))
    assert starts(found) == expected
    assert check(given, found).valid


@pytest.mark.parametrize(("end", "padded"), [(960, (None, 690)), (685, (485, 685))])
def test_a_short_shift_is_padded_within_its_hours(end, padded):
    given = instance(a=shift(end=end, min_time=200), weights={"total_extra_time": 1, **LATE})
    (found,) = retime(given, plan(*BOTH)).routes
    assert (found.departure_time, found.return_time) == padded


def test_routes_without_a_valid_schedule_come_back_as_they_are():
    crossed = plan(
        route("a", stop("p", 500), stop("q", 600)),
        route("b", stop("q", 500, "feed"), stop("p", 600, "feed")),
    )
    assert retime(instance(p=pair(), q=pair(), weights=WAIT), crossed) is crossed


def test_no_time_means_no_change():
    given = plan(*BOTH)
    assert retime(instance(weights=WAIT), given, seconds=0) is given
    assert retime(instance(weights=WAIT), given, seconds=1e-9) is given


def test_the_windows_of_the_plan_are_kept_if_the_search_for_better_ones_finds_none(monkeypatch):
    monkeypatch.setattr(highs, "SEARCH_SHARE", 0)
    given = instance(weights=WAIT, q={"time_windows": [[540, 560], [700, 800]]}, p=AFTERNOON)
    found = retime(given, plan(route("a", stop("q", 540), stop("p", 700))), seconds=60)
    assert starts(found) == [560, 700]


def test_earliest_starts_need_no_scipy():
    code = (
        "import sys; from small_cases import *; from hhc_gpu.timing import retime\n"
        "found = retime(instance(weights={'total_tardiness': 1, 'max_idle_time': 1}),"
        " plan(route('a', stop('p', 500), stop('q', 700))))\n"
        "print(found.routes[0].stops[1].start, 'scipy' in sys.modules)"
    )
    here = Path(__file__).parents[1] / "helpers"
    done = subprocess.run([sys.executable, "-c", code], cwd=here, capture_output=True, text=True)
    assert done.stdout == "540.0 False\n", done.stderr
    assert not needs_solver(instance(weights=LATE))
    assert needs_solver(instance(weights=WAIT))


def test_only_the_stray_line_of_highs_is_held_back(capfd):
    with quiet():
        os.write(1, b"one\nHighsMipSolverData::transformNewIntegerFeasibleSolution run();\ntwo\n")
    assert capfd.readouterr().out == "one\ntwo\n"


def lawful_plan(given, seed):
    """Random routes, less patients until some starts break no rule but `unserved`."""
    rng, found = random.Random(seed), random_plan(given, seed)
    while True:
        timed = retime(given, found)
        assert check(given, timed).rank <= check(given, found).rank
        broken = [v for v in check(given, timed).violations if v.rule != "unserved"]
        served = [s.patient for r in found.routes for s in r.stops]
        if not broken or not served:
            return Plan() if broken else timed
        untimed = [v for v in broken if v.rule not in ("travel", "shift_start", "break")]
        out = rng.choice([v.patient for v in untimed if v.patient in served] or served)
        found = Plan(
            routes=[
                r.model_copy(update={"stops": tuple(s for s in r.stops if s.patient != out)})
                for r in found.routes
            ]
        )


def lawful_case(seed, without, draw=random_instance):
    """An instance and a lawful plan with enough stops for their starts to bear on each other."""
    for attempt in count(seed, SEEDS):
        given = draw(attempt, without=without)
        found = lawful_plan(given, attempt)
        if sum(len(route.stops) for route in found.routes) >= 3:
            return given, found


def goes_home(given, found):
    return [stop.via_home for route in itineraries(given, found) for stop in route.stops]


def order(found):
    return [
        [
            (s.patient, s.visit, s.service, s.day, s.period)
            for s in sorted(r.stops, key=lambda s: s.start)
        ]
        for r in found.routes
    ]


def patients_order(found):
    stops = [(1440 * r.day + s.start, r.day, s) for r in found.routes for s in r.stops]
    return [
        (s.patient, s.visit, day if s.day is None else s.day, s.period)
        for _, day, s in sorted(stops, key=lambda one: (one[2].patient, one[0]))
    ]


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_move_of_any_few_stops_or_of_a_stretch_improves_the_starts(seed, capfd):
    if seed % 2:
        given, found = lawful_case(seed, ["daily_rest"])
    else:
        given, found = lawful_case(seed, ["daily_rest", "rounding"], random_care_instance)
    rng, ranks = random.Random(seed), []
    best, schedule = check(given, found), Schedule(given, found)
    times = [call.start for call in schedule.stops]
    numbers = range(len(times))
    groups = [*combinations(numbers, 1), *(range(a, b + 1) for a, b in combinations(numbers, 2))]
    groups += [rng.sample(numbers, rng.randint(1, len(times))) for _ in numbers]
    if given.weights["moved_services"]:  # By that rule, a service that has its old start keeps it.
        held = {n for n, start in schedule.old_starts.items() if times[n] == start}
        groups = [set(group) - held for group in groups]
    for group in rng.sample(groups, min(len(groups), 15)):
        for move in (schedule.step, -schedule.step, 1000 * rng.randint(-240, 240)):
            other = schedule.plan_with([t + move * (n in group) for n, t in enumerate(times)])
            kept = order(other) == order(found) and patients_order(other) == patients_order(found)
            if kept and goes_home(given, other) == goes_home(given, found):
                ranks.append(check(given, other).rank)
    assert best.rank <= min(ranks)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_optimum_does_not_depend_on_the_given_starts(seed):
    given, found = lawful_case(seed, without=["daily_rest", "go_home", "repeated_services"])
    schedule = Schedule(given, found)
    crowded = schedule.plan_with(
        [trip.shift.start + 1000 * n for trip in schedule.routes for n in range(len(trip.stops))]
    )
    assert check(given, retime(given, crowded)).rank == check(given, found).rank
    once = {(r.patient.id, r.id) for r in schedule.served if r.frequency == 1}
    assert not {(u.patient, u.visit) for u in unservable(given)} & once


def test_without_time_for_the_solver_only_what_is_late_is_brought_forward(monkeypatch):
    monkeypatch.setattr(highs, "optimise", lambda *_: {})
    old = [OLD | {"start": 555}, OLD | {"patient": "q", "start": 900}]
    weights = {"total_tardiness": 100, "moved_time": 1}
    day = instance(weights=weights, q=AFTERNOON, baseline={"stops": old})
    timed = retime(day, plan(route("a", stop("p", 555), stop("q", 900))))
    assert [s.start for s in timed.routes[0].stops] == [555, 800]
