"""`hhc template`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from hhc_gpu.cli.printing import say_line
from hhc_gpu.errors import InputError


def template(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A new .xlsx workbook, or a new folder for CSV files."),
    ],
) -> None:
    """Write a filled-in example to put your own lists into."""
    import datetime

    from hhc_gpu.formats import sheets
    from hhc_gpu.formats.files import require_writable
    from hhc_gpu.formats.sheets.instance.template import example_week

    if file.suffix.lower() not in (".xlsx", ""):
        raise InputError("name an .xlsx workbook or, for CSV files, a folder", str(file))
    if not os.path.isdir(file):
        require_writable(file)
    if os.path.isfile(file) or (os.path.isdir(file) and os.listdir(file)):
        raise InputError("it exists already, and may hold your lists; choose a new name", str(file))
    sheets.write_instance(example_week(datetime.date.today()), file, every_column=True)
    say_line(f"Wrote {file}, a made-up week. Put your own lists in its place.")
