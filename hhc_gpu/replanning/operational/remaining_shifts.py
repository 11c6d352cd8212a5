"""Shifts as they stand at the present moment: over, under way, or not yet set off on."""

import logging
import math
from dataclasses import dataclass

from hhc_gpu.evaluation.breaks import misses_break, overlong_stretch
from hhc_gpu.evaluation.resolved import ResolvedShift, resolve
from hhc_gpu.evaluation.routes import EvaluatedRoute, evaluate_routes
from hhc_gpu.evaluation.times import DAY_TICKS, limit
from hhc_gpu.evaluation.wording import caregiver_name
from hhc_gpu.evaluation.working_time import contract_time
from hhc_gpu.model import Caregiver, Instance, Plan, horizon
from hhc_gpu.model.base import DAY, TICKS, edited, ticks
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import closing_margin, longest_stretch
from hhc_gpu.model.shifts import SettledShift
from hhc_gpu.replanning.instance_editing import shifts_of, with_shifts
from hhc_gpu.replanning.operational.begun_work import BegunWork
from hhc_gpu.replanning.reconciliation import Reconciled, ShiftKey, key_of
from hhc_gpu.replanning.reconciliation.shift_matching import PLANNED_OVERTIME

log = logging.getLogger("hhc_gpu")

LONGEST_COMMUTE = 240  # Minutes. A later round of search mends a longer one that starts too soon.


@dataclass(frozen=True)
class RemainingShifts:
    """Caregivers' days with a shift that is `closed` to more work, or has lost its break."""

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
    past: BegunWork, instance: Instance, begun: Plan, now: float, without_break: set[ShiftKey]
) -> RemainingShifts:
    """`instance` and `begun` are the search's. Limits that `begun` already breaks are lifted.

    The shifts `without_break` have had theirs, but the search sees a dummy in its place.
    """
    shifts = _Shifts(past, instance, begun, now, without_break)
    caregivers = tuple(map(shifts.caregiver, instance.caregivers))
    instance = edited(instance, caregivers=caregivers)
    return RemainingShifts(instance, frozenset(shifts.closed), frozenset(shifts.breakless))


