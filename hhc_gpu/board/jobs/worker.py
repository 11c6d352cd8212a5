"""The process that searches. It holds PyTorch and the kernels, so the board needs neither."""

import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from hhc_gpu.board.jobs import searches
from hhc_gpu.board.jobs.searches import Found, Search
from hhc_gpu.board.logs import collected_notices, log_failure, silence_notices
from hhc_gpu.errors import InputError
from hhc_gpu.result import Progress

NICENESS = 5  # So that the board answers while every core searches.
POLL_SECONDS = 0.05
STOP = "stop"


class SearchDiedError(Exception):
    """The search ended without a result. The next one gets a new process."""


class Worker:
    """Runs one search at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: multiprocessing.process.BaseProcess | None = None
        self._closed = False

    def run(
        self, search: Search, progress: Callable[[Progress], None], stop: threading.Event
    ) -> Found:
        with self._lock:
            try:
                pipe = self._pipe_to_process()
                pipe.send(search)
                told = False
                while True:
                    if stop.is_set() and not told:
                        pipe.send(STOP)
                        told = True
                    if pipe.poll(POLL_SECONDS):
                        if not isinstance(answer := pipe.recv(), Progress):
                            break
                        progress(answer)
            except (EOFError, OSError):
                answer = None
            if isinstance(answer, Found):
                return answer
            if isinstance(answer, InputError):
                raise answer
            self._kill()
            raise SearchDiedError

    def _pipe_to_process(self) -> Connection:
        if self._closed:
            raise EOFError
        if self._process is None or not self._process.is_alive():
            context = multiprocessing.get_context("spawn")
            self._pipe, other_end = context.Pipe()
            process = context.Process(target=_serve, args=(other_end,), daemon=True)
            process.start()
            other_end.close()
            self._process = process
        return self._pipe

    def _kill(self) -> None:
        if process := self._process:
            process.kill()
            process.join()

    def close(self) -> None:
        self._closed = True
        self._kill()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the board, which ends this.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    silence_notices()
    waiting: queue.Queue[tuple[Search, threading.Event]] = queue.Queue()
    threading.Thread(target=_listen, args=(pipe, waiting), daemon=True).start()
    while True:
        search, stop = waiting.get()
        answer: Found | InputError | None = None
        try:
            with collected_notices() as notices:
                answer = searches.run(search, pipe.send, stop)
            answer.notices.extend(notices)
        except InputError as error:
            answer = error
        except Exception as error:
            log_failure(error)
        with suppress(OSError):
            pipe.send(answer)


def _listen(pipe: Connection, waiting: "queue.Queue[tuple[Search, threading.Event]]") -> None:
    stop = threading.Event()
    try:
        while True:
            if (message := pipe.recv()) == STOP:
                stop.set()
            else:
                waiting.put((message, stop := threading.Event()))
    finally:
        os._exit(0)  # The board is gone, however it ended.
