"""`hhc generate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Kind(StrEnum):
    DAY = "day"
    TEAMS = "teams"
    CARE_PLANS = "care-plans"
    FIXED_JOBS = "fixed-jobs"
    RECURRING = "recurring"
    AGENCY = "agency"


def generate(
    kind: Annotated[Kind, typer.Argument(help="One day, or one of five kinds of week.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The instance to write.")],
    patients: Annotated[
        int | None, typer.Option(help="How many patients.", show_default="the paper's number")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same instance.")] = 0,
    matrix: Annotated[
        bool | None,
        typer.Option(
            "--matrix/--no-matrix",
            help="Write a travel matrix, or leave travel to be estimated from locations.",
            show_default="a matrix up to 3,000 visits",
        ),
    ] = None,
) -> None:
    """Write a made-up instance."""
    from hhc_gpu import formats, generators

    instance = generators.generate(kind.value, patients, seed, matrix=matrix)
    formats.write(instance, output)
    typer.echo(
        f"Wrote {output}. Patients: {len(instance.patients):,}, "
        f"caregivers: {len(instance.caregivers):,}, days: {instance.days}."
    )
