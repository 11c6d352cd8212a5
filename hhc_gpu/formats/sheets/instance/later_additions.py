"""What a later format version added, in a workbook of an earlier one.

A column or sheet there may have the name of a new one and yet be the scheduler's own. So what
cannot be read in it is left out with a warning, and the workbook opens as it always did.
"""

from collections import defaultdict
from typing import NamedTuple

from hhc_gpu.errors import Problem
from hhc_gpu.formats.sheets.tables import Column, Findings, Row, Table

# Part of a scale would mislead: with `urgent` unread, a 3 would come before it.
_ALL_OR_NOTHING = ("priority",)


class Part(NamedTuple):
    """A cell, column, row or sheet, and the sheet or column whose parts share one warning."""

    kind: str
    place: str
    group: str


class Unread:
    """The parts that are left out. They add up over the readings of one workbook."""

    def __init__(self) -> None:
        self._problems: dict[Part, Problem] = {}
        self._excused: dict[str, Part] = {}  # By the place of a problem.
        self._sheets: list[str] = []

    def keeps_sheet(self, label: str) -> bool:
        """For a sheet of a later version. A problem that is no one row's leaves it all out."""
        self._sheets.append(label)
        return Part("sheet", label, label) not in self._problems

    def kept(self, table: Table, rows: list[Row], version: int) -> list[Row]:
        """The rows, without the parts that are left out."""
        if table.since > version:
            for row in rows:
                part = Part("row", row.place, table.name)
                self._excused |= dict.fromkeys([row.place, *row.places.values()], part)
            return [row for row in rows if self._excused[row.place] not in self._problems]
        later = [column for column in table.columns if column.since > version]
        for row in rows:
            for column in (column for column in later if column.key in row.places):
                part = self._excused[row.at(column.key)] = _part(table, row, column)
                if part in self._problems:
                    row.cells.pop(column, None)
        return rows

    def add(self, problems: list[Problem]) -> bool:
        """Leave out the later additions that have these problems. False if none has any."""
        before = len(self._problems)
        for problem in problems:
            label = problem.place.partition(", row")[0]
            sheet = Part("sheet", label, label) if label in self._sheets else None
            if part := self._excused.get(problem.place, sheet):
                self._problems.setdefault(part, problem)
        return len(self._problems) > before

    def warn(self, findings: Findings) -> None:
        groups: dict[str, list[Part]] = defaultdict(list)
        for part in self._problems:
            groups[part.group].append(part)
        for first, *others in groups.values():
            more = f", and so are {len(others):,} more like it" if others else ""
            problem = self._problems[first]
            findings.warn(
                problem.place, ignored(problem.cause, f"The {first.kind} is ignored{more}")
            )


def ignored(cause: str, outcome: str) -> str:
    return f"{cause}. {outcome}. With Format version 2 in Settings, this is an error"


def _part(table: Table, row: Row, column: Column) -> Part:
    """After visit and After gap have one value between them, and so are one part."""
    key = column.key.partition(".")[0]
    group = f"{table.name}, {key}"
    if key in _ALL_OR_NOTHING:
        return Part("column", group, group)
    return Part("cell", row.place, group)
