"""What a worker searches with: a plan, and the scratch space of one iteration."""

from typing import TYPE_CHECKING

import warp as wp

from hhc_kernels.data.plan import Node, Route, Score, Smoothing, Workload
from hhc_kernels.data.problem import Request

MAX_CANDIDATES = 40
LARGE_TEAM = 4  # From this size on, a team shortlists one position of each of many shifts.
LANE_SLOTS = MAX_CANDIDATES + 1  # A shortlist, and the best position of the route in hand.
MAX_NEAR_SHIFTS = 128
MAX_UNSERVED_SEEDS = 64
MAX_SELECTED = 128
MAX_BLOCKED = 4
MAX_PENDING = 512  # In one iteration. Only a rebuild has more.

# Iteration.stage: what lane 0 does next. See `search.recreate`.
CHOOSING = 0
MOVING = 1
INSERTING = 2
PLACING_BREAKS = 3
SCANNING = 4
FINISHED = 5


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
class KnownCaregiver:
    """A caregiver of a patient or a visit, and how many of its tasks they have."""

    caregiver: int
    tasks: int


@wp.struct
class StartHints:
    """What the patient's other visits mean for the start of the task that is being scanned."""

    usual: int  # The start that is typical of its series' other days, or NONE.
    earliest: int  # The range of those.
    latest: int
    blocked_count: int
    blocked_from: wp.vec4i  # A start between these two breaks a gap, unless the other visit moves,
    blocked_until: wp.vec4i
    push_limit: wp.vec4i  # which it can do on time if the start is no later than this.


@wp.struct
class OverlayEntry:
    """An entry of the hash table of `data.overlay`. Its key is 0 while it is free."""

    key: int
    row: int


@wp.struct
class ScanJob:
    """What the lanes of a block scan for."""

    max_cost: wp.int64  # Dearer positions are of no use.
    patient_caregivers: int  # How many the patient has in State.known, and then the visit.
    visit_caregivers: int
    group: int
    estimating: int  # Whether the scan only prices the group, to choose among a request's days.
    shortlist_size: int
    near_count: int  # Shifts in State.near_shifts, or NONE for all that may take the task.
    closed_shift: int  # Takes nothing in this move.
    banned_shift: int  # Does not take this group.
    favoured_caregiver: int  # Gets the group if they can take it at all.
    relaxed: int  # Whether an insertion may break a rule, which a later one must then mend.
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
class Trial:
    """A change that has been made, and has yet to be priced: the arguments of `propagate`."""

    bound: wp.int64
    inserted_group: int
    fail_on_deadline: int


@wp.struct
class Insertion:
    """How far the trials of the group in hand have come."""

    savepoint: Savepoint
    cost_before: wp.int64  # Less the group's reward.
    lowest: wp.int64
    excess_faults: wp.int64  # Of the best, beyond those that the plan had before the move.
    best: int
    applied: int  # The choice that is in the plan now.
    made: int
    allowed: int
    may_reverse: int


@wp.struct
class BreakPlacement:
    """How far the trials of breaks have come, on the routes of a stretch of the undo log."""

    savepoint: Savepoint
    cost_before: wp.int64
    max_cost: wp.int64
    next_entry: int
    end_entry: int
    route: int
    made: int
    allowed: int


@wp.struct
class Iteration:
    """Lane 0's place in the work of one iteration. It is seldom read, so it stays in memory."""

    savepoint: Savepoint
    before: Acceptance
    trial: Trial
    insertion: Insertion
    breaks: BreakPlacement
    ceiling: wp.int64  # The search cost above which the result will be turned down.
    pending_reward: wp.int64  # The most that the pending groups can earn.
    max_cost: wp.int64  # What the group in hand may cost.
    temperature: wp.int64
    fault_price: wp.int64  # As in Launch.
    request: Request
    stage: int
    ruined: int  # How many routes the ruin changed. They are the first in the undo log.
    cursor: int  # In State.pending.
    next_to_estimate: int  # Among the request's groups. Its size if none is to be estimated.
    missing: int  # Groups that the request still needs.
    rescan: int  # Whether the group in hand is scanned once more.
    retries: int
    rebuild: int  # As in Launch.
    forced: int  # Whether optional visits go in even at a loss, which others may then make good.
    series_visit: int  # A visit whose occurrences all favour `series_caregiver`, or NONE.
    series_caregiver: int
    failed: int


@wp.struct
class Chain:
    """The scalars of one annealing chain, which last from one launch to the next."""

    current: Savepoint  # The live score and log lengths.
    smoothing: Smoothing
    random: wp.uint64
    dirty_count: int
    unserved_count: int
    seed_count: int  # In State.region_seeds, or NONE where the worker has the whole plan.


@wp.struct
class Status:
    """The scalars of a chain that only the ends of an iteration need. They stay in memory."""

    plan_terms_cost: wp.int64  # The exact plan terms, when last computed.
    best_cost: wp.int64
    best_faults: wp.int64
    iterations: int  # Made in the last launch.
    rebuild_count: int  # The requests that a rebuild has in State.pending.
    exact_check_credit: int  # Grows with each accepted move, until the exact terms are due again.


