"""An open path's depot is at no distance from its free ends. This keeps that from weakening the search.

If only the depot's weights are asymmetric, it becomes two cities, one with its weights out and one with its
weights in, and a third that is joined to those two alone. Every tour then passes through all three in a row.
"""

import math

import numpy as np

from hkdask._model.problem import Problem
from hkdask._model.weights import as_weights, is_whole


def weights_to_search(problem: Problem) -> tuple[np.ndarray, int]:
    """A matrix for the same tours as the problem's, and what it adds to the cost of each."""
    weights = problem.matrix
    n, inner = len(weights), weights[1:, 1:]
    if problem.closed or n < 4:
        return weights, 0
    # Lifted to the level of the other weights, the depot's do not hide what all of those have in common.
    level, lifts = inner[~np.eye(n - 1, dtype=bool)].min(), [0, 0]
    if is_whole(weights) and max(level, weights[0, 1:].min(), weights[1:, 0].min()) < math.inf:
        level, weights = int(level), _exact(weights)
        lifts = [level - int(weights[0, 1:].min()), level - int(weights[1:, 0].min())]
        weights[0, 1:] += lifts[0]
        weights[1:, 0] += lifts[1]
    else:
        level = 0
    if (weights[0] == weights[:, 0]).all() or not (inner == inner.T).all():
        return as_weights(weights), sum(lifts)
    split = np.full((n + 2, n + 2), math.inf, float if weights.dtype.kind == "f" else object)
    split[1:n, 1:n] = weights[1:, 1:]
    split[0, 1:n] = split[1:n, 0] = weights[0, 1:]
    split[n, 1:n] = split[1:n, n] = weights[1:, 0]
    split[n + 1, [0, n]] = split[[0, n], n + 1] = level
    return as_weights(split), sum(lifts) + 2 * level


def _exact(weights: np.ndarray) -> np.ndarray:
    """A copy to which whole numbers can be added without rounding."""
    if max((present := weights[weights != math.inf]).max(), -int(present.min())) < 2**50:
        return weights.astype(float)
    return np.array([[w if w == math.inf else int(w) for w in row] for row in weights.tolist()], object)


def with_one_depot(tour: list[int], n: int) -> list[int]:
    """The tour of the problem's n cities that a tour from city 0 stands for."""
    if len(tour) > n and tour[1] > n:
        tour = tour[:1] + tour[:0:-1]
    return tour[:n]
