"""The end of a plan, as the history of the period that follows it."""

from collections import defaultdict
from itertools import count, pairwise
from typing import NamedTuple

from hhc_gpu.evaluation.resolved import ResolvedShift, resolve
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.history import EarlierVisit, EarlierWork, History
from hhc_gpu.replanning.operational.begun_work import on_visit_day, services


class _Service(NamedTuple):
    """Times and the visit's `day` count from day 0 of the next period. `rest` is a sleep-in's."""

    start: float
    end: float
    day: int
    shift_day: int
    patient: str
    rest: float


def history_from(instance: Instance, plan: Plan, days_before: int) -> History:
    """The plan's day 0 lies `days_before` the instance's. Days that both have play no part."""
    resolved = resolve(instance)
    work: dict[str, list[_Service]] = defaultdict(list)
    visits: dict[str, list[EarlierVisit]] = defaultdict(list)
    for one, stops in services(plan).items():
        if (day := one.slot.day - days_before) >= 0:
            continue
        known = resolved.visits.get(one[:2])
        times = []
        for route, stop in stops:
            start = on_visit_day(route, stop)
            times.append((start, round(start + stop.end - stop.start, 3)))
            start, end = (round(day * DAY + time, 3) for time in times[-1])
            rest = known.rest / TICKS if known else 0
            service = _Service(start, end, day, route.day - days_before, one.patient, rest)
            work[route.caregiver_id].append(service)
        if one.patient in resolved.visits_of:
            visit = EarlierVisit.model_construct(
                patient=one.patient,
                visit=one.visit,
                day=day,
                period=one.slot.period,
                start=min(start for start, _ in times),
                end=max(end for _, end in times),
            )
            visits[one.patient].append(visit)
    return History(
        work=tuple(
            _work(instance, who, sorted(own))
            for who, own in work.items()
            if who in resolved.shifts_of
        ),
        visits=tuple(visit for own in visits.values() for visit in _last_visits(own)),
    )


def _last_visits(visits: list[EarlierVisit]) -> list[EarlierVisit]:
    """Those of the patient's last day, and the one that ended last."""
    last_day = max(visit.day for visit in visits)
    last = max(visits, key=lambda visit: visit.day * DAY + visit.end)
    return [visit for visit in visits if visit.day == last_day or visit is last]


def _work(instance: Instance, who: str, own: list[_Service]) -> EarlierWork:
    days, last = {service.day for service in own}, own[-1]
    in_a_row = next(number for number in count() if -1 - number not in days)
    last_end, stretch_start = last.end, None
    shifts, daily_rest = resolve(instance).shifts_of[who], instance.rules.daily_rest or 0
    if last.rest:  # A sleep-in's rest takes the place of the daily rest, so both end together.
        last_end += last.rest - daily_rest
    elif daily_rest and shifts:
        began = min(service.start for service in own if service.shift_day == last.shift_day)
        if instance.keeps_published_rules or shifts[0].dated.spans_days or last.end - began > DAY:
            stretch_start = _stretch_start(instance, shifts[0], own)
    return EarlierWork.model_construct(
        caregiver=who, days_in_a_row=in_a_row, last_end=last_end, stretch_start=stretch_start
    )


def _stretch_start(instance: Instance, shift: ResolvedShift, own: list[_Service]) -> float:
    """The first service after the last rest. The way to a patient who has left counts as none."""
    places, rested = shift.travel.of_patient, own[0].start
    for before, service in pairwise(own):
        drives = shift.leg(places.get(before.patient, shift.destination), shift.destination)
        drives += shift.leg_to_stop(shift.origin, places.get(service.patient, shift.origin))
        at_home = service.start - before.end - drives / TICKS
        if before.rest or at_home >= (instance.rules.daily_rest or 0):
            rested = service.start
    return rested
