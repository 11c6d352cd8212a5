"""One individual's plan as linked routes, with the scratch space that its search needs."""

from typing import TYPE_CHECKING

import warp as wp

from hhc_kernels.data.problem import ProblemRef, Request

MAX_CANDIDATES = 40
LARGE_TEAM = 4  # From this size on, a team shortlists one position of each of many shifts.
LANE_SLOTS = MAX_CANDIDATES + 1  # A shortlist, and the best position of the route in hand.
MAX_NEAR_SHIFTS = 128
MAX_ABSENT = 64
MAX_MOVED = 128
CERTAIN = 1024  # Chances are out of this.


@wp.struct
class Node:
    """A task, or the head or tail of a route: tasks first, then heads, then tails."""

    next: int
    place: int
    leave: int  # When the caregiver can drive on.
    leg: int  # The drive from the previous node.
    start: int  # The earliest, given holds and links.
    route: int
    previous: int
    hold: int  # The start is no earlier: this chooses a window or a delay.
    pause: int
    cut: int  # Its link to the previous task cannot be met, and is ignored.
    index: int
    # The rest is a summary for scans, valid while Route.summarised is set.
    latest: int  # The latest arrival that costs nothing more along the route.
    tight: int  # The tasks that a later arrival would push past their free starts.
    deadline: int  # The latest arrival that breaks no rule.
    worked: int  # Travel, service and break from the departure to `leave`.
    lead: int  # The latest free departure, by the stops up to this one.
    trail: int  # The same, by this stop and those after it.


@wp.struct
class Tally:
    """What one shift adds to the cost components."""

    late: wp.int64
    moved: wp.int64
    outside: wp.int64
    metres: wp.int64
    broken: wp.int64  # By how much it breaks rules that are always hard.
    size: int
    travel: int
    service: int
    wait: int
    extra: int
    idle: int
    span: int
    peak_late: int
    peak_wait: int
    delay: int  # Of the first service, past its earliest start.
    missed_break: int


@wp.struct
class Score:
    """Plans compare by faults, then cost. `guide` is a separable stand-in for the plan terms."""

    cost: wp.int64
    guide: wp.int64
    faults: wp.int64
    missed_breaks: wp.int64  # Priced apart, since breaks are placed after the visits.


@wp.struct
class Route:
    score: Score
    tally: Tally
    days: wp.int64
    index: int
    break_host: int
    touched: int
    summarised: int


@wp.struct
class Workload:
    """One caregiver's totals over the horizon."""

    score: Score
    days: wp.int64
    index: int
    load: int  # Service and travel.
    contract: int
    chargeable: int


@wp.struct
class Level:
    """A smoothed maximum: values cost nothing up to `floor`, and in full 2**width above it."""

    floor: int
    width: int


@wp.struct
class Levels:
    late: Level
    wait: Level
    idle: Level
    busiest: Level
    idlest: Level
    mean_load: int


@wp.struct
class Mark:
    """A point in the journal to roll back to."""

    score: Score
    nodes: int
    routes: int
    workloads: int


@wp.struct
class Candidate:
    """A position for a task, after `anchor`, and what a scan expects of it."""

    cost: wp.int64
    anchor: int
    hold: int
    route: int
    start: int
    due: int  # Later starts are late, push others late, break a rule, or add waiting.
    latest: int
    deadline: int
    restful: int
    tight: int


@wp.struct
class Entry:
    key: wp.int64
    index: int


@wp.struct
class Acquaintance:
    """The last surveys that found a caregiver with the patient, and with the visit."""

    patient: wp.int64
    visit: wp.int64


@wp.struct
class Job:
    """What the lanes of a block scan for."""

    bound: wp.int64  # Dearer positions are of no use.
    new_to_patient: wp.int64  # The price of one more caregiver, or HUGE.
    new_to_visit: wp.int64
    survey: wp.int64
    group: int
    probing: int
    keep: int
    near_count: int  # Shifts in State.near, or NONE for all that may take the task.
    closed: int  # A shift that takes nothing in this move, and one that does not take this group.
    banned: int
    favourite: int
    salt: int
    blink: int


@wp.struct
class Standing:
    """What a move is judged against."""

    faults: wp.int64
    guided: wp.int64
    exact: wp.int64
    allowance: wp.int64


@wp.struct
class Agenda:
    """Lane 0's place in the work of one iteration. It is seldom read, so it stays in memory."""

    mark: Mark
    before: Standing
    ceiling: wp.int64  # The guided cost above which the result will be turned down.
    hope: wp.int64  # The most that the pending groups can earn.
    most: wp.int64  # What the group in hand may cost.
    temperature: wp.int64
    request: Request
    ruined: int  # The routes that the move touched are the first in the log.
    cursor: int  # In State.pending.
    probed: int  # Groups of the request that have been looked at.
    missing: int
    again: int  # Whether the group in hand is scanned once more.
    retries: int
    rebuild: int
    forced: int  # Whether optional visits go in even at a loss, which others may then make good.
    failed: int


