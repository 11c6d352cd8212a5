"""Where a converted instance or plan differs from the original."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from hhc_gpu.errors import Path, Problem
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.naming import place, shown


def differences(original: Instance | Plan, copy: Instance | Plan) -> list[Problem]:
    """Each value that changed. In a plan, empty routes and the order of listing mean nothing."""
    before, after = _data(original), _data(copy)
    return [
        Problem(f"{shown(old)} became {shown(new)}", place(path, before), path)
        for path, old, new in _differences(before, after, ())
    ]


def _data(part: Instance | Plan) -> dict[str, Any]:
    data = part.model_dump(exclude={"format_version"})
    if isinstance(part, Plan):
        worked = [route for route in data["routes"] if route["stops"]]
        for route in worked:
            route["stops"] = sorted(route["stops"], key=itemgetter("start", "end"))
        data["routes"] = sorted(worked, key=itemgetter("caregiver_id", "day", "shift"))
    return data


def _differences(old: Any, new: Any, path: Path) -> Iterator[tuple[Path, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), (*path, key))
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(pair[0], pair[1], (*path, index))
    elif isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        if not np.array_equal(old, new):
            yield path, old, new
    elif old != new:
        yield path, old, new
