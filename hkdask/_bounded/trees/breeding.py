"""Giving the genetic algorithm its share of a search's work."""

from collections.abc import Iterator

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.candidates import LARGE
from hkdask._heuristic.genetic.arrays import Edges
from hkdask._heuristic.genetic.breeder import Breeder
from hkdask._heuristic.local import LocalSearch, greedy_tour

_FIRST_MEMBERS = 24
_MOST_MEMBERS = 400
# It gets this share of all work, once that has come to so much. The share halves each time that a population
# finds nothing better.
_SHARE = 0.4
_FIRST_DUE = 0.5
_FIRST_DUE_IF_SMALL = 2.0  # local search has then nearly always found the best tour
_WORK_AT_ONCE = 0.2
_MEMBER_SECONDS = 4e-9  # for each pair of cities
_STEP_SECONDS = 1.2e-8  # as the kernel counts them


class Breeding:
    """One population follows another, and each is twice as large as the last."""

    def __init__(self, local: LocalSearch, bounds: Bounds, effort: Effort) -> None:
        self._local = local
        self._bounds = bounds
        self._effort = effort
        self._populations = 0  # that are spent
        self._steps = self._all_steps()
        self._share = _SHARE
        self._due = _FIRST_DUE if len(bounds.weights) > LARGE else _FIRST_DUE_IF_SMALL

    def run_if_due(self) -> None:
        while self._effort.work >= self._due and not self._bounds.is_closed:
            self.run(_WORK_AT_ONCE)

    def run(self, work: float) -> None:
        """For so much work, or until the present population is spent."""
        effort = self._effort
        before = effort.work
        populations = self._populations
        while effort.work < before + work and self._populations == populations and not self._bounds.is_closed:
            effort.check()
            next(self._steps)
        self._due = max(self._due, before) + (effort.work - before) / self._share

    def _all_steps(self) -> Iterator[None]:
        """It pauses after each new member, and after each generation."""
        while True:
            upper = self._bounds.upper
            yield from self._steps_of(min(_FIRST_MEMBERS << self._populations, _MOST_MEMBERS))
            self._share = _SHARE if self._bounds.upper < upper else self._share / 2
            self._populations += 1
            yield

    def _steps_of(self, members: int) -> Iterator[None]:
        local = self._local
        weights = local.weights[0].astype(float)
        n = len(weights)
        random = np.random.default_rng(self._populations)
        tours = []
        for _ in range(members):
            tours.append(local.tour(0, greedy_tour(weights, random.permutation(n))))
            self._effort.work += _MEMBER_SECONDS * n**2
            yield
        del weights

        near, near_into = local.joining_neighbours
        edges = Edges(local.weights[0], near, near_into, local.is_symmetric)
        breeder = Breeder(edges, np.array(tours), self._populations)
        while not breeder.is_spent:
            for steps in breeder.generation():
                self._effort.work += _STEP_SECONDS * steps
                yield
            self._bounds.offer(breeder.best)
