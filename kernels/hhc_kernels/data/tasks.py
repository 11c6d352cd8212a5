"""What kind of task this is, as far as the kernel's build has such tasks."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.problem import NO_BREAK, NONE, UNSPACED, ProblemRef, Task
from hhc_kernels.support.specialisation import is_plain


@wp.func
def has_preferred_start(p: ProblemRef, task: Task) -> bool:
    """Whether it has one that any cost or rule depends on."""
    return uses.preferred_starts(p) and task.preferred_start != NONE


@wp.func
def is_steady(p: ProblemRef, task: Task) -> bool:
    """Whether its start is priced against those of its visit's other days."""
    return uses.steady(p) and task.series != 0


@wp.func
def is_spaced(p: ProblemRef, task: Task) -> bool:
    return uses.gaps(p) and task.spacing != UNSPACED


@wp.func
def has_several_windows(p: ProblemRef, task: Task) -> bool:
    return not is_plain() and task.window_count > 1


@wp.func
def side_of_break(p: ProblemRef, break_side: int) -> int:
    """A node's `break_side`. Asking through this lets the plain kernels drop all break code."""
    return wp.where(uses.breaks(p), break_side, NO_BREAK)
