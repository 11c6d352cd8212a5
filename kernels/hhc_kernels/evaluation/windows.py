"""What one task's start must meet, and what it costs."""

import warp as wp

from hhc_kernels.data.problem import (
    DAY,
    FAR,
    NONE,
    PreferredStart,
    ProblemRef,
    Task,
    has_preferred_start,
    has_several_windows,
)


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
def allowed_start(p: ProblemRef, task: Task, route: int, ready: int) -> int:
    """The first start from `ready` on that is not between hard windows or in a barred night."""
    start = ready
    if p.rules.night_length > 0 and p.shifts[route].avoids_nights != 0:
        start += wp.max(p.rules.night_length - since_nightfall(p, start), 0)
    if has_several_windows(p, task) and p.uses.hard_windows != 0:
        for window in range(task.first_window + 1, task.first_window + task.window_count):
            if p.windows[window - 1].due < start and start < p.windows[window].opens:
                start = p.windows[window].opens
                if p.rules.night_length > 0 and p.shifts[route].avoids_nights != 0:
                    start += wp.max(p.rules.night_length - since_nightfall(p, start), 0)
    return wp.min(start, FAR)


@wp.func
def free_until(p: ProblemRef, task: Task, start: int, due: int) -> int:
    """The latest start that costs this task no more than `start` does."""
    until = wp.min(due, task.deadline)
    if has_preferred_start(p, task):
        preferred = p.preferred_starts[task.preferred_start]
        until = wp.min(until, preferred.latest)
        if preferred.old_start != NONE:
            until = wp.min(until, preferred.old_start)
    return wp.max(until, start)


@wp.func
def delayable_until(p: ProblemRef, task: Task, start: int, due: int) -> int:
    """How late a route may start this task of its own accord, with no effect on any other cost."""
    if task.linked != 0 or has_preferred_start(p, task):
        return start
    return wp.max(wp.min(due, task.deadline), start)


@wp.func
def moved_by(preferred: PreferredStart, start: int) -> int:
    return wp.where(preferred.old_start == NONE, 0, wp.abs(start - preferred.old_start))


@wp.func
def outside_by(preferred: PreferredStart, start: int) -> int:
    return wp.where(
        start < preferred.earliest, preferred.earliest - start, wp.max(start - preferred.latest, 0)
    )


@wp.func
def target_start(preferred: PreferredStart) -> int:
    return wp.where(preferred.old_start == NONE, preferred.earliest, preferred.old_start)
