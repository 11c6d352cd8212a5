"""The types of value that a column holds: how each is read from a cell and written to one."""

import datetime
import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from hhc_gpu.formats.sheets.values import cells, clock, moments
from hhc_gpu.formats.sheets.values.cells import Cell, CellError, fold, plain, quote, shown
from hhc_gpu.formats.sheets.values.days import Calendar, day_items, read_date, with_exceptions
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model.base import DAY as DAY_MINUTES
from hhc_gpu.model.base import MAX_DAYS
from hhc_gpu.model.costs import HARD
from hhc_gpu.model.patients import LOWEST_PRIORITY


@dataclass
class Context:
    """What a cell's meaning depends on. `names` is keyed by the kind of thing."""

    calendar: Calendar = field(default_factory=Calendar)
    names: dict[str, Names] = field(default_factory=dict)
    decimal: str = "."


@dataclass(frozen=True)
class CellType:
    """Values are those of the instance's JSON. `choices` or `refers_to` fill a drop-down list.

    The column of a type that is not `numeric` is formatted as text, so that typing is kept.
    `units` may follow the header in brackets.
    """

    read: Callable[[Cell, Context], Any]
    show: Callable[[Any, Context], Cell]
    choices: tuple[str, ...] = ()
    refers_to: str | None = None
    numeric: bool = False
    names_days: bool = False
    units: tuple[str, ...] = ()


def text(cell: Cell) -> str:
    return cells.unquote(plain(cell))


def choice(words: Mapping[str, Any], *, also: Mapping[str, Any] | None = None) -> CellType:
    """One of `words`, or the JSON value that it stands for."""
    known = {str(value): value for value in words.values()} | {**words, **(also or {})}
    by_keyword = {cells.keyword(word): value for word, value in known.items()}

    def read(cell: Cell, _: Context) -> Any:
        if cells.keyword(plain(cell)) in by_keyword:
            return by_keyword[cells.keyword(plain(cell))]
        raise CellError(f"{shown(cell)} is not one of: {', '.join(words)}")

    word_for = {value: word for word, value in words.items()}
    return CellType(read, lambda value, _: word_for[value], tuple(words))


def reference(thing: str) -> CellType:
    return CellType(lambda cell, c: c.names[thing].find(text(cell)), TEXT.show, refers_to=thing)


def references(thing: str, joint: str = ", ") -> CellType:
    """A list of ids. A cell that is one id as a whole, such as `wash & dress`, is not split."""

    def read(cell: Cell, context: Context) -> list[str]:
        names, whole = context.names[thing], plain(cell)
        if fold(whole) in (cells.NONE, cells.ALL) and whole not in names.ids:
            return [] if fold(whole) == cells.NONE else list(names.ids)
        items = [cells.unquote(item) for item in cells.split(whole)]
        if len(items) > 1 and not all(item in names.ids for item in items) and names.get(whole):
            items = [whole]
        return [names.find(item) for item in items]

    def show(ids: list[str], context: Context) -> str:
        # A bare `none` or `all` would be read as an id where there is one of that name.
        nothing = cells.NONE.upper() if cells.NONE in context.names[thing].ids else cells.NONE
        return joint.join(quote(id_, in_list=True) for id_ in ids) or nothing

    return CellType(read, show, refers_to=thing)


def each_service(each: CellType) -> CellType:
    """One value for every service of a visit, or one for each, with `default` for a gap."""

    def read(cell: Cell, context: Context) -> list[Any]:
        separator = r"(?<![\d.]e)\+|[;&\n]|,\s"
        items: list[Any] = cells.split(cell, separator) if isinstance(cell, str) else [cell]
        return [None if fold(plain(i)) == "default" else each.read(i, context) for i in items]

    def show(values: list[Any], context: Context) -> Cell:
        items = ["default" if value is None else each.show(value, context) for value in values]
        return items[0] if len(set(items)) == 1 else " + ".join(map(plain, items))

    return CellType(read, show, each.choices, units=each.units)


