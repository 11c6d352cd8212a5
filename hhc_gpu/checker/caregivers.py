"""The rules and costs of caregivers over the horizon: contracts, rest and fairness."""

from collections import Counter
from itertools import groupby

from hhc_gpu.checker.ledger import ONE, Ledger
from hhc_gpu.evaluation.resolved import DAY_TICKS, limit
from hhc_gpu.evaluation.routes import Call, Trip
from hhc_gpu.evaluation.wording import clock, minutes
from hhc_gpu.evaluation.working_time import (
    by_caregiver,
    chargeable_service,
    contract_time,
    rest_chances,
    sleeps_in,
)
from hhc_gpu.model import Caregiver
from hhc_gpu.model.base import TICKS, ticks

MILLION = 10**6


def judge_caregivers(ledger: Ledger, trips: list[Trip]) -> None:
    worked, loads = by_caregiver(trips), {}
    for caregiver in ledger.instance.caregivers:
        own = worked.get(caregiver.id, [])
        loads[caregiver.id] = sum(trip.service + trip.travel for trip in own)
        if own:
            _judge_contract(ledger, caregiver, own)
            _judge_days(ledger, caregiver.id, own)
            _judge_rest(ledger, caregiver.id, own)
    _judge_fairness(ledger, loads)


def _judge_contract(ledger: Ledger, caregiver: Caregiver, trips: list[Trip]) -> None:
    who, time = caregiver.id, contract_time(ledger.instance, trips)
    if (excess := time - limit(caregiver.max_time)) > 0:
        message = f"caregiver {who} works {minutes(excess)} more than their contract allows"
        ledger.fault("contract_time", excess, message, None, who)
    if (overtime := time - limit(caregiver.regular_time)) > 0:
        charged = min(chargeable_service(caregiver, trips), overtime)
        ledger.add("chargeable_overtime", charged, None, who)
        ledger.add("weekly_overtime", (overtime - charged) * caregiver.overtime_price, None, who)


def _judge_days(ledger: Ledger, who: str, trips: list[Trip]) -> None:
    rules = ledger.instance.rules
    if rules.max_daily_service is None and rules.max_consecutive_days is None:
        return
    service: Counter[int] = Counter()
    for trip in trips:
        for call in trip.calls:
            if not call.is_break:
                service[call.slot[0]] += call.end - call.start
    for day, given in service.items():
        if (excess := given - limit(rules.max_daily_service)) > 0:
            message = f"caregiver {who} gives {minutes(excess)} more service than a day allows"
            ledger.fault("max_daily_service", excess, message, None, who, day)
    if most := rules.max_consecutive_days:
        for _, run in groupby(enumerate(sorted(service)), key=lambda pair: pair[1] - pair[0]):
            days = [day for _, day in run]
            if len(days) > most:
                message = f"caregiver {who} works {len(days)} days in a row, but may work {most}"
                amount = ONE * (len(days) - most)
                ledger.fault("max_consecutive_days", amount, message, None, who, days[most])


def _judge_rest(ledger: Ledger, who: str, trips: list[Trip]) -> None:
    if ledger.instance.rules.daily_rest is None:
        return
    rest = ticks(ledger.instance.rules.daily_rest)
    stretches: list[list[Call]] = []
    for call, drives in rest_chances(trips):
        before = stretches[-1][-1] if stretches else None
        if (
            before is None
            or sleeps_in(before)
            or (drives is not None and call.start - before.end - drives >= rest)
        ):
            stretches.append([])
        stretches[-1].append(call)
    for stretch in stretches:
        first, last = stretch[0], stretch[-1]
        if (excess := last.end - first.start - (DAY_TICKS - rest)) > 0:
            message = (
                f"caregiver {who} goes {minutes(excess)} too long without a rest, "
                f"from {clock(first.start)}"
            )
            ledger.fault("daily_rest", excess, message, None, who, first.slot[0])


def _judge_fairness(ledger: Ledger, loads: dict[str, int]) -> None:
    total, people = sum(loads.values()), len(loads)
    for who, load in loads.items():
        whole_minutes = -(-abs(load * people - total) // (people * TICKS))
        ledger.add("workload_balance", whole_minutes * TICKS, None, who)
        if capacity := sum(ticks(hours.duty.capacity) for hours in ledger.index.of_caregiver[who]):
            millionths = (2 * MILLION * load + capacity) // (2 * capacity)
            ledger.add("max_utilisation", millionths * ONE / MILLION, None, who)
            ledger.add("min_utilisation", millionths * ONE / MILLION, None, who)
