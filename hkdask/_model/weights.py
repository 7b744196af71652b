"""Turn whatever the caller calls a matrix into checked weights, without rounding an integer."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from reprlib import repr as brief
from typing import Any

import numpy as np

from hkdask._base.errors import InputError

_INT64_LIMIT = 2**63
_EXACT_FLOAT_LIMIT = 2**53


def as_weights(matrix: Any) -> np.ndarray:
    """Return a fresh, read-only, square C array with a zero diagonal.

    The dtype is the first of int64, float64 and object (Python ints and ``inf``) that holds every
    weight exactly. Errors count rows and columns from 0.
    """
    cells = _as_square(matrix)
    kind = cells.dtype.kind
    if kind == "f" and cells.itemsize <= 8:
        weights = _from_floats(_off_diagonal(cells, np.float64))
    elif kind == "i" or (kind == "u" and cells.itemsize < 8):
        weights = _off_diagonal(cells, np.int64)
    else:
        weights = _from_objects(_off_diagonal(cells, object))
    weights.setflags(write=False)
    return weights


def is_whole(weights: np.ndarray) -> bool:
    return weights.dtype.kind != "f" or bool((np.floor(weights) == weights).all())


def is_data_frame(value: Any) -> bool:
    """Recognise a DataFrame by its shape, so that pandas need not be installed."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def _as_square(matrix: Any) -> np.ndarray:
    cells = matrix if type(matrix) is np.ndarray else _as_array(matrix)
    if cells.size == 0:
        raise InputError("the matrix is empty: it needs at least one city")
    if cells.ndim != 2:
        raise InputError(f"the matrix must have rows and columns, but its shape is {cells.shape}")
    rows, columns = cells.shape
    if rows != columns:
        hint = "; for coordinates use Instance.from_points" if columns in (2, 3) else ""
        raise InputError(f"the matrix must be square, but it has {rows} rows and {columns} columns{hint}")
    if cells.dtype.kind in "mM":
        # As objects, some of these would turn into plain integers and lose their unit.
        raise InputError(f"the matrix holds {cells.dtype} values: convert them to numbers, such as seconds")
    return cells


def _as_array(matrix: Any) -> np.ndarray:
    if isinstance(matrix, np.ma.MaskedArray):
        if matrix.ndim == 2:
            for row, column in np.argwhere(np.ma.getmaskarray(matrix)):
                if row != column:
                    raise _bad_weight(row, column, np.ma.masked)
        return np.asarray(matrix.data)
    if is_data_frame(matrix):
        # A common type for mixed columns would round large integers.
        mixed = len(set(matrix.dtypes)) > 1 or not all(isinstance(t, np.dtype) for t in matrix.dtypes)
        return np.asarray(matrix.astype(object) if mixed else matrix)
    if hasattr(matrix, "__array__"):
        return np.asarray(matrix)
    if not _is_sequence(matrix):
        hint = (
            "; to load a file use hkdask.read" if isinstance(matrix, str) or hasattr(matrix, "open") else ""
        )
        raise InputError(f"expected a square matrix of weights, not {brief(matrix)}{hint}")
    return _from_rows(matrix)


def _is_sequence(value: Any) -> bool:
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return bool(getattr(value, "ndim", 0) > 0)


def _from_rows(rows: Sequence[Any]) -> np.ndarray:
    for position, row in enumerate(rows):
        if not _is_sequence(row):
            raise InputError(f"row {position} is {brief(row)}, not a list of weights")
        if len(row) != len(rows[0]):
            raise InputError(f"row {position} has {len(row)} columns, but row 0 has {len(rows[0])}")
    width = len(rows[0]) if rows else 0
    # Left to choose a type, NumPy would round a large integer that stands beside a float.
    cells = np.fromiter((cell for row in rows for cell in row), object, len(rows) * width)
    return cells.reshape(len(rows), width)


def _off_diagonal(cells: np.ndarray, dtype: type) -> np.ndarray:
    copy: np.ndarray = np.array(cells, dtype=dtype, order="C")
    copy.ravel()[:: len(copy) + 1] = 0
    return copy


def _from_floats(weights: np.ndarray) -> np.ndarray:
    # On a small matrix, argmin and comparing bytes take a fraction of the time of min and all.
    place = int(weights.argmin())  # the first NaN, if there is one
    lowest = weights.item(place)
    if not lowest > -math.inf:
        raise _bad_weight(*divmod(place, len(weights)), lowest)
    whole = np.trunc(weights).tobytes() == weights.tobytes()
    if whole and lowest >= -_INT64_LIMIT and weights.item(weights.argmax()) < _INT64_LIMIT:
        return weights.astype(np.int64)
    return weights


def _from_objects(cells: np.ndarray) -> np.ndarray:
    if (floats := _exact_floats(cells)) is not None:
        return _from_floats(floats)
    n = len(cells)
    numbers = [_as_number(cell, place, n) for place, cell in enumerate(cells.ravel().tolist())]
    if all(isinstance(number, int) and -_INT64_LIMIT <= number < _INT64_LIMIT for number in numbers):
        return np.array(numbers, np.int64).reshape(n, n)
    inexact = next((place for place, number in enumerate(numbers) if not _fits_float(number)), None)
    if inexact is None:
        return np.array(numbers, np.float64).reshape(n, n)
    for place, number in enumerate(numbers):
        if isinstance(number, float) and number != math.inf:
            raise InputError(
                f"the weight at row {inexact // n}, column {inexact % n} is an integer that float64 would "
                f"round, and the one at row {place // n}, column {place % n} is the fraction {number}: "
                "make every weight whole, or every weight a float"
            )
    return np.array(numbers, object).reshape(n, n)


def _exact_floats(cells: np.ndarray) -> np.ndarray | None:
    """All cells at once, if they are plain ints and floats that are valid and far from being rounded."""
    if not set(map(type, cells.flat)) <= {int, float}:
        return None
    try:
        floats = cells.astype(np.float64) + 0.0  # the sum turns -0.0 into 0.0
    except OverflowError:
        return None
    return floats if ((np.abs(floats) < _EXACT_FLOAT_LIMIT) | (floats == math.inf)).all() else None


def _as_number(cell: Any, place: int, n: int) -> int | float:
    """An int for a whole weight, and a float for a fraction or ``inf``."""
    if type(cell) is int:
        return cell
    if isinstance(cell, float | Decimal | Real) and not isinstance(cell, bool | np.timedelta64):
        try:
            whole = int(cell)  # type: ignore[arg-type]
            return whole if whole == cell else float(cell)
        except (OverflowError, ValueError):
            if str(cell).lower() in ("inf", "infinity"):
                return math.inf
    raise _bad_weight(*divmod(place, n), cell)


def _fits_float(number: int | float) -> bool:
    try:
        return abs(number) <= _EXACT_FLOAT_LIMIT or float(number) == number
    except OverflowError:
        return False


def _bad_weight(row: int, column: int, cell: Any) -> InputError:
    return InputError(
        f"the weight at row {row}, column {column} is {brief(cell)}: "
        "a weight is a real number, or inf where there is no edge"
    )
