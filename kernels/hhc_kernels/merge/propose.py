"""Propose: each worker makes one iteration on the shared plan, and keeps it in its overlay."""

from functools import cache
from typing import Any

import warp as wp

from hhc_kernels.data.overlay import OVERLAY_NODES, OVERLAY_ROUTES, OVERLAY_TABLE
from hhc_kernels.data.plan import Score
from hhc_kernels.data.problem import Problem, ProblemRef, i64
from hhc_kernels.data.state import IterationRef, StateRef, Workspace, open_state
from hhc_kernels.data.tuning import Launch, Tuning
from hhc_kernels.data.undo_log import swap_score
from hhc_kernels.evaluation.routes import all_faults
from hhc_kernels.merge.rounds import NO_BID, Auction, Proposal, iterations_made
from hhc_kernels.search.iteration import begin_iteration, cost_change, disturb, is_accepted
from hhc_kernels.search.recreate import recreate
from hhc_kernels.support.lanes import barrier
from hhc_kernels.support.randomness import random_below
from hhc_kernels.support.specialisation import build_options

PRIORITY_BITS = 20
NEUTRAL_PRIORITY = 3 << (PRIORITY_BITS - 2)  # The lower half is for changes that mend a fault.
MAX_GAIN = 1 << 10  # In temperatures. Greater gains rank alike.


@wp.func
def mixed(value: wp.uint64) -> wp.uint64:
    """The output function of SplitMix64, which makes unrelated numbers of consecutive ones."""
    bits = (value ^ (value >> wp.uint64(30))) * wp.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> wp.uint64(27))) * wp.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> wp.uint64(31))


@wp.func
def priority(p: ProblemRef, s: StateRef, auction: Auction, iteration: IterationRef) -> wp.int64:
    """256 x (half the change in temperatures, less Gumbel noise): a draw that favours gains."""
    reach = i64(MAX_GAIN) * iteration.temperature
    change = wp.clamp(cost_change(p, s, iteration.before), -reach, reach)
    noise = auction.gumbel_quantiles[random_below(s, auction.gumbel_quantiles.shape[0])]
    rank = i64(NEUTRAL_PRIORITY - noise) + change // wp.max(iteration.temperature >> i64(7), i64(1))
    rank = wp.clamp(rank, i64((1 << (PRIORITY_BITS - 1)) + 1), i64((1 << PRIORITY_BITS) - 1))
    mends = all_faults(p, s) < iteration.before.faults
    return rank - wp.where(mends, i64(1 << (PRIORITY_BITS - 1)), i64(0))


@wp.func(inline=True)
def proposal_of(p: ProblemRef, s: StateRef, auction: Auction, iteration: IterationRef) -> Proposal:
    proposal = Proposal(Score(), NO_BID, s.own, wp.max(s.work, 1), 0, 0)
    if is_accepted(p, s, iteration, cost_change(p, s, iteration.before)):
        proposal.priority = priority(p, s, auction, iteration)
        swap_score(s, iteration.savepoint.score, Score())
        proposal.change = s.chain.current.score
    return proposal


@wp.func(inline=True)
def make_proposal(
    p: ProblemRef,
    workspace: Workspace,
    auction: Auction,
    tuning: Tuning,
    launch: Launch,
    iteration: IterationRef,
    worker: int,
    lane: int,
) -> None:
    individual = worker // launch.workers
    offset = iterations_made(auction, launch, individual)
    if offset >= launch.iterations:
        return
    s = open_state(workspace, individual, worker)
    s.logging = 1
    s.own.first_node = p.task_count + 2 * p.shift_count + worker % launch.workers * OVERLAY_NODES
    s.own.first_route = (
        wp.max(p.shift_count, p.caregiver_count) + worker % launch.workers * OVERLAY_ROUTES
    )
    for slot in range(lane, OVERLAY_TABLE, wp.block_dim()):
        s.overlay[slot].key = 0
    barrier()
    if lane == 0:
        s.chain.random = mixed(wp.uint64(launch.seeds[worker] + auction.counts[individual].number))
        begin_iteration(p, s, tuning, launch, iteration, offset)
        disturb(p, s, tuning, iteration, launch.focus[individual])
    recreate(p, s, workspace, tuning, iteration, worker, lane)
    if lane == 0:
        auction.proposals[worker] = proposal_of(p, s, auction, iteration)


@cache
def propose_kernel(build: int) -> Any:
    @wp.kernel(module="unique", module_options=build_options(build, overlay=True))
    def propose(
        problem: Problem, workspace: Workspace, auction: Auction, tuning: Tuning, launch: Launch
    ) -> None:
        """A block for each worker. It writes nothing that another worker reads."""
        block, lane = wp.tid()
        p = problem
        worker = launch.first + block
        iteration = workspace.iterations[worker]
        make_proposal(p, workspace, auction, tuning, launch, iteration[0], worker, lane)

    return propose
