"""Tells which column a header means: by the sheet Columns, the standard words, then agencies'."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from hhc_gpu.formats.sheets.agency import words
from hhc_gpu.formats.sheets.agency.words import word
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.tables import REMARKS, Column, Findings, Table, read_rows
from hhc_gpu.formats.sheets.values.cell_types import TEXT
from hhc_gpu.formats.sheets.values.cells import shown
from hhc_gpu.formats.sheets.values.clock import HOUR_WORDS, MINUTE_WORDS
from hhc_gpu.formats.sheets.values.languages import bare

# fmt: off
COLUMNS = Table("Columns", since=2, columns=(
    Column("Header", "header", TEXT, "A header of your own. Empty renames the Sheet itself.",
           "your header,my header,our header,column,your column,my column,name,yours,from"),
    Column("Means", "means", TEXT, "The column or sheet that it is, or Note to leave it unread.",
           "read as,maps to,is,standard,standard header,to", required=True),
    Column("Sheet", "sheet", TEXT, "Where it stands. Empty is any sheet."),
))
# fmt: on
OWN, STANDARD, LAST = -2, -1, 10_000  # Ranks. Those of agencies' words count from 0.
HOURS = f"decimal hours|{HOUR_WORDS}"
_WEEKLY = r"(?:(?:h|hrs|hours) ?)?(?:/ ?(?:week|wk)|per week|a week|weekly|pw)"
_FORMAT = (
    r"h?h[:.]mm(?::ss)?|24 ?h(?:rs?|our)?|y(?:es)? ?/ ?no?|j/n|deg(?:rees)?|°|wgs ?84|optional"
    r"|required|[dmytja]{1,4}(?:[-/.][dmytja]{1,4}){2}"
)
_UNIT = re.compile(
    rf"(.+?)[ _,(\[]+(?:in |en )?(?:({HOURS})|({MINUTE_WORDS})|({_WEEKLY})|{_FORMAT})\.?[)\]]?"
)


class Match(NamedTuple):
    """`text` is the header, or what Columns says that it means. `unit` is `h`, `min` or empty."""

    column: Column
    rank: int
    text: str
    unit: str = ""


@dataclass
class Vocabulary:
    """`own` has the rows of Columns, by sheet and header. A `literal` one has only standard words.

    `adopted` gathers the columns that were read by other words, as their sheet's label and their
    letter, each with the group that it stands or falls with. Groups `set_aside` are not read.
    """

    own: dict[tuple[str, str], str] = field(default_factory=dict)
    literal: bool = False
    set_aside: set[str] = field(default_factory=set)
    adopted: dict[tuple[str, str], str] = field(default_factory=dict)

    def own_sheet(self, name: str) -> str | None:
        return self.own.get((word(name), "")) or self.own.get(("", word(name)))

    def match(self, sheet: str, table: Table, header: str) -> Match | None:
        for place in (word(sheet), word(table.name), "") if self.own else ():
            if means := self.own.get((place, word(header))):
                if is_note(means):
                    return Match(words.NOTES, OWN, means)
                if found := _match(table, means):
                    return found._replace(rank=OWN)
        if column := table.column_called(header):
            return Match(column, STANDARD, header)
        return None if self.literal else _match(table, header)


def is_note(means: str) -> bool:
    return word(means).startswith((*REMARKS, "ignore"))


def own_words(
    sheet: InputSheet, tables: Iterable[Table], findings: Findings
) -> dict[tuple[str, str], str]:
    """The rows of Columns. A sheet without one that makes sense is the scheduler's own."""
    local, tables = Findings(), list(tables)
    found: dict[tuple[str, str], str] = {}
    for row in read_rows(sheet, COLUMNS, local) or ():
        means, key = row.text("means"), (word(row.text("sheet")), word(row.text("header")))
        is_sheet = any(table.is_called(means) for table in tables) or words.sheet_for(means)
        is_column = key[1] and any(_match(table, means) for table in tables)
        if not (is_note(means) or is_sheet or is_column):
            local.error(row.at("means"), f"there is no column or sheet {shown(means)}")
        elif found.setdefault(key, means) != means:
            local.error(row.at("means"), f"an earlier row says that it means {shown(found[key])}")
    if found:
        findings.problems += local.problems
        findings.warnings += local.warnings
    elif local.problems:
        findings.warn(local.problems[0].place, f"{local.problems[0].cause}. The sheet is not read")
    return found


def _match(table: Table, header: str) -> Match | None:
    spaced = bare(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header[:80]))  # As in PlannedHours.
    if found := _by_word(table, header):
        in_hours = found.column.key == "durations" and re.search(rf"\b(?:{HOURS})$", spaced)
        return found._replace(unit="h") if in_hours else found
    parts = _UNIT.fullmatch(spaced) if len(header) < 80 else None
    if not parts or not (found := _match(table, parts[1])):
        return None
    unit, column = "h" if parts[2] else "min" if parts[3] else "", found.column
    is_length = {"h", "min"} & set(column.type.units)
    if unit and not is_length and (unit, column.key[-3:]) not in (("h", "art"), ("h", "end")):
        return None
    if parts[4] and not (column.key == "frequency" or "h" in column.type.units):
        return None
    return Match(column, max(found.rank, 0), header, (unit or found.unit) if is_length else "")


def _by_word(table: Table, header: str) -> Match | None:
    if column := table.column_called(header):
        return Match(column, 0, header)
    if found := words.column_words(table.name).get(word(header)):
        standard = next((c for c in table.columns if c.header == found[0]), None)
        column = standard or words.EXTRA.get(found[0])
        return Match(column, found[1], header) if column else None
    return None
