"""Education: ruin and recreate under simulated annealing, one block an individual."""

from functools import cache
from typing import Any

import warp as wp

from hhc_kernels.costs.plan import measure_plan, price_plan_terms, reset_surrogate
from hhc_kernels.data.problem import HUGE, NEVER, NONE, UNBOUNDED_SAVINGS, Problem, ProblemRef, i64
from hhc_kernels.data.state import (
    MAX_UNSERVED_SEEDS,
    Acceptance,
    Genes,
    Iteration,
    IterationRef,
    StateRef,
    Workspace,
    new_stamp,
    open_state,
)
from hhc_kernels.data.tuning import PROGRESS_BITS, SCHEDULE_BITS, Launch, Tuning
from hhc_kernels.data.undo_log import clear_log, roll_back
from hhc_kernels.evaluation.requests import served_count
from hhc_kernels.evaluation.routes import all_faults, break_cost, propagate_and_price, search_cost
from hhc_kernels.search.moves import retime, swap_stretches
from hhc_kernels.search.recreate import recreate, reward_bound, sort_pending
from hhc_kernels.search.ruin import (
    add_pending,
    remove_breaks,
    remove_selected,
    select_scattered,
    select_shifts,
    select_strings,
)
from hhc_kernels.support.randomness import CERTAIN, random_below, with_odds
from hhc_kernels.support.specialisation import assume_contiguous_state, specialise

LONG_STRINGS = 64  # The odds of strings three times the usual length.

REJECTED = 0
ACCEPTED = 1
NEW_BEST = 2

# Passes over the whole plan are spaced out, so that they visit about this many routes, or requests,
# for each iteration, whatever the plan's size.
ROUTES_PER_ITERATION = 64
REQUESTS_PER_ITERATION = 4


@wp.func
def sample_unserved(p: ProblemRef, s: StateRef) -> None:
    """Sample the mandatory requests that lack something, as seeds for ruins."""
    seen = int(0)
    for index in range(p.request_count):
        request = p.requests[index]
        if p.groups[request.first].reward >= p.unserved_price and (
            served_count(p, s, request) < request.need
        ):
            seen += 1
            slot = wp.where(seen <= MAX_UNSERVED_SEEDS, seen - 1, random_below(s, seen))
            if slot < MAX_UNSERVED_SEEDS:
                s.unserved_seeds[slot] = p.groups[
                    request.first + random_below(s, request.size)
                ].first
    s.chain.unserved_count = wp.min(seen, MAX_UNSERVED_SEEDS)


@wp.func
def choose_seed(p: ProblemRef, s: StateRef, launch: Launch, individual: int) -> int:
    if s.chain.unserved_count > 0 and with_odds(s, 256):
        return s.unserved_seeds[random_below(s, s.chain.unserved_count)]
    seed = launch.focus[individual, random_below(s, launch.focus.shape[1])]
    if seed == NONE:
        return random_below(s, p.task_count)
    return seed


@wp.func
def make_move(p: ProblemRef, s: StateRef, tuning: Tuning, seed: int) -> bool:
    """Make one of the moves around a seed. Returns whether there is anything to judge."""
    stamp = new_stamp(s)
    route = s.nodes[seed].route
    count = int(0)
    whole_patient_odds = int(0)
    if route != NONE and p.uses.later_starts != 0 and with_odds(s, tuning.retime):
        retime(p, s, seed)
        return s.chain.current.logged_nodes > 0
    if route != NONE and with_odds(s, tuning.swap):
        count = swap_stretches(p, s, seed)
        if count == NONE:
            return False
    elif with_odds(s, tuning.scatter):
        count = select_scattered(p, s, seed, 1 + random_below(s, tuning.longest_string))
        whole_patient_odds = tuning.patients
    elif with_odds(s, tuning.patients):
        count = select_strings(p, s, seed, 1 + random_below(s, 3), 1, stamp)
        whole_patient_odds = CERTAIN
    else:
        routes = 1 + random_below(s, tuning.most_routes)
        longest = tuning.longest_string * wp.where(with_odds(s, LONG_STRINGS), 3, 1)
        count = select_strings(p, s, seed, routes, longest, stamp)
        if route != NONE and with_odds(s, tuning.whole_route):
            count = select_shifts(p, s, count, route)
    remove_selected(p, s, count, whole_patient_odds, stamp)
    if p.uses.breaks != 0:
        remove_breaks(p, s)
    return True


