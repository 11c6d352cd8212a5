"""The public instances and published plans, wherever they lie under HHC_BENCHMARKS.

An instance has a name here, `family/file`, and is recognised by its content: the repositories
have other folders, reuse file names, and hold converted copies of each other's instances.
"""

import os
import re
import sys
import tomllib
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from hhc_gpu import InputError, Instance, Plan, check, read, read_plan
from hhc_gpu.sweeping.records import fingerprint, shipped
from hhc_gpu.sweeping.rows import gap_percent

CLASSIC = ("mankowska", "kummer", "italian")
WITH_RECORDS = (*CLASSIC, "roar-net", "unified", "bazirha", "bazirha-caie")
WITHOUT_RECORDS = ("no-record", "extended", "infeasible")
HELP = "docs/public-data.md says where to get the data"


class Content(NamedTuple):
    """A classic file and its converted copy have one fingerprint, but costs on different scales."""

    fingerprint: str
    classic: bool


@cache
def unrecorded() -> dict[str, dict[str, Any]]:
    """The entries of instances.toml, by name."""
    return tomllib.loads(Path(__file__).with_name("instances.toml").read_text("utf-8"))


@cache
def catalogue() -> dict[str, Content]:
    """Every instance that the benchmarks use, by name."""
    listed = {known.name: Content(key, known.classic) for key, known in shipped().items()}
    for name, entry in unrecorded().items():
        listed[name] = Content(entry["fingerprint"], entry.get("classic", False))
    return dict(sorted(listed.items()))


def select(families: Sequence[str], patterns: Sequence[str] = ()) -> dict[str, Path]:
    """The files of these families' instances, by name. Those that are absent are only counted."""
    listed = [PurePosixPath(name) for name in catalogue()]
    if unknown := set(families) - {name.parent.name for name in listed}:
        raise InputError(f"there is no family {', '.join(sorted(unknown))}")
    names = [name for family in families for name in listed if name.parent.name == family]
    for pattern in patterns:
        if not any(fnmatch(name.stem, pattern) for name in names):
            raise InputError(f"no instance of {', '.join(families)} is named {pattern}")
    wanted = [str(name) for name in names if any(fnmatch(name.stem, p) for p in patterns or ["*"])]
    found = {name: file for name in wanted if (file := _search(name))}
    if absent := [name for name in wanted if name not in found]:
        cause = f"it lacks {len(absent)} of the {len(wanted)} instances, such as {absent[0]}"
        if not found:
            raise InputError(f"{cause}; {HELP}", str(folder()))
        print(f"{folder()}: {cause}. The tables leave them out.", file=sys.stderr)
    return found


def locate(name: str) -> Path:
    """The file of one instance."""
    if name not in catalogue():
        raise InputError(f"no public instance is named {name}; a name is like unified/i-054.json")
    if file := _search(name):
        return file
    raise InputError(f"it lacks {name}; {HELP}", str(folder()))


def record_plan(name: str, instance: Instance) -> Plan | None:
    """A published plan at the record cost, if a file named after the instance holds one."""
    known = shipped().get(catalogue()[name].fingerprint)
    if known is None or not known.record.source.startswith("published"):
        return None
    named_after = re.compile(rf"(^|-){re.escape(PurePosixPath(name).stem)}[-.]")
    for file in _files(folder(), ".json"):
        if named_after.search(file.name):
            try:
                plan = read_plan(file, instance)
            except InputError:
                continue
            if gap_percent(check(instance, plan).objective, known.record.value) == 0:
                return plan
    return None


def folder() -> Path:
    path = os.environ.get("HHC_BENCHMARKS", "")
    if not os.path.isdir(path):
        raise InputError(f"set HHC_BENCHMARKS to the folder that holds the public data; {HELP}")
    return Path(path).resolve()


def _search(name: str) -> Path | None:
    """Files with a like name are tried first, since reading a whole repository is slow."""
    files = _files(folder(), PurePosixPath(name).suffix)
    likely_first = sorted(files, key=lambda file: file.stem not in name)
    return next((file for file in likely_first if _content(file) == catalogue()[name]), None)


@cache
def _content(file: Path) -> Content | None:
    try:
        instance = read(file)
    except InputError:
        return None
    return Content(fingerprint(instance), instance.metadata.source_format == "classic")


@cache
def _files(top: Path, suffix: str) -> list[Path]:
    return sorted(file for file in _walk(top) if file.suffix == suffix)


def _walk(top: Path) -> Iterator[Path]:
    """Hidden folders are passed over, and so are sweeps: their plans are not published ones."""
    for parent, folders, files in os.walk(top, followlinks=True):
        if "sweep.json" in files:
            folders.clear()
        else:
            folders[:] = [name for name in folders if not name.startswith(".")]
            yield from (Path(parent, name) for name in files)
