"""Positions for cities that have only weights, by classical multidimensional scaling."""

import math

import numpy as np

from hkdask._model.instance import Instance
from hkdask._model.revisits import shortest_ways

_MOST_SOLVED_IN_FULL = 300  # cities
_SUBSPACE = 24
_ITERATIONS = 12


def embed(weights: np.ndarray) -> np.ndarray:
    """Points in the plane, of about unit spread, that lie close where the weights are low."""
    if len(weights) == 1:
        return np.zeros((1, 2))
    squares = _distances(weights) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = _eigenpairs(-centred / 2)
    points: np.ndarray = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0))
    # An eigenvector's sign is arbitrary, and the picture should not flip between machines.
    points *= np.where(points[np.abs(points).argmax(axis=0), [0, 1]] < 0, -1, 1)
    return points


def _eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In rising order. Of a large matrix only the dominant ones, by subspace iteration."""
    if len(matrix) <= _MOST_SOLVED_IN_FULL:
        return np.linalg.eigh(matrix)
    basis = np.random.default_rng(0).normal(size=(len(matrix), _SUBSPACE))
    for _ in range(_ITERATIONS):
        basis = np.linalg.qr(matrix @ basis).Q
    values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
    return values, basis @ vectors


def _distances(weights: np.ndarray) -> np.ndarray:
    """Symmetric, finite distances from 0 to 1."""
    scaled = _scaled(weights)
    exists = np.isfinite(scaled)
    lowest = scaled.min()
    if lowest < 0:
        # A constant added to every edge changes no route. The margin keeps the closest pair apart.
        scaled += np.ptp(scaled[exists]) / 4 - lowest
    distances = np.where(exists & exists.T, (scaled + scaled.T) / 2, np.minimum(scaled, scaled.T))
    np.fill_diagonal(distances, 0)
    # Detours stand in for missing edges, and for the huge weights that people write to forbid one.
    distances = shortest_ways(Instance(distances)).costs
    longest = distances[np.isfinite(distances)].max() or 1.0
    return np.asarray(np.minimum(distances, longest) / longest)


def _scaled(weights: np.ndarray) -> np.ndarray:
    """The weights as floats from -1 to 1, with inf for the diagonal and for missing edges."""
    # Python's numbers stay as they are, because they may be too large for any NumPy type.
    cells = weights.astype(object if weights.dtype == object else float)
    np.fill_diagonal(cells, math.inf)
    exists = cells != math.inf
    scaled = np.full(cells.shape, np.inf)
    scaled[exists] = cells[exists] / (np.abs(cells[exists]).max(initial=0) or 1)
    return scaled
