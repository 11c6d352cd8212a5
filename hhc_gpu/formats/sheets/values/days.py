"""Days of the horizon as weekdays, dates and ranges of them."""

import calendar
import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

from hhc_gpu.formats.sheets.values.cells import QUOTED, Cell, CellError, fold, plain, shown, split
from hhc_gpu.model import clock
from hhc_gpu.model.base import FARTHEST_DAY
from hhc_gpu.model.clock import WEEKDAYS

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAY_NAMES = [name[:3] for name in WEEKDAYS]
GROUPS = dict.fromkeys(("daily", "every day", "all"), range(7))
GROUPS |= {"weekdays": range(5), "weekend": range(5, 7), "weekends": range(5, 7)}
SERIAL_DATES = range(30_000, 80_000)  # A date whose cell has lost its format.
_EXCEPT = r"(?:^|[ ,]\(?|\()(?:except(?: for| on)?|(?:but )?not(?: on)?|excl\.?|excluding) (?=\w)"
_MIDNIGHT = r"(?:[ t]00:00(?::00)?z?)?"


@dataclass(frozen=True)
class Calendar:
    """The horizon. Without a start date, its first day is a Monday.

    Unless it is `bounded`, a day outside it can be read too.
    """

    days: int = 1
    start: datetime.date | None = None
    day_first: bool | None = None
    bounded: bool = True

    def weekday(self, day: int) -> int:
        return clock.weekday(self.start, day)

    def show(self, day: int) -> str:
        """The shortest name that means this day alone."""
        name = WEEKDAYS[self.weekday(day)][:3]
        if day < self.days <= 7:
            return name
        if self.start and (datetime.date.max - self.start).days >= day:
            return (self.start + datetime.timedelta(day)).isoformat()
        return f"{name} week {day // 7 + 1}"

    def show_all(self, days: list[int]) -> list[str]:
        """The days in their order, with runs of three or more as ranges."""
        if self.days > 2 and days == list(range(self.days)):
            return ["daily"]
        items = []
        for _, pairs in groupby(enumerate(days), key=lambda pair: pair[1] - pair[0]):
            run = [self.show(day) for _, day in pairs]
            joint = "-" if len(run[-1]) == 3 else " to "
            items += [f"{run[0]}{joint}{run[-1]}"] if len(run) > 2 else run
        return items

    def show_dated(self, day: int) -> str:
        """Weekday and date, for a roster."""
        if self.start is None or (datetime.date.max - self.start).days < day:
            return self.show(day)
        return f"{WEEKDAYS[self.weekday(day)][:3]} {self.start + datetime.timedelta(day)}"

    def read(self, text: str) -> list[int]:
        """The days that one item of a list names: `Mon`, `Mon-Fri`, `2027-03-01`, `weekdays`."""
        text = fold(text)
        if found := read_date(text, self.day_first):
            return [self._of_date(found)]
        if match := re.fullmatch(r"day ?(-?\d{1,5})", text):
            return [self._within(int(match[1]) - 1, text)]
        match = re.fullmatch(r"(.+?)(?: \(?week ?(\d{1,3})\)?)?", text)
        if match and (weekdays := _weekdays(match[1])):
            week = range(7 * int(match[2]) - 7, 7 * int(match[2])) if match[2] else None
            days = [day for day in week or range(self.days) if self.weekday(day) in weekdays]
            if not self.bounded:
                return days
            return [day for day in days if 0 <= day < self.days] or [self._within(-1, text)]
        ends = re.split(r" - | ?[\u2010-\u2015] ?| to |(?<=\d)-(?=day)", text)
        if len(ends) == 2 and all(ends):
            firsts, lasts = self.read(ends[0]), self.read(ends[1])
            if not firsts or not lasts:
                raise CellError(f"{shown(text)} has a weekday that is not planned; write its date")
            first, last = firsts[0], lasts[-1]
            if last < first:
                raise CellError(f"{shown(text)} ends before it starts")
            return list(range(first, last + 1))
        if re.fullmatch(r"\d\d?[/.-]\d\d?\.?", text):
            raise CellError(
                f"{shown(text)} is ambiguous: it has no year, and either number could be "
                "the month; write it as year-month-day"
            )
        raise CellError(f"{shown(text)} is not a day such as Mon, Mon-Fri, 2027-03-01 or Day 1")

    def _of_date(self, date: datetime.date) -> int:
        if self.start is None:
            raise CellError(f"{date} is a date, but there is no start date; give one in Settings")
        return self._within((date - self.start).days, date.isoformat())

    def _within(self, day: int, text: str) -> int:
        if (self.bounded and not 0 <= day < self.days) or abs(day) > FARTHEST_DAY:
            span = f"{self.show_dated(0)} to {self.show_dated(self.days - 1)}"
            raise CellError(f"{shown(text)} is not among the days planned, {span}")
        return day


def day_items(cell: Cell) -> list[str]:
    """The items of a list of days. The commas of `Mon, March 1, 2027` do not separate."""
    text = re.sub(r"(?i)([a-z]{3} \d\d?), ?(\d{4})\b(?![-/.])", r"\1 \2", plain(cell))
    items = split(text, r"[,;+&\n]|\sand\s")
    if (
        len(items) == 2
        and weekday_named(fold(items[0])) is not None
        and re.search(r" \d{4}$", text)
    ):
        return [" ".join(items)]
    return items


