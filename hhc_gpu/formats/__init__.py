"""Instances and plans as files. A file's format is told from its content when it is read."""

import datetime
import logging
import os
import re
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats.benchmarks.classic import classic_instance, is_classic
from hhc_gpu.formats.benchmarks.merate import is_merate, merate_instance
from hhc_gpu.formats.files import (
    OLD_OFFICE,
    ZIP,
    PathLike,
    decode,
    is_stream,
    read_bytes,
    write_whole,
)
from hhc_gpu.formats.json.instances import instance_from, instance_text
from hhc_gpu.formats.json.plan_reader import dated_plan_from, plan_from
from hhc_gpu.formats.json.plan_writer import plan_text
from hhc_gpu.formats.json.text import parse_json
from hhc_gpu.formats.locations import location_warnings
from hhc_gpu.formats.source import Source
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.instance import MATRICES

__all__ = ["read", "read_plan", "write", "write_plan"]

_LOOKS_LIKE_JSON = re.compile(r"\s*(?:[{\[]|/[/*]|$)")


def read(path: PathLike) -> Instance:
    """Read unified, ROAR-NET or classic JSON, Merate text, a workbook or a folder of CSV files."""
    source = read_source(path)
    if source.in_sheets:
        source.warn_of_no_effect()
    return source.instance


def read_source(path: PathLike) -> Source:
    """`read` for those who change the weights first, or have problems to place in the file."""
    source = read_as_stated(path)
    if source.instance.roads is None:
        return source
    from hhc_gpu.formats.roads import with_roads

    return with_roads(source)


def read_as_stated(path: PathLike) -> Source:
    """Without the locations and the travel that its map would give it."""
    file = str(path)
    text = None if os.path.isdir(path) else _text(path)
    if text is not None:
        if not _LOOKS_LIKE_JSON.match(text) and is_merate(text):
            return Source(merate_instance(text, file), file)
        if _LOOKS_LIKE_JSON.match(text) or _suffix(path) == ".json":
            data = parse_json(text, file, MATRICES)
            del text  # Tens of megabytes for a large matrix.
            return Source(_json_instance(data, file), file)
        if _suffix(path) not in (".csv", ".xlsx"):
            formats = "JSON, Merate text, a workbook (.xlsx, .ods, .xls) or a folder of CSV files"
            raise InputError(f"it is not an instance: one is {formats}", file)
    from hhc_gpu.formats import sheets

    return sheets.read_sheets(Path(path))


def _json_instance(data: object, file: str) -> Instance:
    if not isinstance(data, dict):
        raise InputError("an instance must be a JSON object with keys", file)
    if "routes" in data and "patients" not in data:
        raise InputError("this is a plan, where an instance is expected", file)
    instance = (classic_instance if is_classic(data) else instance_from)(data, file)
    for warning in location_warnings(instance):
        logging.getLogger("hhc_gpu").warning("%s: %s", file, warning)
    return instance


def write(instance: Instance, path: PathLike, *, semicolons: bool = False) -> None:
    """Write unified JSON (.json), a workbook (.xlsx) or a folder of CSV files (no suffix).

    With `semicolons`, CSV files have those between cells, and decimal commas.
    """
    if is_stream(path) or _suffix(path) == ".json":
        write_whole(path, instance_text(instance))
    elif _suffix(path) in (".xlsx", "") or os.path.isdir(path):
        from hhc_gpu.formats import sheets

        sheets.write_instance(instance, Path(path), semicolons=semicolons)
    else:
        cause = "name a .json file, an .xlsx workbook or, for CSV files, a folder"
        raise InputError(f"an instance cannot be written as {_suffix(path)}; {cause}", str(path))


def read_plan(path: PathLike, instance: Instance) -> Plan:
    """Read a JSON plan or a roster. Whether it suits `instance` is for `check` to say."""
    if (text := _json_plan_text(path)) is not None:
        return plan_from(parse_json(text, str(path)), instance, str(path))
    from hhc_gpu.formats import sheets

    return sheets.read_roster(Path(path), instance)


def read_earlier_plan(path: PathLike, instance: Instance) -> tuple[Plan, datetime.date | None]:
    """A plan or roster of a period before the instance's, and the date of its day 0 if it says."""
    if (text := _json_plan_text(path)) is not None:
        return dated_plan_from(parse_json(text, str(path)), instance, str(path))
    from hhc_gpu.formats import sheets

    return sheets.read_earlier_roster(Path(path), instance)


def _json_plan_text(path: PathLike) -> str | None:
    text = _text(path)
    is_json = text is not None and (_LOOKS_LIKE_JSON.match(text) or _suffix(path) == ".json")
    return text if is_json else None


def write_plan(instance: Instance, plan: Plan, path: PathLike, *, semicolons: bool = False) -> None:
    """Write a roster (.xlsx, .csv), or else JSON with the checker's costs."""
    if _suffix(path) in (".xlsx", ".csv"):
        from hhc_gpu.formats import sheets

        sheets.write_roster(instance, plan, Path(path), semicolons)
    else:
        write_whole(path, plan_text(instance, plan))


def _suffix(path: PathLike) -> str:
    return Path(path).suffix.lower()


def _text(path: PathLike) -> str | None:
    """The file's text, or None for a workbook."""
    data = read_bytes(path)
    return None if data.startswith((ZIP, OLD_OFFICE)) else decode(data, str(path))
