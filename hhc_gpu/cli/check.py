"""`hhc check` and `hhc validate`: what is wrong with a plan, or with an instance."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.account import print_account, print_doubts
from hhc_gpu.cli.printing import note, print_json, print_verdict, safe, say, say_line, unserved_name
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.model import Instance
    from hhc_gpu.result import Unserved


def check(
    instance_file: common.InstanceFile,
    plan_file: common.PlanFile,
    as_json: common.AsJson = False,
    after: common.LastPlan = None,
    priorities: common.PrioritiesChoice = None,
    objective: common.ObjectiveChoice = None,
    patterns: common.PatternsChoice = None,
    max_length: common.MaxLength = 360,
    depot: common.Depot = None,
) -> None:
    """Give a plan's costs and every rule that it breaks."""
    from hhc_gpu import checker, formats
    from hhc_gpu.transforms.objectives import with_objective

    instance = with_objective(common.read_instance(instance_file, priorities).instance, objective)
    # A policy narrows what a search tries; it is no rule. Only the file's own patterns bind.
    if patterns not in (None, "file"):
        from hhc_gpu.transforms.patterns import with_patterns

        instance, _ = with_patterns(instance, "all")
    plan = formats.read_plan(plan_file, instance)
    instance = common.following(instance, after)
    instance = common.judged_against(instance, plan, max_length, depot)
    verdict = checker.check(instance, plan)
    if as_json:
        print_json(verdict.model_dump(mode="json"))
    else:
        print_verdict(instance, plan, verdict)
    common.finish(verdict.valid)


def validate(
    instance_file: common.InstanceFile, priorities: common.PrioritiesChoice = None
) -> None:
    """List all of an instance's problems, and the visits that nobody can serve.

    Exit status: 2 for problems, 1 if a visit that must be made cannot be or a sheet is probably
    misread, otherwise 0.
    """
    from hhc_gpu.diagnosis.contradictions import contradictions
    from hhc_gpu.diagnosis.unserved import unservable
    from hhc_gpu.limits import number_problems, size_problems
    from hhc_gpu.settings import Settings

    try:
        source = common.read_instance(instance_file, priorities, warn=True)
    except InputError as error:
        _list_problems(list(error.problems), error.file)
        raise typer.Exit(common.BAD_INPUT) from None
    instance = source.instance
    problems = list(map(source.locate, contradictions(instance) + number_problems(instance)))
    say(_summary(instance))
    too_large = size_problems(instance, Settings())
    for problem in too_large:
        note(safe(f"Warning: `hhc solve` will refuse it: {problem.cause}"))
    unserved = unservable(instance)
    _list_visits(instance, unserved)
    print_account(instance)
    if problems:
        _list_problems(problems, str(instance_file))
        raise typer.Exit(common.BAD_INPUT)
    if source.doubts:
        print_doubts(source.doubts)
    elif source.warnings:
        say(f"\nNo errors, but {_count(len(source.warnings), 'warning')}: see above.")
    elif not unserved and not too_large:
        say("\nNo problems found.")
    common.finish(all(visit.optional for visit in unserved) and not source.doubts)


def _list_visits(instance: "Instance", visits: "Sequence[Unserved]") -> None:
    if visits:
        say(f"\nNobody can serve {_count(len(visits), 'visit')}:")
    for item in sorted(visits, key=lambda item: item.optional):
        say_line(f"  {unserved_name(instance, item)}: {item.reason}. {item.detail}")


def _list_problems(problems: list[Problem], file: str) -> None:
    for problem in problems:
        note(safe(f"Error: {InputError(problem, file)}"))
    note(f"{_count(len(problems), 'problem')} to put right.")


def _summary(instance: "Instance") -> str:
    from hhc_gpu.model.base import edited
    from hhc_gpu.model.horizon import always_there, occurrence_count

    visits, start = occurrence_count(instance), instance.metadata.start_date
    lines = [
        f"{_count(len(instance.patients), 'patient')}, {_count(visits, 'visit')} and "
        f"{_count(len(instance.caregivers), 'caregiver')} over {_count(instance.days, 'day')}"
        f"{f' from {start:%A} {start}' if start else ''}."
    ]
    stated = edited(instance, patients=tuple(map(always_there, instance.patients)))
    if not_due := occurrence_count(stated) - visits:
        lines.append(
            f"{_count(not_due, 'more visit')} {'is' if not_due == 1 else 'are'} not due, "
            "because of patients' absences or their first or last days."
        )
    if instance.metadata.priorities:
        lines.append(f"Priorities: {instance.metadata.priorities}.")
    return "\n".join([*lines, _travel(instance)])


def _travel(instance: "Instance") -> str:
    from hhc_gpu.formats.roads.applying import saved_of
    from hhc_gpu.model.instance import TRAVEL_TABLES
    from hhc_gpu.model.travel import travel_by_transport

    (_, car), *others = travel_by_transport(instance).items()
    text = "Travel times are from a table."
    if saved_of(instance) and instance.roads:
        text = f"Travel times are by road, from {instance.roads.map}."
    elif car.is_estimate:
        text = (
            f"Travel times are an estimate: straight lines times {car.estimate.detour_factor:g}, "
            f"at {car.speed_kmh:g} km/h."
        )
    for kind, travel in others:
        has_table = getattr(instance, TRAVEL_TABLES[kind][0]) is not None
        how = "a table of their own" if has_table else f"{travel.speed_kmh:g} km/h"
        text += f" {'Walkers' if kind == 'foot' else 'Cyclists'} go by {how}."
    return text


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
