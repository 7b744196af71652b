"""Local search on any weights."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._heuristic.kernel import ROWS, search
from hkdask._heuristic.start import list_neighbours, nearest_neighbour

_NEIGHBOURS = 6
_HEAVIEST = 1 << 42
_MISSING = _HEAVIEST << 10  # more than any tour, and a tour of these still fits 63 bits
_TYPICAL = 1 << 16  # what a light edge comes to at least, however heavy the heaviest is


class LocalSearch:
    """Its tours start at city 0, and are the same in every run. They take a missing edge if they must."""

    def __init__(self, weights: np.ndarray) -> None:
        whole, n = _whole(weights), len(weights)
        self._sides, self._symmetric = np.array([whole, whole.T], order="C"), bool((whole == whole.T).all())
        self._near, self._seed = np.empty((2, n, min(_NEIGHBOURS, n - 1)), np.uint16), 0
        self.prefer(whole)

    def prefer(self, promise: np.ndarray) -> None:
        """Seek new legs among each city's edges of least `promise`, which at first is their weight."""
        if len(promise) < 5:
            return
        compiled(list_neighbours)(_floats(promise), self._sides[0], self._near[0])
        if self._symmetric:
            self._near[1] = self._near[0]
        else:
            compiled(list_neighbours)(_floats(promise.T), self._sides[1], self._near[1])

    def tour(self, kicks: int, start: np.ndarray | None = None) -> np.ndarray:
        tour = greedy_tour(self._sides[0]) if start is None else start.copy()
        if len(tour) >= 5:
            self._seed, size = self._seed + 1, 2 * len(tour) + 1
            room = np.zeros((ROWS, size), np.uint16), np.zeros(size, np.int64)
            compiled(search)(self._sides, self._near, self._symmetric, tour, kicks, self._seed, *room)
        return from_zero(tour)


def from_zero(tour: np.ndarray) -> np.ndarray:
    at = int(tour.argmin())
    return np.concatenate([tour[at:], tour[:at]])


def greedy_tour(promise: np.ndarray) -> np.ndarray:
    tour = np.arange(len(promise))
    compiled(nearest_neighbour)(_floats(promise), tour)
    return tour


def _floats(matrix: np.ndarray) -> np.ndarray:
    return matrix.astype(float, order="C")


def _whole(weights: np.ndarray) -> np.ndarray:
    """Weights as int64, in which gains are exact. Edges far heavier than the rest become alike."""
    if weights.dtype.kind == "i" and max(weights.max(), -int(weights.min())) < _HEAVIEST // 2:
        return weights
    if weights.dtype == object:
        weights = np.where(weights == np.inf, np.inf, np.clip(weights, -1e300, 1e300))
    floats = weights.astype(float) / 2  # so that no difference overflows
    np.fill_diagonal(floats, np.inf)
    missing = floats == np.inf
    if missing.all():
        return np.zeros(floats.shape, np.int64)
    floats -= floats.min()
    top = float(floats.max(initial=0, where=~missing))
    if top:
        lightest = float(np.sort(floats.min(axis=1, initial=top, where=floats > 0))[len(floats) // 2])
        top = min(top, lightest * (_HEAVIEST // _TYPICAL))
    return np.where(missing, _MISSING, np.minimum(floats, top) / (top or 1) * _HEAVIEST).astype(np.int64)
