"""The cost terms of a patient or a visit: how many caregivers it meets, and how often."""

import warp as wp

from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import Score
from hhc_kernels.data.problem import COUNTED_FAULT, HUGE, NONE, ContinuitySet, ProblemRef, i64
from hhc_kernels.data.state import KnownCaregiver, StateRef
from hhc_kernels.data.undo_log import swap_score


@wp.struct
class SetCounts:
    caregivers: int
    tasks: int


@wp.func
def known_slot(s: StateRef, first: int, count: int, caregiver_id: int) -> int:
    """Where a caregiver is among `count` entries of `s.known`, or the slot after them."""
    slot = first
    while slot < first + count and s.known[slot].caregiver != caregiver_id:
        slot += 1
    return slot


@wp.func
def count_caregivers(p: ProblemRef, s: StateRef, task_set: ContinuitySet, first: int) -> SetCounts:
    """Count a set's caregivers and served tasks, and list the caregivers in `s.known`."""
    counts = SetCounts()
    for index in range(task_set.first, task_set.first + task_set.size):
        route = node_at(s, index).route
        if route != NONE:
            caregiver_id = p.shifts[route].caregiver
            slot = known_slot(s, first, counts.caregivers, caregiver_id)
            if slot == first + counts.caregivers:
                s.known[slot] = KnownCaregiver(caregiver_id, 0)
                counts.caregivers += 1
            s.known[slot].tasks = s.known[slot].tasks + 1
            counts.tasks += 1
    return counts


@wp.func
def dropped(task_set: ContinuitySet, counts: SetCounts) -> int:
    if task_set.baseline_count == 0:
        return 0
    return wp.max(task_set.baseline_count - counts.tasks // task_set.team_size, 0)


@wp.func
def continuity_score(p: ProblemRef, task_set: ContinuitySet, counts: SetCounts) -> Score:
    cost = task_set.price * i64(wp.max(counts.caregivers - task_set.free_caregivers, 0))
    cost += task_set.price_each_caregiver * i64(counts.caregivers)
    cost += p.price.dropped_visits * i64(dropped(task_set, counts))
    if counts.tasks == 0:
        cost -= task_set.refund
    return Score(
        cost,
        i64(0),
        i64(COUNTED_FAULT * wp.max(counts.caregivers - task_set.max_caregivers, 0)),
        i64(0),
    )


@wp.func
def familiarity_discount(s: StateRef, price: wp.int64, tasks: int) -> wp.int64:
    """What the annealing takes off the price of a caregiver who has so many tasks of a set.

    The true price is due in full with the first task, so no move of a single task sees a reason to
    bring a patient's tasks together. With the discount, n tasks cost n / (n + k) of the price: each
    is cheaper than the last. k is `smoothing.continuity` / 1024, and falls with the temperature.
    """
    blur = s.chain.smoothing.continuity
    return (price * i64((blur << 10) // ((tasks << 10) + blur))) >> i64(10)


@wp.func
def familiarity_cost(s: StateRef, task_set: ContinuitySet, caregivers: int, tasks: int) -> wp.int64:
    """The change in discounts when a caregiver with `tasks` of a set takes one more."""
    if s.chain.smoothing.continuity == 0 or (tasks == 0 and caregivers < task_set.free_caregivers):
        return i64(0)
    before = familiarity_discount(s, task_set.price, tasks) if tasks > 0 else i64(0)
    return before - familiarity_discount(s, task_set.price, tasks + 1)


@wp.func
def joining_estimate(
    s: StateRef, task_set: ContinuitySet, first: int, count: int, caregiver_id: int
) -> wp.int64:
    """What one more task costs with this caregiver, given the set's entries of `s.known`."""
    if task_set.priced == 0:
        return i64(0)
    slot = known_slot(s, first, count, caregiver_id)
    if slot < first + count:
        return familiarity_cost(s, task_set, count, s.known[slot].tasks)
    if count >= task_set.max_caregivers:
        return HUGE
    cost = task_set.price_each_caregiver + familiarity_cost(s, task_set, count, 0)
    return cost + wp.where(count >= task_set.free_caregivers, task_set.price, i64(0))


@wp.func
def price_joining(p: ProblemRef, s: StateRef, task_set: ContinuitySet, caregiver_id: int) -> Score:
    """The change in a set's score when one more of its tasks goes to this caregiver."""
    caregiver = p.caregivers[caregiver_id]
    before = SetCounts()
    own_tasks = int(0)
    for index in range(task_set.first, task_set.first + task_set.size):
        route = node_at(s, index).route
        before.tasks += wp.where(route == NONE, 0, 1)
        shift = wp.uint32(route - caregiver.first_shift)
        own_tasks += wp.where(shift < wp.uint32(caregiver.shift_count), 1, 0)
    if own_tasks == 0:  # Otherwise the count stays the same, and cancels out below.
        before = count_caregivers(p, s, task_set, 0)
    after = SetCounts(before.caregivers + wp.where(own_tasks == 0, 1, 0), before.tasks + 1)
    old = continuity_score(p, task_set, before)
    new = continuity_score(p, task_set, after)
    surrogate = familiarity_cost(s, task_set, before.caregivers, own_tasks)
    return Score(new.cost - old.cost, surrogate, new.faults - old.faults, i64(0))


@wp.func
def price_continuity(
    p: ProblemRef, s: StateRef, task: int, caregiver_id: int, joining: bool
) -> None:
    """Price a task's joining or leaving a caregiver, at a moment when it is on no route."""
    group = p.groups[p.tasks[task].group]
    turn = int(0)
    while turn < 2:
        task_set = p.continuity_sets[wp.where(turn == 0, group.patient, group.visit)]
        if task_set.priced != 0:
            change = price_joining(p, s, task_set, caregiver_id)
            if joining:
                swap_score(s, Score(), change)
            else:
                swap_score(s, change, Score())
        turn += 1


@wp.func
def others_that_day(p: ProblemRef, s: StateRef, group: int) -> int:
    """The patient's other served occurrences on a group's day."""
    patient = p.continuity_sets[p.groups[group].patient]
    day = p.tasks[p.groups[group].first].day
    count = int(0)
    index = patient.first
    while index < patient.first + patient.size:
        task = p.tasks[index]
        if task.day == day and task.group != group and node_at(s, index).route != NONE:
            count += 1
        index += p.groups[task.group].size
    return count


@wp.func
def day_is_full(p: ProblemRef, s: StateRef, group: int) -> bool:
    patient = p.continuity_sets[p.groups[group].patient]
    return (
        patient.max_visits_per_day < patient.size
        and others_that_day(p, s, group) >= patient.max_visits_per_day
    )
