"""The fewest anonymous tours that serve every visit (Nickel, Schröder and Steeg, section 3)."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from hhc_gpu.checker import check
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.validation import require_valid
from hhc_gpu.replanning.budget import budget
from hhc_gpu.replanning.master_schedule.bound import lower_bound
from hhc_gpu.replanning.master_schedule.tours import MAX_LENGTH, Pool, Tours
from hhc_gpu.replanning.master_schedule.workload import Workload
from hhc_gpu.result import Progress, Result, Unserved
from hhc_gpu.settings import Settings
from hhc_gpu.solving import solve

DEFAULT_SECONDS = 3.0
FIRST_SHARE = 0.12  # Of the time. The last search, which shortens the drives, gets what is left.
SQUEEZES = 4
SQUEEZE_SHARE = 0.17
SQUEEZE_PRICE = 1800.0  # Minutes of driving that emptying a tour is worth.
SQUEEZE_WARMTH = 3.0
LIGHTEST_SHARE = 0.1


@dataclass(frozen=True)
class MasterSchedule:
    """A plan whose caregivers are "tour-1", "tour-2" and so on: those of `instance`.

    `lower_bound` leaves out the visits that are `unserved`, since they fit no tour.
    """

    plan: Plan
    instance: Instance
    verdict: Verdict
    lower_bound: int
    unserved: tuple[Unserved, ...]
    searches: tuple[Result, ...]

    @property
    def tours(self) -> int:
        return len(self.plan.routes)

    @property
    def valid(self) -> bool:
        return self.verdict.valid


def master(
    instance: Instance,
    settings: Settings | None = None,
    *,
    max_length: float = MAX_LENGTH,
    depot: str | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> MasterSchedule:
    """Cover all visits with the fewest tours and then the least travel.

    A tour leaves `depot` (by default the one that most caregivers use), is back within
    `max_length` minutes, and gives services of one `type`.
    """
    require_valid(instance)
    settings = budget(
        settings, DEFAULT_SECONDS, seconds=seconds, generations=generations, seed=seed
    )
    settings = settings.model_copy(update={"objective": None})
    tours = Tours(instance, max_length, depot)
    workload, searches = Workload(tours), _Searches(settings, progress, stop)
    pools = tours.pools or [Pool(0, None, 0, 0)]  # An instance needs a caregiver.
    sizes = {pool: max(1, workload.tours_to_offer(pool)) for pool in pools}
    plan = None
    while True:
        offered = {f"{n}.{k}": p for n, p in enumerate(sizes) for k in range(sizes[p])}
        # One tour costs more than all that the offered tours can drive.
        problem = tours.staffed(offered.items(), tour_price=max_length * len(offered))
        result = searches.run(problem, plan, FIRST_SHARE)
        plan = result.plan
        used = Counter(offered[route.caregiver_id] for route in plan.routes if route.stops)
        full = [pool for pool in _wanted(workload, result) if used[pool] == sizes[pool]]
        if not full or result.interrupted:
            break
        sizes |= {pool: 2 * sizes[pool] + 2 for pool in full}
    left_out = _left_out(result)
    bound = lower_bound(workload, left_out)
    for number in range(SQUEEZES):
        if sum(bool(route.stops) for route in plan.routes) > bound and not result.interrupted:
            squeezed = _squeezed(problem, plan, offered, lightest_only=number % 2 == 1)
            result = searches.run(squeezed, plan, SQUEEZE_SHARE, squeeze=True)
            plan = result.plan
    result = searches.run(problem, plan, max(1 - searches.spent, FIRST_SHARE))
    if _left_out(result) != left_out:
        bound = lower_bound(workload, _left_out(result))
    plan = _numbered(result.plan, instance)
    staffed = tours.of_plan(plan)
    verdict = check(staffed, plan)
    return MasterSchedule(plan, staffed, verdict, bound, result.unserved, tuple(searches.results))


class _Searches:
    """Searches that share one time limit and report as one."""

    def __init__(
        self,
        settings: Settings,
        progress: Callable[[Progress], None] | None,
        stop: threading.Event | None,
    ) -> None:
        self.settings, self.progress, self.stop = settings, progress, stop
        self.results: list[Result] = []
        self.spent = 0.0  # A share of the limit.

    def run(
        self, problem: Instance, start: Plan | None, share: float, squeeze: bool = False
    ) -> Result:
        def report(state: Progress) -> None:
            if self.progress and not squeeze:
                seconds = state.seconds + sum(result.seconds for result in self.results)
                fraction = min(self.spent + share * state.fraction, 1)
                self.progress(replace(state, seconds=seconds, fraction=fraction))

        given = self.settings
        update = {
            "seconds": given.seconds and given.seconds * share,
            "seed": given.seed ^ len(self.results),
            "genetic": given.genetic.model_copy(update={"warm": SQUEEZE_WARMTH} if squeeze else {}),
        }
        settings = given.model_copy(update=update)
        result = solve(problem, settings, start_from=start, progress=report, stop=self.stop)
        self.results.append(result)
        self.spent += share
        return result


def _squeezed(
    problem: Instance, plan: Plan, pools: dict[str, Pool], lightest_only: bool
) -> Instance:
    """The plan's tours, with work priced by the minute: the emptier the tour, the dearer.

    A tour's fixed price rewards only its last visit for leaving. This rewards each (slope scaling).
    """
    load = {r.caregiver_id: sum(s.end - s.start for s in r.stops) for r in plan.routes if r.stops}
    prices = {}
    for pool in {pools[tour] for tour in load}:
        own = sorted((tour for tour in load if pools[tour] == pool), key=load.__getitem__)
        lightest = max(1, round(LIGHTEST_SHARE * len(own)))
        for rank, tour in enumerate(own):
            whole = SQUEEZE_PRICE * (max(lightest - rank, 0) / 3 if lightest_only else 1)
            prices[tour] = round(whole / max(load[tour], 1), 2)
    caregivers = tuple(
        tour.model_copy(update={"regular_time": 0, "overtime_price": prices[tour.id]})
        for tour in problem.caregivers
        if tour.id in prices
    )
    rules = problem.rules.model_copy(update={"contract_counts": "service"})
    squeezed = problem.model_copy(update={"caregivers": caregivers, "rules": rules})
    return squeezed.with_weights(problem.metadata.cost_components | {"weekly_overtime": 1})


def _left_out(result: Result) -> set[tuple[str, str]]:
    return {(left.patient, left.visit) for left in result.unserved}


def _wanted(workload: Workload, result: Result) -> set[Pool]:
    """The pools in which an unserved visit could take place."""
    unserved = _left_out(result)
    return {pool for task in workload.tasks if task.visit in unserved for pool in task.pools}


def _numbered(plan: Plan, instance: Instance) -> Plan:
    """Tours in order of time, under ids that no real caregiver has."""
    routes = sorted((r for r in plan.routes if r.stops), key=lambda r: (r.day, r.stops[0].start))
    taken = {caregiver.id for caregiver in instance.caregivers}
    names = (f"tour-{number}" for number in range(1, len(routes) + len(taken) + 1))
    free = (name for name in names if name not in taken)
    return Plan(routes=tuple(r.model_copy(update={"caregiver_id": next(free)}) for r in routes))
