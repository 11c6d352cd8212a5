"""What is built from an extract, in a folder beside it. It holds nothing about any person.

Each part is built under a draft's name and renamed when it is whole.
"""

import logging
import shutil
import sqlite3
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import metadata, util
from pathlib import Path

from numpy.lib.npyio import NpzFile

from hhc_gpu.errors import InputError
from hhc_gpu.formats.roads import address_index, engine, extract
from hhc_gpu.formats.roads.geometry import Box
from hhc_gpu.formats.roads.streets import Streets

VERSION = 1  # Raise it when a part is built differently: older ones are then built anew.
MARGIN = 10_000  # Metres of roads around the places, for detours and for later patients.
LEAST_MARGIN = 5_000  # With less than this left around the places, the area is cut anew.
_SIZES = "sizes.txt"
_DRAFT = "draft"

log = logging.getLogger("hhc_gpu")


class NotAvailable(InputError):
    """This machine lacks the extra, the extract, or a part that only `hhc roads` builds."""


def require_extra() -> None:
    if all(util.find_spec(name) for name in ("osrm", "osmium", "rapidfuzz")):
        return
    cause = 'roads need an extra: in the folder of hhc-gpu, run `pip install ".[roads]"`'
    if sys.version_info < (3, 12):
        cause += " with Python 3.12 or later"
    if sys.platform == "win32":
        cause += ". OSRM has no release for Windows: docs/roads.md has the way round"
    raise NotAvailable(cause)


class Cache:
    """Unless it `may_build`, a part that is missing raises `NotAvailable`."""

    def __init__(self, extract_file: Path, digest: str, may_build: bool) -> None:
        self.extract, self.may_build = extract_file, may_build
        self.root = extract_file.with_name(f"{extract_file.name}.cache")
        self.folder = self.root / f"{VERSION}-{digest}-{metadata.version('osrm-bindings')}"

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, sqlite3.Error, zipfile.BadZipFile) as error:
            cause = f"it cannot be read ({error}); delete it, and run `hhc roads` again"
            raise InputError(cause, str(self.root)) from None

    def addresses(self) -> address_index.AddressIndex:
        def build(draft: Path) -> None:
            address_index.build(self.extract, draft)

        doing = f"Reading the addresses of {self.extract.name}"
        return address_index.AddressIndex(self._part("addresses", doing, build))

    def area_for(self, places: Box, bounds: Box, so_far: Box | None) -> Box:
        """The area that was used so far or one that is cut already, if large enough."""
        # A little wider than the extract, so that rounding does not cut it.
        whole = bounds.widened(1000)
        needed = places.widened(LEAST_MARGIN).within(bounds)
        names = sorted(part.name for part in self.folder.glob("area_*"))
        cut = [Box(*map(float, name.split("_")[1:])) for name in names]
        new = Box(*(round(edge, 3) for edge in places.widened(MARGIN).within(whole)))
        return next((area for area in [so_far, *cut] if area and area.covers(needed)), new)

    def streets(self, area: Box) -> Streets:
        with open(self._roads(area) / extract.STREETS_FILE, "rb") as file, NpzFile(file) as arrays:
            return Streets(arrays["points"], arrays["ways"])

    def router(self, area: Box, transport: str) -> engine.Router:
        roads = self._roads(area) / extract.ROADS_FILE

        def build(draft: Path) -> None:
            engine.build(roads, transport, draft)

        doing = f"Building the road graph: {transport}"
        return engine.Router(self._part(_name(transport, area), doing, build))

    def _roads(self, area: Box) -> Path:
        def build(draft: Path) -> None:
            extract.cut(self.extract, area, draft)

        return self._part(_name("area", area), "Cutting out the roads of the area in use", build)

    def _part(self, name: str, doing: str, build: Callable[[Path], None]) -> Path:
        part = self.folder / name
        if _is_whole(part):
            return part
        if not self.may_build:
            raise NotAvailable("the road graph for this is not built yet")
        from filelock import FileLock  # Slow to load, and every workbook loads this module.

        log.info("%s", doing)
        try:
            self.root.mkdir(exist_ok=True)
            with FileLock(self.root / "lock"):
                if not _is_whole(part):  # Another process may have built it meanwhile.
                    self._build(part, build)
        except (OSError, RuntimeError, sqlite3.Error) as error:
            why = getattr(error, "strerror", None) or error
            raise InputError(f"it cannot be written: {why}", str(self.root)) from None
        return part

    def _build(self, part: Path, build: Callable[[Path], None]) -> None:
        # Drafts of builds that were killed, and what was built from an earlier extract.
        for old in (part, *self.root.glob(f"{_DRAFT}*"), *self.root.glob("[0-9]*-*-*")):
            if old != self.folder:
                shutil.rmtree(old, ignore_errors=True)
        # The builder of a killed process may still be writing to its draft, so the name is new.
        draft = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=self.root))
        try:
            build(draft)
            (draft / _SIZES).write_text(_sizes(draft))
            shutil.copymode(self.root, draft)
            self.folder.mkdir(exist_ok=True)
            draft.rename(part)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _name(what: str, area: Box) -> str:
    return "_".join([what, *map(str, area)])


def _sizes(part: Path) -> str:
    files = sorted(file for file in part.iterdir() if file.name != _SIZES and file.name[0] != ".")
    return "".join(f"{file.name} {file.stat().st_size}\n" for file in files)


def _is_whole(part: Path) -> bool:
    """A copy that broke off leaves files short, and OSRM would crash on them."""
    try:
        return (part / _SIZES).read_text(errors="replace") == _sizes(part)
    except OSError:
        return False
