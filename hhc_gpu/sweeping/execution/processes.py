"""Workers as processes of this machine.

They are started as plain commands, since multiprocessing would import the caller's script again.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from hhc_gpu.errors import InputError
from hhc_gpu.settings import usable_cores

THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def require_cores(threads: int, workers: int | None) -> None:
    """Runs that shared a core would each get less search than their seconds say."""
    if threads * (workers or 1) > usable_cores():
        raise InputError(
            f"{workers or 1} worker(s) of {threads} thread(s) need more than this machine's "
            f"{usable_cores()} core(s); ask for fewer workers or threads"
        )


class LocalPool:
    """As many workers as the cores hold; on GPUs, one for each, unless `workers` says otherwise."""

    def __init__(self, threads: int, workers: int | None) -> None:
        self._threads = threads
        self._workers = workers

    def slots(self, gpus: int | None) -> list[str]:
        if gpus is None:
            return ["0"]  # The first worker finds out how many GPUs the runs can use.
        fitting = usable_cores() // self._threads
        if gpus:  # Each still needs its cores, since under `auto` any run may prefer them.
            fitting = min(fitting, gpus)
        return [str(number) for number in range(self._workers or fitting)]

    def start_worker(self, slot: str) -> "LocalWorker":
        return LocalWorker(self._threads)

    def all_queued(self, seconds: float) -> None:
        """No process of this machine waits for resources."""


class LocalWorker:
    def __init__(self, threads: int) -> None:
        environment = os.environ | dict.fromkeys(THREAD_LIMITS, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lives until `close`)
        self._caller = ThreadPoolExecutor(max_workers=1)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hhc_gpu.sweeping.execution.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=environment,
            # Ctrl-C is for the sweep, which then closes its workers. Windows needs the flag.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def call(self, method: str, argument: object) -> Future[Any]:
        return self._caller.submit(self._exchange, method, argument)

    def is_queued(self) -> bool:
        return False

    def close(self) -> None:
        self._process.kill()
        self._caller.shutdown()
        with contextlib.suppress(OSError), self._errors, self._process:
            pass

    def _exchange(self, method: str, argument: object) -> Any:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            pickle.dump((method, argument), requests)
            requests.flush()
            return pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(self._cause_of_death()) from None

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        self._process.kill()
        status = self._process.wait()
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        ending = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
        return f"{ending} ({lines[-1][:300]})" if lines else ending
