"""`hhc report` and `hhc calendar`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import note, print_table, say, say_line
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.model import Instance, Plan


def report(
    instance_file: common.InstanceFile,
    plan_file: common.PlanFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    previous: Annotated[
        Path | None, typer.Option(metavar="OLD_PLAN", help="Show what changed since this plan.")
    ] = None,
    compare: Annotated[
        Path | None,
        typer.Option(
            metavar="ROSTER", help="Set this roster's travel, lateness and continuity beside it."
        ),
    ] = None,
    priorities: common.PrioritiesChoice = None,
    max_length: common.MaxLength = 360,
    depot: common.Depot = None,
    printouts: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Also write files for each person: day sheets, weeks and patients' schedules.",
        ),
    ] = None,
) -> None:
    """Write a plan as one page that works offline and prints day sheets, weeks and schedules."""
    from hhc_gpu import formats
    from hhc_gpu.changes import changes
    from hhc_gpu.formats.files import require_writable
    from hhc_gpu.report import write_printouts, write_report
    from hhc_gpu.report.comparison import NOTE, comparison
    from hhc_gpu.report.wording import counted

    require_writable(output, [instance_file, plan_file, previous, compare])
    instance = common.read_instance(instance_file, priorities).instance
    plan = formats.read_plan(plan_file, instance)
    instance = common.judged_against(instance, plan, max_length, depot)
    changed = changes(instance, formats.read_plan(previous, instance), plan) if previous else None
    present = formats.read_plan(compare, instance) if compare else None
    write_report(instance, plan, output, changes=changed, compare=present)
    if present is not None:
        print_table(("", "Present", "Planned", "Change"), comparison(instance, present, plan))
        say(f"\n{NOTE}")
    say(f"Wrote {output}.")
    if printouts:
        for kind, paths in write_printouts(instance, plan, printouts).items():
            say_line(f"Wrote {counted(len(paths), 'file')} to {printouts / kind}.")
        _caution(instance, plan)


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
    instructions: Annotated[
        bool,
        typer.Option(
            "--instructions", help="Add the patients' instructions, such as how to get in."
        ),
    ] = False,
    organiser: Annotated[
        str | None,
        typer.Option(
            "--organiser",
            "--organizer",
            metavar="EMAIL",
            help="The office's address, as the source of the events.",
            show_default="the instance's",
        ),
    ] = None,
) -> None:
    """Write an .ics calendar for each caregiver."""
    from hhc_gpu import formats
    from hhc_gpu.model.naming import distinct_names
    from hhc_gpu.report import write_calendars

    first = None if date is None else _date(date)
    instance = formats.read(instance_file)
    plan = formats.read_plan(plan_file, instance)
    old = formats.read_plan(previous, instance) if previous else None
    paths = write_calendars(
        instance,
        plan,
        output,
        date=first,
        time_zone=time_zone,
        previous=old,
        instructions=instructions,
        organiser=organiser,
    )
    names = distinct_names(instance.caregivers)
    for caregiver, path in paths.items():
        say_line(f"Wrote {path} for {names.get(caregiver) or caregiver}.")
    if not (organiser or instance.metadata.organiser):
        note("Some calendars update an event only if it has an organiser: give --organiser EMAIL.")
    _caution(instance, plan)


def _caution(instance: "Instance", plan: "Plan") -> None:
    """Files for one person say nothing of the plan as a whole, so the terminal does."""
    from hhc_gpu.checker import check
    from hhc_gpu.evaluation.summary import very_late_clause, very_late_stops

    if not check(instance, plan).valid:
        note("The plan is not valid: see `hhc check` before handing these out.")
    elif late := very_late_stops(instance, plan):
        note(f"{very_late_clause(len(late))}: see `hhc check` before handing these out.")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        cause = f"{text!r} is not a date as year-month-day, such as 2027-03-01"
        raise InputError(Problem(cause, "--date")) from None
