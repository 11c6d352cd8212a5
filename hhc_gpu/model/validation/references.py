"""The ids and days that the parts of an instance may refer to."""

from collections.abc import Hashable, Iterable, Iterator

from hhc_gpu.errors import Path
from hhc_gpu.model.base import Slot
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.naming import unknown

Finding = tuple[Path, str]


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
        self.days = instance.days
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

    def slot(self, slot: Slot, path: Path) -> Iterator[Finding]:
        yield from self.day(slot.day, path)
        yield from self.name("period", slot.period, path)
