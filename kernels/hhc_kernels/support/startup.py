"""Starts Warp quietly, and with a temporary kernel cache if the usual one cannot be made."""

import atexit
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import warp as wp
from warp._src.build import init_kernel_cache

STDERR = 2
NO_DRIVER = b"Could not find or load the NVIDIA CUDA driver"
ROOM_BYTES = 32 * 2**20  # On a full disk the compiler ends the process, so this is checked before.
UNWRITABLE = (
    "The kernel cache %s cannot be written, so each run compiles into a temporary one. "
    "To keep the kernels, name another folder in WARP_CACHE_PATH."
)

_temporary_caches: set[str] = set()


def start_quietly() -> None:
    wp.config.log_level = max(wp.config.log_level, wp.LOG_WARNING)
    try:
        init_kernel_cache(wp.config.kernel_cache_dir)
    except OSError:
        logging.getLogger("hhc_gpu").warning(UNWRITABLE, wp.config.kernel_cache_dir)
        use_temporary_cache()
    with _without_driver_warning():
        wp.init()


def use_temporary_cache() -> None:
    """It is this process's own, since whoever can write to a cache can have code run from it."""
    folder = tempfile.mkdtemp(prefix="hhc-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    init_kernel_cache(folder)
    _temporary_caches.add(wp.config.kernel_cache_dir)


def is_temporary() -> bool:
    return wp.config.kernel_cache_dir in _temporary_caches


def has_room(folder: str | os.PathLike[str]) -> bool:
    """Whether kernels can be compiled into it."""
    try:
        os.makedirs(folder, exist_ok=True)
        return os.access(folder, os.W_OK) and shutil.disk_usage(folder).free >= ROOM_BYTES
    except OSError:
        return False


@contextmanager
def _without_driver_warning() -> Iterator[None]:
    """The warning comes from native code, so only the file descriptor can hold it back."""
    with ExitStack() as stack:
        with suppress(OSError):
            terminal = stack.enter_context(open(os.dup(STDERR), "wb", buffering=0))
            held = stack.enter_context(tempfile.TemporaryFile())
            os.dup2(held.fileno(), STDERR)

            @stack.callback
            def pass_on_the_rest() -> None:
                os.dup2(terminal.fileno(), STDERR)
                held.seek(0)
                with suppress(OSError):
                    terminal.write(b"".join(line for line in held if NO_DRIVER not in line))

        yield
