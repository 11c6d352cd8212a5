"""The stretches of work that a route's break, and its times at home or asleep, leave."""

from typing import TYPE_CHECKING

import warp as wp

from hhc_kernels.data import rules
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import head
from hhc_kernels.data.problem import BREAK_AFTER, BREAK_BEFORE, NEVER, NONE, ProblemRef
from hhc_kernels.data.state import StateRef
from hhc_kernels.evaluation.delays import RemainingDelay, pass_break_after, pass_delay
from hhc_kernels.evaluation.travel import drive, drive_to_stop, stay_time
from hhc_kernels.evaluation.walk import TotalsRef, first_stop_time, goes_home


@wp.struct
class Stretches:
    since: int  # When the present one began.
    longest: int  # Of those before it.
    room: int  # How much later the break could be, if it began the present one.


if TYPE_CHECKING:
    StretchesRef = Stretches
else:
    StretchesRef = wp.ref[Stretches]


@wp.func
def pause(p: ProblemRef, found: StretchesRef, start: int, end: int) -> None:
    """End the present stretch, if the pause is as long as a break."""
    if end - start >= p.rules.break_length:
        found.longest = wp.max(found.longest, start - found.since)
        found.room = 0
        found.since = end


@wp.func
def pause_for_break(
    p: ProblemRef, found: StretchesRef, route: int, start: int, latest: int
) -> None:
    """`latest` is the start of the break that would leave no wait after it."""
    until = wp.min(
        wp.min(latest, p.shifts[route].break_due), found.since + rules.longest_stretch(p)
    )
    pause(p, found, start, start + p.rules.break_length)
    # Where caregivers go home, a later break could change where they do.
    found.room = wp.where(rules.go_home_after(p) == NEVER, until - start, 0)


@wp.func
def measure_stretches(p: ProblemRef, s: StateRef, route: int, totals: TotalsRef) -> None:
    """Note a missed break. One that comes too early is put off, within the wait that follows it."""
    found = Stretches(totals.departure, 0, 0)
    remaining = RemainingDelay(totals.delay, 0, NONE, 0)
    index = node_at(s, head(p, route)).next
    while index < p.task_count:
        node = node_at(s, index)
        if goes_home(p, s, index):
            before = node_at(s, node.previous)
            home = before.leave + drive(p, route, before.place, p.shifts[route].destination)
            out = drive_to_stop(p, route, p.shifts[route].origin, node.place)
            pause(p, found, home, first_stop_time(p, s, index) - out)
        remaining = pass_delay(p, s, index, remaining)
        start = node.start + remaining.delay
        if node.break_side == BREAK_BEFORE:
            latest = start - p.rules.break_length - stay_time(p, route, node.place)
            if node.previous >= p.task_count:
                latest = remaining.break_start  # The departure follows an opening break.
            pause_for_break(p, found, route, remaining.break_start, latest)
        pause(p, found, start + p.tasks[index].service, start + p.tasks[index].busy)
        remaining = pass_break_after(p, s, index, remaining)
        if node.break_side == BREAK_AFTER:
            latest = remaining.break_start
            if node.next < p.task_count:
                following = node_at(s, node.next)
                latest = following.start - following.leg - p.rules.break_length
            pause_for_break(p, found, route, remaining.break_start, latest)
        index = node.next
    excess = totals.back - found.since - rules.longest_stretch(p)
    if found.longest > rules.longest_stretch(p) or excess > wp.max(found.room, 0):
        totals.missed_break = 1
    else:
        totals.break_delay = wp.max(excess, 0)
