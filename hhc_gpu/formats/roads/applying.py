"""Puts a saved result into an instance, and takes it out again."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hhc_gpu.formats.roads.geometry import Point
from hhc_gpu.formats.roads.saved import Saved
from hhc_gpu.formats.roads.sites import Site, address_of, sites_of, transports_of
from hhc_gpu.model import Instance, TravelEstimate
from hhc_gpu.model.base import edited
from hhc_gpu.model.caregivers import Transport
from hhc_gpu.model.instance import MATRICES, TRAVEL_TABLES
from hhc_gpu.model.matrix import MAX_ENTRY

_LISTS = ("terminal_points", "patients")


@dataclass(frozen=True)
class Applied:
    """What an instance remembers: the saved result, its extract's place, and the matrices."""

    saved: Saved
    extract: Path
    matrices: dict[str, Any]


def is_missing(saved: Saved, transports: list[Transport]) -> Callable[[Site], bool]:
    """A test of whether the saved result lacks a site."""
    found = _found(saved)
    rows = [saved.tables[kind].rows if kind in saved.tables else {} for kind in transports]
    return lambda site: any((site.given or found.get(site.address)) not in each for each in rows)


def applied(instance: Instance, saved: Saved, extract: Path) -> Instance:
    """Minutes are rounded up to whole ones, as those of an estimate are."""
    assert instance.roads is not None
    found = _found(saved)
    missing = is_missing(saved, transports_of(instance))
    former = [site for site in former_sites(instance, saved) if not missing(site)]
    points = [site.given or found[site.address] for site in sites_of(instance) + former]
    index = {point: row for row, point in enumerate(dict.fromkeys(points))}
    matrices: dict[str, Any] = dict.fromkeys(MATRICES)
    for kind in transports_of(instance):
        tables, rows = saved.tables[kind], saved.tables[kind].rows
        among = np.ix_([rows[point] for point in index], [rows[point] for point in index])
        factor = instance.roads.driving_time_factor if kind == "car" else 1
        minutes = np.ceil(np.round(tables.seconds[among].astype(float) * factor / 60, 4))
        kilometres = np.round(tables.metres[among].astype(float) / 1000, 3)
        for key, car_key, matrix in zip(
            TRAVEL_TABLES[kind], TRAVEL_TABLES["car"], (minutes, kilometres), strict=True
        ):
            matrices[key] = matrix.clip(0, MAX_ENTRY)
            matrices[key].flags.writeable = False
            if matrices[car_key] is None:  # An instance needs these even if nobody drives.
                matrices[car_key] = matrices[key]
    placed = ({"location": point, "distance_matrix_index": index[point]} for point in points)
    lists = {
        key: tuple(edited(i, **next(placed)) for i in getattr(instance, key)) for key in _LISTS
    }
    estimate = None if instance.travel_estimate == TravelEstimate() else instance.travel_estimate
    result = edited(instance, travel_estimate=estimate, **lists, **matrices)
    result._from_map = Applied(saved, extract.absolute(), matrices)
    listed = {patient.id: patient for patient in instance.patients_without_visits}
    homes = tuple(edited(listed[site.id], **next(placed)) for site in former)
    return result.with_patients_without_visits(homes)


def former_sites(instance: Instance, saved: Saved) -> list[Site]:
    """Patients with no visits left whose homes are known. Replanning needs the drives to them."""
    listed = edited(instance, terminal_points=(), patients=instance.patients_without_visits)
    missing = is_missing(saved, list(saved.tables) or ["car"])
    return [site for site in sites_of(listed) if not missing(site)]


def saved_of(instance: Instance) -> Saved | None:
    """The saved result that the instance's travel is from, unless its tables were replaced."""
    made: Applied | None = instance._from_map
    if made is None or instance.roads is None:
        return None
    same = all(getattr(instance, key) is matrix for key, matrix in made.matrices.items())
    return made.saved if same else None


def as_stated(instance: Instance, saved: Saved) -> Instance:
    """Without the tables and the locations that were looked up, which an edit would make stale."""
    found = _found(saved)

    def stated(item: Any) -> Any:
        given = None if item.location == found.get(address_of(item)) else item.location
        return edited(item, location=given, distance_matrix_index=None)

    lists = {key: tuple(map(stated, getattr(instance, key))) for key in _LISTS}
    return edited(instance, **lists, **dict.fromkeys(MATRICES))


def _found(saved: Saved) -> dict[tuple[str, str, str], Point]:
    return {found.address: found.point for found in saved.header.addresses}
