"""One iteration of the annealing: a move, a recreate, and whether the result is accepted."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.plan import UNLOCKED
from hhc_kernels.data.problem import FAR, HUGE, NONE, ProblemRef, i64
from hhc_kernels.data.state import (
    CHOOSING,
    MAX_UNSERVED_SEEDS,
    MOVING,
    Acceptance,
    Iteration,
    IterationRef,
    StateRef,
    Trial,
)
from hhc_kernels.data.tuning import PROGRESS_BITS, SCHEDULE_BITS, Launch, Tuning
from hhc_kernels.evaluation.requests import served_count
from hhc_kernels.evaluation.routes import all_faults, break_cost, search_cost
from hhc_kernels.search.moves.choice import choose_seed, make_move
from hhc_kernels.search.pending import is_mandatory
from hhc_kernels.support.randomness import random_below

MAX_CONTINUITY_SMOOTHING = 16 * 1024
HOPELESS_TEMPERATURES = wp.int64(1000)


@wp.func
def temperature_at(launch: Launch, offset: int) -> wp.int64:
    """The temperature so many iterations into the launch."""
    progress = launch.progress + launch.step * i64(offset)
    entry = wp.min(progress >> i64(PROGRESS_BITS - SCHEDULE_BITS), i64((1 << SCHEDULE_BITS) - 1))
    return launch.temperatures[int(entry)]


@wp.func
def sample_unserved(p: ProblemRef, s: StateRef) -> None:
    """Sample the mandatory requests that lack something, as seeds for ruins."""
    seen = int(0)
    for index in range(p.request_count):
        request = p.requests[index]
        if is_mandatory(p, p.groups[request.first]) and served_count(p, s, request) < request.need:
            task = p.groups[request.first + random_below(s, request.size)].first
            if s.nodes[task].lock == UNLOCKED:
                seen += 1
                slot = wp.where(seen <= MAX_UNSERVED_SEEDS, seen - 1, random_below(s, seen))
                if slot < MAX_UNSERVED_SEEDS:
                    s.unserved_seeds[slot] = task
    s.chain.unserved_count = wp.min(seen, MAX_UNSERVED_SEEDS)


@wp.func
def exact_cost(p: ProblemRef, s: StateRef) -> wp.int64:
    """The plan's true cost, with the plan terms as they were last computed."""
    return s.chain.current.score.cost + break_cost(p, s) + s.status[0].plan_terms_cost


@wp.func
def is_new_best(p: ProblemRef, s: StateRef) -> bool:
    """Whether the plan beats the best so far. If so, it is noted as that."""
    faults = all_faults(p, s)
    tied = faults == s.status[0].best_faults
    if faults > s.status[0].best_faults or (tied and exact_cost(p, s) >= s.status[0].best_cost):
        return False
    s.status[0].best_faults = faults
    s.status[0].best_cost = exact_cost(p, s)
    return True


@wp.func
def begin_iteration(
    p: ProblemRef, s: StateRef, tuning: Tuning, launch: Launch, iteration: IterationRef, offset: int
) -> None:
    """Draw the acceptance threshold first, so that a hopeless recreate can stop early."""
    temperature = temperature_at(launch, offset)
    if uses.continuity(p) and tuning.continuity_blur != i64(0):
        blur = (temperature << i64(10)) // tuning.continuity_blur
        s.chain.smoothing.continuity = int(wp.min(blur, i64(MAX_CONTINUITY_SMOOTHING)))
    if uses.steady(p):
        s.chain.smoothing.spread = int(
            (tuning.spread_blur << i64(10)) // (tuning.spread_blur + temperature)
        )
    quantile = launch.exponential_quantiles[random_below(s, launch.exponential_quantiles.shape[0])]
    allowance = (temperature * i64(quantile)) >> i64(10)
    iteration = Iteration()
    iteration.temperature = temperature
    iteration.fault_price = launch.fault_price
    iteration.savepoint = s.chain.current
    iteration.before = Acceptance(
        all_faults(p, s), search_cost(s) + break_cost(p, s), exact_cost(p, s), allowance
    )
    iteration.ceiling = HUGE
    iteration.series_visit = NONE
    s.job.closed_shift = NONE
    s.job.relaxed = 0
    s.pending_count = 0
    s.work = 0


@wp.func
def hopeless_lateness(s: StateRef, iteration: IterationRef) -> wp.int64:
    """A cost of lateness that a move will hardly make up for. Links in a cycle soon pass it."""
    bound = HOPELESS_TEMPERATURES * iteration.temperature
    for entry in range(s.chain.current.logged_routes):
        bound += i64(2) * s.route_log[entry].score.cost
    return bound


@wp.func(inline=True)
def disturb(
    p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef, focus: wp.array[int]
) -> None:
    """Make a move. Recreate prices it, and serves the requests that it took out."""
    feasible = iteration.before.faults == i64(0) and iteration.fault_price == i64(0)
    seed = choose_seed(p, s, tuning, focus)
    s.job.relaxed = wp.where(iteration.fault_price > i64(0), 1, s.job.relaxed)
    moved = make_move(p, s, tuning, iteration, seed)
    bound = hopeless_lateness(s, iteration) if feasible and s.chain.unserved_count == 0 else HUGE
    iteration.trial = Trial(bound, NONE, wp.where(feasible and s.job.relaxed == 0, 1, 0))
    iteration.stage = wp.where(moved, MOVING, CHOOSING)
    iteration.failed = wp.where(moved, 0, 1)


@wp.func
def cost_change(p: ProblemRef, s: StateRef, before: Acceptance) -> wp.int64:
    return search_cost(s) + break_cost(p, s) - before.search_cost


@wp.func
def is_accepted(p: ProblemRef, s: StateRef, iteration: IterationRef, change: wp.int64) -> bool:
    """Unless faults have a price, fewer are accepted at any cost, and more never."""
    added = wp.clamp(all_faults(p, s) - iteration.before.faults, i64(-FAR), i64(FAR))
    if iteration.failed != 0:
        return False
    if added != i64(0) and iteration.fault_price == i64(0):
        return added < i64(0)
    return change + added * iteration.fault_price <= iteration.before.allowance
