"""Education: ruin and recreate under simulated annealing, by a worker with a plan of its own.

That is an individual's whole plan, or a copy of which the worker may change one region.
"""

from functools import cache
from typing import Any

import warp as wp

from hhc_kernels.costs.plan import measure_plan, price_plan_terms, reset_surrogate
from hhc_kernels.data import uses
from hhc_kernels.data.plan import Genes
from hhc_kernels.data.problem import Problem, ProblemRef, i64
from hhc_kernels.data.state import IterationRef, StateRef, Workspace, open_state
from hhc_kernels.data.tuning import REBUILD_STEP, Launch, Tuning
from hhc_kernels.data.undo_log import clear_log, roll_back
from hhc_kernels.evaluation.requests import served_count
from hhc_kernels.search.genes import (
    exchange_assignments,
    mark_all_dirty,
    mark_logged_dirty,
    write_dirty,
)
from hhc_kernels.search.iteration import (
    begin_iteration,
    cost_change,
    disturb,
    exact_cost,
    is_accepted,
    is_new_best,
    sample_unserved,
    temperature_at,
)
from hhc_kernels.search.pending import (
    EARLIEST_FIRST,
    LARGEST_FIRST,
    NARROWEST_WINDOW_FIRST,
    add_pending,
    sort_pending,
)
from hhc_kernels.search.recreate import recreate
from hhc_kernels.support.randomness import random_below
from hhc_kernels.support.specialisation import build_options

# Passes over the whole plan are spaced out, so that they visit about this many routes, requests or
# tasks for each iteration, whatever the plan's size.
ROUTES_PER_ITERATION = 64
REQUESTS_PER_ITERATION = 4
TASKS_PER_ITERATION = 128


@wp.func_native("return *(volatile int*)flags.data;")
def read_flag(flags: wp.array[int]) -> int:
    """The first element, read afresh: another thread may have set it."""
    return flags[0]


@wp.func
def make_due_passes(
    p: ProblemRef, s: StateRef, tuning: Tuning, launch: Launch, offset: int
) -> None:
    number = launch.done + i64(offset)
    if p.uses.plan_terms != 0 and number % i64(16 + p.shift_count) == i64(0):
        reset_surrogate(p, s, temperature_at(launch, offset) * i64(tuning.blur))
    if number % i64(16 + p.request_count // REQUESTS_PER_ITERATION) == i64(0):
        sample_unserved(p, s)


@wp.func
def open_rebuild_step(p: ProblemRef, s: StateRef, iteration: IterationRef, number: int) -> None:
    """The first step lists all that is missing, and each serves the next few of that list."""
    if number == 0:
        for request in range(p.request_count):
            if served_count(p, s, p.requests[request]) < p.requests[request].need:
                add_pending(s, request)
        orders = wp.vec3i(EARLIEST_FIRST, LARGEST_FIRST, NARROWEST_WINDOW_FIRST)
        sort_pending(p, s, orders[random_below(s, 3)])
        s.status[0].rebuild_count = s.pending_count
    iteration.rebuild = 1
    iteration.cursor = number * REBUILD_STEP
    s.pending_count = wp.min(s.status[0].rebuild_count, iteration.cursor + REBUILD_STEP)


@wp.func(inline=True)
def close_iteration(
    p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef, keeps_best: bool
) -> bool:
    """Keep the move or undo it. Returns whether the genes are to be written."""
    change = cost_change(p, s, iteration.before)
    terms = s.status[0].plan_terms_cost
    accepted = is_accepted(p, s, iteration, wp.where(tuning.exact != 0, i64(0), change))
    exact = p.uses.plan_terms == 0
    if accepted and keeps_best and not exact:
        s.status[0].exact_check_credit = s.status[0].exact_check_credit + ROUTES_PER_ITERATION
        exact = tuning.exact != 0 or s.status[0].exact_check_credit >= p.shift_count
        if exact:
            s.status[0].exact_check_credit = 0
            s.status[0].plan_terms_cost = price_plan_terms(p, measure_plan(p, s))
        if tuning.exact != 0:
            accepted = is_accepted(p, s, iteration, exact_cost(p, s) - iteration.before.exact_cost)
    if not accepted and iteration.rebuild == 0:
        s.status[0].plan_terms_cost = terms
        roll_back(s, iteration.savepoint, False)
        return False
    mark_logged_dirty(p, s)
    clear_log(s)
    return iteration.rebuild != 0 or (keeps_best and exact and is_new_best(p, s))


@wp.func(inline=True)
def anneal(
    p: ProblemRef,
    workspace: Workspace,
    genes: Genes,
    tuning: Tuning,
    launch: Launch,
    iteration: IterationRef,
    worker: int,
    lane: int,
) -> None:
    s = open_state(workspace, worker, worker)
    s.logging = 1
    individual = worker // launch.workers
    alone = launch.workers == 1
    if lane == 0 and launch.done == i64(0):
        s.chain.random = wp.uint64(launch.seeds[worker])
        s.status[0].exact_check_credit = 0
        if alone:
            mark_all_dirty(p, s)
            write_dirty(p, s, genes, individual)
    offset = int(0)
    # A region with nothing to move makes no iterations, so it cannot be the first to finish.
    wanted = wp.where(s.chain.seed_count == 0, 0, launch.iterations)
    while offset < wanted and (launch.racing == 0 or read_flag(launch.finished) == 0):
        if lane == 0:
            make_due_passes(p, s, tuning, launch, offset)
            if launch.racing != 0 and uses.continuity(p):
                if offset % (4 + p.task_count // TASKS_PER_ITERATION) == 0:
                    exchange_assignments(p, s, genes, individual)
            begin_iteration(p, s, tuning, launch, iteration, offset)
            if launch.rebuild != 0:
                open_rebuild_step(p, s, iteration, int(launch.done) + offset)
            else:
                disturb(p, s, tuning, iteration, launch.focus[individual])
        recreate(p, s, workspace, tuning, iteration, worker, lane)
        if lane == 0:
            if close_iteration(p, s, tuning, iteration, alone):
                write_dirty(p, s, genes, individual)
        offset += 1
    if lane == 0:
        if offset > 0:
            launch.finished[0] = 1
        if not alone:
            write_dirty(p, s, genes, individual)
        s.status[0].iterations = offset
        workspace.chains[worker] = s.chain


@cache
def educate_kernel(build: int) -> Any:
    @wp.kernel(module="unique", module_options=build_options(build))
    def educate(
        problem: Problem, workspace: Workspace, genes: Genes, tuning: Tuning, launch: Launch
    ) -> None:
        """Continue from the workspace, with a block for each worker.

        A worker that is alone keeps its best plan in the genes. One of several writes its region
        there as it ends up.
        """
        block, lane = wp.tid()
        p = problem
        worker = launch.first + block
        anneal(p, workspace, genes, tuning, launch, workspace.iterations[worker, 0], worker, lane)

    return educate
