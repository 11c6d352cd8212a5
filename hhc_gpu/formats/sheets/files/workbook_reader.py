"""Reads the cells of an .xlsx, .ods or .xls workbook, within limits."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import OLD_OFFICE, ZIP, read_bytes
from hhc_gpu.formats.sheets.files import surveys
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.files.surveys import Merge, Position, Survey
from hhc_gpu.formats.sheets.values.cells import Cell, trim

MAX_UNPACKED = 1_000_000_000
MAX_RATIO = 100  # Real workbooks unpack to 5 to 30 times their size.
ALWAYS_UNPACKED = 10_000_000
MAX_PARTS = 2_000
MAX_MERGED_CELLS = 1_000_000
_PASSWORD = "it has a password; save a copy without one"
_ISO_LENGTH = re.compile(r"P(?:(\d{1,4})D)?T(?:(\d{1,5})H)?(?:(\d\d?)M)?(?:(\d\d?(?:\.\d+)?)S)?")
# A time of 24 hours or more in a clock format comes as a date just after the workbook's day 0.
_DAY_ZERO = {1900: (1899, 12, 31), 1904: (1904, 1, 1)}


def is_workbook(path: Path) -> bool:
    """An .xls file goes by its content: many systems give that name to plain text."""
    return path.suffix.lower() == ".xlsx" or read_bytes(path).startswith((ZIP, OLD_OFFICE))


def read_workbook(path: Path) -> list[InputSheet]:
    """Every sheet that is not empty. A formula gives its saved result."""
    data = read_bytes(path)
    try:
        return [sheet for sheet in _sheets(data) if any(sheet.filled_rows())]
    except InputError as error:
        raise InputError(error.problems, str(path)) from None
    except PasswordError:
        raise InputError(_PASSWORD, str(path)) from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage surfaces as any error, or as a panic of calamine.
        cause = "it is damaged or not a workbook; open it and save it as a plain .xlsx"
        raise InputError(cause, str(path)) from error


def _sheets(data: bytes) -> Iterator[InputSheet]:
    by_name: dict[str, Survey] = {}
    if not data.startswith(OLD_OFFICE):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_archive(archive, len(data))
            is_ods = "content.xml" in archive.namelist()
            by_name = surveys.of_ods(archive) if is_ods else surveys.of_xlsx(archive)
            surveys.require_room(by_name)
            if packed := {s.packed.part: s.packed.xml for s in by_name.values() if s.packed}:
                data = _with_parts(archive, packed)
    elif "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(_PASSWORD)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if data.startswith(OLD_OFFICE):
        ends = {name: workbook.get_sheet_by_name(name).end for name in names}
        by_name = surveys.of_xls(data, ends)
        surveys.require_room(by_name)
    for name in names:
        worksheet, survey = workbook.get_sheet_by_name(name), by_name[name]
        rows = _rows(worksheet.to_python(skip_empty_area=False), survey.has_iso)
        if survey.packed:
            rows = _unpacked(rows, survey.packed.positions)
        for position, cell in survey.cells.items():
            _put(rows, position, cell)
        _fill_merged(rows, worksheet.merged_cell_ranges or survey.merges)
        yield InputSheet(name, f"sheet {trim(name)}", rows, lost_days=survey.lost_days)


def _with_parts(archive: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, parts.get(name) or archive.read(name))
    return buffer.getvalue()


def _unpacked(packed: list[list[Cell]], positions: list[Position]) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for index, row in enumerate(packed):
        for number, cell in enumerate(row, index * surveys.PACKED_WIDTH):
            if cell is not None:
                _put(rows, positions[number], cell)
    return rows


def _put(rows: list[list[Cell]], position: Position, cell: Cell) -> None:
    row, column = position
    rows += [[] for _ in range(row + 1 - len(rows))]
    rows[row] += [None] * (column + 1 - len(rows[row]))
    rows[row][column] = cell


def _check_archive(archive: zipfile.ZipFile, packed: int) -> None:
    """Each part is unpacked once, so that one which is not of its stated size is refused."""
    parts = archive.infolist()
    size = sum(part.file_size for part in parts)
    if size > min(MAX_UNPACKED, max(ALWAYS_UNPACKED, MAX_RATIO * packed)):
        raise InputError(
            f"it is {packed:,} bytes and would unpack to {size:,}; the limit is "
            f"{MAX_RATIO} times its size, and {MAX_UNPACKED:,} bytes in all"
        )
    if len(parts) > MAX_PARTS:
        raise InputError(f"it has {len(parts):,} parts; the limit is {MAX_PARTS:,}")
    for part in parts:
        with archive.open(part) as content:
            start = content.read(4096).replace(b"\0", b"")
            while content.read(2**20):
                pass
        if part.filename == "META-INF/manifest.xml":
            if b"encryption-data" in start:
                raise InputError(_PASSWORD)
        elif b"<!DOCTYPE" in start and not part.filename.endswith(".svg"):
            raise InputError("it declares XML entities, which no spreadsheet program does")


def _rows(rows: list[list[Any]], has_iso: bool) -> list[list[Cell]]:
    @lru_cache(2**14, typed=True)  # A long list repeats few values many times.
    def value(cell: Any) -> Cell:
        return _value(_from_iso(cell) if has_iso else cell)

    for cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
    return [list(map(value, cells)) for cells in rows]


def _from_iso(cell: Any) -> Any:
    """calamine leaves a length as text, and keeps the rounding errors in a time."""
    if isinstance(cell, str) and (found := _ISO_LENGTH.fullmatch(cell)) and any(found.groups()):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return datetime.timedelta(days, round(seconds, 3), minutes=minutes, hours=hours)
    if isinstance(cell, datetime.time):
        return _from_iso(datetime.datetime.combine(datetime.date.min, cell)).time()
    if isinstance(cell, datetime.datetime) and cell.year < datetime.MAXYEAR:
        rounded = datetime.timedelta(microseconds=round(cell.microsecond, -3))
        return cell.replace(microsecond=0) + rounded
    return cell


def _value(cell: Any) -> Cell:
    if isinstance(cell, str):
        return trim(cell.replace("\r\n", "\n").replace("_x000D_", "")) or None
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    if type(cell) is datetime.date:
        cell = datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime) and cell.year == 1899:  # A time, in a strict file.
        return cell.time()
    if isinstance(cell, datetime.datetime) and cell.year in _DAY_ZERO:
        return cell - datetime.datetime(*_DAY_ZERO[cell.year])
    value: Cell = cell
    return value


def _fill_merged(rows: list[list[Cell]], merges: list[Merge]) -> None:
    """A cell merged over several rows holds for each of them that has anything else in it."""
    room = MAX_MERGED_CELLS
    for (top, left), (bottom, _) in merges:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        for row in rows[top + 1 : bottom + 1]:
            room -= 1 + max(0, left - len(row))
            if room < 0:
                raise InputError(f"it has more than {MAX_MERGED_CELLS:,} merged cells")
            if any(cell is not None for cell in row):
                row += [None] * (left + 1 - len(row))
                row[left] = rows[top][left]
