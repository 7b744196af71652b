"""Local search on any weights."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._heuristic.kernel import ROWS, search
from hkdask._heuristic.start import list_neighbours, nearest_neighbour

_NEIGHBOURS = 6
_JOINING_NEIGHBOURS = 10
_HEAVIEST = 1 << 40
_MISSING = _HEAVIEST << 11  # more than any tour, and a tour of these still fits 63 bits
_TYPICAL = 1 << 16  # what a light edge comes to at least, however heavy the heaviest is


class LocalSearch:
    """Its tours start at city 0, and are the same in every run. They take a missing edge if they must.

    Side 0 of `weights` and of a list of neighbours is for the edges out of a city, and side 1 for those in.
    """

    def __init__(self, weights: np.ndarray) -> None:
        whole = _whole(weights)
        self.weights = np.array([whole, whole.T], order="C")
        self.is_symmetric = bool((self.weights[0] == self.weights[1]).all())
        self._seed = 0
        self.prefer(whole)

    def prefer(self, promise: np.ndarray) -> None:
        """Seek new legs among each city's edges of least `promise`, which at first is their weight."""
        if len(promise) >= 5:
            self._promise = promise
            self._near = self._neighbours(promise, _NEIGHBOURS)

    @property
    def joining_neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """More of them, for the genetic algorithm to join subtours by."""
        near, near_into = self._neighbours(self._promise, _JOINING_NEIGHBOURS)
        return near, near_into

    def _neighbours(self, promise: np.ndarray, count: int) -> np.ndarray:
        """For each side and city, the other ends of so many edges of least `promise`, the lightest first."""
        near = np.empty((2, len(promise), min(count, len(promise) - 1)), np.uint16)
        compiled(list_neighbours)(_floats(promise), self.weights[0], near[0])
        if self.is_symmetric:
            near[1] = near[0]
        else:
            compiled(list_neighbours)(_floats(promise.T), self.weights[1], near[1])
        return near

    def tour(self, kicks: int, start: np.ndarray | None = None) -> np.ndarray:
        tour = greedy_tour(self.weights[0]) if start is None else start.copy()
        if len(tour) >= 5:
            self._seed += 1
            size = 2 * len(tour) + 1
            room = np.zeros((ROWS, size), np.uint16), np.zeros(size, np.int64)
            compiled(search)(self.weights, self._near, self.is_symmetric, tour, kicks, self._seed, *room)
        return from_zero(tour)


def from_zero(tour: np.ndarray) -> np.ndarray:
    at = int(tour.argmin())
    return np.concatenate([tour[at:], tour[:at]])


def greedy_tour(promise: np.ndarray, order: np.ndarray | None = None) -> np.ndarray:
    """It begins at the first city of `order`, which also breaks ties."""
    tour = np.arange(len(promise)) if order is None else order.copy()
    compiled(nearest_neighbour)(_floats(promise), tour)
    return tour


def _floats(matrix: np.ndarray) -> np.ndarray:
    return np.require(matrix, float, ["C", "W"])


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
