"""The rules and costs of caregivers over the horizon: contracts, rest and fairness."""

from itertools import pairwise

from hhc_gpu.checker.verdict_builder import ONE, VerdictBuilder
from hhc_gpu.evaluation import working_time
from hhc_gpu.evaluation.routes import EvaluatedRoute
from hhc_gpu.evaluation.times import limit
from hhc_gpu.evaluation.wording import minutes
from hhc_gpu.model import Caregiver
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.shifts import capacity

MILLION = 10**6


def judge_caregivers(verdict: VerdictBuilder, routes: list[EvaluatedRoute]) -> None:
    worked, loads = working_time.by_caregiver(routes), {}
    for caregiver in verdict.instance.caregivers:
        own = worked.get(caregiver.id, [])
        loads[caregiver.id] = sum(route.load for route in own)
        _judge_contract(verdict, caregiver, own)
        if own:
            _judge_commutes(verdict, caregiver.id, own)
            _judge_days(verdict, caregiver.id, own)
            _judge_rest(verdict, caregiver.id, own)
    _judge_fairness(verdict, loads)


def _judge_contract(
    verdict: VerdictBuilder, caregiver: Caregiver, routes: list[EvaluatedRoute]
) -> None:
    who, time = caregiver.id, working_time.contract_time(verdict.instance, routes)
    name = verdict.caregiver(who)
    if (excess := time - limit(caregiver.max_time)) > 0:
        message = f"{name} works {minutes(excess)} more than their contract allows"
        verdict.violation("contract_time", excess, message, None, who)
    if (unused := ticks(caregiver.guaranteed_time or 0) - time) > 0:
        verdict.cost("unused_guaranteed_time", unused, None, who)
    if (overtime := time - limit(caregiver.regular_time)) > 0:
        charged = min(working_time.chargeable_service(caregiver, routes), overtime)
        verdict.cost("chargeable_overtime", charged, None, who)
        verdict.cost("weekly_overtime", (overtime - charged) * caregiver.overtime_price, None, who)


def _judge_days(verdict: VerdictBuilder, who: str, routes: list[EvaluatedRoute]) -> None:
    rules, name = verdict.instance.rules, verdict.caregiver(who)
    if rules.max_daily_service is None and rules.max_consecutive_days is None:
        return
    service = working_time.service_by_day(routes)
    for day, given in service.items():
        if (excess := given - limit(rules.max_daily_service)) > 0:
            message = f"{name} gives {minutes(excess)} more service than a day allows"
            verdict.violation("max_daily_service", excess, message, None, who, day)
    if most := rules.max_consecutive_days:
        for days in working_time.runs_of_days(verdict.instance, who, service):
            if len(days) > most:
                message = f"{name} works {len(days)} days in a row, but may work {most}"
                amount = ONE * (len(days) - most)
                verdict.violation("max_consecutive_days", amount, message, None, who, days[most])


def _judge_commutes(verdict: VerdictBuilder, who: str, routes: list[EvaluatedRoute]) -> None:
    """A commute in own time lies outside the hours, but it must still fit between two routes."""
    name = verdict.caregiver(who)
    for before, route in pairwise(routes):
        if not route.shift.commute_is_paid and (short := before.back - route.departure) > 0:
            message = (
                f"{name} needs {minutes(short)} more to get home and out again by "
                f"{verdict.clock(route.stops[0].start, route.day)}"
            )
            verdict.violation("travel", short, message, route.stops[0].patient, who, route.day)


def _judge_rest(verdict: VerdictBuilder, who: str, routes: list[EvaluatedRoute]) -> None:
    instance, name = verdict.instance, verdict.caregiver(who)
    first = next((stop for route in routes for stop in route.stops if not stop.is_break), None)
    if first and (short := working_time.resumption(instance, who).earliest - first.start) > 0:
        message = f"{name} starts {minutes(short)} too soon after the period before"
        verdict.violation("daily_rest", short, message, None, who, first.slot[0])
    if instance.rules.daily_rest is None:
        return
    for before, stop, short in working_time.short_rests(instance, routes):
        since, until = (verdict.clock(time, stop.slot[0]) for time in (before.end, stop.start))
        message = f"{name} rests {minutes(short)} too little, from {since} to {until}"
        verdict.violation("daily_rest", short, message, None, who, stop.slot[0])
    for start, day, excess in working_time.overlong_stretches(instance, routes):
        message = (
            f"{name} goes {minutes(excess)} too long without a rest, "
            f"from {verdict.clock(start, day)}"
        )
        verdict.violation("daily_rest", excess, message, None, who, day)


def _judge_fairness(verdict: VerdictBuilder, loads: dict[str, int]) -> None:
    total, people = sum(loads.values()), len(loads)
    for who, load in loads.items():
        whole_minutes = -(-abs(load * people - total) // (people * TICKS))
        verdict.cost("workload_balance", whole_minutes * TICKS, None, who)
        dated = [shift.dated for shift in verdict.resolved.shifts_of[who]]
        if dated and (hours := ticks(capacity(verdict.instance, dated[0].caregiver, dated))):
            millionths = (2 * MILLION * load + hours) // (2 * hours)
            verdict.cost("max_utilisation", millionths * ONE / MILLION, None, who)
            verdict.cost("min_utilisation", millionths * ONE / MILLION, None, who)
