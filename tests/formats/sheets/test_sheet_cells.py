import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hhc_gpu.formats.sheets.instance.instance_sheets import LISTS
from hhc_gpu.formats.sheets.instance.options import ALL_SETTING_ROWS, COST_ROWS
from hhc_gpu.formats.sheets.roster.columns import BY_CAREGIVER
from hhc_gpu.formats.sheets.values import cell_types, cells, clock
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model.costs import COMPONENTS

COLUMNS = [c for t in (*LISTS, ALL_SETTING_ROWS, COST_ROWS, BY_CAREGIVER) for c in t.columns]


def context(days=7, start=dt.date(2027, 3, 3), day_first=None):
    """From a Wednesday."""
    things = ("patient", "caregiver", "service", "place", "trait")
    names = {thing: Names(thing, is_open=True) for thing in things}
    names["period"] = Names("period", ["morning", "late shift"])
    return cell_types.Context(Calendar(days, start, day_first), names)


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        (cell_types.TIME, 510, ["08:30", "8:30", "8.30", "8h30", "0830", "8:30 AM", "08:30:00"]),
        (
            cell_types.TIME,
            510,
            [dt.time(8, 30), dt.timedelta(hours=8.5), 510 / 1440, "0,354166667"],
        ),
        (cell_types.TIME, 840, ["2 pm", "2:00p.m.", 14, "14h", "14:00 Uhr"]),
        (cell_types.TIME, 30, ["12:30 am", "00:30"]),
        (cell_types.TIME, 1800, ["06:00 +1", "30:00", dt.datetime(1900, 1, 1, 6)]),
        (
            cell_types.MINUTES,
            90,
            [90, "90 min", "1:30", "1h30", "1,5 h", "1 h 30 min", dt.time(1, 30)],
        ),
        (cell_types.HOURS, 2250, [37.5, "37,5", "37:30", "37.5 hours", dt.timedelta(hours=37.5)]),
        (cell_types.TEAM, 2, [2, "2 carers", "2 Caregivers", "two", "2x"]),
        (cell_types.NUMBER, 1234.5, ["1234,5", "1.234,5", "1,234.5", "1 234,5", "1'234.5"]),
        (cell_types.SMALL_NUMBER, -45.123, ["-45,123", "\u221245.123°"]),
        (cell_types.YES_NO, True, ["Yes", "x", True, 1, "WAHR"]),
        (cell_types.WINDOW, {"start": 1320, "end": 1800}, ["22:00-06:00", "10 pm to 6 am"]),
        (cell_types.LAG, {"min": 60, "max": 120}, ["60-120", "60 to 120 min", "1 \u2013 2 h"]),
        (
            cell_types.DAYS,
            [5, 0, 2],
            ["Mon, Wed, Fri", "monday;WEDNESDAY and fri.", "Mo + We + Fr"],
        ),
        (cell_types.DAYS, [0, 1, 2, 5, 6], ["Mon-Fri", "weekdays", "Monday to Friday"]),
        (cell_types.DAYS, [0, 1, 2], ["2027-03-03 to 2027-03-05", "Day 1 - Day 3", "Wed/Thu/Fri"]),
        (
            cell_types.DAY,
            1,
            ["2027-03-04", "4.3.2027", "4 March 2027", "Thu, Mar 4, 2027", "Day 2"],
        ),
        (cell_types.DAY, 1, [dt.datetime(2027, 3, 4), 46450, "Thu 2027-03-04", "04-Mar-27"]),
        (cell_types.SLOTS, [{"day": 0, "period": "late shift"}], ["Wed Late  Shift"]),
        (cell_types.WISHES, {"female": True, "smoker": False}, ["female, not smoker"]),
    ],
)
def test_spellings(kind, value, spellings):
    assert [kind.read(cell, context()) for cell in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("kind", "cell", "cause"),
    [
        (cell_types.DAY, "03/04", "ambiguous: it has no year"),
        (cell_types.DAY, "03/04/2027", "could be 3 April or 4 March"),
        (cell_types.DAY, "Mon 2027-03-04", "is a Thursday"),
        (cell_types.DAY, "2027-02-30", "not a date in the calendar"),
        (
            cell_types.DAY,
            "2027-03-10",
            "not among the days planned, Wed 2027-03-03 to Tue 2027-03-09",
        ),
        (cell_types.DAY, "Mon-Tue", "is 2 of the days"),
        (cell_types.DAY, 3, "not a day"),
        (cell_types.TIME, 8.5, "could be several times"),
        (cell_types.TIME, "8.50", "could be several times"),
        (cell_types.TIME, 510, "could be several times"),
        (cell_types.TIME, "08:75", "not a time"),
        (cell_types.WINDOW, "10:00-08:00", "if the next day is meant, write 08:00 \\+1"),
        (cell_types.NUMBER, "1,234", "could be 1234 or 1.234"),
        (cell_types.NUMBER, "nan", "not a number"),
        (cell_types.COUNT, "1.5", "not a whole number"),
        (cell_types.WISHES, "tall, not tall", "both for and against"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(kind, cell, cause):
    with pytest.raises(cells.CellError, match=cause):
        kind.read(cell, context())


def test_date_order_settles_an_ambiguous_date():
    assert cell_types.DAY.read("03/04/2027", context(56, day_first=False)) == 1
    assert cell_types.DAY.read("03/04/2027", context(56, day_first=True)) == 31


def test_a_weekday_means_every_week_unless_it_names_one():
    assert cell_types.DAYS.read("Thu", context(14)) == [1, 8]
    assert cell_types.DAYS.read("Thu week 2", context(14)) == [8]


@given(st.floats(0, 83_520) | st.integers(0, 83_520_000).map(lambda ticks: ticks / 1000))
def test_any_time_reads_back_exactly(minutes):
    assert clock.time_of_day(clock.show_time(minutes)) == minutes
    window = {"start": minutes, "end": minutes * 2}
    for kind, value in (
        (cell_types.HOURS, minutes),
        (cell_types.MINUTES, minutes),
        (cell_types.WINDOW, window),
    ):
        assert kind.read(kind.show(value, context()), context()) == value


@given(
    st.data(), st.integers(1, 56), st.none() | st.dates(dt.date(2000, 1, 1), dt.date(2099, 1, 1))
)
def test_any_days_read_back(data, days, start):
    chosen = data.draw(st.lists(st.integers(0, days - 1)) | st.just(list(range(days // 2, days))))
    known = context(days, start)
    assert cell_types.DAYS.read(cell_types.DAYS.show(chosen, known), known) == chosen


@given(st.text('0123456789:.,-+/ "\\ehmx|²') | st.text() | st.floats() | st.datetimes())
def test_no_cell_raises_anything_but_a_cell_error(cell):
    refused = 0
    for kind in {id(column.type): column.type for column in COLUMNS}.values():
        try:
            kind.read(cell, context())
        except cells.CellError:
            refused += 1
    assert refused


def test_every_cost_has_a_row():
    assert sorted(row.key for row in COST_ROWS.columns) == sorted(COMPONENTS)


@pytest.mark.parametrize("table", [*LISTS, ALL_SETTING_ROWS, COST_ROWS], ids=lambda t: t.name)
def test_no_two_columns_share_a_spelling(table):
    spellings = [word for column in table.columns for word in column.spellings]
    assert len(spellings) == len(set(spellings))
