"""Recreate: serve the pending requests one group at a time, each where it costs least.

Three kinds of change are made on trial and then priced exactly: the iteration's move, a group at
one of its shortlisted positions, and a break. Pricing is most of the code, and a GPU inlines it.
So all three pass through one call of it, and `Iteration.stage` says whose turn it is:

    MOVING -> CHOOSING -> SCANNING -> INSERTING -> PLACING_BREAKS -> CHOOSING -> ...

When no group is left to choose, the breaks are seen to once more, and the stage is FINISHED.
"""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import NONE, ProblemRef, i64
from hhc_kernels.data.state import (
    CHOOSING,
    FINISHED,
    INSERTING,
    MOVING,
    PLACING_BREAKS,
    SCANNING,
    IterationRef,
    StateRef,
    Workspace,
)
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.data.undo_log import clear_log, roll_back
from hhc_kernels.evaluation.routes import propagate_and_price
from hhc_kernels.search.breaks import judge_break, make_break_trial
from hhc_kernels.search.genes import mark_logged_dirty
from hhc_kernels.search.insertion.insert import (
    judge_insertion,
    likely_cost,
    make_insertion_trial,
    open_insertion,
)
from hhc_kernels.search.insertion.scan import scan
from hhc_kernels.search.insertion.shifts import prepare_scan
from hhc_kernels.search.jobs import choose_job, reward_bound, scan_width, serving_reward
from hhc_kernels.search.pending import ORDERS, sort_pending
from hhc_kernels.support.lanes import share_job
from hhc_kernels.support.randomness import random_below, with_odds

FORCE_OPTIONAL = 256  # The odds that optional visits go in even at a loss.
MAX_RETRIES = 2  # Scans of a group whose best position leaves no room for a hard break.


