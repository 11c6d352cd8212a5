"""Jobs: a search on the board as it is, whose results become proposals."""

import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from hhc_gpu.board.jobs.searches import Search
from hhc_gpu.board.jobs.worker import SearchDiedError, Worker
from hhc_gpu.board.logs import log_failure
from hhc_gpu.board.moving.comparison import between
from hhc_gpu.board.state.board import Board, ConflictError, Proposal, Snapshot
from hhc_gpu.board.state.entries import AbsenceEntry, Entries, PatientEntry, placed_patient
from hhc_gpu.board.state.store import State
from hhc_gpu.board.state.week import Week
from hhc_gpu.board.wording import entry_text, sentence
from hhc_gpu.changes import changes
from hhc_gpu.checker import check
from hhc_gpu.errors import InputError
from hhc_gpu.model import Absence
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.priorities import Priorities
from hhc_gpu.replanning import Offer
from hhc_gpu.result import Progress
from hhc_gpu.settings import Settings

SECONDS_FOR_THE_PAGE = 3  # It opens first, and has the processor to itself.
DIED = "The search stopped unexpectedly. The board is as it was, and you can try again."


@dataclass
class Job:
    """`before` is the board that it set out from. `notes` say why it failed, or what to know."""

    kind: Literal["plan", "replan", "quote"]
    label: str
    before: Snapshot
    entries: Entries
    now: float | None
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    status: Literal["running", "done", "failed", "cancelled"] = "running"
    progress: Progress | None = None
    proposals: list[Proposal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)


