"""The classic JSON of the Mankowska, Kummer and Italian sets, and its extended form."""

from typing import Any

from hhc_gpu.errors import InputError, Path, Problem
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.parsing import placed, plain_key
from hhc_gpu.model import Instance
from hhc_gpu.model.naming import place, unknown
from hhc_gpu.model.rules import arrival_point

_WEIGHTS = dict.fromkeys(("travel_time", "total_tardiness", "highest_tardiness"), 1 / 3)
_POINTS = ("central_offices", "departing_points")
_KEYS = ("name", "area", "services", "caregivers", "patients", "distances", *_POINTS)


def is_classic(data: dict[str, Any]) -> bool:
    """By its list of offices or, should that be misspelt, by the keys of its first patient."""
    data = _with_plain_keys(data)
    if "metadata" in data or "terminal_points" in data:
        return False
    first = _objects(data.get("patients"))[:1]
    return any(key in data for key in _POINTS) or any("required_caregivers" in p for _, p in first)


def classic_instance(given: dict[str, Any], file: str = "") -> Instance:
    """Give the file the unified shape. Problems are told under the file's own keys."""
    data = _with_plain_keys(given)
    problems = [Problem(unknown("key", k, _KEYS), k, (k,)) for k in data if k not in _KEYS]
    extended = "departing_points" in data
    points_key = _POINTS[extended]
    points = _objects(data.get(points_key))
    if not points or (not extended and len(points) > 1) or all(key in data for key in _POINTS):
        cause = "the file must list one central office, or else its departing points"
        raise InputError([*problems, Problem(cause, points_key, (points_key,))], file)

    for index, point in points:
        point.setdefault("distance_matrix_index", index)
    for index, patient in _objects(data.get("patients")):
        patient.setdefault("distance_matrix_index", len(points) + index)
        _rename(patient, "required_caregivers", "required_services")
        if _rename(patient, "time_window", "time_windows"):
            patient["time_windows"] = [_rounded(patient["time_windows"])]
    for index, caregiver in _objects(data.get("caregivers")):
        _rename(caregiver, "starting_point_id", "departing_point")
        if not extended:
            caregiver.setdefault("departing_point", points[0][1].get("id", "?"))
        stated = caregiver.pop("distance_matrix_index", None)
        for _, point in points:
            row = point["distance_matrix_index"]
            if point.get("id") == caregiver.get("departing_point") and stated not in (None, row):
                path = ("caregivers", index, "distance_matrix_index")
                cause = f"it must be {row}, the index of the caregiver's starting point"
                problems.append(Problem(cause, place(path, data), path))

    metadata = {"name": data.get("name"), "area": data.get("area"), "source_format": "classic"}
    unified = {k: data[k] for k in ("services", "caregivers", "patients", "distances") if k in data}
    unified["metadata"] = metadata if extended else metadata | {"cost_components": _WEIGHTS}
    unified["terminal_points"] = data[points_key]
    try:
        instance = instance_from(unified, file)
    except InputError as error:
        own = [Problem(p.cause, path=_own_path(p.path, points_key)) for p in error.problems]
        problems += placed(own, data)
    if problems:
        raise InputError(problems, file)
    # State the arrival points, which other readers of the unified format require.
    caregivers = tuple(
        c.model_copy(update={"arrival_point": arrival_point(c)}) for c in instance.caregivers
    )
    return instance.model_copy(update={"caregivers": caregivers})


def _with_plain_keys(value: Any, levels: int = 3) -> Any:
    """A copy, down to the patients and caregivers. Keys that would collide stay as they are."""
    if levels and isinstance(value, dict):
        keys = [plain_key(key) for key in value]
        keys = keys if len(set(keys)) == len(keys) else list(value)
        return {
            key: _with_plain_keys(item, 0 if key == "distances" else levels - 1)
            for key, item in zip(keys, value.values(), strict=True)
        }
    if levels and isinstance(value, list):
        return [_with_plain_keys(item, levels - 1) for item in value]
    return value


def _objects(items: Any) -> list[tuple[int, dict[str, Any]]]:
    listed = items if isinstance(items, list) else []
    return [(index, item) for index, item in enumerate(listed) if isinstance(item, dict)]


def _rename(item: dict[str, Any], old: str, new: str) -> bool:
    if old not in item or new in item:
        return False
    item[new] = item.pop(old)
    return True


def _rounded(window: Any) -> Any:
    """The Italian files hold times such as 401.99999999999994."""
    if not isinstance(window, list):
        return window
    return [round(time, 3) if isinstance(time, float) else time for time in window]


def _own_path(path: Path, points_key: str) -> Path:
    if path[:1] == ("metadata",):
        return path[1:]
    if path[2:3] == ("time_windows",):
        return (*path[:2], "time_window")
    own: dict[str | int, str] = {
        "terminal_points": points_key,
        "required_services": "required_caregivers",
        "departing_point": "starting_point_id",
    }
    return tuple(own.get(step, step) for step in path)
