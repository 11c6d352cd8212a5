"""Travel between places: from the matrices, or from coordinates as `hhc_gpu.model.travel` does."""

import warp as wp

from hhc_kernels.data.problem import MINUTE, NONE, ProblemRef


@wp.func
def straight_line_drive(p: ProblemRef, origin: int, destination: int) -> int:
    # Coordinates are whole numbers, so the square is exact and every device rounds alike.
    offset = p.points[origin] - p.points[destination]
    return (int(wp.sqrt(wp.dot(offset, offset))) + MINUTE - 1) // MINUTE * MINUTE


@wp.func
def drive(p: ProblemRef, origin: int, destination: int) -> int:
    if p.places == 0:
        return straight_line_drive(p, origin, destination)
    return p.minutes[origin * p.places + destination]


@wp.func
def drive_to(p: ProblemRef, destination: int, origin: int) -> int:
    """The same as `drive`, for loops over many origins."""
    if p.places == 0:
        return straight_line_drive(p, origin, destination)
    return p.minutes_to[destination * p.places + origin]


@wp.func
def metres(p: ProblemRef, origin: int, destination: int) -> int:
    if p.metres_per_minute == NONE:
        return p.metres[origin * p.places + destination]
    return drive(p, origin, destination) // MINUTE * p.metres_per_minute
