"""Travel between places: from the matrices, or from coordinates as `hhc_gpu.model.travel` does.

Under `uses.legs`, a leg also depends on the shift's transport, on parking, on whether the commute
is own time, and on whether the caregiver stays with one patient.
"""

import warp as wp

from hhc_kernels.data import rules, uses
from hhc_kernels.data.problem import MINUTE, NONE, ProblemRef


@wp.func
def transport_of(p: ProblemRef, route: int) -> int:
    if not uses.legs(p):
        return 0
    return p.shifts[route].transport


@wp.func
def straight_line_drive(p: ProblemRef, route: int, origin: int, destination: int) -> int:
    # Coordinates are whole numbers, so the square is exact and every device rounds alike.
    first = transport_of(p, route) * p.point_count
    offset = p.points[first + origin] - p.points[first + destination]
    return (int(wp.sqrt(wp.dot(offset, offset))) + MINUTE - 1) // MINUTE * MINUTE


@wp.func
def table_entry(p: ProblemRef, route: int, row: int, column: int) -> int:
    return (transport_of(p, route) * p.places + row) * p.places + column


@wp.func
def drive(p: ProblemRef, route: int, origin: int, destination: int) -> int:
    """By the transport of this route's caregiver, without parking."""
    if p.places == 0:
        return straight_line_drive(p, route, origin, destination)
    return p.minutes[table_entry(p, route, origin, destination)]


@wp.func
def drive_to(p: ProblemRef, route: int, destination: int, origin: int) -> int:
    """The same as `drive`, for loops over many origins."""
    if p.places == 0:
        return straight_line_drive(p, route, origin, destination)
    return p.minutes_to[table_entry(p, route, destination, origin)]


@wp.func
def parking(p: ProblemRef, route: int, origin: int, place: int, drive_time: int) -> int:
    """None is needed at the same place again, or at either end of the route."""
    if not uses.legs(p) or p.shifts[route].parking == 0 or drive_time == 0 or origin == place:
        return 0
    site = p.sites[place]
    at_home = (
        site == p.sites[p.shifts[route].origin] or site == p.sites[p.shifts[route].destination]
    )
    return wp.where(at_home, 0, p.shifts[route].parking)


@wp.func
def drive_to_stop(p: ProblemRef, route: int, origin: int, place: int) -> int:
    time = drive(p, route, origin, place)
    return time + parking(p, route, origin, place, time)


@wp.func
def stays_for_free(p: ProblemRef, before: int, after: int) -> bool:
    """Whether two nodes at one place are tasks of one patient, between which there is no leg."""
    if p.rules.stays_for_free == 0 or wp.max(before, after) >= p.task_count:
        return False
    return p.groups[p.tasks[before].group].patient == p.groups[p.tasks[after].group].patient


@wp.func
def leg_between(p: ProblemRef, route: int, nodes: wp.vec2i, places: wp.vec2i) -> int:
    """The travel from one node to the next, of which at least one is a task."""
    time = drive(p, route, places[0], places[1])
    if not uses.legs(p) or nodes[1] >= p.task_count:
        return time
    if places[0] == places[1] and stays_for_free(p, nodes[0], nodes[1]):
        return 0
    return time + parking(p, route, places[0], places[1], time)


@wp.func
def within_hours(p: ProblemRef, route: int, nodes: wp.vec2i, leg: int) -> int:
    """How much of the shift's hours pass on a leg. A commute in own time takes none of them,
    unless the caregiver may not leave home early enough."""
    if not rules.own_time_commute(p) or wp.max(nodes) < p.task_count:
        return leg
    if nodes[1] >= p.task_count:
        return 0
    return wp.max(p.shifts[route].earliest_departure + leg - p.shifts[route].start, 0)


@wp.func
def stay_time(p: ProblemRef, route: int, place: int) -> int:
    """The leg between a visit and the break at the same home: nothing, or the table's diagonal."""
    if p.rules.stays_for_free != 0:
        return 0
    return drive(p, route, place, place)


@wp.func
def metres(p: ProblemRef, route: int, origin: int, destination: int) -> int:
    speed = p.metres_per_minute[transport_of(p, route)]
    if speed == NONE:
        return p.metres[table_entry(p, route, origin, destination)]
    return drive(p, route, origin, destination) // MINUTE * speed
