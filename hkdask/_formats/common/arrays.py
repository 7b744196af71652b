"""Rows of stored numbers, from JSON or npy: a matrix if they are square, else points."""

import math
from collections.abc import Sequence

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import Where, matrix_instance, points_instance
from hkdask._formats.common.choices import POINT_LAYOUTS, Choices
from hkdask._model.instance import Instance


def array_instance(
    cells: np.ndarray, labels: list[str] | None, choices: Choices, where: Where, remarks: Sequence[str]
) -> Instance:
    """``cells`` holds Python numbers, and None for no value."""
    n, width = cells.shape
    if choices.layout is None and n == width and n in (2, 3) and not _has_diagonal(cells):
        raise InputError(
            f"{where(0, 0)}: this {n} by {n} table could be a matrix or a list of points: "
            "choose with --layout matrix or --layout points"
        )
    as_points = choices.layout in POINT_LAYOUTS if choices.layout else n != width and width in (2, 3)
    if not as_points:
        if n != width:
            raise InputError(f"{where(0, 0)}: the matrix must be square, but it is {n} by {width}")
        return matrix_instance(cells, labels, choices, where, remarks)
    geographic = choices.layout in ("latlon", "lonlat")
    if width != 2 and (geographic or width != 3):
        raise InputError(f"{where(0, 0)}: rows of {width} numbers do not fit --layout {choices.layout}")
    for (row, axis), value in np.ndenumerate(cells):
        if value is None or not abs(value) < 1e308:
            raise InputError(f"{where(row, axis)}: this coordinate is missing or too large")
    points = cells.astype(np.float64)
    if choices.layout == "lonlat":
        return points_instance(points[:, ::-1], labels, True, lambda row, axis: where(row, 1 - axis), remarks)
    return points_instance(points, labels, geographic, where, remarks)


def _has_diagonal(cells: np.ndarray) -> bool:
    diagonal = set(cells.diagonal().tolist())
    if diagonal <= {0, None, math.inf} or diagonal == {-1}:
        return True
    largest = max(cell for cell in cells.flat if cell not in (None, math.inf))
    return diagonal == {largest} and bool(largest >= 99)
