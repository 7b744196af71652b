"""An open path through symmetric weights makes only the depot's weights asymmetric. This undoes that.

The depot becomes two cities, one with its weights out and one with its weights in, and a third that is joined
to those two alone. Every tour then passes through all three in a row.
"""

import math

import numpy as np

_ADDED = 2


def with_split_depot(weights: np.ndarray) -> np.ndarray:
    """A symmetric matrix for the same tours if there is one, else the matrix as it is."""
    n, inner = len(weights), weights[1:, 1:]
    if n < 4 or (weights[0] == weights[:, 0]).all() or not (inner == inner.T).all():
        return weights
    exact = weights.dtype.kind == "f" or max(weights.max(), -int(weights.min())) < 2**53
    split = np.full((n + _ADDED, n + _ADDED), math.inf, float if exact else object)
    split[1:n, 1:n] = inner
    split[0, 1:n] = split[1:n, 0] = weights[0, 1:]
    split[n, 1:n] = split[1:n, n] = weights[1:, 0]
    split[n + 1, [0, n]] = split[[0, n], n + 1] = 0
    np.fill_diagonal(split, 0)
    return split


def with_one_depot(tour: list[int], n: int) -> list[int]:
    """The tour of the n cities that a tour from city 0 stands for."""
    if len(tour) > n and tour[1] > n:
        tour = tour[:1] + tour[:0:-1]
    return tour[:n]
