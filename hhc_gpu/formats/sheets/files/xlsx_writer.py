"""Writes pages as an .xlsx workbook, with notes, drop-down lists and a print layout."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.properties import PageSetupProperties

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import write_whole
from hhc_gpu.formats.sheets.files.grid import MAX_COLUMNS, MAX_TEXT, Page, column_letter
from hhc_gpu.formats.sheets.values.cells import Cell, plain

TEXT_FORMAT = "@"
SPARE_ROWS = 2_000  # Drop-down lists reach this far below the last row.
WIDEST = 70
_HEADER_FONT = Font(name="Calibri", bold=True, color="FFFFFF")
_HEADER_FILL = PatternFill("solid", fgColor="1F4E5F")
_RULE = Border(top=Side(style="thin"))
_LEFT = Alignment(horizontal="left", vertical="top")
_WRAPPED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def write_workbook(path: Path, pages: Sequence[Page]) -> None:
    for page in pages:
        _require_fit(page, str(path))
    book = Workbook(write_only=True)
    book.properties.creator = "hhc"
    lengths = {page.name: len(page.rows) for page in pages}
    for page in pages:
        sheet = book.create_sheet(page.name)
        _lay_out(sheet, page)
        _add_lists(sheet, page, lengths)
        sheet.append([_header(sheet, heading.text, heading.note) for heading in page.headings])
        for number, row in enumerate(page.rows):
            ruled = number in page.group_starts
            sheet.append([_cell(sheet, value, ruled, page.is_matrix) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    write_whole(path, buffer.getvalue())


def _require_fit(page: Page, file: str) -> None:
    if len(page.headings) > MAX_COLUMNS:
        cause = f"it needs more than the {MAX_COLUMNS:,} columns that a sheet has"
        raise InputError(Problem(cause, f"sheet {page.name}"), file)
    for number, row in enumerate(page.rows, 2):
        if any(isinstance(value, str) and len(value) > MAX_TEXT for value in row):
            cause = f"it needs more than the {MAX_TEXT:,} characters that a cell holds"
            raise InputError(Problem(cause, f"sheet {page.name}, row {number}"), file)


def _cell(sheet: Any, value: Cell, ruled: bool = False, in_matrix: bool = False) -> Any:
    if not ruled and (value is None or (in_matrix and not isinstance(value, str))):
        return value
    cell: Any = WriteOnlyCell(sheet, value)
    cell.alignment = _WRAPPED if len(plain(value)) > WIDEST else _LEFT
    if isinstance(value, str):
        cell.data_type = "s"  # Else `=1+1` would be a formula and `#N/A` an error.
        cell.number_format = TEXT_FORMAT
    if ruled:
        cell.border = _RULE
    return cell


def _header(sheet: Any, text: str, note: str) -> Any:
    cell = _cell(sheet, text)
    cell.font, cell.fill = _HEADER_FONT, _HEADER_FILL
    if note:
        cell.comment = Comment(note, "hhc", width=320, height=50 + 20 * (len(note) // 42))
    return cell


def _lay_out(sheet: Any, page: Page) -> None:
    for index, heading in enumerate(page.headings):
        longest = max((len(plain(row[index])) for row in page.rows[:500]), default=0)
        column = sheet.column_dimensions[column_letter(index)]
        column.width = min(WIDEST, max(len(heading.text) + 1, longest, 5)) + 2
        column.hidden = heading.hidden
        column.alignment = _LEFT
        if not heading.numeric:
            column.number_format = TEXT_FORMAT
    sheet.freeze_panes = "B2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.oddHeader.left.text = "&A"
    sheet.oddHeader.right.text = page.caption
    sheet.oddFooter.center.text = "Page &P of &N"


def _add_lists(sheet: Any, page: Page, lengths: dict[str, int]) -> None:
    """The lists offer and do not forbid, since many cells take several of their entries."""

    def add(choices: tuple[str, ...] | str, cells: str) -> None:
        if isinstance(choices, tuple):
            source = f'"{",".join(choices)}"'
        elif choices in lengths:
            source = f"'{choices}'!$A$2:$A${lengths[choices] + SPARE_ROWS}"
        else:
            return
        if len(source) <= 255:  # Excel's limit.
            sheet.data_validations.append(
                DataValidation(type="list", formula1=source, allow_blank=True, sqref=cells)
            )

    for index, heading in enumerate(page.headings):
        if heading.choices:
            letter = column_letter(index)
            add(heading.choices, f"{letter}2:{letter}{len(page.rows) + SPARE_ROWS}")
    for row, choices in page.row_choices:
        add(choices, f"B{row + 2}")
