"""What is called impossible against the checker: no plan that it accepts may do it."""

import os
import random
from itertools import product

import pytest
from random_care_instances import random_care_instance
from random_plans import random_plan
from small_cases import instance, plan, route, stop, visit

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.contradictions import contradictions
from hhc_gpu.diagnosis.impossible import obstacle_in_any_plan
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.diagnosis.reachability import Reachability
from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.evaluation.occurrences import occurrences, stops_by_task
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER
from hhc_gpu.model import Pin, Plan, Route, Stop
from hhc_gpu.model.base import TICKS, edited
from hhc_gpu.model.plan import UNSERVED

SEEDS = int(os.environ.get("HHC_PROOF_SEEDS", 40))
HARD = {"total_tardiness": "HARD", "total_extra_time": "HARD"}


def keeps_rules(given, tried):
    return all(violation.rule == UNSERVED for violation in check(given, tried).violations)


def grown_plan(given, rng):
    """Occurrences added at random while the checker agrees, at starts on the edge of a rule."""
    resolved, stops, best = resolve(given), [], Plan()
    wanted = [(own, slot) for own in resolved.visits.values() for slot in own.slots]
    for own, slot in rng.choices(wanted, k=150) if wanted else ():
        shifts = [shift for shift in resolved.shifts.values() if shift.dated.covers(slot[0])]
        if not shifts or not own.windows_in(slot):
            continue
        added, start = [], 0
        for task in own.tasks:
            shift = rng.choice(shifts)
            start = start + task.lag[0] if task.lag else edge(rng, shift, own, slot, task, stops)
            begins = start - shift.dated.day * DAY_TICKS
            names = {"patient": own.patient.id, "visit": own.id, "service": task.service}
            times = {"start": begins / TICKS, "end": (begins + task.duration) / TICKS}
            added.append((shift, Stop(**names, **times, day=slot[0], period=slot[1])))
        if keeps_rules(given, tried := as_plan(stops + added)):
            stops, best = stops + added, tried
    return best


def edge(rng, shift, own, slot, task, stops):
    out, back = shift.leg(shift.origin, own.place), shift.leg(own.place, shift.destination)
    opens, closes = rng.choice(own.windows_in(slot))
    starts = [opens, closes, closes - task.duration, rng.randint(opens, closes + 200 * TICKS)]
    starts += [shift.start + leg for leg in (0, out, shift.leg_to_stop(shift.origin, own.place))]
    for end in (shift.end, shift.last_return, own.ends_by(slot)):
        starts += [end - task.duration - leg for leg in (0, back) if end < NEVER]
    starts += [slot[0] * DAY_TICKS + round(p.start * TICKS) for p in own.pins if p.start]
    for other, before in stops:
        if other is shift:
            free = shift.dated.day * DAY_TICKS + round(before.end * TICKS)
            starts.append(free + rng.choice([0, 3, 10]) * TICKS)
    return rng.choice(starts)


def as_plan(stops):
    shifts = dict.fromkeys(shift for shift, _ in stops)
    return Plan(
        routes=[
            Route(
                caregiver_id=shift.caregiver.id,
                day=shift.dated.day,
                shift=shift.dated.number,
                stops=sorted((s for own, s in stops if own is shift), key=lambda s: s.start),
            )
            for shift in shifts
        ]
    )


def pinned_as_planned(given, served, rng):
    """The instance with pins, some with a start, that the plan meets."""

    def pins(patient, name):
        return tuple(
            Pin(
                day=s.slot[0],
                period=s.slot[1],
                service=rng.choice([None, s.service]),
                caregiver=rng.choice([None, s.caregiver, s.caregiver]),
                start=rng.choice([None, (s.start - s.slot[0] * DAY_TICKS) / TICKS]),
            )
            for stops in served.get(resolve(given).visits[patient.id, name], {}).values()
            for s in stops
        )

    patients = tuple(
        edited(p, visits=tuple(edited(v, pins=pins(p, v.id)) for v in p.visits))
        if p.visits
        else edited(p, pins=pins(p, ""))
        for p in given.patients
    )
    return edited(given, patients=patients)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_nothing_that_a_valid_plan_does_is_called_impossible(seed):
    rng, given = random.Random(seed), random_care_instance(seed, without=["min_time"])
    grown, reachability = grown_plan(given, rng), Reachability(given)
    routes = evaluate_routes(given, grown)
    served, shift_of = occurrences(routes), {s: r.shift for r in routes for s in r.stops}
    for own, slots in served.items():
        for slot, stops in slots.items():
            assert obstacle_in_any_plan(reachability, own, slot) is None
            for task, made in zip(own.tasks, stops_by_task(own, stops), strict=True):
                assert any(
                    candidate.shift is shift_of[made] and first <= made.start <= last
                    for candidate in reachability.candidates(own, slot, task)
                    for first, last in candidate.starts
                )
    pinned = pinned_as_planned(given, served, rng)
    if keeps_rules(pinned, grown):
        assert pin_problems(pinned) == []


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_missing_occurrence_has_a_reason_even_in_a_plan_that_breaks_rules(seed):
    given = random_care_instance(seed)
    for tried in (random_plan(given, seed), grown_plan(given, random.Random(seed))):
        found = unserved(given, tried)
        required = sum(v.amount for v in check(given, tried).violations if v.rule == UNSERVED)
        assert sum(not left.optional for left in found) == required
        assert all(left.detail and left.reason != "out of time" for left in found)


def on_a_grid(rng, step):
    """One or two windows whose bounds are multiples of the step."""
    opens = rng.sample(range(510, 750, 3 * step), rng.choice([1, 1, 2]))
    return [[start, start + step * rng.randint(0, 2)] for start in sorted(opens)]


def starts_in(windows, step):
    return [start for opens, closes in windows for start in range(opens, closes + 1, step)]


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_gaps_are_named_exactly_when_no_starts_on_time_keep_them(seed):
    rng, names = random.Random(seed), ("x", "y", "z")
    windows = {name: on_a_grid(rng, 30) for name in names}
    visits = [visit(name, time_windows=windows[name]) for name in names]
    for own in rng.sample(visits, rng.randint(0, 3)):
        least = 30 * rng.randint(0, 3)
        other = rng.choice([name for name in names if name != own["id"]])
        own["after"] = {"visit": other, "min": least, "max": rng.choice([None, least + 60])}
    given = instance(
        p={"visits": visits, "time_between_visits": rng.choice([0, 30, 60])},
        q={"optional": True},
        weights=HARD,
    )
    possible = any(
        check(
            given,
            plan(
                route("a", *(stop("p", t, visit=n) for t, n in sorted(zip(at, names, strict=True))))
            ),
        ).valid
        for at in product(*(starts_in(windows[name], 30) for name in names))
    )
    assert bool(contradictions(given)) != possible


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_pins_without_a_start_are_refused_exactly_when_no_order_fits(seed):
    rng, pins = random.Random(seed), [{"caregiver": "a"}]
    windows = [
        [start, start + 10 * rng.randint(0, 5)] for start in rng.choices(range(500, 590, 10), k=3)
    ]
    own = [visit(name, time_windows=[windows[n]], pins=pins) for n, name in enumerate("xy")]
    given = instance(
        p={"visits": own}, q={"time_windows": [windows[2]], "pins": pins}, weights=HARD
    )
    possible = any(
        check(
            given, plan(route("a", stop("p", x, visit="x"), stop("p", y, visit="y"), stop("q", z)))
        ).valid
        for x, y, z in product(*(starts_in([window], 10) for window in windows))
    )
    assert bool(pin_problems(given)) != possible
