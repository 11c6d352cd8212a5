"""Finds the recurring visits and the caregivers' shifts in a list of calls."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from hhc_gpu.formats.sheets.exports.calls import Call
from hhc_gpu.formats.sheets.values.clock import show_time
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.formats.sheets.values.names import loose
from hhc_gpu.model.base import DAY

SPLIT_AFTER = 180  # Minutes without a call that end a shift.
SHIFT_STEP = 15  # Shifts begin and end on multiples of this.


@dataclass
class Stretch:
    """A caregiver's calls without a long gap. Its times count from its `day`."""

    day: int
    start: float
    end: float
    calls: list[Call] = field(default_factory=list)


def fold_visits(calls: list[Call]) -> list[list[Call]]:
    """The calls that differ only in their days and carers. Each gets its visit's name as label."""
    visits: dict[tuple[str, float, str, float, float, int], list[Call]] = defaultdict(list)
    for call in calls:
        latest = -1 if call.latest is None else call.latest
        visits[call.patient, call.start, call.service, call.duration, latest, call.team].append(
            call
        )
    taken: set[tuple[str, str]] = set()
    folded = [visits[key] for key in sorted(visits)]
    for same in folded:
        first = same[0]
        # A label with a digit, or one that changes, numbers the call and does not name the visit.
        has_name = not re.search(r"\d|^$", first.label) and all(
            c.label == first.label for c in same
        )
        timed = f"{first.label if has_name else first.service} {show_time(first.start)}"
        name, number = first.label if has_name else timed, 0
        while (first.patient, loose(name)) in taken:
            number += 1
            name = timed if number == 1 else f"{timed} ({number})"
        taken.add((first.patient, loose(name)))
        for call in same:
            call.label = name
    return folded


def infer_shifts(calls: list[Call], margin: float) -> dict[str, list[Stretch]]:
    """By caregiver: from `margin` before the first call of each stretch to as long after it."""
    shifts: dict[str, list[Stretch]] = defaultdict(list)
    split = max(SPLIT_AFTER, 2 * (margin + SHIFT_STEP))
    for call in sorted(calls, key=lambda call: call.day * DAY + call.start):
        end = max(call.start, call.latest or 0) + call.duration
        for carer in call.carers:
            own = shifts[carer]
            later = (call.day - own[-1].day) * DAY if own else 0
            if not own or later + call.start - own[-1].end >= split:
                own.append(Stretch(call.day, call.start, end))
                later = 0
            own[-1].end = max(own[-1].end, later + end)
            own[-1].calls.append(call)
    for shift in (shift for own in shifts.values() for shift in own):
        shift.start = max(0, math.floor((shift.start - margin) / SHIFT_STEP) * SHIFT_STEP)
        shift.end = math.ceil((shift.end + margin) / SHIFT_STEP) * SHIFT_STEP
    return shifts


def days_text(days: frozenset[int], calendar: Calendar) -> str:
    """By weekday where that is shorter, so that the rows suit a later week too."""
    weekdays = sorted({calendar.weekday(day) for day in days})
    missing = [d for d in range(calendar.days) if calendar.weekday(d) in weekdays and d not in days]
    if len(missing) >= len(days):
        return ", ".join(map(calendar.show, sorted(days)))
    text = ", ".join(Calendar(7).show_all(weekdays))
    return f"{text} except {', '.join(map(calendar.show, missing))}" if missing else text
