"""One individual's plan as linked routes, with the scratch space that its search needs."""

from typing import TYPE_CHECKING

import warp as wp

from hhc_kernels.data.problem import ProblemRef, Request

MAX_CANDIDATES = 40
LARGE_TEAM = 4  # From this size on, a team shortlists one position of each of many shifts.
LANE_SLOTS = MAX_CANDIDATES + 1  # A shortlist, and the best position of the route in hand.
MAX_NEAR_SHIFTS = 128
MAX_UNSERVED_SEEDS = 64
MAX_SELECTED = 128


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
    # The rest is a summary for scans, valid while Route.summarised is set.
    free_arrival: int  # The latest arrival that costs nothing more along the route.
    tight_count: int  # How many tasks begin to cost more when the arrival passes `free_arrival`.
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
    size: int  # Its tasks.
    travel: int
    service: int
    wait: int
    extra: int  # Past the shift's end.
    idle: int  # The shift's hours less its travel, service and break.
    span: int  # From departure to return, less the time at home and any sleep-in rest.
    peak_late: int
    peak_wait: int
    delay: int  # Of the first service, past its earliest start.
    missed_break: int


@wp.struct
class Score:
    """Plans compare by faults, then cost. `surrogate` stands in for the terms in `costs.plan`.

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


@wp.struct
class Savepoint:
    """A point to roll back to: the plan's score, and the lengths of the three undo logs."""

    score: Score
    logged_nodes: int
    logged_routes: int
    logged_workloads: int


@wp.struct
class Candidate:
    """A position for a task, after `anchor`, and what a scan expects of it."""

    cost: wp.int64
    anchor: int
    not_before: int
    route: int
    start: int
    due: int  # A later start is late,
    latest: int  # pushes `tight_count` other tasks into extra cost,
    deadline: int  # breaks a rule,
    no_wait_until: int  # or adds waiting.
    tight_count: int


@wp.struct
class PendingRequest:
    key: wp.int64  # Requests are served in order of this.
    index: int


@wp.struct
class CaregiverStamps:
    """The stamps of the last counts that found a caregiver with a patient, and with a visit."""

    patient: wp.int64
    visit: wp.int64


@wp.struct
class ScanJob:
    """What the lanes of a block scan for."""

    max_cost: wp.int64  # Dearer positions are of no use.
    new_to_patient: wp.int64  # The price of one more caregiver, or HUGE.
    new_to_visit: wp.int64
    known_stamp: wp.int64  # Caregivers with this stamp already serve the patient, or the visit.
    group: int
    estimating: int  # Whether the scan only prices the group, to choose among a request's days.
    shortlist_size: int
    near_count: int  # Shifts in State.near_shifts, or NONE for all that may take the task.
    closed_shift: int  # Takes nothing in this move.
    banned_shift: int  # Does not take this group.
    favoured_caregiver: int  # Gets the group if they can take it at all.
    blink_seed: int
    blink: int  # The odds of passing over a position, which varies a greedy recreate.


@wp.struct
class Acceptance:
    """The plan before a move, and how much dearer the annealing lets the move make it."""

    faults: wp.int64
    search_cost: wp.int64
    exact_cost: wp.int64
    allowance: wp.int64


@wp.struct
class Iteration:
    """Lane 0's place in the work of one iteration. It is seldom read, so it stays in memory."""

    savepoint: Savepoint
    before: Acceptance
    ceiling: wp.int64  # The search cost above which the result will be turned down.
    pending_reward: wp.int64  # The most that the pending groups can earn.
    max_cost: wp.int64  # What the group in hand may cost.
    temperature: wp.int64
    request: Request
    ruined: int  # How many routes the ruin changed. They are the first in the undo log.
    cursor: int  # In State.pending.
    next_to_estimate: int  # Among the request's groups. Its size if none is to be estimated.
    missing: int  # Groups that the request still needs.
    rescan: int  # Whether the group in hand is scanned once more.
    retries: int
    rebuild: int  # As in Launch.
    forced: int  # Whether optional visits go in even at a loss, which others may then make good.
    failed: int


@wp.struct
class Chain:
    """The scalars of one annealing chain, which last from one launch to the next."""

    current: Savepoint  # The live score and log lengths.
    smoothing: Smoothing
    random: wp.uint64
    stamp: wp.int64
    plan_terms_cost: wp.int64  # The exact plan terms, when last computed.
    best_cost: wp.int64
    best_faults: wp.int64
    dirty_count: int
    unserved_count: int
    exact_check_credit: int  # Grows with each accepted move, until the exact terms are due again.


