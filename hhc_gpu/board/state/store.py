"""The history in SQLite. Each step is a whole state, so undoing one only moves a mark."""

import datetime
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from hhc_gpu.board.state.entries import Entries
from hhc_gpu.errors import InputError
from hhc_gpu.model import Plan

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"HHCB")
KEPT_STEPS = 500
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE steps (
    number INTEGER PRIMARY KEY, label TEXT NOT NULL, time TEXT NOT NULL,
    workbook TEXT NOT NULL, entries TEXT NOT NULL, plan BLOB NOT NULL
);
CREATE TABLE head (step INTEGER NOT NULL, revision INTEGER NOT NULL);
INSERT INTO head VALUES (0, 0);
COMMIT;
"""


@dataclass(frozen=True)
class State:
    """`workbook` is the digest of the workbook for which the plan was made or last confirmed."""

    entries: Entries
    plan: Plan
    workbook: str


@dataclass(frozen=True)
class Step:
    number: int
    label: str
    time: str


class Store:
    """Its owner keeps threads apart. Other processes are locked out for as long as it is open.

    `step` is the one in force, or 0 before the first. `revision` grows with every change.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reporting():
            os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
            self._db = sqlite3.connect(path, timeout=1, check_same_thread=False)
            try:
                self._open()
            except BaseException:
                self._db.close()
                raise

    def _open(self) -> None:
        self._db.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT;"
        )
        owner, version = (self._one(f"PRAGMA {key}") for key in ("application_id", "user_version"))
        if not self._one("SELECT count(*) FROM sqlite_master"):
            self._db.executescript(_SCHEMA)
        elif owner != APPLICATION_ID:
            raise InputError("it is not a board's file; move it away", str(self.path))
        elif version > FORMAT_VERSION:
            cause = f"version {version} is not one that this release reads; upgrade hhc-gpu"
            raise InputError(cause, str(self.path))
        # A copy of the file may have been made with wider rights. Journals take the file's.
        os.chmod(self.path, 0o600)
        self.step: int = self._one("SELECT step FROM head")
        self.revision: int = self._one("SELECT revision FROM head")

    def _one(self, query: str) -> int:
        return int(self._db.execute(query).fetchone()[0])

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"it cannot be written: {error.strerror}", str(self.path)) from None
        except sqlite3.OperationalError as error:
            in_use = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another board has it open" if in_use else f"it cannot be used: {error}"
            raise InputError(cause, str(self.path)) from None
        except (sqlite3.DatabaseError, zlib.error, ValidationError, TypeError):
            cause = "it is damaged, or not a board's file; move it away to start afresh"
            raise InputError(cause, str(self.path)) from None

    def steps(self) -> list[Step]:
        with self._reporting():
            rows = self._db.execute("SELECT number, label, time FROM steps ORDER BY number")
            return [Step(*row) for row in rows]

    def state(self, step: int) -> State:
        with self._reporting():
            query = "SELECT entries, plan, workbook FROM steps WHERE number = ?"
            entries, plan, workbook = self._db.execute(query, (step,)).fetchone()
            routes = Plan.model_validate_json(zlib.decompress(plan))
            return State(Entries.model_validate_json(entries), routes, workbook)

    def add(self, label: str, state: State) -> None:
        """Put a state in force, after the present step. Steps that were undone are dropped."""
        entries = state.entries.model_dump_json()
        plan = zlib.compress(state.plan.model_dump_json(exclude_defaults=True).encode(), 1)
        time = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        step = self.step + 1
        with self._reporting(), self._db:
            dropped = "DELETE FROM steps WHERE number >= ? OR number <= ?"
            self._db.execute(dropped, (step, step - KEPT_STEPS))
            row = (step, label, time, state.workbook, entries, plan)
            self._db.execute("INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?)", row)
            self._db.execute("UPDATE head SET step = ?, revision = revision + 1", (step,))
        self.step, self.revision = step, self.revision + 1

    def go_to(self, step: int) -> None:
        """Put a step in force. Going to the present one only counts a revision."""
        with self._reporting(), self._db:
            self._db.execute("UPDATE head SET step = ?, revision = revision + 1", (step,))
        self.step, self.revision = step, self.revision + 1

    def close(self) -> None:
        self._db.close()
