"""`hhc roads`."""

import shlex
from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import say, say_line
from hhc_gpu.errors import InputError, Problem

if TYPE_CHECKING:
    from hhc_gpu.formats.roads.updating import Outcome
    from hhc_gpu.formats.source import Source


def roads(
    instance_file: common.InstanceFile,
    accept: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=N", help="Take candidate N for this patient, place or caregiver's home."
        ),
    ] = None,
) -> None:
    """Find the addresses on the instance's map, and save the travel by road beside it.

    Exit status: 2 for bad input, 1 while an address is not settled, otherwise 0.
    """
    from hhc_gpu.formats import read_as_stated
    from hhc_gpu.formats.roads import approximate_sites, build
    from hhc_gpu.formats.roads.saved import saved_path

    choices = dict(map(_choice, accept or ()))
    source = read_as_stated(instance_file)
    outcome = build(source, choices)
    say(_summary(source, outcome))
    for name in approximate_sites(source.instance, outcome.saved):
        say_line(f"Approximate, at the centre of the postcode: {name}")
    common.say_written(saved_path(instance_file))
    _list_doubts(source, outcome)
    common.finish(not outcome.doubts)


def _choice(text: str) -> tuple[str, int]:
    id_, _, number = (part.strip() for part in text.rpartition("="))
    if not (id_ and number.isdecimal() and len(number) < 6):
        cause = f"{text!r} is not an id and a candidate's number, such as P7=1"
        raise InputError(Problem(cause, "--accept"))
    return id_, int(number)


def _summary(source: "Source", outcome: "Outcome") -> str:
    from hhc_gpu.formats.roads.sites import sites_of

    words = {
        "exact": "found by address",
        "given": "by coordinates",
        "accepted": "as accepted",
        "postcode": "by postcode alone",
        "doubtful": "not settled",
    }
    kinds = {found.address: found.kind for found in outcome.saved.header.addresses}
    doubtful, sites = {doubt.site for doubt in outcome.doubts}, sites_of(source.instance)
    counts = Counter(
        "doubtful" if site in doubtful else "given" if site.given else kinds[site.address]
        for site in sites
    )
    parts = ", ".join(f"{counts[kind]:,} {words[kind]}" for kind in words if counts[kind])
    tables = ", ".join(outcome.saved.tables) or "none yet"
    return f"{len(sites):,} patients and places: {parts}.\nTravel tables: {tables}."


def _list_doubts(source: "Source", outcome: "Outcome") -> None:
    for doubt in outcome.doubts:
        problem = source.locate(doubt.problem(source.instance))
        say()
        say_line(problem.cause)
        say_line(f"  in {problem.place}")
        for number, (label, (lon, lat)) in doubt.candidates.items():
            say_line(
                f"  {shlex.quote(f'{doubt.site.id}={number}')}  {label}  ({lat:.6f}, {lon:.6f})"
            )
    if outcome.doubts:
        say("\nFor each of these, correct the address or type its latitude and longitude.")
    if any(doubt.candidates for doubt in outcome.doubts):
        say_line(f"Or take a candidate: hhc roads {shlex.quote(source.file)} --accept ID=N")
