"""`hhc schema` and `hhc doctor`: what this installation reads, and what it runs on."""

from typing import Annotated, Literal

import typer

from hhc_gpu.cli.printing import print_json, print_table


def schema(
    kind: Annotated[
        Literal["instance", "plan", "settings"], typer.Argument(help="Which kind of file.")
    ] = "instance",
) -> None:
    """Print the JSON Schema of instances, plans or settings."""
    from hhc_gpu.formats.json.schema import json_schema

    print_json(json_schema(kind))


def doctor() -> None:
    """Show versions and devices, and try the kernels."""
    from hhc_gpu.doctor import diagnose

    print_table(("", ""), diagnose())
