"""The clock and the calendar: which weekday a day is, and how days and times are written."""

import datetime

from hhc_gpu.model.base import DAY
from hhc_gpu.model.instance import Instance

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_AROUND_ONE_DAY = {-1: "the day before", 0: "the day", 1: "the next day"}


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


def has_calendar(instance: Instance) -> bool:
    """Whether its days have names. The only day of an instance without a date has none."""
    return instance.days > 1 or instance.metadata.start_date is not None


def day_name(instance: Instance, day: int) -> str:
    """The shortest clear name: "Tue 9 Mar", "Tue", "Tue week 2", or "the next day"."""
    first = instance.metadata.start_date
    name = WEEKDAYS[weekday(first, day)][:3]
    if first and 1 <= first.toordinal() + day <= datetime.date.max.toordinal():
        date = first + datetime.timedelta(days=day)
        return f"{name} {date.day} {date:%b}"
    if not has_calendar(instance) and day in _AROUND_ONE_DAY:
        return _AROUND_ONE_DAY[day]
    if not has_calendar(instance):
        return f"the day {abs(day)} days {'later' if day > 0 else 'before'}"
    if day < 0:
        return f"{name} of {'the week' if day >= -7 else f'{-(day // 7)} weeks'} before"
    return name if instance.days <= 7 and day < 7 else f"{name} week {day // 7 + 1}"


def slot_name(instance: Instance, day: int, period: str | None) -> str:
    """A day, or a period of it: "Tue 9 Mar (morning)"."""
    return day_name(instance, day) + (f" ({period})" if period else "")


def time_name(instance: Instance, day: int, minutes: float) -> str:
    """A time as it is said on the phone, on its real day: "08:30" or "Tue 9 Mar 08:30"."""
    clock, day = clock_time(round(minutes)), day + round(minutes) // DAY
    if instance.days == 1 and day == 0:
        return clock
    name = day_name(instance, day)
    return f"{name} {clock}" if has_calendar(instance) else f"{clock} on {name}"
