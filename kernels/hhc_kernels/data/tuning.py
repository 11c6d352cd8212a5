"""The settings of education, as the kernel reads them. configs/default.toml explains them.

Those from `blink` to `whole_route` are odds out of `randomness.CERTAIN`.
"""

import warp as wp

PROGRESS_BITS = 40
SCHEDULE_BITS = 10


@wp.struct
class Tuning:
    most_routes: int
    longest_string: int
    candidates: int
    linked_candidates: int
    scan_all: int  # A task with at most this many shifts has them all scanned.
    near_shifts: int
    blink: int
    swap: int
    retime: int
    scatter: int
    patients: int
    whole_route: int
    exact: int  # Whether moves are accepted by the exact plan terms, not by their surrogate.
    blur: int  # The width of the surrogate's smoothing, in temperatures.


@wp.struct
class Schedule:
    """A stretch of annealing. Iteration i is at `(progress + i * step) / 2**PROGRESS_BITS`."""

    temperatures: wp.array[wp.int64]  # 2**SCHEDULE_BITS, from start to end.
    exponential_quantiles: wp.array[int]  # Times 1024. Acceptance thresholds draw from them.
    seeds: wp.array[wp.int64]  # One for each individual.
    focus: wp.array2d[int]  # individuals x the tasks that ruins start from, padded with NONE
    progress: wp.int64
    step: wp.int64
    done: wp.int64  # Iterations before this launch.
    iterations: int
    first: int  # The launch's first individual.
    rebuild: int  # Instead of annealing, serve all that is missing.
