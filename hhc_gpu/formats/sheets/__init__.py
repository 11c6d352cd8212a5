"""Instances and plans as workbooks and CSV files, in a scheduler's words."""

from pathlib import Path

from hhc_gpu.formats.sheets.files.csv_files import write_folder
from hhc_gpu.formats.sheets.files.xlsx_writer import write_workbook
from hhc_gpu.formats.sheets.instance.book import table_called
from hhc_gpu.formats.sheets.instance.reading import read_sheets
from hhc_gpu.formats.sheets.instance.writing import instance_pages
from hhc_gpu.formats.sheets.roster.reading import read_roster
from hhc_gpu.formats.sheets.roster.writing import write_roster
from hhc_gpu.model import Instance

__all__ = ["read_instance", "read_roster", "write_instance", "write_roster"]


def read_instance(path: Path) -> Instance:
    """Read a workbook or a folder of CSV files. What is only odd is logged as a warning."""
    return read_sheets(path).instance


def write_instance(instance: Instance, path: Path, *, every_column: bool = False) -> None:
    """Write a workbook if `path` ends in .xlsx, and otherwise a folder of CSV files."""
    pages = instance_pages(instance, every_column)
    if path.suffix.lower() == ".xlsx" and not path.is_dir():
        write_workbook(path, pages)
    else:
        write_folder(path, pages, lambda name: table_called(name) is not None)
