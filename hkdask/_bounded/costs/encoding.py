"""Weights as the search takes them: whole numbers from 0, as small as they can be."""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hkdask._bounded.costs.steps import Divided, InUnits, Lowered, Step, divide, lighten, lower_to_zero
from hkdask._model.reduction import exact_integers, reduce, summable_floats
from hkdask._model.units import as_multiples
from hkdask._model.weights import is_whole

MISSING = -1
_MOST = 2**63 - 2  # as in the full sweep's widest cell
_SMALL = 1 << 32  # bounds lose nothing on tours below this
_MUCH = 16  # times smaller costs are worth a step that has a price
_TIE_PARTS = 10**9
_FLOAT_ERROR = 2.0**-48  # of a tour's size: more than any step before the encoding moves a weight by


class Precision(NamedTuple):
    """How fractional weights were made whole. `_model/units.py` has the rule."""

    step: InUnits
    is_rounded: bool  # as opposed to multiples of a unit that they share
    size: float  # of the sums that the unit was chosen for
    deepest: float  # the size of the most negative weight, or 0


@dataclass(frozen=True, eq=False)
class Costs:
    matrix: np.ndarray  # edges that are too heavy to beat the known tour are MISSING too
    upper: int  # that tour's cost, or else what no tour can exceed
    steps: tuple[Step, ...]  # in the order that they were taken
    precision: Precision | None  # None for whole weights

    @property
    def holds_optimum(self) -> bool:
        """If not, finding no tour may only mean that each is too long for 63 bits."""
        return self.upper < _MOST

    @property
    def is_rounded(self) -> bool:
        return self.precision is not None and self.precision.is_rounded

    @property
    def rounding(self) -> int:
        """By how much rounding may have moved one tour against another. A smaller gain is none."""
        return len(self.matrix) // self._divisor if self.is_rounded else 0

    @property
    def _divisor(self) -> int:
        return math.prod(step.divisor for step in self.steps if isinstance(step, Divided))

    def is_nearly_best(self, weights: np.ndarray, tour: np.ndarray, lower: int) -> bool:
        """Whether the weights are rounded, and a tour is within one part in 10⁹ of a lower bound.

        That has to hold in the weights, and also in the costs, which lack what all tours share.
        """
        cost = self.of(tour)
        if not self.is_rounded or cost is None or cost - lower > cost // _TIE_PARTS:
            return False
        return self.decode(cost) - self.decode(lower) <= size_of(weights, tour) / _TIE_PARTS

    def of(self, tour: np.ndarray) -> int | None:
        """None for a tour that is worse than the known one, or takes a missing edge."""
        legs = legs_of(self.matrix, tour)
        return None if MISSING in legs or sum(legs) > self.upper else int(sum(legs))

    def decode(self, cost: int) -> int | float:
        """As the weights count it, rounded down."""
        for step in reversed(self.steps):
            cost = step.undo(cost)
        return cost if self.precision is None else self.precision.step.undo(cost)

    def least_cost(self, weight: int | float) -> int:
        """The other way: no tour that weighs this much or more costs less."""
        if self.precision is not None:
            step, _, size, _ = self.precision
            weight -= 2 * float(step.error) + len(self.matrix) * size * _FLOAT_ERROR
        return bisect.bisect_left(range(self.upper + 1), weight, key=self.decode)

    def is_coarse_for(self, weights: np.ndarray, tour: np.ndarray) -> bool:
        """Whether a new tour is so much better that the weights should be encoded afresh."""
        precision = self.precision
        if precision is not None and max(size_of(weights, tour), precision.deepest) < precision.size / 2:
            return True
        return self.upper > _SMALL and (self.of(tour) or 0) < self.upper // _MUCH

    def finer_floor(self, weights: np.ndarray, tour: np.ndarray) -> float | None:
        """After a proof: the floor for a finer search, if negative weights made the unit coarse for the tour.

        The tours through those edges are so large that the unit suits them. The proof has settled them, so
        their edges can go.
        """
        if self.precision is None:
            return None
        size = size_of(weights, tour)
        if self.precision.deepest <= 2 * size:
            return None
        return -max(self.precision.deepest / 4, size)


def legs_of(matrix: np.ndarray, tour: np.ndarray) -> list[int | float]:
    legs: list[int | float] = matrix[tour, np.concatenate([tour[1:], tour[:1]])].tolist()
    return legs if len(tour) > 1 else []


def size_of(weights: np.ndarray, tour: np.ndarray) -> float:
    return math.fsum(map(abs, legs_of(weights, tour)))


def encode(weights: np.ndarray, tour: np.ndarray | None, floor: float = -math.inf) -> Costs:
    """`tour` is the best one known. Edges too heavy to beat it are left out, as are those below `floor`."""
    edges = weights != math.inf
    np.fill_diagonal(edges, False)
    precision = None
    if not is_whole(weights):
        weights, edges, precision = _made_whole(summable_floats(weights), edges & (weights >= floor), tour)
    values = exact_integers(np.where(edges, weights, 0))

    values, lowered = lower_to_zero(values, edges)
    edges &= values <= _upper_bound(values, tour)
    values, lightened = lighten(values * edges)
    values, divided = divide(values)
    values, reductions = _reduced_if_it_pays(values, edges, tour)

    upper = min(_upper_bound(values, tour), _MOST)
    matrix = np.where(edges & (values <= upper), values, MISSING).astype(np.int64)
    return Costs(matrix, upper, (lowered, lightened, divided, *reductions), precision)


def _made_whole(
    weights: np.ndarray, edges: np.ndarray, tour: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, Precision]:
    """The unit suits the known tour, or the most negative weight if that is larger: a tour may take it."""
    n = len(weights)
    deepest = -float(weights.min(initial=0, where=edges))
    if tour is None:
        size = float(np.abs(weights).max(axis=1, initial=0, where=edges).sum())
    else:
        size = max(size_of(weights, tour), deepest)
        edges = edges & (weights / 2 <= size + n * deepest)  # the other legs cannot make up for more
    multiples = as_multiples(np.where(edges, weights, 0), size)
    step = InUnits(multiples.unit, n * multiples.error)
    return multiples.counts, edges, Precision(step, not multiples.is_common, size, deepest)


def _reduced_if_it_pays(
    values: np.ndarray, edges: np.ndarray, tour: np.ndarray | None
) -> tuple[np.ndarray, tuple[Step, ...]]:
    """Without what every tour pays at each city. That is a poor start for the bound, so only if needed."""
    upper = _upper_bound(values, tour)
    if upper <= _SMALL:
        return values, ()
    reduced, amount, divisor = reduce(values, edges)
    if upper > _MOST or _upper_bound(reduced, tour) < upper // _MUCH:
        return reduced, (Lowered(amount), Divided(divisor))
    return values, ()


def _upper_bound(values: np.ndarray, tour: np.ndarray | None) -> int:
    return int(sum(values.max(axis=1).tolist() if tour is None else legs_of(values, tour)))
