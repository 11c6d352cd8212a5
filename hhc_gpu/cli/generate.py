"""`hhc generate` and `hhc template`: made-up instances."""

import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import say_line

Kind = Literal["day", "teams", "care-plans", "fixed-jobs", "recurring", "agency"]


def generate(
    kind: Annotated[Kind, typer.Argument(help="One day, or one of five kinds of week.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The instance to write.")],
    patients: Annotated[
        int | None, typer.Option(help="How many patients.", show_default="the kind's usual number")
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

    instance = generators.generate(kind, patients, seed, matrix=matrix)
    formats.write(instance, output)
    typer.echo(
        f"Wrote {output}. Patients: {len(instance.patients):,}, "
        f"caregivers: {len(instance.caregivers):,}, days: {instance.days}."
    )


def template(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A new .xlsx workbook, or a new folder for CSV files."),
    ],
    semicolons: common.Semicolons = False,
) -> None:
    """Write a filled-in example to put your own lists into."""
    from hhc_gpu.formats import sheets
    from hhc_gpu.formats.sheets.instance.template import example_week

    common.require_new_lists(file)
    sheets.write_instance(
        example_week(datetime.date.today()), file, every_column=True, semicolons=semicolons
    )
    say_line(f"Wrote {file}, a made-up week. Put your own lists in its place.")
