"""`hhc serve`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import note
from hhc_gpu.errors import InputError


def serve(
    instance_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[INSTANCE]",
            help="A workbook, or any other instance. Without one, the board offers an example.",
        ),
    ] = None,
    plan_file: Annotated[
        Path | None, typer.Argument(metavar="[PLAN]", help="A JSON plan or a roster to start from.")
    ] = None,
    port: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=65535, help="The port.", show_default="a free one"),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the board's address.")
    ] = False,
    threads: common.Threads = None,
    config: common.Config = None,
) -> None:
    """Open the planning board in the browser: see the week, move a call, cover an absence."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise InputError("the board needs the extra `web`: in the clone, run pip install '.[web]'")
    from hhc_gpu.board.web.server import Server

    server = Server(instance_file, plan_file, port, common.settings_from(config, threads=threads))
    print(server.address, flush=True)
    note("The board is at that address, on this computer only. Ctrl-C closes it.")
    server.run(open_browser=not no_browser)