class Runner:
    """The board has one job at a time, and remembers the `last`."""

    def __init__(self, board: Board, settings: Settings) -> None:
        self.board, self.settings = board, settings
        self.last: Job | None = None
        self._worker, self._lock = Worker(), threading.Lock()

    def warm_up(self) -> None:
        """Load the kernels that this week needs, before anybody waits for them."""

        def run() -> None:
            loaded = threading.Event()  # They are by the time of the first progress.
            with suppress(InputError, SearchDiedError):
                if self.last is None:
                    week = self.board.snapshot().week
                    search = Search("warm up", week.instance, week.plan, self.settings)
                    self._worker.run(search, lambda _: loaded.set(), loaded)

        timer = threading.Timer(SECONDS_FOR_THE_PAGE, run)
        timer.daemon = True
        timer.start()

    def plan(
        self, revision: int, priorities: Priorities | None, seconds: float | None, now: float | None
    ) -> Job:
        before = self.board.snapshot(revision)
        entries = before.state.entries
        if priorities is not None:  # The workbook's own need no entry, and then follow its changes.
            is_own = priorities == before.workbook.metadata.priorities
            entries = edited(entries, priorities=None if is_own else priorities)
        label = "Improved the plan" if before.week.plan.routes else "Planned the week"
        label += f" ({priorities})" if priorities else ""
        return self._start(Job("plan", label, before, entries, now), seconds)

    def replan(
        self, revision: int, away: AbsenceEntry | None, seconds: float | None, now: float | None
    ) -> Job:
        before = self.board.snapshot(revision)
        entries, label = before.state.entries, "Replanned"
        if away is not None:
            instance = before.week.instance
            people = instance.patients if away.role == "patient" else instance.caregivers
            if all(person.id != away.person for person in people):
                raise InputError(f"the week has no such {away.role}")
            entries = entries.plus(before.workbook, away)
            label = entry_text(instance, entries.items[-1])
        return self._start(Job("replan", label, before, entries, now), seconds)

    def quote(self, revision: int, entry: PatientEntry, now: float | None) -> Job:
        before = self.board.snapshot(revision)
        if any(patient.id == entry.patient.id for patient in before.week.instance.patients):
            raise InputError("the week has a patient with this id already; choose another")
        placed_patient(before.workbook, entry.patient, entry.near)
        entries = before.state.entries.plus(before.workbook, entry)
        label = entry_text(before.week.instance, entry)
        return self._start(Job("quote", label, before, entries, now), None, entry.patient.id)

    def job(self, id_: str) -> Job | None:
        return self.last if self.last and self.last.id == id_ else None

    def cancel(self, job: Job) -> None:
        with self._lock:
            self.board.withdraw(job.proposals)
            job.status, job.proposals = "cancelled", []
        job.stop.set()

    def close(self) -> None:
        self._worker.close()

    def _start(self, job: Job, seconds: float | None, patient: str = "") -> Job:
        with self._lock:
            if self.last and self.last.status == "running":
                raise ConflictError("A search is running already. Stop it, or wait for it.")
            self.last = job
        threading.Thread(target=self._run, args=(job, seconds, patient), daemon=True).start()
        return job

    def _run(self, job: Job, seconds: float | None, patient: str) -> None:
        def report(progress: Progress) -> None:
            job.progress = progress

        def search() -> list[Proposal]:
            layer = job.before.overlaid(job.entries)
            # A replan says what changes from the plan that people were given.
            plan = job.before.state.plan if job.kind == "replan" else job.before.week.plan
            wanted = Search(
                job.kind, layer.instance, plan, self.settings, seconds, job.now, patient
            )
            found = self._worker.run(wanted, report, job.stop)
            job.notes += map(sentence, found.notices)
            job.notes += dict.fromkeys(sentence(left.detail) + "." for left in found.reasons)
            if found.plan is None:
                return [_offered(job, offer) for offer in found.offers]
            return [_proposal(job, job.entries, Week(layer, found.plan))]

        self._finish(job, self._attempt(job, search))

    def _attempt(self, job: Job, search: Callable[[], list[Proposal]]) -> list[Proposal] | None:
        try:
            return search()
        except InputError as error:
            job.notes += [sentence(str(problem)) for problem in error.problems]
        except Exception as error:
            if not isinstance(error, SearchDiedError):
                log_failure(error)
            job.notes.append(DIED)
        return None

    def _finish(self, job: Job, proposals: list[Proposal] | None) -> None:
        with self._lock:
            if job.status == "cancelled":
                return
            job.proposals = [self.board.propose(proposal) for proposal in proposals or ()]
            if job.kind == "plan" and proposals and not job.before.state.plan.routes:
                # A first plan replaces nothing, so it is put in force at once.
                with suppress(ConflictError, InputError):
                    self.board.accept(job.before.revision, proposals[0], confirmed=True)
                    job.proposals = []
            job.status = "failed" if proposals is None else "done"


def _proposal(job: Job, entries: Entries, week: Week) -> Proposal:
    before, state = job.before, State(entries, week.plan, job.before.digest)
    # Costs are compared under the same priorities.
    same = entries.priorities == before.state.entries.priorities
    verdict = before.week.verdict if same else check(week.instance, before.week.plan)
    changed = changes(week.instance, before.state.plan, week.plan, job.now)
    return Proposal(
        job.label, before.revision, state, week, between(verdict, week.verdict), changed
    )


def _offered(job: Job, offer: Offer) -> Proposal:
    """Visits before the first that is offered are not due, and so are not shown as uncovered."""
    *others, entry = job.entries.items
    assert isinstance(entry, PatientEntry)
    week = Week(job.before.overlaid(job.entries), offer.plan)
    if offer.appointments and any(call.patient == entry.patient.id for call in week.uncovered):
        first = offer.appointments[0]
        visit = next(own for own in entry.patient.all_visits() if own.id == first.visit)
        opens = first.day * DAY + min((w.start for w in visit.time_windows), default=0)
        if opens > 0:
            absence = Absence(start=0, end=opens, reason="care has not begun")
            patient = edited(entry.patient, absences=(*entry.patient.absences, absence))
            entries = edited(job.entries, items=(*others, edited(entry, patient=patient)))
            return _proposal(job, entries, Week(job.before.overlaid(entries), offer.plan))
    return _proposal(job, job.entries, week)
