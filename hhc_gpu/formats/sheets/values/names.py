"""Finds the patient, caregiver or other thing that a cell refers to."""

import re
from collections.abc import Iterable

from hhc_gpu.formats.sheets.values.cells import CellError, fold, nearest, shown

MOST_HINTS = 30  # The nearest id is slow to find, and a wrong column would ask in every row.


def loose(text: str) -> str:
    """Spreadsheet programs drop the zeros of `007`, so those are set aside too."""
    return re.sub(r"^0+(?=\d+$)", "", fold(text))


class Names:
    """Ids of one kind of thing, found exactly, else loosely, else by the name that goes with them.

    While `open`, there is no list to check against, and the first spelling of an id defines it.
    """

    def __init__(self, thing: str, ids: Iterable[str] = (), *, is_open: bool = False) -> None:
        self.thing = thing
        self.open = is_open
        self.ids: dict[str, None] = {}
        self.spellings: list[str] = []  # Ids and names.
        self._by_id: dict[str, set[str]] = {}
        self._by_name: dict[str, set[str]] = {}
        self._hints_left = MOST_HINTS
        for id_ in ids:
            self.add(id_)

    def add(self, id_: str, name: str | None = None) -> None:
        self.ids[id_] = None
        self.spellings += filter(None, (id_, name))
        self._by_id.setdefault(loose(id_), set()).add(id_)
        if name:
            self._by_name.setdefault(fold(name), set()).add(id_)

    def knows(self, text: str) -> bool:
        return loose(text) in self._by_id or fold(text) in self._by_name

    def get(self, text: str) -> str | None:
        if text in self.ids:
            return text
        found = self._by_id.get(loose(text)) or self._by_name.get(fold(text), set())
        if len(found) > 1:
            either = " or ".join(map(shown, sorted(found)[:4]))
            raise CellError(f"{shown(text)} could be the {self.thing} {either}")
        return next(iter(found), None)

    def find(self, text: str) -> str:
        if (found := self.get(text)) is not None:
            return found
        if self.open:
            self.add(text)
            return text
        self._hints_left -= 1
        hint = nearest(text, self.ids) if self._hints_left >= 0 else None
        advice = "" if hint is None else f"; the nearest is {shown(hint)}"
        raise CellError(f"there is no {self.thing} {shown(text)}{advice}")
