"""Brings a saved result up to date with an instance, computing only what it lacks."""

import logging
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.roads import extract
from hhc_gpu.formats.roads.address_index import AddressIndex
from hhc_gpu.formats.roads.applying import former_sites
from hhc_gpu.formats.roads.cache import Cache, NotAvailable, require_extra
from hhc_gpu.formats.roads.engine import Access, Router
from hhc_gpu.formats.roads.geometry import Box, Point
from hhc_gpu.formats.roads.lookup import Address, Candidate, look_up
from hhc_gpu.formats.roads.saved import Extract, Found, Header, Saved, Tables
from hhc_gpu.formats.roads.sites import Doubt, Site, sites_of, transports_of
from hhc_gpu.formats.roads.streets import STREET, UNITS_PER_DEGREE, Streets
from hhc_gpu.model import Instance
from hhc_gpu.model.caregivers import Transport
from hhc_gpu.model.naming import shown, unknown

MAX_POINTS = 5_000
FAR = 250  # Metres from a road, past which a person must look at a point.
# A point whose nearest road leads nowhere uses another unasked if that is this little further.
NEXT_ROAD = 60
_BY = {"car": "by car", "bicycle": "by bicycle", "foot": "on foot"}

log = logging.getLogger("hhc_gpu")


@dataclass(frozen=True)
class Outcome:
    """The tables of `saved` hold every site but those with `doubts`."""

    saved: Saved
    doubts: list[Doubt]


def identify(file: Path, known: Extract | None) -> Extract | None:
    """None if the extract is not on this machine."""
    if not file.is_file():
        return None
    status = file.stat()
    same = known and (known.size, known.changed) == (status.st_size, status.st_mtime_ns)
    digest = known.digest if known and same else extract.digest(file)
    return Extract(name=file.name, digest=digest, size=status.st_size, changed=status.st_mtime_ns)


def update(
    old: Saved | None,
    instance: Instance,
    file: Path,
    *,
    may_build: bool,
    accept: Mapping[str, int],
) -> Outcome:
    """`accept` has the number of the chosen candidate by a site's id."""
    require_extra()
    if (identity := identify(file, old.header.extract if old else None)) is None:
        raise NotAvailable(f"there is no file {file.name} beside the instance")
    sites = sites_of(instance)
    ids = [site.id for site in sites]
    for id_ in accept.keys() - set(ids):
        raise InputError(Problem(unknown("id", id_, ids), "--accept"))
    old = old or Saved(Header(extract=identity), {}, None)
    if old.header.extract.digest != identity.digest:  # Only a person's choices outlast a map.
        chosen = tuple(found for found in old.header.addresses if found.kind == "accepted")
        old = Saved(
            Header(extract=identity, addresses=chosen, off_road=old.header.off_road), {}, None
        )
    cache = Cache(file, identity.digest, may_build)
    with cache.reporting_damage(), closing(cache.addresses()) as index:
        work = _Update(old, index, accept)
        work.locate(sites + former_sites(instance, old))
        area, streets, tables = None, None, {}
        if work.points:
            so_far = Box(*old.header.area) if old.header.area else None
            area = cache.area_for(Box.around(work.points.values()), index.bounds, so_far)
            streets = cache.streets(area)
            for kind in transports_of(instance):
                known = old.tables.get(kind) if area == so_far else None
                tables[kind] = work.tables(cache.router(area, kind), kind, known, streets)
    for id_, number in work.accept.items():
        cause = f"{shown(id_)} has no candidate {number}; run it without --accept to list them"
        raise InputError(Problem(cause, "--accept"))
    header = Header(
        extract=identity,
        area=area,
        addresses=tuple(work.found.values()),
        off_road=tuple(sorted(work.off_road & set(work.points.values()))),
        transports=tuple(tables),
    )
    return Outcome(
        Saved(header, tables, streets), [work.doubts[s] for s in sites if s in work.doubts]
    )


