"""The fewest anonymous tours that serve every visit (Nickel, Schröder and Steeg, section 3)."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from hhc_gpu.checker import check
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.base import edited
from hhc_gpu.model.validation import require_valid
from hhc_gpu.replanning.arguments import search_settings
from hhc_gpu.replanning.master_schedule.lower_bound import lower_bound
from hhc_gpu.replanning.master_schedule.tour_tasks import TourTasks
from hhc_gpu.replanning.master_schedule.tours import MAX_LENGTH, Pool, Tours
from hhc_gpu.result import Progress, Result, Unserved
from hhc_gpu.settings import Settings
from hhc_gpu.solving import solve

DEFAULT_SECONDS = 3.0
FIRST_SHARE = 0.12  # Of the time. The last search, which shortens the drives, gets what is left.
ELIMINATIONS = 4  # Searches that try to empty a tour.
ELIMINATION_SHARE = 0.17
ELIMINATION_PRICE = 1800.0  # Minutes of driving that emptying a tour is worth.
ELIMINATION_WARMTH = 3.0  # The setting `warm` of those searches.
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
    settings = search_settings(
        settings, DEFAULT_SECONDS, seconds=seconds, generations=generations, seed=seed
    )
    tours = Tours(instance, max_length, depot)
    tour_tasks = TourTasks(tours)
    searches = _Searches(edited(settings, objective=None, priorities=None), progress, stop)
    pools = tours.pools or [Pool(0, None, 0, 0)]  # An instance needs a caregiver.
    sizes = {pool: max(1, tour_tasks.tours_to_offer(pool)) for pool in pools}
    plan = None
    while True:
        offered = {f"{n}.{k}": p for n, p in enumerate(sizes) for k in range(sizes[p])}
        # One tour costs more than all that the offered tours can drive.
        problem = tours.staffed(offered.items(), tour_price=max_length * len(offered))
        result = searches.run(problem, plan, FIRST_SHARE)
        plan = result.plan
        used = Counter(offered[route.caregiver_id] for route in plan.routes if route.stops)
        left_out = _left_out(result)
        wanted = {p for task in tour_tasks.tasks if task.visit in left_out for p in task.pools}
        full = [pool for pool in wanted if used[pool] == sizes[pool]]
        if not full or result.interrupted:
            break
        sizes |= {pool: 2 * sizes[pool] + 2 for pool in full}
    bound = lower_bound(tour_tasks, left_out)
    for number in range(ELIMINATIONS):
        if sum(bool(route.stops) for route in plan.routes) > bound and not result.interrupted:
            repriced = _for_elimination(problem, plan, offered, lightest_only=number % 2 == 1)
            result = searches.run(repriced, plan, ELIMINATION_SHARE, eliminate=True)
            plan = result.plan
    result = searches.run(problem, plan, max(1 - searches.spent, FIRST_SHARE))
    if _left_out(result) != left_out:
        bound = lower_bound(tour_tasks, _left_out(result))
    plan = _numbered(result.plan, instance)
    staffed = tours.of_plan(plan)
    verdict = check(staffed, plan)
    return MasterSchedule(plan, staffed, verdict, bound, result.unserved, tuple(searches.results))


@dataclass
class _Searches:
    """Searches that share one time limit and report as one."""

    settings: Settings
    progress: Callable[[Progress], None] | None
    stop: threading.Event | None
    results: list[Result] = field(default_factory=list)
    spent: float = 0.0  # A share of the limit.

    def run(
        self, problem: Instance, start: Plan | None, share: float, eliminate: bool = False
    ) -> Result:
        def report(state: Progress) -> None:
            if self.progress and not eliminate:
                seconds = state.seconds + sum(result.seconds for result in self.results)
                fraction = min(self.spent + share * state.fraction, 1)
                self.progress(replace(state, seconds=seconds, fraction=fraction))

        given = self.settings
        seconds, seed = given.seconds and given.seconds * share, given.seed ^ len(self.results)
        genetic = edited(given.genetic, warm=ELIMINATION_WARMTH) if eliminate else given.genetic
        settings = edited(given, seconds=seconds, seed=seed, genetic=genetic)
        result = solve(problem, settings, start_from=start, progress=report, stop=self.stop)
        self.results.append(result)
        self.spent += share
        return result


def _for_elimination(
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
            whole = ELIMINATION_PRICE * (max(lightest - rank, 0) / 3 if lightest_only else 1)
            prices[tour] = round(whole / max(load[tour], 1), 2)
    caregivers = tuple(
        edited(tour, regular_time=0, overtime_price=prices[tour.id])
        for tour in problem.caregivers
        if tour.id in prices
    )
    rules = edited(problem.rules, contract_counts="service")
    repriced = edited(problem, caregivers=caregivers, rules=rules)
    return repriced.with_weights(problem.stated_weights | {"weekly_overtime": 1})


def _left_out(result: Result) -> set[tuple[str, str]]:
    return {(left.patient, left.visit) for left in result.unserved}


def _numbered(plan: Plan, instance: Instance) -> Plan:
    """Tours in order of time, under ids that no real caregiver has."""
    routes = sorted((r for r in plan.routes if r.stops), key=lambda r: (r.day, r.stops[0].start))
    taken = {caregiver.id for caregiver in instance.caregivers}
    names = (f"tour-{number}" for number in range(1, len(routes) + len(taken) + 1))
    free = (name for name in names if name not in taken)
    return Plan(routes=tuple(edited(r, caregiver_id=next(free)) for r in routes))
