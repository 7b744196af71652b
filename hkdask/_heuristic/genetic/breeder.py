"""A population of tours, from its first generation until its members stop getting better."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._heuristic.genetic.arrays import Edges, Population, new_room
from hkdask._heuristic.genetic.generation import next_generation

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

    def breed(self) -> int:
        """One generation. Returns how many children it made."""
        population = self._population
        before = population.costs.copy()
        order = self._random.permutation(len(before))
        children = compiled(next_generation)(self._edges, population, order, self._room)
        self._stale = 0 if (population.costs < before).any() else self._stale + 1
        return int(children)
