"""The product's own format: the unified JSON of Ceschia et al., with further optional keys."""

from typing import Any

import numpy as np

from hhc_gpu.errors import InputError, Path, Problem
from hhc_gpu.formats.json.text import json_text
from hhc_gpu.formats.parsing import normalise, placed, try_validate
from hhc_gpu.formats.versions import version_to_write
from hhc_gpu.model import Instance, validation
from hhc_gpu.model.instance import MATRICES

# The published validator lets caregivers leave at the start of the shift in these sets alone.
_LEAVE_AT_SHIFT_START = ("bazirha", "bazirha-caie")
_LISTS = ("terminal_points", "services", "caregivers", "patients")
_PLACEHOLDERS: dict[str, Any] = {
    "abilities": [],
    "departing_point": "?",
    "default_duration": 1,
    "lunch_breaks": {"start": 0, "end": 0, "min_duration": 1},
    "travel_estimate": {"coordinates": "plane"},
    "metadata": {},
    "rules": {},
    "baseline": None,
    "history": None,
}


def instance_from(data: Any, file: str = "") -> Instance:
    """The instance that JSON data describes, or an `InputError` with all of its problems."""
    if isinstance(data, dict):
        data = {key: value for key, value in data.items() if key != "$schema"}
    data, problems = normalise(Instance, data)
    metadata = data.get("metadata") if isinstance(data, dict) else None
    if isinstance(metadata, dict) and metadata.get("origin") in _LEAVE_AT_SHIFT_START:
        metadata.setdefault("leave_at_shift_start", True)
    instance, refused = try_validate(Instance, data)
    problems = placed(problems + refused, data)
    if instance is None:
        raise InputError(problems + _problems_of_the_rest(data, refused), file)
    if problems := problems + validation.problems(instance):
        raise InputError(problems, file)
    return instance


def _problems_of_the_rest(data: Any, refused: list[Problem]) -> list[Problem]:
    """Validate again without the refused values, so that one mistake does not hide others."""
    aside = {_enclosing_key(problem.path) for problem in refused}
    for path in sorted(aside, key=len, reverse=True):
        if not path or not _replace_refused(data, path):
            return []
    rest, _ = try_validate(Instance, data)
    found = validation.problems(rest) if rest else []
    return [p for p in found if not any(p.path[:n] in aside for n in (1, 3, 5))]


def _enclosing_key(path: Path) -> Path:
    if path and path[0] in _LISTS:
        return path[:5] if path[2:3] == ("visits",) and len(path) >= 5 else path[:3]
    return path[:1]


def _replace_refused(data: Any, path: Path) -> bool:
    """False where the rest cannot be judged without the value."""
    *parents, key = path
    for step in parents:
        data = data[step]
    if key in MATRICES and isinstance(data[key], list) and data[key]:
        size = min(len(data[key]), validation.MAX_PATIENTS)
        data[key] = np.zeros((size, size), np.int8)
    elif key == "id":
        data[key] = f"number {int(parents[-1]) + 1}"
    elif key in _PLACEHOLDERS:
        data[key] = _PLACEHOLDERS[str(key)]
    elif parents and isinstance(key, str) and key != "visits":
        data.pop(key, None)
    else:
        return False
    return True


def instance_text(instance: Instance) -> str:
    """The instance as JSON, without the keys that hold their defaults."""
    data = instance.model_dump(exclude_defaults=True, exclude={"format_version", *MATRICES})
    # The weights are always stated: other readers have no default for them.
    metadata = data.pop("metadata", {}) | {"cost_components": instance.metadata.cost_components}
    if instance.metadata.origin in _LEAVE_AT_SHIFT_START:
        metadata["leave_at_shift_start"] = instance.metadata.leave_at_shift_start
    data["patients"] = [_readable(patient) for patient in data["patients"]]
    matrices = {key: getattr(instance, key) for key in MATRICES}
    return json_text(
        {"format_version": version_to_write(instance), "metadata": metadata}
        | data
        | {key: matrix for key, matrix in matrices.items() if matrix is not None}
    )


def _readable(need: dict[str, Any]) -> dict[str, Any]:
    """A patient or a visit with its id first, and the type of its link stated."""
    if "synchronization" in need:
        need["synchronization"].setdefault("type", "independent")
    if "visits" in need:
        need["visits"] = [_readable(visit) for visit in need["visits"]]
    return {key: need[key] for key in ("id", "name") if key in need} | need
