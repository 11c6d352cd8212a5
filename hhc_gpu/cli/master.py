"""`hhc master`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common, saving
from hhc_gpu.cli.printing import print_json, print_table, print_unserved, say
from hhc_gpu.cli.progress import searching

if TYPE_CHECKING:
    from hhc_gpu.replanning import MasterSchedule


def master(
    instance_file: common.InstanceFile,
    output: Annotated[Path, common.output_option("The master schedule to write.")],
    max_length: common.MaxLength = 360,
    depot: common.Depot = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Search this long: 3 s unless given.")
    ] = None,
    generations: common.Generations = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    device: common.DeviceChoice = None,
    config: common.Config = None,
    report: common.ReportFile = None,
    as_json: common.AsJson = False,
    semicolons: common.Semicolons = False,
) -> None:
    """Find the fewest tours that serve every visit, with no named caregivers."""
    from hhc_gpu import formats, replanning

    settings = common.settings_from(
        config, seconds=seconds, generations=generations, seed=seed, threads=threads, device=device
    )
    instance = formats.read(instance_file)
    common.require_outputs([output, report], [instance_file, config])
    with searching() as (progress, stop):
        schedule = replanning.master(
            instance, settings, max_length=max_length, depot=depot, progress=progress, stop=stop
        )
        saved = saving.save_plan(schedule.instance, schedule.plan, output, semicolons=semicolons)
    if as_json:
        counts = {"tours": schedule.tours, "lower_bound": schedule.lower_bound}
        unserved = {"unserved": [asdict(left) for left in schedule.unserved]}
        print_json(counts | schedule.verdict.model_dump(mode="json") | unserved)
    else:
        _print_schedule(schedule)
    if report:
        from hhc_gpu.report import write_report

        write_report(schedule.instance, schedule.plan, report)
    common.say_written(saved.file, report, as_json=as_json)
    common.finish(schedule.valid, saved.elsewhere)


def _print_schedule(schedule: "MasterSchedule") -> None:
    from hhc_gpu.model.clock import day_name

    instance = schedule.instance
    types = {service.id: service.type for service in instance.services}
    counts = Counter((r.day, types[r.stops[0].service] or "") for r in schedule.plan.routes)
    kinds = sorted({kind for _, kind in counts})
    if instance.days > 1 or len(kinds) > 1:
        rows = [
            (day_name(instance, day), *(counts[day, kind] for kind in kinds))
            for day in range(instance.days)
        ]
        print_table(("Day", *(kind or "Tours" for kind in kinds)), rows)
        say()
    proof = ", so that is the fewest" if schedule.tours == schedule.lower_bound else ""
    travel = schedule.verdict.components["travel_time"]
    say(f"Tours: {schedule.tours:,}. Lower bound: {schedule.lower_bound:,}{proof}.")
    say(f"Travel: {travel:,.0f} minutes.")
    if schedule.searches[-1].interrupted:
        say("Interrupted, with the best schedule so far.")
    print_unserved(instance, schedule.unserved)
