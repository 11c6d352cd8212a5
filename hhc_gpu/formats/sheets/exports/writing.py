"""The sheets of the workbook and of the roster that an export gives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from statistics import median

from hhc_gpu.formats.sheets.exports.calls import HOME, Call, Export
from hhc_gpu.formats.sheets.exports.folding import Stretch, days_text, fold_visits, infer_shifts
from hhc_gpu.formats.sheets.files.sheet import Heading, OutputSheet
from hhc_gpu.formats.sheets.instance import columns, options
from hhc_gpu.formats.sheets.instance.night_visits import DAWN
from hhc_gpu.formats.sheets.instance.writing import by_name
from hhc_gpu.formats.sheets.roster.columns import BY_CAREGIVER
from hhc_gpu.formats.sheets.tables import Table, to_sheet
from hhc_gpu.formats.sheets.values import cell_types, cells, clock
from hhc_gpu.formats.sheets.values.cells import Cell, show_number
from hhc_gpu.model.instance import FORMAT_VERSION

NOTE = Heading("Note", "For you to read; the planner does not.")
quote, show_time = cache(cells.quote), cache(clock.show_time)


class Imported:
    """An export with its visits and shifts. An appointment may move by `window` minutes."""

    def __init__(self, export: Export, window: float) -> None:
        self.export, self.window = export, window
        self.visits = fold_visits(export.calls)
        self.shifts = infer_shifts(export.calls, window)
        self.located = [
            record for record in export.patients.values() if {"latitude", "longitude"} <= {*record}
        ]
        self._context = cell_types.Context(export.calendar)
        self._days = cache(lambda days: days_text(days, export.calendar))

    def workbook(self) -> list[OutputSheet]:
        homes = [c.key for c in HOME]
        patients = [
            [quote(id_), *(_text(record.get(key)) for key in ("name", *homes))]
            for id_, record in sorted(self.export.patients.items())
        ]
        visits = ("patient", "id", "services", "durations", "teams", "days", "start", "end")
        people = ("id", "name", "abilities", "address", "latitude", "longitude", "regular_time")
        return [
            self._sheet(columns.PATIENTS, ("id", "name", *homes), patients),
            self._sheet(columns.VISITS, visits, map(self._visit, self.visits)),
            self._sheet(columns.CAREGIVERS, people, self._caregivers(), NOTE),
            self._settings(),
            self._sheet(columns.PLACES, ("id", *homes), self._office(), NOTE),
            self._sheet(columns.SHIFTS, ("caregiver", "day", "start", "end"), self._shifts(), NOTE),
            to_sheet(columns.ABSENCES, [], self._context),
        ]

    def roster(self) -> OutputSheet:
        """Who gave each call in the export, and when."""
        day = cache(self.export.calendar.show_dated)
        rows = [
            (
                *(quote(carer), day(call.day), show_time(call.start)),
                *(show_time(round(call.start + call.duration, 3)), quote(call.patient)),
                *(quote(call.service), quote(call.label)),
                None if shift.day == call.day else day(shift.day),
            )
            for carer, shifts in sorted(self.shifts.items())
            for shift in shifts
            for call in shift.calls
        ]
        keys = ("caregiver", "day", "start", "end", "patient", "service", "visit", "shift_day")
        return self._sheet(BY_CAREGIVER, keys, rows)

    def _sheet(
        self, table: Table, keys: Sequence[str], rows: Iterable[Sequence[Cell]], *more: Heading
    ) -> OutputSheet:
        chosen = tuple(replace(table.by_key(key), common=True) for key in keys)
        empty = to_sheet(Table(table.name, chosen), [], self._context)
        return replace(empty, headings=[*empty.headings, *more], rows=list(rows))

    def _visit(self, same: list[Call]) -> Sequence[Cell]:
        call = same[0]
        start, end = call.start, call.latest
        if end is None:
            start, end = max(0, start - self.window), start + self.window
        return (
            *(quote(call.patient), quote(call.label), quote(call.service, True)),
            show_number(call.duration),
            cell_types.TEAM.show(call.team, self._context) if call.team > 1 else None,
            self._days(frozenset(call.day for call in same)),
            show_time(round(start, 3)) + (" +0" if start < DAWN else ""),
            show_time(round(end, 3)),
        )

    def _caregivers(self) -> Iterable[Sequence[Cell]]:
        for id_, record in sorted(self.export.caregivers.items()):
            given = sorted({call.service for shift in self.shifts[id_] for call in shift.calls})
            skills = ", ".join(quote(service, True) for service in given)
            note = "Skills are inferred from the calls given"
            yield quote(id_), _text(record.get("name")), skills, None, None, None, None, note

    def _office(self) -> Iterable[Sequence[Cell]]:
        if self.located:
            middle = (median(r[key] for r in self.located) for key in ("latitude", "longitude"))
            where = dict(zip(("latitude", "longitude"), (round(x, 5) for x in middle), strict=True))
            yield (
                "Office",
                *(where.get(c.key) for c in HOME),
                "Inferred: the middle of the patients",
            )

    def _shifts(self) -> Iterable[Sequence[Cell]]:
        for id_, shifts in sorted(self.shifts.items()):
            alike: dict[tuple[float, float], list[Stretch]] = defaultdict(list)
            for shift in shifts:
                alike[shift.start, shift.end].append(shift)
            for hours, same in alike.items():
                days = self._days(frozenset(shift.day for shift in same))
                yield quote(id_), days, *map(show_time, hours), "Inferred from the calls given"

    def _settings(self) -> OutputSheet:
        """An export does not show the way from home, so the hours count from the first call."""
        calendar = self.export.calendar
        record = {
            "format_version": FORMAT_VERSION,
            "days": calendar.days,
            "metadata": {"start_date": calendar.start, "priorities": "balanced"},
            "rules": {"commute": "own_time"},
        }
        return by_name(options.SETTINGS, [*options.SETTING_ROWS.columns], record, self._context)


def _text(value: str | float | None) -> Cell:
    return quote(value) if isinstance(value, str) else value
