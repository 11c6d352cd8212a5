"""The files that the board hands out, written by the same functions as on the command line."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Literal

from hhc_gpu import formats, report
from hhc_gpu.board.state.week import Week
from hhc_gpu.model.base import edited

Export = Literal["roster.xlsx", "workbook.xlsx", "report.html", "day-sheets.zip", "calendars.zip"]


def exported(week: Week, name: Export) -> bytes:
    # The folder is open to its owner alone.
    with tempfile.TemporaryDirectory(prefix="hhc-") as folder:
        path = Path(folder) / name
        if name == "roster.xlsx":
            formats.write_plan(week.instance, week.plan, path)
        elif name == "workbook.xlsx":
            # Travel by road goes into it as tables, so that it needs no file beside it.
            formats.write(edited(week.instance, roads=None), path)
        elif name == "report.html":
            report.write_report(week.instance, week.plan, path)
        else:
            write = report.write_calendars if name == "calendars.zip" else report.write_printouts
            write(week.instance, week.plan, path.with_suffix(""))
            return _zipped(path.with_suffix(""))
        return path.read_bytes()


def _zipped(folder: Path) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                archive.write(path, path.relative_to(folder.parent))
    return buffer.getvalue()
