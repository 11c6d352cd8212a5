"""What one task's start must meet, and what it costs."""

import warp as wp

from hhc_kernels.data import rules, uses
from hhc_kernels.data.problem import (
    DAY,
    FAR,
    LONGEST_SURCHARGED,
    MINUTE,
    NEVER,
    NONE,
    PreferredStart,
    ProblemRef,
    Task,
    i64,
)
from hhc_kernels.data.tasks import has_preferred_start, has_several_windows, is_steady
from hhc_kernels.support.specialisation import is_plain


@wp.func
def due_at(p: ProblemRef, task: Task, start: int) -> int:
    """The latest start on time in the last window that has opened by `start`."""
    if not has_several_windows(p, task):
        return task.due
    window = task.first_window + task.window_count - 1
    while window > task.first_window and p.windows[window].opens > start:
        window -= 1
    return p.windows[window].due


@wp.func
def since_nightfall(p: ProblemRef, time: int) -> int:
    return (time + DAY - p.rules.night_start) % DAY


@wp.func
def is_weekend(p: ProblemRef, time: int) -> bool:
    """The ninth week stands for all that follow."""
    day = time // DAY
    return (rules.weekend_days(p) >> i64(wp.where(day < 56, day, 56 + day % 7))) & i64(1) != i64(0)


@wp.func
def past_obstacle(p: ProblemRef, task: Task, route: int, start: int) -> int:
    """The end of the barred night, weekend day or gap between hard windows that a start is in."""
    if rules.night_length(p) > 0 and p.shifts[route].avoids_nights != 0:
        night_left = rules.night_length(p) - since_nightfall(p, start)
        if night_left > 0:
            return start + night_left
    if rules.weekend_days(p) != i64(0) and p.shifts[route].avoids_weekends != 0:
        if is_weekend(p, start):
            return start - start % DAY + DAY
    if has_several_windows(p, task) and task.hard_windows != 0:
        for window in range(task.first_window + 1, task.first_window + task.window_count):
            if p.windows[window - 1].due < start and start < p.windows[window].opens:
                return p.windows[window].opens
    return start


@wp.func
def willing_for(p: ProblemRef, route: int, start: int) -> int:
    """For how much longer the caregiver is sure to be willing to start."""
    room = int(NEVER)
    if rules.night_length(p) > 0 and p.shifts[route].avoids_nights != 0:
        room = DAY - MINUTE - since_nightfall(p, start)
    if rules.weekend_days(p) != i64(0) and p.shifts[route].avoids_weekends != 0:
        room = wp.min(room, DAY - MINUTE - start % DAY)
    return wp.max(room, 0)


@wp.func
def allowed_start(p: ProblemRef, task: Task, route: int, ready: int) -> int:
    """The first start from `ready` on that the caregiver and any hard windows allow."""
    start = ready
    if uses.history(p):
        start = wp.max(start, p.shifts[route].earliest_service)
    while not is_plain() and start < FAR:
        later = past_obstacle(p, task, route, start)
        if later == start:
            break
        start = later
    if uses.rounding(p) and task.grid != 0:
        room = wp.min(due_at(p, task, start), task.deadline) - start
        rounding = (task.grid - start % task.grid) % task.grid
        start += wp.where(rounding <= wp.min(room, willing_for(p, route, start)), rounding, 0)
    return wp.min(start, FAR)


@wp.func
def preferred_until(p: ProblemRef, task: Task, start: int) -> int:
    """The latest start that its preferences make no dearer than `start`."""
    if is_steady(p, task):
        return start
    if not has_preferred_start(p, task):
        return NEVER
    preferred = p.preferred_starts[task.preferred_start]
    until = wp.min(
        preferred.latest, wp.where(preferred.old_start == NONE, NEVER, preferred.old_start)
    )
    return wp.max(until, start)


@wp.func
def delayable_until(p: ProblemRef, task: Task, start: int, due: int) -> int:
    """How late a route may start this task of its own accord, with no effect on any other cost."""
    if task.holds_start != 0:
        return start
    if has_preferred_start(p, task):
        preferred = p.preferred_starts[task.preferred_start]
        if start < wp.max(preferred.earliest, preferred.old_start):
            return start
    until = wp.min(wp.min(due, task.deadline), preferred_until(p, task, start))
    return wp.max(until, start)


@wp.func
def late_surcharge(p: ProblemRef, task: Task, late: int) -> wp.int64:
    if not uses.surcharges(p) or late == 0:
        return i64(0)
    return p.groups[task.group].late_surcharge * i64(wp.min(late, LONGEST_SURCHARGED))


@wp.func
def moved_by(preferred_start: PreferredStart, start: int) -> int:
    return wp.where(preferred_start.old_start == NONE, 0, wp.abs(start - preferred_start.old_start))


@wp.func
def outside_by(preferred_start: PreferredStart, start: int) -> int:
    return wp.where(
        start < preferred_start.earliest,
        preferred_start.earliest - start,
        wp.max(start - preferred_start.latest, 0),
    )


@wp.func
def target_start(preferred_start: PreferredStart) -> int:
    return wp.where(
        preferred_start.old_start == NONE, preferred_start.earliest, preferred_start.old_start
    )
