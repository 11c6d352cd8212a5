"""What one server holds: a board and its jobs, from the time that there is a workbook."""

import datetime
import threading
from pathlib import Path

from hhc_gpu.board.jobs.runner import Runner
from hhc_gpu.board.state.board import Board, ConflictError
from hhc_gpu.formats import sheets
from hhc_gpu.formats.sheets.instance.template import example_week
from hhc_gpu.settings import Settings

EXAMPLE = "example-week.xlsx"
EXAMPLE_SECONDS = 2


class Session:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._runner: Runner | None = None

    @property
    def is_open(self) -> bool:
        return self._runner is not None

    @property
    def runner(self) -> Runner:
        if self._runner is None:
            raise ConflictError("No workbook is open.")
        return self._runner

    @property
    def board(self) -> Board:
        return self.runner.board

    def open(self, workbook: Path, plan: Path | None = None) -> None:
        self._runner = Runner(Board(workbook, plan), self._settings)
        self._runner.warm_up()

    def open_example(self) -> None:
        """In the current folder. One that is there already may have been edited, and is kept."""
        with self._lock:
            if self.is_open:
                raise ConflictError("A workbook is open already.")
            if not (path := Path(EXAMPLE)).exists():
                sheets.write_instance(example_week(datetime.date.today()), path, every_column=True)
            self.open(path)
            if not (board := self.board.snapshot()).state.plan.routes:
                self.runner.plan(board.revision, None, EXAMPLE_SECONDS, None)

    def close(self) -> None:
        if self._runner is not None:
            self._runner.close()
            self._runner.board.close()