@wp.struct
class Run:
    """The scalars that last from one launch to the next."""

    now: Mark
    levels: Levels
    random: wp.uint64
    stamp: wp.int64
    plan_cost: wp.int64  # The exact plan terms, when last computed.
    best_cost: wp.int64
    best_faults: wp.int64
    dirty_count: int
    absent_count: int
    unchecked: int


@wp.struct
class Workspace:
    """Every array is individuals x items. State has one row of each."""

    runs: wp.array[Run]
    jobs: wp.array[Job]
    agendas: wp.array2d[Agenda]
    nodes: wp.array2d[Node]
    routes: wp.array2d[Route]
    workloads: wp.array2d[Workload]
    queue: wp.array2d[int]
    member_starts: wp.array2d[int]
    acquaintances: wp.array2d[Acquaintance]
    node_log: wp.array2d[Node]
    route_log: wp.array2d[Route]
    workload_log: wp.array2d[Workload]
    pending: wp.array2d[Entry]
    asked: wp.array2d[wp.int64]
    probes: wp.array2d[wp.int64]
    near: wp.array2d[int]
    nearness: wp.array2d[wp.int64]
    candidates: wp.array2d[Candidate]
    shortlists: wp.array2d[Candidate]
    pairs: wp.array2d[wp.int64]
    moved: wp.array2d[int]
    dirty: wp.array2d[int]
    is_dirty: wp.array2d[int]
    absent: wp.array2d[int]


@wp.struct
class State:
    run: Run
    job: Job
    journal: int  # Whether changes are logged, so that they can be undone.
    priced: int  # Logged routes before this one have been priced again.
    queue_size: int
    queue_head: int
    queue_tail: int
    pending_count: int
    nodes: wp.array[Node]
    routes: wp.array[Route]
    workloads: wp.array[Workload]
    queue: wp.array[int]  # A ring, a power of two long, of tasks whose start may be wrong.
    member_starts: wp.array[int]
    acquaintances: wp.array[Acquaintance]
    node_log: wp.array[Node]
    route_log: wp.array[Route]
    workload_log: wp.array[Workload]
    pending: wp.array[Entry]  # Requests to serve, and the stamp at which each was `asked`.
    asked: wp.array[wp.int64]
    probes: wp.array[wp.int64]  # For each group of the request in hand, its likely cost.
    near: wp.array[int]  # Shifts to scan, and the stamp at which each was added.
    nearness: wp.array[wp.int64]
    candidates: wp.array[Candidate]  # MAX_CANDIDATES for each task of the group in hand.
    shortlists: wp.array[Candidate]  # LANE_SLOTS for each lane.
    pairs: wp.array[wp.int64]
    moved: wp.array[int]
    dirty: wp.array[int]  # Tasks that differ from the best plan.
    is_dirty: wp.array[int]
    absent: wp.array[int]  # Tasks of mandatory requests that are not served.


@wp.struct
class Genes:
    """Chromosomes: every array is individuals x tasks."""

    tours: wp.array2d[int]
    shifts: wp.array2d[int]
    holds: wp.array2d[int]
    pauses: wp.array2d[int]
    starts: wp.array2d[int]  # An output only.


if TYPE_CHECKING:
    StateRef = State
    AgendaRef = Agenda
else:
    StateRef, AgendaRef = wp.ref[State], wp.ref[Agenda]


@wp.func
def open_state(w: Workspace, me: int) -> State:
    s = State()
    s.run = w.runs[me]
    s.nodes = w.nodes[me]
    s.routes = w.routes[me]
    s.workloads = w.workloads[me]
    s.queue = w.queue[me]
    s.queue_size = w.queue.shape[1]
    s.member_starts = w.member_starts[me]
    s.acquaintances = w.acquaintances[me]
    s.node_log = w.node_log[me]
    s.route_log = w.route_log[me]
    s.workload_log = w.workload_log[me]
    s.pending = w.pending[me]
    s.asked = w.asked[me]
    s.probes = w.probes[me]
    s.near = w.near[me]
    s.nearness = w.nearness[me]
    s.candidates = w.candidates[me]
    s.shortlists = w.shortlists[me]
    s.pairs = w.pairs[me]
    s.moved = w.moved[me]
    s.dirty = w.dirty[me]
    s.is_dirty = w.is_dirty[me]
    s.absent = w.absent[me]
    return s


@wp.func
def head(p: ProblemRef, route: int) -> int:
    return p.task_count + route


@wp.func
def tail(p: ProblemRef, route: int) -> int:
    return p.task_count + p.shift_count + route


@wp.func
def new_stamp(s: StateRef) -> wp.int64:
    """A number that no scratch array holds yet, which saves clearing them."""
    s.run.stamp += wp.int64(1)
    return s.run.stamp


@wp.func
def draw(s: StateRef, count: int) -> int:
    """A number below `count`, from the individual's own stream (Knuth's MMIX generator)."""
    s.run.random = s.run.random * wp.uint64(6364136223846793005) + wp.uint64(1442695040888963407)
    return int(((s.run.random >> wp.uint64(32)) * wp.uint64(count)) >> wp.uint64(32))


@wp.func
def chance(s: StateRef, odds: int) -> bool:
    return draw(s, CERTAIN) < odds
