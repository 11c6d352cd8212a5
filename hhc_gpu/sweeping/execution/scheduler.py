"""Hands runs to workers as they come free, and replaces the workers that die."""

import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from hhc_gpu.errors import InputError
from hhc_gpu.settings import Device
from hhc_gpu.sweeping.runs import Job, Reply, Run, failure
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

    def close(self) -> None: ...


class Pool(Protocol):
    """Where workers can run. A place is a set of cores or a GPU, and places come and go."""

    def places(self, device_in_use: str | None) -> list[str]: ...

    def hire(self, place: str) -> Worker: ...


@dataclass
class _Post:
    """A worker and what it is doing: starting up (no run yet), a run, or nothing (no future)."""

    worker: Worker
    future: Future[Any] | None
    run: Run | None = None
    since: float = 0.0


class Scheduler:
    """Gets exactly one reply for each run, and passes it to `keep`."""

    def __init__(self, runs: Sequence[Run], keep: Callable[[Run, Reply], None]) -> None:
        devices = {run.settings.device for run in runs}
        self._device: Device = devices.pop() if len(devices) == 1 else "auto"
        self._device_in_use: str | None = None
        self._waiting = deque(runs)
        self._keep = keep
        self._posts: dict[str, _Post] = {}
        self._deaths: Counter[str] = Counter()
        self._false_starts: Counter[str] = Counter()
        self._last_words = ""
        self._pace = _Pace(runs)
        self.left = len(runs)
        self.failed = 0

    def work(self, pool: Pool, tick: Callable[[], None], stop: threading.Event) -> None:
        """Run until nothing is left or `stop` is set. Runs then under way are abandoned."""
        try:
            while self.left and not stop.is_set():
                self._staff(pool)
                self._assign()
                tick()
                futures = [post.future for post in self._posts.values() if post.future]
                if futures:
                    wait(futures, TICK_SECONDS, FIRST_COMPLETED)
                elif self.left:
                    stop.wait(TICK_SECONDS)
                self._collect()
        finally:
            for post in self._posts.values():
                post.worker.close()

    def progress(self, total: int) -> SweepProgress:
        ready = [post for post in self._posts.values() if post.run or not post.future]
        seconds = self._pace.seconds_left(self._waiting, ready) if self.left else 0.0
        return SweepProgress(total - self.left, total, self.failed, len(ready), seconds)

    def _staff(self, pool: Pool) -> None:
        places = pool.places(self._device_in_use)
        usable = [place for place in places if self._false_starts[place] < ATTEMPTS]
        if places and not usable and not self._posts:
            raise InputError(f"no worker could start: {self._last_words}")
        for place in usable:
            if place not in self._posts and len(self._posts) < self.left:
                worker = pool.hire(place)
                self._posts[place] = _Post(worker, worker.call("start", self._device))

    def _assign(self) -> None:
        for post in self._posts.values():
            while post.future is None and self._waiting:
                run = self._waiting.popleft()
                job = _job(run)
                if isinstance(job, Reply):
                    self._finish(run, job)
                else:
                    post.run, post.since = run, time.monotonic()
                    post.future = post.worker.call("run", job)

    def _collect(self) -> None:
        for place, post in list(self._posts.items()):
            if post.future is None or not post.future.done():
                continue
            if error := post.future.exception():
                self._bury(place, error)
                continue
            answer, run = post.future.result(), post.run
            post.future = post.run = None
            if run:
                if answer.outcome.status != "failed":
                    self._pace.note(run, time.monotonic() - post.since)
                self._finish(run, answer)
            elif isinstance(answer, InputError):
                raise answer
            else:
                self._device_in_use = answer
                self._false_starts[place] = 0

    def _bury(self, place: str, error: BaseException) -> None:
        post = self._posts.pop(place)
        post.worker.close()
        self._last_words = str(error).strip() or type(error).__name__
        if post.run is None:
            self._false_starts[place] += 1
            return
        self._deaths[post.run.key] += 1
        if self._deaths[post.run.key] < ATTEMPTS:
            self._waiting.appendleft(post.run)
        else:
            message = f"its worker died {ATTEMPTS} times: {self._last_words}"
            self._finish(post.run, failure(message))

    def _finish(self, run: Run, reply: Reply) -> None:
        self._keep(run, reply)
        self.left -= 1
        self.failed += reply.outcome.status == "failed"


class _Pace:
    """Expects a run to take as long as those with its settings have, or else its budget."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._expected = {run.settings_digest: run.budget for run in runs}
        self._counts: Counter[str] = Counter()

    def note(self, run: Run, seconds: float) -> None:
        kind = run.settings_digest
        self._counts[kind] += 1
        mean = self._expected[kind] or 0.0
        self._expected[kind] = mean + (seconds - mean) / self._counts[kind]

    def seconds_left(self, waiting: Sequence[Run], ready: Sequence[_Post]) -> float | None:
        known = [seconds for seconds in self._expected.values() if seconds]
        if not known or not ready:
            return None
        usual = sum(known) / len(known)
        expected = {kind: seconds or usual for kind, seconds in self._expected.items()}
        now = time.monotonic()
        under_way = [
            max(0.0, expected[post.run.settings_digest] - (now - post.since))
            for post in ready
            if post.run
        ]
        work = sum(under_way) + sum(expected[run.settings_digest] for run in waiting)
        return max([work / len(ready), *under_way])


def _job(run: Run) -> Job | Reply:
    """The run's job, or its failure if the instance is not what the sweep began with."""
    path = run.source.path
    try:
        files = content(path)
    except InputError as error:
        return failure(str(error))
    if digest(files) != run.source.digest:
        return failure(f"{run.source.name}: it changed during the sweep; run the sweep again")
    return Job(path.name, files, run.settings)
