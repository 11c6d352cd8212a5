"""The bodies of the API's requests. Their docstrings are in its OpenAPI description."""

from typing import Annotated, Literal

from pydantic import Field

from hhc_gpu.board.moving.calls import Call
from hhc_gpu.board.state.entries import Role
from hhc_gpu.model import Absence, Patient
from hhc_gpu.model.base import FrozenModel, Id, Minutes
from hhc_gpu.model.priorities import Priorities

Seconds = Annotated[float, Field(gt=0, le=3600)]


class Revised(FrozenModel):
    revision: int = Field(description="The revision of the board that the sender has seen.")


class Timed(FrozenModel):
    now: Minutes | None = Field(None, description="From day 0. What began before then stays.")


class CandidatesRequest(Timed):
    call: Call


class MoveRequest(Revised, Timed):
    """Give a call to a caregiver or, if `to` is null, leave its occurrence uncovered."""

    call: Call
    to: Id | None
    start: Minutes | None = Field(None, description="From the call's day. By default, what fits.")
    all_days: bool = False
    pin: bool = False


class PlanJob(Revised, Timed):
    """Find the best plan, keeping the pins. A first plan is put in force at once."""

    kind: Literal["plan"]
    priorities: Priorities | None = None
    seconds: Seconds | None = None


class Away(FrozenModel):
    role: Role
    person: Id
    absence: Absence


class ReplanJob(Revised, Timed):
    """Bring the plan up to date with little change, with one more absence if `away` is given."""

    kind: Literal["replan"]
    away: Away | None = None
    seconds: Seconds | None = None


class QuoteJob(Revised, Timed):
    """Find up to three offers for a new patient, whose place may be that of the patient `near`."""

    kind: Literal["quote"]
    patient: Patient
    near: Id | None = None


class Accept(Revised):
    """Put a proposal in force. One that breaks a rule must be `confirmed`."""

    kind: Literal["accept"]
    proposal: str
    confirmed: bool = False


class SetPin(Revised):
    """Fix a call's caregiver and start for every search, or free it again."""

    kind: Literal["pin", "unpin"]
    call: Call
    all_days: bool = False


class Remove(Revised):
    """Remove an absence, a patient or a pin that was entered on the board."""

    kind: Literal["remove"]
    entry: int


class Restore(Revised):
    """Undo or redo: go to a step of the history."""

    kind: Literal["restore"]
    step: int


class Keep(Revised):
    """Keep what is left of the plan, though the workbook has changed."""

    kind: Literal["keep"]


JobRequest = Annotated[PlanJob | ReplanJob | QuoteJob, Field(discriminator="kind")]
ChangeRequest = Annotated[Accept | SetPin | Remove | Restore | Keep, Field(discriminator="kind")]
