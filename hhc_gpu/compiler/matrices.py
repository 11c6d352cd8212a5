"""Travel as the kernels read it: whole ticks and metres, or else coordinates."""

import numpy as np

from hhc_gpu.compiler.tables import Poll, Table, stage
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import NONE

BLOCK = 128  # Rows at a time.


def travel_tables(kinds: list[Travel], places: int, poll: Poll) -> dict[str, Table]:
    """Those of all kinds of transport, one after another. `places` is the matrices' side.

    An estimate needs no `metres`: they follow its minutes.
    """
    minutes = np.zeros((len(kinds), places, places), np.int32)
    measured = any(travel.km_matrix is not None for travel in kinds)
    metres = np.zeros(minutes.shape if measured else 0, np.int32)
    transposed, symmetric = np.empty_like(minutes), True
    blocks = [slice(first, first + BLOCK) for first in range(0, places, BLOCK)]
    for kind, travel in enumerate(kinds):
        own = stage(poll, kind / len(kinds), (kind + 1) / len(kinds))
        for rows in blocks:
            own(rows.start / places)
            if travel.matrix is None:
                minutes[kind, rows] = _estimated_ticks(travel.points[rows], travel.points)
            else:
                minutes[kind, rows] = np.rint(travel.matrix[rows] * TICKS)
            if travel.km_matrix is not None:
                metres[kind, rows] = np.rint(travel.km_matrix[rows] * 1000)
        for rows in blocks:
            own(1)
            transposed[kind, rows] = minutes[kind, :, rows].T
            symmetric = symmetric and np.array_equal(transposed[kind, rows], minutes[kind, rows])
    flat = minutes.ravel()
    return {
        "minutes": flat,
        "minutes_to": flat if symmetric else transposed.ravel(),
        "metres": metres.ravel(),
        "points": np.concatenate([travel.points for travel in kinds]).astype(np.float64),
        "sites": _sites(kinds[0]),
        "metres_per_minute": np.array(list(map(_metres_per_minute, kinds)), np.int32),
    }


def _sites(car: Travel) -> Table:
    places = {*car.of_terminal.values(), *car.of_patient.values()} if car.parking else set()
    sites = np.zeros(max(places, default=0) + 1, np.int32)
    sites[list(places)] = list(map(car.site, places))
    return sites


def _metres_per_minute(travel: Travel) -> int:
    if travel.km_matrix is not None:
        return NONE
    return travel.metres_per_minute if travel.matrix is None else 0


def _estimated_ticks(origins: Table, destinations: Table) -> Table:
    """`Travel.minutes` for every pair, in ticks."""
    squares = np.zeros((len(origins), len(destinations)), np.int64)
    for start, end in zip(origins.T, destinations.T, strict=True):
        squares += np.square(start[:, None] - end)
    return -(-np.sqrt(squares).astype(np.int32) // TICKS) * TICKS