def _length(unit: int, show: Callable[[float, Context], Cell], *units: str) -> CellType:
    """A length of time, in which a bare number counts `unit` minutes."""
    return CellType(lambda v, c: clock.length(v, unit, c.decimal), show, numeric=True, units=units)


def _count(cell: Cell, context: Context) -> int:
    """`2`, `2 carers` or `twice`."""
    words = {"once": 1, "one": 1, "twice": 2, "two": 2, "three": 3}
    units = r"(?:x|times?|visits?|days?|carers?|caregivers?|nurses?|people|persons?|staff)"
    bare = re.sub(rf" ?{units}$", "", fold(plain(cell)))
    return words.get(bare) or cells.whole(bare, context.decimal)


def _show_hours(minutes: float, _: Context) -> Cell:
    if minutes % 15 == 0:
        return cells.show_number(minutes / 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}" if minutes % 1 == 0 else f"{minutes!r} min"


def _windows(cell: Cell, _: Context) -> list[dict[str, float]]:
    if not isinstance(cell, str):
        return [dict.fromkeys(("start", "end"), clock.time_of_day(cell))]
    return [clock.window(item) for item in cells.split(cell, r"[;&\n]|,(?!\d\d\b(?!:))|\sor\s")]


def _window(cell: Cell, context: Context) -> dict[str, float]:
    found = _windows(cell, context)
    if len(found) != 1:
        raise CellError(f"{shown(cell)} is not one window such as 08:00-10:00")
    return found[0]


def _range(cell: Cell, context: Context, example: str) -> list[float]:
    """One length of time, or two. The unit of the second serves for both: `4 to 6 h`."""
    separator = rf"(?<![\d.]e)(?:{clock.RANGE_SEPARATOR})"
    ends: list[Any] = cells.split(cell, separator) if isinstance(cell, str) else [cell]
    if isinstance(cell, datetime.date) or len(ends) not in (1, 2):
        raise CellError(f"{shown(cell)} is not {example}")
    in_hours = re.fullmatch(r"[\d.,]+ ?h[a-z]*", fold(plain(ends[-1])))
    return [clock.length(end, 60 if in_hours else 1, context.decimal) for end in ends]


def _lag(cell: Cell, context: Context) -> dict[str, float]:
    ends = _range(cell, context, "a range of minutes such as 30 to 60")
    return {"min": ends[0], "max": ends[-1]}


def _gap(cell: Cell, context: Context) -> dict[str, float]:
    """A least time, and perhaps a most."""
    if isinstance(cell, str):
        cell = re.sub(r"^(at least|min(imum)?) | ?(\+|or more)$", "", fold(cell))
        cell = re.sub(r"^(at most|up to|within|max(imum)?) ", "0 to ", cell)
    ends = _range(cell, context, "a gap such as 4 h, or 4 h to 6 h")
    return dict(zip(("min", "max"), ends, strict=False))


def _show_gap(gap: Mapping[str, Any], _: Context) -> str:
    ends = [gap[key] for key in ("min", "max") if gap.get(key) is not None]
    return " to ".join(f"{plain(m / 60)} h" if m % 60 == 0 else f"{plain(m)} min" for m in ends)


def _priority(cell: Cell, context: Context) -> int:
    with suppress(CellError):
        if 1 <= (value := cells.whole(cell, context.decimal)) <= LOWEST_PRIORITY:
            return value
    raise CellError(f"{shown(cell)} is not a priority from 1, the highest, to {LOWEST_PRIORITY}")


def _instant(cell: Cell, context: Context) -> float:
    """Minutes from the start of the first day."""
    moment = moments.read_moment(cell, context.calendar)
    return round(moments.day_of(moment, context.calendar) * DAY_MINUTES + (moment.time or 0), 3)


def _speed(cell: Cell, _: Context) -> float:
    return cells.number(re.sub(r" ?(km/?h|kph)$", "", fold(plain(cell))))


