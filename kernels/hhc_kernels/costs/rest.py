"""The time that must lie between a caregiver's routes: daily rests, and commutes in own time."""

import warp as wp

from hhc_kernels.data import rules
from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import ShiftTotals, head, tail
from hhc_kernels.data.problem import DAY, NEVER, NONE, Caregiver, ProblemRef, i64
from hhc_kernels.data.state import StateRef
from hhc_kernels.evaluation.walk import drives_through_home, first_stop_time, goes_home


@wp.func
def service_hours(p: ProblemRef, s: StateRef, route: int, totals: ShiftTotals) -> wp.vec2i:
    """When a worked route's first service starts, and its last ends."""
    last = node_at(s, tail(p, route)).previous
    return wp.vec2i(
        node_at(s, node_at(s, head(p, route)).next).start + totals.first_delay,
        node_at(s, last).start + p.tasks[last].service + totals.last_delay,
    )


@wp.func
def rest_is_owed(p: ProblemRef, route: int, other: int) -> bool:
    """Whether two of a caregiver's shifts belong to different working days."""
    days = wp.vec2i(p.shifts[route].working_day, p.shifts[other].working_day)
    return wp.min(days) != NONE and days[0] != days[1]


@wp.func
def missing_rest(p: ProblemRef, s: StateRef, caregiver: Caregiver) -> wp.int64:
    """By how much rests between working days are too short, and services too long after a rest.

    Unless a rest can fall within a shift, only each route's first and last service matter. Those
    alone have their delay on record, so routes leave late only then.
    """
    excess = i64(0)
    since = int(0)
    last = int(NONE)  # The service before.
    last_end = int(0)
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        index = node_at(s, head(p, route)).next
        delay = route_at(s, route).totals.first_delay
        while index < p.task_count:
            node = node_at(s, index)
            start = node.start + delay
            spare = start - last_end - rules.daily_rest(p)
            if last == NONE:
                since = wp.where(start < caregiver.rested, caregiver.stretch_start, start)
            elif p.tasks[last].busy > p.tasks[last].service:  # A sleep-in is a rest.
                since = start
            elif rest_is_owed(p, route, node_at(s, last).route):
                excess += i64(wp.max(-spare, 0))
                since = start
            elif spare >= 0 and (node.previous >= p.task_count or goes_home(p, s, index)):
                legs = drives_through_home(p, route, node_at(s, last).place, node.place)
                since = wp.where(spare >= legs, start, since)
            last = index
            last_end = start + p.tasks[index].service
            excess += i64(wp.max(last_end - since - (DAY - rules.daily_rest(p)), 0))
            index = node.next
            if index < p.task_count and p.uses.rests_within_shifts == 0:
                index = node_at(s, tail(p, route)).previous
                delay = route_at(s, route).totals.last_delay
    return excess


@wp.func
def commute_overlap(p: ProblemRef, s: StateRef, caregiver: Caregiver) -> wp.int64:
    """By how much the caregiver leaves home before they are back from the route before."""
    overlap = i64(0)
    home = int(-NEVER)
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        totals = route_at(s, route).totals
        if totals.size > 0:
            first_stop = totals.departure
            if p.rules.leave_at_start != 0:
                first_stop = first_stop_time(p, s, node_at(s, head(p, route)).next)
            overlap += i64(wp.max(home - first_stop + totals.commute_out, 0))
            home = totals.back + totals.commute_back
    return overlap


@wp.func
def outside_region_hours(p: ProblemRef, s: StateRef, route: int, totals: ShiftTotals) -> wp.int64:
    hours = service_hours(p, s, route, totals)
    early = wp.max(s.routes[route].first_start - hours[0], 0)
    return i64(early) + i64(wp.max(hours[1] - s.routes[route].last_end, 0))


@wp.func
def worked_neighbour(p: ProblemRef, s: StateRef, route: int, direction: int) -> int:
    """The caregiver's nearest route with any task before (-1) or after (1) this one, or NONE."""
    caregiver = p.caregivers[p.shifts[route].caregiver]
    other = route + direction
    while other >= caregiver.first_shift and other < caregiver.first_shift + caregiver.shift_count:
        if route_at(s, other).totals.size > 0:
            return other
        other += direction
    return NONE


@wp.func
def rested_hours(p: ProblemRef, s: StateRef, route: int) -> wp.vec2i:
    """The first start and the last end that leave a rest beside the days before and after."""
    hours = wp.vec2i(s.routes[route].first_start, s.routes[route].last_end)
    if rules.daily_rest(p) == 0 or p.uses.rests_within_shifts != 0:
        return hours
    before = worked_neighbour(p, s, route, -1)
    if before != NONE and rest_is_owed(p, route, before):
        ends = service_hours(p, s, before, route_at(s, before).totals)[1]
        hours[0] = wp.max(hours[0], ends + rules.daily_rest(p))
    after = worked_neighbour(p, s, route, 1)
    if after != NONE and rest_is_owed(p, route, after):
        begins = service_hours(p, s, after, route_at(s, after).totals)[0]
        hours[1] = wp.min(hours[1], begins - rules.daily_rest(p))
    return hours