@wp.struct
class Broadcast:
    """What lane 0 hands to the other lanes before a scan."""

    job: ScanJob
    smoothing: Smoothing


@wp.struct
class Workspace:
    """The arrays of State, with a row for each plan or for each worker."""

    chains: wp.array[Chain]
    status: wp.array2d[Status]
    nodes: wp.array2d[Node]
    routes: wp.array2d[Route]
    workloads: wp.array2d[Workload]
    unserved_seeds: wp.array2d[int]
    region_seeds: wp.array2d[int]
    dirty: wp.array2d[int]
    is_dirty: wp.array2d[int]
    start_ranges: wp.array2d[wp.vec2i]
    # The rest have a row for each worker.
    broadcasts: wp.array2d[Broadcast]
    iterations: wp.array2d[Iteration]
    overlay: wp.array2d[OverlayEntry]
    queue: wp.array2d[int]
    member_starts: wp.array2d[int]
    known: wp.array2d[KnownCaregiver]
    hints: wp.array2d[StartHints]
    node_log: wp.array2d[Node]
    route_log: wp.array2d[Route]
    workload_log: wp.array2d[Workload]
    pending: wp.array2d[PendingRequest]
    group_estimates: wp.array2d[wp.int64]
    near_shifts: wp.array2d[int]
    candidates: wp.array2d[Candidate]
    shortlists: wp.array2d[Candidate]
    pairs: wp.array2d[wp.int64]
    selected: wp.array2d[int]


@wp.struct
class OverlayRows:
    """Where a worker's own rows begin in the plan's arrays, and how many of them are in use."""

    first_node: int
    first_route: int  # And the first workload.
    nodes: int
    routes: int
    workloads: int


@wp.struct
class State:
    chain: Chain
    job: ScanJob
    own: OverlayRows
    logging: int  # Whether changes are logged, so that they can be undone.
    repriced_routes: int  # Logged routes before this one have been priced again.
    queue_size: int
    queue_head: int
    queue_tail: int
    pending_count: int
    work: int  # The scans that this iteration has made, and its other moves in such terms.
    status: wp.array[Status]  # Just one.
    nodes: wp.array[Node]
    routes: wp.array[Route]
    workloads: wp.array[Workload]
    unserved_seeds: wp.array[int]  # Tasks of mandatory requests that are not served.
    region_seeds: wp.array[int]  # The unlocked tasks of the worker's region.
    dirty: wp.array[int]  # Tasks that differ from the genes.
    is_dirty: wp.array[int]
    start_ranges: wp.array[wp.vec2i]  # In which each spaced task stays, where there are regions.
    overlay: wp.array[OverlayEntry]
    queue: wp.array[int]  # A ring, a power of two long, of tasks whose start may be wrong.
    member_starts: wp.array[int]  # Of the tasks of one group, while their links are resolved.
    known: wp.array[KnownCaregiver]  # Those of a patient, and then those of one of their visits.
    hints: wp.array[StartHints]  # Just one.
    node_log: wp.array[Node]
    route_log: wp.array[Route]
    workload_log: wp.array[Workload]
    pending: wp.array[PendingRequest]  # The requests to serve in this iteration.
    group_estimates: wp.array[wp.int64]  # For each group of the request in hand, its likely cost.
    near_shifts: wp.array[int]  # The shifts to scan.
    candidates: wp.array[Candidate]  # MAX_CANDIDATES for each task of the group in hand.
    shortlists: wp.array[Candidate]  # Up to LANE_SLOTS for each lane.
    pairs: wp.array[wp.int64]  # The estimate for each pair of a team's first two shortlists.
    selected: wp.array[int]  # The tasks that a move is about to remove or exchange.


if TYPE_CHECKING:
    StateRef = State
    IterationRef = Iteration
else:
    StateRef, IterationRef = wp.ref[State], wp.ref[Iteration]


@wp.func
def open_state(w: Workspace, plan: int, worker: int) -> State:
    s = State()
    s.chain = w.chains[plan]
    s.status = w.status[plan]
    s.nodes = w.nodes[plan]
    s.routes = w.routes[plan]
    s.workloads = w.workloads[plan]
    s.unserved_seeds = w.unserved_seeds[plan]
    s.region_seeds = w.region_seeds[plan]
    s.dirty = w.dirty[plan]
    s.is_dirty = w.is_dirty[plan]
    s.start_ranges = w.start_ranges[plan]
    s.queue_size = w.queue.shape[1]
    s.overlay = w.overlay[worker]
    s.queue = w.queue[worker]
    s.member_starts = w.member_starts[worker]
    s.known = w.known[worker]
    s.hints = w.hints[worker]
    s.node_log = w.node_log[worker]
    s.route_log = w.route_log[worker]
    s.workload_log = w.workload_log[worker]
    s.pending = w.pending[worker]
    s.group_estimates = w.group_estimates[worker]
    s.near_shifts = w.near_shifts[worker]
    s.candidates = w.candidates[worker]
    s.shortlists = w.shortlists[worker]
    s.pairs = w.pairs[worker]
    s.selected = w.selected[worker]
    return s
