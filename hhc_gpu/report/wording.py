"""How names, days, times and amounts read on the page and in calendars."""

import datetime
import math
import re

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import Caregiver, Instance, Patient
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.caregivers import Transport
from hhc_gpu.model.clock import WEEKDAYS, clock_time, day_name, has_calendar
from hhc_gpu.model.naming import distinct_names

YEARS = range(1900, 9001)  # Leaves room on both sides for any time that a plan is shown with.
SHORT_NAME = 5  # Characters that fit on a short visit in the timeline.
BY_TRANSPORT: dict[Transport, str] = {"car": "by car", "bicycle": "by bicycle", "foot": "on foot"}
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
        return day_name(self.instance, day) if day or has_calendar(self.instance) else ""

    def full_day(self, day: int) -> str:
        if self.first is None:
            one_week = 1 < self.instance.days <= 7 and 0 <= day < 7
            return WEEKDAYS[day] if one_week else self.day(day)
        date = self.first + datetime.timedelta(days=day)
        return f"{WEEKDAYS[date.weekday()]} {date.day} {date:%B %Y}"

    def dates(self, first: int, last: int) -> str:
        """From one day to another, or the one day."""
        return " to ".join(dict.fromkeys([self.full_day(first), self.full_day(last)]))

    def time(self, minutes: float, day: int | None = None) -> str:
        """The time on the clock, with its own day if that is not `day`."""
        own_day, text = round(minutes) // DAY, clock_time(round(minutes))
        return text if day in (None, own_day) else f"{text} ({self.day(own_day)})"

    def moment(self, minutes: float) -> str:
        if self.instance.days == 1:
            return self.time(minutes, 0)
        return f"{self.day(round(minutes) // DAY)} {self.time(minutes)}"

    def period(self, start: float, end: float) -> str:
        """A stretch that may last for days. Whole days are named without times."""
        first, last = int(start // DAY), math.ceil(end / DAY) - 1
        if first == last:
            hours = "all day" if end - start == DAY else self.interval(start, end, first)
            return f"{self.day(first)} {hours}".strip()
        since, until = (
            day_name(self.instance, day) + (f" {self.time(time)}" if time % DAY else "")
            for day, time in ((first, start), (last, end))
        )
        return f"{since} to {until}"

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


def with_distinct_names(instance: Instance) -> Instance:
    """The instance with the id after each name that two patients, or two caregivers, share."""
    renamed = {}
    for key in ("patients", "caregivers"):
        people = getattr(instance, key)
        names = distinct_names(people)
        if any(person.name != names[person.id] for person in people if person.id in names):
            renamed[key] = tuple(edited(person, name=names.get(person.id)) for person in people)
    return edited(instance, **renamed) if renamed else instance


def instruction_lines(patient: Patient) -> list[str]:
    return list(filter(None, map(one_line, (patient.instructions or "").splitlines())))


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
