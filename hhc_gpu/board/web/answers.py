"""The API's answers, each with the function that makes it. Docstrings are in its description."""

from typing import Literal

from pydantic import BaseModel

from hhc_gpu.board.jobs import runner
from hhc_gpu.board.moving.calls import Call
from hhc_gpu.board.session import Session
from hhc_gpu.board.state import board
from hhc_gpu.board.state.store import Step
from hhc_gpu.board.state.week import Week
from hhc_gpu.board.wording import entry_text
from hhc_gpu.changes import by_caregiver, by_patient
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.model import Route, Stop, Violation
from hhc_gpu.model.base import DAY
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day
from hhc_gpu.result import Progress


class Refused(BaseModel):
    problems: list[str]


class Entered(BaseModel):
    """Something that was entered on the board, and how it clashes with the workbook if it does."""

    id: int
    kind: Literal["absence", "patient", "pin"]
    text: str
    clash: str | None


class Board(BaseModel):
    """The board at one revision. `problems` are why the workbook's last save cannot be read.

    The plan is `outdated` if the workbook has changed since it was made. `step` is the step of the
    history that is in force. `job` is one that runs, or whose proposals are open.
    """

    revision: int
    workbook: str
    problems: list[str]
    warnings: list[str]
    planned: bool
    outdated: bool
    entries: list[Entered]
    history: list[Step]
    step: int
    job: str | None


def board_answer(session: Session) -> Board:
    (now, steps, step), workbook = session.board.history(), session.board.workbook
    instance, clashes, job = now.week.instance, now.week.overlaid.clashes, session.runner.last
    is_open = job and (
        job.status == "running" or (job.proposals and job.before.revision == now.revision)
    )
    return Board(
        revision=now.revision,
        workbook=workbook.path.name,
        problems=workbook.problems,
        warnings=workbook.warnings,
        planned=bool(now.state.plan.routes),
        outdated=now.is_outdated,
        entries=[
            Entered(id=e.id, kind=e.kind, text=entry_text(instance, e), clash=clashes.get(e.id))
            for e in now.state.entries.items
        ],
        history=steps,
        step=step,
        job=job.id if job and is_open else None,
    )


class PlannedCall(BaseModel):
    """Times count from the call's day, and are null if nobody covers it."""

    call: Call
    start: float | None = None
    end: float | None = None
    pinned: bool = False


def planned_call(week: Week, route: Route, stop: Stop) -> PlannedCall:
    who, day = route.caregiver_id, visit_day(stop, route.day)
    visit = resolve(week.instance).visits.get((stop.patient, stop.visit))
    pins = visit.pins_in((day, stop.period)) if visit and visit.pins else ()
    names = {"patient": stop.patient, "visit": stop.visit, "service": stop.service}
    return PlannedCall(
        call=Call(**names, day=day, period=stop.period, caregiver=who),
        start=stop.start + (route.day - day) * DAY,
        end=stop.end + (route.day - day) * DAY,
        pinned=any(p.caregiver in (None, who) and p.service in (None, stop.service) for p in pins),
    )


def calls_answer(week: Week) -> list[PlannedCall]:
    stops = ((route, stop) for route in week.plan.routes for stop in route.stops)
    covered = [planned_call(week, route, stop) for route, stop in stops if stop.service != BREAK]
    return covered + [PlannedCall(call=call) for call in week.uncovered]


class Proposal(BaseModel):
    """A change that is not yet in force: the rules that it breaks and mends, and what it costs.

    `components` has what it adds to each cost. The two lists of whom to ring are by id, the most
    urgent first, with what to say.
    """

    id: str
    label: str
    broken: list[Violation]
    mended: list[Violation]
    extra_cost: float
    components: dict[str, float]
    notes: list[str]
    caregivers_to_ring: list[tuple[str, list[str]]]
    patients_to_ring: list[tuple[str, list[str]]]


def proposal_answer(proposal: board.Proposal) -> Proposal:
    difference, weights = proposal.difference, proposal.week.instance.weights
    return Proposal(
        id=proposal.id,
        label=proposal.label,
        broken=list(difference.broken),
        mended=list(difference.mended),
        extra_cost=difference.cost,
        components={name: added for name, added in difference.components.items() if weights[name]},
        notes=list(proposal.notes),
        caregivers_to_ring=list(by_caregiver(proposal.changes).items()),
        patients_to_ring=list(by_patient(proposal.changes).items()),
    )


class Job(BaseModel):
    """A search. `notes` say why it failed or has no proposal, or what else is worth knowing."""

    id: str
    kind: Literal["plan", "replan", "quote"]
    status: Literal["running", "done", "failed", "cancelled"]
    progress: Progress | None
    proposals: list[Proposal]
    notes: list[str]


def job_answer(job: runner.Job) -> Job:
    status = job.status  # Read first: it is the last thing that a job sets.
    return Job(
        id=job.id,
        kind=job.kind,
        status=status,
        progress=job.progress,
        proposals=list(map(proposal_answer, job.proposals)) if status == "done" else [],
        notes=job.notes,
    )
