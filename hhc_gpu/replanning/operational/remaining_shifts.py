"""Shifts as they stand at the present moment: over, under way, or not yet set off on."""

import logging
from dataclasses import dataclass

from hhc_gpu.checker import check
from hhc_gpu.evaluation.itinerary import Itinerary, itineraries
from hhc_gpu.model import Instance, Plan, Shift, horizon
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.costs import HARD
from hhc_gpu.model.rules import closing_margin
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.replanning.instance_editing import shifts_of, with_shifts
from hhc_gpu.replanning.operational.change_prices import minute_price
from hhc_gpu.replanning.reconciliation import Reconciled, ShiftKey, key_of

log = logging.getLogger("hhc_gpu")

# Old stops up to this long after a shift's end are overtime; later ones mean that it was cut short.
PLANNED_OVERTIME = 60
MISSED_BREAK_MINUTES = 1e5
_SHIFT_LIMITS = ("max_time", "total_extra_time")


@dataclass(frozen=True)
class RemainingShifts:
    """Caregivers' days that are `closed` take no more work. `breakless` ones can have no break."""

    instance: Instance
    closed: frozenset[tuple[str, int]]
    breakless: frozenset[tuple[str, int]]


def is_over(reconciled: Reconciled, key: ShiftKey, end: float, now: float) -> bool:
    """Whether the shift takes no more work."""
    if key in reconciled.gone_shifts:
        return True
    now -= key[1] * DAY
    if end > now:
        return False
    last = max((r.stops[-1].start for r in reconciled.old.routes if key_of(r) == key), default=-1)
    return not now <= last <= end + PLANNED_OVERTIME


def remaining_shifts(
    reconciled: Reconciled,
    instance: Instance,
    begun: Plan,
    now: float,
    without_break: set[ShiftKey],
) -> RemainingShifts:
    """`instance` and `begun` are the search's. Limits that `begun` already breaks are lifted."""
    worked = {key_of(route.route): route for route in itineraries(instance, begun)}
    left = {key_of(r.route): r.departure for r in itineraries(reconciled.instance, reconciled.old)}
    faults = check(instance, begun).violations
    exceeded = {(v.caregiver, v.day) for v in faults if v.rule in _SHIFT_LIMITS}
    excess = {v.caregiver: v.amount for v in faults if v.rule == "contract_time"}
    open_days = _open_days(instance, now)
    rule = instance.lunch_breaks
    closed, breakless, caregivers = set(), {key[:2] for key in without_break}, []
    for caregiver in instance.caregivers:
        shifts = shifts_of(instance, caregiver)
        adjusted = list(shifts)
        for index, dated in enumerate(dated_shifts(instance, caregiver)):
            key, time = (caregiver.id, dated.day, dated.number), round(now - dated.day * DAY, 3)
            shift = shifts[index]
            route, is_open = worked.get(key), any(map(dated.covers, open_days))
            if time <= dated.start:
                continue
            if is_over(reconciled, key, dated.end, now) or not is_open or key[:2] in exceeded:
                closed.add(key[:2])
                # A shift of a day that has passed needs no limit, which would alter utilisation.
                if is_open or key in reconciled.gone_shifts or key[:2] in exceeded:
                    adjusted[index] = _closed(shift, route, dated.next_start)
                continue
            if dated.end <= time:
                log.info("Caregiver %s goes on past the shift's end, as planned.", caregiver.id)
            fits = time < dated.next_start and (dated.min_time or 0) <= max(dated.end - time, 0)
            at_home = route is None and left.get(key, time) >= time
            if at_home and fits and not instance.metadata.leave_at_shift_start:
                adjusted[index] = edited(shift, start=time, end=max(shift.end, time))
            window = dated.break_window
            if rule and window and window[1] - closing_margin(instance, rule.min_duration) < time:
                breakless.add(key[:2])
        if adjusted != shifts:
            caregiver = with_shifts(caregiver, adjusted)
        if caregiver.max_time is not None and caregiver.id in excess:
            most = round(caregiver.max_time + excess[caregiver.id], 3)
            caregiver = edited(caregiver, max_time=most)
        caregivers.append(caregiver)
    instance = edited(instance, caregivers=tuple(caregivers))
    owed = {(v.caregiver, v.day) for v in faults if v.rule == "missed_lunch_break"}
    if owed & (closed | breakless) and instance.weights["missed_lunch_break"] == HARD:
        price = min(MISSED_BREAK_MINUTES * minute_price(reconciled.instance), 1e12)
        weights = instance.stated_weights | {"missed_lunch_break": price}
        instance = instance.with_weights(weights)
    return RemainingShifts(instance, frozenset(closed), frozenset(breakless))


def _open_days(instance: Instance, now: float) -> set[int]:
    """The days that have a visit still to be placed."""
    days = set(range(int(now // DAY), instance.days))
    for patient in instance.patients:
        for visit in patient.all_visits():
            for slot in horizon.slots(instance, patient, visit):
                pins = [p for p in visit.pins if p.day == slot.day and p.start is not None]
                begun = [p for p in pins if slot.day * DAY + (p.start or 0) < now]
                if slot.day not in days and len(begun) < len(horizon.visit_tasks(instance, visit)):
                    days.add(slot.day)
    return days


def _closed(shift: Shift, route: Itinerary | None, limit: float) -> Shift:
    """The shift with its span limited to what was worked, so that no further stop fits."""
    end = min(max(shift.end, route.return_time), limit) if route else shift.end
    return edited(shift, end=end, min_time=None, max_time=route.span if route else 0)
