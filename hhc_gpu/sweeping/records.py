"""Best known costs, to report gaps against. They are looked up after a run, never during it."""

import csv
import hashlib
import io
import json
import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import read_text
from hhc_gpu.model import Instance
from hhc_gpu.model.base import TICKS, FrozenModel, edited
from hhc_gpu.model.horizon import abilities, visit_tasks
from hhc_gpu.model.instance import MATRICES, TravelEstimate
from hhc_gpu.model.rules import arrival_point
from hhc_gpu.sweeping.runs import Outcome

CLASSIC_DIVISOR = 3  # The classic objective is a third of the same plan's in the unified format.
_ADDRESS = ("address", "postcode", "town")


@dataclass(frozen=True)
class Record:
    value: float
    source: str


@dataclass(frozen=True)
class PublicInstance:
    """A public instance, by the name that its authors gave it, and its record."""

    name: str
    classic: bool
    record: Record


def fingerprint(instance: Instance) -> str:
    """A hash of the problem, whatever its file's name, layout or format. Empty with no matrix."""
    if instance.distances is None:
        return ""
    factor = CLASSIC_DIVISOR if instance.metadata.source_format == "classic" else 1
    weights = {
        name: weight if isinstance(weight, str) else round(float(weight) * factor, 6)
        for name, weight in instance.weights.items()
        if weight and name in instance.stated_weights
    }
    terminals = {point.id: point.distance_matrix_index or 0 for point in instance.terminal_points}
    caregivers = [
        [
            sorted(abilities(instance, c)),
            terminals[c.departing_point],
            terminals[arrival_point(c)],
            _stated(c, exclude={"name", "abilities", "departing_point", "arrival_point"}),
        ]
        for c in instance.caregivers
    ]
    patients = [
        [
            [(t.service, t.duration) for v in p.all_visits() for t in visit_tasks(instance, v)],
            _stated(
                p,
                exclude={"id", "name", "location", "required_services", "instructions", *_ADDRESS},
            ),
        ]
        for p in instance.patients
    ]
    keys = {"days", "periods", "lunch_breaks", "rules", "baseline", "history"}
    rest = _stated(instance, include=keys) | _later_facts(instance)
    timing = [instance.metadata.time_window_met, instance.metadata.leave_at_shift_start]
    facts = json.dumps([weights, timing, caregivers, patients, rest], sort_keys=True)
    travel = np.rint(instance.distances * TICKS).astype("<i4")
    return hashlib.sha256(facts.encode() + travel.tobytes()).hexdigest()[:16]


def _later_facts(instance: Instance) -> dict[str, Any]:
    """Only what is in use, so that a new key changes no fingerprint that is stored."""
    facts: dict[str, Any] = {}
    for key in MATRICES[1:]:
        if (table := getattr(instance, key)) is not None:
            facts[key] = hashlib.sha256(np.rint(table * TICKS).astype("<i4").tobytes()).hexdigest()
    by_default = edited(instance, metadata=edited(instance.metadata, published_rules=None))
    if instance.keeps_published_rules != by_default.keeps_published_rules:
        facts["published_rules"] = instance.keeps_published_rules
    if any(caregiver.transport != "car" for caregiver in instance.caregivers):
        facts["speeds"] = _stated(instance.travel_estimate or TravelEstimate())
    return facts


def _stated(part: FrozenModel, **selection: Any) -> dict[str, Any]:
    return part.model_dump(mode="json", exclude_defaults=True, **selection)


@cache
def shipped() -> dict[str, PublicInstance]:
    """The records that come with the product, by fingerprint."""
    table = tomllib.loads(files(__package__).joinpath("records.toml").read_text("utf-8"))
    return {
        entry["fingerprint"]: PublicInstance(
            f"{family}/{name}.json",
            listing["classic"],
            Record(float(entry["cost"]), table["sources"][entry["source"]]),
        )
        for family, listing in table["families"].items()
        for name, entry in listing["records"].items()
    }


def find_record(name: str, outcome: Outcome, given: dict[str, float]) -> Record | None:
    """The record for a run on the instance `name`: from `given`, or else the shipped one."""
    known = shipped().get(outcome.fingerprint)
    converted = CLASSIC_DIVISOR if known and known.classic and not outcome.classic else 1
    public = _endings(known.name) if known else []
    for ending in _endings(name) + public:
        if ending in given:
            value = given[ending]
            # A value under a public name is the classic cost, unless it is nearer three times that.
            is_classic = known and ending in public and value < 2 * known.record.value
            return Record(round(value * (converted if is_classic else 1), 6), "records file")
    if known is None:
        return None
    return Record(round(known.record.value * converted, 6), known.record.source)


def _endings(name: str) -> list[str]:
    """The ways to name an instance, longest first: a/b.json, a/b, b.json, b."""
    parts = name.split("/")
    tails = ["/".join(parts[start:]) for start in range(len(parts))]
    suffix = PurePosixPath(name).suffix
    return [ending for tail in tails for ending in (tail, tail.removesuffix(suffix))]


def read_records(path: Path) -> dict[str, float]:
    """A CSV file's `instance` and `record` columns. A row with no record is passed over."""
    text = read_text(path)
    try:
        header, rows = _table(text, path)
    except csv.Error as error:
        raise InputError(f"it is not a CSV file: {error}", str(path)) from None
    records: dict[str, float] = {}
    problems = []
    for line, row in rows:
        cells = dict(zip(header, row, strict=False))
        name = cells.get("instance", "").replace("\\", "/").removeprefix("./")
        try:
            if any(row[len(header) :]):
                raise ValueError("it has more cells than the header; write decimals with a point")
            if not cells.get("record") or [cell.lower() for cell in row] == header:
                continue
            value = _cost(cells["record"])
            if not name:
                raise ValueError("it has a record but no instance")
            if records.setdefault(name, value) != value:
                raise ValueError(f"{name!r} already has the record {records[name]:g}")
        except ValueError as error:
            problems.append(Problem(str(error), f"line {line}"))
    if problems:
        raise InputError(problems[:20], str(path))
    return records


def _table(text: str, path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header and the numbered rows under it."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        for number, (_, row) in enumerate(rows):
            header = [cell.lower() for cell in row]
            if header.count("instance") == header.count("record") == 1:
                return header, rows[number + 1 :]
    raise InputError("it needs a header row with one 'instance' and one 'record' column", str(path))


def _cost(cell: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        whole, decimal = cell.replace(",", ""), cell.replace(",", ".")
        raise ValueError(f"the record {cell!r} could be {whole} or {decimal}; write one of those")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"the record {cell!r} is not a plain number, such as 1234.5") from None
    if not 0 <= value < math.inf:
        raise ValueError(f"the record {cell!r} is not a cost of 0 or more")
    return value
