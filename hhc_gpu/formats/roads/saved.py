"""The saved result: where the addresses are, the tables, and the streets to draw.

It is a NumPy archive with a JSON header, holds no pickles, and is read without the extra.
"""

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import MAX_FILE_BYTES, read_bytes, write_whole
from hhc_gpu.formats.roads.geometry import Point
from hhc_gpu.formats.roads.streets import Streets
from hhc_gpu.model.base import FrozenModel
from hhc_gpu.model.caregivers import Transport

FORMAT_VERSION = 1


class Damaged(InputError):
    """`hhc roads` replaces such a file."""


class Found(FrozenModel):
    """Where an address is: the `exact` house, its `postcode`'s centre, or as `accepted`."""

    address: tuple[str, str, str]
    point: Point
    kind: Literal["exact", "postcode", "accepted"]


class Extract(FrozenModel):
    """While its size and the time of its last change are the same, it is not read again."""

    name: str
    digest: str
    size: int
    changed: int


class Header(FrozenModel):
    """`off_road` has the points that a person accepted although they are far from a road."""

    format_version: int = FORMAT_VERSION
    extract: Extract
    area: tuple[float, float, float, float] | None = None
    addresses: tuple[Found, ...] = ()
    off_road: tuple[Point, ...] = ()
    transports: tuple[Transport, ...] = ()


@dataclass(frozen=True)
class Tables:
    """By one kind of transport. Each of the `points` joins the roads at its row of `via`."""

    points: NDArray[np.float64]
    via: NDArray[np.float64]
    seconds: NDArray[np.float32]
    metres: NDArray[np.float32]

    def __post_init__(self) -> None:
        size = len(self.points)
        if [part.shape for part in vars(self).values()] != [(size, 2)] * 2 + [(size, size)] * 2:
            raise ValueError("the tables do not match their points")
        if not all(np.isfinite(part).all() for part in vars(self).values()):
            raise ValueError("a table has gaps")

    @property
    def rows(self) -> dict[Point, int]:
        return {(x, y): row for row, (x, y) in enumerate(self.points.tolist())}


@dataclass(frozen=True)
class Saved:
    header: Header
    tables: dict[Transport, Tables]
    streets: Streets | None


def saved_path(instance_file: Path) -> Path:
    if instance_file.is_dir():
        return instance_file / "travel.roads"
    return instance_file.with_name(f"{instance_file.name}.roads")


def write(saved: Saved, path: Path) -> None:
    arrays: dict[str, Any] = {
        "header": np.frombuffer(saved.header.model_dump_json().encode(), np.uint8)
    }
    for prefix, part in [*saved.tables.items(), ("streets", saved.streets)]:
        arrays |= {f"{prefix}.{key}": array for key, array in vars(part).items()} if part else {}
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    write_whole(path, archive.getvalue())


def read(path: Path) -> Saved | None:
    """None if there is no such file."""
    if not os.path.exists(path):
        return None
    data = read_bytes(path, 2 * MAX_FILE_BYTES)
    try:
        return _parsed(data, path)
    except InputError:
        raise
    except (
        ValueError,
        KeyError,
        TypeError,
        OSError,
        EOFError,
        RuntimeError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise Damaged("it is damaged, or is not a saved result of roads", str(path)) from None


def _parsed(data: bytes, path: Path) -> Saved:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * MAX_FILE_BYTES:
            raise ValueError("it unpacks to too much")
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        stated = json.loads(arrays["header"].tobytes())
        if (version := stated["format_version"]) > FORMAT_VERSION:
            cause = f"version {version} is not one that this release reads; upgrade hhc-gpu"
            raise InputError(cause, str(path))
        header = Header.model_validate(stated)
        tables = {
            kind: Tables(*(arrays[f"{kind}.{key}"] for key in Tables.__dataclass_fields__))
            for kind in header.transports
        }
        streets = Streets(arrays["streets.points"], arrays["streets.ways"]) if header.area else None
    return Saved(header, tables, streets)
