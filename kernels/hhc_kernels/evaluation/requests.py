"""Which occurrences of a request are served, and whether they fit its patterns."""

import warp as wp

from hhc_kernels.costs.continuity import day_is_full
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import NONE, ProblemRef, Request
from hhc_kernels.data.state import StateRef
from hhc_kernels.evaluation.routes import suits_group


@wp.func
def is_served(p: ProblemRef, s: StateRef, group: int) -> bool:
    return node_at(s, p.groups[group].first).route != NONE


@wp.func
def served_count(p: ProblemRef, s: StateRef, request: Request) -> int:
    count = int(0)
    for group in range(request.first, request.first + request.size):
        count += wp.where(is_served(p, s, group), 1, 0)
    return count


@wp.func
def pattern_group(p: ProblemRef, request: Request, pattern: int, position: int) -> int:
    return p.patterns[request.first_pattern + pattern * request.need + position]


@wp.func
def pattern_fits(p: ProblemRef, s: StateRef, request: Request, pattern: int, served: int) -> bool:
    """Whether the pattern has all `served` groups that are in the plan."""
    count = int(0)
    for position in range(request.need):
        count += wp.where(is_served(p, s, pattern_group(p, request, pattern, position)), 1, 0)
    return count == served


@wp.func
def request_is_feasible(p: ProblemRef, s: StateRef, request: Request) -> bool:
    served = served_count(p, s, request)
    for pattern in range(request.pattern_count):
        if pattern_fits(p, s, request, pattern, served):
            return True
    return request.pattern_count == 0 and served <= request.need


@wp.func
def group_is_consistent(p: ProblemRef, s: StateRef, index: int) -> bool:
    """Whether a group is left out whole, or served whole with its links, within the daily cap."""
    group = p.groups[index]
    served = is_served(p, s, index)
    for task in range(group.first, group.first + group.size):
        route = node_at(s, task).route
        if (route != NONE) != served:
            return False
        if served and node_at(s, task).link_broken != 0:
            return False
        if served and task > group.first and not suits_group(p, s, task, route):
            return False
    return not (served and day_is_full(p, s, index))
