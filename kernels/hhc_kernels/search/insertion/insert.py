"""Inserting a group: its shortlisted positions are tried in turn, priced exactly, and undone."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import HUGE, NONE, Group, ProblemRef, i64
from hhc_kernels.data.state import (
    MAX_CANDIDATES,
    Candidate,
    Insertion,
    IterationRef,
    StateRef,
    Trial,
)
from hhc_kernels.data.undo_log import roll_back
from hhc_kernels.evaluation.routes import (
    insert_task,
    may_pair,
    search_cost,
    suits_group,
)
from hhc_kernels.search.insertion.estimate import delay_estimate
from hhc_kernels.support.randomness import with_odds

MAX_PAIR_TRIALS = 12
FAILED = -2  # In place of the choice that is applied: the plan holds a part of one.


@wp.func
def pair_estimate(p: ProblemRef, second: int, one: Candidate, two: Candidate) -> wp.int64:
    """The likely cost of task `second` at `two`, with the task before it at `one`."""
    task = p.tasks[second]
    if one.cost == HUGE or two.cost == HUGE:
        return HUGE
    cost = one.cost + two.cost
    if one.anchor == two.anchor:
        cost = wp.max(one.cost, two.cost)  # Side by side, they share the detour.
    if task.lag_min != NONE:
        start = wp.max(two.start, one.start + task.lag_min)
        cost += delay_estimate(p, two, start)
        cost += delay_estimate(p, one, wp.max(one.start, start - task.lag_max))
    return wp.where(cost > HUGE // i64(2), HUGE, cost)


@wp.func
def estimate_pairs(p: ProblemRef, s: StateRef, group: Group) -> None:
    shortlist_size = s.job.shortlist_size
    for rank in range(shortlist_size):
        one = s.candidates[rank]
        for other in range(shortlist_size):
            two = s.candidates[MAX_CANDIDATES + other]
            cost = pair_estimate(p, group.first + 1, one, two)
            if cost != HUGE and not may_pair(p, group.staffing, one.route, two.route):
                cost = HUGE
            s.pairs[rank * shortlist_size + other] = cost


@wp.func
def best_pair(s: StateRef) -> int:
    best = int(0)
    lowest = s.pairs[0]
    for pair in range(1, s.job.shortlist_size * s.job.shortlist_size):
        if s.pairs[pair] < lowest:
            lowest = s.pairs[pair]
            best = pair
    return best


@wp.func
def best_follower(p: ProblemRef, s: StateRef, task: int, member: int, last: Candidate) -> int:
    """For a team's third task and beyond: the slot of the position that best follows `last`."""
    best = int(NONE)
    lowest = i64(HUGE)
    for slot in range(member * MAX_CANDIDATES, member * MAX_CANDIDATES + s.job.shortlist_size):
        found = s.candidates[slot]
        cost = pair_estimate(p, task, last, found)
        if cost < lowest and suits_group(p, s, task, found.route):
            lowest = cost
            best = slot
    return best


@wp.func(inline=True)
def place_group(p: ProblemRef, s: StateRef, group: Group, choice: int, may_reverse: bool) -> bool:
    """Put a group at a choice: a rank or, for a team, a pair of ranks."""
    last = Candidate()
    for member in range(group.size):
        task = group.first + member
        slot = choice
        if group.size > 1:
            slot = wp.where(
                member == 0,
                choice // s.job.shortlist_size,
                MAX_CANDIDATES + choice % s.job.shortlist_size,
            )
        if member > 1:
            slot = best_follower(p, s, task, member, last)
            if slot == NONE:
                return False
        found = s.candidates[slot]
        anchor = found.anchor
        # Members that share an anchor go in order of task, unless no lag holds them to that.
        if not (may_reverse and p.tasks[task].lag_min == NONE):
            while node_at(s, anchor).next >= group.first and node_at(s, anchor).next < task:
                anchor = node_at(s, anchor).next
        insert_task(p, s, task, anchor, found.not_before)
        if member > 0 and p.tasks[task].lag_min != NONE:
            found.start = wp.max(found.start, last.start + p.tasks[task].lag_min)
        last = found
    return True


