"""A compiled problem: the tables that every individual reads and none changes."""

from typing import TYPE_CHECKING

import warp as wp

i64 = wp.int64

NONE = -1
OPEN = -2  # A shift gene that leaves the choice to decode. NONE leaves the task out.
MINUTE = 1000  # In ticks, as all times are.
DAY = 1440 * MINUTE
FAR = 1 << 29  # Starts stop here, so that sums of times cannot overflow.
NEVER = 1 << 30  # A time or a limit that is not set.
COUNTED_FAULT = 10 * MINUTE  # One too many of anything weighs as much as missing a time by this.
LONGEST_SURCHARGED = 360 * MINUTE  # Lateness beyond this adds no surcharge.
MILLION = 1_000_000
HUGE = wp.int64(1 << 61)  # The cost of what is impossible.

# Where a shift's break is, seen from the task at whose home it is taken.
NO_BREAK = 0
BREAK_BEFORE = 1
BREAK_AFTER = 2

# Who gives the tasks of one group.
DIFFERENT = 0
ANYONE = 1
SAME = 2

# Task.spacing: how a task stands to its patient's other visits.
UNSPACED = 0  # No rule keeps it apart from them.
CLEAR = 1  # Its windows lie well clear of theirs, so they can meet only if one is very late.
CLOSE = 2

UNBOUNDED_SAVINGS = 2  # Adding a visit can save any amount: its patient is served whole or not.

# Bits of Match.mismatches.
UNQUALIFIED = 1
NOT_PREFERRED = 2
INCOMPATIBLE = 4
CHANGED = 8


@wp.struct
class Components:
    """One number for each cost component: its value, its price, or 1 if it is hard."""

    travel_time: wp.int64
    total_tardiness: wp.int64
    highest_tardiness: wp.int64
    total_waiting_time: wp.int64
    max_waiting_time: wp.int64
    total_extra_time: wp.int64
    max_idle_time: wp.int64
    working_time: wp.int64
    workload_balance: wp.int64
    caregiver_preferences: wp.int64
    incompabilities: wp.int64  # As the public format spells it.
    qualification: wp.int64
    optional_patients: wp.int64
    missed_lunch_break: wp.int64
    travel_distance: wp.int64
    shifts_used: wp.int64
    unscheduled_visits: wp.int64
    daily_overtime: wp.int64
    weekly_overtime: wp.int64
    chargeable_overtime: wp.int64
    strict_preferences: wp.int64
    soft_preferences: wp.int64
    loyalty: wp.int64
    continuity: wp.int64
    overtime_continuity: wp.int64
    max_utilisation: wp.int64
    min_utilisation: wp.int64
    outside_preferred_window: wp.int64
    moved_time: wp.int64
    changed_caregivers: wp.int64
    changed_days: wp.int64
    dropped_visits: wp.int64
    start_spread: wp.int64
    unused_guaranteed_time: wp.int64
    moved_services: wp.int64


@wp.struct
class Task:
    """One caregiver's part in one possible occurrence of a visit."""

    own_cost: wp.int64  # Whoever serves it. On a group's first task: minus the group's reward.
    place: int
    service: int  # Its duration.
    busy: int  # Service and, after a night at the patient's, the rest that follows.
    opens: int  # The earliest start.
    due: int  # The latest start that is on time in the last window.
    deadline: int  # The latest start that breaks no rule.
    first_window: int
    window_count: int
    group: int
    linked: int  # Whether any lag binds the tasks of its group.
    lag_min: int  # After the group's previous task; NONE if they are not linked.
    lag_max: int
    profile: int  # Its row of Problem.matches.
    day: int
    preferred_start: int  # Its row of Problem.preferred_starts, or NONE.
    shift_list: int  # Its row of Problem.shift_lists: the shifts that may take it.
    hard_windows: int
    holds_start: int  # Others depend on its start, so its route's late departure does not move it.
    spacing: int  # UNSPACED, CLEAR or CLOSE.
    series: int  # From 1 within its visit. The spread of a series' starts is measured. 0 for none.
    grid: int  # It starts on a multiple of this if that is still on time. 0 for any start.


