"""Rows of the kernels' structs, gathered in Python and packed into NumPy record arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = dict[str, int]
Table = NDArray[Any]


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