def _slots(cell: Cell, context: Context) -> list[dict[str, Any]]:
    if fold(plain(cell)) == cells.NONE:
        return []
    given, but = with_exceptions(cell)
    free = replace(context, calendar=replace(context.calendar, bounded=False)) if but else context
    without = [_days_and_period(item, free) for item in day_items(but)]
    return [
        {"day": day, "period": period}
        for days, period in (_days_and_period(item, context) for item in day_items(given))
        for day in days
        if not any(day in others and other in (None, period) for others, other in without)
    ]


def _days_and_period(item: str, context: Context) -> tuple[list[int], str | None]:
    periods = context.names["period"]
    for gap in list(re.finditer(r"\s+", item))[:8]:
        if (period := periods.get(cells.unquote(item[gap.end() :]))) is not None:
            return context.calendar.read(item[: gap.start()]), period
    return context.calendar.read(item), None


def _show_slots(slots: list[dict[str, Any]], context: Context) -> str:
    items = []
    for period, same in groupby(slots, key=lambda slot: slot.get("period")):
        if period is not None and not re.fullmatch(
            r"(?i)(?!(or|and|not|except|excl|excluding)$)[^\W\d_]+", period
        ):
            period = cells.force_quote(period)
        days = context.calendar.show_all([slot["day"] for slot in same])
        items += [f"{day} {period}" if period else day for day in days]
    return ", ".join(items) or cells.NONE


def _days(cell: Cell, context: Context) -> list[int]:
    slots = _slots(cell, context)
    if any(slot["period"] for slot in slots):
        raise CellError(f"{shown(cell)} names a period, but this column takes whole days")
    return [slot["day"] for slot in slots]


def _day(cell: Cell, context: Context) -> int:
    days = _days(cell, context)
    if len(days) != 1:
        raise CellError(f"{shown(cell)} is {len(days)} of the days planned; name exactly one")
    return days[0]


def _any_day(cell: Cell, context: Context) -> int:
    try:
        return _day(cell, context)
    except CellError as error:
        try:
            return _day(cell, replace(context, calendar=replace(context.calendar, days=MAX_DAYS)))
        except CellError:
            raise error from None


def _date(cell: Cell, context: Context) -> datetime.date:
    date = read_date(fold(plain(cell)), context.calendar.day_first)
    if date is None:
        raise CellError(f"{shown(cell)} is not a date such as 2027-03-01")
    return date


def _wishes(cell: Cell, _: Context) -> dict[str, bool]:
    found: dict[str, bool] = {}
    for item in cells.split(plain(cell)):
        trait = re.sub(r"(?i)^not\s+", "", item)
        if found.setdefault(cells.unquote(trait), trait == item) != (trait == item):
            raise CellError(f"it asks both for and against {shown(trait)}")
    return found


def _show_trait(trait: str) -> str:
    return cells.force_quote(trait) if re.match(r"(?i)not\s", trait) else quote(trait, True)


def _json(cell: Cell, _: Context) -> Any:
    try:
        return json.loads(text(cell))
    except (ValueError, RecursionError):
        raise CellError(f"{shown(cell)} is not JSON") from None


def _weight(cell: Cell, context: Context) -> float | str:
    return HARD if fold(plain(cell)) == "hard" else cells.number(cell, context.decimal)


def _show_number(value: float, _: Context) -> Cell:
    return cells.show_number(value)


