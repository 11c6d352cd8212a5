"""Entries laid out in rows, one for each caregiver and calendar day, and their routes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from hhc_gpu.changes import Change
from hhc_gpu.model import Caregiver, Patient
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.report.absences import Away, days_away
from hhc_gpu.report.projection import Projection
from hhc_gpu.report.schedule import Entry, Schedule, start_together
from hhc_gpu.report.wording import BY_TRANSPORT, counted, name, one_line

Span = tuple[float, float]  # Left edge and width, in per cent of the axis.

KINDS = {
    "visit": "Visit",
    "travel": "Travel",
    "commute": "Commute in own time",
    "wait": "Wait",
    "break": "Break",
    "home": "At home",
    "rest": "Sleep-in rest",
    "away": "Away",
}
MARKS = {
    "!": "Late",
    "&": "Together with others",
    "→": "In sequence",
    "*": "Changed",
    "▲": "Time critical",
}
LONGEST_AXIS = 3 * DAY  # Of a one-day instance. What lies past an axis is drawn at its edge.
LONGEST_FRAMED_SHIFT = 16 * 60  # A longer one, round the clock, does not widen the axis.


@dataclass(frozen=True)
class Block:
    """An entry, or the part of it that falls on one day. Links lead to its `first` part."""

    entry: Entry
    first: bool
    left: float
    width: float
    text: str
    marks: str
    windows: list[Span]

    @property
    def kind(self) -> str:
        return "commute" if self.entry.own_time else self.entry.kind


@dataclass(frozen=True)
class Band:
    """An absence on one day."""

    left: float
    width: float
    label: str
    text: str


@dataclass
class Row:
    key: str
    caregiver: Caregiver
    shifts: list[Span] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    absences: list[Band] = field(default_factory=list)
    path: str = ""

    @property
    def patients(self) -> list[str]:
        return [block.entry.care.patient.id for block in self.blocks if block.entry.care]

    @property
    def summary(self) -> str:
        begun = [block for block in self.blocks if block.entry.care and block.first]
        late = sum("!" in block.marks for block in begun)
        if not begun:
            return "Overnight" if self.sheet else "Away" if self.absences else "No visits"
        transport = self.caregiver.transport
        text = counted(len(begun), "visit") + (f", {late} late" if late else "")
        return text if transport == "car" else f"{text}, {BY_TRANSPORT[transport]}"

    @property
    def sheet(self) -> str:
        working = [block.entry.sheet for block in self.blocks if block.entry.kind != "home"]
        return working[-1] if working else ""


@dataclass(frozen=True)
class Day:
    number: int
    hours: list[str]
    rows: list[Row]
    patients_away: list[tuple[Patient, list[Band]]]


class Axis:
    """The whole hours that every day shows. Over several days, time is cut at midnight."""

    def __init__(self, days: int, intervals: list[tuple[float, float]]) -> None:
        self.last_day = 0 if days == 1 else days  # A last night may run past the horizon.
        times = [
            time - day * DAY
            for start, end in intervals
            for day in self.days_of(start, end)
            for time in (start, end)
        ]
        latest = LONGEST_AXIS if days == 1 else DAY
        self.start = min(max(min(times, default=480), 0), latest - 60) // 60 * 60
        self.end = max(math.ceil(min(max(times, default=960), latest) / 60) * 60, self.start + 60)

    def days_of(self, start: float, end: float) -> range:
        first = min(max(int(start // DAY), 0), self.last_day)
        return range(first, min(max(math.ceil(end / DAY) - 1, first), self.last_day) + 1)

    def span(self, day: int, start: float, end: float) -> Span:
        left, right = (
            min(max((time - day * DAY - self.start) / (self.end - self.start), 0), 1) * 100
            for time in (start, end)
        )
        return round(min(left, 99.8), 2), round(right - left, 2)


def timeline(schedule: Schedule, projection: Projection, changes: Sequence[Change]) -> list[Day]:
    """Each day's rows, those with visits first, and the patients who are away."""
    instance, numbers = schedule.instance, schedule.caregiver_numbers
    shifts = list(_shifts(schedule))
    framed = [(start, end) for _, start, end in shifts if end - start <= LONGEST_FRAMED_SHIFT]
    away = [(entry.start, entry.end) for entry in schedule.entries if entry.kind != "home"]
    axis = Axis(instance.days, framed + away)
    rows: dict[int, dict[str, Row]] = defaultdict(dict)

    def row(caregiver: Caregiver, day: int) -> Row:
        key = f"{numbers[caregiver.id]}-{day}"
        return rows[day].setdefault(caregiver.id, Row(key, caregiver))

    for caregiver in instance.caregivers:
        for part in days_away(instance, caregiver):
            row(caregiver, part.day).absences.append(_band(schedule, axis, part))
    for caregiver, start, end in shifts:
        for day in axis.days_of(start, end):
            row(caregiver, day).shifts.append(axis.span(day, start, end))
    changed = {
        (c.new.caregiver, c.patient, ticks(c.new.day * DAY + c.new.start)): c.message
        for c in changes
        if c.new
    }
    for entry in schedule.entries:
        change = changed.get((entry.caregiver.id, entry.place[1], ticks(entry.start)))
        text, marks = _text(schedule, entry, change), _marks(entry, change)
        days = axis.days_of(entry.start, entry.end)
        for day in days:
            windows = [axis.span(day, *w) for w in entry.care.windows] if entry.care else []
            left, width = axis.span(day, entry.start, entry.end)
            block = Block(entry, day == days[0], left, width, text, marks, windows)
            row(entry.caregiver, day).blocks.append(block)

    if projection.streets:
        legs = [(e.origin, e.place, e.caregiver.transport) for e in schedule.entries if e.origin]
        projection.streets.find_paths(legs)
    hours = [schedule.clock.time(time) for time in range(int(axis.start), int(axis.end), 60)]
    patients_away, result = _patients_away(schedule, axis), []
    for day in sorted({*range(instance.days), *rows}):
        ordered = sorted(
            rows[day].values(), key=lambda row: (not row.patients, numbers[row.caregiver.id])
        )
        for each in ordered:
            each.path = _path(each, projection)
        if day < instance.days or any(each.sheet for each in ordered):
            result.append(Day(day, hours, ordered, patients_away[day]))
    return result


