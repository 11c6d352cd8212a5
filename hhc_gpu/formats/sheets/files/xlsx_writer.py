"""Writes sheets as an .xlsx workbook, with notes, drop-down lists and a print layout."""

import io
import zipfile
from collections.abc import Sequence
from functools import cache
from html import escape
from itertools import product
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.properties import PageSetupProperties

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import write_whole
from hhc_gpu.formats.sheets.files.sheet import MAX_COLUMNS, MAX_TEXT, Heading, OutputSheet
from hhc_gpu.formats.sheets.values.cells import Cell, plain

TEXT_FORMAT = "@"
SPARE_ROWS = 2_000  # Drop-down lists reach this far below the last row.
WIDEST = 70
_HEADER_FONT = Font(name="Calibri", bold=True, color="FFFFFF")
_HEADER_FILL = PatternFill("solid", fgColor="1F4E5F")
_RULE = Border(top=Side(style="thin"))
_LEFT = Alignment(horizontal="left", vertical="top")
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def write_workbook(path: Path, sheets: Sequence[OutputSheet]) -> None:
    for sheet in sheets:
        _require_fit(sheet, str(path))
    workbook = Workbook(write_only=True)
    workbook.properties.creator = "hhc"
    lengths = {sheet.name: len(sheet.rows) for sheet in sheets}
    rows: dict[str, bytes] = {}  # By the name of their part in the archive.
    for sheet in sheets:
        worksheet = workbook.create_sheet(sheet.name)
        _lay_out(worksheet, sheet)
        _add_lists(worksheet, sheet, lengths)
        worksheet.append([_header(worksheet, heading) for heading in sheet.headings])
        rows[f"xl/worksheets/sheet{len(rows) + 1}.xml"] = _rows_xml(worksheet, sheet)
    frame, whole = io.BytesIO(), io.BytesIO()
    workbook.save(frame)
    with zipfile.ZipFile(frame) as old, zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            end = b"</sheetData>"
            new.writestr(name, old.read(name).replace(end, rows.get(name, b"") + end))
    write_whole(path, whole.getvalue())


def _rows_xml(worksheet: Any, sheet: OutputSheet) -> bytes:
    """The rows under the header. openpyxl takes ten times as long to write them."""
    styles = {
        (is_text, wrapped, ruled): _cell(worksheet, "" if is_text else 0, wrapped, ruled).style_id
        for is_text, wrapped, ruled in product((False, True), repeat=3)
    }
    letters = [get_column_letter(index + 1) for index in range(len(sheet.headings))]

    @cache
    def text_cell(text: str, ruled: bool) -> str:
        content = f'<is><t xml:space="preserve">{escape(text, quote=False)}</t></is>'
        return f's="{styles[True, len(text) > WIDEST, ruled]}" t="inlineStr">{content}'

    lines = []
    for number, row in enumerate(sheet.rows, 2):
        cells, ruled = [], number - 2 in sheet.group_starts
        for letter, value in zip(letters, row, strict=True):
            if isinstance(value, str):
                cells.append(f'<c r="{letter}{number}" {text_cell(value, ruled)}</c>')
            elif value is not None or ruled:
                style = 0 if sheet.is_matrix else styles[False, False, ruled]
                text = "" if value is None else f"<v>{value}</v>"
                cells.append(f'<c r="{letter}{number}" s="{style}">{text}</c>')
        lines.append(f'<row r="{number}">{"".join(cells)}</row>')
    return "".join(lines).encode()


def _require_fit(sheet: OutputSheet, file: str) -> None:
    if len(sheet.headings) > MAX_COLUMNS:
        cause = f"it needs more than the {MAX_COLUMNS:,} columns that a sheet has"
        raise InputError(Problem(cause, f"sheet {sheet.name}"), file)
    for number, row in enumerate(sheet.rows, 2):
        if any(isinstance(value, str) and len(value) > MAX_TEXT for value in row):
            cause = f"it needs more than the {MAX_TEXT:,} characters that a cell holds"
            raise InputError(Problem(cause, f"sheet {sheet.name}, row {number}"), file)


def _cell(worksheet: Any, value: Cell, wrapped: bool, ruled: bool = False) -> Any:
    cell: Any = WriteOnlyCell(worksheet, value)
    cell.alignment = _WRAPPED if wrapped else _LEFT
    if isinstance(value, str):
        cell.data_type = "s"  # Else `=1+1` would be a formula and `#N/A` an error.
        cell.number_format = TEXT_FORMAT
    if ruled:
        cell.border = _RULE
    return cell


def _header(worksheet: Any, heading: Heading) -> Any:
    cell = _cell(worksheet, heading.text, len(heading.text) > WIDEST)
    cell.font, cell.fill = _HEADER_FONT, _HEADER_FILL
    if note := heading.note:
        cell.comment = Comment(note, "hhc", width=320, height=50 + 20 * (len(note) // 42))
    return cell


def _lay_out(worksheet: Any, sheet: OutputSheet) -> None:
    for index, heading in enumerate(sheet.headings):
        longest = max((len(plain(row[index])) for row in sheet.rows[:500]), default=0)
        column = worksheet.column_dimensions[get_column_letter(index + 1)]
        column.width = min(WIDEST, max(len(heading.text) + 1, longest, 5)) + 2
        column.hidden = heading.hidden
        column.alignment = _LEFT
        if not heading.numeric:
            column.number_format = TEXT_FORMAT
    worksheet.freeze_panes = "B2"
    worksheet.print_title_rows = "1:1"
    worksheet.page_setup.orientation = "landscape"
    worksheet.page_setup.fitToHeight = 0
    worksheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    worksheet.oddHeader.left.text = "&A"
    worksheet.oddHeader.right.text = sheet.caption
    worksheet.oddFooter.center.text = "Page &P of &N"


def _add_lists(worksheet: Any, sheet: OutputSheet, lengths: dict[str, int]) -> None:
    """The lists offer and do not forbid, since many cells take several of their entries."""

    def add(choices: tuple[str, ...] | str, cells: str) -> None:
        if isinstance(choices, tuple):
            source = f'"{",".join(choices)}"'
        elif choices in lengths:
            source = f"'{choices}'!$A$2:$A${lengths[choices] + SPARE_ROWS}"
        else:
            return
        if len(source) <= 255:  # Excel's limit.
            worksheet.data_validations.append(
                DataValidation(type="list", formula1=source, allow_blank=True, sqref=cells)
            )

    for index, heading in enumerate(sheet.headings):
        if heading.choices:
            letter = get_column_letter(index + 1)
            add(heading.choices, f"{letter}2:{letter}{len(sheet.rows) + SPARE_ROWS}")
    for row, choices in sheet.row_choices:
        add(choices, f"B{row + 2}")
