"""The fewest anonymous tours that serve every visit (Nickel, Schröder and Steeg, section 3)."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from hhc_gpu.checker import check
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.model.validation import require_valid
from hhc_gpu.replanning.bound import lower_bound
from hhc_gpu.replanning.budget import budget
from hhc_gpu.replanning.tours import MAX_LENGTH, Pool, Tours
from hhc_gpu.replanning.workload import Workload
from hhc_gpu.result import Progress, Result, Unserved
from hhc_gpu.settings import Settings
from hhc_gpu.solving import solve

DEFAULT_SECONDS = 3.0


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
    search: Result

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
    workload = Workload(tours)
    pools = tours.pools or [Pool(0, None, 0, 0)]  # An instance needs a caregiver.
    sizes = {pool: max(1, workload.tours_to_offer(pool)) for pool in pools}
    plan = None
    while True:
        offered = {f"{n}.{k}": p for n, p in enumerate(sizes) for k in range(sizes[p])}
        # One tour costs more than all that the offered tours can drive.
        problem = tours.staffed(offered.items(), tour_price=max_length * len(offered))
        result = solve(problem, settings, start_from=plan, progress=progress, stop=stop)
        plan = result.plan
        used = Counter(offered[route.caregiver_id] for route in plan.routes if route.stops)
        full = [pool for pool in _wanted(workload, result) if used[pool] == sizes[pool]]
        if not full or result.interrupted:
            break
        sizes |= {pool: 2 * sizes[pool] + 2 for pool in full}
    plan = _numbered(plan, instance)
    staffed = tours.of_plan(plan)
    bound = lower_bound(workload, {(left.patient, left.visit) for left in result.unserved})
    return MasterSchedule(plan, staffed, check(staffed, plan), bound, result.unserved, result)


def _wanted(workload: Workload, result: Result) -> set[Pool]:
    """The pools in which an unserved visit could take place."""
    unserved = {(left.patient, left.visit) for left in result.unserved}
    return {pool for task in workload.tasks if task.visit in unserved for pool in task.pools}


def _numbered(plan: Plan, instance: Instance) -> Plan:
    """Tours in order of time, under ids that no real caregiver has."""
    routes = sorted((r for r in plan.routes if r.stops), key=lambda r: (r.day, r.stops[0].start))
    taken = {caregiver.id for caregiver in instance.caregivers}
    names = (f"tour-{number}" for number in range(1, len(routes) + len(taken) + 1))
    free = (name for name in names if name not in taken)
    return Plan(routes=tuple(r.model_copy(update={"caregiver_id": next(free)}) for r in routes))
