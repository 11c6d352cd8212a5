"""The first half of repair: leave out what breaks a rule. A rebuild then puts it back."""

import warp as wp

from hhc_kernels.costs.continuity import count_caregivers
from hhc_kernels.data import uses
from hhc_kernels.data.plan import Genes, head
from hhc_kernels.data.problem import NO_BREAK, NONE, Problem, ProblemRef, i64
from hhc_kernels.data.state import StateRef, Workspace, open_state
from hhc_kernels.data.tasks import is_spaced
from hhc_kernels.evaluation.gaps import breaks_gap
from hhc_kernels.evaluation.requests import group_is_consistent, is_served, request_is_feasible
from hhc_kernels.evaluation.routes import faults_of, may_take
from hhc_kernels.evaluation.windows import due_at
from hhc_kernels.support.specialisation import MODULE_OPTIONS

wp.set_module_options(MODULE_OPTIONS)


@wp.func
def leave_out(p: ProblemRef, s: StateRef, genes: Genes, individual: int, index: int) -> None:
    """Times and costs are not brought up to date: the next decode does that."""
    group = p.groups[index]
    for task in range(group.first, group.first + group.size):
        genes.shifts[individual, task] = NONE
        genes.not_before[individual, task] = 0
        genes.break_sides[individual, task] = NO_BREAK
        s.nodes[task].route = NONE


@wp.func
def group_is_feasible(
    p: ProblemRef, s: StateRef, starts: wp.array[int], index: int, with_pinned: bool
) -> bool:
    group = p.groups[index]
    for task in range(group.first, group.first + group.size):
        if s.nodes[task].route != NONE:
            if not may_take(p, s.nodes[task].route, task):
                return False
            pinned = p.tasks[task].opens == p.tasks[task].deadline and not with_pinned
            if is_spaced(p, p.tasks[task]) and not pinned and breaks_gap(p, s, starts, task):
                return False
    return group_is_consistent(p, s, index)


@wp.func
def evict_infeasible(
    p: ProblemRef, s: StateRef, genes: Genes, individual: int, with_pinned: bool
) -> int:
    """Groups with a wrong caregiver, a broken link or gap, or a wrong day. Returns how many.

    Of two that break a gap, one with a fixed start goes only `with_pinned`.
    """
    evicted = int(0)
    for index in range(p.request_count):
        request = p.requests[index]
        for group in range(request.first, request.first + request.size):
            if not group_is_feasible(p, s, genes.starts[individual], group, with_pinned):
                leave_out(p, s, genes, individual, group)
                evicted += 1
        for group in range(request.first, request.first + request.size):
            if is_served(p, s, group) and not (
                request_is_feasible(p, s, request)
                and within_cap(p, s, p.groups[group].patient)
                and within_cap(p, s, p.groups[group].visit)
            ):
                leave_out(p, s, genes, individual, group)
                evicted += 1
    return evicted


@wp.func
def within_cap(p: ProblemRef, s: StateRef, row: int) -> bool:
    task_set = p.continuity_sets[row]
    if task_set.max_caregivers >= task_set.size:
        return True
    return count_caregivers(p, s, task_set, 0).caregivers <= task_set.max_caregivers


@wp.func
def task_to_evict(p: ProblemRef, s: StateRef, route: int) -> int:
    """The first task that misses a hard time, or else the last. Pinned tasks go last of all."""
    found = int(NONE)
    index = s.nodes[head(p, route)].next
    while index < p.task_count:
        task = p.tasks[index]
        start = s.nodes[index].start
        if found == NONE or task.opens < task.deadline:
            found = index
        if start > task.deadline or (task.hard_windows != 0 and start > due_at(p, task, start)):
            return wp.where(p.tasks[found].opens < p.tasks[found].deadline, found, index)
        index = s.nodes[index].next
    return found


@wp.kernel
def evict(problem: Problem, workspace: Workspace, genes: Genes, evicted: wp.array[int]) -> None:
    """One round, on plans that have just been decoded. Rounds go on until none evicts anything."""
    individual = wp.tid()
    p = problem
    s = open_state(workspace, individual, individual)
    for task in range(p.task_count):
        genes.shifts[individual, task] = s.nodes[task].route
    count = int(0)
    turn = int(0)
    while count == 0 and turn <= int(uses.gaps(p)):
        count = evict_infeasible(p, s, genes, individual, turn > 0)
        turn += 1
    if count == 0:
        for caregiver_id in range(p.caregiver_count):
            caregiver = p.caregivers[caregiver_id]
            overworked = s.workloads[caregiver_id].score.faults > i64(0)
            for offset in range(caregiver.shift_count):
                route = caregiver.first_shift + caregiver.shift_count - 1 - offset
                state = s.routes[route]
                faults = faults_of(p, state.score)
                if state.totals.size > 0 and (overworked or faults > i64(0)):
                    overworked = False
                    count += 1
                    if (
                        state.break_host != NONE
                        and genes.break_sides[individual, state.break_host] != NO_BREAK
                    ):
                        genes.break_sides[individual, state.break_host] = NO_BREAK
                    else:
                        leave_out(
                            p, s, genes, individual, p.tasks[task_to_evict(p, s, route)].group
                        )
    evicted[individual] = count
    workspace.chains[individual] = s.chain
