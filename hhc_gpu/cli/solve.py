"""`hhc solve`."""

import os
import sys
from contextlib import redirect_stdout
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import print_unserved, print_verdict, say
from hhc_gpu.cli.progress import searching

if TYPE_CHECKING:
    from hhc_gpu.model import Instance
    from hhc_gpu.result import Result

STANDARD_OUTPUT = Path("-")


def solve(
    instance_file: common.InstanceFile,
    output: Annotated[
        Path | None,
        common.output_option(
            "The plan to write: .json, a roster as .xlsx or .csv, or - for standard output. "
            "Unless given, a new NAME.plan.json in this folder."
        ),
    ] = None,
    seconds: common.Seconds = None,
    generations: common.Generations = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    device: common.DeviceChoice = None,
    config: common.Config = None,
    start_from: common.StartFrom = None,
    patterns: common.PatternsChoice = None,
    priorities: common.PrioritiesChoice = None,
    objective: common.ObjectiveChoice = None,
    decompose: Annotated[
        bool, typer.Option("--decompose", help="Solve clusters first, then improve the whole.")
    ] = False,
    report: common.ReportFile = None,
    checkpoint: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the search here as it goes, and resume from it."),
    ] = None,
) -> None:
    """Find a plan, check it and write it."""
    from hhc_gpu import formats

    settings = common.settings_from(
        config,
        seconds=seconds,
        generations=generations,
        seed=seed,
        threads=threads,
        device=device,
        patterns=patterns,
        priorities=priorities,
        objective=objective,
        decompose=decompose or None,
    )
    source = common.read_instance(instance_file, settings.priorities, warn=True)
    instance = source.instance
    start = formats.read_plan(start_from, instance) if start_from else None
    output = output or _free_name(instance_file)
    to_pipe = output == STANDARD_OUTPUT
    common.require_outputs(
        [None if to_pipe else output, report, checkpoint], [instance_file, start_from, config]
    )

    from hhc_gpu import solving
    from hhc_gpu.formats.json.plan_writer import plan_text
    from hhc_gpu.transforms.objectives import with_objective
    from hhc_gpu.transforms.patterns import with_patterns

    # The plan is written and shown under the weights and patterns that it was searched under.
    judged = with_objective(instance, settings.objective)
    if settings.patterns != "file":
        judged, _ = with_patterns(judged, "all")
    with source.locating(), searching() as (progress, stop):
        result = solving.solve(
            instance,
            settings,
            start_from=start,
            progress=progress,
            stop=stop,
            checkpoint=checkpoint,
        )
        if not to_pipe:
            formats.write_plan(judged, result.plan, output)
    if to_pipe:
        sys.stdout.buffer.write(plan_text(judged, result.plan).encode())
    with redirect_stdout(sys.stderr if to_pipe else sys.stdout):
        _print_result(judged, result)
        common.say_written(None if to_pipe else output)
        if report:
            from hhc_gpu.report import write_report

            write_report(judged, result.plan, report, history=result.history)
            common.say_written(report)
    common.finish(result.valid)


def _free_name(instance_file: Path) -> Path:
    stem = Path(os.path.abspath(instance_file)).stem
    names = (Path(f"{stem}{f'.{n}' if n > 1 else ''}.plan.json") for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _print_result(instance: "Instance", result: "Result") -> None:
    print_verdict(instance, result.plan, result.verdict)
    late = sum(item.reason == "out of time" for item in result.unserved)
    print_unserved(instance, [item for item in result.unserved if item.reason != "out of time"])
    if late:
        say(f"\nVisits left out when time ran out: {late:,}")
    lead = "Interrupted, with the best plan so far, after" if result.interrupted else "Searched"
    say(
        f"\n{lead} {result.seconds:.1f} s on {result.device}: population {result.population:,}, "
        f"generations {result.generations:,}, iterations {result.iterations:,}."
    )
