"""Rows of stored numbers, from JSON or npy: a matrix if they are square, else points."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hkdask._base.errors import InputError
from hkdask._formats.common.assemble import Where, matrix_instance, points_instance
from hkdask._formats.common.choices import POINT_LAYOUTS, Choices
from hkdask._formats.common.edges import ALL_PAIRS, UNCLEAR, Edge, edges_instance, shape_of
from hkdask._formats.common.source import check_cities, guess
from hkdask._model.graphs import condensed_size, from_condensed
from hkdask._model.instance import Instance


def array_instance(
    cells: np.ndarray,
    labels: list[str] | None,
    choices: Choices,
    where: Where,
    remarks: Sequence[str],
    *,
    are_points: bool = False,
) -> Instance:
    """``cells`` holds Python numbers, and None for no value. A file may say that they ``are_points``."""
    n, width = cells.shape
    if choices.layout == "condensed":
        if min(n, width) > 1:
            raise InputError(
                f"{where(0, 0)}: a condensed vector has one row or column, but this is {n} by {width}"
            )
        return condensed_instance(cells.ravel(), choices, lambda at: where(*divmod(at, width)), remarks)
    if not are_points and (edges := _as_edges(cells, labels, choices, where)) is not None:
        return edges_instance(edges, choices, lambda row: where(row, 0), remarks)
    check_shape(n, width, where(0, 0), choices.layout)
    if choices.layout is None and not are_points and n == width and n in (2, 3) and not has_diagonal(cells):
        raise InputError(
            f"{where(0, 0)}: this {n} by {n} table could be a matrix or a list of points: "
            "choose with --layout matrix or --layout points"
        )
    as_points = choices.layout in POINT_LAYOUTS if choices.layout else are_points or n != width
    if not as_points:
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
    if choices.layout is None and like_degrees(points, labels is not None):
        remarks = [*remarks, "not degrees (--layout latlon or lonlat says they are)"]
        guess(
            "the coordinates could be degrees, but are taken as a plane (--layout latlon or lonlat "
            "says otherwise)"
        )
    return points_instance(points, labels, geographic, where, remarks)


def check_shape(n: int, width: int, place: str, layout: str | None = None) -> None:
    """Rows count as cities only if they make a matrix or points."""
    are_points = layout in POINT_LAYOUTS if layout else width in (2, 3)
    if n != width and not are_points:
        raise InputError(f"{place}: the matrix must be square, but it is {n} by {width}")
    if n == width or width in (2, 3):
        check_cities(n, place)


def like_degrees(points: np.ndarray, named: bool) -> bool:
    """Fractions within the range of degrees, for places that have names or lie close together far from 0."""
    if points.shape[1] != 2 or np.abs(points).max() > 180 or (points == points.round(1)).all():
        return False
    return named or bool((np.ptp(points, axis=0) < np.abs(points).min(axis=0)).any())


def _as_edges(
    cells: np.ndarray, labels: list[str] | None, choices: Choices, where: Where
) -> list[Edge] | None:
    asked, (n, width) = choices.layout == "edges", cells.shape
    if not asked and (choices.layout or labels or (n == width and has_diagonal(cells))):
        return None
    if width != 3 or not all(cell is not None and cell >= 0 and cell % 1 == 0 for cell in cells[:, :2].flat):
        if asked:
            raise InputError(f"{where(0, 0)}: an edge is a row of two ids and a weight")
        return None
    edges = [Edge(str(int(tail)), str(int(head)), weight) for tail, head, weight in cells.tolist()]
    if asked or not (shape := shape_of(edges)):
        return edges if asked else None
    if shape == "sparse":
        raise InputError(f"{where(0, 0)}: {UNCLEAR}")
    guess(ALL_PAIRS)
    return edges


def condensed_instance(
    values: np.ndarray, choices: Choices, where: Callable[[int], str], remarks: Sequence[str], unit: str = ""
) -> Instance:
    count, n = len(values), condensed_size(len(values))
    if n is None:
        raise InputError(
            f"{where(0)}: {count:,} numbers in a row are not one for each pair of some cities, as in a "
            "condensed vector: write a matrix with one row to a line"
        )
    check_cities(n, where(0))
    if choices.layout is None:
        side = math.isqrt(count)
        if side * side == count and side > 1 and has_diagonal(values.reshape(side, side)):
            raise InputError(
                f"{where(0)}: these could be the rows of a {side} by {side} matrix: write one to a line"
            )
        guess(
            f"the {count:,} numbers are taken as the upper triangle of {n} cities, row by row, as from pdist"
        )
    places = from_condensed(np.arange(count))
    return matrix_instance(
        from_condensed(values),
        None,
        choices,
        lambda i, j: where(places[i, j]),
        ["condensed", *remarks],
        unit=unit,
        as_it_is=True,
    )


def has_diagonal(cells: np.ndarray) -> bool:
    diagonal = set(cells.diagonal().tolist())
    if diagonal <= {0, None, math.inf} or diagonal == {-1}:
        return True
    largest = max(cell for cell in cells.flat if cell not in (None, math.inf))
    return diagonal == {largest} and bool(largest >= 99)
