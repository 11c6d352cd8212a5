"""Replanning in the middle of plans that use every feature, and of published ones."""

import random

import pytest
from random_instances import random_instance
from replanning_cases import QUICK, before

from hhc_gpu import Absence, check, master, read, read_plan, replan, solve, solve_after, write_plan
from hhc_gpu.replanning.instance_editing import with_visits


def longer(patient):
    visits = [
        visit.model_copy(
            update={"required_services": tuple(map(lengthened, visit.required_services))}
        )
        for visit in patient.all_visits()
    ]
    return with_visits(patient, visits)


def lengthened(need):
    return need.model_copy(update={"duration": (need.duration or 20) + 7})


def broken_rules(result):
    return [violation for violation in result.verdict.violations if violation.rule != "unserved"]


@pytest.mark.parametrize("seed", range(16))
def test_the_past_stays_and_the_rest_keeps_the_rules(seed):
    instance = random_instance(seed, patients=6, without=("pins", "baseline", "now"))
    old, rng = solve(instance, QUICK).plan, random.Random(seed)
    starts = [route.day * 1440 + stop.start for route in old.routes for stop in route.stops]
    first, *others = instance.caregivers
    for update in (
        {"caregivers": (first.model_copy(update={"days": (), "shifts": ()}), *others)},
        {"patients": instance.patients[2:]},
        {"patients": (*map(longer, instance.patients[:3]), *instance.patients[3:])},
    ):
        now = round(rng.choice(starts or [600]) + rng.choice((0.5, 5, 40)), 3)
        result = replan(instance.model_copy(update=update), old, QUICK, now=now)
        assert before(result.plan, now) == before(old, now)
        assert not broken_rules(result)


@pytest.mark.parametrize("seed", range(100, 112))
def test_after_an_absence_the_plan_passes_the_check_of_the_whole_period(seed):
    instance = random_instance(seed, patients=6, without=("pins", "baseline", "now"))
    old, rng = solve(instance, QUICK).plan, random.Random(seed)
    for worked in rng.sample(old.routes, min(len(old.routes), 2)):
        away = Absence(day=worked.day, start=-600, end=rng.choice(worked.stops).end)
        team = [
            c.model_copy(update={"absences": (*c.absences, away)})
            if c.id == worked.caregiver_id
            else c
            for c in instance.caregivers
        ]
        sick = instance.model_copy(update={"caregivers": tuple(team)})
        now = worked.day * 1440 + worked.stops[0].start + rng.choice((-20, 5, 40))
        result = replan(sick, old, QUICK, now=max(round(now, 3), 1))
        assert not broken_rules(result)
        known = {fault.rule for fault in check(sick, begun(result.plan, now)).violations}
        assert {fault.rule for fault in check(sick, result.plan).violations} <= {"unserved", *known}


def begun(plan, now):
    routes = (
        r.model_copy(update={"stops": tuple(s for s in r.stops if r.day * 1440 + s.start < now)})
        for r in plan.routes
    )
    return plan.model_copy(update={"routes": tuple(routes)})


@pytest.mark.parametrize("seed", range(200, 208))
def test_any_period_can_follow_its_own_plan(seed):
    instance = random_instance(seed, patients=6, without=("pins", "baseline", "now"))
    if (last := solve(instance, QUICK).plan).routes:
        result = solve_after(instance, last, QUICK)
        assert not broken_rules(result)
        assert result.cost == check(result.instance, result.plan).objective


@pytest.mark.parametrize("seed", range(16, 22))
def test_any_master_schedule_is_above_its_bound_and_can_be_staffed(seed):
    instance = random_instance(seed, without=("pins", "baseline", "now"))
    schedule = master(instance, QUICK)
    assert schedule.lower_bound <= schedule.tours
    assert not broken_rules(schedule)
    assert not broken_rules(replan(instance, schedule.plan, QUICK))


@pytest.mark.parametrize("name", ["kummer/HHCRSP_100_20_23_1.2_R_C", "unified/i-219"])
def test_a_patient_is_added_to_a_published_plan(benchmarks, judge, tmp_path, name):
    file = benchmarks / f"{name}.json"
    instance = read(file)
    published = read_plan(benchmarks / "plans" / f"{file.stem}.annealing.json", instance)
    newcomer = next(patient.id for patient in instance.patients if not patient.optional)
    routes = [
        route.model_copy(update={"stops": tuple(s for s in route.stops if s.patient != newcomer)})
        for route in published.routes
    ]
    result = replan(instance, published.model_copy(update={"routes": tuple(routes)}), QUICK)
    assert sum(change.changes_caregiver for change in result.changes) <= 3
    write_plan(result.instance, result.plan, tmp_path / "plan.json")
    verdict = judge(file, tmp_path / "plan.json")
    assert not verdict["violations"]
    assert verdict["objective"] == pytest.approx(result.cost, abs=1e-3)
