"""Where generated patients live, and the travel between them."""

import math
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.model import Instance
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import EARTH_RADIUS_KM, Travel

Data = dict[str, Any]
Location = tuple[float, float]
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


@dataclass(frozen=True)
class Square:
    """A square of `side` km around a longitude and latitude."""

    centre: Location
    side: float

    def draw(self, random: Random) -> Location:
        lon, lat = self.centre
        east, north = ((random.random() - 0.5) * self.side / KM_PER_DEGREE for _ in range(2))
        return round(lon + east / math.cos(math.radians(lat)), 5), round(lat + north, 5)


def estimated_minutes(instance: Instance) -> NDArray[np.float64]:
    """The instance's travel estimate as a matrix over terminal points and then patients."""
    points = Travel(instance).points.astype(np.float64)
    minutes = np.empty((len(points), len(points)))
    for row, point in zip(minutes, points, strict=True):
        row[:] = np.ceil(np.floor(np.sqrt(((points - point) ** 2).sum(axis=1))) / TICKS)
    return minutes


def plain_matrices(instance: Instance) -> Data:
    return indexed(instance) | {"distances": estimated_minutes(instance)}


def indexed(instance: Instance, indices: list[int] | None = None) -> Data:
    """Terminal points and then patients with their matrix indices, by default one each."""
    places = [*instance.terminal_points, *instance.patients]
    numbered = [
        place.model_copy(update={"distance_matrix_index": index})
        for place, index in zip(places, indices or range(len(places)), strict=True)
    ]
    terminals = len(instance.terminal_points)
    return {"terminal_points": numbered[:terminals], "patients": numbered[terminals:]}
