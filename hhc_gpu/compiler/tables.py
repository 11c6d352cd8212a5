"""Rows of the kernels' structs, gathered in Python and packed into NumPy record arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = dict[str, int]
Table = NDArray[Any]


def pack(struct: Any, rows: list[Row]) -> Table:
    """Fields that the rows do not have are zero."""
    table = np.zeros(len(rows), struct.numpy_dtype())
    for field in rows[0] if rows else ():
        table[field] = [row[field] for row in rows]
    return table
