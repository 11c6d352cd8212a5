"""`hhc import`."""

import datetime
import gc
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.account import print_doubts
from hhc_gpu.cli.printing import say, say_line
from hhc_gpu.errors import InputError

if TYPE_CHECKING:
    from hhc_gpu.formats.sheets.exports.writing import Imported


def import_export(
    export_file: Annotated[
        Path,
        typer.Argument(metavar="EXPORT", help="A CSV file or a workbook: a row for each call."),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A new .xlsx workbook, or a new folder for CSV."
        ),
    ],
    roster: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write who gave each call, as .xlsx or .csv."),
    ] = None,
    window: Annotated[
        int,
        typer.Option(
            metavar="MINUTES", min=0, max=720, help="How far an appointment may move either way."
        ),
    ] = 15,
    first_day: Annotated[
        datetime.datetime | None,
        typer.Option(
            "--from", metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Take a week from this day."
        ),
    ] = None,
    days: Annotated[int | None, typer.Option(metavar="N", min=1, help="Take so many days.")] = None,
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        typer.Option(metavar="ORDER", help="day-first or month-first, if the dates leave it open."),
    ] = None,
    columns: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A sheet Columns that says what the headers mean."),
    ] = None,
    semicolons: common.Semicolons = False,
) -> None:
    """Make a workbook of a rostering system's export, and say what it still needs.

    Exit status: 1 if the export is probably misread, though the workbook is written.
    """
    from hhc_gpu.formats import sheets
    from hhc_gpu.formats.files import write_whole
    from hhc_gpu.formats.sheets.exports.calls import read_export
    from hhc_gpu.formats.sheets.exports.writing import Imported
    from hhc_gpu.formats.sheets.files.csv_files import csv_bytes
    from hhc_gpu.model.base import MAX_DAYS

    if days and days > MAX_DAYS:
        raise InputError(f"--days: a workbook holds at most {MAX_DAYS}")
    if roster and roster.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError("name an .xlsx or a .csv file for the roster", str(roster))
    common.require_new_lists(output)
    common.require_outputs(
        [None if os.path.isdir(output) else output, roster], [export_file, columns]
    )
    day_first = None if date_order is None else date_order == "day-first"
    gc.disable()  # With a million cells in memory, collecting takes as long as the work.
    try:
        export = read_export(export_file, columns, day_first, first_day and first_day.date(), days)
        imported = Imported(export, window)
        if roster and not export.caregivers:
            raise InputError(
                "it names no carers, so --roster has nothing to write", str(export_file)
            )
        sheets.write_sheets(imported.workbook(), output, semicolons)
        if roster and roster.suffix.lower() == ".csv":
            write_whole(roster, csv_bytes(imported.roster(), semicolons))
        elif roster:
            sheets.write_sheets([imported.roster()], roster, semicolons)
    finally:
        gc.enable()
    common.say_written(output, roster)
    _print_summary(imported, output, roster)
    print_doubts(export.doubts)
    common.finish(not export.doubts)


def _print_summary(imported: "Imported", output: Path, roster: Path | None) -> None:
    from hhc_gpu.formats.sheets.instance.people import WAYS_TO_LOCATE
    from hhc_gpu.report.wording import counted

    export, calendar = imported.export, imported.export.calendar
    hours = sum(call.duration * call.team for call in export.calls) / 60
    say(
        f"\n{counted(len(export.patients), 'patient')}, "
        f"{counted(len(export.caregivers), 'caregiver')} and {counted(len(export.calls), 'call')} "
        f"over {counted(calendar.days, 'day')}"
        f"{f' from {calendar.start:%A} {calendar.start}' if calendar.start else ''}: "
        f"{hours:,.1f} hours of care, in {counted(len(imported.visits), 'row')} of Visits."
    )
    if teams := sum(call.team > 1 for call in export.calls):
        say(f"Calls by two or more together: {teams:,}.")
    if export.caregivers and (open_ := sum(len(c.carers) < c.team for c in export.calls)):
        say(f"Calls that lack a carer in the export: {open_:,}.")
    if any(call.latest is None for call in export.calls):
        say(f"An appointment may move by {counted(int(imported.window), 'minute')} either way.")
    say("\nStill needed:")
    if missing := len(export.patients) - len(imported.located):
        say(f"  The locations of {counted(missing, 'patient')}: {WAYS_TO_LOCATE}.")
    if imported.located:
        say("  Where caregivers start. The office in Places is inferred: put in the real one.")
    else:
        say("  Where caregivers start: their homes in Caregivers, or one row in Places.")
    if export.caregivers:
        say("  A look at Skills and Shifts. They are inferred from the calls that each gave.")
    else:
        say("  The caregivers: the export names none.")
    say("  Contracts, breaks and the Time zone, if you want them kept to.")
    say_line(f"Then run: hhc validate {output}")
    if roster:
        say_line(
            f"To compare, once it is solved: hhc report {output} PLAN --compare {roster} -o FILE"
        )