@wp.func(inline=True)
def judge_move(
    p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef, feasible: bool
) -> None:
    """Put the requests that the move took out in order, and bound what serving them may cost."""
    iteration.stage = CHOOSING
    if not feasible:
        iteration.failed = 1
        return
    faultless = iteration.before.faults == i64(0) and iteration.fault_price == i64(0)
    if faultless and not uses.unbounded_savings(p):
        # The surrogate may overstate the exact terms by any amount, so it must not stop a move.
        leeway = wp.where(tuning.exact != 0, p.unserved_price // i64(2), i64(0))
        iteration.ruined = s.chain.current.logged_routes
        iteration.ceiling = iteration.before.search_cost + iteration.before.allowance + leeway
    iteration.forced = wp.where(with_odds(s, FORCE_OPTIONAL), 1, 0)
    for entry in range(s.pending_count):
        iteration.pending_reward += reward_bound(p, s, p.requests[s.pending[entry].index])
    sort_pending(p, s, random_below(s, ORDERS))


@wp.func
def note_estimate(p: ProblemRef, s: StateRef, iteration: IterationRef) -> None:
    """After a scan that only prices a group, to choose among its request's days."""
    index = s.job.group
    cost = wp.min(likely_cost(p, s, p.groups[index]) - serving_reward(p, index), i64(0))
    jitter = iteration.temperature * i64(random_below(s, 1024)) // i64(1024)
    jitter += i64(random_below(s, 4))
    s.group_estimates[index - iteration.request.first] = cost - jitter
    iteration.rescan = 0


@wp.func
def is_inserted(s: StateRef, iteration: IterationRef) -> bool:
    return s.job.group != NONE and iteration.insertion.best != NONE


@wp.func
def open_breaks(p: ProblemRef, s: StateRef, iteration: IterationRef) -> None:
    """A soft break waits for the last visit. A hard one may send a visit elsewhere."""
    iteration.stage = PLACING_BREAKS
    if uses.breaks(p):
        at_once = p.hard.missed_lunch_break != i64(0) or iteration.rebuild != 0
        due = s.job.group == NONE or (is_inserted(s, iteration) and at_once)
        since = wp.where(s.job.group == NONE, 0, iteration.insertion.savepoint.logged_routes)
        iteration.breaks.next_entry = since
        iteration.breaks.end_entry = wp.where(
            due and iteration.failed == 0, s.chain.current.logged_routes, 0
        )
        iteration.breaks.allowed = 0


@wp.func(inline=True)
def close_group(p: ProblemRef, s: StateRef, iteration: IterationRef) -> None:
    """Keep the group in hand, or decide to scan for it again."""
    inserted = is_inserted(s, iteration)
    iteration.stage = wp.where(s.job.group == NONE, FINISHED, CHOOSING)
    iteration.rescan = 0
    if uses.breaks(p) and p.hard.missed_lunch_break != i64(0) and s.job.relaxed == 0:
        savepoint = iteration.insertion.savepoint
        if inserted and s.chain.current.score.missed_breaks > savepoint.score.missed_breaks:
            s.job.banned_shift = node_at(s, p.groups[s.job.group].first).route
            roll_back(s, savepoint, False)
            iteration.retries += 1
            iteration.rescan = wp.where(iteration.retries <= MAX_RETRIES, 1, 0)
            return
    if inserted:
        iteration.missing -= 1
    if iteration.rebuild != 0:
        mark_logged_dirty(p, s)
        clear_log(s)
        # A rebuild does not give up on a group before it has seen every shift.
        unseen = s.job.group != NONE and not inserted and s.job.near_count != NONE
        iteration.rescan = wp.where(unseen, 1, 0)


@wp.func(inline=True)
def make_trial(p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef) -> bool:
    """Go on until a change is made on trial, or else by one round of the stages."""
    if iteration.stage == MOVING:
        return True
    if iteration.stage == INSERTING:
        if make_insertion_trial(p, s, iteration):
            return True
        open_breaks(p, s, iteration)
    if iteration.stage == PLACING_BREAKS:
        if uses.breaks(p) and make_break_trial(p, s, iteration, s.job.group != NONE):
            return True
        close_group(p, s, iteration)
    if iteration.stage == CHOOSING:
        choose_job(p, s, tuning, iteration)
        iteration.stage = SCANNING
        if s.job.group == NONE:
            open_breaks(p, s, iteration)
    return False


@wp.func(inline=True)
def work_until_scan(p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef) -> None:
    """Lane 0 acts on the last scan, and leaves the group for the next in the job, or NONE."""
    if iteration.stage == SCANNING:
        iteration.stage = wp.where(s.job.estimating != 0, CHOOSING, INSERTING)
        if s.job.estimating != 0:
            note_estimate(p, s, iteration)
        else:
            open_insertion(p, s, iteration)
    while iteration.stage < SCANNING:
        if make_trial(p, s, tuning, iteration):
            trial = iteration.trial
            feasible = propagate_and_price(
                p, s, trial.inserted_group, trial.bound, trial.fail_on_deadline != 0
            )
            if iteration.stage == INSERTING:
                judge_insertion(s, iteration, feasible)
            elif iteration.stage == MOVING:
                judge_move(p, s, tuning, iteration, feasible)
            elif uses.breaks(p):
                judge_break(s, iteration, feasible)


@wp.func(inline=True)
def recreate(
    p: ProblemRef,
    s: StateRef,
    workspace: Workspace,
    tuning: Tuning,
    iteration: IterationRef,
    worker: int,
    lane: int,
) -> None:
    """Run by all lanes. Each turn scans for one group, and lane 0 acts on the shortlists."""
    s.job.estimating = 0
    while True:
        if lane == 0:
            work_until_scan(p, s, tuning, iteration)
        share_job(workspace, s, worker, lane)
        index = s.job.group
        if index == NONE:
            break
        for member in range(p.groups[index].size):
            task = p.groups[index].first + member
            if lane == 0:
                prepare_scan(p, s, tuning, task, scan_width(p, s, iteration))
            share_job(workspace, s, worker, lane)
            scan(p, s, task, member, lane)
