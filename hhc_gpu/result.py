"""What a search reports, while it runs and when it ends."""

from dataclasses import dataclass
from typing import Literal

from hhc_gpu.model import Plan, Verdict

Reason = Literal["nobody qualified", "window out of reach", "no partner free", "no room"]


@dataclass(frozen=True)
class Progress:
    """The best plan after `seconds` of search. `fraction` of the budget is spent."""

    seconds: float
    fraction: float
    generation: int
    iterations: int
    objective: float
    valid: bool


@dataclass(frozen=True)
class Unserved:
    """A visit that the plan leaves out. `day` is None where the day was the planner's to choose."""

    patient: str
    visit: str
    day: int | None
    optional: bool
    reason: Reason | Literal["cheaper to leave out", "out of time"]
    detail: str


@dataclass(frozen=True)
class Result:
    """A checked plan. `history` has an entry for each improvement that the search reported."""

    plan: Plan
    verdict: Verdict
    unserved: tuple[Unserved, ...]
    history: tuple[Progress, ...]
    seconds: float
    generations: int
    iterations: int
    population: int
    device: str
    interrupted: bool = False

    @property
    def objective(self) -> float:
        return self.verdict.objective

    @property
    def valid(self) -> bool:
        return self.verdict.valid
