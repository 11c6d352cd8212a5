"""Starts are rounded only where the rules allow, so rounding must not cost a visit.

The search rounds every start that stays on time, and that can leave no room for a later visit. If
its plan lacks a visit or has a late one, a short search without rounding goes on from it.
"""

from collections.abc import Callable
from dataclasses import replace

from hhc_gpu.diagnosis.unserved import unserved
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.base import edited
from hhc_gpu.result import Result
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.timing import rounded

UNROUNDED_SHARE = 0.15  # Of the budget.

Search = Callable[[Instance, Budget, Plan | None], Result]  # The plan is one to go on from.


def solve_rounded(instance: Instance, budget: Budget, search: Search) -> Result:
    seconds = budget.seconds
    budget.seconds = seconds and seconds * (1 - UNROUNDED_SHARE)
    first = search(instance, budget, None)
    if first.interrupted or not any(_shortcomings(first.verdict, len(first.unserved))):
        return first
    generations = budget.generations and max(round(budget.generations * UNROUNDED_SHARE), 1)
    rest = Budget(seconds and seconds * UNROUNDED_SHARE, generations, budget.stop)
    exact = edited(instance, rules=edited(instance.rules, round_starts_to=None))
    second = search(exact, rest, first.plan)
    spent = replace(
        first,
        seconds=first.seconds + second.seconds,
        iterations=first.iterations + second.iterations,
        interrupted=second.interrupted,
    )
    before, after = (_shortcomings(one.verdict, len(one.unserved)) for one in (first, second))
    if after >= before:
        return spent
    plan, verdict = rounded(instance, second.plan)
    return replace(spent, plan=plan, verdict=verdict, unserved=unserved(instance, plan))


def _shortcomings(verdict: Verdict, left_out: int) -> tuple[float, ...]:
    """A little less lateness is not worth the slack that keeps all other starts round."""
    is_late = any(verdict.components[name] for name in ("total_tardiness", "total_extra_time"))
    return *verdict.rank[:2], left_out, is_late
