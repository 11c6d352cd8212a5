"""How names, days, times and amounts read on the page and in calendars."""

import datetime
import re

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import Caregiver, Instance, Patient
from hhc_gpu.model.base import DAY
from hhc_gpu.model.clock import WEEKDAYS, clock_time, day_name

YEARS = range(1900, 9001)  # Leaves room on both sides for any time that a plan is shown with.
SHORT_NAME = 5  # Characters that fit on a short visit in the timeline.
# Control characters, and those that would reverse the text which follows a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


class Clock:
    """Days and times of one instance. Minutes count from day 0."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.first = instance.metadata.start_date
        if self.first and self.first.year not in YEARS:
            cause = f"{self.first} is not in the years {YEARS[0]} to {YEARS[-1]}"
            raise InputError(Problem(cause, "start date"))

    def day(self, day: int) -> str:
        """Empty for the one day of an instance without a date."""
        if self.instance.days == 1 and self.first is None:
            return f"day {day:+}" if day else ""
        return day_name(self.instance, day)

    def full_day(self, day: int) -> str:
        if self.first is None:
            one_week = 1 < self.instance.days <= 7 and day < 7
            return WEEKDAYS[day] if one_week else self.day(day)
        date = self.first + datetime.timedelta(days=day)
        return f"{WEEKDAYS[date.weekday()]} {date.day} {date:%B %Y}"

    def time(self, minutes: float, day: int | None = None) -> str:
        """The time on the clock, with its own day if that is not `day`."""
        own_day, text = round(minutes) // DAY, clock_time(round(minutes))
        return text if day in (None, own_day) else f"{text} ({self.day(own_day)})"

    def moment(self, minutes: float) -> str:
        if self.instance.days == 1:
            return self.time(minutes, 0)
        return f"{self.day(round(minutes) // DAY)} {self.time(minutes)}"

    def interval(self, start: float, end: float, day: int) -> str:
        first, last = round(start), round(end)
        if first == last:
            return self.time(start, day)
        if last == (day + 1) * DAY:
            return f"{self.time(start, day)}\N{EN DASH}24:00"
        opens = self.time(start, None if first // DAY == last // DAY else day)
        return f"{opens}\N{EN DASH}{self.time(end, day)}"


def one_line(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text).strip()


def name(person: Patient | Caregiver) -> str:
    return one_line(person.name or "") or one_line(person.id)


def short_name(patient: Patient) -> str:
    """Initials and numbers, so that "Patient 12" is "P12"."""
    full = name(patient)
    if len(full) <= SHORT_NAME:
        return full
    parts: list[str] = re.findall(r"\d+|[^\W\d_]+", full)
    initials = "".join(part if part.isdigit() else part[0] for part in parts)
    return initials if len(parts) > 1 else full


def number(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def length_of(minutes: float) -> str:
    if 0 < minutes < 1:
        return "under 1 min"
    hours, rest = divmod(round(minutes), 60)
    if not hours:
        return f"{rest} min"
    return f"{hours:,} h {rest:02} min" if rest else f"{hours:,} h"