def with_exceptions(cell: Cell) -> tuple[str, str]:
    """`Mon-Fri except Wed` as the days and those that are taken from them, which may be none."""
    text = plain(cell)
    for found in re.finditer(rf"{QUOTED}|{_EXCEPT}", text, re.IGNORECASE):
        if not found[0].startswith('"'):
            return text[: found.start()].strip(" ,") or "daily", text[found.end() :].rstrip(")")
    return text, ""


def read_date(text: str, day_first: bool | None = None) -> datetime.date | None:
    """The date that folded `text` spells, or None if it does not look like one."""
    if re.fullmatch(r"\d{5}", text) and int(text) in SERIAL_DATES:
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(text))
    head, _, rest = text.replace(",", "").partition(" ")
    weekday = weekday_named(head)
    parts = _date_parts(text.replace(",", "") if weekday is None else rest, day_first)
    if parts is None:
        return None
    try:
        date = datetime.date(*parts)
    except ValueError:
        raise CellError(f"{shown(text)} is not a date in the calendar") from None
    if weekday not in (None, date.weekday()):
        raise CellError(f"{shown(text)}: {date} is a {WEEKDAYS[date.weekday()]}")
    return date


def implied_calendar(
    items: Iterable[str], days: int | None, start: datetime.date | None, day_first: bool | None
) -> Calendar:
    """The horizon, with what the settings leave open taken from the days that are mentioned."""
    dates, length, names_weekdays = [], 1, False
    for text in {fold(item) for item in items}:
        for end in re.split(r" - | ?[\u2010-\u2015] ?| to ", text):
            if date := _leading_date(end, day_first):
                dates.append(date)
            elif numbers := re.findall(r"\bday ?(\d{1,2})\b", end):
                length = max(length, *map(int, numbers))
            else:
                weeks = re.findall(r"week ?(\d)\b", end)
                length, names_weekdays = max(length, 7 * int(weeks[0] if weeks else 1)), True
    if start is None and dates:
        start = min(dates)
        start -= datetime.timedelta(start.weekday() if names_weekdays else 0)
    if start and dates:
        length = max(length, (max(dates) - start).days + 1)
    return Calendar(days or length, start, day_first)


def _leading_date(text: str, day_first: bool | None) -> datetime.date | None:
    """The date before any period's name. A faulty one is reported when its cell is read."""
    words = text.split(" ")
    for count in range(min(len(words), 4), 0, -1):
        try:
            if date := read_date(" ".join(words[:count]), day_first):
                return date
        except CellError:
            return None
    return None


def _date_parts(text: str, day_first: bool | None) -> tuple[int, int, int] | None:
    match = re.fullmatch(rf"(\d{{4}})([-/.]?)(\d\d?)\2(\d\d?){_MIDNIGHT}", text)
    if match and (match[2] or len(text) == 8):
        return int(match[1]), int(match[3]), int(match[4])
    if match := re.fullmatch(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_MIDNIGHT}", text):
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        if day_first is None and (match[2] == "." or max(first, second) > 12 or first == second):
            day_first = second <= 12
        if day_first is None and min(first, second) > 0:
            raise CellError(
                f"{shown(text)} is ambiguous: it could be {first} {calendar.month_name[second]} or "
                f"{second} {calendar.month_name[first]}; write it as year-month-day, or give the "
                "Date order in Settings"
            )
        return (year, second, first) if day_first else (year, first, second)
    day, month, years = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>[a-z]{3,9})\.?", r"\d\d"
    for order in (rf"{day}[ -]{month}", rf"{month}[ -]{day}"):
        if match := re.fullmatch(rf"{order}[ -](?P<year>(?:{years}){{1,2}})", text):
            for number, name in enumerate(MONTHS, 1):
                if name.startswith(match["month"]):
                    return _year(match["year"]), number, int(match["day"])
    return None


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def weekday_named(word: str) -> int | None:
    word = word.rstrip(".")
    found = (n for n, name in enumerate(WEEKDAYS) if f"{name.lower()}s".startswith(word))
    return next(found, None) if len(word) >= 2 else None


def _weekdays(text: str) -> set[int]:
    """`Mon`, `Fri-Mon`, `Mon/Wed`, `Mon Wed` or a group; empty if the text is none of these."""
    if text in GROUPS:
        return set(GROUPS[text])
    ends = [weekday_named(end) for end in re.split(r" ?[-\u2010-\u2015] ?| to ", text)]
    if len(ends) == 2 and ends[0] is not None and ends[1] is not None:
        return {(ends[0] + step) % 7 for step in range((ends[1] - ends[0]) % 7 + 1)}
    listed = [weekday_named(word) for word in re.split(r" ?/ ?| ", text)]
    if None not in listed:
        return {day for day in listed if day is not None}
    parts = re.split(r"/|(?<!\bto)(?<=\w) (?!to\b)(?=\w)", text, maxsplit=7)  # `Mon-Wed Fri`
    found = [_weekdays(part.strip()) for part in parts] if 1 < len(parts) <= 7 else [set()]
    return set().union(*found) if all(found) else set()
