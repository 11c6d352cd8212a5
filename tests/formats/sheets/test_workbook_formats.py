import datetime as dt
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from agency_cases import WEEK, save, visits, week
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from sheet_cases import example, refusal

from hhc_gpu import formats
from hhc_gpu.formats.sheets.files.sheet import column_letter
from hhc_gpu.formats.sheets.files.workbook_reader import read_workbook

TYPED = [
    ["Patient", "Duration", "Date", "From", "Until"],
    ["P1", dt.time(0, 45), dt.datetime(2027, 3, 2), dt.time(8, 30), dt.time(9)],
    [None, 20, dt.datetime(2027, 3, 3), dt.time(22), dt.timedelta(hours=25)],
]
READ = "P1 1 08:30-09:00 45; P1 2 22:00-01:00 20"


def typed(path, change=lambda book: None):
    book = openpyxl.load_workbook(save(path, WEEK | {"Visits": TYPED}))
    book["Visits"].merge_cells("A2:A3")
    change(book)
    book.save(path)
    return path


def rewrite(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, data in parts.items():
            new.writestr(name, change(data))
    return path


def from_1904(book):
    book.epoch = CALENDAR_MAC_1904
    book["Visits"]["E3"].number_format = "hh:mm"
    book["Visits"]["C3"] = (dt.date(2027, 3, 3) - dt.date(1904, 1, 1)).days
    book["Visits"]["C3"].number_format = "General"


def test_dates_from_1904(tmp_path):
    assert visits(typed(tmp_path / "w.xlsx", from_1904)) == READ


def test_strict_ooxml(tmp_path):
    def strict(xml):
        old = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        return re.sub(old, rb"http://purl.oclc.org/ooxml/\1/", xml)

    path = typed(tmp_path / "w.xlsx", lambda book: setattr(book, "iso_dates", True))
    assert visits(rewrite(path, strict)) == READ


@pytest.mark.parametrize("place", ["XFD1048576", "H1000000", "XFD9"])
def test_a_stray_cell_far_out_leaves_the_others_as_they_are(tmp_path, place):
    def stray(book):
        book["Visits"][place] = "é & <b>"
        book["Visits"]["XFC1048575"].number_format = "0.0"
        book["Patients"]["XFD1048576"].number_format = "0.0"

    near = {sheet.name: sheet for sheet in read_workbook(typed(tmp_path / "near.xlsx"))}
    far = {sheet.name: sheet for sheet in read_workbook(typed(tmp_path / "far.xlsx", stray))}
    *rows, (index, last) = far.pop("Visits").filled_rows()
    assert rows == list(near.pop("Visits").filled_rows())
    assert (f"{column_letter(len(last) - 1)}{index + 1}", last[-1]) == (place, "é & <b>")
    assert far == near


def test_too_many_long_rows_are_refused_before_they_are_loaded(tmp_path):
    def strays(book):
        for row in range(10, 2_500):
            book["Visits"].cell(row, 9_000, "x")

    assert "the sheet Visits reaches to MHD2499" in refusal(typed(tmp_path / "w.xlsx", strays))[0]


def test_an_ods_file_that_repeats_a_cell_without_end_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "w.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<d xmlns:t="t"><t:table t:name="A"><t:table-row t:number-rows-repeated="999999">'
            '<t:table-cell t:number-columns-repeated="9999" t:value-type="float"/>'
            "</t:table-row></t:table></d>",
        )
    assert "more than 20,000,000 cells" in refusal(tmp_path / "w.ods")[0]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_other_formats_as_libreoffice_saves_them(tmp_path, suffix):
    formats.write(example(), tmp_path / "example.xlsx")
    typed(tmp_path / "typed.xlsx", lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))
    week(tmp_path, Visits="Patient|Duration|Days\nP1|30|=NA()\nP2|30|Mon")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", tmp_path]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], check=True)
    assert formats.read(tmp_path / f"example.{suffix}") == example()
    assert visits(tmp_path / f"typed.{suffix}") == READ
    assert (
        "row 2, column C (Days): it shows the error #N/A" in refusal(tmp_path / f"week.{suffix}")[0]
    )


def test_csv_files_for_a_semicolon_locale(tmp_path):
    formats.write(example(), tmp_path / "lists", semicolons=True)
    assert ";45,0810;7,6520" in (tmp_path / "lists/patients.csv").read_text("utf-8")
    assert formats.read(tmp_path / "lists") == example()
