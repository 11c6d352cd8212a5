"""`hhc convert`."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import note, safe, say, say_line


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An instance in any format.")],
    target: Annotated[
        Path,
        typer.Argument(metavar="OUT", help="A .json file, an .xlsx workbook or a folder for CSV."),
    ],
    plan_of: Annotated[
        Path | None,
        typer.Option(
            metavar="INSTANCE", help="IN is a plan of this instance; OUT is .json, .xlsx or .csv."
        ),
    ] = None,
    semicolons: common.Semicolons = False,
) -> None:
    """Write an instance or a plan in another format, and say if anything is lost."""
    from hhc_gpu import formats
    from hhc_gpu.errors import InputError
    from hhc_gpu.formats.differences import differences
    from hhc_gpu.formats.files import is_stream, require_writable

    if plan_of or not os.path.isdir(target):
        require_writable(target, [source, plan_of])
    elif os.path.exists(source) and os.path.samefile(source, target):
        raise InputError("it would change an input; choose another name", str(target))
    instance = formats.read(plan_of or source)
    plan = formats.read_plan(source, instance) if plan_of else None
    if plan is None:
        formats.write(instance, target, semicolons=semicolons)
    else:
        formats.write_plan(instance, plan, target, semicolons=semicolons)
    if is_stream(target):
        return
    with _without_warnings():
        if plan is None:
            lost = differences(instance, formats.read(target))
        else:
            lost = differences(plan, formats.read_plan(target, instance))
    for problem in lost:
        note(safe(f"Warning: {target} does not keep {problem}"))
    say_line(f"Wrote {target}." + ("" if lost else " It reads back the same."))
    if os.path.isdir(source) or source.suffix.lower() in (".xlsx", ".ods", ".xls", ".csv"):
        say("Your own notes, columns, formulas and formatting are not carried over.")


@contextmanager
def _without_warnings() -> Iterator[None]:
    """The copy would only repeat the warnings of the original."""
    log = logging.getLogger("hhc_gpu")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
