"""Work that cannot be interrupted, run on a thread so that its caller can be."""

import atexit
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress

POLL_SECONDS = 0.05
GRACE = 0.25  # Seconds that a step around the search may go on. Small instances need no more.

_unfinished: set[Future[None]] = set()


def after_grace(is_over: Callable[[], bool], seconds: float = GRACE) -> Callable[[], bool]:
    """A test that is true from so many seconds after it first finds `is_over` true."""
    deadline = math.inf

    def give_up() -> bool:
        nonlocal deadline
        if deadline == math.inf and is_over():
            deadline = time.perf_counter() + seconds
        return time.perf_counter() >= deadline

    return give_up


def finishes(work: Callable[[], object], give_up: Callable[[], bool]) -> bool:
    """Wait for the work until `give_up`. It then goes on alone, and Python waits for it at exit."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            work()
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(None)

    _unfinished.add(future)
    future.add_done_callback(_unfinished.discard)
    threading.Thread(target=run, name="hhc-start-up").start()
    while wait([future], POLL_SECONDS).not_done:
        if give_up():
            return False
    future.result()
    return True


def is_busy() -> bool:
    return bool(_unfinished)


def exit_now(status: int) -> None:
    """End the process without waiting for work that was given up on, or unloading libraries.

    Warp builds a kernel in a folder of its own and renames that when it is whole, so its cache is
    not harmed.
    """
    atexit._run_exitfuncs()  # They delete temporary files.
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
