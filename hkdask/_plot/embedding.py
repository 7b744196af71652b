"""Positions for cities that have only weights, by classical multidimensional scaling."""

import math

import numpy as np


def embed(weights: np.ndarray) -> np.ndarray:
    """Points in the plane, of about unit spread, that lie close where the weights are low."""
    if len(weights) == 1:
        return np.zeros((1, 2))
    squares = _distances(weights) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points: np.ndarray = vectors[:, [-1, -2]] * np.sqrt(np.maximum(values[[-1, -2]], 0))
    # An eigenvector's sign is arbitrary, and the picture should not flip between machines.
    points *= np.where(points[np.abs(points).argmax(axis=0), [0, 1]] < 0, -1, 1)
    return points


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
    for via in range(len(distances)):
        np.minimum(distances, distances[:, [via]] + distances[via], out=distances)
    longest = distances[np.isfinite(distances)].max() or 1.0
    return np.asarray(np.minimum(distances, longest) / longest)


def _scaled(weights: np.ndarray) -> np.ndarray:
    """The weights as floats from -1 to 1, with inf for the diagonal and for missing edges."""
    # Python's numbers, because an exact weight may be too large for any NumPy type.
    cells = weights.astype(object)
    np.fill_diagonal(cells, math.inf)
    exists = cells != math.inf
    scaled = np.full(cells.shape, np.inf)
    scaled[exists] = cells[exists] / (max(map(abs, cells[exists]), default=0) or 1)
    return scaled
