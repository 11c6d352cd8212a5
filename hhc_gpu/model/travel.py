"""Travel between the places of an instance, from its matrices or estimated from locations."""

import math

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.model.base import TICKS
from hhc_gpu.model.instance import Instance, TravelEstimate

EARTH_RADIUS_KM = 6371.0


class Travel:
    """Places are matrix indices or, without a matrix, terminal points and then patients."""

    def __init__(self, instance: Instance) -> None:
        self.matrix = instance.distances
        self.km_matrix = instance.kilometres
        self.estimate = instance.travel_estimate or TravelEstimate()
        terminals, patients = instance.terminal_points, instance.patients
        # Whole coordinates in thousandths of a minute of driving, so every device agrees.
        self.points: NDArray[np.int64] = np.zeros((0, 3), np.int64)
        if self.matrix is None:
            self.of_terminal = {t.id: i for i, t in enumerate(terminals)}
            self.of_patient = {p.id: i for i, p in enumerate(patients, len(terminals))}
            locations = [t.location for t in terminals] + [p.location for p in patients]
            self.points = _points(np.array(locations, np.float64), self.estimate)
        else:
            self.of_terminal = {t.id: t.distance_matrix_index or 0 for t in terminals}
            self.of_patient = {p.id: p.distance_matrix_index or 0 for p in patients}
        self._points = self.points.tolist()

    @property
    def is_estimate(self) -> bool:
        return self.matrix is None

    def minutes(self, origin: int, destination: int) -> float:
        """Driving time. An estimate is rounded up to a whole minute."""
        if self.matrix is not None:
            return float(self.matrix[origin, destination])
        (ax, ay, az), (bx, by, bz) = self._points[origin], self._points[destination]
        length = int(math.sqrt((ax - bx) ** 2 + (ay - by) ** 2 + (az - bz) ** 2))
        return float(-(-length // TICKS))

    def kilometres(self, origin: int, destination: int) -> float:
        """Driving distance: the matrix's, an estimate's minutes at its speed, or else 0."""
        if self.km_matrix is not None:
            return float(self.km_matrix[origin, destination])
        if self.matrix is None:
            return self.minutes(origin, destination) * self.metres_per_minute / 1000
        return 0.0

    @property
    def metres_per_minute(self) -> int:
        return round(self.estimate.speed_kmh * 1000 / 60)


def _points(locations: NDArray[np.float64], estimate: TravelEstimate) -> NDArray[np.int64]:
    if estimate.coordinates == "plane":
        km = np.column_stack([locations, np.zeros(len(locations))])
    else:
        lon, lat = np.radians(locations).T
        unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        km = EARTH_RADIUS_KM * np.column_stack(unit)
    scale = estimate.detour_factor * 60 * TICKS / estimate.speed_kmh
    points: NDArray[np.int64] = np.rint(km * scale).astype(np.int64)
    points -= points.min(axis=0)
    return points
