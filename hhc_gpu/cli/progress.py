"""A search as the terminal sees it: live progress on standard error, and Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hhc_gpu.cli.printing import discard, note, number

if TYPE_CHECKING:
    from hhc_gpu.result import Progress

_SECONDS_BETWEEN_LOG_LINES = 5
# Wrappers such as `timeout` pass one Ctrl-C on twice.
_SECONDS_OF_ECHO = 1


@contextmanager
def searching() -> "Iterator[tuple[Callable[[Progress], None], threading.Event]]":
    """A search's `progress` and `stop`. See `stop_on_signal`."""
    with stop_on_signal() as stop, _bar() if sys.stderr.isatty() else _log_lines() as progress:
        yield progress, stop


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """Ctrl-C or SIGTERM sets the event, and a second one aborts. SIGHUP only ever sets it."""
    stop, asked = threading.Event(), list[float]()
    terminals = [stream for stream in (sys.stdout, sys.stderr) if stream.isatty()]

    def handle(*_: object) -> None:
        asked.append(time.monotonic())
        if len(asked) == 1:
            stop.set()
        elif asked[-1] - asked[0] > _SECONDS_OF_ECHO:
            raise KeyboardInterrupt

    def hang_up(*_: object) -> None:
        for stream in terminals:
            if not stream.isatty():  # Its window was closed, and each write would fail.
                discard(stream)
        stop.set()

    handlers: dict[int, Callable[..., None]] = {signal.SIGINT: handle, signal.SIGTERM: handle}
    # Windows has no SIGHUP, and under `nohup` a search is meant to outlive its terminal.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        handlers[signal.SIGHUP] = hang_up
    if threading.current_thread() is not threading.main_thread():
        handlers = {}
    before = {kind: signal.signal(kind, handler) for kind, handler in handlers.items()}
    try:
        yield stop
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)


def _status(progress: "Progress") -> str:
    best = number(progress.objective) + ("" if progress.valid else " (not yet valid)")
    return f"{progress.seconds:.0f} s, generation {progress.generation:,}, best {best}"


@contextmanager
def _bar() -> "Iterator[Callable[[Progress], None]]":
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.BarColumn(20),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda now: bar.update(
            task, total=1, completed=now.fraction, description=_status(now)
        )


@contextmanager
def _log_lines() -> "Iterator[Callable[[Progress], None]]":
    due = 0.0

    def log(progress: "Progress") -> None:
        nonlocal due
        if progress.seconds >= due:
            due = progress.seconds + max(_SECONDS_BETWEEN_LOG_LINES, progress.seconds / 10)
            note(_status(progress))

    yield log
