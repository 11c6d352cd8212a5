"""Bid and commit: a proposal is made if it has the lowest bid for every one of its keys.

Atomic minima of integers make the winners independent of the order in which blocks run. A bid is
one number: the round, counted down so that old bids need no clearing, the priority and the worker.

Many proposals lose a key to one that loses another. So those whose keys no winner has taken bid
again, in a second turn.
"""

import warp as wp

from hhc_kernels.costs.plan import measure_plan, price_plan_terms, reset_surrogate
from hhc_kernels.data import uses
from hhc_kernels.data.plan import Genes, Node, Score
from hhc_kernels.data.problem import NONE, Problem, ProblemRef, i64
from hhc_kernels.data.state import StateRef, Workspace, open_state
from hhc_kernels.data.tasks import is_spaced, is_steady
from hhc_kernels.data.tuning import Launch, Tuning
from hhc_kernels.evaluation.gaps import takes_more_time
from hhc_kernels.merge.copies import copy_plan
from hhc_kernels.merge.propose import PRIORITY_BITS
from hhc_kernels.merge.rounds import ITERATION_TASKS, NO_BID, Auction, iterations_made
from hhc_kernels.search.genes import write_task
from hhc_kernels.search.insertion.summary import summarise
from hhc_kernels.search.iteration import is_new_best, sample_unserved, temperature_at
from hhc_kernels.support.lanes import barrier, min_over_lanes, sum_over_lanes
from hhc_kernels.support.specialisation import MODULE_OPTIONS

wp.set_module_options(MODULE_OPTIONS)

WORKER_BITS = 16
TURNS = 2
ROUND_MASK = (1 << (60 - PRIORITY_BITS - WORKER_BITS)) - 1
TASKS_PER_ROUND = 64  # Passes over the whole plan are spaced out to this many tasks a round.


@wp.func
def stamp(auction: Auction, individual: int, turn: int) -> wp.int64:
    """Lower than every bid of this turn, and so than those of all earlier turns and rounds."""
    number = (auction.counts[individual].number & i64(ROUND_MASK)) * i64(TURNS) + i64(turn)
    return (i64(TURNS * (ROUND_MASK + 1) - 1) - number) << i64(PRIORITY_BITS + WORKER_BITS)