@wp.func
def likely_cost(p: ProblemRef, s: StateRef, group: Group) -> wp.int64:
    """A lower estimate for a group that has just been scanned."""
    cost = p.price.changed_days * i64(group.new_slot)
    for member in range(group.size):
        if s.candidates[member * MAX_CANDIDATES].cost == HUGE:
            return HUGE
        cost += s.candidates[member * MAX_CANDIDATES].cost
    return cost


@wp.func
def next_choice(s: StateRef, size: int, trials: Insertion, margin: wp.int64) -> int:
    """The most promising choice not yet tried, or NONE if it is not worth a trial."""
    if trials.made >= trials.allowed:
        return NONE
    choice = trials.made
    expected = s.candidates[wp.min(trials.made, s.job.shortlist_size - 1)].cost
    if size > 1:
        choice = best_pair(s)
        expected = s.pairs[choice]
        s.pairs[choice] = HUGE
    if trials.excess_faults > i64(0):
        return wp.where(expected == HUGE, NONE, choice)
    good_enough = s.job.favoured_caregiver != NONE or expected + margin >= trials.lowest
    return wp.where(
        expected >= trials.lowest or (trials.best != NONE and good_enough), NONE, choice
    )


@wp.func(inline=True)
def open_insertion(p: ProblemRef, s: StateRef, iteration: IterationRef) -> None:
    """The scanned group is to go where it costs least, if that is under `iteration.max_cost`."""
    group = p.groups[s.job.group]
    before = search_cost(s) - group.reward + p.price.changed_days * i64(group.new_slot)
    iteration.insertion = Insertion(
        s.chain.current, before, iteration.max_cost, i64(0), NONE, NONE, 0, s.job.shortlist_size, 0
    )
    if group.size > 1:
        estimate_pairs(p, s, group)
        iteration.insertion.allowed = MAX_PAIR_TRIALS
        iteration.insertion.may_reverse = wp.where(with_odds(s, 512), 1, 0)


@wp.func(inline=True)
def make_insertion_trial(p: ProblemRef, s: StateRef, iteration: IterationRef) -> bool:
    """Put the group at its next choice. False once it is at the best, or has none.

    Once a position is found, another is tried only if it promises to be cheaper by a quarter of
    the temperature, or if the move has faults to mend.
    """
    group = p.groups[s.job.group]
    while True:
        trials = iteration.insertion
        untried = next_choice(s, group.size, trials, iteration.temperature >> i64(2))
        final = untried == NONE
        if final and trials.applied == trials.best:
            break
        if trials.applied != NONE:
            roll_back(s, trials.savepoint, True)
        iteration.insertion.applied = NONE
        # The best cannot fail when it is made again, unless the undo log has filled up.
        if final and (trials.best == NONE or trials.made > trials.allowed):
            iteration.insertion.best = NONE
            break
        choice = wp.where(final, trials.best, untried)
        iteration.insertion.made = wp.where(final, trials.allowed, trials.made) + 1
        # Give up on added lateness only if an insertion cannot lower any other cost.
        bound = wp.where(
            final or uses.savings(p) or trials.excess_faults > i64(0), HUGE, trials.lowest
        )
        iteration.trial = Trial(bound, s.job.group, 1 - s.job.relaxed)
        iteration.insertion.applied = choice
        if place_group(p, s, group, choice, trials.may_reverse != 0):
            return True
        iteration.insertion.applied = FAILED
    return False


@wp.func(inline=True)
def judge_insertion(s: StateRef, iteration: IterationRef, feasible: bool) -> None:
    trials = iteration.insertion
    if not feasible:
        iteration.insertion.applied = FAILED
        return
    cost = search_cost(s) - trials.cost_before
    faults = s.chain.current.score.faults
    tolerated = wp.where(iteration.fault_price > i64(0), i64(0), iteration.savepoint.score.faults)
    excess = wp.max(faults - tolerated, i64(0))
    allowed = s.job.relaxed != 0 or faults <= trials.savepoint.score.faults
    better = excess < trials.excess_faults or (
        cost < trials.lowest and (excess == trials.excess_faults or trials.best == NONE)
    )
    if allowed and better and cost < iteration.max_cost:
        iteration.insertion.lowest = cost
        iteration.insertion.excess_faults = excess
        iteration.insertion.best = trials.applied
