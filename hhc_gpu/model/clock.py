"""The clock and the calendar: which weekday a day is, and how days and times are written."""

import datetime

from hhc_gpu.model.base import DAY
from hhc_gpu.model.instance import Instance

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def weekday(start_date: datetime.date | None, day: int) -> int:
    """Monday is 0. Without a start date, day 0 is a Monday."""
    return (day + (start_date.weekday() if start_date else 0)) % 7


def is_weekend(instance: Instance, day: int) -> bool:
    """By `weekend_days`, else by the calendar."""
    if instance.rules.weekend_days is not None:
        return day in instance.rules.weekend_days
    return weekday(instance.metadata.start_date, day) >= 5


def clock_time(minute: int) -> str:
    """The time of day, as "08:30", whatever the day."""
    return f"{minute % DAY // 60:02}:{minute % 60:02}"


def day_name(instance: Instance, day: int) -> str:
    """The shortest clear name: "Tue 9 Mar", "Tue", "Tue (day 8)" or "day 0"."""
    first = instance.metadata.start_date
    name = WEEKDAYS[weekday(first, day)][:3]
    if first:
        date = first + datetime.timedelta(days=day)
        return f"{name} {date.day} {date:%b}"
    if instance.days == 1:
        return f"day {day}"
    return name if instance.days <= 7 and day < 7 else f"{name} (day {day})"


def time_name(instance: Instance, day: int, minutes: float) -> str:
    """A time as it is said on the phone: "08:30", "Tue 08:30" or "Tue 9 Mar 08:30"."""
    clock, day = clock_time(round(minutes)), day + round(minutes) // DAY
    return clock if instance.days == 1 and day == 0 else f"{day_name(instance, day)} {clock}"
