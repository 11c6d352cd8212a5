"""`hhc report` and `hhc calendar`."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import note, say, say_line
from hhc_gpu.errors import InputError, Problem


def report(
    instance_file: common.InstanceFile,
    plan_file: common.PlanFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    previous: Annotated[
        Path | None, typer.Option(metavar="OLD_PLAN", help="Show what changed since this plan.")
    ] = None,
    priorities: common.PrioritiesChoice = None,
    max_length: common.MaxLength = 360,
    depot: common.Depot = None,
) -> None:
    """Write a plan as one page that works offline and prints day sheets."""
    from hhc_gpu import formats
    from hhc_gpu.changes import changes
    from hhc_gpu.formats.files import require_writable
    from hhc_gpu.report import write_report

    require_writable(output, [instance_file, plan_file, previous])
    instance = common.read_instance(instance_file, priorities).instance
    plan = formats.read_plan(plan_file, instance)
    instance = common.judged_against(instance, plan, max_length, depot)
    changed = changes(instance, formats.read_plan(previous, instance), plan) if previous else None
    write_report(instance, plan, output, changes=changed)
    say(f"Wrote {output}.")


def calendar(
    instance_file: common.InstanceFile,
    plan_file: common.PlanFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="The folder for the files.")
    ] = Path("calendars"),
    date: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM-DD", help="The date of the first day.", show_default="the instance's"
        ),
    ] = None,
    time_zone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="Such as Europe/Rome.", show_default="the instance's"),
    ] = None,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="OLD_PLAN", help="Cancel the events of this plan that are gone."),
    ] = None,
) -> None:
    """Write an .ics calendar for each caregiver."""
    from hhc_gpu import formats
    from hhc_gpu.checker import check
    from hhc_gpu.report import write_calendars

    first = None if date is None else _date(date)
    instance = formats.read(instance_file)
    plan = formats.read_plan(plan_file, instance)
    old = formats.read_plan(previous, instance) if previous else None
    paths = write_calendars(instance, plan, output, date=first, time_zone=time_zone, previous=old)
    names = {caregiver.id: caregiver.name for caregiver in instance.caregivers}
    for caregiver, path in paths.items():
        say_line(f"Wrote {path} for {names.get(caregiver) or caregiver}.")
    if not check(instance, plan).valid:
        note("The plan is not valid: see `hhc check` before handing these out.")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        cause = f"{text!r} is not a date as year-month-day, such as 2027-03-01"
        raise InputError(Problem(cause, "--date")) from None
