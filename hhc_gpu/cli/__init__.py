"""The `hhc` command. Each command imports what it needs when it runs, so that help is quick."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup

from hhc_gpu import __version__
from hhc_gpu.background import exit_now, is_busy
from hhc_gpu.cli import (
    check,
    common,
    convert,
    doctor,
    generate,
    importing,
    master,
    quote,
    replan,
    report,
    roads,
    serve,
    solve,
    sweep,
)
from hhc_gpu.cli.lazy_imports import put_off_unused
from hhc_gpu.cli.printing import discard, note, print_json, safe, say
from hhc_gpu.errors import InputError, MachineError

MOST_PROBLEMS = 20
COLLECT_EVERY = 50_000  # New objects. At Python's usual pace, imports are scanned over and over.


class _Notices(logging.Handler):
    """Shows each of the library's notices once."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        if text not in self.shown:
            self.shown.add(text)
            note(safe(text))


class _Commands(TyperGroup):
    """Runs a command with notices on standard error, and gives each error its status."""

    def invoke(self, ctx: Any) -> Any:
        log, notices = logging.getLogger("hhc_gpu"), _Notices()
        level = log.level
        log.setLevel(logging.INFO)
        log.addHandler(notices)
        try:
            try:
                return super().invoke(ctx)
            finally:
                _flush_results()
        except InputError as error:
            _refuse(error)
            is_machine = isinstance(error, MachineError)
            raise typer.Exit(common.MACHINE_FAULT if is_machine else common.BAD_INPUT) from None
        except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
            raise
        except OSError as error:
            note(safe(f"Error: {InputError(error.strerror or str(error), error.filename or '')}"))
            raise typer.Exit(common.MACHINE_FAULT) from None
        finally:
            log.removeHandler(notices)
            log.setLevel(level)


def _flush_results() -> None:
    try:
        print(end="", flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        discard(sys.stdout)
        raise MachineError(f"it cannot be written: {error.strerror}", "standard output") from None


def _refuse(error: InputError) -> None:
    for problem in error.problems[:MOST_PROBLEMS]:
        note(safe(f"Error: {InputError(problem, error.file)}"))
    if (more := len(error.problems) - MOST_PROBLEMS) > 0:
        note(f"There are {more:,} more. `hhc validate` lists all problems of an instance.")


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    # Plain help starts faster, and a plain traceback shows no patient data.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"hhc-gpu {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan home health care: who visits which patient, when and in what order.

    Exit status: 0 for a valid plan, 1 for a plan that breaks a rule, 2 for bad input or usage,
    3 for a fault of the machine, such as a full disk.
    """


app.command()(serve.serve)
app.command()(solve.solve)
app.command()(check.check)
app.command()(master.master)
app.command()(replan.replan)
app.command()(quote.quote)
app.command()(sweep.sweep)
app.command()(report.report)
app.command()(report.calendar)
app.command()(generate.template)
app.command("import")(importing.import_export)
app.command()(check.validate)
app.command()(roads.roads)
app.command()(convert.convert)
app.command()(generate.generate)


@app.command()
def schema(
    kind: Annotated[
        Literal["instance", "plan", "settings"], typer.Argument(help="Which kind of file.")
    ] = "instance",
) -> None:
    """Print the JSON Schema of instances, plans or settings."""
    from hhc_gpu.formats.json.schema import json_schema

    print_json(json_schema(kind))


app.command()(doctor.doctor)


def main() -> None:
    """The entry point. A name that the terminal's code page lacks is escaped, not fatal."""
    had_torch = "torch" in sys.modules
    put_off_unused()
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)  # Spares a last collection.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="hhc")
    except SystemExit as end:
        # Unloading PyTorch takes a fifth of a second. A profiler needs the ordinary exit.
        if is_busy() or ("torch" in sys.modules and not had_torch and not sys.getprofile()):
            exit_now(end.code if isinstance(end.code, int) else 1)
        raise