@wp.func
def bid_of(auction: Auction, launch: Launch, worker: int, turn: int) -> wp.int64:
    ranked = (auction.proposals[worker].priority << i64(WORKER_BITS)) + i64(worker % launch.workers)
    return stamp(auction, worker // launch.workers, turn) + ranked


@wp.func
def taken(auction: Auction, individual: int) -> wp.int64:
    """What a winner leaves in its keys, so that nobody bids for them again in this round."""
    return stamp(auction, individual, TURNS - 1)


@wp.func
def is_bidding(auction: Auction, launch: Launch, worker: int) -> bool:
    running = iterations_made(auction, launch, worker // launch.workers) < launch.iterations
    return running and auction.proposals[worker].priority != NO_BID


@wp.func
def route_key(p: ProblemRef, route: int) -> int:
    """The shift's own key or, where a term spans a caregiver's shifts, that of their first."""
    if route == NONE or not uses.caregivers(p):
        return route
    return p.caregivers[p.shifts[route].caregiver].first_shift


@wp.func
def link_key(p: ProblemRef, node: int) -> int:
    """Without it, two workers could each free one side of a link and both see no change."""
    if node >= p.task_count or p.tasks[node].linked == 0:
        return NONE
    return p.shift_count + p.tasks[node].group


@wp.func
def start_key(p: ProblemRef, node: int) -> int:
    """The key of the visit, where its starts on all days are priced together. It covers links."""
    if node < p.task_count and uses.steady(p):
        group = p.groups[p.tasks[node].group]
        if is_steady(p, p.tasks[group.first]):
            return p.shift_count + p.group_count + group.visit
    return link_key(p, node)


@wp.func
def patient_key(p: ProblemRef, task: int) -> int:
    return p.shift_count + p.group_count + p.groups[p.tasks[task].group].patient


@wp.func
def has_changed(p: ProblemRef, old: Node, new: Node) -> bool:
    if old.route != new.route or old.route == NONE:
        return old.route != new.route
    relinked = old.next != new.next or old.previous != new.previous
    retimed = old.start != new.start or old.not_before != new.not_before
    retimed = retimed or old.link_broken != new.link_broken
    return relinked or (old.index < p.task_count and (retimed or old.break_side != new.break_side))


@wp.func
def may_break_gap(p: ProblemRef, old: Node, new: Node) -> bool:
    if new.index >= p.task_count or not is_spaced(p, p.tasks[new.index]):
        return False
    return takes_more_time(p.tasks[new.index], old.start, new.start)


@wp.func
def keys_of(p: ProblemRef, old: Node, new: Node) -> wp.vec4i:
    """What a node's change depends on. A route that it left has other changed nodes."""
    keys = wp.vec4i(NONE)
    if has_changed(p, old, new):
        keys[0] = route_key(p, new.route)
        if link_key(p, new.index) != NONE or old.route != new.route or old.start != new.start:
            keys[1] = start_key(p, new.index)
        if new.route != NONE and link_key(p, new.next) != NONE:
            keys[2] = start_key(p, new.next)
        if old.route != new.route or may_break_gap(p, old, new):
            keys[3] = patient_key(p, new.index)
    return keys


@wp.func
def lowest_bid(auction: Auction, launch: Launch, worker: int, lane: int) -> wp.int64:
    """For any of the worker's keys: its own if it holds them all, and NO_BID if it has none."""
    best_bids = auction.best_bids[worker // launch.workers]
    lowest = i64(NO_BID)
    for entry in range(lane, auction.proposals[worker].own.nodes, wp.block_dim()):
        keys = auction.wanted[worker, entry]
        for kind in range(4):
            if keys[kind] != NONE:
                lowest = wp.min(lowest, best_bids[keys[kind]])
    return min_over_lanes(lowest)


@wp.func
def place_bids(auction: Auction, launch: Launch, worker: int, offer: wp.int64, lane: int) -> None:
    for entry in range(lane, auction.proposals[worker].own.nodes, wp.block_dim()):
        keys = auction.wanted[worker, entry]
        for kind in range(4):
            if keys[kind] != NONE:
                wp.atomic_min(auction.best_bids, worker // launch.workers, keys[kind], offer)


@wp.kernel
def bid(
    problem: Problem, workspace: Workspace, auction: Auction, launch: Launch, turn: int
) -> None:
    """A block for each worker, whose lanes share out the nodes of its overlay."""
    block, lane = wp.tid()
    p = problem
    worker = launch.first + block
    individual = worker // launch.workers
    if not is_bidding(auction, launch, worker):
        return
    own = auction.proposals[worker].own
    if turn == 0:
        for entry in range(lane, own.nodes, wp.block_dim()):
            new = workspace.nodes[individual, own.first_node + entry]
            auction.wanted[worker, entry] = keys_of(p, workspace.nodes[individual, new.index], new)
    if lowest_bid(auction, launch, worker, lane) != taken(auction, individual):
        place_bids(auction, launch, worker, bid_of(auction, launch, worker, turn), lane)


@wp.kernel
def commit(
    problem: Problem, workspace: Workspace, auction: Auction, launch: Launch, turn: int
) -> None:
    """The winners copy their changes into the plan, and summarise the routes for the next scans."""
    block, lane = wp.tid()
    p = problem
    worker = launch.first + block
    individual = worker // launch.workers
    if not is_bidding(auction, launch, worker):
        return
    offer = bid_of(auction, launch, worker, turn)
    lowest = lowest_bid(auction, launch, worker, lane)
    if lane == 0 and lowest != NO_BID:
        auction.proposals[worker].bids = 1
    if lowest != offer:
        return
    s = open_state(workspace, individual, worker)
    best_bids = auction.best_bids[individual]
    own = auction.proposals[worker].own
    for entry in range(lane, own.nodes, wp.block_dim()):
        if wp.max(auction.wanted[worker, entry]) != NONE:
            node = s.nodes[own.first_node + entry]
            s.nodes[node.index] = node
    barrier()
    for entry in range(lane, own.routes, wp.block_dim()):
        route = s.routes[own.first_route + entry]
        if best_bids[route_key(p, route.index)] == offer:
            route.summarised = 0
            s.routes[route.index] = route
            summarise(p, s, route.index)
    for entry in range(lane, own.workloads, wp.block_dim()):
        workload = s.workloads[own.first_route + entry]
        if best_bids[p.caregivers[workload.index].first_shift] == offer:
            s.workloads[workload.index] = workload
    barrier()
    place_bids(auction, launch, worker, taken(auction, individual), lane)
    if lane == 0:
        auction.proposals[worker].won = 1


@wp.func
def add_up_round(s: StateRef, auction: Auction, launch: Launch, individual: int, lane: int) -> None:
    """Add the winners' changes to the plan's score, and count the round."""
    change = Score()
    bidders = i64(0)
    winners = i64(0)
    work = i64(0)
    slowest = i64(0)
    for worker in range(lane, launch.workers, wp.block_dim()):
        proposal = auction.proposals[individual * launch.workers + worker]
        won = i64(proposal.won)
        change.cost += won * proposal.change.cost
        change.faults += won * proposal.change.faults
        change.missed_breaks += won * proposal.change.missed_breaks
        bidders += i64(proposal.bids)
        winners += won
        work += i64(proposal.work)
        slowest = wp.max(slowest, i64(proposal.work))
    s.chain.current.score.cost += sum_over_lanes(change.cost)
    s.chain.current.score.faults += sum_over_lanes(change.faults)
    s.chain.current.score.missed_breaks += sum_over_lanes(change.missed_breaks)
    slowest = -min_over_lanes(-slowest)
    count = auction.counts[individual]
    count.number += i64(1)
    count.depth += wp.max(slowest, i64(ITERATION_TASKS))
    count.bidders += sum_over_lanes(bidders)
    count.winners += sum_over_lanes(winners)
    count.work += sum_over_lanes(work)
    count.slowest_work += slowest
    barrier()
    if lane == 0:
        auction.counts[individual] = count
    if count.number & i64(ROUND_MASK) == i64(0):
        for key in range(lane, auction.best_bids.shape[1], wp.block_dim()):
            auction.best_bids[individual, key] = NO_BID
    barrier()


@wp.func
def review_plan(p: ProblemRef, s: StateRef, blur: wp.int64) -> bool:
    """The passes over the whole plan. Returns whether it is the best so far."""
    sample_unserved(p, s)
    if p.uses.plan_terms != 0:
        reset_surrogate(p, s, blur)
        s.status[0].plan_terms_cost = price_plan_terms(p, measure_plan(p, s))
    return is_new_best(p, s)


@wp.kernel
def close_round(
    problem: Problem,
    workspace: Workspace,
    auction: Auction,
    genes: Genes,
    tuning: Tuning,
    launch: Launch,
) -> None:
    """A block for each plan. A launch of no iterations only reviews it, and keeps the best."""
    individual, lane = wp.tid()
    p = problem
    s = open_state(workspace, individual, individual * launch.workers)
    offset = iterations_made(auction, launch, individual)
    if launch.iterations > 0:
        if offset >= launch.iterations:
            return
        add_up_round(s, auction, launch, individual, lane)
    is_best = i64(0)
    due = auction.counts[individual].number % i64(1 + p.task_count // TASKS_PER_ROUND) == i64(0)
    if lane == 0 and (due or launch.iterations == 0):
        blur = temperature_at(launch, offset) * i64(tuning.blur)
        is_best = wp.where(review_plan(p, s, blur), i64(1), i64(0))
    if sum_over_lanes(is_best) != i64(0):
        for task in range(lane, p.task_count, wp.block_dim()):
            write_task(p, genes, individual, s.nodes[task])
    if lane == 0:
        workspace.chains[individual] = s.chain


@wp.kernel
def open_auction(
    problem: Problem, plans: Workspace, workspace: Workspace, genes: Genes, launch: Launch
) -> None:
    """Copy each decoded plan to where its workers read it. They find every route summarised."""
    individual, lane = wp.tid()
    p = problem
    if lane == 0:
        s = open_state(workspace, individual, individual * launch.workers)
        copy_plan(p, s, plans, individual)
        s.chain.random = wp.uint64(launch.seeds[individual * launch.workers])
        for route in range(p.shift_count):
            summarise(p, s, route)
        for task in range(p.task_count):
            write_task(p, genes, individual, s.nodes[task])
        workspace.chains[individual] = s.chain
