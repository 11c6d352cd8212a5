"""The cost terms of a patient or a visit: how many caregivers it meets, and how often."""

import warp as wp

from hhc_kernels.data.journal import swap_score
from hhc_kernels.data.problem import HUGE, NONE, Circle, ProblemRef, i64
from hhc_kernels.data.state import Score, StateRef, new_stamp


@wp.struct
class Survey:
    caregivers: int
    tasks: int


@wp.func
def survey(p: ProblemRef, s: StateRef, circle: Circle, stamp: wp.int64, of_visit: bool) -> Survey:
    """Count a circle's caregivers and served tasks, and stamp those caregivers."""
    found = Survey()
    for index in range(circle.first, circle.first + circle.size):
        route = s.nodes[index].route
        if route != NONE:
            who = p.shifts[route].caregiver
            found.tasks += 1
            if of_visit:
                found.caregivers += wp.where(s.acquaintances[who].visit == stamp, 0, 1)
                s.acquaintances[who].visit = stamp
            else:
                found.caregivers += wp.where(s.acquaintances[who].patient == stamp, 0, 1)
                s.acquaintances[who].patient = stamp
    return found


@wp.func
def dropped(circle: Circle, found: Survey) -> int:
    if circle.kept == 0:
        return 0
    return wp.max(circle.kept - found.tasks // circle.seats, 0)


@wp.func
def circle_score(p: ProblemRef, circle: Circle, found: Survey) -> Score:
    cost = circle.price * i64(wp.max(found.caregivers - circle.free, 0))
    cost += circle.entry_price * i64(found.caregivers)
    cost += p.price.dropped_visits * i64(dropped(circle, found))
    if found.tasks == 0:
        cost -= circle.refund
    return Score(cost, i64(0), i64(wp.max(found.caregivers - circle.most_caregivers, 0)), i64(0))


@wp.func
def newcomer_price(circle: Circle, found: Survey) -> wp.int64:
    if found.caregivers >= circle.most_caregivers:
        return HUGE
    return circle.entry_price + wp.where(found.caregivers >= circle.free, circle.price, i64(0))


@wp.func
def price_meeting(p: ProblemRef, s: StateRef, task: int, who: int, joining: bool) -> None:
    """Price a task's joining or leaving a caregiver, at a moment when it is on no route."""
    group = p.groups[p.tasks[task].group]
    level = int(0)
    while level < 2:
        circle = p.circles[wp.where(level == 0, group.patient, group.visit)]
        if circle.priced != 0:
            stamp = new_stamp(s)
            apart = survey(p, s, circle, stamp, False)
            known = s.acquaintances[who].patient == stamp
            together = Survey(apart.caregivers + wp.where(known, 0, 1), apart.tasks + 1)
            if joining:
                swap_score(s, circle_score(p, circle, apart), circle_score(p, circle, together))
            else:
                swap_score(s, circle_score(p, circle, together), circle_score(p, circle, apart))
        level += 1


@wp.func
def others_that_day(p: ProblemRef, s: StateRef, group: int) -> int:
    """The patient's other served occurrences on a group's day."""
    patient = p.circles[p.groups[group].patient]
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
    patient = p.circles[p.groups[group].patient]
    return patient.most_a_day < patient.size and others_that_day(p, s, group) >= patient.most_a_day
