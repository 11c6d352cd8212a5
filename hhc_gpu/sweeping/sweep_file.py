"""Sweep files: a settings file that may also list instances, seeds, configurations and a grid."""

import glob
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import read_toml
from hhc_gpu.formats.parsing import parse, plain_key
from hhc_gpu.formats.settings import read_settings
from hhc_gpu.settings import Settings

MAX_CONFIGURATIONS = 10_000
Table = dict[str, Any]


class _SweepFile(Settings):
    instances: tuple[str, ...] = ()
    seeds: tuple[Annotated[int, Field(ge=0, lt=2**63)], ...] = ()
    records: str | None = None
    configurations: dict[str, Table] = Field(default_factory=dict)
    grid: Table = Field(default_factory=dict)


@dataclass(frozen=True)
class SweepSpec:
    """What one file or preset asks for. `varied` has the settings that the grid ranges over."""

    configurations: dict[str, Settings]
    instances: list[Path] = field(default_factory=list)
    seeds: tuple[int, ...] = ()
    records: Path | None = None
    varied: frozenset[str] = frozenset()


def read_sweep_file(file_or_preset: str | Path) -> SweepSpec:
    """Paths in the file count from its folder. A plain settings file is one configuration."""
    path, file = Path(file_or_preset), str(file_or_preset)
    if not path.is_file():
        return SweepSpec({path.stem: read_settings(file_or_preset)})
    given = parse(_SweepFile, read_toml(path), file)
    base = given.model_dump(exclude_unset=True, include=set(Settings.model_fields))
    axes = dict(_axes(given.grid, (), file))
    named = given.configurations or {"" if axes else path.stem: {}}
    if len(named) * math.prod(map(len, axes.values())) > MAX_CONFIGURATIONS:
        raise InputError(f"its grid has more than {MAX_CONFIGURATIONS:,} configurations", file)
    configurations = {}
    for (name, own), values in itertools.product(named.items(), itertools.product(*axes.values())):
        table, words = _merged(base, own), [name]
        for keys, value in zip(axes, values, strict=True):
            table = _merged(table, _nested(keys, value))
            words.append(f"{'.'.join(keys)}={str(value).lower()}")
        label = " ".join(words).strip()
        try:
            configurations[label] = parse(Settings, table, file)
        except InputError as error:
            problems = (Problem(str(p), f"configuration {label!r}") for p in error.problems)
            raise InputError(problems, file) from None
    instances = [found for entry in given.instances for found in _expand(entry, path)]
    records = path.parent / given.records if given.records else None
    varied = frozenset(map(".".join, axes))
    return SweepSpec(configurations, instances, given.seeds, records, varied)


def _axes(
    table: Table, above: tuple[str, ...], file: str
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for key, values in table.items():
        keys = (*above, *map(plain_key, key.split(".")))
        place = f"grid.{'.'.join(keys)}"
        if isinstance(values, dict):
            yield from _axes(values, keys, file)
        elif keys == ("seed",):
            raise InputError(Problem("list seeds under `seeds`, above the grid", place), file)
        elif not isinstance(values, list) or not values:
            raise InputError(Problem("it must be a list of one or more values", place), file)
        else:
            yield keys, values


def _nested(keys: tuple[str, ...], value: object) -> Table:
    return {keys[0]: _nested(keys[1:], value) if keys[1:] else value}


def _merged(under: Table, over: Table) -> Table:
    merged = dict(under)
    for given, value in over.items():
        key = plain_key(given)
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


def _expand(entry: str, file: Path) -> list[Path]:
    folder = file.parent
    if entry and "\0" not in entry:
        names = glob.glob(glob.escape(entry), root_dir=folder)
        if names := names or sorted(glob.glob(entry, root_dir=folder, recursive=True)):
            return [folder / name for name in names]
    raise InputError(Problem(f"no file or folder matches {entry!r}", "instances"), str(file))
