"""`hhc replan`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hhc_gpu.cli import common, saving
from hhc_gpu.cli.printing import (
    number,
    print_json,
    print_unserved,
    print_verdict,
    say,
    say_line,
    unserved_name,
)
from hhc_gpu.cli.progress import searching

if TYPE_CHECKING:
    from hhc_gpu.changes import Change
    from hhc_gpu.model import Instance
    from hhc_gpu.replanning import Replan

OldPlan = Annotated[
    Path,
    typer.Argument(
        metavar="OLD_PLAN", help="The plan in force or a master schedule. It is only read."
    ),
]
Now = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="What started before this stays: 690, 11:30, 'Wed 11:30' or '2027-03-03 11:30'.",
    ),
]


def replan(
    instance_file: common.InstanceFile,
    old_plan: OldPlan,
    output: Annotated[Path, common.output_option("The new plan or roster to write.")],
    now: Now = None,
    after: common.LastPlan = None,
    stability: common.Stability = 1,
    keep: common.Keep = "caregivers",
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Search this long: 2 s unless given.")
    ] = None,
    generations: common.Generations = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    device: common.DeviceChoice = None,
    config: common.Config = None,
    priorities: common.PrioritiesChoice = None,
    objective: common.ObjectiveChoice = None,
    report: common.ReportFile = None,
    as_json: common.AsJson = False,
    semicolons: common.Semicolons = False,
) -> None:
    """Bring a plan up to date with little change, and say whom to ring."""
    from hhc_gpu import formats, replanning

    settings = common.settings_from(
        config,
        seconds=seconds,
        generations=generations,
        seed=seed,
        threads=threads,
        device=device,
        priorities=priorities,
        objective=objective,
    )
    source = common.read_instance(instance_file, settings.priorities)
    instance = common.following(source.instance, after)
    old = formats.read_plan(old_plan, instance)
    common.require_outputs([output, report], [instance_file, old_plan, after, config])
    with source.locating(), searching() as (progress, stop):
        result = replanning.replan(
            instance,
            old,
            settings,
            now=now,
            stability=stability,
            keep=keep,
            progress=progress,
            stop=stop,
        )
        saved = saving.save_plan(result.instance, result.plan, output, semicolons=semicolons)
    if as_json:
        print_json(_as_json(result))
    else:
        _print_replan(result)
    if report:
        from hhc_gpu.report import write_report

        history = result.searches[0].history
        write_report(result.instance, result.plan, report, history=history, changes=result.changes)
    common.say_written(saved.file, report, as_json=as_json)
    common.finish(result.valid, saved.elsewhere)


def change_as_json(change: "Change") -> dict[str, Any]:
    return asdict(change) | {"notes": dict(change.notes)}


def print_calls(instance: "Instance", changes: "Sequence[Change]") -> None:
    """Whom to ring, the most urgent first, and what to tell them."""
    from hhc_gpu.changes import by_caregiver, by_patient

    def urgency(change: "Change") -> tuple[bool, ...]:
        critical = change.time_critical and change.kind != "cancelled"
        return not change.missed, not critical, change.kind != "dropped"

    changes = sorted(changes, key=urgency)
    any_missed = any(change.missed for change in changes)
    lists = [
        ("Caregivers", by_caregiver(changes), {c.id: c.name for c in instance.caregivers}),
        ("Patients", by_patient(changes), {p.id: p.name for p in instance.patients}),
    ]
    # Somebody whose call was missed is waiting.
    for title, calls, names in reversed(lists) if any_missed else lists:
        if calls:
            say(f"\n{title} to ring: {len(calls):,}")
        for person, messages in calls.items():
            say_line(f"  {names[person]} ({person})" if names.get(person) else f"  {person}")
            for message in messages:
                say_line(f"    {message}")


def _as_json(result: "Replan") -> dict[str, Any]:
    return result.verdict.model_dump(mode="json") | {
        "change_cost": result.change_cost,
        "changes": [change_as_json(change) for change in result.changes],
        "unserved": [asdict(left) for left in result.unserved],
        "missed": [asdict(left) for left in result.missed],
    }


def _print_replan(result: "Replan") -> None:
    found = result.changes
    print_verdict(result.instance, result.plan, result.verdict)
    print_unserved(result.instance, result.unserved)
    if result.missed:
        say(f"\nVisits whose time had passed: {len(result.missed):,}")
    for left in result.missed:
        say_line(f"  {unserved_name(result.instance, left)}")
    print_calls(result.instance, found)
    kinds = ("added", "cancelled", "dropped", "staffed")
    counts = {kind: sum(change.kind == kind for change in found) for kind in kinds} | {
        "missed": sum(change.missed for change in found),
        "with another caregiver": sum(change.changes_caregiver for change in found),
        "on another day": sum(change.changes_day for change in found),
        "at another time": sum(bool(change.moved) for change in found),
    }
    if found:
        listed = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        say(f"\nServices changed: {len(found):,}" + f" ({listed})" * bool(listed) + ".")
        say(f"The price on change, beside the cost above, is {number(result.change_cost)}.")
    else:
        say("\nNo visit changes.")
    stopped = any(search.interrupted for search in result.searches)
    lead = "Interrupted, with the best plan so far, after" if stopped else "Searched"
    say(f"{lead} {result.seconds:.1f} s on {result.searches[0].device}.")
