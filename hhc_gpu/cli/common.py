"""What the commands share: their options, their settings and their exit statuses."""

import os
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hhc_gpu.cli.printing import note, safe, say
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.formats.source import Source
    from hhc_gpu.model import Instance, Plan
    from hhc_gpu.settings import Settings

BROKEN_RULE = 1
BAD_INPUT = 2
MACHINE_FAULT = 3

InstanceFile = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE", help="A JSON or Merate file, a workbook, or a folder of CSV files."
    ),
]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A JSON plan or a roster.")]
Seconds = Annotated[
    float | None,
    typer.Option(metavar="S", help="Search this long: 10 s unless --generations is given."),
]
Generations = Annotated[
    int | None,
    typer.Option(metavar="N", help="Stop after N generations. Alone, it makes a run repeatable."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The random seed: 0 unless given.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="CPU threads: one for each core unless given.")
]
DeviceChoice = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="auto, cpu, cuda or cuda:N. auto measures which is better."),
]
Config = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A TOML file of settings, or a preset. Flags override it."),
]
StartFrom = Annotated[
    Path | None, typer.Option(metavar="PLAN", help="Improve this plan; never end worse than it.")
]
LastPlan = Annotated[
    Path | None,
    typer.Option(
        metavar="LAST_PLAN",
        help="The plan or roster of the period before. Rest and dose gaps carry over from it.",
    ),
]
Stability = Annotated[
    float,
    typer.Option(metavar="WEIGHT", help="Scales the prices on change: 0 is none, 1 is usual."),
]
Keep = Annotated[
    Literal["caregivers", "times"],
    typer.Option(metavar="WHAT", help="caregivers or times: which to keep where one must change."),
]
ReportFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the report, one HTML page.")
]
Semicolons = Annotated[
    bool, typer.Option("--semicolons", help="Write CSV files with semicolons and decimal commas.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
ObjectiveChoice = Annotated[
    Literal["travel", "minmax", "maxmin"] | None,
    typer.Option(metavar="NAME", help="travel, minmax or maxmin, for the instance's own weights."),
]
PrioritiesChoice = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A set of weights: balanced, continuity or least-travel."),
]
PatternsChoice = Annotated[
    Literal["file", "all", "greedy", "from-plan", "flow"] | None,
    typer.Option(metavar="POLICY", help="Day patterns: file, all, greedy, from-plan or flow."),
]
MaxLength = Annotated[
    float, typer.Option(metavar="MINUTES", help="The longest tour of a master schedule.")
]
Depot = Annotated[
    str | None,
    typer.Option(
        metavar="ID", help="Where tours start and end: where most caregivers do, unless given."
    ),
]


def output_option(help: str) -> Any:
    return typer.Option("--output", "-o", metavar="PLAN", help=help)


def settings_from(config: str | None, **flags: Any) -> "Settings":
    """The settings of `--config`, overridden by those flags that are not None."""
    from hhc_gpu.formats.parsing import parse
    from hhc_gpu.formats.settings import read_settings
    from hhc_gpu.settings import Settings

    base = Settings() if config is None else read_settings(config)
    given = {name: value for name, value in flags.items() if value is not None}
    # A budget on the command line replaces the file's, so that --generations stays repeatable.
    if given.keys() & {"seconds", "generations"}:
        given = {"seconds": None, "generations": None} | given
    try:
        return parse(Settings, base.model_dump(exclude_unset=True) | given)
    except InputError as error:
        raise InputError(Problem(p.cause, f"--{p.place}") for p in error.problems) from None


def read_instance(path: Path, priorities: str | None, *, warn: bool = False) -> "Source":
    """The instance under `--priorities`. Input that then has no effect gets a warning if `warn`."""
    from hhc_gpu.formats import read_source

    named = settings_from(None, priorities=priorities).priorities
    source = read_source(path)
    source = replace(source, instance=source.instance.with_priorities(named))
    return source.warn_of_no_effect() if warn else source


def following(instance: "Instance", last_plan: Path | None) -> "Instance":
    """The instance with the plan of `--after`, if any, as its history."""
    if last_plan is None:
        return instance
    from hhc_gpu.replanning.next_period.carrying_over import last_period, with_history

    return with_history(instance, last_period(instance, last_plan))


def require_outputs(outputs: list[Path | None], inputs: list[Path | str | None]) -> None:
    """No search is spent on a plan that cannot be kept."""
    from hhc_gpu.formats.files import is_stream, require_writable

    files = [path for path in outputs if path and not is_stream(path)]
    for path in files:
        require_writable(path, inputs)
    for first, second in combinations(files, 2):
        if os.path.realpath(first) == os.path.realpath(second):
            raise InputError("two outputs have this name; give each its own", str(second))


def require_new_lists(file: Path) -> None:
    """A workbook, or a folder for CSV files, that does not replace what a scheduler has typed."""
    from hhc_gpu.formats.files import require_writable

    if file.suffix.lower() not in (".xlsx", ""):
        raise InputError("name an .xlsx workbook or, for CSV files, a folder", str(file))
    if not os.path.isdir(file):
        require_writable(file)
    if os.path.isfile(file) or (os.path.isdir(file) and os.listdir(file)):
        raise InputError("it exists already, and may hold your lists; choose a new name", str(file))


def judged_against(
    instance: "Instance", plan: "Plan", max_length: float, depot: str | None
) -> "Instance":
    """The instance itself or, for a master schedule, the one whose caregivers are its tours."""
    from hhc_gpu.changes import is_master

    if not is_master(instance, plan):
        return instance
    from hhc_gpu.replanning import tour_instance

    return tour_instance(instance, plan, max_length=max_length, depot=depot)


def say_written(*paths: Path | None, as_json: bool = False) -> None:
    """Beside JSON the lines go to standard error, so that the output stays JSON."""
    for path in filter(None, paths):
        (note if as_json else say)(f"Wrote {safe(path)}")


def finish(valid: bool, saved_elsewhere: bool = False) -> None:
    """End with status 3 if the plan is not where it was asked for, or 1 if it breaks a rule."""
    if saved_elsewhere:
        raise typer.Exit(MACHINE_FAULT)
    if not valid:
        raise typer.Exit(BROKEN_RULE)
