"""`hhc master`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common

if TYPE_CHECKING:
    from hhc_gpu.replanning import MasterSchedule

MaxLength = Annotated[
    float, typer.Option(metavar="MINUTES", help="The longest tour of a master schedule.")
]
Depot = Annotated[
    str | None,
    typer.Option(
        metavar="ID", help="Where tours start and end: where most caregivers do, unless given."
    ),
]


def master(
    instance_file: common.InstanceFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PLAN", help="The master schedule to write.")
    ],
    max_length: MaxLength = 360,
    depot: Depot = None,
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
) -> None:
    """Find the fewest tours that serve every visit, with no named caregivers."""
    from hhc_gpu import formats, replanning

    settings = common.settings_from(
        config, seconds=seconds, generations=generations, seed=seed, threads=threads, device=device
    )
    instance = formats.read(instance_file)
    common.require_outputs([output, report], [instance_file, config])
    with common.searching() as search:
        schedule = replanning.master(
            instance,
            settings,
            max_length=max_length,
            depot=depot,
            progress=search.progress,
            stop=search.stop,
        )
        formats.write_plan(schedule.instance, schedule.plan, output)
    if as_json:
        counts = {"tours": schedule.tours, "lower_bound": schedule.lower_bound}
        unserved = {"unserved": [asdict(left) for left in schedule.unserved]}
        common.print_json(counts | schedule.verdict.model_dump(mode="json") | unserved)
    else:
        _print_schedule(schedule)
    if report:
        from hhc_gpu.report import write_report

        write_report(schedule.instance, schedule.plan, report)
    for path in filter(None, (output, report)):
        (common.note if as_json else common.say)(f"Wrote {common.safe(path)}")
    common.finish(schedule.valid)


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
        common.print_table(("Day", *(kind or "Tours" for kind in kinds)), rows)
        common.say()
    proof = ", so that is the fewest" if schedule.tours == schedule.lower_bound else ""
    travel = schedule.verdict.components["travel_time"]
    common.say(f"Tours: {schedule.tours:,}. Lower bound: {schedule.lower_bound:,}{proof}.")
    common.say(f"Travel: {travel:,.0f} minutes.")
    if schedule.searches[-1].interrupted:
        common.say("Interrupted, with the best schedule so far.")
    common.print_unserved(schedule.unserved)
