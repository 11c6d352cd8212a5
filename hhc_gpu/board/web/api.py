"""The JSON API. Its paths and keys are released: add to them, and change none."""

from mimetypes import guess_type
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPBearer

from hhc_gpu.board import editing
from hhc_gpu.board.exports import Export, exported
from hhc_gpu.board.jobs.runner import Job
from hhc_gpu.board.moving.candidates import Candidates, candidates
from hhc_gpu.board.session import Session
from hhc_gpu.board.state.entries import AbsenceEntry, PatientEntry
from hhc_gpu.board.state.week import Week
from hhc_gpu.board.web import answers, requests
from hhc_gpu.model import Verdict

VERSION = 1
DESCRIPTION = (
    "Every request needs the token of the address that `hhc serve` prints. Times are minutes, and "
    "days count from 0. A request that names an old revision of the board gets status 409."
)

router = APIRouter(
    prefix=f"/api/v{VERSION}",
    dependencies=[Depends(HTTPBearer(auto_error=False))],  # Only describes what the guards ask.
    responses={"4XX": {"model": answers.Refused, "description": "Why the request was refused."}},
    generate_unique_id_function=lambda route: route.name,
)


async def _session(request: Request) -> Session:
    session: Session = request.app.state.session
    return session


Opened = Annotated[Session, Depends(_session)]


def _week(session: Opened, proposal: str | None = None) -> Week:
    board = session.board
    return board.snapshot().week if proposal is None else board.proposal(proposal).week


def _job(session: Opened, job: str) -> Job:
    if (found := session.runner.job(job)) is None:
        raise HTTPException(404, "There is no such job. Only the last one is kept.")
    return found


Shown = Annotated[Week, Depends(_week)]
KnownJob = Annotated[Job, Depends(_job)]


@router.get("/board")
def get_board(session: Opened) -> answers.Board:
    """The revision, the workbook's state, what was entered on the board, and the history."""
    return answers.board_answer(session)


@router.get("/calls")
def get_calls(week: Shown) -> list[answers.PlannedCall]:
    """Every call of the plan in force, or of a proposal, and then those that are not covered."""
    return answers.calls_answer(week)


@router.get("/verdict")
def get_verdict(week: Shown) -> Verdict:
    """What `hhc check` says of the plan in force, or of a proposal."""
    return week.verdict


@router.post("/candidates")
def find_candidates(session: Opened, body: requests.CandidatesRequest) -> Candidates:
    """Who could take a call, and why the others cannot. It changes nothing."""
    board = session.board.snapshot()
    return candidates(editing.unpinned(board, [body.call]), board.week.plan, body.call, body.now)


@router.post("/moves")
def propose_move(session: Opened, body: requests.MoveRequest) -> answers.Proposal:
    """Re-time the routes for a move, and judge it. It changes nothing until it is accepted."""
    proposal = editing.propose_move(
        session.board.snapshot(body.revision),
        body.call,
        body.to,
        start=body.start,
        all_days=body.all_days,
        pin=body.pin,
        now=body.now,
    )
    return answers.proposal_answer(session.board.propose(proposal))


@router.post("/changes")
def make_change(session: Opened, body: requests.ChangeRequest) -> answers.Board:
    """Change the board. The change is stored before the answer is sent."""
    board = session.board
    match body:
        case requests.Accept():
            board.accept(body.revision, board.proposal(body.proposal), body.confirmed)
        case requests.SetPin():
            editing.set_pin(board, body.revision, body.call, body.all_days, body.kind == "pin")
        case requests.Remove():
            editing.remove_entry(board, body.revision, body.entry)
        case requests.Restore():
            board.restore(body.revision, body.step)
        case requests.Keep():
            editing.keep_plan(board, body.revision)
    return answers.board_answer(session)


@router.post("/jobs", status_code=202)
def start_job(session: Opened, body: requests.JobRequest) -> answers.Job:
    """Start a search. One runs at a time."""
    runner = session.runner
    match body:
        case requests.PlanJob():
            job = runner.plan(body.revision, body.priorities, body.seconds, body.now)
        case requests.ReplanJob():
            away = AbsenceEntry(**dict(body.away)) if body.away else None
            job = runner.replan(body.revision, away, body.seconds, body.now)
        case requests.QuoteJob():
            entry = PatientEntry(patient=body.patient, near=body.near)
            job = runner.quote(body.revision, entry, body.now)
    return answers.job_answer(job)


@router.get("/jobs/{job}")
def get_job(found: KnownJob) -> answers.Job:
    """A search's progress, and in the end its proposals."""
    return answers.job_answer(found)


@router.post("/jobs/{job}/stop")
def stop_job(found: KnownJob) -> answers.Job:
    """End the search soon, with the best that it has found."""
    found.stop.set()
    return answers.job_answer(found)


@router.delete("/jobs/{job}")
def cancel_job(session: Opened, found: KnownJob) -> answers.Job:
    """End the search if it runs, and discard what it has found."""
    session.runner.cancel(found)
    return answers.job_answer(found)


@router.get("/exports/{name}", response_class=Response)
def get_export(session: Opened, name: Export) -> Response:
    """A file of the plan in force. The workbook has all that was entered on the board."""
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    kind = guess_type(name)[0] or "application/octet-stream"
    return Response(exported(session.board.snapshot().week, name), 200, headers, kind)
