"""Local search for a better incumbent, within a budget of work."""

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.graph import as_matrix
from hkdask._bounded.trees.root import Root
from hkdask._heuristic.genetic.arrays import Edges
from hkdask._heuristic.genetic.breeder import Breeder
from hkdask._heuristic.local import LocalSearch, greedy_tour

_KICK_SECONDS = 2e-5  # up to so many cities, and then in proportion:
_KICK_CITIES = 200
_SECONDS_AT_ONCE = 0.04
_NO_PROMISE = 1e30
_X_WEIGHT = 4  # of an edge's share in the LP's solution, against its reduced cost

_FIRST_MEMBERS = 24
_MOST_MEMBERS = 400
_JOINING_NEIGHBOURS = 10
# Breeding gets this share of a search's work, once that has come to so much. The share halves each time
# that a population finds nothing better.
_BREEDING_SHARE = 0.4
_WORK_BEFORE_BREEDING = 0.5
_MEMBER_SECONDS = 5e-9  # for each pair of cities
_CHILD_SECONDS = 3e-6  # and so much more for each city:
_CHILD_CITY_SECONDS = 4e-9


class Improver:
    """With no local search, as in some tests, it does nothing."""

    def __init__(self, local: LocalSearch | None, bounds: Bounds, effort: Effort) -> None:
        self._local = local
        self._bounds = bounds
        self._effort = effort
        self._kick_seconds = _KICK_SECONDS * max(len(bounds.weights) / _KICK_CITIES, 1)
        self._preferred: Root | None = None
        self._members = _FIRST_MEMBERS
        self._populations = 0
        self._share = _BREEDING_SHARE
        self._breeding_due = _WORK_BEFORE_BREEDING

    def prefer(self, root: Root) -> None:
        """Let local search try the edges of least reduced cost."""
        if self._local is not None:
            self._preferred = root
            self._local.prefer(_promise_of(root))

    def follow(self, root: Root, x: np.ndarray) -> None:
        """Try a tour that is built along the LP's solution, which is close to the best tour."""
        if self._local is None:
            return
        promise = root.reduced_costs / (root.slack + 1.0) - _X_WEIGHT * x
        is_whole = np.abs(x - x.round()).max() < 1e-3
        self.kick(
            1 if is_whole else root.graph.n // 3, greedy_tour(as_matrix(root.graph, promise, _NO_PROMISE))
        )

    def spend(self, work: float) -> None:
        self.kick(int(work / self._kick_seconds))

    def kick(self, kicks: int, tour: np.ndarray | None = None) -> None:
        """Iterated local search, by default from the incumbent."""
        if self._local is None:
            return
        if tour is None:
            tour = self._bounds.incumbent
        at_once = round(_SECONDS_AT_ONCE / self._kick_seconds)
        for done in range(0, kicks, at_once):
            count = min(kicks - done, at_once)
            self._effort.check(count * self._kick_seconds)
            tour = self._local.tour(count, tour)
            self._effort.work += count * self._kick_seconds
            self._bounds.offer(tour)

    def breed_if_due(self) -> None:
        if self._effort.work >= self._breeding_due:
            self.breed()

    def breed(self) -> None:
        """Run the genetic algorithm on a new population, which is twice as large as the last."""
        if self._local is None or self._preferred is None or self._preferred.graph.n < 5:
            return
        effort = self._effort
        work_before = effort.work
        upper_before = self._bounds.upper
        breeder = self._new_population(self._local, _promise_of(self._preferred))
        child_seconds = _CHILD_SECONDS + _CHILD_CITY_SECONDS * self._preferred.graph.n
        while not breeder.is_spent and not self._bounds.is_closed:
            effort.check()
            effort.work += child_seconds * breeder.breed()
            self._bounds.offer(breeder.best)

        self._members = min(2 * self._members, _MOST_MEMBERS)
        self._share = _BREEDING_SHARE if self._bounds.upper < upper_before else self._share / 2
        next_work = 2 * (effort.work - work_before)
        self._breeding_due = max(
            effort.work + next_work * (1 - self._share) / self._share, self._breeding_due
        )

    def _new_population(self, local: LocalSearch, promise: np.ndarray) -> Breeder:
        n = len(promise)
        self._populations += 1
        random = np.random.default_rng(self._populations)
        weights = local.weights[0].astype(float)
        tours = []
        for _ in range(self._members):
            self._effort.check()
            tours.append(local.tour(0, greedy_tour(weights, random.permutation(n))))
            self._effort.work += _MEMBER_SECONDS * n**2
        near, near_into = local.neighbours(promise, _JOINING_NEIGHBOURS)
        edges = Edges(local.weights[0], near, near_into, local.is_symmetric)
        return Breeder(edges, np.array(tours), self._populations)


def _promise_of(root: Root) -> np.ndarray:
    return as_matrix(root.graph, root.reduced_costs, _NO_PROMISE)
