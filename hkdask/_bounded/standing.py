"""Where a search stands: its best tour, and what it has proved that no tour costs less than."""

import math

import numpy as np

from hkdask._base.errors import HkdaskError
from hkdask._bounded.costs import encode, legs_of
from hkdask._bounded.effort import KICK_SECONDS, Effort
from hkdask._bounded.kernels.layout import Graph
from hkdask._heuristic.local import LocalSearch, from_zero, greedy_tour

_KICKS_AT_ONCE = 2000
_NO_PROMISE = 1e30


class Reencoded(Exception):
    """A much better tour has changed the costs, so all that was built on the old ones has to go."""


class Standing:
    """`lower`, `upper` and `limit` are in the units of `costs`."""

    def __init__(
        self, weights: np.ndarray, first: np.ndarray | None, effort: Effort, searching: bool
    ) -> None:
        """`first` is a tour to start from, or None. Unless `searching`, local search is left out."""
        self.weights, self._effort = weights, effort
        self._local = LocalSearch(weights) if searching else None
        if first is None and self._local is not None:
            first = self._local.tour(kicks=len(weights) // 8)
        self.encode_for(first)

    def encode_for(self, tour: np.ndarray | None) -> None:
        tour = None if tour is None or math.inf in legs_of(self.weights, tour) else tour
        costs = encode(self.weights, tour)
        cost = None if tour is None else costs.of(tour)
        self.encoded_for, self.costs, self.lower = tour, costs, 0
        self.tour, self.upper = (None, costs.upper + 1) if cost is None else (tour, cost)

    def restore(self, tour: np.ndarray | None, lower: int) -> None:
        """As an earlier run left them, with these same costs."""
        self.lower = lower
        if tour is not None and (cost := self.costs.of(tour)) is not None:
            self.tour, self.upper = tour, cost

    @property
    def limit(self) -> int:
        """The most that a better tour can cost."""
        return self.upper - 1 - (0 if self.tour is None else self.costs.tolerance)

    @property
    def is_settled(self) -> bool:
        return self.lower > self.limit

    def prove(self, lower: int) -> None:
        self.lower = max(self.lower, lower)

    def offer(self, tour: np.ndarray) -> None:
        cost = self.costs.of(tour)
        if cost is not None and cost < self.lower:
            raise HkdaskError(
                "A tour costs less than a bound that was proved. This is a bug in hkdask or a hardware "
                "fault; please report it."
            )
        if cost is not None and cost < self.upper:
            self.tour, self.upper = from_zero(tour), cost
            if self.costs.is_coarse_for(self.weights, tour):
                self.encode_for(self.tour)
                raise Reencoded

    def prefer(self, graph: Graph, promise: np.ndarray) -> None:
        """Let local search try the edges of least `promise`."""
        if self._local is not None:
            self._local.prefer(_as_matrix(graph, promise))

    def follow(self, graph: Graph, promise: np.ndarray, kicks: int) -> None:
        """Try a new tour, built from the edges of least `promise`."""
        if self._local is not None:
            self.kick(kicks, greedy_tour(_as_matrix(graph, promise)))

    def kick(self, kicks: int, tour: np.ndarray | None = None) -> None:
        """Local search, by default from the best tour."""
        tour = self.tour if tour is None else tour
        while self._local is not None and kicks > 0:
            count = min(kicks, _KICKS_AT_ONCE)
            self._effort.check(count * KICK_SECONDS)
            tour, kicks = self._local.tour(count, tour), kicks - count
            self._effort.work += count * KICK_SECONDS
            self.offer(tour)


def _as_matrix(graph: Graph, values: np.ndarray) -> np.ndarray:
    matrix: np.ndarray = np.append(values, _NO_PROMISE).take(graph.edge_of)
    return matrix