@wp.func
def mark_dirty(p: ProblemRef, s: StateRef, task: int) -> None:
    if task < p.task_count and s.is_dirty[task] == 0:
        s.is_dirty[task] = 1
        s.dirty[s.chain.dirty_count] = task
        s.chain.dirty_count += 1


@wp.func
def mark_all_dirty(p: ProblemRef, s: StateRef) -> None:
    s.chain.dirty_count = 0
    for task in range(p.task_count):
        s.is_dirty[task] = 0
        mark_dirty(p, s, task)


@wp.func
def keep_best(s: StateRef, genes: Genes, individual: int) -> None:
    """Write the tasks that have changed since the last best plan into the chromosome."""
    for entry in range(s.chain.dirty_count):
        task = s.dirty[entry]
        node = s.nodes[task]
        s.is_dirty[task] = 0
        genes.shifts[individual, task] = node.route
        genes.not_before[individual, task] = wp.where(node.route == NONE, 0, node.not_before)
        genes.break_sides[individual, task] = node.break_side
        genes.starts[individual, task] = wp.where(node.route == NONE, NEVER, node.start)
    s.chain.dirty_count = 0


@wp.func
def judge(p: ProblemRef, s: StateRef, tuning: Tuning, before: Acceptance) -> int:
    """Returns REJECTED, ACCEPTED or NEW_BEST."""
    faults = all_faults(p, s)
    if faults > before.faults:
        return REJECTED
    cost = s.chain.current.score.cost + break_cost(p, s)
    smoothed = cost + s.chain.current.score.surrogate
    accepted = faults < before.faults or smoothed <= before.search_cost + before.allowance
    terms = i64(0)
    if p.uses.plan_terms != 0:
        if tuning.exact == 0:
            s.chain.exact_check_credit += wp.where(accepted, ROUTES_PER_ITERATION, 0)
            if not accepted or s.chain.exact_check_credit < p.shift_count:
                return wp.where(accepted, ACCEPTED, REJECTED)
            s.chain.exact_check_credit = 0
        terms = price_plan_terms(p, measure_plan(p, s))
        if tuning.exact != 0:
            accepted = (
                faults < before.faults or cost + terms <= before.exact_cost + before.allowance
            )
    if not accepted:
        return REJECTED
    s.chain.plan_terms_cost = terms
    if faults < s.chain.best_faults or (
        faults == s.chain.best_faults and cost + terms < s.chain.best_cost
    ):
        s.chain.best_faults = faults
        s.chain.best_cost = cost + terms
        return NEW_BEST
    return ACCEPTED


@wp.func
def begin(p: ProblemRef, s: StateRef, seed: wp.int64) -> None:
    """Start an education from a plan that has just been decoded."""
    s.chain.random = wp.uint64(seed)
    s.chain.exact_check_credit = 0
    mark_all_dirty(p, s)


@wp.func
def add_all_pending(p: ProblemRef, s: StateRef) -> None:
    stamp = new_stamp(s)
    for request in range(p.request_count):
        if served_count(p, s, p.requests[request]) < p.requests[request].need:
            add_pending(s, request, stamp)


@wp.func
def was_feasible(iteration: IterationRef) -> bool:
    return iteration.before.faults == i64(0)


