"""A walk along one route, which sums what the shift adds to each cost component."""

from typing import TYPE_CHECKING

import warp as wp

from hhc_kernels.data import rules, uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import ShiftTotals, head, tail
from hhc_kernels.data.problem import (
    BREAK_AFTER,
    BREAK_BEFORE,
    FAR,
    NEVER,
    NONE,
    ProblemRef,
    Shift,
    i64,
)
from hhc_kernels.data.state import StateRef
from hhc_kernels.data.tasks import has_preferred_start, has_several_windows, side_of_break
from hhc_kernels.evaluation.travel import drive, drive_to_stop, metres, stay_time, stays_for_free
from hhc_kernels.evaluation.windows import (
    delayable_until,
    due_at,
    late_surcharge,
    moved_by,
    outside_by,
    willing_for,
)


@wp.struct
class Clock:
    """A walk's account of time. A route may leave later by `slack` without moving its return."""

    ready: int
    waited: int  # Since the first stop began.
    waited_by_first_start: int  # Of a service.
    waited_by_last_start: int
    slack: int
    first_wait: int
    sleep_in_time: int
    at_home: int
    on_break: int


if TYPE_CHECKING:
    ClockRef = Clock
    TotalsRef = ShiftTotals
else:
    ClockRef, TotalsRef = wp.ref[Clock], wp.ref[ShiftTotals]


@wp.func
def take_break(
    p: ProblemRef, shift: Shift, clock: ClockRef, totals: TotalsRef, first: bool
) -> None:
    start = wp.max(clock.ready, shift.break_opens)
    totals.faults += i64(wp.max(start - shift.break_due, 0))
    if first:
        clock.first_wait = start - clock.ready
    else:
        clock.waited += start - clock.ready
    if not first or p.rules.free_wait_after_opening_break == 0:
        clock.slack = wp.min(clock.slack, clock.waited + wp.max(shift.break_due - start, 0))
    clock.ready = start + p.rules.break_length
    clock.on_break = p.rules.break_length


@wp.func
def stay(p: ProblemRef, route: int, place: int, clock: ClockRef, totals: TotalsRef) -> None:
    """The leg between a visit and the break at the same home."""
    if p.rules.stays_for_free == 0:
        clock.ready += stay_time(p, route, place)
        totals.travel += stay_time(p, route, place)
        if uses.distance(p):
            totals.metres += i64(metres(p, route, place, place))


@wp.func
def drives_through_home(p: ProblemRef, route: int, origin: int, place: int) -> int:
    home = drive(p, route, origin, p.shifts[route].destination)
    return home + drive_to_stop(p, route, p.shifts[route].origin, place)


@wp.func
def has_free_wait_after(p: ProblemRef, break_side: int) -> bool:
    """Whether a route whose first task has this `break_side` waits for it at no cost."""
    opens_with_break = side_of_break(p, break_side) == BREAK_BEFORE
    return opens_with_break and p.rules.free_wait_after_opening_break != 0


@wp.func
def first_stop_time(p: ProblemRef, s: StateRef, index: int) -> int:
    """When the caregiver begins at a task's home: the break's start if that comes first."""
    node = node_at(s, index)
    if side_of_break(p, node.break_side) == BREAK_BEFORE:
        return wp.max(node_at(s, node.previous).leave + node.leg, p.shifts[node.route].break_opens)
    return node.start


@wp.func
def goes_home(p: ProblemRef, s: StateRef, index: int) -> bool:
    """Whether the gap before a task is spent at home."""
    if rules.go_home_after(p) == NEVER:
        return False
    previous = node_at(s, index).previous
    gap = first_stop_time(p, s, index) - node_at(s, previous).leave
    return previous < p.task_count and gap > rules.go_home_after(p)


@wp.func
def break_belongs_to_next(p: ProblemRef, index: int, following: int) -> bool:
    """Between two visits to one patient a break is the second's, which matters for going home."""
    if rules.go_home_after(p) == NEVER or following >= p.task_count:
        return False
    return p.groups[p.tasks[index].group].patient == p.groups[p.tasks[following].group].patient


@wp.func
def load_of(totals: ShiftTotals) -> int:
    """Service and travel within the hours."""
    return totals.service + totals.travel - totals.commute_out - totals.commute_back


