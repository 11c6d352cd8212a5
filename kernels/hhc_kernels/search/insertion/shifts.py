"""Which shifts a scan looks at: all that may take the task, or the likely ones."""

import warp as wp

from hhc_kernels.costs.continuity import count_caregivers
from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.problem import MINUTE, NONE, ProblemRef, Task
from hhc_kernels.data.state import MAX_NEAR_SHIFTS, StateRef
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.evaluation.routes import may_use
from hhc_kernels.search.insertion.hints import gather_hints
from hhc_kernels.search.insertion.summary import summarise
from hhc_kernels.support.randomness import random_below

RANDOM_SHIFTS = 2
RUINED_SHIFTS = 8
OUT_OF_HOURS = 60 * MINUTE  # A shift that misses a window by more is not a likely one.

# How widely a scan looks.
LIKELY_SHIFTS = 0
MANY_SHIFTS = 1  # The likely ones, and others at random up to MAX_NEAR_SHIFTS.
ALL_SHIFTS = 2


@wp.func
def random_shift(p: ProblemRef, s: StateRef, task: int) -> int:
    """Any shift that may take the task, or NONE if none may."""
    shift_list = p.shift_lists[p.tasks[task].shift_list]
    if shift_list.size == 0:
        return NONE
    return p.listed_shifts[shift_list.first + random_below(s, shift_list.size)]


@wp.func
def add_near(p: ProblemRef, s: StateRef, task: int, route: int) -> None:
    if route == NONE or s.job.near_count == MAX_NEAR_SHIFTS:
        return
    for entry in range(s.job.near_count):
        if s.near_shifts[entry] == route:
            return
    if may_use(p, s, route, task):
        s.near_shifts[s.job.near_count] = route
        s.job.near_count += 1


@wp.func
def add_caregiver(p: ProblemRef, s: StateRef, index: int, caregiver_id: int) -> None:
    """Add the caregiver's shifts that lie near the task's windows."""
    task = p.tasks[index]
    caregiver = p.caregivers[caregiver_id]
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        shift = p.shifts[route]
        if shift.start < task.due + OUT_OF_HOURS and task.opens - OUT_OF_HOURS < shift.end:
            add_near(p, s, index, route)


@wp.func(inline=True)
def gather_near_shifts(p: ProblemRef, s: StateRef, index: int, wanted: int, others: int) -> None:
    """The shifts of nearby tasks and known caregivers, those just ruined, and some others."""
    s.job.near_count = 0
    rank = int(1)
    while rank < p.neighbours.shape[1] and s.job.near_count < wanted:
        neighbour = p.neighbours[index, rank]
        if neighbour != NONE:
            add_near(p, s, index, node_at(s, neighbour).route)
        rank += 1
    for entry in range(wp.min(s.chain.current.logged_routes, RUINED_SHIFTS)):
        add_near(p, s, index, s.route_log[entry].index)
    for rank in range(p.home_shifts.shape[1]):
        add_near(p, s, index, p.home_shifts[index, rank])
    if s.job.favoured_caregiver != NONE:
        add_caregiver(p, s, index, s.job.favoured_caregiver)
    for slot in range(s.job.patient_caregivers + s.job.visit_caregivers):
        add_caregiver(p, s, index, s.known[slot].caregiver)
    for _ in range(others):
        add_near(p, s, index, random_shift(p, s, index))


@wp.func
def shift_count(p: ProblemRef, s: StateRef, task: Task) -> int:
    return wp.where(s.job.near_count == NONE, p.shift_lists[task.shift_list].size, s.job.near_count)


@wp.func
def shift_at(p: ProblemRef, s: StateRef, task: Task, entry: int) -> int:
    if s.job.near_count == NONE:
        return p.listed_shifts[p.shift_lists[task.shift_list].first + entry]
    return s.near_shifts[entry]


@wp.func(inline=True)
def prepare_scan(p: ProblemRef, s: StateRef, tuning: Tuning, index: int, width: int) -> None:
    """Lane 0's part: choose the shifts, and bring what the lanes will read up to date."""
    task = p.tasks[index]
    s.work += 1
    s.job.blink_seed = random_below(s, 1 << 30)
    s.job.patient_caregivers = 0
    s.job.visit_caregivers = 0
    if uses.continuity(p):
        patient = p.continuity_sets[p.groups[task.group].patient]
        visit = p.continuity_sets[p.groups[task.group].visit]
        if patient.priced != 0:
            s.job.patient_caregivers = count_caregivers(p, s, patient, 0).caregivers
        if visit.priced != 0:
            counts = count_caregivers(p, s, visit, s.job.patient_caregivers)
            s.job.visit_caregivers = counts.caregivers
    if uses.gaps(p) or uses.steady(p):
        gather_hints(p, s, index)
    s.job.near_count = NONE
    few = wp.where(width == LIKELY_SHIFTS, tuning.scan_all, 2 * MAX_NEAR_SHIFTS)
    if width != ALL_SHIFTS and p.shift_lists[task.shift_list].size > few:
        others = wp.where(width == LIKELY_SHIFTS, RANDOM_SHIFTS, MAX_NEAR_SHIFTS)
        gather_near_shifts(p, s, index, tuning.near_shifts, others)
    for entry in range(shift_count(p, s, task)):
        summarise(p, s, shift_at(p, s, task, entry))
