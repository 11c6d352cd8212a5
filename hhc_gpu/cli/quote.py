"""`hhc quote`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hhc_gpu.cli import common, saving
from hhc_gpu.cli.printing import number, print_json, print_unserved, say, say_line, unserved_name
from hhc_gpu.cli.replan import Now, OldPlan, change_as_json, print_calls
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.replanning import Quote


def quote(
    instance_file: common.InstanceFile,
    old_plan: OldPlan,
    patient: Annotated[
        str, typer.Option(metavar="WHO", help="The id or name of a patient who is not in the plan.")
    ],
    as_json: common.AsJson = False,
    semicolons: common.Semicolons = False,
    accept: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Write the plan of offer N to -o.")
    ] = None,
    output: Annotated[
        Path | None, common.output_option("Where --accept writes the new plan.")
    ] = None,
    now: Now = None,
    after: common.LastPlan = None,
    stability: common.Stability = 1,
    keep: common.Keep = "caregivers",
    seed: common.Seed = None,
    threads: common.Threads = None,
    device: common.DeviceChoice = None,
    config: common.Config = None,
    priorities: common.PrioritiesChoice = None,
    objective: common.ObjectiveChoice = None,
) -> None:
    """Say whether a new patient can be taken, at what cost, and the best three offers.

    The same input gives the same offers. The exit status is 1 if there is none.
    """
    from hhc_gpu import formats, replanning
    from hhc_gpu.changes import changes
    from hhc_gpu.replanning.arguments import now_in_minutes

    if (accept is None) != (output is None):
        raise InputError("--accept N and -o PLAN go together: which offer, and where its plan goes")
    settings = common.settings_from(
        config,
        seed=seed,
        threads=threads,
        device=device,
        priorities=priorities,
        objective=objective,
    )
    instance = common.read_instance(instance_file, settings.priorities).instance
    instance = common.following(instance, after)
    old = formats.read_plan(old_plan, instance)
    common.require_outputs([output], [instance_file, old_plan, after, config])
    result = replanning.quote(
        instance, old, patient, settings, now=now, stability=stability, keep=keep
    )
    if accept and 0 < len(result.offers) < accept:
        cause = f"there is no offer {accept}; the last is {len(result.offers)}"
        raise InputError(Problem(cause, "--accept"))
    if as_json:
        print_json(_as_json(result))
    else:
        _print_quote(result, accept)
    saved = saving.Saved(None)
    if accept and output and result.offers:
        plan = result.offers[accept - 1].plan
        saved = saving.save_plan(result.instance, plan, output, semicolons=semicolons)
        if not as_json:
            minutes = None if now is None else now_in_minutes(instance, now)
            print_calls(result.instance, changes(result.instance, old, plan, minutes))
            say()
        common.say_written(saved.file, as_json=as_json)
    common.finish(result.can_be_taken, saved.elsewhere)


def _as_json(result: "Quote") -> dict[str, Any]:
    return {
        "patient": result.patient,
        "can_be_taken": result.can_be_taken,
        "cost_without": result.cost_without,
        "offers": [
            {
                "extra_cost": offer.extra_cost,
                "cost": offer.cost,
                "change_cost": offer.change_cost,
                "lateness": offer.lateness,
                "appointments": [asdict(appointment) for appointment in offer.appointments],
                "moves": [change_as_json(change) for change in offer.moves],
            }
            for offer in result.offers
        ],
        "reasons": [asdict(reason) for reason in result.reasons],
        "skipped": [asdict(visit) for visit in result.skipped],
        "prior_changes": [change_as_json(change) for change in result.prior_changes],
        "seconds": round(result.seconds, 3),
    }


def _print_quote(result: "Quote", accepted: int | None) -> None:
    from hhc_gpu.changes import call_name
    from hhc_gpu.model.clock import time_name
    from hhc_gpu.model.naming import distinct_names

    names = distinct_names(result.instance.caregivers)
    patients = distinct_names(result.instance.patients)
    patient = patients.get(result.patient, f"Patient {result.patient}")
    if result.prior_changes:
        say(
            "The old plan no longer suits the instance. The quote is for the plan after the "
            f"{len(result.prior_changes):,} changes that this needs in any case.\n"
        )
    if not result.offers:
        say_line(f"{patient} cannot be taken.")
        print_unserved(result.instance, result.reasons)
        return
    extra = number(result.offers[0].extra_cost)
    say_line(f"{patient} can be taken, at an extra cost of {extra}.")
    if result.skipped:
        last = unserved_name(result.instance, result.skipped[-1])
        say_line(
            "Care starts with the first visit that can be given on time. The offers leave out "
            f"{len(result.skipped):,} before it, up to {last}."
        )
        say("Give the patient a first day, or an absence until then, so that these are not due.")
    for rank, offer in enumerate(result.offers, 1):
        if accepted not in (None, rank):
            continue
        say(
            f"\nOffer {rank}: extra cost {number(offer.extra_cost)}, "
            f"price on change {number(offer.change_cost)}"
            + f", late by {number(offer.lateness)} min"
            * bool(offer.lateness)
        )
        for a in offer.appointments:
            when = time_name(result.instance, a.day, a.start)
            who = names.get(a.caregiver, a.caregiver)
            say_line(f"  {when}  {call_name(a.visit, a.service)} with {who}")
        say("  It changes:" if offer.moves else "  It moves no other visit.")
        for change in offer.moves:
            say_line(f"    {patients.get(change.patient, change.patient)}: {change.message}")
    if accepted is None:
        say("\nTo accept one, run this again with --accept N -o PLAN.")
