"""Reads and writes CSV files, and folders of them."""

import csv
import io
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import list_folder, read_text
from hhc_gpu.formats.sheets.files.sheet import MAX_CELLS, MAX_ROWS, InputSheet, OutputSheet
from hhc_gpu.formats.sheets.values.cells import Cell, plain, trim

SUFFIXES = (".csv", ".tsv")
DELIMITERS = ",;\t|"
# A spreadsheet program would run such text as a formula. An apostrophe before it stops that.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_DECIMAL = re.compile(r"-?(?:0([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))")


def read_csv(path: Path, label: str | None = None) -> InputSheet:
    text = re.sub(r"\r\r?\n?", "\n", read_text(path)).rstrip("\x1a")
    if stated := re.match(r'(?i)"?sep=(.)"?\n', text):
        text, delimiter = "\n" + text[stated.end() :], stated[1]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: _fit(text[:100_000], candidate))
    if text.count(delimiter) > MAX_CELLS or text.count("\n") > MAX_ROWS:
        raise InputError(f"it has more than {MAX_CELLS:,} cells or {MAX_ROWS:,} rows", str(path))
    rows: list[list[Cell]] = []
    cell = lru_cache(2**16)(_cell)  # Long lists repeat few values.
    # The extra line is a row of its own unless a quote is left open.
    lines = io.StringIO(text + "\n\n")
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            rows.append(list(map(cell, row)))
    except (csv.Error, ValueError):
        rows.append([None])
    if rows[-1]:
        cause = "a quote is opened and never closed, or a cell is far too long"
        raise InputError(Problem(cause, f"row {len(rows)}"), str(path))
    return InputSheet(path.stem, label or path.name, rows, _decimal_mark(rows, delimiter))


def csv_paths(folder: Path) -> list[Path]:
    """The folder's CSV files, without hidden ones and the lock files of spreadsheet programs."""
    visible = (path for path in list_folder(folder) if path.name[0] not in ".~")
    return [path for path in visible if path.suffix.lower() in SUFFIXES]


def csv_bytes(sheet: OutputSheet, semicolons: bool = False) -> bytes:
    """UTF-8 with a byte-order mark, which Excel needs to read accents."""
    buffer = io.StringIO()
    rows = [[heading.text for heading in sheet.headings], *sheet.rows]
    writer = csv.writer(buffer, delimiter=";" if semicolons else ",")
    writer.writerows([_safe(cell, semicolons) for cell in row] for row in rows)
    return buffer.getvalue().encode("utf-8-sig")


def write_folder(
    folder: Path, sheets: Sequence[OutputSheet], is_table: Callable[[str], bool], semicolons: bool
) -> None:
    """Replace the folder's tables, once all the new ones are on disk. Other files stay."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".hhc-", dir=folder) as staging:
            files = {f"{sheet.name.lower().replace(' ', '_')}.csv": sheet for sheet in sheets}
            for name, sheet in files.items():
                Path(staging, name).write_bytes(csv_bytes(sheet, semicolons))
                if (folder / name).is_file():
                    shutil.copymode(folder / name, Path(staging, name))
            for old in csv_paths(folder):
                if is_table(old.stem) and old.name not in files:
                    old.unlink()
            for name in files:
                Path(staging, name).replace(folder / name)
    except OSError as error:
        raise InputError(f"it cannot be written: {error.strerror}", str(folder)) from None


def _safe(cell: Cell, decimal_comma: bool) -> str:
    if decimal_comma and isinstance(cell, float):
        # A fourth decimal tells 1,2340 from a thousand and more.
        return re.sub(r"(,\d{3})$", r"\g<1>0", plain(cell).replace(".", ","))
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else plain(cell)


def _cell(text: str) -> Cell:
    text = trim(text)
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    if text.startswith('="') and text.endswith('"'):  # How exports keep the zeros of 007.
        return text[2:-1] or None
    return text or None


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How many rows agree on a width of two or more, and that width."""
    try:
        rows = list(csv.reader(io.StringIO(sample), delimiter=delimiter))[:40]
    except csv.Error:
        return 0, 0
    # Only a width that a header has counts: decimal commas also make rows of equal width.
    widths = [len(row) for row in rows if len(row) > 1]
    return max(((widths.count(width), width) for width in widths[:4]), default=(0, 0))


def _decimal_mark(rows: list[list[Cell]], delimiter: str) -> str:
    """The mark that the file's unambiguous numbers use, or else the one its delimiter suggests."""
    found = (_DECIMAL.fullmatch(plain(cell)) for row in rows[:1000] for cell in row[:100])
    marks = {match[1] or match[2] for match in found if match}
    return marks.pop() if len(marks) == 1 else "," if delimiter == ";" else "."
