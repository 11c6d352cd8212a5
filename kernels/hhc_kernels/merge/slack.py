"""Shares out the slack of rules that tie two regions together, so that neither can break them.

Every worker works out the same shares from the same plan.
"""

import warp as wp

from hhc_kernels.costs.rest import rest_is_owed, service_hours
from hhc_kernels.data import rules
from hhc_kernels.data.problem import DAY, MINUTE, NEVER, NONE, Caregiver, ProblemRef
from hhc_kernels.data.state import StateRef
from hhc_kernels.evaluation.gaps import (
    blocked_starts,
    last_on_time,
    must_keep_apart,
    possible_starts,
)

OVERRUN = 30 * MINUTE  # How far past its window or its shift's end work may grow in one round.


@wp.func
def start_range(p: ProblemRef, s: StateRef, owners: wp.array[int], index: int) -> wp.vec2i:
    """The starts that take at most half the slack of each gap to a task of another region."""
    if s.nodes[index].route == NONE:
        return wp.vec2i(-NEVER, NEVER)
    task = p.tasks[index]
    group = p.groups[task.group]
    patient = p.continuity_sets[group.patient]
    own = possible_starts(task, s.nodes[index].start)
    earlier = own[0] - task.opens
    later = wp.max(last_on_time(task) - own[1], 0) + OVERRUN
    for entry in range(group.first_gap_rule, group.first_gap_rule + group.gap_rule_count):
        rule = p.gap_rules[entry]
        if rule.task == index and rule.exempt == 0 and owners[rule.other] != owners[index]:
            if s.nodes[rule.other].route != NONE:
                lag = s.nodes[rule.other].start - own[0]
                earlier = wp.min(earlier, (rule.most - lag) // 2)
                later = wp.min(later, (lag - rule.least) // 2)
    for other in range(patient.first, patient.first + patient.size):
        if patient.least_gap != NONE and owners[other] != owners[index]:
            if s.nodes[other].route != NONE and must_keep_apart(p, index, other):
                theirs = possible_starts(p.tasks[other], s.nodes[other].start)
                blocked = blocked_starts(p, task, patient.least_gap, other, theirs)
                if theirs[0] < own[0]:
                    earlier = wp.min(earlier, (own[0] - blocked[1]) // 2)
                else:
                    later = wp.min(later, (blocked[0] - own[1]) // 2)
    # Whole minutes, so that starts stay whole.
    earlier = wp.where(earlier == own[0] - task.opens, earlier, earlier // MINUTE * MINUTE)
    return wp.vec2i(own[0] - wp.max(earlier, 0), own[1] + wp.max(later, 0) // MINUTE * MINUTE)


@wp.func
def widen_hours(p: ProblemRef, s: StateRef, owners: wp.array[int], route: int) -> None:
    """Let a route grow as far as the rests allow, beside what other regions' routes may fill."""
    shift = p.shifts[route]
    caregiver = p.caregivers[shift.caregiver]
    longest = DAY - rules.daily_rest(p)
    first = shift.start
    last = wp.min(shift.end, shift.start + DAY) + OVERRUN
    for other in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        theirs = wp.vec2i(s.routes[other].first_start, s.routes[other].last_end)
        if owners[other] != owners[route] and theirs[0] < theirs[1]:
            if not rest_is_owed(p, route, other):
                first = wp.max(first, theirs[1] - longest)
                last = wp.min(last, theirs[0] + longest)
            elif other < route:
                first = wp.max(first, theirs[1] + rules.daily_rest(p))
            else:
                last = wp.min(last, theirs[0] - rules.daily_rest(p))
    s.routes[route].first_start = wp.min(s.routes[route].first_start, first)
    s.routes[route].last_end = wp.max(s.routes[route].last_end, last)


@wp.func
def share_out_rests(
    p: ProblemRef, s: StateRef, owners: wp.array[int], caregiver: Caregiver, draw: int
) -> None:
    """Bound the hours of a caregiver's routes. The first, which `draw` picks, takes the slack."""
    shared = int(0)
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        shared += wp.where(owners[route] != owners[caregiver.first_shift], 1, 0)
        if p.shifts[route].working_day == NONE:
            return
    if shared == 0:
        return
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        hours = wp.vec2i(NEVER, -NEVER)
        if s.routes[route].totals.size > 0:
            hours = service_hours(p, s, route, s.routes[route].totals)
        s.routes[route].first_start = hours[0]
        s.routes[route].last_end = hours[1]
    count = caregiver.shift_count
    step = wp.where(draw // count % 2 == 0, 1, count - 1)
    for turn in range(count):
        widen_hours(p, s, owners, caregiver.first_shift + (draw + turn * step) % count)
