"""Locations and travel from an OpenStreetMap extract, all on this machine.

`hhc roads` builds the road graph and saves a result beside the instance. Reading the instance
then uses that result, and brings it up to date where the graph at hand is enough for that.
"""

import logging
import os
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import require_writable
from hhc_gpu.formats.roads import saved as saved_file
from hhc_gpu.formats.roads.applying import applied, is_missing, saved_of
from hhc_gpu.formats.roads.cache import Cache, NotAvailable, require_extra
from hhc_gpu.formats.roads.geometry import Box, Point
from hhc_gpu.formats.roads.saved import Damaged, Saved, saved_path
from hhc_gpu.formats.roads.sites import Doubt, sites_of, transports_of
from hhc_gpu.formats.roads.updating import Outcome, identify, update
from hhc_gpu.formats.source import Source
from hhc_gpu.model import Instance
from hhc_gpu.model.caregivers import Transport

MOST_NAMED = 5

log = logging.getLogger("hhc_gpu")


def build(source: Source, accept: Mapping[str, int]) -> Outcome:
    """Do all that the saved result lacks, and save it, even if some sites are not settled."""
    instance, path = source.instance, saved_path(Path(source.file))
    if instance.roads is None:
        where = "the setting Map" if source.in_sheets else '"roads": {"map": "region.osm.pbf"}'
        cause = f"it names no map; put an .osm.pbf extract beside it, and name that in {where}"
        raise InputError(cause, source.file)
    require_writable(path)
    try:
        old = saved_file.read(path)
    except Damaged as error:
        log.warning("%s. It is made anew, without the choices that were accepted.", error)
        old = None
    outcome = update(old, instance, _extract(source), may_build=True, accept=accept)
    saved_file.write(outcome.saved, path)
    _note_own_table(source)
    return outcome


def with_roads(source: Source) -> Source:
    """The instance with the locations and tables of its map, or an error that says what to run."""
    instance, path = source.instance, saved_path(Path(source.file))
    if not instance.awaits_roads:
        _note_own_table(source)
        return source
    run = f"run `hhc roads {shlex.quote(source.file)}`"
    try:
        saved = saved_file.read(path)
    except Damaged as error:
        raise InputError(f"{error.problems[0]}; {run}", error.file) from None
    if saved is None:
        raise InputError(f"it names a map, but {path.name} is not beside it; {run}", source.file)
    if lacking := _lacking(source, saved):
        try:
            outcome = update(saved, instance, _extract(source), may_build=False, accept={})
        except NotAvailable as error:
            cause = f"{path.name} {lacking}; {run}. It cannot be brought up to date now: {error}"
            raise InputError(cause, source.file) from None
        if outcome.doubts:
            raise InputError([_refusal(source, d, run) for d in outcome.doubts], source.file)
        saved = outcome.saved
        try:
            saved_file.write(saved, path)
            log.info("Brought %s up to date.", path)
        except InputError as error:
            log.warning("%s. Travel is up to date for this run only.", error)
    if approximate := approximate_sites(instance, saved):
        log.info("Approximate, at the centre of the postcode: %s.", _some(approximate))
    return replace(source, instance=applied(instance, saved, _extract(source)))


def timed_paths(
    instance: Instance, transport: Transport, legs: list[tuple[Point, Point]]
) -> list[list[Point]] | None:
    """The ways between locations as OSRM timed them, if it and the road graph are at hand."""
    saved = saved_of(instance)
    if saved is None or saved.header.area is None or transport not in saved.tables:
        return None
    tables = saved.tables[transport]
    via = {point: (x, y) for point, (x, y) in zip(tables.rows, tables.via.tolist(), strict=True)}
    try:
        require_extra()
        cache = Cache(instance._from_map.extract, saved.header.extract.digest, may_build=False)
        router = cache.router(Box(*saved.header.area), transport)
        return [router.path(via.get(origin, origin), via.get(end, end)) for origin, end in legs]
    except (NotAvailable, RuntimeError):
        return None


def approximate_sites(instance: Instance, saved: Saved) -> list[str]:
    centred = {found.address for found in saved.header.addresses if found.kind == "postcode"}
    return [site.name for site in sites_of(instance) if not site.given and site.address in centred]


def _extract(source: Source) -> Path:
    """Beside the instance or, for a folder of sheets, in it."""
    assert source.instance.roads is not None
    path, name = Path(source.file), source.instance.roads.map
    return path / name if os.path.isfile(path / name) else path.parent / name


def _lacking(source: Source, saved: Saved) -> str:
    """What keeps the saved result from serving the instance. Empty if nothing does."""
    file, made_from = _extract(source), saved.header.extract
    at_hand = identify(file, made_from)
    if at_hand.digest != made_from.digest if at_hand else file.name != made_from.name:
        return "was made from another map"
    transports = transports_of(source.instance)
    if saved.tables and (new := [kind for kind in transports if kind not in saved.tables]):
        return f"has no table for the transport {new[0]}"
    missing = is_missing(saved, transports)
    names = [site.name for site in sites_of(source.instance) if missing(site)]
    return f"lacks the new, changed or unsettled address of {_some(names)}" if names else ""


def _refusal(source: Source, doubt: Doubt, run: str) -> Problem:
    problem = source.locate(doubt.problem(source.instance))
    advice = f"; {run} to see the candidates" if doubt.candidates else f"; correct it, and {run}"
    return replace(problem, cause=problem.cause + advice)


def _some(names: list[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _note_own_table(source: Source) -> None:
    if source.instance.roads and source.instance.distances is not None:
        table = source.locate(Problem("", "`distances`", ("distances",))).place
        message = "%s: travel is from %s, which wins over the map. Remove it to use the map."
        log.warning(message, source.file, table)