def _patients_away(schedule: Schedule, axis: Axis) -> dict[int, list[tuple[Patient, list[Band]]]]:
    found = defaultdict(list)
    for patient in schedule.instance.patients:
        for day, parts in groupby(days_away(schedule.instance, patient), lambda part: part.day):
            found[day].append((patient, [_band(schedule, axis, part) for part in parts]))
    return found


def _band(schedule: Schedule, axis: Axis, away: Away) -> Band:
    label = f"Away: {one_line(away.reason)}" if away.reason else "Away"
    when = schedule.clock.period(away.start, away.end)
    return Band(*axis.span(away.day, away.start, away.end), label, f"{label}\n{when}")


def _shifts(schedule: Schedule) -> Iterator[tuple[Caregiver, float, float]]:
    instance = schedule.instance
    whole_day = LONGEST_AXIS if instance.days == 1 else DAY
    for caregiver in instance.caregivers:
        for shift in dated_shifts(instance, caregiver):
            end = shift.end if shift.end < math.inf else whole_day
            yield caregiver, shift.day * DAY + shift.start, shift.day * DAY + end


def _text(schedule: Schedule, entry: Entry, change: str | None) -> str:
    clock, care = schedule.clock, entry.care
    day = entry.real_day
    when = f"{clock.day(day)} {clock.interval(entry.start, entry.end, day)}".strip()
    if care is None:
        return f"{schedule.describe(entry)}\n{when}"
    lines = [
        name(care.patient),
        one_line(care.patient.full_address),
        f"{when} · {name(entry.caregiver)}",
        *schedule.facts(entry, care),
        f"Changed: {one_line(change)}" if change else "",
    ]
    return "\n".join(filter(None, lines))


def _marks(entry: Entry, change: str | None) -> str:
    if (care := entry.care) is None:
        return ""
    together = [start_together(entry, other) for other in care.others]
    in_sequence = care.link == "sequential" and not all(together)
    holds = (care.late, any(together), in_sequence, change, care.time_critical)
    return "".join(mark for mark, held in zip(MARKS, holds, strict=True) if held)


def _path(row: Row, projection: Projection) -> str:
    """The row's legs as an SVG path. A place without a location breaks the line."""
    steps, pen, transport = [], None, row.caregiver.transport
    for entry in (block.entry for block in row.blocks):
        start = entry.origin and projection.points.get(entry.origin)
        end = projection.points.get(entry.place)
        if start and end:
            steps += [] if start == pen else [f"M{start[0]:g} {start[1]:g}"]
            if projection.streets and entry.origin:
                steps.append(projection.streets.leg(entry.origin, entry.place, transport))
            steps.append(f"L{end[0]:g} {end[1]:g}")
            pen = end
    return "".join(steps)
