"""Shifts, caregivers and working rules, as the kernels' tables."""

import math
from dataclasses import dataclass
from itertools import takewhile

from hhc_gpu.compiler.prices import Prices
from hhc_gpu.compiler.tables import Poll, Row
from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.rules import arrival_point, closing_margin, contract_counts_span
from hhc_gpu.model.shifts import DatedShift, dated_shifts, owed_break_when_unused
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import MILLION, NEVER, NONE


@dataclass(frozen=True)
class Supply:
    dated_shifts: list[DatedShift]
    shifts: list[Row]
    caregivers: list[Row]
    rules: Row


def bound(minutes: float | None, day: int = 0) -> int:
    """An upper bound in ticks, where none is NEVER."""
    return NEVER if minutes is None or minutes == math.inf else ticks(minutes + day * DAY)


def supply(instance: Instance, travel: Travel, prices: Prices, poll: Poll) -> Supply:
    dated: list[DatedShift] = []
    shifts, caregivers = [], []
    for index, caregiver in enumerate(instance.caregivers):
        poll(index / len(instance.caregivers))
        own = dated_shifts(instance, caregiver)
        capacity = sum(ticks(shift.capacity) for shift in own)
        caregivers.append(
            {
                "first_shift": len(dated),
                "shift_count": len(own),
                "regular_time": bound(caregiver.regular_time),
                "max_time": bound(caregiver.max_time),
                "overtime_price": round(caregiver.overtime_price * prices.overtime_steps),
                "capacity": capacity,
                "load_rate": (MILLION << 20) // max(capacity, 1000),
            }
        )
        dated += own
        shifts += [_shift(instance, travel, prices, index, shift) for shift in own]
    return Supply(dated, shifts, caregivers, _rules(instance))


def _shift(instance: Instance, travel: Travel, prices: Prices, who: int, shift: DatedShift) -> Row:
    caregiver = shift.caregiver
    limit = min(shift.next_start, shift.end if prices.hard["total_extra_time"] else math.inf)
    return {
        "days": sum(1 << day for day in takewhile(shift.covers, range(shift.day, instance.days))),
        "caregiver": who,
        "origin": travel.of_terminal[caregiver.departing_point],
        "destination": travel.of_terminal[arrival_point(caregiver)],
        "start": ticks(shift.start + shift.day * DAY),
        "end": bound(shift.end, shift.day),
        "limit": bound(limit, shift.day),
        "min_time": ticks(shift.min_time or 0),
        "regular_time": bound(shift.regular_time),
        "max_time": bound(shift.max_time),
        "avoids_nights": int(not caregiver.works_nights),
        "break_host": NONE,
        "break_side": 0,
        **_break(instance, shift),
    }


def _break(instance: Instance, shift: DatedShift) -> Row:
    rule = instance.lunch_breaks
    if rule is None or shift.break_window is None:
        return {"break_opens": NONE, "break_due": 0, "break_owed_after": NEVER}
    now = (instance.baseline and instance.baseline.now) or 0
    always = owed_break_when_unused(instance, shift)
    return {
        "break_opens": max(ticks(shift.break_window[0] + shift.day * DAY), ticks(now)),
        "break_due": bound(shift.break_window[1], shift.day)
        - closing_margin(instance, ticks(rule.min_duration)),
        "break_owed_after": -1 if always else ticks(rule.due_after or 0),
    }


def _rules(instance: Instance) -> Row:
    rules = instance.rules
    night = ticks(rules.night_end) - ticks(rules.night_start)
    nights_matter = any(not caregiver.works_nights for caregiver in instance.caregivers)
    consecutive = rules.max_consecutive_days or NEVER
    return {
        "leave_at_start": int(instance.metadata.leave_at_shift_start),
        "break_length": ticks(instance.lunch_breaks.min_duration) if instance.lunch_breaks else 0,
        "go_home_after": bound(rules.go_home_after),
        "daily_rest": ticks(rules.daily_rest or 0),
        "max_daily_service": bound(rules.max_daily_service),
        "max_consecutive_days": consecutive if consecutive < instance.days else NEVER,
        "contract_counts_service": int(not contract_counts_span(instance)),
        "night_start": ticks(rules.night_start),
        "night_length": (night if night >= 0 else night + ticks(DAY)) if nights_matter else 0,
    }
