"""A plan: who goes where, when and in what order."""

from typing import Annotated

from pydantic import Field

from hhc_gpu.model.base import Day, FrozenModel, Id

BREAK = "lunch_break"


class Stop(FrozenModel):
    """A service or a break. Times count from the start of the route's day.

    `visit`, `day` and `period` say which occurrence of which visit is served. `day` is set only
    where it is not the route's. `end` is the end of the service, before any sleep-in rest.
    """

    patient: Id
    service: Id
    start: float
    end: float
    visit: str = ""
    day: Day | None = None
    period: Id | None = None


class Route(FrozenModel):
    """The stops of the `shift`-th shift of a caregiver's `day`, in order of time.

    `departure_time` and `return_time` are set only where paid waiting fills a short shift.
    """

    caregiver_id: Id
    day: Day = 0
    shift: Annotated[int, Field(ge=0)] = 0
    stops: tuple[Stop, ...] = ()
    departure_time: float | None = None
    return_time: float | None = None


class Plan(FrozenModel):
    """Routes. A shift that has none is not worked."""

    routes: tuple[Route, ...] = ()
