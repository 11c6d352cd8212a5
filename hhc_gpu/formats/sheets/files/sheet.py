"""A sheet that was read or is to be written, whatever the format of its file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hhc_gpu.formats.sheets.values.cells import Cell, CellError

MAX_CELLS = 20_000_000
MAX_ROWS = 1_048_576  # As in Excel, like the next two.
MAX_COLUMNS = 16_384
MAX_TEXT = 32_767


class ErrorCell(str):
    """A cell without a value, such as `#REF!`. The text says what is wrong with it."""


@dataclass(frozen=True)
class InputSheet:
    """Trimmed cells, with None for an empty one. `label` names the sheet or file in messages.

    `lost_days` are to be added to a date that is a bare number, where dates count from 1904.
    """

    name: str
    label: str
    rows: list[list[Cell]]
    decimal: str = "."
    lost_days: int = 0

    def filled_rows(self, first: int = 0) -> Iterator[tuple[int, list[Cell]]]:
        for index in range(first, len(self.rows)):
            if any(cell is not None for cell in self.rows[index]):
                yield index, self.rows[index]

    def place(self, row: int, column: int | None = None, header: str = "") -> str:
        """Where a cell is, from indices that count from 0."""
        place = f"{self.label}, row {row + 1}"
        return place if column is None else place + column_place(column, header)


@dataclass(frozen=True)
class Heading:
    """A column to write. `choices` is its drop-down list, or names the sheet that lists them."""

    text: str
    note: str = ""
    choices: tuple[str, ...] | str = ()
    numeric: bool = False
    hidden: bool = False


@dataclass(frozen=True)
class OutputSheet:
    """A sheet to write. A rule is drawn above each of the rows in `group_starts`.

    `row_choices` has drop-down lists for the second cell of single rows.
    """

    name: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    group_starts: frozenset[int] = frozenset()
    row_choices: tuple[tuple[int, tuple[str, ...]], ...] = ()
    caption: str = ""
    is_matrix: bool = False


def value_of(cell: Cell) -> Cell:
    if isinstance(cell, ErrorCell):
        raise CellError(cell)
    if isinstance(cell, str) and len(cell) > MAX_TEXT:
        raise CellError(f"it has {len(cell):,} characters; the limit is {MAX_TEXT:,}")
    return cell


def column_place(index: int, header: str = "") -> str:
    """What follows a row's place in a cell's."""
    return f", column {column_letter(index)}" + (f" ({header})" if header else "")


def column_letter(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + chr(ord("A") + last)
