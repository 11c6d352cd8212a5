"""Names in the input: whether each leads somewhere, the nearest known one, and its place."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import islice
from typing import Any

from hhc_gpu.errors import Path
from hhc_gpu.model.base import Slot
from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Patient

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
Finding = tuple[Path, str]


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


def distinct_names(people: Sequence[Patient] | Sequence[Caregiver]) -> dict[str, str]:
    """By id, the names of those who have one. Where two share a name, the id follows it."""
    names = {person.id: " ".join((person.name or "").split()) for person in people}
    uses = Counter((name or key).casefold() for key, name in names.items())
    return {
        key: name if uses[name.casefold()] == 1 or name == key else f"{name} ({key})"
        for key, name in names.items()
        if name
    }


def visit_label(patient: str, name: str | None, visit: str) -> str:
    """As in "Jean Hill's Lunch visit", or "visit v1 of patient p1" for a patient with no name."""
    if name is None:
        return f"visit {visit} of patient {patient}" if visit else f"patient {patient}"
    has_noun = {"visit", "call"} & set(visit.casefold().split())
    return " ".join(filter(None, [f"{name}'s", visit, "" if has_noun else "visit"]))


def repeats(values: Iterable[Hashable]) -> Iterator[int]:
    """The index of each value that has come before."""
    seen = set()
    for index, value in enumerate(values):
        if value in seen:
            yield index
        seen.add(value)


class References:
    """Each method yields a finding if its reference leads nowhere."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.days = instance, instance.days
        self.durations = {s.id: s.default_duration for s in instance.services}
        self._ids = {
            "service": dict.fromkeys(self.durations),
            "period": dict.fromkeys(p.id for p in instance.periods),
            "terminal point": dict.fromkeys(t.id for t in instance.terminal_points),
            "caregiver": dict.fromkeys(c.id for c in instance.caregivers),
            "patient": dict.fromkeys(p.id for p in instance.patients),
        }
        # One renamed id is wrong in many places, and its nearest name is slow to find.
        self._causes: dict[tuple[str, str], str] = {}

    def name(self, noun: str, name: str | None, path: Path) -> Iterator[Finding]:
        if name is not None and name not in self._ids[noun]:
            if (noun, name) not in self._causes:
                self._causes[noun, name] = unknown(noun, name, self._ids[noun])
            yield path, self._causes[noun, name]

    def day(self, day: int | None, path: Path) -> Iterator[Finding]:
        if day is not None and day >= self.days:
            span = f"its days count from 0 to {self.days - 1}"
            yield path, f"day {day} is outside the horizon: {span}"

    def spoken(self, slot: Slot) -> str:
        period = f" ({shown(slot.period)})" if slot.period else ""
        return day_name(self.instance, slot.day) + period

    def slot(self, slot: Slot, path: Path) -> Iterator[Finding]:
        yield from self.day(slot.day, path)
        yield from self.name("period", slot.period, path)
