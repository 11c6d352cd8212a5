"""`hhc solve`."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hhc_gpu.cli import common, saving
from hhc_gpu.cli.account import print_doubts
from hhc_gpu.cli.printing import number, print_unserved, print_verdict, say
from hhc_gpu.cli.progress import searching
from hhc_gpu.errors import InputError

if TYPE_CHECKING:
    from hhc_gpu.model import Instance
    from hhc_gpu.replanning import Replan
    from hhc_gpu.result import Result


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
    after: common.LastPlan = None,
    keep: common.Keep = "caregivers",
    stability: common.Stability = 1,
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
    semicolons: common.Semicolons = False,
) -> None:
    """Find a plan, check it and write it.

    With --after, caregivers and times stay by weekday as far as the changes allow.
    """
    from hhc_gpu import formats

    if after and decompose:
        raise InputError("--after starts from a whole plan, so it does not go with --decompose")
    if not after and (keep, stability) != ("caregivers", 1):
        raise InputError("--keep and --stability price the change from a last plan; add --after")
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
    is_default, to_pipe = output is None, output == saving.STANDARD_OUTPUT
    output = output or saving.free_name(saving.default_name(instance_file))
    common.require_outputs(
        [None if to_pipe else output, report, checkpoint],
        [instance_file, start_from, after, config],
    )

    from hhc_gpu import solving
    from hhc_gpu.model.base import edited
    from hhc_gpu.transforms.objectives import with_objective
    from hhc_gpu.transforms.patterns import with_patterns

    # The plan is written and shown under the weights and patterns that it was searched under.
    judged = with_objective(instance, settings.objective)
    if settings.patterns != "file":
        judged, _ = with_patterns(judged, "all")
    with source.locating(), searching() as (progress, stop):
        shared: dict[str, Any] = {"progress": progress, "stop": stop, "checkpoint": checkpoint}
        carried = None
        if after:
            from hhc_gpu.replanning import solve_after

            carried = solve_after(
                instance,
                after,
                settings,
                keep=keep,
                stability=stability,
                start_from=start,
                **shared,
            )
            result = replace(carried.searches[0], verdict=carried.verdict)
            judged = edited(judged, history=carried.instance.history)
        else:
            result = solving.solve(instance, settings, start_from=start, **shared)
        if not to_pipe:
            wanted = saving.default_name(instance_file) if is_default else output
            saved = saving.save_plan(
                judged, result.plan, wanted, new=is_default, semicolons=semicolons
            )
    if to_pipe:
        saved = saving.print_plan(judged, result.plan)
    with redirect_stdout(sys.stderr if to_pipe else sys.stdout):
        _print_result(judged, result, carried)
        print_doubts(source.doubts)
        common.say_written(saved.file)
        if report:
            from hhc_gpu.report import write_report

            changes = carried.changes if carried else None
            write_report(judged, result.plan, report, history=result.history, changes=changes)
            common.say_written(report)
    common.finish(result.valid, saved.elsewhere)


def _print_result(instance: "Instance", result: "Result", carried: "Replan | None") -> None:
    print_verdict(instance, result.plan, result.verdict)
    late = sum(item.reason == "out of time" for item in result.unserved)
    print_unserved(instance, [item for item in result.unserved if item.reason != "out of time"])
    if late:
        say(f"\nVisits left out when time ran out: {late:,}")
    if carried:
        _print_carried(carried)
    lead = "Interrupted, with the best plan so far, after" if result.interrupted else "Searched"
    say(
        f"\n{lead} {result.seconds:.1f} s on {result.device}: population {result.population:,}, "
        f"generations {result.generations:,}, iterations {result.iterations:,}."
    )


def _print_carried(result: "Replan") -> None:
    from hhc_gpu.changes import calls, changed_calls

    old = changed_calls(change for change in result.changes if change.old)
    new = changed_calls(result.changes) - old
    if total := len(calls(result.plan) - new | old):
        kept = total - len(old)
        say(
            f"\nOf {total:,} visits that the period before had too, {kept:,} "
            f"({kept * 1000 // total / 10:g}%) keep their caregivers and time."
            + f" New visits: {len(new):,}."
            * bool(new)
        )
    else:
        say("\nThe period before had none of these visits.")
    if old:
        price = number(result.change_cost)
        say(f"The price on change, beside the cost above, is {price}. --report lists the changes.")
