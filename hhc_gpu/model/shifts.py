"""A caregiver's shorthands spelt out: every shift that absences leave, and its break."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from hhc_gpu.model.base import DAY
from hhc_gpu.model.caregivers import Caregiver, Shift
from hhc_gpu.model.instance import Instance

Span = tuple[float, float]


@dataclass(frozen=True)
class DatedShift:
    """One shift of one caregiver: the `number`-th of its `day`. Times count from that day.

    `end` is infinite where no hours are given. `next_start` is that of the caregiver's next shift,
    and `away_from` that of their next absence. `spans_days` if it is stated to last over 24 hours.
    `break_window` is None if it takes no break, and runs to infinity where no window applies.
    """

    caregiver: Caregiver
    day: int
    number: int
    start: float
    end: float
    next_start: float = math.inf
    min_time: float | None = None
    regular_time: float | None = None
    max_time: float | None = None
    earliest_departure: float | None = None
    away_from: float = math.inf
    spans_days: bool = False
    break_window: Span | None = None

    def covers(self, day: int) -> bool:
        """Whether visits of `day` may be given in this shift."""
        return day == self.day or (DAY <= (day - self.day) * DAY < self.end < math.inf)

    @property
    def latest_end(self) -> float:
        """Work past `end` has a price, and past this it breaks a rule."""
        return min(self.next_start, self.away_from)

    @property
    def capacity(self) -> float:
        """The minutes that it offers."""
        if self.max_time is not None:
            return self.max_time
        return self.end - self.start if self.end < math.inf else 0.0


class SettledShift(Shift):
    """A dated shift that replanning restates, perhaps with other hours. No file holds one.

    Absences have been applied and its break has been decided, so other hours change neither.
    """

    away_from: float = math.inf
    spans_days: bool = False
    break_window: Span | None = None


def dated_shifts(instance: Instance, caregiver: Caregiver) -> list[DatedShift]:
    """The caregiver's shifts in order of time. An absence shortens a shift, or splits it."""
    if caregiver.shifts and isinstance(caregiver.shifts[0], SettledShift):
        parts = [DatedShift(caregiver, number=0, **dict(s)) for s in _in_order(caregiver)]
    else:
        parts = _settled(instance, caregiver)
    result: list[DatedShift] = []
    for index, shift in enumerate(parts):
        number = result[-1].number + 1 if result and result[-1].day == shift.day else 0
        next_start = math.inf
        if index + 1 < len(parts):
            following = parts[index + 1]
            next_start = (following.day - shift.day) * DAY + following.start
        result.append(replace(shift, number=number, next_start=next_start))
    return result


def _settled(instance: Instance, caregiver: Caregiver) -> list[DatedShift]:
    """The parts that absences leave, each with its next absence and its break."""
    stated = _stated_shifts(instance, caregiver)
    on_day = Counter(shift.day for shift in stated)
    found = []
    for shift in stated:
        for part in _while_present(shift):
            away = (absence.since(part.day)[0] for absence in caregiver.absences)
            away_from = min((start for start in away if start >= part.start), default=math.inf)
            window = _break_window(instance, part, part == shift and on_day[shift.day] == 1)
            found.append(replace(part, away_from=away_from, break_window=window))
    return found


def _in_order(caregiver: Caregiver) -> list[Shift]:
    return sorted(caregiver.shifts, key=lambda shift: (shift.day, shift.start))


def all_shifts(instance: Instance) -> list[DatedShift]:
    return [shift for c in instance.caregivers for shift in dated_shifts(instance, c)]


def _stated_shifts(instance: Instance, caregiver: Caregiver) -> list[DatedShift]:
    if caregiver.shifts:
        return [
            DatedShift(caregiver, number=0, spans_days=shift.end - shift.start > DAY, **dict(shift))
            for shift in _in_order(caregiver)
        ]
    hours = caregiver.working_shift
    start, end = (hours.start, hours.end) if hours else (0.0, math.inf)
    days = range(instance.days) if caregiver.days is None else sorted(set(caregiver.days))
    spans_days = DAY < end - start < math.inf
    return [DatedShift(caregiver, day, 0, start, end, spans_days=spans_days) for day in days]


def _while_present(shift: DatedShift) -> list[DatedShift]:
    """What the caregiver's absences, first day and last day leave of a stated shift."""
    caregiver = shift.caregiver
    away = [absence.since(shift.day) for absence in caregiver.absences]
    if shift.spans_days:
        if caregiver.first_day is not None:
            away.append((-math.inf, (caregiver.first_day - shift.day) * DAY))
        if caregiver.last_day is not None:
            away.append(((caregiver.last_day + 1 - shift.day) * DAY, math.inf))
    elif not caregiver.is_enrolled(shift.day):
        return []
    # A shift without hours offers its day, though work may run on past midnight.
    close = DAY if shift.end == math.inf else shift.end
    away = sorted((start, end) for start, end in away if start < close and end > shift.start)
    if not away:
        return [shift]
    spans: list[Span] = []
    free = shift.start
    for start, end in away:
        spans += [(free, start)] if free < start else []
        free = max(free, end)
    spans += [(free, shift.end)] if free < close else []
    return [_part(shift, span, spans, close) for span in spans]


def _part(shift: DatedShift, span: Span, spans: list[Span], close: float) -> DatedShift:
    """The parts of a split shift share its limits, by their lengths."""
    length = min(span[1], close) - span[0]
    of_stated = length / (close - shift.start)
    of_parts = length / sum(min(end, close) - start for start, end in spans)

    def scaled(minutes: float | None, share: float) -> float | None:
        return minutes if minutes is None or share == 1 else float(math.floor(minutes * share))

    return replace(
        shift,
        start=span[0],
        end=span[1],
        min_time=scaled(shift.min_time, of_stated),
        regular_time=scaled(shift.regular_time, of_parts),
        max_time=scaled(shift.max_time, of_parts),
    )


def _break_window(instance: Instance, shift: DatedShift, fills_its_day: bool) -> Span | None:
    rule, caregiver = instance.lunch_breaks, shift.caregiver
    if rule is None or not caregiver.lunch_break:
        return None
    opens, closes = rule.start or 0.0, math.inf if rule.end is None else rule.end
    if shift.start < closes and opens < shift.end:
        return opens, closes
    if instance.keeps_published_rules:
        return (opens, closes) if instance.days == 1 and len(caregiver.shifts) <= 1 else None
    # Without `due_after`, the parts of a split day are taken to have their break between them.
    return (0.0, math.inf) if rule.due_after is not None or fills_its_day else None


def owed_break_when_unused(instance: Instance, shift: DatedShift) -> bool:
    """The published rules count a missed break even for a caregiver who stays at home."""
    rule = instance.lunch_breaks
    return (
        rule is not None
        and rule.due_after is None
        and instance.days == 1
        and shift.break_window is not None
        and len(shift.caregiver.shifts) <= 1
        and instance.keeps_published_rules
    )


def capacity(instance: Instance, caregiver: Caregiver, shifts: list[DatedShift]) -> float:
    """The minutes that utilisation is measured against: the shifts', within the contract's."""
    offered = sum(shift.capacity for shift in shifts)
    if instance.keeps_published_rules or not shifts:
        return offered
    return min(filter(None, (offered, caregiver.regular_time, caregiver.max_time)), default=0.0)
