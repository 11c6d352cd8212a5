"""The settings of education, as the kernel reads them. configs/default.toml explains them.

Those from `blink` to `follow_visit` are odds out of `randomness.CERTAIN`.
"""

import warp as wp

PROGRESS_BITS = 40
SCHEDULE_BITS = 10
REBUILD_STEP = 16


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
    series: int
    copy_days: int
    all_days: int  # That a swap is made on the caregivers' other days too.
    favour: int  # That a request goes to a caregiver who is drawn at random.
    relax: int  # That insertions may pass through plans that break a rule.
    all_starts: int  # That a new start is given to a visit on all its days.
    follow_visit: int  # That a copy goes to the routes that have the visit, whoever's they are.
    most_tasks: int  # A move takes no further steps once it has moved so many.
    continuity_blur: wp.int64  # The temperature at which Smoothing.continuity is 1024. 0 for none.
    spread_blur: wp.int64  # The temperature at which half the spread's price counts.
    exact: int  # Whether moves are accepted by the exact plan terms, not by their surrogate.
    blur: int  # The width of the surrogate's smoothing, in temperatures.


@wp.struct
class Launch:
    """A stretch of annealing. Iteration i is at `(progress + i * step) / 2**PROGRESS_BITS`."""

    temperatures: wp.array[wp.int64]  # 2**SCHEDULE_BITS, from start to end.
    exponential_quantiles: wp.array[int]  # Times 1024. Acceptance thresholds draw from them.
    seeds: wp.array[wp.int64]  # One for each worker.
    focus: wp.array2d[int]  # individuals x the tasks that ruins start from, padded with NONE
    finished: wp.array[int]
    progress: wp.int64
    step: wp.int64
    fault_price: wp.int64  # If above 0, plans that break rules are accepted at this price a fault.
    done: wp.int64  # Iterations before this launch.
    iterations: int
    first: int  # The launch's first worker.
    workers: int  # For each individual.
    racing: int  # Whether all workers stop once one has finished, which `finished` tells them.
    rebuild: int  # Instead of annealing, serve what is missing: REBUILD_STEP requests a time.
