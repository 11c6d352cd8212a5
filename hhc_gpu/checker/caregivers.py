"""The rules and costs of caregivers over the horizon: contracts, rest and fairness."""

from collections import Counter
from itertools import groupby

from hhc_gpu.checker.verdict_builder import ONE, VerdictBuilder
from hhc_gpu.evaluation import working_time
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import DAY_TICKS, limit
from hhc_gpu.evaluation.wording import clock, minutes
from hhc_gpu.model import Caregiver
from hhc_gpu.model.base import TICKS, ticks

MILLION = 10**6


def judge_caregivers(verdict: VerdictBuilder, routes: list[EvaluatedRoute]) -> None:
    worked, loads = working_time.by_caregiver(routes), {}
    for caregiver in verdict.instance.caregivers:
        own = worked.get(caregiver.id, [])
        loads[caregiver.id] = sum(route.service + route.travel for route in own)
        if own:
            _judge_contract(verdict, caregiver, own)
            _judge_days(verdict, caregiver.id, own)
            _judge_rest(verdict, caregiver.id, own)
    _judge_fairness(verdict, loads)


def _judge_contract(
    verdict: VerdictBuilder, caregiver: Caregiver, routes: list[EvaluatedRoute]
) -> None:
    who, time = caregiver.id, working_time.contract_time(verdict.instance, routes)
    if (excess := time - limit(caregiver.max_time)) > 0:
        message = f"caregiver {who} works {minutes(excess)} more than their contract allows"
        verdict.violation("contract_time", excess, message, None, who)
    if (overtime := time - limit(caregiver.regular_time)) > 0:
        charged = min(working_time.chargeable_service(caregiver, routes), overtime)
        verdict.cost("chargeable_overtime", charged, None, who)
        verdict.cost("weekly_overtime", (overtime - charged) * caregiver.overtime_price, None, who)


def _judge_days(verdict: VerdictBuilder, who: str, routes: list[EvaluatedRoute]) -> None:
    rules = verdict.instance.rules
    if rules.max_daily_service is None and rules.max_consecutive_days is None:
        return
    service: Counter[int] = Counter()
    for route in routes:
        for stop in route.stops:
            if not stop.is_break:
                service[stop.slot[0]] += stop.end - stop.start
    for day, given in service.items():
        if (excess := given - limit(rules.max_daily_service)) > 0:
            message = f"caregiver {who} gives {minutes(excess)} more service than a day allows"
            verdict.violation("max_daily_service", excess, message, None, who, day)
    if most := rules.max_consecutive_days:
        for _, run in groupby(enumerate(sorted(service)), key=lambda pair: pair[1] - pair[0]):
            days = [day for _, day in run]
            if len(days) > most:
                message = f"caregiver {who} works {len(days)} days in a row, but may work {most}"
                amount = ONE * (len(days) - most)
                verdict.violation("max_consecutive_days", amount, message, None, who, days[most])


def _judge_rest(verdict: VerdictBuilder, who: str, routes: list[EvaluatedRoute]) -> None:
    if verdict.instance.rules.daily_rest is None:
        return
    rest = ticks(verdict.instance.rules.daily_rest)
    stretches: list[list[EvaluatedStop]] = []
    for stop, drives in working_time.drives_home_before(routes):
        before = stretches[-1][-1] if stretches else None
        if (
            before is None
            or working_time.sleeps_in(before)
            or (drives is not None and stop.start - before.end - drives >= rest)
        ):
            stretches.append([])
        stretches[-1].append(stop)
    for stretch in stretches:
        first, last = stretch[0], stretch[-1]
        if (excess := last.end - first.start - (DAY_TICKS - rest)) > 0:
            message = (
                f"caregiver {who} goes {minutes(excess)} too long without a rest, "
                f"from {clock(first.start)}"
            )
            verdict.violation("daily_rest", excess, message, None, who, first.slot[0])


def _judge_fairness(verdict: VerdictBuilder, loads: dict[str, int]) -> None:
    total, people = sum(loads.values()), len(loads)
    for who, load in loads.items():
        whole_minutes = -(-abs(load * people - total) // (people * TICKS))
        verdict.cost("workload_balance", whole_minutes * TICKS, None, who)
        if capacity := sum(ticks(s.dated.capacity) for s in verdict.resolved.shifts_of[who]):
            millionths = (2 * MILLION * load + capacity) // (2 * capacity)
            verdict.cost("max_utilisation", millionths * ONE / MILLION, None, who)
            verdict.cost("min_utilisation", millionths * ONE / MILLION, None, who)