class _Update:
    def __init__(self, old: Saved, index: AddressIndex, accept: Mapping[str, int]) -> None:
        self.index = index
        self.accept = dict(accept)  # Those that are not used yet.
        self.known = {Address(*found.address): found for found in old.header.addresses}
        self.off_road = set(old.header.off_road)
        self.found: dict[Address, Found] = {}
        self.points: dict[Site, Point] = {}
        self.doubts: dict[Site, Doubt] = {}

    def locate(self, sites: list[Site]) -> None:
        bounds = self.index.bounds.widened(FAR)
        # A choice holds for all who share the address, so choices come first.
        for site in sorted(sites, key=lambda site: site.id not in self.accept):
            if (point := site.given or self._find(site)) is None:
                continue
            if bounds.holds(point):
                self.points[site] = point
            elif bounds.holds(point[::-1]):
                self.doubts[site] = Doubt(site, "latitude and longitude are swapped")
            else:
                cause = "it is outside the map; correct it, or use a larger extract"
                self.doubts[site] = Doubt(site, cause)
        if (count := len(set(self.points.values()))) > MAX_POINTS:
            raise InputError(f"there are {count:,} locations; roads take at most {MAX_POINTS:,}")

    def _find(self, site: Site) -> Point | None:
        address = site.address
        if not any(address):
            self.doubts[site] = Doubt(site, "it has neither an address nor coordinates")
            return None
        if address not in self.known or site.id in self.accept:
            match = look_up(self.index, address)
            candidates = dict(enumerate(match.candidates, 1))
            if match.kind != "doubtful":
                self.known[address] = Found(
                    address=address, point=candidates[1].point, kind=match.kind
                )
            elif self.accept.get(site.id) in candidates:
                point = candidates[self.accept.pop(site.id)].point
                self.known[address] = Found(address=address, point=point, kind="accepted")
            elif address not in self.known:
                self.doubts[site] = Doubt(site, match.doubt, candidates)
                return None
        self.found[address] = self.known[address]
        return self.found[address].point

    def tables(
        self, router: Router, kind: Transport, old: Tables | None, streets: Streets
    ) -> Tables:
        wanted = list(dict.fromkeys(self.points.values()))
        rows = old.rows if old else {}
        kept = [point for point in wanted if point in rows]
        via = [(x, y) for x, y in old.via[[rows[p] for p in kept]].tolist()] if old else []
        # The main network is the one that joins most of the points.
        hub = via[0] if 2 * len(kept) > len(wanted) else router.hub(wanted, _junctions(streets))
        if via and not router.joined(hub, via[:1])[0][0]:  # Another network is now the main one.
            kept, via = [], []
        missing = sorted(set(wanted) - set(kept))
        accesses = dict(zip(missing, router.access(hub, missing) if missing else (), strict=True))
        for site in sorted(self.points, key=lambda site: site.id not in self.accept):
            if self.points[site] in accesses:
                self._check_access(site, kind, accesses[self.points[site]])
        new = {
            p: access.via
            for p, access in accesses.items()
            if access and self._is_settled(p, access)
        }
        added, size = list(new.values()), len(kept)
        if len(added) > 100:
            log.info("Computing the routes between %s places: %s", f"{size + len(added):,}", kind)
        both = np.zeros((2, size + len(added), size + len(added)), np.float32)
        if old and kept:
            among = np.ix_([rows[p] for p in kept], [rows[p] for p in kept])
            both[:, :size, :size] = old.seconds[among], old.metres[among]
        both[:, size:] = router.table(added, via + added)
        both[:, :size, size:] = router.table(via, added)
        points = [*kept, *new]
        for start, end in np.argwhere(np.isnan(both).any(axis=0))[:1]:
            name = {point: site.name for site, point in self.points.items()}
            cause = f"no route leads {_BY[kind]} from {name[points[start]]} to {name[points[end]]}"
            raise InputError(f"{cause}; give one of them the coordinates of another road")
        return Tables(np.array(points).reshape(-1, 2), np.array(via + added).reshape(-1, 2), *both)

    def _is_settled(self, point: Point, access: Access) -> bool:
        return point in self.off_road or access.metres <= min(
            FAR, access.nearest_metres + NEXT_ROAD
        )

    def _check_access(self, site: Site, kind: Transport, access: Access | None) -> None:
        point = self.points[site]
        if access and self._is_settled(point, access):
            return
        if access is None or access.metres > access.nearest_metres + NEXT_ROAD:
            cause = f"it cannot be reached {_BY[kind]}: its road does not join the others"
        else:
            cause = f"it is {access.metres:,.0f} m from the nearest road {_BY[kind]}"
            cause += ", and may be outside the map" if access.metres > 4 * FAR else ""
        if access is None:
            self.doubts.setdefault(site, Doubt(site, cause))
            return
        # It follows the candidates for the address, so that a number never changes its meaning.
        match = None if site.given else look_up(self.index, site.address)
        number = len(match.candidates) + 1 if match and match.kind == "doubtful" else 1
        if self.accept.get(site.id) == number:
            del self.accept[site.id]
            self.off_road.add(point)
        else:
            label = f"keep it, and count travel only up to a road {access.metres:,.0f} m away"
            self.doubts.setdefault(site, Doubt(site, cause, {number: Candidate(label, point)}))


def _junctions(streets: Streets) -> list[Point]:
    """A few points all over the streets."""
    points = streets.points[streets.of_each_point("rank") <= STREET]
    return [(x, y) for x, y in (points[:: len(points) // 12 + 1] / UNITS_PER_DEGREE).tolist()]
