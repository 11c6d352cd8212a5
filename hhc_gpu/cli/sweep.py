"""`hhc sweep`: many runs, with live progress and a summary."""

import datetime
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import note, print_table, say, say_line
from hhc_gpu.cli.progress import stop_on_signal
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.sweeping import SweepProgress, SweepResult

INTERRUPTED = 130
MOST_FAULTS = 10
MOST_SEEDS = 100_000
SECONDS_BETWEEN_LOG_LINES = 5


def sweep(
    instances: Annotated[
        list[Path],
        typer.Argument(metavar="INSTANCES...", help="Instance files, folders, or a sweep file."),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to fill, or to resume.")
    ],
    seeds: Annotated[
        str | None, typer.Option(metavar="LIST", help="As in 1,2,3 or 1-10: 0 unless given.")
    ] = None,
    seconds: common.Seconds = None,
    generations: common.Generations = None,
    config: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="A settings file, sweep file or preset. Repeat to compare."
        ),
    ] = None,
    records: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file of `instance` and `record`.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="CPU threads for each run: 1 unless given.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time: as many as fit unless given.")
    ] = None,
    priorities: common.PrioritiesChoice = None,
    device: common.DeviceChoice = None,
    ray: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="A Ray cluster: HOST:PORT, auto, or local to start one."
        ),
    ] = None,
    ray_wait: Annotated[
        float, typer.Option(metavar="S", help="Wait this long while others hold the whole cluster.")
    ] = 60,
) -> None:
    """Solve many instances with many seeds and configurations.

    Run it again and it does only what is missing. It exits with 1 if a run has no valid plan.
    """
    from hhc_gpu import sweeping

    # Checked here first, so that a wrong value is named by its flag.
    flags = common.settings_from(
        None, seconds=seconds, generations=generations, threads=threads, priorities=priorities
    )
    with stop_on_signal() as stop, _bar() if sys.stderr.isatty() else _log_lines() as progress:
        result = sweeping.sweep(
            instances,
            out,
            seeds=None if seeds is None else _seeds(seeds),
            configurations=config or (),
            seconds=seconds,
            generations=generations,
            threads=threads,
            device=device,
            priorities=flags.priorities,
            workers=workers,
            records=records,
            ray=ray,
            ray_wait=ray_wait,
            progress=progress,
            stop=stop,
        )
    _print_summary(result, out)
    if result.missing:
        note(f"Stopped with {result.missing:,} to do. Run the same command to go on.")
        raise typer.Exit(INTERRUPTED)
    common.finish(all(row.valid for row in result.rows))


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-")]
        is_numbers = len(ends) <= 2 and all(end.isdecimal() and len(end) < 20 for end in ends)
        if not is_numbers or int(ends[0]) > int(ends[-1]):
            cause = f"{part!r} is not a seed or a rising range of seeds; write 1,2,3 or 1-10"
            raise InputError(Problem(cause, "--seeds"))
        if len(seeds) + int(ends[-1]) - int(ends[0]) >= MOST_SEEDS:
            raise InputError(Problem(f"there are more than {MOST_SEEDS:,}", "--seeds"))
        seeds += range(int(ends[0]), int(ends[-1]) + 1)
    return seeds


def _print_summary(result: "SweepResult", out: Path) -> None:
    from hhc_gpu.sweeping.analysis.tables import comparison_table, summary_table
    from hhc_gpu.sweeping.folder import PAGE, TABLE

    for header, *body in (summary_table(result.rows), comparison_table(result.rows)):
        if body:
            print_table(header, body)
            say()
    faults = [row for row in result.rows if not row.valid]
    for row in faults[:MOST_FAULTS]:
        run, cause = f"{row.instance}, {row.configuration}, seed {row.seed}", row.message
        say_line(f"{row.status.capitalize()}: {run}: " + cause.partition("\n")[0])
    if len(faults) > MOST_FAULTS:
        say(f"and {len(faults) - MOST_FAULTS:,} more without a valid plan")
    say(f"Runs: {result.ran:,} done now, {len(result.rows) - result.ran:,} done before.")
    say_line(f"Wrote {out / TABLE} and {out / PAGE}.")


def _status(now: "SweepProgress") -> str:
    parts = [f"{now.done:,}/{now.total:,} runs"]
    if now.failed:
        parts.append(f"{now.failed:,} failed")
    if now.done < now.total and not now.workers:
        parts.append("waiting for a worker to start")
    elif now.done < now.total:
        parts.append(f"{now.workers:,} {'worker' if now.workers == 1 else 'workers'}")
        if now.seconds_left is not None:
            parts.append(f"{datetime.timedelta(seconds=round(now.seconds_left))} left")
    return ", ".join(parts) + ("" if now.done else " (a first run may compile the kernels)")


@contextmanager
def _bar() -> "Iterator[Callable[[SweepProgress], None]]":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (BarColumn(20), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("listing the runs", total=None)
        yield lambda now: bar.update(
            task, description=_status(now), completed=now.done, total=now.total
        )


@contextmanager
def _log_lines() -> "Iterator[Callable[[SweepProgress], None]]":
    due, last = 0.0, None

    def log(now: "SweepProgress") -> None:
        nonlocal due, last
        state = (now.done, now.workers)
        if state != last and (time.monotonic() >= due or now.done == now.total):
            due, last = time.monotonic() + SECONDS_BETWEEN_LOG_LINES, state
            note(_status(now))

    yield log
