"""Travel between the places of an instance, from its matrices or estimated from locations."""

import math

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.model.base import TICKS
from hhc_gpu.model.caregivers import Transport
from hhc_gpu.model.instance import TRAVEL_TABLES, Instance, TravelEstimate
from hhc_gpu.model.matrix import MAX_ENTRY

EARTH_RADIUS_KM = 6371.0
Table = NDArray[np.float64]


class Travel:
    """Travel by one kind of transport. Places are the same for all kinds.

    They are matrix indices or, without a matrix, terminal points and then patients.
    """

    def __init__(self, instance: Instance, transport: Transport = "car") -> None:
        self.transport = transport
        self.estimate = estimate = instance.travel_estimate or TravelEstimate()
        self.speed_kmh = {
            "car": estimate.speed_kmh,
            "bicycle": estimate.cycling_speed_kmh,
            "foot": estimate.walking_speed_kmh,
        }[transport]
        self.parking = instance.rules.parking_time if transport == "car" else 0
        self.matrix, self.km_matrix = self._tables(instance)
        terminals, patients = instance.terminal_points, instance.patients
        # Whole coordinates in thousandths of a minute of travel, so every device agrees.
        self.points: NDArray[np.int64] = np.zeros((0, 3), np.int64)
        if self.matrix is None:
            self.of_terminal = {t.id: i for i, t in enumerate(terminals)}
            self.of_patient = {p.id: i for i, p in enumerate(patients, len(terminals))}
            locations = [t.location for t in terminals] + [p.location for p in patients]
            self.points = _points(np.array(locations, np.float64), estimate, self.speed_kmh)
        else:
            self.of_terminal = {t.id: t.distance_matrix_index or 0 for t in terminals}
            self.of_patient = {p.id: p.distance_matrix_index or 0 for p in patients}
        self._points = self.points.tolist()
        self._terminal_places = np.array(list(self.of_terminal.values()), np.intp)
        self._sites: dict[int, int] = {}

    def _tables(self, instance: Instance) -> tuple[Table | None, Table | None]:
        """Its own or else the car's, at its own speed: by the kilometres if they are known."""
        minutes, kilometres = (getattr(instance, key) for key in TRAVEL_TABLES[self.transport])
        kilometres = instance.kilometres if kilometres is None else kilometres
        if minutes is None and instance.distances is not None:
            roads = kilometres
            if roads is None:
                roads = instance.distances * self.estimate.speed_kmh / 60
            minutes = np.minimum(np.ceil(np.round(roads * 60 / self.speed_kmh, 6)), MAX_ENTRY)
        return minutes, kilometres

    @property
    def is_estimate(self) -> bool:
        return self.matrix is None

    def minutes(self, origin: int, destination: int) -> float:
        """Without parking. An estimate is rounded up to a whole minute."""
        if self.matrix is not None:
            return float(self.matrix[origin, destination])
        (ax, ay, az), (bx, by, bz) = self._points[origin], self._points[destination]
        length = int(math.sqrt((ax - bx) ** 2 + (ay - by) ** 2 + (az - bz) ** 2))
        return float(-(-length // TICKS))

    def kilometres(self, origin: int, destination: int) -> float:
        """The matrix's, an estimate's minutes at its speed, or else 0."""
        if self.km_matrix is not None:
            return float(self.km_matrix[origin, destination])
        if self.matrix is None:
            return self.minutes(origin, destination) * self.metres_per_minute / 1000
        return 0.0

    def site(self, place: int) -> int:
        """The place of the first terminal point that lies no time from this one, or else itself."""
        if place not in self._sites:
            terminals = self._terminal_places
            if self.matrix is None:
                there = (self.points[terminals] == self.points[place]).all(axis=1)
            else:
                there = (terminals == place) | (self.matrix[terminals, place] == 0)
            self._sites[place] = int(terminals[there][0]) if there.any() else place
        return self._sites[place]

    @property
    def metres_per_minute(self) -> int:
        return round(self.speed_kmh * 1000 / 60)


def travel_by_transport(instance: Instance) -> dict[Transport, Travel]:
    """The car's first, and then that of each other kind that a caregiver uses."""
    others = sorted({caregiver.transport for caregiver in instance.caregivers} - {"car"})
    kinds: list[Transport] = ["car", *others]
    return {kind: Travel(instance, kind) for kind in kinds}


def _points(locations: Table, estimate: TravelEstimate, speed_kmh: float) -> NDArray[np.int64]:
    if estimate.coordinates == "plane":
        km = np.column_stack([locations, np.zeros(len(locations))])
    else:
        lon, lat = np.radians(locations).T
        unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        km = EARTH_RADIUS_KM * np.column_stack(unit)
    scale = estimate.detour_factor * 60 * TICKS / speed_kmh
    points: NDArray[np.int64] = np.rint(km * scale).astype(np.int64)
    points -= points.min(axis=0)
    return points
