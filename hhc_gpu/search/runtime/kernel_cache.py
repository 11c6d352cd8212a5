"""Loads kernels from Warp's cache, compiles the missing ones side by side, and mends the cache."""

import hashlib
import logging
import shutil
import threading
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import warp as wp

from hhc_gpu.background import POLL_SECONDS
from hhc_gpu.errors import InputError, MachineError
from hhc_gpu.formats.files import write_whole
from hhc_gpu.settings import usable_cores
from hhc_kernels.support import startup

LOADED_SUFFIXES = (".o", ".ptx", ".cubin", ".meta")
CHECKSUM = ".sha256"
COMPILE_NOTICE_SECONDS = 1.5
MOST_COMPILERS = 4  # Each takes some hundred megabytes.

log = logging.getLogger("hhc_gpu")
_loading = threading.Lock()
_loaded: set["Binary"] = set()


class Binary(NamedTuple):
    """A kernel as it is compiled for one device and block size."""

    kernel: Any
    device: str
    block: int

    @property
    def folder(self) -> Path:
        return Path(
            wp.config.kernel_cache_dir, self.kernel.module.get_module_identifier(self.block)
        )


def load(binaries: Iterable[Binary]) -> None:
    """Give those that take longest to compile first."""
    with _loading:
        missing = [b for b in dict.fromkeys(binaries) if b not in _loaded and not _from_cache(b)]
        if not missing:
            return
        if not startup.has_room(wp.config.kernel_cache_dir) or any(
            binary.folder.exists() and not startup.has_room(binary.folder) for binary in missing
        ):
            _use_temporary_cache()
        try:
            _compile(missing)
        except MachineError:
            _use_temporary_cache()
            _compile([binary for binary in missing if binary not in _loaded])


def _from_cache(binary: Binary) -> bool:
    """Whether it was there and whole. One that is damaged is removed."""
    folder = binary.folder
    if not any(folder.glob("*.o" if binary.device == "cpu" else "*.sm*")):
        return False
    with suppress(MachineError):
        if _is_whole(folder):
            _load(binary)
            return True
    log.warning("The compiled kernel in %s is damaged, and is compiled again.", folder)
    shutil.rmtree(folder, ignore_errors=True)
    return False


def _compile(binaries: list[Binary]) -> None:
    """Warp writes one kernel's C++ at a time, but its compiler frees the GIL."""
    message = "Compiling the kernels, which can take half a minute." + (
        "" if startup.is_temporary() else " This is done once, and kept for later runs."
    )
    notice = threading.Timer(COMPILE_NOTICE_SECONDS, log.info, (message,))
    notice.start()
    try:
        with ThreadPoolExecutor(min(usable_cores(), MOST_COMPILERS), "hhc-compiler") as pool:
            started = []
            for binary in binaries:
                started.append(pool.submit(_load, binary))
                _wait_for_source(binary, started[-1])
            for future in started:
                future.result()
    finally:
        notice.cancel()


def _wait_for_source(binary: Binary, loading: Future[None]) -> None:
    """Until its C++ is written, another kernel could take Warp's lock and hold it up for seconds.

    Warp writes it to a folder whose name starts with that of the finished one.
    """
    cache, name = binary.folder.parent, binary.folder.name
    while wait([loading], POLL_SECONDS).not_done and not any(cache.glob(f"{name}*/{name}.c*")):
        pass


def _load(binary: Binary) -> None:
    module = binary.kernel.module
    try:
        module.load(wp.get_device(binary.device), binary.block)
    except Exception as error:
        # Warp's compiler and loader raise plain exceptions. Other kinds are mistakes in a kernel.
        if type(error) is not Exception and not isinstance(error, OSError | ValueError):
            raise
        module.failed_builds.clear()  # Or Warp would only repeat the error.
        cause = f"a kernel cannot be compiled or loaded: {error}"
        raise MachineError(cause, str(binary.folder)) from error
    _loaded.add(binary)
    _write_checksums(binary.folder)


def _use_temporary_cache() -> None:
    if not startup.is_temporary():
        usual = wp.config.kernel_cache_dir
        with suppress(OSError):
            startup.use_temporary_cache()
        log.warning(startup.UNWRITABLE, usual)
    if not startup.has_room(wp.config.kernel_cache_dir):
        raise MachineError(
            "there is no room to compile the kernels, not even with the temporary files; "
            "free some, or name another folder in WARP_CACHE_PATH"
        )


def _is_whole(folder: Path) -> bool:
    """Damaged machine code may load, and then crash the process or compute nonsense."""
    try:
        return all(
            stored.read_bytes() == _checksum(stored.with_suffix(""))
            for stored in folder.glob(f"*{CHECKSUM}")
        )
    except OSError:
        return False


def _write_checksums(folder: Path) -> None:
    with suppress(OSError, InputError):  # A cache that is read-only still serves.
        for file in list(folder.iterdir()):
            stored = file.with_name(file.name + CHECKSUM)
            if file.suffix in LOADED_SUFFIXES and not stored.exists():
                write_whole(stored, _checksum(file))


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()
