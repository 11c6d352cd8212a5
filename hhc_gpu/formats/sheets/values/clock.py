"""Clock times and lengths of time, to and from minutes."""

import datetime
import re

from hhc_gpu.formats.sheets.values.cells import Cell, CellError, fold, number, plain, shown, split
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.clock import clock_time

RANGE_SEPARATOR = r"(?<=\S)\s?[-\u2010-\u2015]|\s(?:to|until)\s"
LONGEST_IMPLIED_NIGHT = 720  # 22:00 to 06:00 is a night; 10:00 to 08:00 is taken for a typo.
_NUMBER = r"-?\d[\d.,]*(?:e[+-]?\d+)?"
HOUR_WORDS = r"h|hrs?|hours?|std|stunden?|heures?|horas?|or[ae]|uur|uren"
MINUTE_WORDS = r"m|mins?|minutes?|minuten|minutos|minuti"
_MINUTES = re.compile(rf"({_NUMBER}) ?(?:{MINUTE_WORDS}|')\.?")
_HOURS = re.compile(rf"({_NUMBER}) ?(?:{HOUR_WORDS})\.?(?: ?(\d\d?) ?(?:{MINUTE_WORDS})?)?")
_COLONS = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_CLOCK = re.compile(
    r"(?:1899-12-3[01][ t])?(?P<hour>\d{1,2})"
    r"(?:(?P<mark>[:.h]?)(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|(?P<unit>h|uhr))?"
    r"(?: ?\(?\+ ?(?P<days>\d{1,2})(?: ?d(?:ays?)?)?\)?)?"
)
_WORDS = {"noon": 720.0, "midnight": 0.0}


def time_of_day(cell: Cell) -> float:
    """Minutes since midnight. `06:00 +1` is on the next day."""
    if (value := spreadsheet_time(cell)) is not None:
        return value
    text = fold(plain(cell))
    if text in _WORDS:
        return _WORDS[text]
    if match := _MINUTES.fullmatch(text):
        return number(match[1])
    if re.fullmatch(r"0[.,]\d+", text) and (len(text) > 4 or not isinstance(cell, str)):
        return round(number(cell) * DAY * 60) / 60  # A time whose cell has lost its format.
    if re.fullmatch(r"\d\d?:[\d:.]+ ?(?:z|utc)", text):
        raise CellError(f"{shown(cell)} is in UTC; give the time on the local clock")
    match = _CLOCK.fullmatch(text)
    if _is_ambiguous(cell, text, match):
        raise CellError(f"{shown(cell)} could be several times; write it with a colon, as in 08:30")
    hour = int(match["hour"]) if match else 0
    if not match or hour > (12 if match["half"] else 48 if match["mark"] == ":" else 24):
        raise CellError(f"{shown(cell)} is not a time such as 08:30")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    hours = hour + 24 * int(match["days"] or 0)
    return _minutes(hours, match["minute"], match["second"])


def _is_ambiguous(cell: Cell, text: str, match: re.Match[str] | None) -> bool:
    """8.50 is ten to nine or half past eight, and 510 is 05:10 or minutes since midnight."""
    if re.fullmatch(r"\d{3}", text):
        return True
    is_decimal = re.fullmatch(r"\d\d?[.,]\d+", text)
    return bool(is_decimal) and (not match or not isinstance(cell, str) or text[-2:] in "25 50")


def length(cell: Cell, unit: int = 1, decimal: str | None = None) -> float:
    """Minutes. A bare number counts `unit` minutes."""
    if (value := spreadsheet_time(cell)) is not None:
        return value
    text = fold(plain(cell))
    if match := _COLONS.fullmatch(text):
        return _minutes(int(match[1]), match[2], match[3])
    if match := _MINUTES.fullmatch(text):
        return number(match[1], decimal)
    if match := _HOURS.fullmatch(text):
        return round(number(match[1], decimal) * 60 + int(match[2] or 0), 3)
    if not re.fullmatch(r"-?[\d.,' ]+(e[+-]?\d+)?", text):
        raise CellError(f"{shown(cell)} is not a length of time such as 45 min, 1:30 or 2 h")
    value = number(cell, decimal)
    return value if unit == 1 else round(value * unit, 3)


def window(text: str) -> dict[str, float]:
    """`08:00-10:00`, or one time for a fixed start."""
    ends = [time_of_day(end) for end in split(text, rf"(?<![\d.]e)(?:{RANGE_SEPARATOR})")]
    if len(ends) not in (1, 2):
        raise CellError(f"{shown(text)} is not a window such as 08:00-10:00")
    return {"start": ends[0], "end": end_after(ends[0], ends[-1])}


def end_after(start: float, end: float) -> float:
    """An end that is earlier on the clock than its start is on the next day."""
    if end >= start:
        return end
    if end == 0 or 0 <= end + DAY - start <= LONGEST_IMPLIED_NIGHT:
        return round(end + DAY, 3)
    raise CellError(
        f"it ends at {show_time(end)}, before it starts at {show_time(start)}; "
        f"if the next day is meant, write {show_time(end + DAY)}"
    )


def show_time(minutes: float) -> str:
    if minutes < 0 or minutes >= 99 * DAY or round(minutes, 3) != minutes:
        return f"{minutes!r} min"
    if minutes == DAY:
        return "24:00"
    days, rest = divmod(ticks(minutes), ticks(DAY))
    minute, thousandths = divmod(rest, 1000)
    text = clock_time(minute)
    if thousandths:
        text += f":{thousandths * 0.06:05.2f}".removesuffix(".00")
    return f"{text} +{days}" if days else text


def show_window(start: float, end: float) -> str:
    return f"{show_time(start)}-{show_time(end)}"


def _minutes(hours: int, minutes: str | None, seconds: str | None) -> float:
    return round(hours * 60 + int(minutes or 0) + number(seconds or 0) / 60, 3)


def spreadsheet_time(cell: Cell) -> float | None:
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:
        # A time of 24 hours or more in a clock format comes back as a date early in 1900.
        cell = cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return round(cell.total_seconds() / 60, 3)
    return None
