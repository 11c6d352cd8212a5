"""`hhc doctor`: what this machine has, and which of its devices plans an instance best."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import note, number, print_table, say_line
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.model import Instance
    from hhc_gpu.settings import Settings

BUDGETS = "2,10,30"


def doctor(
    compare: Annotated[
        Path | None,
        typer.Option(metavar="INSTANCE", help="Solve this on each device, and show the costs."),
    ] = None,
    seconds: Annotated[
        str | None,
        typer.Option(metavar="S,S,...", help=f"The budgets to compare at: {BUDGETS} unless given."),
    ] = None,
) -> None:
    """Show versions and devices, and try the kernels."""
    from hhc_gpu import formats
    from hhc_gpu.doctor import diagnose

    if compare is not None:
        budgets = _budgets(BUDGETS if seconds is None else seconds)
        _compare(formats.read(compare), budgets)
    elif seconds is not None:
        raise InputError(Problem("it needs --compare INSTANCE", "--seconds"))
    else:
        print_table(("", ""), diagnose())


def _budgets(text: str) -> "list[Settings]":
    try:
        seconds = sorted({float(part) for part in text.split(",")})
    except ValueError:
        cause = f"it must be numbers with commas between, such as {BUDGETS}, not {text!r}"
        raise InputError(Problem(cause, "--seconds")) from None
    return [common.settings_from(None, seconds=each) for each in seconds]


def _compare(instance: "Instance", budgets: "list[Settings]") -> None:
    from hhc_gpu.doctor import auto_choice, usable_gpus

    gpus, obstacle = usable_gpus()
    devices = ["cpu", *gpus]
    total = len(devices) * sum(settings.seconds or 0 for settings in budgets)
    note(f"Searching on {', '.join(devices)}, for {number(total)} s in all.")
    rows = [
        (
            settings.seconds,
            *(_cost(instance, settings, device) for device in devices),
            auto_choice(instance, settings) if gpus else "cpu",
        )
        for settings in budgets
    ]
    print_table(("Seconds", *(f"Cost on {device}" for device in devices), "auto picks"), rows)
    if obstacle:
        say_line(f"Only the CPU is shown: {obstacle}.")


def _cost(instance: "Instance", settings: "Settings", device: str) -> str:
    from hhc_gpu.solving import solve

    try:
        result = solve(instance, settings, device=device)
    except (InputError, RuntimeError) as error:
        if device == "cpu":
            raise
        note(f"Warning: {device} failed: {error}")  # The other devices are still worth comparing.
        return "failed"
    return number(result.objective) + ("" if result.valid else " (not valid)")
