"""The gaps between a patient's visits.

The search keeps them by construction: whenever a start changes, `keep_gaps` holds that task or the
other one back, through its gene `not_before`. So starts still follow from routes, links and genes
alone, and decode only has to count the gaps that a chromosome breaks.
"""

import warp as wp

from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import CLEAR, NEVER, NONE, ProblemRef, Task
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.undo_log import has_room, set_not_before


@wp.func
def last_on_time(task: Task) -> int:
    return wp.min(task.due, task.deadline)


@wp.func
def possible_starts(task: Task, start: int) -> wp.vec2i:
    """A clear task may be put off, as when its route leaves late, without a look at its gaps."""
    return wp.vec2i(
        start, wp.where(task.spacing != CLEAR, start, wp.max(start, last_on_time(task)))
    )


@wp.func
def takes_more_time(task: Task, old: int, new: int) -> bool:
    """Whether a new start could break a gap that the old one kept."""
    later_is_covered = task.spacing == CLEAR and old != NONE and new <= last_on_time(task)
    return new < old or (new > old and not later_is_covered)


@wp.func
def is_foreign(s: StateRef, route: int) -> bool:
    return s.routes[route].foreign != 0


@wp.func
def seen_starts(p: ProblemRef, s: StateRef, index: int) -> wp.vec2i:
    """Where a served task may turn out to start. Another region's worker may be moving it."""
    if is_foreign(s, node_at(s, index).route):
        return s.start_ranges[index]
    return possible_starts(p.tasks[index], node_at(s, index).start)


@wp.func
def is_timed(s: StateRef, index: int) -> bool:
    return node_at(s, index).route != NONE and node_at(s, index).start != NONE


@wp.func
def must_keep_apart(p: ProblemRef, index: int, other: int) -> bool:
    """Whether the patient's least gap lies between these two of their tasks."""
    group = p.groups[p.tasks[index].group]
    if p.tasks[other].group == p.tasks[index].group:
        return False
    for entry in range(group.first_gap_rule, group.first_gap_rule + group.gap_rule_count):
        rule = p.gap_rules[entry]
        if rule.exempt != 0 and rule.task == index and rule.other == other:
            return False
    return True


@wp.func
def blocked_starts(p: ProblemRef, task: Task, gap: int, other: int, theirs: wp.vec2i) -> wp.vec2i:
    """The task comes too close to the other if it starts between these two times."""
    return wp.vec2i(theirs[0] - task.service - gap, theirs[1] + p.tasks[other].service + gap)


@wp.func
def have_begun(p: ProblemRef, start: int, other_start: int) -> bool:
    return wp.max(start, other_start) < p.rules.now


@wp.func
def hold_back(p: ProblemRef, s: StateRef, index: int, start: int) -> int:
    """Returns 1 for the change, or NEVER if this worker cannot make it."""
    node = node_at(s, index)
    if is_foreign(s, node.route) or start > p.tasks[index].deadline or not has_room(s):
        return NEVER
    set_not_before(p, s, index, wp.max(start, node.not_before))
    return 1


@wp.func
def keep_gaps(p: ProblemRef, s: StateRef, index: int) -> int:
    """After a task's start has changed. Returns how many tasks it held back, or NEVER on failure.

    A task that is held back is queued, and so has its own gaps kept in turn.
    """
    task = p.tasks[index]
    group = p.groups[task.group]
    patient = p.continuity_sets[group.patient]
    own = possible_starts(task, node_at(s, index).start)
    in_region = s.chain.seed_count != NONE
    if in_region and own[0] < s.start_ranges[index][0]:
        return hold_back(p, s, index, s.start_ranges[index][0])
    if in_region and own[1] > s.start_ranges[index][1]:
        return NEVER
    held = int(0)
    for entry in range(group.first_gap_rule, group.first_gap_rule + group.gap_rule_count):
        rule = p.gap_rules[entry]
        if rule.task == index and rule.exempt == 0 and is_timed(s, rule.other):
            theirs = seen_starts(p, s, rule.other)
            if not have_begun(p, own[0], theirs[0]):
                if theirs[1] - own[0] > rule.most:
                    return hold_back(p, s, index, theirs[1] - rule.most)
                if theirs[0] - own[0] < rule.least:
                    held = wp.min(
                        held + hold_back(p, s, rule.other, own[0] + rule.least), NEVER - 1
                    )
    if patient.least_gap == NONE:
        return held
    for other in range(patient.first, patient.first + patient.size):
        reach = own[1] + task.service + patient.least_gap
        if p.tasks[other].opens < reach and is_timed(s, other):
            theirs = seen_starts(p, s, other)
            blocked = blocked_starts(p, task, patient.least_gap, other, theirs)
            if own[1] > blocked[0] and own[0] < blocked[1] and must_keep_apart(p, index, other):
                if not have_begun(p, own[0], theirs[0]):
                    if theirs[0] <= own[0] or reach > p.tasks[other].deadline:
                        return wp.max(held, hold_back(p, s, index, blocked[1]))
                    held = wp.min(held + hold_back(p, s, other, reach), NEVER - 1)
    return held


@wp.func
def breaks_gap(p: ProblemRef, s: StateRef, starts: wp.array[int], index: int) -> bool:
    """Whether a served task is too close to another, or too far, at the plan's actual `starts`."""
    task = p.tasks[index]
    start = starts[index]
    group = p.groups[task.group]
    patient = p.continuity_sets[group.patient]
    for entry in range(group.first_gap_rule, group.first_gap_rule + group.gap_rule_count):
        rule = p.gap_rules[entry]
        if rule.task == index and rule.exempt == 0 and s.nodes[rule.other].route != NONE:
            lag = starts[rule.other] - start
            if (lag < rule.least or lag > rule.most) and not have_begun(p, start, start + lag):
                return True
    if patient.least_gap == NONE:
        return False
    for other in range(patient.first, patient.first + patient.size):
        if s.nodes[other].route != NONE:
            blocked = blocked_starts(p, task, patient.least_gap, other, wp.vec2i(starts[other]))
            if blocked[0] < start and start < blocked[1] and must_keep_apart(p, index, other):
                if not have_begun(p, start, starts[other]):
                    return True
    return False
