"""The cost terms of a patient or a visit: how many caregivers it meets, and how often."""

import warp as wp

from hhc_kernels.data.problem import HUGE, NONE, ContinuitySet, ProblemRef, i64
from hhc_kernels.data.state import Score, StateRef, new_stamp
from hhc_kernels.data.undo_log import swap_score


@wp.struct
class SetCounts:
    caregivers: int
    tasks: int


@wp.func
def count_caregivers(
    p: ProblemRef, s: StateRef, task_set: ContinuitySet, stamp: wp.int64, of_visit: bool
) -> SetCounts:
    """Count a set's caregivers and served tasks, and stamp those caregivers."""
    counts = SetCounts()
    for index in range(task_set.first, task_set.first + task_set.size):
        route = s.nodes[index].route
        if route != NONE:
            caregiver_id = p.shifts[route].caregiver
            counts.tasks += 1
            if of_visit:
                counts.caregivers += wp.where(s.caregiver_stamps[caregiver_id].visit == stamp, 0, 1)
                s.caregiver_stamps[caregiver_id].visit = stamp
            else:
                counts.caregivers += wp.where(
                    s.caregiver_stamps[caregiver_id].patient == stamp, 0, 1
                )
                s.caregiver_stamps[caregiver_id].patient = stamp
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
    return Score(cost, i64(0), i64(wp.max(counts.caregivers - task_set.max_caregivers, 0)), i64(0))


@wp.func
def new_caregiver_price(task_set: ContinuitySet, counts: SetCounts) -> wp.int64:
    if counts.caregivers >= task_set.max_caregivers:
        return HUGE
    return task_set.price_each_caregiver + wp.where(
        counts.caregivers >= task_set.free_caregivers, task_set.price, i64(0)
    )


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
            stamp = new_stamp(s)
            without_task = count_caregivers(p, s, task_set, stamp, False)
            known = s.caregiver_stamps[caregiver_id].patient == stamp
            with_task = SetCounts(
                without_task.caregivers + wp.where(known, 0, 1), without_task.tasks + 1
            )
            if joining:
                swap_score(
                    s,
                    continuity_score(p, task_set, without_task),
                    continuity_score(p, task_set, with_task),
                )
            else:
                swap_score(
                    s,
                    continuity_score(p, task_set, with_task),
                    continuity_score(p, task_set, without_task),
                )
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
        if task.day == day and task.group != group and s.nodes[index].route != NONE:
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
