"""The state in force, and the one way to change it: naming the revision that the change is to."""

import secrets
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hhc_gpu.board.moving.comparison import Difference
from hhc_gpu.board.state.entries import Entries, Overlaid, overlaid
from hhc_gpu.board.state.store import State, Step, Store
from hhc_gpu.board.state.week import Week, fitted
from hhc_gpu.board.state.workbook import Workbook
from hhc_gpu.changes import Change, is_master
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read_plan
from hhc_gpu.model import Instance, Plan

SUFFIX = ".board"
KEPT_PROPOSALS = 12


class ConflictError(Exception):
    """The request does not suit the board as it now is. Its text is for the user."""


@dataclass(frozen=True)
class Snapshot:
    """The board at one revision. `state` has the plan as stored, and `week` as shown."""

    revision: int
    workbook: Instance
    digest: str
    state: State
    week: Week

    @property
    def is_outdated(self) -> bool:
        """Whether the workbook has changed since the plan was made."""
        return bool(self.state.plan.routes) and self.state.workbook != self.digest

    def overlaid(self, entries: Entries) -> Overlaid:
        same = entries == self.state.entries
        return self.week.overlaid if same else overlaid(self.workbook, entries)


@dataclass(frozen=True)
class Proposal:
    """A change to the revision `base` that can be looked at, and then accepted or not."""

    label: str
    base: int
    state: State
    week: Week
    difference: Difference
    changes: Sequence[Change]
    notes: Sequence[str] = ()
    id: str = field(default_factory=lambda: secrets.token_hex(8))


class Board:
    def __init__(self, path: Path, plan_file: Path | None = None) -> None:
        """A plan from a file becomes a step of the history, unless it is one already."""
        self._lock = threading.RLock()
        self.workbook = Workbook(path)
        self._proposals: dict[str, Proposal] = {}
        self._store = Store(self.workbook.path.with_name(self.workbook.path.name + SUFFIX))
        try:
            if not self._store.step:
                self._store.add("No plan", State(Entries(), Plan(), self.workbook.digest))
            self._show(self._store.state(self._store.step))
            if self._snapshot.is_outdated:
                self._go_to(self._store.step)
            if plan_file is not None:
                self._take_plan(plan_file)
        except BaseException:
            self._store.close()
            raise

    def _take_plan(self, file: Path) -> None:
        now = self._snapshot
        plan, label = read_plan(file, now.week.instance), f"Opened {file.name}"
        if is_master(now.week.instance, plan):
            cause = "a master schedule has no caregivers; staff it first with `hhc replan`"
            raise InputError(cause, str(file))
        opened = (step.number for step in self._store.steps() if step.label == label)
        # The same command after a crash must not put the file's plan over the day's work.
        if any(self._store.state(number).plan == plan for number in opened):
            return
        suits = fitted(now.week.instance, plan).routes
        whole = sum(len(r.stops) for r in suits) == sum(len(r.stops) for r in plan.routes)
        self.commit(
            now.revision, label, State(now.state.entries, plan, now.digest if whole else "")
        )

    def _show(self, state: State, week: Week | None = None) -> None:
        workbook, digest = self.workbook.instance, self.workbook.digest
        if week is None:
            layer = overlaid(workbook, state.entries)
            suits = state.workbook == digest
            week = Week(layer, state.plan if suits else fitted(layer.instance, state.plan))
        self._snapshot = Snapshot(self._store.revision, workbook, digest, state, week)

    def _go_to(self, step: int) -> None:
        state = self._store.state(step)
        self._store.go_to(step)
        self._show(state)

    def snapshot(self, revision: int | None = None) -> Snapshot:
        """The board as it is, which must be at `revision` if one is given."""
        with self._lock:
            self.workbook.refresh()
            if self._snapshot.digest != self.workbook.digest:
                self._go_to(self._store.step)
            if revision not in (None, self._snapshot.revision):
                raise ConflictError(
                    "The board has changed meanwhile, in another tab or in the workbook. "
                    "Nothing was done. Look at it as it now is, and try again."
                )
            return self._snapshot

    def history(self) -> tuple[Snapshot, list[Step], int]:
        """With every step, and the number of the one in force."""
        with self._lock:
            return self.snapshot(), self._store.steps(), self._store.step

    def commit(self, revision: int, label: str, state: State, week: Week | None = None) -> None:
        with self._lock:
            self.snapshot(revision)
            self._store.add(label, state)
            self._show(state, week)

    def restore(self, revision: int, step: int) -> None:
        with self._lock:
            self.snapshot(revision)
            if all(known.number != step for known in self._store.steps()):
                raise InputError("the history has no such step")
            self._go_to(step)

    def propose(self, proposal: Proposal) -> Proposal:
        with self._lock:
            self._proposals[proposal.id] = proposal
            for old in list(self._proposals)[:-KEPT_PROPOSALS]:
                del self._proposals[old]
        return proposal

    def withdraw(self, proposals: Sequence[Proposal]) -> None:
        with self._lock:
            for proposal in proposals:
                self._proposals.pop(proposal.id, None)

    def accept(self, revision: int, proposal: Proposal, confirmed: bool) -> None:
        with self._lock:
            self.snapshot(revision)
            self.snapshot(proposal.base)
            if proposal.difference.broken and not confirmed:
                raise ConflictError("This breaks a rule, and so needs to be confirmed.")
            self.commit(revision, proposal.label, proposal.state, proposal.week)

    def proposal(self, id_: str) -> Proposal:
        with self._lock:
            if id_ not in self._proposals:
                raise ConflictError("That proposal is no longer open. Please make it again.")
            return self._proposals[id_]

    def close(self) -> None:
        with self._lock:
            self._store.close()
