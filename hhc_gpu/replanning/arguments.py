"""The arguments that `master`, `replan` and `quote` share: settings, and `now` as people say it."""

import contextlib
import datetime
import re
from zoneinfo import ZoneInfo

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.parsing import parse
from hhc_gpu.formats.sheets.values.cells import CellError
from hhc_gpu.formats.sheets.values.clock import time_of_day
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY
from hhc_gpu.settings import Settings

Moment = float | str | datetime.datetime
_EXAMPLES = "write 690 (minutes), 11:30, 'Wed 11:30' or '2027-03-03 11:30'"
_CLOCK = re.compile(r"(?:^|[\s,]+)(\d\d?[:h]\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d? ?[ap]m|noon)$", re.I)


def now_in_minutes(instance: Instance, now: Moment) -> float:
    """Minutes from the start of day 0. A day alone means its start."""
    try:
        minutes = _read(instance, now)
    except CellError as error:
        raise InputError(Problem(str(error), "now")) from None
    last = (instance.days + 1) * DAY  # Shifts may run past the last midnight.
    if not 0 <= minutes <= last:
        cause = f"{now} is not within the {instance.days} day(s) planned"
        raise InputError(Problem(cause, "now"))
    return round(minutes, 3)


def _read(instance: Instance, now: Moment) -> float:
    if isinstance(now, datetime.datetime):
        return _of_date(instance, now)
    if not isinstance(now, str):
        return now
    text = now.strip()
    if re.fullmatch(r"0\d{3}", text):
        raise CellError(f"{text!r} could be minutes or a time of day; {_EXAMPLES}")
    if re.fullmatch(r"-?\d+(\.\d+)?", text):
        return float(text)
    stamp = None
    with contextlib.suppress(ValueError):
        stamp = datetime.datetime.fromisoformat(text)
    if stamp:
        return _of_date(instance, stamp)
    clock = _CLOCK.search(text)
    day = text[: clock.start()] if clock else text
    minutes = time_of_day(clock[1]) if clock else 0
    if not day:
        if clock and instance.days == 1:
            return minutes
        raise CellError(f"{text!r} does not say which day; {_EXAMPLES}")
    if re.fullmatch(r"day ?\d+", day, re.I):
        raise CellError(f"{day!r} could count from 0 or from 1; {_EXAMPLES}")
    calendar = Calendar(instance.days, instance.metadata.start_date)
    try:
        days = calendar.read(day)
    except CellError as error:
        if "is not a day" in str(error):
            raise CellError(f"{text!r} is not a time; {_EXAMPLES}") from None
        raise
    if len(days) > 1:
        raise CellError(f"{day!r} is several days; write one, such as {calendar.show(days[-1])!r}")
    return days[0] * DAY + minutes


def _of_date(instance: Instance, now: datetime.datetime) -> float:
    first, zone = instance.metadata.start_date, instance.metadata.time_zone
    if first is None:
        raise CellError(f"{now:%Y-%m-%d} is a date, but the instance has no start_date")
    if now.tzinfo:
        if zone is None:
            raise CellError(f"{now} has a time zone, but the instance has no time_zone")
        now = now.astimezone(ZoneInfo(zone))
    return (now.date() - first).days * DAY + now.hour * 60 + now.minute + now.second / 60


def search_settings(
    settings: Settings | None, default_seconds: float | None, **keywords: float | None
) -> Settings:
    """Keywords override settings. With no limit in either, the search takes `default_seconds`."""
    given = {name: value for name, value in keywords.items() if value is not None}
    values = dict(settings or Settings()) | given | {"decompose": False}
    if values["seconds"] is None and values["generations"] is None:
        values["seconds"] = default_seconds
    return parse(Settings, values, "")
