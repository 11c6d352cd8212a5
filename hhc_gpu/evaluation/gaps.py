"""The time that must lie between a patient's visits, and how steady their starts are."""

from collections.abc import Iterator
from typing import NamedTuple

from hhc_gpu.evaluation.occurrences import Occurrences, pinned_start, stops_by_task
from hhc_gpu.evaluation.resolved import ResolvedTask, ResolvedVisit, SlotKey, resolve
from hhc_gpu.evaluation.routes import EvaluatedStop
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, limit
from hhc_gpu.model import Instance, Patient
from hhc_gpu.model.base import ticks
from hhc_gpu.model.history import HistoryUntilNow
from hhc_gpu.model.rules import closing_margin

VisitSlot = tuple[ResolvedVisit, SlotKey]
Served = dict[ResolvedVisit, Occurrences]


def least_gap(instance: Instance, patient: Patient) -> int | None:
    """From the end of a service to the start of one of another occurrence. None if any will do."""
    if patient.time_between_visits is not None:
        return ticks(patient.time_between_visits)
    return None if instance.rules.visits_may_overlap or instance.keeps_published_rules else 0


def on_time_starts(
    instance: Instance, visit: ResolvedVisit, slot: SlotKey, duration: int
) -> Interval:
    """The first and the last start of a service that its windows and pinned starts allow."""
    windows = visit.windows_in(slot) or [(0, 0)]
    first, last = (
        windows[0][0],
        max(close for _, close in windows) - closing_margin(instance, duration),
    )
    pinned = {pinned_start(pin, slot) for pin in visit.pins_in(slot)} - {None}
    if len(pinned) == 1 and all(task.lag == (0, 0) for task in visit.tasks[1:]):
        start = pinned.pop() or 0
        # A visit that has begun is pinned too, but it could have been at another time.
        if not have_begun(instance, start):
            return start, start
    return first, max(first, last)


def may_overlap(
    instance: Instance, one: VisitSlot, duration: int, other: VisitSlot, other_duration: int
) -> bool:
    """Whether two services are let overlap, because in neither order would both be on time."""
    if one[0].patient.time_between_visits is not None:
        return False
    first, last = on_time_starts(instance, *one, duration)
    other_first, other_last = on_time_starts(instance, *other, other_duration)
    return first + duration > other_last and other_first + other_duration > last


def have_begun(instance: Instance, *starts: int) -> bool:
    """Whether all of these lie in the past. No gap is asked between them any more."""
    now = instance.baseline.now if instance.baseline else None
    return now is not None and max(starts) < ticks(now)


def named_visit(instance: Instance, visit: ResolvedVisit) -> ResolvedVisit | None:
    after = visit.stated.after
    return resolve(instance).visits.get((visit.patient.id, after.visit)) if after else None


def after_lag(visit: ResolvedVisit) -> Interval:
    after = visit.stated.after
    return (ticks(after.min), limit(after.max)) if after else (0, NEVER)


def slot_before(instance: Instance, visit: ResolvedVisit, slot: SlotKey) -> SlotKey | None:
    """The slot of the visit named by `after` from which this occurrence's gap counts.

    It may be one in which that visit does not take place, or on the day before the horizon.
    """
    other, (day, period) = named_visit(instance, visit), slot
    if other is None or not (own := visit.windows.get(period)):
        return None
    opens, closes, least = own[0][0], max(close for _, close in own), after_lag(visit)[0]
    periods = {p: other.windows[p][0][0] for _, p in other.slots if other.windows[p]}
    periods = periods or {None: other.windows[None][0][0]}

    def comes_first(start: int) -> bool:
        return start < opens if other is visit else start <= opens or start + least <= closes

    earlier = [p for p, start in periods.items() if comes_first(start)]
    if not earlier:
        day, earlier = day - 1, list(periods)
    return day, max(earlier, key=lambda p: ((day, p) in other.slots, periods[p]))


def is_leading(task: ResolvedTask) -> bool:
    """Whether a visit's start is this task's, and not one that a link derives from another's."""
    return task.lag is None


def leading_stops(visit: ResolvedVisit, stops: list[EvaluatedStop]) -> list[EvaluatedStop]:
    by_task = stops_by_task(visit, stops)
    if by_task is None:
        return [min(stops, key=lambda stop: stop.start)]
    return [stop for task, stop in zip(visit.tasks, by_task, strict=True) if is_leading(task)]


