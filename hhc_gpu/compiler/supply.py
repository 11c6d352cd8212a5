"""Shifts, caregivers and working rules, as the kernels' tables."""

import math
from dataclasses import dataclass
from itertools import takewhile

from hhc_gpu.compiler.prices import Prices
from hhc_gpu.compiler.tables import Poll, Row
from hhc_gpu.evaluation.eligibility import avoids_weekends
from hhc_gpu.evaluation.resolved import ResolvedShift, resolve
from hhc_gpu.evaluation.working_time import owes_daily_rest, resumption
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.base import DAY, MAX_DAYS, ticks
from hhc_gpu.model.clock import is_weekend
from hhc_gpu.model.rules import (
    closing_margin,
    commute_is_paid,
    contract_counts_span,
    longest_stretch,
)
from hhc_gpu.model.shifts import DatedShift, capacity
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import FAR, MILLION, NEVER, NONE


@dataclass(frozen=True)
class Supply:
    dated_shifts: list[DatedShift]
    shifts: list[Row]
    caregivers: list[Row]
    rules: Row
    transports: list[Travel]  # As `Shift.transport` numbers them. The first is the car.


def bound(minutes: float | None) -> int:
    """An upper bound in ticks, where none is NEVER."""
    return NEVER if minutes is None or minutes == math.inf else ticks(minutes)


def _in_range(time: int) -> int:
    return NEVER if time > FAR else max(time, -FAR)


def supply(instance: Instance, prices: Prices, poll: Poll) -> Supply:
    resolved = resolve(instance)
    transports = list(dict.fromkeys([resolved.travel, *resolved.travel_of.values()]))
    dated: list[DatedShift] = []
    shifts, caregivers = [], []
    for index, caregiver in enumerate(instance.caregivers):
        poll(index / len(instance.caregivers))
        own = resolved.shifts_of[caregiver.id]
        caregivers.append({"first_shift": len(dated), **_caregiver(instance, prices, caregiver)})
        dated += [shift.dated for shift in own]
        shared = {
            "caregiver": index,
            "transport": transports.index(resolved.travel_of[caregiver.id]),
            "parking": ticks(resolved.travel_of[caregiver.id].parking),
            "earliest_service": min(max(resumption(instance, caregiver.id).earliest, 0), FAR),
            "avoids_nights": int(not caregiver.works_nights),
            "avoids_weekends": int(avoids_weekends(instance, caregiver)),
        }
        shifts += [shared | _shift(instance, shift) | _break(instance, shift) for shift in own]
    return Supply(dated, shifts, caregivers, _rules(instance), transports)


def _caregiver(instance: Instance, prices: Prices, caregiver: Caregiver) -> Row:
    resolved, earlier = resolve(instance), resumption(instance, caregiver.id)
    own = [shift.dated for shift in resolved.shifts_of[caregiver.id]]
    hours, work = ticks(capacity(instance, caregiver, own)), resolved.earlier_work.get(caregiver.id)
    most_days = instance.rules.max_consecutive_days or 0
    # Only so many days are passed on as could still make a run within the horizon too long.
    days_in_a_row = min(work.days_in_a_row, most_days) if work else 0
    return {
        "shift_count": len(own),
        "regular_time": bound(caregiver.regular_time),
        "max_time": bound(caregiver.max_time),
        "overtime_price": round(caregiver.overtime_price * prices.overtime_steps),
        "guaranteed_time": ticks(caregiver.guaranteed_time or 0),
        "days_in_a_row": days_in_a_row * (most_days - days_in_a_row < instance.days),
        "rested": _in_range(earlier.rested),
        "stretch_start": _in_range(earlier.stretch_start),
        "capacity": hours,
        "load_rate": (MILLION << 20) // max(hours, 1000),
    }


def _shift(instance: Instance, shift: ResolvedShift) -> Row:
    dated = shift.dated
    return {
        "days": sum(1 << day for day in takewhile(dated.covers, range(dated.day, instance.days))),
        "origin": shift.origin,
        "destination": shift.destination,
        "start": shift.start,
        "end": _in_range(shift.end),
        "limit": _in_range(shift.last_return),
        "min_time": shift.min_time,
        "regular_time": _in_range(shift.regular_time),
        "max_time": _in_range(shift.max_time),
        "earliest_departure": _in_range(shift.earliest_departure),
        "working_day": dated.day if owes_daily_rest(instance, dated) else NONE,
        "break_host": NONE,
        "break_side": 0,
    }


def _break(instance: Instance, shift: ResolvedShift) -> Row:
    rule = instance.lunch_breaks
    if rule is None or shift.break_window is None:
        return {"break_opens": NONE, "break_due": 0, "break_owed_after": NEVER}
    opens, closes = shift.break_window
    owed_after = ticks(rule.due_after or 0) if longest_stretch(instance) is None else NEVER
    return {
        "break_opens": max(opens, _now(instance)),
        "break_due": _in_range(closes - closing_margin(instance, ticks(rule.min_duration))),
        "break_owed_after": -1 if shift.owed_when_unused else owed_after,
    }


def _now(instance: Instance) -> int:
    return ticks((instance.baseline and instance.baseline.now) or 0)


def _rules(instance: Instance) -> Row:
    rules, caregivers = instance.rules, instance.caregivers
    night = ticks(rules.night_end) - ticks(rules.night_start)
    nights_matter = any(not caregiver.works_nights for caregiver in caregivers)
    weekends_matter = any(avoids_weekends(instance, caregiver) for caregiver in caregivers)
    weekend = sum(1 << day for day in range(MAX_DAYS + 7) if is_weekend(instance, day))
    consecutive = min(rules.max_consecutive_days or NEVER, NEVER)
    binds = consecutive < instance.days or instance.history is not None
    return {
        "weekend_days": weekend * weekends_matter,
        "leave_at_start": int(instance.metadata.leave_at_shift_start),
        "own_time_commute": int(not commute_is_paid(instance)),
        "stays_for_free": int(not instance.keeps_published_rules),
        "now": _now(instance),
        "break_length": ticks(instance.lunch_breaks.min_duration) if instance.lunch_breaks else 0,
        "longest_stretch": bound(longest_stretch(instance)),
        "free_wait_after_opening_break": int(instance.keeps_published_rules),
        "go_home_after": bound(rules.go_home_after),
        "daily_rest": ticks(rules.daily_rest or 0),
        "max_daily_service": bound(rules.max_daily_service),
        "max_consecutive_days": consecutive if binds else NEVER,
        "contract_counts_service": int(not contract_counts_span(instance)),
        "night_start": ticks(rules.night_start),
        "night_length": (night if night >= 0 else night + ticks(DAY)) if nights_matter else 0,
    }
