"""Keeps a debugging line that HiGHS prints, whatever its options say, off standard output."""

import ctypes
import os
import re
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

STDOUT = 1
STRAY_LINE = re.compile(rb"HighsMipSolverData::[^\n]*\n?")

_lock = threading.Lock()  # The descriptor and the warning filters belong to the whole process.


@contextmanager
def quiet() -> Iterator[None]:
    """Whatever other threads print meanwhile is passed on afterwards."""
    with _lock, warnings.catch_warnings(), ExitStack() as stack:
        # SciPy warns of each option that it hands to HiGHS unread.
        warnings.filterwarnings("ignore", "Unrecognized options")
        try:
            real = stack.enter_context(open(os.dup(STDOUT), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
        except OSError:
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), STDOUT)
        try:
            yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(real.fileno(), STDOUT)
            held.seek(0)
            real.write(STRAY_LINE.sub(b"", held.read()))
