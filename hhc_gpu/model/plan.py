"""A plan (who goes where, when and in what order), and what the checker says of it."""

from typing import Annotated

from pydantic import Field

from hhc_gpu.model.base import Day, FrozenModel, Id

BREAK = "lunch_break"
UNSERVED = "unserved"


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


class Violation(FrozenModel):
    """A broken rule: whom it concerns, and by how much (minutes, or a count)."""

    rule: str
    amount: float
    message: str
    patient: str | None = None
    caregiver: str | None = None
    day: int | None = None
    # What one unserved occurrence counts for in `Verdict.rank`. It follows from the priorities.
    importance: int = Field(default=1, exclude=True, repr=False)


class Verdict(FrozenModel):
    """The weighted objective, the unweighted components and every broken rule."""

    objective: float
    components: dict[str, float]
    violations: tuple[Violation, ...] = ()
    # What `rank` adds to the objective, so that important visits come first.
    surcharge: float = Field(default=0.0, exclude=True, repr=False)

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def rank(self) -> tuple[int, float, float]:
        """Orders plans, best first: by broken rules, then unserved visits, then objective."""
        unserved = [v.amount * v.importance for v in self.violations if v.rule == UNSERVED]
        cost = round(self.objective + self.surcharge, 6)
        return len(self.violations) - len(unserved), sum(unserved), cost