@wp.func
def prepare_iteration(
    p: ProblemRef, s: StateRef, tuning: Tuning, launch: Launch, iteration: IterationRef, offset: int
) -> None:
    """Clear the iteration, set the temperature, and make the passes over the plan that are due."""
    number = launch.done + i64(offset)
    progress = launch.progress + launch.step * i64(offset)
    stage = wp.min(int(progress >> i64(PROGRESS_BITS - SCHEDULE_BITS)), (1 << SCHEDULE_BITS) - 1)
    iteration = Iteration()
    iteration.rebuild = launch.rebuild
    iteration.temperature = launch.temperatures[stage]
    if p.uses.plan_terms != 0 and number % i64(16 + p.shift_count) == i64(0):
        reset_surrogate(p, s, iteration.temperature * i64(tuning.blur))
    if number % i64(16 + p.request_count // REQUESTS_PER_ITERATION) == i64(0):
        sample_unserved(p, s)


@wp.func(inline=True)
def open_iteration(
    p: ProblemRef, s: StateRef, tuning: Tuning, launch: Launch, iteration: IterationRef, seed: int
) -> None:
    """Draw the acceptance threshold first, so that a hopeless recreate can stop early."""
    before = Acceptance()
    before.faults = all_faults(p, s)
    before.search_cost = search_cost(s) + break_cost(p, s)
    before.exact_cost = s.chain.current.score.cost + break_cost(p, s) + s.chain.plan_terms_cost
    quantile = launch.exponential_quantiles[random_below(s, launch.exponential_quantiles.shape[0])]
    before.allowance = (iteration.temperature * i64(quantile)) >> i64(10)
    iteration.before = before
    iteration.savepoint = s.chain.current
    s.pending_count = 0
    s.job.closed_shift = NONE
    iteration.ceiling = HUGE
    if iteration.rebuild != 0:
        add_all_pending(p, s)
    elif not (
        make_move(p, s, tuning, seed)
        and propagate_and_price(p, s, NONE, HUGE, was_feasible(iteration))
    ):
        iteration.failed = 1
        return
    elif was_feasible(iteration) and p.uses.savings != UNBOUNDED_SAVINGS:
        # The surrogate may overstate the exact terms by any amount, so it must not stop a move.
        leeway = wp.where(tuning.exact != 0, p.unserved_price // i64(2), i64(0))
        iteration.ruined = s.chain.current.logged_routes
        iteration.ceiling = iteration.before.search_cost + iteration.before.allowance + leeway
    iteration.forced = wp.where(iteration.rebuild == 0 and with_odds(s, 256), 1, 0)
    for entry in range(s.pending_count):
        iteration.pending_reward += reward_bound(p, s, p.requests[s.pending[entry].index])
    sort_pending(
        p, s, random_below(s, wp.where(iteration.rebuild != 0, 3, 10)) * (1 + iteration.rebuild)
    )


@wp.func(inline=True)
def close_iteration(
    p: ProblemRef,
    s: StateRef,
    genes: Genes,
    tuning: Tuning,
    iteration: IterationRef,
    individual: int,
) -> None:
    verdict = int(NEW_BEST)
    if iteration.rebuild == 0:
        verdict = REJECTED
        if iteration.failed == 0:
            verdict = judge(p, s, tuning, iteration.before)
    if verdict == REJECTED:
        roll_back(s, iteration.savepoint, False)
        return
    for entry in range(s.chain.current.logged_nodes):
        mark_dirty(p, s, s.node_log[entry].index)
    clear_log(s)
    if verdict == NEW_BEST:
        if iteration.rebuild != 0:
            mark_all_dirty(p, s)
        keep_best(s, genes, individual)


@wp.func(inline=True)
def anneal(
    p: ProblemRef,
    workspace: Workspace,
    genes: Genes,
    tuning: Tuning,
    launch: Launch,
    iteration: IterationRef,
    individual: int,
    lane: int,
) -> None:
    s = open_state(workspace, individual)
    assume_contiguous_state(s)
    s.logging = 1
    if lane == 0 and launch.done == i64(0):
        begin(p, s, launch.seeds[individual])
        keep_best(s, genes, individual)
    for offset in range(launch.iterations):
        if lane == 0:
            prepare_iteration(p, s, tuning, launch, iteration, offset)
            open_iteration(p, s, tuning, launch, iteration, choose_seed(p, s, launch, individual))
        recreate(p, s, workspace, tuning, iteration, individual, lane)
        if lane == 0:
            close_iteration(p, s, genes, tuning, iteration, individual)
    if lane == 0:
        workspace.chains[individual] = s.chain


@cache
def educate_kernel(plain: bool) -> Any:
    @wp.kernel(module="unique", enable_backward=False)
    def educate(
        problem: Problem, workspace: Workspace, genes: Genes, tuning: Tuning, launch: Launch
    ) -> None:
        """Continue from the workspace, and keep each individual's best plan in its chromosome."""
        block, lane = wp.tid()
        p = problem
        specialise(p, wp.static(plain))
        individual = launch.first + block
        anneal(
            p,
            workspace,
            genes,
            tuning,
            launch,
            workspace.iterations[individual, 0],
            individual,
            lane,
        )

    return educate
