"""Local search for a better incumbent, within a budget of work."""

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.breeding import Breeding
from hkdask._bounded.trees.graph import as_matrix
from hkdask._bounded.trees.root import Root
from hkdask._heuristic.local import LocalSearch, greedy_tour
from hkdask._heuristic.patching import patched_tour

_KICK_SECONDS = 2e-5  # up to so many cities, and then in proportion:
_KICK_CITIES = 200
_SECONDS_AT_ONCE = 0.04
_NO_PROMISE = 1e30
_X_WEIGHT = 4  # of an edge's share in the LP's solution, against its reduced cost
_FEWEST_TO_BREED = 5  # cities


class Improver:
    """With no local search, as in some tests, it does nothing."""

    def __init__(self, local: LocalSearch | None, bounds: Bounds, effort: Effort) -> None:
        self._local = local
        self._bounds = bounds
        self._effort = effort
        self._kick_seconds = _KICK_SECONDS * max(len(bounds.weights) / _KICK_CITIES, 1)
        self._breeding = None
        if local is not None and len(bounds.weights) >= _FEWEST_TO_BREED:
            self._breeding = Breeding(local, bounds, effort)

    def prefer(self, root: Root) -> None:
        """Let local search try the edges of least reduced cost."""
        if self._local is not None:
            self._local.prefer(as_matrix(root.graph, root.reduced_costs, _NO_PROMISE))

    def patch(self, tail_of: np.ndarray) -> None:
        """Try a tour that is made of the subtours of an assignment."""
        if self._local is not None:
            self.kick(1, patched_tour(self._local.weights[0], tail_of))

    def follow(self, root: Root, x: np.ndarray) -> None:
        """Try a tour that is built along the LP's solution, which is close to the best tour."""
        if self._local is None:
            return
        if root.is_open:
            dearness = root.reduced_costs / (root.slack + 1.0)
        else:  # the LP has passed a lower limit than the search's, and the root may have no tree
            dearness = root.graph.weight / (root.graph.weight.max() + 1.0)
        promise = dearness - _X_WEIGHT * x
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

    def breed(self, work: float) -> None:
        if self._breeding is not None:
            self._breeding.run(work)

    def breed_if_due(self) -> None:
        if self._breeding is not None:
            self._breeding.run_if_due()
