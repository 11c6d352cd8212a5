"""How a message names a place in the input, and the known name nearest to a wrong one."""

from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import islice
from typing import Any

from hhc_gpu.errors import Path

_OWNERS = {
    "patients": ("patient", "id"),
    "caregivers": ("caregiver", "id"),
    "services": ("service", "id"),
    "terminal_points": ("terminal point", "id"),
    "periods": ("period", "id"),
    "routes": ("caregiver", "caregiver_id"),
}
# Keeps a file with thousands of wrong ids from taking minutes to refuse.
_MOST_COMPARED = 500
_LONGEST_SHOWN = 60


def shown(value: object) -> str:
    """A value of the user's, short enough for a message."""
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 3]}..."


def place(path: Path, root: Any = None) -> str:
    """`patients[3].time_windows[0] (patient 'p3')`, with the id looked up in `root`."""
    steps = (f"[{s}]" if isinstance(s, int) else f".{s[:_LONGEST_SHOWN]}" for s in path)
    text = "".join(steps).removeprefix(".")
    if len(path) >= 2 and path[0] in _OWNERS:
        noun, key = _OWNERS[str(path[0])]
        owner = _step(_step(_step(root, path[0]), path[1]), key)
        if isinstance(owner, str | int):
            text += f" ({noun} {shown(owner)})"
    return text


def _step(value: Any, key: str | int) -> Any:
    if isinstance(value, dict):
        return value.get(key)
    if isinstance(key, int):
        return value[key] if isinstance(value, list | tuple) and key < len(value) else None
    return getattr(value, key, None)


def unknown(noun: str, name: object, known: Iterable[str]) -> str:
    """Says that `name` is not known, and which known one is most like it."""
    matcher = SequenceMatcher(b=str(name).casefold()[:_LONGEST_SHOWN])
    nearest, best = None, -1.0
    for candidate in islice(known, _MOST_COMPARED):
        matcher.set_seq1(candidate.casefold()[:_LONGEST_SHOWN])
        if matcher.quick_ratio() > best and (ratio := matcher.ratio()) > best:
            nearest, best = candidate, ratio
    hint = "none is defined" if nearest is None else f"the nearest known one is {shown(nearest)}"
    return f"unknown {noun} {shown(name)}; {hint}"
