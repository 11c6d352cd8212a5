"""Days and moments that may lie outside the horizon, such as the ends of an absence."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import Cell, CellError, fold, plain, shown
from hhc_gpu.formats.sheets.values.days import (
    Calendar,
    day_items,
    read_date,
    weekday_named,
    with_exceptions,
)
from hhc_gpu.model.base import DAY, FARTHEST_DAY

_TIME_WITHIN = 8  # Words from the start of a cell.


class Moment(NamedTuple):
    """What a cell states of a day and a time. A bare `weekday` is yet to be given its `day`."""

    day: int | None = None
    weekday: int | None = None
    time: float | None = None

    @property
    def names_day(self) -> bool:
        return self.day is not None or self.weekday is not None


def read_moment(cell: Cell, calendar: Calendar) -> Moment:
    """`2027-03-01`, `Tue`, `Day 9`, any of them with a time, or a time alone."""
    if isinstance(cell, datetime.time | datetime.timedelta):
        return Moment(time=clock.time_of_day(cell))
    text = fold(plain(cell))
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)", text):  # A cell that has lost its format.
        seconds = round(float(serial[2].replace(",", ".")) * DAY * 60)
        text = serial[1] + (f" {clock.show_time(round(seconds / 60))}" if seconds else "")
    # Exports give every date the time 00:00:00, whereas a person who means midnight types 00:00.
    text = re.sub(r"(?<=\d)t(?=\d\d:)", " ", text).removesuffix(" 00:00:00")
    for gap in list(re.finditer(r",? (?:at )?", text))[:_TIME_WITHIN]:
        try:
            time = clock.time_of_day(text[gap.end() :])
        except CellError:
            continue
        if day := _day(text[: gap.start()], calendar):
            return day._replace(time=time)
    if day := _day(text, calendar):
        return day
    with suppress(CellError):
        return Moment(time=clock.time_of_day(cell))
    raise CellError(f"{shown(cell)} is not a day or a time such as 2027-03-01, Tue or Tue 09:00")


def day_of(moment: Moment, calendar: Calendar) -> int:
    """A weekday is that of the horizon or, if it has none, of the week in which it begins."""
    if moment.weekday is None:
        return moment.day or 0
    days = [day for day in range(calendar.days) if calendar.weekday(day) == moment.weekday]
    if len(days) > 1:
        either = " or ".join(map(calendar.show, days[:2]))
        raise CellError(f"the weekday could be {either}; write the one that is meant")
    return days[0] if days else moment.weekday - calendar.weekday(0)


def read_day(cell: Cell, calendar: Calendar) -> int:
    moment = read_moment(cell, calendar)
    if moment.time or not moment.names_day:
        raise CellError(f"{shown(cell)} is not a whole day such as 2027-03-01")
    return day_of(moment, calendar)


def read_days(cell: Cell, calendar: Calendar) -> list[int]:
    """A list as in any column of days, but for what lies outside the horizon, which is no error."""
    unbounded = replace(calendar, bounded=False)
    given, but = (
        [day for item in day_items(part) for day in unbounded.read(item)]
        for part in with_exceptions(cell)
    )
    return [day for day in given if day not in but]


def show_day(day: int, calendar: Calendar) -> str:
    """A date where there is one, so that it stays right when the start date moves on."""
    if calendar.start is not None:
        return (calendar.start + datetime.timedelta(day)).isoformat()
    return calendar.show(day) if 0 <= day < calendar.days else f"Day {day + 1}"


def show_moment(moment: Moment, calendar: Calendar) -> str:
    day = show_day(moment.day or 0, calendar)
    return day if moment.time is None else f"{day} {clock.show_time(moment.time)}"


def moment_at(minutes: float) -> Moment:
    """The moment so long after the start of the first day."""
    day, time = divmod(minutes, DAY)
    return Moment(int(day), time=round(time, 3))


def _day(text: str, calendar: Calendar) -> Moment | None:
    if (weekday := weekday_named(text)) is not None:
        return Moment(weekday=weekday)
    numbered = re.fullmatch(r"day ?-?\d{1,5}|[a-z.]+ \(?week ?\d{1,3}\)?", text)
    date = read_date(text, calendar.day_first)
    if not numbered and date is None:
        return None
    if date and date.year == datetime.MAXYEAR:  # How databases write "until further notice".
        return Moment(FARTHEST_DAY - 1)
    days = replace(calendar, bounded=False).read(text)
    if len(days) != 1 or abs(days[0]) > FARTHEST_DAY:
        raise CellError(f"{shown(text)} is not one day within a century of those planned")
    return Moment(days[0])
