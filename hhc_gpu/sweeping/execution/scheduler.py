"""Hands runs to workers as they come free, and replaces the workers that die."""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from hhc_gpu.errors import InputError
from hhc_gpu.settings import device_to_try
from hhc_gpu.sweeping.runs import Job, Outcome, Run, Start, failure
from hhc_gpu.sweeping.sources import content, digest

ATTEMPTS = 3
TICK_SECONDS = 0.25


@dataclass(frozen=True)
class SweepProgress:
    """`done` of `total` runs have a row, `failed` ones included. `workers` are ready or busy."""

    done: int
    total: int
    failed: int
    workers: int
    seconds_left: float | None


class Worker(Protocol):
    """A `Solver` in another process. A call's future raises if that process dies."""

    def call(self, method: Literal["start", "run"], argument: object) -> Future[Any]: ...

    def is_queued(self) -> bool:
        """Whether it waits for cores or a GPU that others hold."""

    def close(self) -> None: ...


class Pool(Protocol):
    """Where workers can run. A slot is a set of cores or a GPU. Slots come and go with nodes."""

    def slots(self, gpus: int | None) -> list[str]: ...

    def start_worker(self, slot: str) -> Worker: ...

    def all_queued(self, seconds: float) -> None:
        """Every worker has been queued for so long. The pool says so, or raises to give up."""


@dataclass
class _WorkerState:
    """A worker and what it is doing: starting up (no run yet), a run, or nothing (no future)."""

    worker: Worker
    future: Future[Any] | None
    run: Run | None = None
    since: float = 0.0


class Scheduler:
    """Gets exactly one outcome for each run, and passes it to `store`."""

    def __init__(self, runs: Sequence[Run], store: Callable[[Run, Outcome], None]) -> None:
        self._devices = frozenset(device_to_try(run.settings) for run in runs)
        self._gpus: int | None = None  # Unknown until a worker has started.
        self._waiting = deque(runs)
        self._store = store
        self._workers: dict[str, _WorkerState] = {}
        self._deaths: Counter[str] = Counter()
        self._failed_starts: Counter[str] = Counter()
        self._last_error = ""
        self._last_unqueued = time.monotonic()
        self._estimate = _TimeEstimate(runs)
        self.left = len(runs)
        self.failed = 0

    def work(self, pool: Pool, tick: Callable[[], None], stop: threading.Event) -> None:
        """Run until nothing is left or `stop` is set. Runs then under way are abandoned."""
        try:
            while self.left and not stop.is_set():
                self._start_workers(pool)
                self._watch_queue(pool)
                self._assign()
                tick()
                futures = [state.future for state in self._workers.values() if state.future]
                if futures:
                    wait(futures, TICK_SECONDS, FIRST_COMPLETED)
                elif self.left:
                    stop.wait(TICK_SECONDS)
                self._collect()
        finally:
            for state in self._workers.values():
                state.worker.close()

    def progress(self, total: int) -> SweepProgress:
        ready = [state for state in self._workers.values() if state.run or not state.future]
        seconds = self._estimate.seconds_left(self._waiting, ready) if self.left else 0.0
        return SweepProgress(total - self.left, total, self.failed, len(ready), seconds)

    def _start_workers(self, pool: Pool) -> None:
        slots = pool.slots(self._gpus)
        usable = [slot for slot in slots if self._failed_starts[slot] < ATTEMPTS]
        if slots and not usable and not self._workers:
            raise InputError(f"no worker could start: {self._last_error}")
        # A queued worker may never come, so it keeps no other slot from being tried.
        queued = sum(state.worker.is_queued() for state in self._workers.values())
        for slot in usable:
            if slot not in self._workers and len(self._workers) - queued < self.left:
                worker, start = pool.start_worker(slot), Start(self._devices, slots.index(slot))
                self._workers[slot] = _WorkerState(worker, worker.call("start", start))

    def _watch_queue(self, pool: Pool) -> None:
        if self._workers and all(state.worker.is_queued() for state in self._workers.values()):
            pool.all_queued(time.monotonic() - self._last_unqueued)
        else:
            self._last_unqueued = time.monotonic()

    def _assign(self) -> None:
        for state in self._workers.values():
            while state.future is None and self._waiting:
                run = self._waiting.popleft()
                job = _job(run)
                if isinstance(job, Outcome):
                    self._finish(run, job)
                else:
                    state.run, state.since = run, time.monotonic()
                    state.future = state.worker.call("run", job)

    def _collect(self) -> None:
        for slot, state in list(self._workers.items()):
            if state.future is None or not state.future.done():
                continue
            if error := state.future.exception():
                self._handle_death(slot, error)
                continue
            answer, run = state.future.result(), state.run
            state.future = state.run = None
            if run:
                if answer.status != "failed":
                    self._estimate.note(run, time.monotonic() - state.since)
                self._finish(run, answer)
            elif isinstance(answer, InputError):
                raise answer
            else:
                self._gpus = answer
                self._failed_starts[slot] = 0

    def _handle_death(self, slot: str, error: BaseException) -> None:
        state = self._workers.pop(slot)
        state.worker.close()
        self._last_error = str(error).strip() or type(error).__name__
        if state.run is None:
            self._failed_starts[slot] += 1
            return
        self._deaths[state.run.key] += 1
        if self._deaths[state.run.key] < ATTEMPTS:
            self._waiting.appendleft(state.run)
        else:
            message = f"its worker died {ATTEMPTS} times: {self._last_error}"
            self._finish(state.run, failure(message))

    def _finish(self, run: Run, outcome: Outcome) -> None:
        self._store(run, outcome)
        self.left -= 1
        self.failed += outcome.status == "failed"


class _TimeEstimate:
    """Expects a run to take as long as those with its settings have, or else its budget."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._expected = {run.settings_digest: run.budget for run in runs}
        self._counts: Counter[str] = Counter()

    def note(self, run: Run, seconds: float) -> None:
        kind = run.settings_digest
        self._counts[kind] += 1
        mean = self._expected[kind] or 0.0
        self._expected[kind] = mean + (seconds - mean) / self._counts[kind]

    def seconds_left(self, waiting: Sequence[Run], ready: Sequence[_WorkerState]) -> float | None:
        known = [seconds for seconds in self._expected.values() if seconds]
        if not known or not ready:
            return None
        usual = sum(known) / len(known)
        expected = {kind: seconds or usual for kind, seconds in self._expected.items()}
        now = time.monotonic()
        busy = [(state.run, now - state.since) for state in ready if state.run]
        under_way = [max(0.0, expected[run.settings_digest] - spent) for run, spent in busy]
        work = sum(under_way) + sum(expected[run.settings_digest] for run in waiting)
        return max([work / len(ready), *under_way])


def _job(run: Run) -> Job | Outcome:
    """The run's job, or its failure if the instance is not what the sweep began with."""
    path = run.source.path
    try:
        files = content(path)
    except InputError as error:
        return failure(str(error))
    if digest(files) != run.source.digest:
        return failure(f"{run.source.name}: it changed during the sweep; run the sweep again")
    return Job(path.name, files, run.settings)