@wp.struct
class GapRule:
    """`other` starts from `least` to `most` after `task`. With `exempt`, the two may overlap.

    Each rule is listed twice: once from either side.
    """

    task: int
    other: int
    least: int
    most: int
    exempt: int


@wp.struct
class Window:
    opens: int
    due: int


@wp.struct
class PreferredStart:
    """The starts that cost nothing: the old plan's (or NONE), and the preferred range."""

    old_start: int
    earliest: int
    latest: int


@wp.struct
class Group:
    """The consecutive tasks of one occurrence, which are served together or not at all."""

    reward: wp.int64  # The price of leaving it out, which serving it takes off the plan's cost.
    late_surcharge: wp.int64  # For a tick that one of its tasks is late.
    first: int
    size: int
    staffing: int  # DIFFERENT, ANYONE or SAME.
    request: int
    patient: int  # This and `visit` are rows of Problem.continuity_sets.
    visit: int
    optional: int
    new_slot: int  # Whether the baseline has this visit, but not on this day and period.
    first_gap_rule: int
    gap_rule_count: int


@wp.struct
class Request:
    """Consecutive groups of which `need` are served: those of one pattern, or any."""

    first: int
    size: int
    need: int
    first_pattern: int  # Problem.patterns holds `need` groups for each pattern.
    pattern_count: int


@wp.struct
class ContinuitySet:
    """The consecutive tasks of a patient or a visit, priced by the caregivers that they meet.

    Each patient's row is followed by the rows of their visits. It also has the patient's rules.
    """

    price: wp.int64  # For each caregiver beyond `free_caregivers`.
    price_each_caregiver: wp.int64
    refund: wp.int64  # Of the groups' rewards, when an optional patient gets nothing.
    first: int
    size: int
    priced: int  # Whether any cost or rule depends on it. If not, the search skips it.
    is_single: int  # A patient with one occurrence, of one or two caregivers, and no baseline.
    free_caregivers: int
    max_caregivers: int
    max_visits_per_day: int
    team_size: int  # The tasks of one occurrence of a visit, and 0 for a patient.
    need: int  # Occurrences in all,
    optional_need: int  # those that may be left out,
    optional_visits_need: int  # and those of optional visits, which a pin may make mandatory.
    baseline_count: int  # Occurrences in the baseline.
    optional: int  # Whether the patient, or the visit, is stated to be.
    pinned: int  # Whether any of the patient's visits has a pin.
    pays_overtime: int
    least_gap: int  # From the end of a patient's task to the start of another group's, or NONE.
    series_count: int  # Of a visit.


@wp.struct
class Match:
    """What it means for a caregiver to take a task."""

    cost: wp.int64
    barred: int  # Whether a hard rule forbids it.
    mismatches: wp.int16
    strict_misses: wp.uint8
    soft_misses: wp.uint8


@wp.struct
class Shift:
    days: wp.int64  # A bit for each day whose visits it may take.
    caregiver: int
    origin: int
    destination: int
    start: int
    end: int  # NEVER if it has no hours.
    limit: int  # The latest return that breaks no rule.
    min_time: int
    regular_time: int
    max_time: int
    transport: int  # Which of the stacked travel tables is its caregiver's.
    parking: int
    earliest_departure: int  # From home, where the commute is own time.
    earliest_service: int  # After the rest that the period before is owed.
    working_day: int  # A daily rest lies between shifts of different ones. NONE if none is owed.
    avoids_nights: int
    avoids_weekends: int
    break_opens: int  # NONE if it takes no break.
    break_due: int
    break_owed_after: int  # A longer span is owed a break. Below zero if an unused shift is too.
    break_host: int  # The task at which a break has already begun, or NONE.
    break_side: int


@wp.struct
class Caregiver:
    first_shift: int
    shift_count: int
    regular_time: int
    max_time: int
    overtime_price: int
    guaranteed_time: int
    days_in_a_row: int  # That end with the day before the horizon.
    rested: int  # A first service before this goes on with the stretch of work
    stretch_start: int  # that began then.
    capacity: wp.int64  # The ticks that utilisation is measured against.
    load_rate: wp.int64  # Millionths of utilisation for 2**20 ticks of work.


@wp.struct
class Slice:
    """A stretch of another array."""

    first: int
    size: int


