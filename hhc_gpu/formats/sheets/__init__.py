"""Instances and plans as workbooks and CSV files, in a scheduler's words."""

from pathlib import Path

from hhc_gpu.formats.roads import saved as saved_file
from hhc_gpu.formats.roads.applying import as_stated, saved_of
from hhc_gpu.formats.sheets.files.csv_files import write_folder
from hhc_gpu.formats.sheets.files.sheet import OutputSheet
from hhc_gpu.formats.sheets.files.xlsx_writer import write_workbook
from hhc_gpu.formats.sheets.instance.instance_sheets import table_called
from hhc_gpu.formats.sheets.instance.reading import read_sheets
from hhc_gpu.formats.sheets.instance.travel import travel_files
from hhc_gpu.formats.sheets.instance.writing import output_sheets
from hhc_gpu.formats.sheets.roster.reading import read_earlier_roster, read_roster
from hhc_gpu.formats.sheets.roster.writing import write_roster
from hhc_gpu.model import Instance

__all__ = [
    "read_earlier_roster",
    "read_roster",
    "read_sheets",
    "travel_files",
    "write_instance",
    "write_roster",
    "write_sheets",
]


def write_instance(
    instance: Instance, path: Path, *, every_column: bool = False, semicolons: bool = False
) -> None:
    """Write a workbook if `path` ends in .xlsx, and otherwise a folder of CSV files."""
    saved = saved_of(instance)
    stated = as_stated(instance, saved) if saved else instance
    write_sheets(output_sheets(stated, every_column), path, semicolons)
    if saved:
        saved_file.write(saved, saved_file.saved_path(path))


def write_sheets(sheets: list[OutputSheet], path: Path, semicolons: bool) -> None:
    if path.suffix.lower() == ".xlsx" and not path.is_dir():
        write_workbook(path, sheets)
    else:
        write_folder(path, sheets, lambda name: table_called(name) is not None, semicolons)
