"""What a patient's other visits mean for a task's start, gathered once for a whole scan."""

import warp as wp

from hhc_kernels.costs.spread import smoothed_spread, usual_starts, widening
from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import CLOSE, MINUTE, NEVER, NONE, ProblemRef, Task, i64
from hhc_kernels.data.state import MAX_BLOCKED, StartHints, StateRef
from hhc_kernels.data.tasks import is_steady
from hhc_kernels.evaluation.gaps import (
    blocked_starts,
    is_foreign,
    is_timed,
    last_on_time,
    must_keep_apart,
    seen_starts,
)

LIKELY_LATENESS = 60 * MINUTE  # What blocks only later starts is left to the exact trial.


@wp.func
def block(s: StateRef, task: Task, blocked: wp.vec2i, push_limit: int) -> None:
    hints = s.hints[0]
    matters = blocked[1] > task.opens and blocked[0] < last_on_time(task) + LIKELY_LATENESS
    if matters and hints.blocked_count < MAX_BLOCKED:
        slot = hints.blocked_count
        hints.blocked_count += 1
        while slot > 0 and hints.blocked_from[slot - 1] > blocked[0]:
            hints.blocked_from[slot] = hints.blocked_from[slot - 1]
            hints.blocked_until[slot] = hints.blocked_until[slot - 1]
            hints.push_limit[slot] = hints.push_limit[slot - 1]
            slot -= 1
        hints.blocked_from[slot] = blocked[0]
        hints.blocked_until[slot] = blocked[1]
        hints.push_limit[slot] = push_limit
        s.hints[0] = hints


@wp.func
def push_room(p: ProblemRef, s: StateRef, other: int) -> int:
    """How much later another task can start and be on time. Below zero if it cannot be moved."""
    node = node_at(s, other)
    if is_foreign(s, node.route):
        return NONE
    return wp.max(last_on_time(p.tasks[other]) - node.start, 0)


@wp.func
def gather_blocked(p: ProblemRef, s: StateRef, index: int) -> None:
    task = p.tasks[index]
    group = p.groups[task.group]
    patient = p.continuity_sets[group.patient]
    for entry in range(group.first_gap_rule, group.first_gap_rule + group.gap_rule_count):
        rule = p.gap_rules[entry]
        if rule.task == index and rule.exempt == 0 and is_timed(s, rule.other):
            theirs = seen_starts(p, s, rule.other)
            latest = theirs[0] - rule.least
            block(s, task, wp.vec2i(-NEVER, theirs[1] - rule.most), -NEVER)
            block(s, task, wp.vec2i(latest, NEVER), latest + push_room(p, s, rule.other))
    other = patient.first
    while patient.least_gap != NONE and other < patient.first + patient.size:
        if wp.abs(p.tasks[other].day - task.day) <= 1 and is_timed(s, other):
            blocked = blocked_starts(p, task, patient.least_gap, other, seen_starts(p, s, other))
            if blocked[1] > task.opens and must_keep_apart(p, index, other):
                block(s, task, blocked, blocked[0] + push_room(p, s, other))
        # A team's tasks start together, so one stands for all.
        other += 1
        while other < patient.first + patient.size and p.tasks[other].lag_max == 0:
            other += 1


@wp.func
def gather_hints(p: ProblemRef, s: StateRef, index: int) -> None:
    hints = StartHints()
    hints.usual = NONE
    leader = index
    while p.tasks[leader].lag_max == 0:
        leader -= 1
    if is_steady(p, p.tasks[leader]):
        usual = usual_starts(p, s, leader)
        hints.earliest = usual[0]
        hints.usual = usual[1]
        hints.latest = usual[2]
    s.hints[0] = hints
    if p.tasks[leader].spacing == CLOSE:
        gather_blocked(p, s, leader)


@wp.func
def usual_start(p: ProblemRef, s: StateRef) -> int:
    if not uses.steady(p):
        return NONE
    return s.hints[0].usual


@wp.func
def unblocked_start(p: ProblemRef, s: StateRef, task: Task, ready: int) -> int:
    """The first start from `ready` on that follows the visits in its way, where it can on time."""
    start = ready
    if uses.gaps(p):
        for slot in range(s.hints[0].blocked_count):
            until = s.hints[0].blocked_until[slot]
            if s.hints[0].blocked_from[slot] < start and start < until and until != NEVER:
                if until <= last_on_time(task) or start > s.hints[0].push_limit[slot]:
                    start = until
    return start


@wp.func
def last_unblocked(p: ProblemRef, s: StateRef, ready: int) -> int:
    """The latest start that pushes none of the visits that lie after `ready`."""
    latest = int(NEVER)
    if uses.gaps(p):
        for slot in range(s.hints[0].blocked_count):
            if s.hints[0].blocked_from[slot] >= ready:
                latest = wp.min(latest, s.hints[0].blocked_from[slot])
    return latest


@wp.func
def hinted_cost(p: ProblemRef, s: StateRef, task: Task, start: int) -> wp.int64:
    """What a start adds to its visit's spread, and by pushing the patient's next visit."""
    cost = i64(0)
    if is_steady(p, task) and s.hints[0].usual != NONE:
        widened = widening(s.hints[0].earliest, s.hints[0].latest, start)
        cost = smoothed_spread(p, s, widened)
    if uses.gaps(p):
        for slot in range(s.hints[0].blocked_count):
            pushed = start - s.hints[0].blocked_from[slot]
            if pushed > 0 and start < s.hints[0].blocked_until[slot]:
                cost += p.push_price * i64(pushed)
                cost += p.late_price * i64(wp.max(start - s.hints[0].push_limit[slot], 0))
    return cost
