"""The dates that a roster names, which say what period it is for."""

import datetime
from contextlib import suppress

from hhc_gpu.errors import InputError
from hhc_gpu.formats.sheets.files.sheet import InputSheet, value_of
from hhc_gpu.formats.sheets.roster import columns as roster
from hhc_gpu.formats.sheets.tables import Findings, read_rows
from hhc_gpu.formats.sheets.values import cell_types
from hhc_gpu.formats.sheets.values.cells import CellError
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.model import Instance
from hhc_gpu.model.base import MAX_DAYS, edited

MOST_MISTYPED = 10  # Up to so many dates before the horizon are each reported in their cells.
WEEK = 7


def days_named(sheet: InputSheet) -> list[datetime.date | None]:
    """The date in each cell that names a day, or None where it names one in another way."""
    context, found = cell_types.Context(Calendar()), []
    for row in read_rows(sheet, roster.BY_CAREGIVER, Findings()) or ():
        for cell in (cell for column, cell in row.cells.items() if column.type.names_days):
            date = None
            with suppress(CellError):
                date = cell_types.DATE.read(value_of(cell), context)
            found.append(date)
    return found


def require_same_period(sheet: InputSheet, instance: Instance, file: str) -> None:
    """A roster of another period gets one message, and not one for each of its rows."""
    first, dates = instance.metadata.start_date, list(filter(None, days_named(sheet)))
    if first is None or not dates:
        return
    days = [(date - first).days for date in dates]
    periods = f"this roster is for {min(dates)} to {max(dates)}, but the instance begins on {first}"
    if max(days) < 0 or sum(day < 0 for day in days) > MOST_MISTYPED:
        advice = "To plan the period that follows it, run `hhc solve INSTANCE --after` with it"
        raise InputError(f"{periods}. {advice}", file)
    if min(days) > instance.days:
        raise InputError(f"{periods} and has {instance.days} day(s)", file)


def earlier_periods(sheet: InputSheet, instance: Instance) -> list[Instance]:
    """The instance, moved to each period that the roster may be for, the most likely first.

    That one starts on the same weekday. A roster names no days on which nobody worked.
    """
    named, first = days_named(sheet), instance.metadata.start_date
    dates = sorted(date for date in named if date and date.toordinal() > WEEK)
    if not dates:
        return [_moved(instance, None, WEEK if named else 1)]
    # A mistyped year is an error in its cell, and does not move the period.
    middle = dates[len(dates) // 2]
    dates = [date for date in dates if abs((date - middle).days) < MAX_DAYS - WEEK]
    starts = [dates[0] - datetime.timedelta(back) for back in range(WEEK)]
    starts.sort(key=lambda start: start.weekday() != (first.weekday() if first else 0))
    return [_moved(instance, start, (dates[-1] - start).days + 1) for start in starts]


def _moved(instance: Instance, start: datetime.date | None, days: int) -> Instance:
    metadata = edited(instance.metadata, start_date=start)
    return edited(instance, metadata=metadata, days=min(days, MAX_DAYS))
