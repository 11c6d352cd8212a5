"""The pattern policies: which sets of days a search may choose from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

from hhc_gpu.changes import bookings
from hhc_gpu.errors import InputError
from hhc_gpu.model import Instance, Plan
from hhc_gpu.settings import PatternPolicy
from hhc_gpu.transforms.patterns import care_plans
from hhc_gpu.transforms.patterns.care_plans import CarePlan, Choice, Pattern, SortableSlot
from hhc_gpu.transforms.patterns.greedy import greedy_patterns

MAX_COUNTED = 5_000


def with_patterns(
    instance: Instance, policy: PatternPolicy, *, capacity: float = 0.5, plan: Plan | None = None
) -> tuple[Instance, int]:
    """The instance under that policy, and the number of different patterns that it then has.

    `capacity` is for "flow", and `plan` for "from-plan".
    """
    if policy == "file":
        return instance, _count_listed(instance)
    choices, fixed = care_plans.split_demand(instance)
    found: Iterable[tuple[CarePlan, Pattern]]
    if policy == "all":
        return care_plans.without_patterns(instance, choices), _count_possible(choices)
    if policy == "greedy":
        found = greedy_patterns(instance, choices, fixed)
    elif policy == "flow":
        from hhc_gpu.transforms.patterns.flow import flow_patterns  # SciPy is slow to import.

        found = flow_patterns(instance, choices, fixed, capacity)
    elif policy == "from-plan":
        if plan is None:
            raise InputError("the pattern policy from-plan needs a plan; name one by --start-from")
        found = _followed(plan, choices)
    else:
        known = ", ".join(get_args(PatternPolicy))
        raise InputError(f"there is no pattern policy {policy!r}; choose one of {known}")
    offered = care_plans.offer(instance, choices, found)
    return offered, _count_listed(offered)


def _followed(plan: Plan, choices: Sequence[Choice]) -> Iterator[tuple[CarePlan, Pattern]]:
    """The patterns of those patients whom the plan gives their whole care plan."""
    served: defaultdict[tuple[str, str], set[SortableSlot]] = defaultdict(set)
    for (patient, visit, _), rows in bookings(plan).items():
        served[patient, visit] |= {SortableSlot(row.day, row.period or "") for row in rows}
    for choice in choices:
        pattern = tuple(tuple(sorted(served[choice.patient, visit])) for visit in choice.visits)
        if choice.care_plan.admits(pattern):
            yield choice.care_plan, pattern


def _count_listed(instance: Instance) -> int:
    """Two patterns are the same if they put the same services into the same slots."""
    seen = set()
    for patient in instance.patients:
        if not (patient.care_patterns or patient.patterns or patient.visits):
            continue
        visits = patient.all_visits()
        services = {
            v.id: tuple(required.service for required in v.required_services) for v in visits
        }
        for pattern in (*patient.care_patterns, *({v.id: p} for v in visits for p in v.patterns)):
            seen.add(
                frozenset(
                    (services[visit], slot.day, slot.period)
                    for visit, slots in pattern.items()
                    for slot in slots
                )
            )
    return len(seen)


def _count_possible(choices: Sequence[Choice]) -> int:
    """A care plan with too many patterns to list counts with its bound."""
    listed: set[object] = set()
    too_many: dict[object, int] = {}
    for care_plan in {choice.care_plan for choice in choices}:
        if care_plan.combinations > MAX_COUNTED:
            too_many[care_plan.kind] = max(care_plan.combinations, too_many.get(care_plan.kind, 0))
        else:
            listed.update((care_plan.kind, pattern) for pattern in care_plan.patterns())
    return len(listed) + sum(too_many.values())
