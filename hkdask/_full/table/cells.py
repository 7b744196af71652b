"""Choosing the cell type, and turning weights into cells."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from hkdask._model.reduction import exact_integers, reduce, summable_floats
from hkdask._model.units import Multiples, in_common_unit
from hkdask._model.weights import is_whole

INTEGER_CELLS = np.dtype(np.uint16), np.dtype(np.uint32), np.dtype(np.uint64)
FLOAT_CELL = np.dtype(np.float64)

# Up to here a solve takes about as long as a careful search for an upper bound.
_QUICK_CITIES = 24
_WIDEST_RANGE = 1e200  # beyond this, a count of units could overflow a float


def ceiling(cell: np.dtype) -> int | float:
    """The value that means "unreachable". Wide integers keep half their range free, so sums cannot wrap."""
    if cell.kind == "f":
        return math.inf
    return 0xFFFF if cell.itemsize == 2 else (1 << (8 * cell.itemsize - 1)) - 1


@dataclass(frozen=True, eq=False)
class Cells:
    """The weights as the kernels see them. A tour of cost c here costs `offset + scale * c` units."""

    matrix: np.ndarray  # row and column 0 are the depot's
    offset: int
    scale: int
    bound: int | float  # if there is a tour, the best costs no more than this
    unit: Fraction | None = None  # of fractional weights, if they were made whole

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
        total = self.offset + self.scale * cost
        return total if self.unit is None else float(total * self.unit)


def encode(weights: np.ndarray, narrowest: np.dtype = INTEGER_CELLS[0], tight: bool = True) -> Cells:
    """Cells of the narrowest type, from `narrowest` up, that is sure to hold the optimum.

    Unless it has to be `tight`, the bound is lowered only where that could narrow the cells.
    """
    if narrowest == FLOAT_CELL:
        return _encode_floats(weights)
    edges = weights != math.inf
    np.fill_diagonal(edges, False)
    if is_whole(weights):
        return _encode_whole(weights, edges, narrowest, tight)
    floats = _encode_floats(weights)
    multiples = _in_common_unit(floats.matrix, edges)
    if multiples is None:
        return floats
    cells = _encode_whole(multiples.counts, edges, narrowest, tight)
    # The widest integers are no smaller than floats, and slower.
    return replace(cells, unit=multiples.unit) if cells.bound < ceiling(INTEGER_CELLS[-2]) else floats


def _in_common_unit(weights: np.ndarray, edges: np.ndarray) -> Multiples | None:
    """Each weight is moved by no more than is allowed for the smallest tour that there could be."""
    sizes = np.abs(weights)
    heaviest = sizes.max(initial=0, where=edges)
    lightest = sizes.min(initial=heaviest, where=edges & (sizes > 0))
    least_size = max(sizes.min(axis=1, initial=heaviest, where=edges).sum(), lightest)
    if heaviest / _WIDEST_RANGE > least_size:
        return None
    return in_common_unit(np.where(edges, weights, 0), math.frexp(least_size)[1])


def _encode_whole(weights: np.ndarray, edges: np.ndarray, narrowest: np.dtype, tight: bool) -> Cells:
    values, offset, scale = reduce(exact_integers(np.where(edges, weights, 0)), edges)
    bound = _upper_bound(values, edges, narrowest, tight and len(values) > _QUICK_CITIES)
    wide_enough = (c for c in INTEGER_CELLS if c.itemsize >= narrowest.itemsize and bound < ceiling(c))
    # A bound that no type holds may still be far above the optimum, so the widest type gets to try.
    cell = next(wide_enough, INTEGER_CELLS[-1])
    top = ceiling(cell)
    return Cells(np.where(edges, np.minimum(values, top), top).astype(cell), offset, scale, bound)


def _encode_floats(weights: np.ndarray) -> Cells:
    return Cells(summable_floats(weights), 0, 1, math.inf)


def _upper_bound(values: np.ndarray, edges: np.ndarray, narrowest: np.dtype, tight: bool) -> int:
    bound = int(values.max(axis=1).sum())
    if not tight and bound < ceiling(narrowest):
        return bound
    from hkdask._heuristic.local import LocalSearch

    weights = np.where(edges, np.minimum(values.astype(object), 1 << 70).astype(float), math.inf)
    tour = LocalSearch(weights).tour(kicks=len(values) * (5 if len(values) > _QUICK_CITIES else 0))
    legs = tour, np.roll(tour, -1)
    return int(values[legs].sum()) if edges[legs].all() else bound
