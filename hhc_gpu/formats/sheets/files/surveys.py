"""What calamine does not tell of a sheet: its size before it is loaded, and cells without a value.

It gives an error such as `#N/A` as an empty cell, which would be misread as "any day" or "no".
"""

import io
import posixpath
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree.ElementTree import Element, fromstring, iterparse, tostring
from zipfile import ZipFile

from hhc_gpu.errors import InputError
from hhc_gpu.formats.sheets.files.sheet import MAX_CELLS, MAX_ROWS, ErrorCell, column_letter
from hhc_gpu.formats.sheets.values.cells import Cell

Position = tuple[int, int]  # A row and a column, from 0.
Merge = tuple[Position, Position]

DAYS_TO_1904 = 1462
SMALL_AREA = 100_000  # Cells. A sheet up to this size is loaded as it is, however empty.
PACKED_WIDTH = 26
_TOO_LARGE = f"it has more than {MAX_CELLS:,} cells or {MAX_ROWS:,} rows"
_UNSAVED = ErrorCell("its formula has no saved result; open the workbook and save it again")
_LETTERS, _NUMBERS = re.compile(rb" r=.([A-Z]+)\d"), re.compile(rb" r=.[A-Z]*(\d+)")
_FILLED = re.compile(rb"""c\b[^>]*?( r=["'][A-Z]+\d+)["'][^>]*(?<!/)>""")
_MERGES = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_ERRORS_AND_FORMULAS = (b't="e"', b"t='e'", b"<f>", b"<f ", b":f>", b":f ")
# Records of BIFF8: the start of a worksheet, an error as a value, and one as a formula's result.
_XLS_RECORDS = re.compile(
    rb"\x09\x08\x10\x00\x00\x06\x10\x00"
    rb"|\x05\x02\x08\x00(...\x00)..(.)\x01"
    rb"|\x06\x00..(...\x00)..\x02\x00(.)...\xff\xff",
    re.DOTALL,
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_XLS_ERRORS |= {42: "#N/A"}


@dataclass(frozen=True)
class Packed:
    """A mostly empty sheet, rewritten with its filled cells side by side for calamine to load.

    `xml` replaces the archive's `part`. `positions` says where each cell belongs, row by row.
    """

    part: str
    xml: bytes
    positions: list[Position]


@dataclass
class Survey:
    """`cells` replace calamine's. `lost_days` are to be added to a date that has no format."""

    height: int = 0
    width: int = 0
    cells: dict[Position, Cell] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    lost_days: int = 0
    has_iso: bool = False  # Whether it stores times as ISO 8601 text.
    packed: Packed | None = None

    def size(self) -> int:
        """calamine holds the rectangle up to the last row and column. Unpacked rows end sooner."""
        if self.packed is None:
            return self.height * self.width
        return sum({row: column + 1 for row, column in sorted(self.packed.positions)}.values())


def require_room(by_name: dict[str, Survey]) -> None:
    areas = {name: survey.size() for name, survey in by_name.items()}
    if sum(areas.values()) > MAX_CELLS or any(s.height > MAX_ROWS for s in by_name.values()):
        name = max(areas, key=lambda name: areas[name])
        last = f"{column_letter(by_name[name].width - 1)}{by_name[name].height}"
        raise InputError(f"{_TOO_LARGE}: the sheet {name} reaches to {last}")


def of_xlsx(archive: ZipFile) -> dict[str, Survey]:
    """Names are taken without their namespaces, which differ in strict files."""
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def part(name: str) -> str:
        return parts[name.lower().lstrip("/")]

    def read(name: str) -> bytes:
        return archive.read(part(name))

    links = {
        e.get("Id"): e.get("Target", "") for e in fromstring(read("xl/_rels/workbook.xml.rels"))
    }
    workbook = fromstring(read("xl/workbook.xml"))
    from_1904 = any(e.get("date1904") in ("1", "true") for e in workbook)
    padded = _padded_styles(fromstring(read("xl/styles.xml"))) if "xl/styles.xml" in parts else {}
    by_name = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        target = links[_attributes(sheet)["id"]]
        target = target if target.startswith("xl/") else posixpath.join("xl", target)
        xml = read(target)
        survey = by_name[sheet.attrib["name"]] = Survey(lost_days=DAYS_TO_1904 * from_1904)
        survey.has_iso = b't="d"' in xml
        survey.height, survey.width = _extent(xml)
        if survey.height > MAX_ROWS:
            raise InputError(_TOO_LARGE)
        if survey.height * survey.width > max(SMALL_AREA, len(xml) / 10):
            filled = _FILLED.findall(xml)  # Formatting alone may reach so far.
            survey.height, survey.width = _extent(b" ".join(filled))
            if survey.height * survey.width > max(SMALL_AREA, 10 * len(filled)):
                survey.packed, survey.merges = _packed(part(target), xml), _xlsx_merges(xml)
        if padded or any(mark in xml for mark in _ERRORS_AND_FORMULAS):
            survey.cells = _xlsx_cells(xml, padded)
    return by_name


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that the references name, from 1."""
    columns = (_column(letters.decode()) + 1 for letters in set(_LETTERS.findall(xml)))
    return max(map(int, set(_NUMBERS.findall(xml))), default=0), max(columns, default=0)


def _padded_styles(styles: Element) -> dict[str, int]:
    """The styles that show 7 as 007, with their numbers of digits."""
    codes = {e.get("numFmtId"): e.get("formatCode", "") for e in styles.iterfind(".//{*}numFmt")}
    used = (codes.get(e.get("numFmtId"), "") for e in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): len(code) for style, code in enumerate(used) if re.fullmatch("00+", code)}


def _filled_cells(xml: bytes) -> Iterator[tuple[Position, Element]]:
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            if len(cell):
                yield (row, column), cell
        element.clear()


def _packed(part: str, xml: bytes) -> Packed:
    positions: list[Position] = []
    pieces = [b"<worksheet><sheetData><row>"]
    for position, cell in _filled_cells(xml):
        row, column = divmod(len(positions), PACKED_WIDTH)
        if row and not column:
            pieces.append(b"</row><row>")
        cell.set("r", f"{column_letter(column)}{row + 1}")
        pieces.append(tostring(cell, encoding="utf-8"))
        positions.append(position)
    return Packed(part, b"".join([*pieces, b"</row></sheetData></worksheet>"]), positions)


def _xlsx_merges(xml: bytes) -> list[Merge]:
    return [
        ((int(top) - 1, _column(left.decode())), (int(bottom) - 1, _column(right.decode())))
        for left, top, right, bottom in _MERGES.findall(xml)
    ]


def _xlsx_cells(xml: bytes, padded: dict[str, int]) -> dict[Position, Cell]:
    cells: dict[Position, Cell] = {}
    for position, cell in _filled_cells(xml):
        namespace = cell.tag.removesuffix("c")
        kind, value = cell.get("t", "n"), cell.findtext(f"{namespace}v", "")
        if kind == "e":
            cells[position] = _error(value)
        elif kind == "n" and not value and cell.find(f"{namespace}f") is not None:
            cells[position] = _UNSAVED
        elif kind == "n" and value.isdecimal() and cell.get("s") in padded:
            cells[position] = value.zfill(padded[cell.attrib["s"]])
    return cells


def of_ods(archive: ZipFile) -> dict[str, Survey]:
    by_name, survey, row = {}, Survey(), 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag.endswith("}table"):
                survey.has_iso = True
                by_name[_attributes(element).get("name", "")], survey, row = survey, Survey(), 0
            elif element.tag.endswith("}table-row"):
                rows = range(row, row + int(_attributes(element).get("number-rows-repeated", 1)))
                _survey_ods_row(element, rows, survey)
                row = rows.stop
                element.clear()
    return by_name


def _survey_ods_row(element: Element, rows: range, survey: Survey) -> None:
    columns = range(0)
    for cell in element:
        stated = _attributes(cell)
        columns = range(columns.stop, columns.stop + int(stated.get("number-columns-repeated", 1)))
        if not (len(cell) or "value-type" in stated or "formula" in stated):
            continue
        survey.height, survey.width = rows.stop, max(survey.width, columns.stop)
        if survey.height * survey.width > MAX_CELLS:
            return
        if (span := int(stated.get("number-rows-spanned", 1))) > 1:
            survey.merges.append(((rows[0], columns[0]), (rows[0] + span - 1, columns[0])))
        text = "" if len(cell) == 0 else cell[-1].text or ""
        own: Cell = None
        if "error" in cell.attrib.values():
            own = _error(text)
        elif "formula" in stated and "value-type" not in stated and len(cell) == 0:
            own = _UNSAVED
        elif re.fullmatch(r"0\d+", text) and stated.get("value") == text.lstrip("0"):
            own = text
        if own:
            survey.cells |= dict.fromkeys(product(rows, columns), own)


def of_xls(data: bytes, ends: dict[str, Position | None]) -> dict[str, Survey]:
    """`ends` has each worksheet's last cell. Their records lie in the file in the same order."""
    by_name = {
        name: Survey(end[0] + 1, end[1] + 1) if end else Survey() for name, end in ends.items()
    }
    following, survey = iter(by_name.values()), Survey()
    for record in _XLS_RECORDS.finditer(data):
        if record.lastindex is None:
            survey = next(following, Survey())
        elif error := _XLS_ERRORS.get(ord(record[record.lastindex])):
            row, column = struct.unpack("<HH", record[record.lastindex - 1])
            if row < survey.height and column < survey.width:
                survey.cells[row, column] = _error(error)
    return by_name


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _column(reference: str) -> int:
    index = 0
    for letter in reference.rstrip("0123456789")[:4]:
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def _error(text: str) -> ErrorCell:
    return ErrorCell(f"it shows the error {text}")
