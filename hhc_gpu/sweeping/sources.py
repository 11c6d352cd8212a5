"""The instance files of a sweep: finding them, naming them and hashing their content."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats import read_source
from hhc_gpu.formats.files import is_stream, list_folder, read_bytes
from hhc_gpu.formats.roads.saved import saved_path
from hhc_gpu.formats.sheets import travel_files

MANIFEST = "sweep.json"
SUFFIXES = (".json", ".txt", ".xlsx")
PLAN = re.compile(r"\.plan(-\d+)?\.json$")  # As `hhc solve` names plans.


@dataclass(frozen=True)
class Source:
    """An instance: a file, or a folder of CSV sheets. `name` is the end of its path."""

    path: Path
    name: str
    digest: str


def find_sources(paths: Iterable[Path]) -> list[Source]:
    """Every instance in these files and folders, once, under the shortest names that differ."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not os.path.exists(path):
            raise InputError("there is no such file or folder", str(path))
        if is_stream(path):
            raise InputError("a sweep reads an instance many times: name a file", str(path))
        inside = list(_instances_in(path)) if path.is_dir() else [path]
        if not inside:
            kinds = ", ".join(SUFFIXES)
            raise InputError(f"it holds no instances (files that end in {kinds})", str(path))
        for file in inside:
            found.setdefault(Path(os.path.realpath(file)), Path(os.path.abspath(file)))
    files = list(found.values())
    return [
        Source(file, name, _digest_or_nothing(file))
        for file, name in zip(files, _distinct_names(files), strict=True)
    ]


def content(path: Path) -> dict[str, bytes]:
    """The instance's files by their paths from its parent folder, as a worker is sent them."""
    files = _sheets(path) if path.is_dir() else [path]
    if path.is_dir() or path.suffix.lower() in (".xlsx", ".ods", ".xls"):
        with suppress(InputError):  # The worker reports it, with all other problems.
            files += travel_files(path)
    if (roads := saved_path(path)).is_file():
        read_source(path)  # A worker has no map, so the saved result is brought up to date here.
        files.append(roads)
    return {file.relative_to(path.parent).as_posix(): read_bytes(file) for file in files}


def digest(files: dict[str, bytes]) -> str:
    whole = hashlib.sha256()
    for name, data in sorted(files.items()):
        whole.update(os.fsencode(name) + b"\0" + hashlib.sha256(data).digest())
    return whole.hexdigest()


def as_text(text: str) -> str:
    """Text that UTF-8 can hold, which a file name in another encoding is not."""
    return text.encode(errors="backslashreplace").decode()


def _digest_or_nothing(path: Path) -> str:
    try:
        return digest(content(path))
    except InputError:
        return ""  # Its runs fail with the cause when they try to read it.


def _instances_in(folder: Path) -> Iterator[Path]:
    if any(sheet.stem.lower() == "patients" for sheet in _sheets(folder)):
        yield folder
        return
    for entry in _entries(folder):
        if entry.is_dir():
            if not entry.is_symlink() and not os.path.exists(entry / MANIFEST):
                yield from _instances_in(entry)
        elif entry.suffix.lower() in SUFFIXES and entry.is_file() and not PLAN.search(entry.name):
            yield entry


def _sheets(folder: Path) -> list[Path]:
    return [e for e in _entries(folder) if e.suffix.lower() == ".csv" and e.is_file()]


def _entries(folder: Path) -> list[Path]:
    """What a folder holds, but for hidden files and the locks of open workbooks."""
    return [entry for entry in list_folder(folder) if not entry.name.startswith((".", "~$"))]


def _distinct_names(files: list[Path]) -> list[str]:
    depths = [2] * len(files)
    while True:
        names = ["/".join(f.parts[-d:]) for f, d in zip(files, depths, strict=True)]
        uses = Counter(names)
        if len(uses) == len(names):
            return [as_text(name).lstrip("/") for name in names]
        depths = [d + (uses[name] > 1) for d, name in zip(depths, names, strict=True)]
