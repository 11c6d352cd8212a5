"""Small lists as a scheduler would type them."""

import datetime

import openpyxl
import pytest

from hhc_gpu import formats
from hhc_gpu.errors import InputError
from hhc_gpu.formats.sheets.instance.template import example_week

LISTS = {
    "patients": "Patient,Name,Latitude,Longitude\n007,Zoë,45.08,7.65\nP2,Patient 2,45.05,7.7\n",
    "visits": (
        "Patient,Service,Duration,Days,From,Until\n"
        '007,wash,30,"Mon, Wed",08:30,10:00\n'
        "P2,meal,22.5,Tue,12:00,13:00\n"
    ),
    "caregivers": (
        "Caregiver,Skills,Latitude,Longitude,Days,From,Until\n"
        'C1,"wash, meal",45.07,7.68,Mon-Fri,08:00,16:00\n'
    ),
}


def example():
    return example_week(datetime.date(2027, 2, 25))


def folder(tmp_path, **files):
    """LISTS with these files put in; None removes one."""
    path = tmp_path / f"lists-{len(list(tmp_path.iterdir()))}"
    path.mkdir()
    for name, text in (LISTS | files).items():
        if text is not None:
            data = text.encode() if isinstance(text, str) else text
            (path / (name if "." in name else f"{name}.csv")).write_bytes(data)
    return path


def settings(**values):
    """The sheet Settings of a workbook that states format version 2."""
    rows = {"Setting": "Value", "Format version": 2} | values
    return "".join(f"{name},{value}\n" for name, value in rows.items())


def read(tmp_path, **files):
    return formats.read(folder(tmp_path, **files))


def refusal(path):
    with pytest.raises(InputError) as caught:
        formats.read(path)
    return [str(problem) for problem in caught.value.problems]


def edit(path, sheet, change):
    """Call `change(sheet, columns)`, where columns has each header's letter, and save."""
    book = openpyxl.load_workbook(path)
    change(book[sheet], {cell.value: cell.column_letter for cell in book[sheet][1]})
    book.save(path)


def put(path, sheet, row, **values):
    def change(cells, columns):
        for header, value in values.items():
            cells[f"{columns[header]}{row}"] = value

    edit(path, sheet, change)