@wp.struct
class Workspace:
    """Every array is individuals x items. State has one row of each."""

    chains: wp.array[Chain]
    jobs: wp.array[ScanJob]
    iterations: wp.array2d[Iteration]
    nodes: wp.array2d[Node]
    routes: wp.array2d[Route]
    workloads: wp.array2d[Workload]
    queue: wp.array2d[int]
    member_starts: wp.array2d[int]
    caregiver_stamps: wp.array2d[CaregiverStamps]
    node_log: wp.array2d[Node]
    route_log: wp.array2d[Route]
    workload_log: wp.array2d[Workload]
    pending: wp.array2d[PendingRequest]
    pending_stamps: wp.array2d[wp.int64]
    group_estimates: wp.array2d[wp.int64]
    near_shifts: wp.array2d[int]
    shift_stamps: wp.array2d[wp.int64]
    candidates: wp.array2d[Candidate]
    shortlists: wp.array2d[Candidate]
    pairs: wp.array2d[wp.int64]
    selected: wp.array2d[int]
    dirty: wp.array2d[int]
    is_dirty: wp.array2d[int]
    unserved_seeds: wp.array2d[int]


@wp.struct
class State:
    chain: Chain
    job: ScanJob
    logging: int  # Whether changes are logged, so that they can be undone.
    repriced_routes: int  # Logged routes before this one have been priced again.
    queue_size: int
    queue_head: int
    queue_tail: int
    pending_count: int
    nodes: wp.array[Node]
    routes: wp.array[Route]
    workloads: wp.array[Workload]
    queue: wp.array[int]  # A ring, a power of two long, of tasks whose start may be wrong.
    member_starts: wp.array[int]  # Of the tasks of one group, while their links are resolved.
    caregiver_stamps: wp.array[CaregiverStamps]
    node_log: wp.array[Node]
    route_log: wp.array[Route]
    workload_log: wp.array[Workload]
    pending: wp.array[PendingRequest]  # The requests to serve in this iteration.
    pending_stamps: wp.array[wp.int64]  # For each request, when it was last added to `pending`.
    group_estimates: wp.array[wp.int64]  # For each group of the request in hand, its likely cost.
    near_shifts: wp.array[int]  # The shifts to scan.
    shift_stamps: wp.array[wp.int64]  # For each shift, when a ruin or a scan last chose it.
    candidates: wp.array[Candidate]  # MAX_CANDIDATES for each task of the group in hand.
    shortlists: wp.array[Candidate]  # LANE_SLOTS for each lane.
    pairs: wp.array[wp.int64]  # The estimate for each pair of a team's first two shortlists.
    selected: wp.array[int]  # The tasks that a move is about to remove or exchange.
    dirty: wp.array[int]  # Tasks that differ from the best plan.
    is_dirty: wp.array[int]
    unserved_seeds: wp.array[int]  # Tasks of mandatory requests that are not served.


@wp.struct
class Genes:
    """Chromosomes: every array is individuals x tasks."""

    tours: wp.array2d[int]
    shifts: wp.array2d[int]
    not_before: wp.array2d[int]
    break_sides: wp.array2d[int]
    starts: wp.array2d[int]  # An output: actual after decode, and the earliest after educate.


if TYPE_CHECKING:
    StateRef = State
    IterationRef = Iteration
else:
    StateRef, IterationRef = wp.ref[State], wp.ref[Iteration]


@wp.func
def open_state(w: Workspace, individual: int) -> State:
    s = State()
    s.chain = w.chains[individual]
    s.nodes = w.nodes[individual]
    s.routes = w.routes[individual]
    s.workloads = w.workloads[individual]
    s.queue = w.queue[individual]
    s.queue_size = w.queue.shape[1]
    s.member_starts = w.member_starts[individual]
    s.caregiver_stamps = w.caregiver_stamps[individual]
    s.node_log = w.node_log[individual]
    s.route_log = w.route_log[individual]
    s.workload_log = w.workload_log[individual]
    s.pending = w.pending[individual]
    s.pending_stamps = w.pending_stamps[individual]
    s.group_estimates = w.group_estimates[individual]
    s.near_shifts = w.near_shifts[individual]
    s.shift_stamps = w.shift_stamps[individual]
    s.candidates = w.candidates[individual]
    s.shortlists = w.shortlists[individual]
    s.pairs = w.pairs[individual]
    s.selected = w.selected[individual]
    s.dirty = w.dirty[individual]
    s.is_dirty = w.is_dirty[individual]
    s.unserved_seeds = w.unserved_seeds[individual]
    return s


@wp.func
def head(p: ProblemRef, route: int) -> int:
    return p.task_count + route


@wp.func
def tail(p: ProblemRef, route: int) -> int:
    return p.task_count + p.shift_count + route


@wp.func
def new_stamp(s: StateRef) -> wp.int64:
    """A fresh number to mark entries of a scratch array with, which saves clearing the array."""
    s.chain.stamp += wp.int64(1)
    return s.chain.stamp
