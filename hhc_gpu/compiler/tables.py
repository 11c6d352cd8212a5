"""Rows of the kernels' structs, gathered in Python and packed into NumPy record arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = dict[str, int]
Table = NDArray[Any]
# Long loops call it with the share of their work that is done. It may raise, to end them.
Poll = Callable[[float], None]
PACKED_AT_ONCE = 2048


def stage(poll: Poll, start: float, end: float) -> Poll:
    """The poll of a part of the work, which lies between these two shares of the whole."""
    return lambda done: poll(start + (end - start) * done)


def blank(struct: Any, *shape: int) -> Table:
    return np.zeros(shape, struct.numpy_dtype())


def blank_row(struct: Any) -> Row:
    return dict.fromkeys(struct.vars, 0)


def pack(struct: Any, rows: list[Row]) -> Table:
    """Fields that the rows do not have are zero."""
    table = blank(struct, len(rows))
    for field in rows[0] if rows else ():
        table[field] = [row[field] for row in rows]
    return table


class Rows:
    """A growing table. Only its newest rows are dicts, which take ten times the memory."""

    def __init__(self, struct: Any) -> None:
        self.struct = struct
        self.count = 0
        self._packed: list[Table] = []
        self._open: list[Row] = []

    def add(self, row: Row) -> None:
        self._open.append(row)
        self.count += 1

    def since(self, first: int) -> list[Row]:
        """The rows from this number on. They must have been added since the last `settle`."""
        return self._open[first - self.count + len(self._open) :]

    def settle(self) -> None:
        """Declare that the rows so far will not change."""
        if len(self._open) >= PACKED_AT_ONCE:
            self._packed.append(pack(self.struct, self._open))
            self._open = []

    def table(self) -> Table:
        """All rows. It takes them out of this object."""
        parts = [*self._packed, pack(self.struct, self._open)]
        self._packed, self._open = [], []
        # Without the type, NumPy would drop the struct's padding.
        return np.concatenate(parts, dtype=parts[0].dtype)
