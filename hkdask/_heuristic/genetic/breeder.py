"""A population of tours, from its first generation until its members stop getting better."""

from collections.abc import Iterator

import numpy as np

from hkdask._base.jit import compiled
from hkdask._heuristic.genetic.arrays import Edges, Population, new_room
from hkdask._heuristic.genetic.generation import cross_in_turn

_PAIRS_AT_ONCE = 24
_PATIENCE = 5  # generations in which no member gets better


class Breeder:
    def __init__(self, edges: Edges, tours: np.ndarray, seed: int) -> None:
        members, n = tours.shape
        tails = tours
        heads = np.roll(tours, -1, axis=1)
        if edges.is_symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        counts = np.zeros((n, n), np.int16)
        np.add.at(counts, (tails, heads), 1)
        shares = np.arange(members + 2) / members
        self._edges = edges
        self._population = Population(
            tours=tours.astype(np.int32),
            costs=edges.weights[tails, heads].sum(axis=1),
            counts=counts,
            entropy=-shares * np.log(np.maximum(shares, 1 / members)),
            seed=np.array([seed]),
        )
        self._room = new_room(n)
        self._random = np.random.default_rng(seed)
        self._stale = 0

    @property
    def is_spent(self) -> bool:
        return self._stale >= _PATIENCE

    @property
    def best(self) -> np.ndarray:
        tour: np.ndarray = self._population.tours[self._population.costs.argmin()].astype(np.int64)
        return tour

    def generation(self) -> Iterator[int]:
        """Each member is crossed with the next, in a random order. Yields the steps that a few pairs took."""
        population = self._population
        before = population.costs.copy()
        order = self._random.permutation(len(before))
        ring = np.append(order, order[0])
        for first in range(0, len(order), _PAIRS_AT_ONCE):
            members = ring[first : first + _PAIRS_AT_ONCE + 1]
            yield compiled(cross_in_turn)(self._edges, population, members, self._room)
        self._stale = 0 if (population.costs < before).any() else self._stale + 1
