"""The nodes that the search visits. They are the problem's cities, but an open path's depot may be three.

That depot is at no distance from the path's free ends. If only its weights are asymmetric, it becomes one
node with its weights out, one with its weights in, and a third that is joined to those two alone. Every tour
then passes through all three in a row, and the weights are symmetric.
"""

import math
from typing import NamedTuple

import numpy as np

from hkdask._bounded.costs.symmetry import made_symmetric
from hkdask._model.problem import Problem
from hkdask._model.weights import as_weights, is_whole

_FEWEST_TO_CHANGE = 4
_EXACT = 2**50  # whole numbers below this can be lifted as floats


class Nodes(NamedTuple):
    weights: np.ndarray
    cities: int  # how many the problem's matrix has. Nodes with their numbers are those cities
    added: int  # what the weights add to the cost of every tour

    def as_cities(self, tour: list[int]) -> list[int]:
        """The tour of the problem's matrix that a tour of the nodes stands for. Both begin at 0."""
        if len(tour) > self.cities and tour[1] > self.cities:
            tour = tour[:1] + tour[:0:-1]
        return tour[: self.cities]

    def from_cities(self, tour: list[int]) -> np.ndarray:
        return np.array([*tour, *range(self.cities, len(self.weights))])


def nodes_of(problem: Problem, may_split: bool = True) -> Nodes:
    n = len(problem.matrix)
    if n < _FEWEST_TO_CHANGE:
        return Nodes(problem.matrix, n, 0)
    weights, added = made_symmetric(problem.matrix, first=0 if problem.closed else 1)
    if problem.closed:
        return Nodes(weights if weights is problem.matrix else as_weights(weights), n, added)
    weights, level, lift = _with_level_depot(weights)
    inner = weights[1:, 1:]
    if not may_split or (weights[0] == weights[:, 0]).all() or (inner != inner.T).any():
        return Nodes(as_weights(weights), n, added + lift)
    return Nodes(as_weights(_with_split_depot(weights, level)), n, added + lift + 2 * level)


def _with_level_depot(weights: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Lifted to the level of the other weights, the depot's do not hide what all of those have in common.

    Also returns that level, and what the lift adds to a tour.
    """
    level = weights[1:, 1:][~np.eye(len(weights) - 1, dtype=bool)].min()
    lightest_out = weights[0, 1:].min()
    lightest_in = weights[1:, 0].min()
    if not is_whole(weights) or math.inf in (level, lightest_out, lightest_in):
        return weights, 0, 0
    lift_out = int(level) - int(lightest_out)
    lift_in = int(level) - int(lightest_in)
    weights = _exact_copy(weights)
    weights[0, 1:] += lift_out
    weights[1:, 0] += lift_in
    return weights, int(level), lift_out + lift_in


def _exact_copy(weights: np.ndarray) -> np.ndarray:
    """One to which whole numbers can be added without rounding."""
    present = weights[weights != math.inf]
    if max(present.max(), -int(present.min())) < _EXACT:
        return weights.astype(float)
    return np.array([[w if w == math.inf else int(w) for w in row] for row in weights.tolist()], object)


def _with_split_depot(weights: np.ndarray, level: int) -> np.ndarray:
    n = len(weights)
    start, end, link = 0, n, n + 1
    split = np.full((n + 2, n + 2), math.inf, float if weights.dtype.kind == "f" else object)
    split[1:n, 1:n] = weights[1:, 1:]
    split[start, 1:n] = split[1:n, start] = weights[0, 1:]
    split[end, 1:n] = split[1:n, end] = weights[1:, 0]
    split[link, [start, end]] = split[[start, end], link] = level
    return split
