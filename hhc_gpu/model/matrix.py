"""A square matrix held as a NumPy array, rounded to thousandths."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

MAX_ENTRY = 100_000


def _as_matrix(value: Any) -> NDArray[np.float64]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) == 0:
        raise ValueError("it must be a list of rows of numbers")
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim == 2):
        for number, row in enumerate(value):
            _check_row(number, row, len(value))
    matrix = np.array(value, dtype=np.float64)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"it has {matrix.shape[0]} rows but {matrix.shape[1]} columns")
    wrong = ~((matrix >= 0) & (matrix <= MAX_ENTRY))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        found = matrix[row, column]
        why = "negative" if found < 0 else f"not a number from 0 to {MAX_ENTRY:,}"
        raise ValueError(f"row {row}, column {column} is {found:g}, which is {why}")
    np.round(matrix, 3, out=matrix)
    matrix.flags.writeable = False
    return matrix


def _check_row(number: int, row: Any, size: int) -> None:
    if not isinstance(row, list | tuple | np.ndarray):
        raise ValueError(f"row {number} is not a list of numbers")
    if len(row) != size:
        raise ValueError(f"row {number} has {len(row)} entries, but there are {size} rows")
    if isinstance(row, np.ndarray) and row.dtype.kind in "iuf" and row.ndim == 1:
        return
    if set(map(type, row)) <= {float}:
        return
    for column, cell in enumerate(row):
        if isinstance(cell, bool) or not isinstance(cell, int | float | np.number):
            found = "null" if cell is None else repr(cell)[:40]
            raise ValueError(f"row {number}, column {column} is {found}, not a number")
        if cell > 1e300 or cell < -1e300:
            raise ValueError(f"row {number}, column {column} is not from 0 to {MAX_ENTRY:,}")


def _as_rows(matrix: NDArray[np.float64]) -> Any:
    whole = matrix.astype(np.int64)
    return (whole if np.array_equal(whole, matrix) else matrix).tolist()


Matrix = Annotated[
    NDArray[np.float64],
    GetPydanticSchema(
        lambda _type, _handler: core_schema.no_info_plain_validator_function(
            _as_matrix,
            serialization=core_schema.plain_serializer_function_ser_schema(
                _as_rows, when_used="json-unless-none"
            ),
        )
    ),
    WithJsonSchema(
        {"type": "array", "items": {"type": "array", "items": {"type": "number", "minimum": 0}}}
    ),
]
