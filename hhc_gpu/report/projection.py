"""Where each place is drawn on the report's map."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.formats.roads.applying import saved_of
from hhc_gpu.model import Instance
from hhc_gpu.model.travel import EARTH_RADIUS_KM, Travel
from hhc_gpu.report.street_map import StreetMap

Array = NDArray[np.float64]
Place = tuple[str, str]  # "patient" or "terminal", and its id: the two may share ids.

SIDE = 1000  # The map is a square of this many drawing units.
MARGIN = 50
SAMPLE = 120  # Places whose travel times are read, so that the work is bounded.
WIDEST_DEGREES = 6  # No agency covers more, so a wider spread is not in degrees.
# Longitude and latitude are swapped only with this many places and this much less misfit. With
# less evidence, detours of roads led to wrong swaps on the public sets.
FEWEST_TO_SWAP = 25
MISFIT_TO_SWAP = 0.7
CREDIT = "Map data © OpenStreetMap contributors, under the ODbL: openstreetmap.org/copyright"


@dataclass(frozen=True)
class Projection:
    """Drawing positions, y downwards, and the caption that says what they mean."""

    points: dict[Place, tuple[float, float]]
    caption: str
    streets: StreetMap | None = None


def project(instance: Instance, travel: Travel) -> Projection:
    """Use the locations or, where most are missing, sketch the places from travel times."""
    index = {("terminal", key): i for key, i in travel.of_terminal.items()}
    index |= {("patient", key): i for key, i in travel.of_patient.items()}
    located = {("terminal", t.id): t.location for t in instance.terminal_points if t.location}
    located |= {("patient", p.id): p.location for p in instance.patients if p.location}
    if not index:
        return Projection({}, "")
    if (saved := saved_of(instance)) and saved.streets and located:
        drawn = StreetMap(instance, saved.streets, located, SIDE, MARGIN)
        caption = f"The area is about {drawn.kilometres:.0f} km across. {CREDIT}"
        return Projection(drawn.places, caption, drawn)
    if travel.matrix is not None and 2 * len(located) <= len(index):
        sketch = _sketch(travel.matrix, list(index.values()))
        caption = "A sketch from travel times, as locations are not given. It is not a street map."
        return Projection(dict(zip(index, _fit(sketch), strict=True)), caption)

    points = np.array(list(located.values()), np.float64)
    caption = "Straight lines between stops, not roads."
    if _is_geographic(instance, points):
        if instance.travel_estimate is None and travel.matrix is not None:
            points = _longitude_first(points, travel.matrix, [index[key] for key in located])
        points = _kilometres(points)
        caption += f" The whole area is about {max(np.ptp(points, axis=0).max(), 1):.0f} km across."
    if len(located) < len(index):
        caption += f" Not drawn, for want of a location: {len(index) - len(located)}."
    return Projection(dict(zip(located, _fit(points), strict=True)), caption)


def _is_geographic(instance: Instance, points: Array) -> bool:
    if instance.travel_estimate is not None:
        return instance.travel_estimate.coordinates == "lon_lat"
    if instance.distances is None:
        return True
    largest = np.abs(points).max(axis=0)
    in_range = largest.max() <= 180 and largest.min() <= 90
    whole = np.array_equal(points, np.rint(points))
    return bool(in_range and not whole and np.ptp(points, axis=0).max() <= WIDEST_DEGREES)


def _longitude_first(points: Array, matrix: Array, indices: list[int]) -> Array:
    """Swap the columns where only that is on the globe, or it explains travel clearly better."""
    swapped = points[:, ::-1]
    if np.abs(points).max() > 90:
        return swapped if np.abs(points[:, 1]).max() > 90 else points
    if len(points) < FEWEST_TO_SWAP:
        return points
    sample = _sample(len(points))
    chosen = np.array(indices)[sample]
    minutes = matrix[np.ix_(chosen, chosen)]
    better = _misfit(swapped[sample], minutes) < MISFIT_TO_SWAP * _misfit(points[sample], minutes)
    return swapped if better else points


def _misfit(lon_lat: Array, minutes: Array) -> float:
    """The share of the variance of travel times that straight lines do not explain."""
    km = _kilometres(lon_lat)
    pairs = ~np.eye(len(km), dtype=bool)
    straight, driven = np.linalg.norm(km[:, None] - km, axis=2)[pairs], minutes[pairs]
    if np.ptp(straight) == 0 or np.ptp(driven) == 0:
        return 1.0
    return float(1 - np.corrcoef(straight, driven)[0, 1] ** 2)


def _kilometres(lon_lat: Array) -> Array:
    east = (lon_lat[:, 0] - lon_lat[0, 0] + 180) % 360 - 180  # Unbroken at the date line.
    squeeze = math.cos(math.radians(lon_lat[:, 1].mean()))
    return np.radians(np.column_stack([east * squeeze, lon_lat[:, 1]])) * EARTH_RADIUS_KM


def _sample(count: int) -> NDArray[np.int64]:
    return np.linspace(0, count - 1, min(count, SAMPLE)).astype(np.int64)


def _sketch(matrix: Array, indices: list[int]) -> Array:
    """Classical scaling of a sample of places; the rest are placed by their times to those."""
    sample = _sample(len(indices))
    places = np.array(indices)
    anchors = places[sample]
    squared = ((matrix[np.ix_(places, anchors)] + matrix[np.ix_(anchors, places)].T) / 2) ** 2
    among = squared[sample]
    centring = np.eye(len(sample)) - 1 / len(sample)
    values, vectors = np.linalg.eigh(-centring @ among @ centring / 2)
    points = np.zeros((len(places), 2))
    for axis, (value, vector) in enumerate(zip(values[:-3:-1], vectors.T[:-3:-1], strict=True)):
        if value > 1e-6:
            points[:, axis] = (among.mean(axis=0) - squared) @ vector / (2 * math.sqrt(value))
    return points


def _fit(points: Array) -> list[tuple[float, float]]:
    points = points / (np.abs(points).max() or 1)  # Any finite coordinates then stay finite.
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    scaled = centred / (np.ptp(points, axis=0).max() or 1) * (SIDE - 2 * MARGIN)
    return [(round(SIDE / 2 + x, 1), round(SIDE / 2 - y, 1)) for x, y in scaled.tolist()]