TEXT = CellType(lambda cell, _: text(cell), lambda value, _: quote(value))
JSON = CellType(_json, lambda value, _: quote(json.dumps(value)))
YES_NO = CellType(lambda v, _: cells.yes_or_no(v), lambda v, _: "yes" if v else "no", ("yes", "no"))
NUMBER = CellType(lambda cell, c: cells.number(cell, c.decimal), _show_number, numeric=True)
SMALL_NUMBER = CellType(lambda cell, _: cells.number(cell), _show_number, numeric=True)
COUNT = CellType(_count, _show_number, numeric=True)
ORDINAL = CellType(lambda cell, c: _count(cell, c) - 1, lambda value, _: value + 1, numeric=True)
TEAM_SIZES = ("1 carer", "2 carers", "3 carers")
TEAM = CellType(_count, lambda n, _: "1 carer" if n == 1 else f"{n} carers", TEAM_SIZES)
WEIGHT = CellType(_weight, lambda v, _: "hard" if v == HARD else cells.show_number(v), numeric=True)
MINUTES = _length(1, _show_number, "min", "mins", "minutes")
HOURS = _length(60, _show_hours, "h", "hrs", "hours")
TIME = CellType(
    lambda cell, _: clock.time_of_day(cell),
    lambda value, _: value if isinstance(value, str) else clock.show_time(value),
)
WINDOW = CellType(_window, lambda value, _: clock.show_window(**value))
WINDOWS = CellType(_windows, lambda value, _: ", ".join(clock.show_window(**w) for w in value))
LAG = CellType(_lag, lambda value, _: f"{plain(value['min'])} to {plain(value['max'])} min")
GAP = CellType(_gap, _show_gap)
PRIORITY = CellType(_priority, _show_number, numeric=True)
SPEED = CellType(_speed, _show_number, numeric=True, units=("kmh",))
DATE = CellType(_date, lambda value, _: str(value))
DAY = CellType(_day, lambda value, context: context.calendar.show(value), names_days=True)
DAYS = CellType(_days, lambda days, c: _show_slots([{"day": d} for d in days], c), names_days=True)
SLOTS = CellType(_slots, _show_slots, names_days=True)
PATTERN_SEPARATOR = r"\||\sor\s"
PATTERNS = CellType(
    lambda cell, c: [_slots(item, c) for item in cells.split(plain(cell), PATTERN_SEPARATOR)],
    lambda patterns, c: " or ".join(_show_slots(pattern, c) for pattern in patterns),
    names_days=True,
)
TRAITS = CellType(
    lambda cell, c: [c.names["trait"].find(cells.unquote(i)) for i in cells.split(plain(cell))],
    lambda traits, _: ", ".join(map(_show_trait, traits)),
)
WISHES = CellType(
    lambda cell, c: {c.names["trait"].find(t): wanted for t, wanted in _wishes(cell, c).items()},
    lambda wishes, _: ", ".join(
        ("" if wanted else "not ") + _show_trait(trait) for trait, wanted in wishes.items()
    ),
)
# A roster may be older than its instance, and so have days past the instance's last.
ANY_DAY = CellType(_any_day, lambda day, context: context.calendar.show_dated(day), names_days=True)
# These may lie outside the horizon, and never extend it.
FREE_DAY = CellType(
    lambda cell, c: moments.read_day(cell, c.calendar),
    lambda day, c: moments.show_day(day, c.calendar),
)
FREE_DAYS = CellType(lambda cell, c: moments.read_days(cell, c.calendar), DAYS.show)
MOMENT = CellType(
    lambda cell, c: moments.read_moment(cell, c.calendar),
    lambda moment, c: moments.show_moment(moment, c.calendar),
)
INSTANT = CellType(_instant, lambda minutes, c: MOMENT.show(moments.moment_at(minutes), c))
_EVERYDAY_TRANSPORT = {
    "car": "driver,drives,drive,driving,by car,own car,car driver,van,motorbike,motorcycle,moped",
    "bicycle": "bike,by bike,by bicycle,cycle,cycles,cycling,cyclist,e-bike,pushbike",
    "foot": "walk,walks,walker,walking,on foot,by foot,pedestrian",
}
TRANSPORT = choice(
    {kind: kind for kind in _EVERYDAY_TRANSPORT},
    also={word: kind for kind, words in _EVERYDAY_TRANSPORT.items() for word in words.split(",")},
)
