"""What a worker does, here or on a Ray node. Run as a module, it serves jobs over its pipes."""

import contextlib
import logging
import os
import pickle
import platform
import queue
import sys
import tempfile
import threading
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from logging.handlers import BufferingHandler
from pathlib import Path

from hhc_gpu import __version__
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read
from hhc_gpu.formats.json.plan_writer import plan_text
from hhc_gpu.model import Instance
from hhc_gpu.result import Result
from hhc_gpu.settings import Settings, gpu_number
from hhc_gpu.solving import solve, warm_up
from hhc_gpu.sweeping.records import fingerprint
from hhc_gpu.sweeping.runs import Job, Outcome, Start, failure
from hhc_gpu.sweeping.sources import as_text
from hhc_gpu.transforms.objectives import with_objective
from hhc_gpu.transforms.patterns import with_patterns

SHOWN_VIOLATIONS = 3


@dataclass(frozen=True)
class _Loaded:
    files: dict[str, bytes]
    instance: Instance
    fingerprint: str


class Solver:
    """Imports and compiles once, and keeps the last instance for its next seed."""

    def __init__(self) -> None:
        self._loaded: _Loaded | None = None

    def start(self, start: Start) -> int | InputError:
        """Take this worker's GPU. How many GPUs the runs spread over, or why they cannot run."""
        try:
            on_gpu = [device for device in sorted(start.devices) if warm_up(device) != "cpu"]
        except InputError as error:
            return error
        if not on_gpu:
            return 0
        if any(gpu_number(device) is not None for device in on_gpu):
            return 1  # Two workers could each be handed a run that names the same GPU.
        import torch

        gpus = torch.cuda.device_count()
        torch.cuda.set_device(start.number % gpus)  # The one that `auto` and `cuda` then mean.
        return gpus

    def run(self, job: Job) -> Outcome:
        """Solve. Whatever goes wrong is this run's failure, and the worker lives on."""
        warnings = BufferingHandler(capacity=1000)
        warnings.setLevel(logging.WARNING)
        logging.getLogger("hhc_gpu").addHandler(warnings)
        try:
            if self._loaded is None or self._loaded.files != job.files:
                self._loaded = None  # Frees a large matrix before the next is read.
                self._loaded = _load(job)
            instance = self._loaded.instance
            result = solve(instance, job.settings)
            return _outcome(self._loaded, result, job, [r.getMessage() for r in warnings.buffer])
        except InputError as error:
            return failure(str(error))
        except Exception as error:
            return failure(f"{type(error).__name__}: {error}")
        finally:
            logging.getLogger("hhc_gpu").removeHandler(warnings)


def _load(job: Job) -> _Loaded:
    """The files are on this disk only while they are read, so a killed search leaves none."""
    with tempfile.TemporaryDirectory(prefix="hhc-") as scratch, contextlib.chdir(scratch):
        for name, data in job.files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(data)
        instance = read(job.name)
    return _Loaded(job.files, instance, fingerprint(instance))


def _as_searched(instance: Instance, settings: Settings) -> Instance:
    """Under the weights and patterns that the plan's file must be costed with."""
    weighted = with_objective(instance.with_priorities(settings.priorities), settings.objective)
    return weighted if settings.patterns == "file" else with_patterns(weighted, "all")[0]


def _outcome(loaded: _Loaded, result: Result, job: Job, notes: list[str]) -> Outcome:
    violations = [violation.message for violation in result.verdict.violations]
    if len(violations) > SHOWN_VIOLATIONS:
        violations[SHOWN_VIOLATIONS:] = [f"and {len(violations) - SHOWN_VIOLATIONS} more"]
    plan = plan_text(_as_searched(loaded.instance, job.settings), result.plan)
    history = [(step.seconds, step.objective, step.valid) for step in result.history]
    return Outcome(
        status="valid" if result.valid else "invalid",
        message=as_text("; ".join(violations + notes)),
        objective=result.objective,
        components=result.verdict.components,
        history=(*history, (result.seconds, result.objective, result.valid)),
        seconds=result.seconds,
        generations=result.generations,
        iterations=result.iterations,
        population=result.population,
        patients=len(loaded.instance.patients),
        device=result.device,
        host=platform.node(),
        versions=_versions(),
        # Under other weights it is no longer the problem that a record was set on.
        fingerprint="" if job.settings.objective or job.settings.priorities else loaded.fingerprint,
        classic=loaded.instance.metadata.source_format == "classic",
        plan_file=plan.encode(errors="backslashreplace"),
    )


@cache
def _versions() -> dict[str, str]:
    libraries = {package: metadata.version(package) for package in ("torch", "warp-lang")}
    return {"hhc-gpu": __version__, **libraries, "python": platform.python_version()}


def _serve() -> None:
    """Answer (method, argument) requests from standard input, on standard output."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A library's print must not reach the pipe.
    # On Windows, loading a library waits for any read of standard input, and so would never end.
    pipe = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    requests: queue.SimpleQueue[tuple[str, object]] = queue.SimpleQueue()

    def listen() -> None:
        # The pipe closes when the sweep ends, however it ends, and no search may outlive it.
        try:
            while True:
                requests.put(pickle.load(pipe))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    solver = Solver()
    while True:
        method, argument = requests.get()
        pickle.dump(getattr(solver, method)(argument), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