class _Shifts:
    def __init__(
        self,
        past: BegunWork,
        instance: Instance,
        begun: Plan,
        now: float,
        without_break: set[ShiftKey],
    ) -> None:
        self.past, self.instance, self.now, self.without_break = past, instance, now, without_break
        self.resolved, real = resolve(instance), past.reconciled
        self.worked = {key_of(route.stated): route for route in evaluate_routes(instance, begun)}
        self.left = {
            key_of(r.stated): r.departure for r in evaluate_routes(real.instance, real.old)
        }
        self.open_days = _open_days(instance, now)
        self.closed: set[tuple[str, int]] = set()
        self.breakless: set[tuple[str, int]] = set()

    def caregiver(self, caregiver: Caregiver) -> Caregiver:
        shifts = shifts_of(self.instance, caregiver)
        remaining = list(map(self._shift, shifts, self.resolved.shifts_of[caregiver.id]))
        if remaining != shifts:
            caregiver = with_shifts(caregiver, remaining)
        routes = [route for key, route in self.worked.items() if key[0] == caregiver.id]
        if (spent := contract_time(self.instance, routes)) > limit(caregiver.max_time):
            caregiver = edited(caregiver, max_time=spent / TICKS)
        return caregiver

    def _shift(self, shift: SettledShift, resolved: ResolvedShift) -> SettledShift:
        dated, real = resolved.dated, self.past.reconciled
        key, time = (dated.caregiver.id, dated.day, dated.number), self._on_day(dated.day)
        route = self.worked.get(key)
        if key in self.past.closed:
            self.closed.add(key[:2])
            return self._with_break_settled(_closed(shift, route, dated.next_start), resolved, True)
        if time <= dated.start:
            return self._leaving_from_now(shift, resolved, key)
        is_open = any(map(dated.covers, self.open_days))
        exceeded = route and (
            route.span > resolved.max_time or route.work_end > resolved.last_return
        )
        is_closed = bool(is_over(real, key, dated.end, self.now) or not is_open or exceeded)
        if is_closed:
            self.closed.add(key[:2])
            # A shift of a day that has passed needs no limit, which would alter utilisation.
            if is_open or key in real.gone_shifts or exceeded:
                shift = _closed(shift, route, dated.next_start)
        else:
            if dated.end <= time:
                who = caregiver_name(self.instance, key[0])
                log.info("The shift of %s goes on past its end, as planned.", who)
            shift = self._leaving_from_now(shift, resolved, key)
        return self._with_break_settled(shift, resolved, is_closed)

    def _on_day(self, day: int) -> float:
        return round(self.now - day * DAY, 3)

    def _leaving_from_now(
        self, shift: SettledShift, resolved: ResolvedShift, key: ShiftKey
    ) -> SettledShift:
        """Somebody who is still at home sets off no sooner than now."""
        dated, time, now = resolved.dated, self._on_day(key[1]), ticks(self.now)
        if key in self.worked or self.left.get(key, now) < now:
            return shift
        if not resolved.commute_is_paid:
            is_near = time > dated.start - LONGEST_COMMUTE and resolved.earliest_departure < now
            return edited(shift, earliest_departure=time) if is_near else shift
        fits = time < dated.next_start and (dated.min_time or 0) <= max(dated.end - time, 0)
        if time > dated.start and fits and not self.instance.metadata.leave_at_shift_start:
            return edited(shift, start=time, end=max(shift.end, time))
        return shift

    def _with_break_settled(
        self, shift: SettledShift, resolved: ResolvedShift, is_closed: bool
    ) -> SettledShift:
        """A shift that has had its break, or can no longer have it in time, is owed none."""
        dated = resolved.dated
        key = dated.caregiver.id, dated.day, dated.number
        route = self.worked.get(key)
        if route and key in self.without_break:
            shift = shift if is_closed else self._one_more_stretch(shift, route)
        elif not (
            self._is_owed(resolved, route) and (is_closed or self._too_late(resolved, route))
        ):
            return shift
        self.breakless.add(key[:2])
        return edited(shift, break_window=None)

    def _is_owed(self, shift: ResolvedShift, route: EvaluatedRoute | None) -> bool:
        return misses_break(self.instance, route) if route else shift.owed_when_unused

    def _too_late(self, shift: ResolvedShift, route: EvaluatedRoute | None) -> bool:
        rule, window, now = self.instance.lunch_breaks, shift.break_window, ticks(self.now)
        if rule is None or window is None:
            return False
        free = max(now, route.stops[-1].end) if route else now
        if route and (stretch := overlong_stretch(self.instance, route)):
            is_earlier = stretch.last is not route.stops[-1]
            if is_earlier or free - stretch.start > ticks(rule.due_after or 0):
                return True
        return window[1] - closing_margin(self.instance, ticks(rule.min_duration)) < free

    def _one_more_stretch(self, shift: SettledShift, route: EvaluatedRoute) -> SettledShift:
        """The search knows of no break here, so the span must bound the work that follows it."""
        longest, stops = (
            longest_stretch(self.instance),
            self.past.routes[key_of(route.stated)].stops,
        )
        ends = [route.day * DAY_TICKS + ticks(s.end) for s in stops if s.service == BREAK]
        if longest is None or not ends or "missed_lunch_break" not in self.resolved.hard:
            return shift
        span = max(ends[-1] + ticks(longest) - route.work_start, route.span, route.shift.min_time)
        return edited(shift, max_time=min(span, route.shift.max_time) / TICKS)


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


def _closed(shift: SettledShift, route: EvaluatedRoute | None, next_start: float) -> SettledShift:
    """The shift with its span limited to what was worked, so that no further stop fits."""
    if route is None:
        return edited(shift, min_time=None, max_time=0)
    end = min(max(shift.end, (route.work_end - route.day * DAY_TICKS) / TICKS), next_start)
    return edited(shift, end=end, min_time=None, max_time=route.span / TICKS, away_from=math.inf)
