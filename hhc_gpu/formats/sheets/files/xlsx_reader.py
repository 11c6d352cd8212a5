"""Reads the cells of an .xlsx workbook, within limits."""

import io
import re
import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils import range_boundaries

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import read_bytes
from hhc_gpu.formats.sheets.files.sheet import MAX_CELLS, MAX_ROWS, ErrorCell, InputSheet
from hhc_gpu.formats.sheets.values.cells import Cell, plain, trim

MAX_UNPACKED = 1_000_000_000
MAX_RATIO = 100  # Real workbooks unpack to 5 to 30 times their size.
ALWAYS_UNPACKED = 10_000_000
MAX_PARTS = 2_000
MAX_MERGED_CELLS = 1_000_000
_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")


def read_workbook(path: Path) -> list[InputSheet]:
    """Every sheet that is not empty. A formula gives its saved result."""
    data = read_bytes(path)
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            return [sheet for sheet in _sheets(data) if any(sheet.filled_rows())]
    except InputError as error:
        raise InputError(error.problems, str(path)) from None
    except Exception as error:  # Damage surfaces as any error of zlib, the XML parser or openpyxl.
        cause = "it is damaged or not an .xlsx workbook; open it and save it again as .xlsx"
        raise InputError(cause, str(path)) from error


def _check_archive(data: bytes) -> None:
    """Judges by the stated sizes, which is safe: zipfile unpacks no more than is stated."""
    if data.startswith(_OLE_SIGNATURE):
        raise InputError("it is an old .xls workbook or has a password; save it as a plain .xlsx")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        if size > min(MAX_UNPACKED, max(ALWAYS_UNPACKED, MAX_RATIO * len(data))):
            raise InputError(
                f"it is {len(data):,} bytes and would unpack to {size:,}; the limit is "
                f"{MAX_RATIO} times its size, and {MAX_UNPACKED:,} bytes in all"
            )
        if len(parts) > MAX_PARTS:
            raise InputError(f"it has {len(parts):,} parts; the limit is {MAX_PARTS:,}")
        for part in parts:
            with archive.open(part) as content:
                start = content.read(4096).replace(b"\0", b"")
            if b"<!DOCTYPE" in start and not part.filename.endswith(".svg"):
                raise InputError("it declares XML entities, which no spreadsheet program does")


def _sheets(data: bytes) -> list[InputSheet]:
    load = partial(load_workbook, read_only=True, keep_links=False)
    workbook: Any = load(io.BytesIO(data), data_only=True)
    formulas: Any = None
    sheets, room = [], MAX_CELLS
    for worksheet in workbook.worksheets:
        with (
            worksheet._get_source() as source
        ):  # Read-only mode tells of neither merges nor formulas.
            xml = source.read()
        unsaved: set[tuple[int, int]] = set()
        rows = _rows(worksheet, room, unsaved)
        room -= sum(map(len, rows))
        if unsaved and _FORMULA.search(xml):
            formulas = formulas or load(io.BytesIO(data))
            _mark_unsaved_formulas(formulas[worksheet.title], rows, unsaved)
        _fill_merged(rows, _MERGE.findall(xml))
        sheets.append(InputSheet(worksheet.title, f"sheet {trim(worksheet.title)}", rows))
    return sheets


def _rows(worksheet: Any, room: int, valueless: set[tuple[int, int]]) -> list[list[Cell]]:
    """The sheet's cells. Those that are stored without any value are added to `valueless`."""
    worksheet.reset_dimensions()  # The stated ones are often wrong.
    rows: list[list[Cell]] = []
    for row in worksheet.iter_rows():
        room -= len(row)
        if room < 0 or len(rows) >= MAX_ROWS:
            raise InputError(f"it has more than {MAX_CELLS:,} cells or {MAX_ROWS:,} rows")
        values: list[Cell] = [None] * len(row)
        for column, cell in enumerate(row):
            if cell is EMPTY_CELL:
                continue
            if cell.value is not None:
                values[column] = _value(cell)
            elif cell.data_type == "n":
                valueless.add((len(rows), column))
        rows.append(values)
    return rows


def _value(cell: Any) -> Cell:
    value: Cell = cell.value
    if cell.data_type == "e":
        return ErrorCell(f"it shows the error {value}")
    if isinstance(value, str):
        return trim(value.replace("_x000D_", "")) or None
    if isinstance(value, int) and cell.has_style and re.fullmatch("00+", cell.number_format):
        return plain(value).zfill(len(cell.number_format))
    return value


def _mark_unsaved_formulas(
    worksheet: Any, rows: list[list[Cell]], among: set[tuple[int, int]]
) -> None:
    worksheet.reset_dimensions()
    for number, row in enumerate(worksheet.iter_rows(values_only=True)):
        for column, formula in enumerate(row):
            if formula is not None and (number, column) in among:
                cause = "its formula has no saved result; open the workbook and save it again"
                rows[number][column] = ErrorCell(cause)


def _fill_merged(rows: list[list[Cell]], ranges: list[bytes]) -> None:
    """A cell merged over several rows holds for each of them that has anything else in it."""
    room = MAX_MERGED_CELLS
    for text in ranges:
        left, top, _, bottom = (bound or 1 for bound in range_boundaries(text.decode()))
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        for row in rows[top:bottom]:
            room -= 1 + max(0, left - len(row))
            if room < 0:
                raise InputError(f"it has more than {MAX_MERGED_CELLS:,} merged cells")
            if any(cell is not None for cell in row):
                row += [None] * (left - len(row))
                row[left - 1] = rows[top - 1][left - 1]
