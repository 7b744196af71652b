"""A problem's weights as the bounded method takes them: whole numbers from 0, as small as they can be."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hkdask._model.reduction import divide_out, exact_integers, reduce, summable_floats
from hkdask._model.weights import is_whole

MISSING = -1
_MOST = 2**63 - 2  # as in the full sweep's widest cell
_SMALL = 1 << 32  # bounds lose nothing on tours below this
# Decimals, and the seconds of a day, which also take in minutes and hours.
_DENOMINATORS = (*(10**decimals for decimals in range(7)), 86_400)
_FLOAT_BITS = 52


@dataclass(frozen=True, eq=False)
class Costs:
    """`decode` gives the user's cost of a tour."""

    matrix: np.ndarray  # without the edges that are too heavy to beat the known tour
    upper: int  # that tour's cost, or else what no tour can exceed
    least: int  # taken off every weight
    no_road: tuple[int, int] | None  # then a weight that dwarfs all others, and the lighter one in its place
    offset: int  # then a tour of cost `offset + scale * c` came to cost c
    scale: int
    unit: Fraction
    rounded: bool  # each weight is off by up to half a unit
    size: float  # of the known tour: its legs' sum, signs aside

    @property
    def holds_optimum(self) -> bool:
        """If not, finding no tour may only mean that each is too long for 63 bits."""
        return self.upper < _MOST

    @property
    def tolerance(self) -> int:
        """By how much a tour has to be better to count. A float sum is no more exact than this."""
        return len(self.matrix) // self.scale if self.rounded else 0

    def of(self, tour: np.ndarray) -> int | None:
        legs = legs_of(self.matrix, tour)
        return None if MISSING in legs or sum(legs) > self.upper else int(sum(legs))

    def decode(self, cost: int) -> int | float:
        """As the user counts it, rounded down."""
        whole = self.offset + self.scale * cost
        if self.no_road is not None:
            count, rest = divmod(whole, self.no_road[1])
            whole = count * self.no_road[0] + rest
        whole += (self.least - self.rounded) * len(self.matrix)
        return whole if self.unit == 1 and not self.rounded else float(whole * self.unit)

    def is_coarse_for(self, weights: np.ndarray, tour: np.ndarray) -> bool:
        """Whether a new tour is so much better that the weights should be encoded afresh."""
        if self.rounded and _size(weights, tour) < self.size / 2:
            return True
        return self.upper > _SMALL and (self.of(tour) or 0) < self.upper >> 4


def legs_of(matrix: np.ndarray, tour: np.ndarray) -> list[int | float]:
    legs: list[int | float] = matrix[tour, np.concatenate([tour[1:], tour[:1]])].tolist()
    return legs if len(tour) > 1 else []


def encode(weights: np.ndarray, tour: np.ndarray | None) -> Costs:
    """`tour` is the best one known. One huge weight does no harm, since what cannot beat it is left out."""
    edges = weights != math.inf
    np.fill_diagonal(edges, False)
    unit, rounded, size = Fraction(1), False, 0.0
    if not is_whole(weights):
        weights = summable_floats(weights)
        if tour is not None:
            least, size = weights.min(initial=math.inf, where=edges), _size(weights, tour)
            edges &= weights <= 2 * (size + len(weights) * max(-least, 0))
        weights = np.where(edges, weights, 0)
        weights, unit, rounded = _in_units(weights, size or float(np.abs(weights).max(axis=1).sum()))
        size = math.inf if tour is None else size
    values = exact_integers(np.where(edges, weights, 0))
    least = int(values[edges].min()) if edges.any() else 0
    values = (values - least) * edges
    edges &= values <= _upper(values, tour)
    values, no_road = _lightened(values * edges)
    values, scale = divide_out(values)
    offset, upper = 0, _upper(values, tour)
    if upper > _SMALL:
        # Tolls that differ for leaving and entering are a poor start for the bound, so they have to pay.
        tolled, added, factor = reduce(values, edges)
        if (less := _upper(tolled, tour)) < upper >> 4 or upper > _MOST:
            values, offset, scale, upper = tolled, scale * added, scale * factor, less
    upper = min(upper, _MOST)
    matrix = np.where(edges & (values <= upper), values, MISSING).astype(np.int64)
    return Costs(matrix, upper, least, no_road, offset, scale, unit, rounded, size)


def _lightened(values: np.ndarray) -> tuple[np.ndarray, tuple[int, int] | None]:
    """A weight that outweighs any tour without it ranks tours alike, however heavy it is."""
    top = int(values.max())
    others = np.where(values == top, 0, values)
    enough = sum(others.max(axis=1).tolist()) + 2 * len(values)  # by more than any tolerance
    if top <= 2 * enough:
        return values, None
    return np.where(values == top, enough, others), (top, enough)


def _size(weights: np.ndarray, tour: np.ndarray) -> float:
    return math.fsum(map(abs, legs_of(weights, tour)))


def _upper(values: np.ndarray, tour: np.ndarray | None) -> int:
    return int(sum(values.max(axis=1).tolist() if tour is None else legs_of(values, tour)))


def _in_units(weights: np.ndarray, size: float) -> tuple[np.ndarray, Fraction, bool]:
    """Whole numbers, their unit, and whether they were rounded. Ties stay ties where they can."""
    for factor in _DENOMINATORS:
        if size * factor < 2**44 and all(
            (np.rint(part * factor) / factor == part).all() for part in (weights[-1], weights)
        ):
            return np.rint(weights * factor), Fraction(1, factor), False
    exponent = math.frexp(size)[1] - _FLOAT_BITS
    with np.errstate(over="ignore"):
        units = np.rint(np.ldexp(weights, -exponent))
    if np.isinf(units).any():
        unit = Fraction(2) ** exponent
        units = np.array([[round(Fraction(w) / unit) for w in row] for row in weights.tolist()], object)
    return units, Fraction(2) ** exponent, True
