"""Keeps patient data out of the terminal: notices go to the page, and faults lose their message."""

import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager


def silence_notices() -> None:
    log = logging.getLogger("hhc_gpu")
    log.handlers, log.propagate = [logging.NullHandler()], False


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """The warnings that the library gives meanwhile, each once."""
    texts: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.getMessage() not in texts:
                texts.append(record.getMessage())

    log, collector = logging.getLogger("hhc_gpu"), Collector(logging.WARNING)
    log.addHandler(collector)
    try:
        yield texts
    finally:
        log.removeHandler(collector)


def log_failure(error: BaseException) -> None:
    places = "".join(traceback.format_tb(error.__traceback__))
    print(f"The board met a fault, {type(error).__name__}, at:\n{places}", file=sys.stderr)
