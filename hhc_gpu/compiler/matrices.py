"""Travel as the kernels read it: whole ticks and metres, or else coordinates."""

import numpy as np

from hhc_gpu.compiler.tables import Poll, Table
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import NONE

BLOCK = 128  # Rows at a time.


def travel_tables(travel: Travel, places: int, poll: Poll) -> dict[str, Table]:
    """`places` is the matrices' side. An estimate needs no `metres`: they follow its minutes."""
    minutes = np.zeros((places, places), np.int32)
    metres = np.zeros((0, 0) if travel.km_matrix is None else minutes.shape, np.int32)
    blocks = [slice(first, first + BLOCK) for first in range(0, places, BLOCK)]
    for rows in blocks:
        poll(rows.start / places)
        if travel.matrix is None:
            minutes[rows] = _estimated_ticks(travel.points[rows], travel.points)
        else:
            minutes[rows] = np.rint(travel.matrix[rows] * TICKS)
        if travel.km_matrix is not None:
            metres[rows] = np.rint(travel.km_matrix[rows] * 1000)
    transposed, symmetric = np.empty_like(minutes), True
    for rows in blocks:
        poll(1)
        transposed[rows] = minutes[:, rows].T
        symmetric = symmetric and np.array_equal(transposed[rows], minutes[rows])
    flat = minutes.ravel()
    return {
        "minutes": flat,
        "minutes_to": flat if symmetric else transposed.ravel(),
        "metres": metres.ravel(),
        "points": travel.points.astype(np.float64),
    }


def metres_per_minute(travel: Travel) -> int:
    if travel.km_matrix is not None:
        return NONE
    return travel.metres_per_minute if travel.matrix is None else 0


def _estimated_ticks(origins: Table, destinations: Table) -> Table:
    """`Travel.minutes` for every pair, in ticks."""
    squares = np.zeros((len(origins), len(destinations)), np.int64)
    for start, end in zip(origins.T, destinations.T, strict=True):
        squares += np.square(start[:, None] - end)
    return -(-np.sqrt(squares).astype(np.int32) // TICKS) * TICKS
