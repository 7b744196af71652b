"""Weights that are symmetric but for a number at each city, such as a service time or a height.

Say that w[i, j] - w[j, i] = p[j] - p[i] for some potentials p. Then a tour costs the same in both directions,
and symmetric weights give the same tours. Those have half the edges, and half the ties.
"""

import math

import numpy as np

from hkdask._model.weights import is_whole

_HEAVIEST_WHOLE = 2**40  # sums of lighter whole numbers are exact as floats
_HEAVIEST_FLOAT = 1e300
_ALLOWED_ERROR = 2.0**-50  # of a tour's size, as in `_model/units.py`
_MOST_POTENTIAL = 8  # times a tour's size. Adding larger ones would round digits of the weights away


def made_symmetric(weights: np.ndarray, first: int) -> tuple[np.ndarray, int]:
    """Weights that are symmetric from row `first` on, if that can be, and what they add to every tour."""
    inner = weights[first:, first:]
    edges = inner != math.inf
    if (inner == inner.T).all() or (edges != edges.T).any():
        return weights, 0
    whole = is_whole(weights)
    present = weights[weights != math.inf]
    heaviest = _HEAVIEST_WHOLE if whole else _HEAVIEST_FLOAT
    if present.max() > heaviest or present.min() < -heaviest:
        return weights, 0

    inner = np.where(edges, inner, 0).astype(float)
    excess = inner - inner.T
    potentials = _potentials(excess, edges)
    errors = np.abs(excess - (potentials - potentials[:, None])) * edges
    if errors.any() and whole:
        return weights, 0
    if not whole and not _is_only_rounding(errors, potentials, inner, edges):
        return weights, 0

    # Entering a city gets cheaper by one half of its potential, and leaving it dearer by the other half.
    potentials = np.concatenate([np.zeros(first), potentials])
    entering = np.floor(potentials / 2) if whole else potentials / 2
    leaving = potentials - entering
    changed = weights.astype(float) - entering + leaving[:, None]
    np.fill_diagonal(changed, 0)
    if not whole:
        changed[first:, first:] = np.where(edges, (inner + inner.T) / 2, math.inf)  # to the last bit
    return changed, int((leaving - entering).sum())


def _potentials(excess: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The only ones that can fit: they are read off a breadth-first tree."""
    potentials = np.zeros(len(edges))
    unseen = np.arange(len(edges)) > 0
    queue = [0]
    for city in queue:
        found = (edges[city] & unseen).nonzero()[0]
        potentials[found] = potentials[city] + excess[city, found]
        unseen[found] = False
        if not unseen.any():
            break
        queue += found.tolist()
    return potentials


def _is_only_rounding(
    errors: np.ndarray, potentials: np.ndarray, weights: np.ndarray, edges: np.ndarray
) -> bool:
    leaving = edges & ~np.eye(len(edges), dtype=bool)
    lightest = np.abs(weights).min(axis=1, initial=_HEAVIEST_FLOAT, where=leaving)
    least_size = np.sort(lightest)[:-1].sum()  # a path leaves every city but one
    if np.abs(potentials).max() > _MOST_POTENTIAL * least_size:
        return False
    return bool((errors <= _ALLOWED_ERROR * np.maximum(least_size, np.abs(weights))).all())
