"""Choosing the cell type, and turning weights into cells."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hkdask._base.errors import InputError
from hkdask._model.heuristic import good_tour
from hkdask._model.weights import is_whole

INTEGER_CELLS = np.dtype(np.uint16), np.dtype(np.uint32), np.dtype(np.uint64)
FLOAT_CELL = np.dtype(np.float64)

# Up to here a solve takes about as long as a careful search for an upper bound.
_QUICK_CITIES = 24


def ceiling(cell: np.dtype) -> int | float:
    """The value that means "unreachable". Wide integers keep half their range free, so sums cannot wrap."""
    if cell.kind == "f":
        return math.inf
    return 0xFFFF if cell.itemsize == 2 else (1 << (8 * cell.itemsize - 1)) - 1


@dataclass(frozen=True, eq=False)
class Cells:
    """The weights as the kernels see them. A tour of cost c here costs `offset + scale * c` to the user."""

    matrix: np.ndarray  # row and column 0 are the depot's
    offset: int
    scale: int
    bound: int | float  # if there is a tour, the best costs no more than this

    @property
    def dtype(self) -> np.dtype:
        return self.matrix.dtype

    @property
    def n(self) -> int:
        return len(self.matrix)

    @cached_property
    def sides(self) -> int:
        """The sweeps needed: a symmetric problem's backward sweep would repeat its forward one."""
        return 1 if (self.matrix == self.matrix.T).all() else 2

    @property
    def holds_optimum(self) -> bool:
        """If not, finding no tour may only mean that every tour saturated."""
        return self.dtype.kind == "f" or self.bound < ceiling(self.dtype)

    def of_side(self, side: int) -> np.ndarray:
        return self.matrix.T if side else self.matrix

    def decode(self, cost: int | float) -> int | float:
        return self.offset + self.scale * cost


def encode(weights: np.ndarray, narrowest: np.dtype = INTEGER_CELLS[0]) -> Cells:
    """Cells of the narrowest type, from `narrowest` up, that is sure to hold the optimum."""
    if narrowest == FLOAT_CELL or not is_whole(weights):
        return _encode_floats(weights)
    edges = weights != math.inf
    np.fill_diagonal(edges, False)
    values, offset, scale = _reduce(_exact_integers(np.where(edges, weights, 0)), edges)
    bound = _upper_bound(values, edges)
    wide_enough = (c for c in INTEGER_CELLS if c.itemsize >= narrowest.itemsize and bound < ceiling(c))
    # A bound that no type holds may still be far above the optimum, so the widest type gets to try.
    cell = next(wide_enough, INTEGER_CELLS[-1])
    top = ceiling(cell)
    return Cells(np.where(edges, np.minimum(values, top), top).astype(cell), offset, scale, bound)


def _encode_floats(weights: np.ndarray) -> Cells:
    matrix = weights.astype(FLOAT_CELL)
    sizes = np.abs(matrix)
    if sizes.max(initial=0, where=sizes != math.inf) > np.finfo(FLOAT_CELL).max / len(matrix):
        row, column = np.unravel_index(np.where(sizes == math.inf, 0, sizes).argmax(), sizes.shape)
        raise InputError(
            f"The weight {matrix[row, column]:g} in row {row}, column {column} is too large: sums would "
            "overflow float64. Use inf for a missing edge, or scale the weights down."
        )
    return Cells(matrix, 0, 1, math.inf)


def _exact_integers(weights: np.ndarray) -> np.ndarray:
    """int64 where no sum of a row or a tour can overflow it, else Python's own integers."""
    if max(weights.max(), -int(weights.min())) < 1 << 52:
        return weights.astype(np.int64)
    return np.array([[int(weight) for weight in row] for row in weights.tolist()], dtype=object)


def _reduce(values: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Make the weights small and non-negative without changing which tours are best."""
    if not edges.any():
        return values, 0, 1
    least = int(values[edges].min())
    values, scale = _divide_out((values - least) * edges)
    # Every tour leaves and enters each city once, so a toll per city costs all tours the same.
    top = values.max()
    if (values == values.T).all() and (edges == edges.T).all():
        leaving = entering = _symmetric_tolls(values, edges)
    else:
        leaving = np.where(edges, values, top).min(axis=1)
        entering = np.where(edges, values - leaving[:, None], top).min(axis=0)
    offset = least * len(values) + scale * int(leaving.sum() + entering.sum())
    values, factor = _divide_out((values - leaving[:, None] - entering) * edges)
    return values, offset, scale * factor


def _symmetric_tolls(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Half of each city's lightest edge; then each city in turn takes what slack is left."""
    open_edges = np.where(edges, values, 2 * values.max())
    tolls: np.ndarray = open_edges.min(axis=1) // 2
    for city, row in enumerate(open_edges):
        tolls[city] = (row - tolls).min()
    return tolls


def _divide_out(values: np.ndarray) -> tuple[np.ndarray, int]:
    divisor = math.gcd(*values.ravel().tolist()) or 1
    return values // divisor, divisor


def _upper_bound(values: np.ndarray, edges: np.ndarray) -> int:
    bound, quick = int(values.max(axis=1).sum()), len(values) <= _QUICK_CITIES
    if quick and bound < ceiling(INTEGER_CELLS[0]):
        return bound
    penalty = 1 << 70  # above every cell type, so the search need not tell heavier edges apart
    costs = np.minimum(values.astype(object), penalty).astype(float)
    tour = good_tour(np.where(edges, costs, costs.max() * len(costs) + 1), starts=1 if quick else 6)
    legs = tour, np.roll(tour, -1)
    return int(values[legs].sum()) if edges[legs].all() else bound
