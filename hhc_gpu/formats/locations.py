"""Locations that are allowed but probably wrong."""

import re
import zoneinfo
from importlib import resources
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.errors import Problem
from hhc_gpu.formats.parsing import placed
from hhc_gpu.model import Instance
from hhc_gpu.model.travel import EARTH_RADIUS_KM

FAR_KM = 50  # A point is far if it is past this, and past FAR_RATIO times the spread of the rest.
FAR_RATIO = 8
NEAR_ZONE_KM = 1500  # From the city that names a time zone.
POLAR_LATITUDE = 72
Points = NDArray[np.float64]


def location_warnings(instance: Instance) -> list[Problem]:
    """Latitudes and longitudes that look swapped, and points far from the rest."""
    located = [
        ((key, index, "location"), item.location)
        for key in ("terminal_points", "patients")
        for index, item in enumerate(getattr(instance, key))
        if item.location is not None
    ]
    if not located:
        return []
    points = np.array([location for _, location in located], np.float64).clip(-1e9, 1e9)
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    on_globe = in_degrees(instance)
    causes = _outliers(points, middle, on_globe) if len(points) >= 3 else {}
    if on_globe and (cause := _all_swapped(instance, middle)):
        causes = {0: cause} | causes
    return placed([Problem(why, path=located[i][0]) for i, why in causes.items()], instance)


def in_degrees(instance: Instance) -> bool:
    """Beside a matrix, locations are only drawn and have no stated unit: judge by their size."""
    if instance.travel_estimate:
        return instance.travel_estimate.coordinates == "lon_lat"
    located = [p.location for p in instance.patients if p.location]
    if not located:
        return True
    low, high = np.quantile(np.clip(located, -1e9, 1e9), [0.25, 0.75], axis=0, method="nearest")
    return bool((high - low).max() < 5 and np.abs(low).max() <= 180)


def _outliers(points: Points, middle: Points, on_globe: bool) -> dict[int, str]:
    away = _distances(points, middle, on_globe)
    if_swapped = _distances(points[:, ::-1], middle, on_globe)
    limit = max(FAR_KM, FAR_RATIO * float(np.quantile(away, 0.6, method="lower")))
    causes = {}
    for index in np.flatnonzero(away > limit):
        cause = f"it is {away[index]:,.0f} km from the middle of the other locations"
        if on_globe and if_swapped[index] <= limit:
            cause = f"latitude and longitude are probably swapped: {cause}"
        causes[int(index)] = cause
    return causes


def _all_swapped(instance: Instance, middle: Points) -> str | None:
    zone = instance.metadata.time_zone
    city = _city_of(zone) if zone else None
    suspicion = "latitude and longitude are probably swapped in all locations"
    if city is not None:
        given, swapped = _distances(np.array([middle, middle[::-1]]), city, True)
        if given > 2 * swapped and swapped < NEAR_ZONE_KM:
            return f"{suspicion}: they are {given:,.0f} km from {zone}, the time zone's city"
    elif instance.distances is None and abs(middle[1]) > POLAR_LATITUDE > abs(middle[0]):
        return f"{suspicion}: at latitude {middle[1]:g} they are near a pole"
    return None


def _city_of(zone: str) -> Points | None:
    """Longitude and latitude, to a degree, from the time zone database's table of zones."""
    tables = [Path(folder, "zone.tab") for folder in zoneinfo.TZPATH]
    try:
        table = next((t for t in tables if t.is_file()), None)
        text = (table or resources.files("tzdata.zoneinfo") / "zone.tab").read_text("utf-8")
    except (OSError, ImportError):
        return None
    found = re.search(rf"\t([+-]\d\d)\d+([+-]\d\d\d)\d+\t{re.escape(zone)}\s", text)
    return np.array([float(found[2]), float(found[1])]) if found else None


def _distances(points: Points, to: Points, on_globe: bool) -> Points:
    """Kilometres from each point."""
    if not on_globe:
        return np.asarray(np.hypot(*(points - to).T))
    (lon, lat), (to_lon, to_lat) = np.radians(points).T, np.radians(to)
    cosine = np.sin(lat) * np.sin(to_lat) + np.cos(lat) * np.cos(to_lat) * np.cos(lon - to_lon)
    return np.asarray(EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1)))