def earliest_after_history(instance: Instance, patient: Patient) -> int:
    """No service starts sooner, because of the patient's last visit in the period before."""
    earlier = resolve(instance).earlier_visits.get(patient.id)
    if not earlier or (gap := least_gap(instance, patient)) is None:
        return -NEVER
    return max(visit.day * DAY_TICKS + ticks(visit.end) for visit in earlier) + gap


def starts_after_history(instance: Instance, visit: ResolvedVisit, slot: SlotKey) -> Interval:
    """The starts of its leading services that an `after` into the period before allows.

    In replanning, what has happened since may narrow them.
    """
    first, last = -NEVER, NEVER
    if isinstance(instance.history, HistoryUntilNow):
        key = visit.patient.id, visit.id, *slot
        first, last = instance.history.start_limits.get(key, (first, last))
    after, (least, most) = visit.stated.after, after_lag(visit)
    for earlier in resolve(instance).earlier_visits.get(visit.patient.id, ()) if after else ():
        named = after is not None and earlier.visit == after.visit
        if named and (earlier.day, earlier.period) == slot_before(instance, visit, slot):
            start = earlier.day * DAY_TICKS + ticks(earlier.start)
            return max(first, start + least), min(last, start + most)
    return first, last


class Gap(NamedTuple):
    """`second` starts from `least` to `most` after `first` starts, by the rule of that name."""

    rule: str
    first: EvaluatedStop
    second: EvaluatedStop
    least: int
    most: int = NEVER

    @property
    def missed_by(self) -> int:
        lag = self.second.start - self.first.start
        return max(self.least - lag, lag - self.most, 0)


def patient_gaps(instance: Instance, visits: list[ResolvedVisit], served: Served) -> Iterator[Gap]:
    """The gaps between a patient's stops, for the order that they have in this plan."""
    for gap in (*_apart(instance, visits, served), *_after(instance, visits, served)):
        if not have_begun(instance, gap.first.start, gap.second.start):
            yield gap


def _apart(instance: Instance, visits: list[ResolvedVisit], served: Served) -> Iterator[Gap]:
    patient = visits[0].patient
    if (least := least_gap(instance, patient)) is None:
        return
    rule = "overlap" if patient.time_between_visits is None else "time_between_visits"
    stops = sorted(
        ((s, (v, slot)) for v in visits for slot, own in served.get(v, {}).items() for s in own),
        key=lambda pair: pair[0].start,
    )
    # A stop that is held apart from a later one is thereby apart from all that follow that one.
    reach = max((s.end - s.start for s, _ in stops), default=0) + least + DAY_TICKS
    for position, (first, one) in enumerate(stops):
        length, nearest = first.end - first.start, NEVER
        for second, other in stops[position + 1 :]:
            if second.start > nearest + reach:
                break
            if one != other and not may_overlap(
                instance, one, length, other, second.end - second.start
            ):
                nearest = min(nearest, second.start)
                yield Gap(rule, first, second, length + least)


def _after(instance: Instance, visits: list[ResolvedVisit], served: Served) -> Iterator[Gap]:
    for visit in visits:
        if (other := named_visit(instance, visit)) is None:
            continue
        for slot, stops in served.get(visit, {}).items():
            before = slot_before(instance, visit, slot)
            if before and (earlier := served.get(other, {}).get(before)):
                for first in leading_stops(other, earlier):
                    for second in leading_stops(visit, stops):
                        yield Gap("after_visit", first, second, *after_lag(visit))


def is_steadied(visit: ResolvedVisit, task: ResolvedTask) -> bool:
    """Whether `start_spread` follows this task's start."""
    return is_leading(task) and task.service == visit.tasks[0].service


def steady_series(visit: ResolvedVisit, given: Occurrences) -> list[list[EvaluatedStop]]:
    """For each period of a visit, the stops whose times of day `start_spread` compares."""
    by_period: dict[str | None, list[EvaluatedStop]] = {}
    for (_, period), stops in given.items() if visit.frequency > 1 else ():
        own = [s for s in leading_stops(visit, stops) if s.service == visit.tasks[0].service]
        by_period.setdefault(period, []).extend(own)
    return [series for series in by_period.values() if len(series) > 1]


def time_of_day(stop: EvaluatedStop) -> int:
    """Its start, counted from its visit's day."""
    return stop.start - stop.slot[0] * DAY_TICKS