@wp.struct
class Rules:
    """Working rules: NEVER or 0 where they do not apply.

    A field with a function in `data.rules` is read through that, so that a build can drop it.
    """

    weekend_days: wp.int64  # A bit for each of nine weeks' days. 0 if no start depends on them.
    leave_at_start: int
    own_time_commute: int
    stays_for_free: int  # Staying with a patient takes no travel.
    now: int
    break_length: int
    longest_stretch: int  # Of work without a break.
    free_wait_after_opening_break: int
    go_home_after: int
    daily_rest: int
    max_daily_service: int
    max_consecutive_days: int
    contract_counts_service: int
    night_start: int
    night_length: int


@wp.struct
class Features:
    """Which parts of the pricing this problem needs. The rest are skipped.

    A field with a function in `data.uses` is read through that, so that a build can drop it.
    """

    hard_terms: int  # Some cost of a shift, such as waiting, is hard.
    timing: int  # Waits, spans or returns matter.
    delays: int  # Routes leave late where that saves waiting.
    distance: int
    caregivers: int  # Some cost or rule spans a caregiver's shifts.
    continuity: int  # Some continuity set is priced.
    plan_terms: int  # A maximum or the balance is priced.
    savings: int  # 0, or 1 if adding a visit can lower a cost, or UNBOUNDED_SAVINGS.
    breaks: int
    preferred_starts: int  # Preferred windows or the baseline's starts matter.
    paying_patients: int  # Some patient pays overtime.
    rests_within_shifts: int  # A daily rest can fall inside a route: at home, or after a sleep-in.
    later_starts: int  # A task's `not_before` can lower a cost.
    stretch_limits: int  # Breaks or rests bound stretches of work, under the corrected rules.
    pauses: int  # A route may pause without a break: at home, or asleep.
    legs: int  # A leg is more than the car's table says: see `evaluation.travel`.
    gaps: int  # Some task is spaced.
    steady: int  # The spread of starts is priced.
    surcharges: int
    history: int  # The period before binds some caregiver.
    rounding: int


@wp.struct
class Problem:
    tasks: wp.array[Task]
    windows: wp.array[Window]
    preferred_starts: wp.array[PreferredStart]
    groups: wp.array[Group]
    gap_rules: wp.array[GapRule]
    requests: wp.array[Request]
    patterns: wp.array[int]
    continuity_sets: wp.array[ContinuitySet]
    shifts: wp.array[Shift]
    caregivers: wp.array[Caregiver]
    matches: wp.array2d[Match]  # profiles x caregivers
    shift_lists: wp.array[Slice]
    listed_shifts: wp.array[int]
    neighbours: wp.array2d[int]  # tasks x nearest tasks, itself first, padded with NONE
    home_shifts: wp.array2d[int]  # tasks x the shifts that suit it best when empty
    minutes: wp.array[int]  # In ticks. transports x places x places, flat; unused beside `points`
    minutes_to: wp.array[int]  # Its transpose, so that a scan reads along rows.
    metres: wp.array[int]
    points: wp.array[wp.vec3d]  # transports x point_count
    metres_per_minute: wp.array[int]  # Of each transport: NONE where `metres` serves, 0 if unknown.
    sites: wp.array[int]  # For each place, where drivers park: see `Travel.site`.
    point_count: int
    places: int  # The matrices' side, or 0 without one.
    knows_distances: int
    has_series: int  # Whether any task has one, priced or not.
    task_count: int
    shift_count: int
    caregiver_count: int
    request_count: int
    group_count: int
    continuity_set_count: int
    empty_cost: wp.int64  # Of the plan that serves nobody: all rewards, less the refunds.
    unserved_price: wp.int64  # Above any cost of serving a visit.
    push_price: wp.int64  # The least that it costs to push a task a tick past its preferred start.
    late_price: wp.int64  # The least that a tick of a mandatory visit's lateness costs.
    overrun_surcharge: wp.int64  # For a tick past a shift's end.
    price: Components
    hard: Components
    rules: Rules
    uses: Features


if TYPE_CHECKING:
    ProblemRef = Problem
else:
    ProblemRef = wp.ref[Problem]
