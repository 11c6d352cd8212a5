"""A plan as linked routes with their totals, and as the genes that it is decoded from."""

import warp as wp

from hhc_kernels.data.problem import ProblemRef

# Node.lock: what a worker may do with a task, where the plan is shared out in regions.
UNLOCKED = 0
KEEPS_ROUTE = 1  # Another region decides who serves it. Its start may still move.
KEEPS_START = 2  # It is linked to a task of another region, so its start stays too.


@wp.struct
class Node:
    """A task, or the head or tail of a route: tasks first, then heads, then tails."""

    next: int
    place: int
    leave: int  # When the caregiver can drive on.
    leg: int  # The drive from the previous node.
    start: int  # The earliest, given the route, `not_before` and links.
    route: int
    previous: int
    not_before: int  # A gene that delays the start, to choose a later window or save waiting.
    break_side: int
    link_broken: int  # Its link to the previous task cannot be met, and is ignored.
    index: int
    lock: int
    # The rest is a summary for scans, valid while Route.summarised is set.
    free_arrival: int  # The latest arrival that adds no lateness along the route.
    tight_count: int  # How many tasks are made later still when the arrival passes that.
    preferred_arrival: int  # The latest that pushes no task away from its preferred start.
    last_arrival: int  # The latest arrival that breaks no rule.
    worked: int  # Travel, service and break from the departure to `leave`.
    latest_departure: int  # From the shift's origin, at no cost to the stops up to this one.
    latest_departure_ahead: int  # The same, for this stop and those after it.


@wp.struct
class ShiftTotals:
    """What one shift adds to the cost components."""

    late: wp.int64
    moved: wp.int64  # From the baseline's starts.
    outside: wp.int64  # Of the preferred windows.
    metres: wp.int64
    faults: wp.int64  # By how much it breaks rules that are always hard.
    surcharge: wp.int64  # Of its lateness.
    size: int  # Its tasks.
    travel: int
    service: int
    wait: int
    extra: int  # Past the shift's end.
    idle: int  # The shift's hours less its travel, service and break.
    span: int  # From departure to return, less the time at home and any sleep-in rest.
    peak_late: int
    peak_wait: int
    delay: int  # Of the first stop, past its earliest start.
    first_delay: int  # What is left of that at the first service,
    last_delay: int  # and at the last.
    missed_break: int
    moved_count: int  # Its tasks that do not start as in the baseline.
    break_delay: int  # Within the wait that follows it, so that the last stretch is not too long.
    departure: int  # When its hours begin and
    back: int  # end, without paid waiting.
    commute_out: int  # The parts of `travel` that lie outside those hours.
    commute_back: int


@wp.struct
class Score:
    """Plans compare by faults, then cost. `surrogate` smooths the costs that come in steps.

    It stands in for the terms in `costs.plan`, and corrects those in `costs.continuity`.
    `cost` starts as the sum of all groups' rewards, the prices of leaving them out, and serving a
    group takes its reward off. The annealing compares `cost + surrogate` (`routes.search_cost`),
    and plans are ranked by `cost` plus the exact plan terms. Both add the price of missed breaks.
    """

    cost: wp.int64
    surrogate: wp.int64
    faults: wp.int64
    missed_breaks: wp.int64  # Priced apart, since breaks are placed after the visits.


@wp.struct
class Route:
    score: Score
    totals: ShiftTotals
    days: wp.int64  # A bit for each day whose visits it serves.
    index: int
    break_host: int  # The task at whose home the break is taken, or NONE.
    needs_pricing: int  # Whether it is in the undo log and has yet to be priced again.
    summarised: int
    foreign: int  # Whether it belongs to another worker's region.
    first_start: int  # The services of a region's route stay between these two, so that
    last_end: int  # the routes of other regions keep their daily rest.


@wp.struct
class Workload:
    """One caregiver's totals over the horizon."""

    score: Score
    days: wp.int64
    index: int
    load: int  # Service and travel.
    contract_time: int  # The time that counts towards their contract.
    chargeable: int


@wp.struct
class SmoothedMax:
    """A smoothed maximum: values cost nothing up to `floor`, and in full 2**log2_width above it."""

    floor: int
    log2_width: int


@wp.struct
class Smoothing:
    late: SmoothedMax
    wait: SmoothedMax
    idle: SmoothedMax
    busiest: SmoothedMax
    idlest: SmoothedMax
    mean_load: int
    continuity: int  # See `costs.continuity.familiarity_discount`.
    spread: int  # See `costs.spread`.


@wp.struct
class Genes:
    """Chromosomes: every array is individuals x tasks."""

    tours: wp.array2d[int]
    shifts: wp.array2d[int]
    not_before: wp.array2d[int]
    break_sides: wp.array2d[int]
    starts: wp.array2d[int]  # An output: actual after decode, and the earliest after educate.


@wp.func
def head(p: ProblemRef, route: int) -> int:
    return p.task_count + route


@wp.func
def tail(p: ProblemRef, route: int) -> int:
    return p.task_count + p.shift_count + route
