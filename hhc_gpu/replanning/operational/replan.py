"""Replanning: the usual cost plus a price on change (Nickel, Schröder and Steeg, section 4)."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.changes import Change, changes
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.base import edited
from hhc_gpu.model.validation import require_valid
from hhc_gpu.replanning.arguments import Moment, now_in_minutes, search_settings
from hhc_gpu.replanning.operational.change_prices import CHANGE_COMPONENTS, Keep, Stability, priced
from hhc_gpu.replanning.operational.missed_calls import without_missed_starts
from hhc_gpu.replanning.operational.rounds import Outcome, search_from
from hhc_gpu.replanning.operational.staffing import staff
from hhc_gpu.replanning.reconciliation import reconcile
from hhc_gpu.result import Progress, Result, Unserved
from hhc_gpu.settings import Settings
from hhc_gpu.solving import solve, solve_valid
from hhc_gpu.transforms.objectives import with_objective

DEFAULT_SECONDS = 2.0
LATER_ROUNDS = 0.1  # The share of the time limit that each search after the first may take.


@dataclass(frozen=True)
class Replan:
    """The new plan and what it changes.

    `verdict` has the usual cost, which is what `check` gives, and `change_cost` is the price on
    change. `instance` is the one given, with the people who have left but have stops that began.
    `missed` visits were due on a day that has passed; they make no plan invalid.
    """

    plan: Plan
    instance: Instance
    verdict: Verdict
    change_cost: float
    changes: tuple[Change, ...]
    unserved: tuple[Unserved, ...]
    missed: tuple[Unserved, ...]
    searches: tuple[Result, ...]

    @property
    def cost(self) -> float:
        return self.verdict.objective

    @property
    def objective(self) -> float:
        """What the search minimised."""
        return round(self.cost + self.change_cost, 9)

    @property
    def valid(self) -> bool:
        return self.verdict.valid

    @property
    def seconds(self) -> float:
        return sum(search.seconds for search in self.searches)


def replan(
    instance: Instance,
    old_plan: Plan,
    settings: Settings | None = None,
    *,
    now: Moment | None = None,
    stability: float = 1.0,
    keep: Keep = "caregivers",
    seconds: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Replan:
    """Plan the instance as it now is, with as little change from `old_plan` as is worth it.

    What started before `now` stays. `stability` scales the prices on change: at 0 there are none.
    `keep` says what to hold on to where either a visit's caregiver or its time must change.
    """
    require_valid(instance)
    settings = search_settings(
        settings, DEFAULT_SECONDS, seconds=seconds, generations=generations, seed=seed
    )
    minutes = None if now is None else now_in_minutes(instance, now)
    return replan_valid(
        instance, old_plan, settings, minutes, Stability(stability, keep), progress, stop
    )


def replan_valid(
    instance: Instance,
    old_plan: Plan,
    settings: Settings,
    minutes: float | None,
    stability: Stability,
    progress: Callable[[Progress], None] | None,
    stop: threading.Event | None,
    *,
    narrowed: bool = False,
    start_from: Plan | None = None,
    checkpoint: Path | str | None = None,
) -> Replan:
    """`replan` from the time `minutes`, for an instance that is known to be valid.

    A `narrowed` one only rules out choices in one that was searched, so it is within the limits.
    """
    instance = instance.with_priorities(settings.priorities)
    weighted = with_objective(instance.with_priorities(settings.priorities), settings.objective)
    reconciled = reconcile(weighted, old_plan, minutes)
    # With a past, pins are judged against what is left to plan.
    if not minutes and (problems := pin_problems(reconciled.instance)):
        raise InputError(problems)
    old = staff(reconciled.instance, reconciled.old)
    problem = priced(without_missed_starts(reconciled.instance, reconciled.missed), old, stability)
    first = edited(settings, objective=None, priorities=None)
    later = edited(first, seconds=first.seconds and first.seconds * LATER_ROUNDS)

    def search(instance: Instance, start: Plan, round_: int) -> Result:
        if round_:
            return solve(instance, later, start_from=start, stop=stop)
        return solve(
            instance, first, start_from=start, progress=progress, stop=stop, checkpoint=checkpoint
        )

    if minutes:
        outcome = search_from(minutes, reconciled, problem, old, search)
        total = check(problem, outcome.plan)
    else:
        if narrowed:
            result = solve_valid(problem, first, old, progress, stop, within_limits=True)
        else:
            result = search(problem, start_from or old, 0)
        # Under a policy, the search judged its plan by other patterns than the instance's.
        total = result.verdict if settings.patterns == "file" else check(problem, result.plan)
        outcome = Outcome(result.plan, result.verdict.violations, result.unserved, (), (result,))
    usual = check(reconciled.instance, outcome.plan)
    components = usual.components | {name: total.components[name] for name in CHANGE_COMPONENTS}
    return Replan(
        plan=outcome.plan,
        instance=reconciled.instance,
        verdict=Verdict(
            objective=usual.objective, components=components, violations=outcome.violations
        ),
        change_cost=round(total.objective - usual.objective, 9),
        changes=changes(instance, old_plan, outcome.plan, minutes),
        unserved=outcome.unserved,
        missed=outcome.missed,
        searches=outcome.searches,
    )