@wp.func
def walk_route(p: ProblemRef, s: StateRef, route: int) -> ShiftTotals:
    shift = p.shifts[route]
    totals = ShiftTotals()
    clock = Clock()
    clock.ready = shift.start
    clock.slack = NEVER
    here = shift.origin
    index = node_at(s, head(p, route)).next
    while index < p.task_count:
        node = node_at(s, index)
        task = p.tasks[index]
        due = due_at(p, task, node.start)
        late = wp.max(node.start - due, 0)
        totals.late += i64(late)
        totals.peak_late = wp.max(totals.peak_late, late)
        totals.faults += i64(wp.max(node.start - wp.min(task.deadline, FAR - 1), 0))
        totals.surcharge += late_surcharge(p, task, late)
        if has_several_windows(p, task) and task.hard_windows != 0:
            totals.faults += i64(late)
        totals.service += task.service
        totals.travel = wp.min(totals.travel + node.leg, FAR)
        if has_preferred_start(p, task):
            moved = moved_by(p.preferred_starts[task.preferred_start], node.start)
            totals.moved += i64(moved)
            totals.moved_count += wp.min(moved, 1)
            totals.outside += i64(outside_by(p.preferred_starts[task.preferred_start], node.start))
        if uses.timing(p):
            came_from = node.previous
            if goes_home(p, s, index):
                legs = drives_through_home(p, route, here, node.place)
                at_home = first_stop_time(p, s, index) - clock.ready - legs
                totals.travel += legs - node.leg
                totals.faults += i64(wp.max(-at_home, 0))
                clock.at_home += at_home
                clock.ready += legs + at_home
                clock.slack = wp.min(clock.slack, clock.waited)
                if uses.distance(p):
                    totals.metres += i64(metres(p, route, here, shift.destination))
                here = shift.origin
                came_from = head(p, route)
            else:
                clock.ready += node.leg
            if uses.distance(p):
                if here != node.place or not stays_for_free(p, came_from, index):
                    totals.metres += i64(metres(p, route, here, node.place))
            if side_of_break(p, node.break_side) == BREAK_BEFORE:
                take_break(p, shift, clock, totals, totals.size == 0)
                stay(p, route, node.place, clock, totals)
            if totals.size == 0 and side_of_break(p, node.break_side) != BREAK_BEFORE:
                clock.first_wait = node.start - clock.ready
            elif totals.size > 0 or not has_free_wait_after(p, node.break_side):
                clock.waited += node.start - clock.ready
            room = delayable_until(p, task, node.start, due) - node.start
            room = wp.min(room, willing_for(p, route, node.start))
            clock.slack = wp.min(clock.slack, clock.waited + room)
            if totals.size == 0 and uses.delays(p):
                clock.waited_by_first_start = clock.waited
            clock.waited_by_last_start = clock.waited
            clock.ready = node.start + task.busy
            clock.sleep_in_time += task.busy - task.service
            if side_of_break(p, node.break_side) == BREAK_AFTER:
                stay(p, route, node.place, clock, totals)
                take_break(p, shift, clock, totals, False)
                totals.faults += i64(wp.where(break_belongs_to_next(p, index, node.next), 1, 0))
        here = node.place
        totals.size += 1
        index = node.next
    totals.travel += node_at(s, index).leg
    if uses.timing(p):
        if totals.size > 0:
            if uses.distance(p):
                totals.metres += i64(metres(p, route, here, shift.destination))
            clock.ready += node_at(s, index).leg
            close_shift(p, s, route, clock, totals)
        if shift.end != NEVER:
            busy = load_of(totals) + clock.on_break + clock.sleep_in_time
            totals.idle = wp.max(clock.ready, shift.end) - shift.start - busy
        if shift.break_opens != NONE and clock.on_break == 0:
            totals.missed_break = wp.where(totals.span > shift.break_owed_after, 1, 0)
            totals.faults += i64(wp.where(shift.break_host == NONE, 0, 1))  # It had begun.
    elif totals.size > 0:
        back = node_at(s, node_at(s, index).previous).leave + node_at(s, index).leg
        totals.faults += i64(wp.max(back - shift.limit, 0))
    return totals


@wp.func
def opening_break_delay(p: ProblemRef, s: StateRef, route: int, delay: int) -> int:
    """How much later than it could an opening break starts, so that the shift is no longer."""
    first = node_at(s, head(p, route)).next
    if p.rules.leave_at_start != 0:
        return 0
    place = node_at(s, first).place
    latest = node_at(s, first).start + delay - stay_time(p, route, place) - p.rules.break_length
    return wp.max(wp.min(latest, p.shifts[route].break_due) - first_stop_time(p, s, first), 0)


@wp.func
def close_shift(p: ProblemRef, s: StateRef, route: int, clock: ClockRef, totals: TotalsRef) -> None:
    """Choose the departure, and count the waiting, span and overrun that follow from it."""
    shift = p.shifts[route]
    back = clock.ready
    departure = shift.start
    first = node_at(s, head(p, route)).next
    last = node_at(s, tail(p, route)).previous
    if rules.own_time_commute(p):
        totals.commute_out = drive_to_stop(p, route, shift.origin, node_at(s, first).place)
        totals.commute_back = drive(p, route, node_at(s, last).place, shift.destination)
        totals.travel += totals.commute_out + totals.commute_back - node_at(s, first).leg
        clock.first_wait += node_at(s, first).leg
    if uses.delays(p):
        totals.delay = wp.min(clock.slack, clock.waited)
        totals.first_delay = wp.max(totals.delay - clock.waited_by_first_start, 0)
        totals.last_delay = wp.max(totals.delay - clock.waited_by_last_start, 0)
    totals.wait = clock.waited - totals.delay
    if rules.longest_stretch(p) != NEVER and (
        node_at(s, first).break_side == BREAK_BEFORE or node_at(s, last).break_side == BREAK_AFTER
    ):
        totals.wait += p.rules.break_length  # It interrupts no care.
    if p.rules.leave_at_start != 0:
        totals.wait += clock.first_wait
    elif has_free_wait_after(p, node_at(s, first).break_side):
        departure += clock.first_wait + opening_break_delay(p, s, route, totals.delay)
    else:
        departure += clock.first_wait + totals.delay
    totals.departure = departure
    totals.back = back
    totals.span = back - departure - clock.at_home - clock.sleep_in_time
    padding = wp.max(shift.min_time - totals.span, 0)
    room = departure - shift.start + wp.max(wp.min(shift.end, shift.limit) - back, 0)
    totals.wait += padding
    totals.span += padding
    totals.extra = wp.max(back - shift.end, 0)
    totals.faults += i64(wp.max(padding - room, 0)) + i64(wp.max(back - shift.limit, 0))
    totals.faults += i64(wp.max(totals.span - shift.max_time, 0))
