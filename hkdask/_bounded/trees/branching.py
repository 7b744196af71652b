"""Raising the lower bound by branching: tours that take some edge, and tours that do not.

Every tour is in exactly one branch, so none costs less than the least of the branches' bounds. The LP only
chooses the edges and the penalties. Each branch's bound is proved by a 1-tree, like any other.
"""

import heapq
from typing import NamedTuple

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.lp.lp import LP, Fixed
from hkdask._bounded.trees.root import Root, root_of

_CANDIDATES = 6  # edges that are tried before one is branched on
_MOST_ROUNDS = 10  # of cuts for one branch,
_LEAST_GAIN = 0.02  # as long as each closes this share of its gap
_FOLLOW_EVERY = 8  # so many branches, local search follows the LP
_FRACTIONAL = 1e-3
_LP_ERROR = 1e-6  # of its value


class Branch(NamedTuple):
    bound: int  # in fine units
    fixed: tuple[Fixed, ...]


class Branching:
    def __init__(self, lp: LP, root: Root, bounds: Bounds, improver: Improver, effort: Effort) -> None:
        """The LP has all the edges of the tours within the root's limit."""
        self._root_limit = root.limit
        self._lp = lp
        self._bounds = bounds
        self._improver = improver
        self._effort = effort
        self._scale = Scale(lp.graph.shift)
        self._waiting = [Branch(root.bound, ())]  # a heap
        self._stuck: list[int] = []  # the bounds of branches that have no fractional edge to split them
        self._count = 0

    @property
    def limit(self) -> int:
        return min(self._root_limit, self._bounds.limit)

    @property
    def is_over(self) -> bool:
        return not self._waiting or self._bounds.is_closed

    @property
    def lower(self) -> int:
        """Between two dives, every tour within the limit is in a branch that is waiting or stuck."""
        bounds = [branch.bound for branch in self._waiting[:1]] + self._stuck
        return min([self.limit + 1, *map(self._scale.least_cost, bounds)])

    def dive(self) -> None:
        """Split the branch of least bound, and then its more promising half, until one is hopeless."""
        branch: Branch | None = heapq.heappop(self._waiting)
        while branch is not None and self._is_hopeful(branch.bound):
            self._effort.check()
            branch = self._split(branch._replace(bound=max(branch.bound, self._bound_of(branch))))
        self._bounds.prove(self.lower)

    def _is_hopeful(self, bound: float) -> bool:
        return bool(bound <= self._scale.fine(self.limit))

    def _bound_of(self, branch: Branch) -> int:
        """A bound on the tours of this branch alone. It leaves the LP at the branch's solution."""
        lp = self._lp
        lp.fix(branch.fixed)
        rounds = 0
        while lp.is_open and self._is_hopeful(lp.value * (1 - _LP_ERROR)):
            self._effort.check()
            before = lp.value
            lp.add_cuts()
            rounds += 1
            gap = self._scale.fine(self.limit) - lp.value
            tailed_off = rounds >= _MOST_ROUNDS or lp.value - before < _LEAST_GAIN * gap
            if tailed_off and len(self._fractional(branch)):
                break
        root = root_of(*lp.lagrangian(), self.limit, self._effort)
        self._count += 1
        if root.is_open and (self._count % _FOLLOW_EVERY == 0 or not len(self._fractional(branch))):
            self._improver.follow(root, lp.x)
        return root.bound

    def _fractional(self, branch: Branch) -> np.ndarray:
        x = self._lp.x
        is_fractional = np.minimum(x, 1 - x) > _FRACTIONAL
        is_fractional[[fixed.edge for fixed in branch.fixed]] = False
        return np.flatnonzero(is_fractional)

    def _split(self, branch: Branch) -> Branch | None:
        """Returns the half to go on with. The other waits."""
        if not self._is_hopeful(branch.bound):
            return None
        fractional = self._fractional(branch)
        if not len(fractional):
            self._stuck.append(branch.bound)
            return None
        first, second = self._best_split(fractional, gap=self._scale.slack(branch.bound, self.limit))
        heapq.heappush(self._waiting, Branch(branch.bound, (*branch.fixed, second)))
        return Branch(branch.bound, (*branch.fixed, first))

    def _best_split(self, fractional: np.ndarray, gap: int) -> list[Fixed]:
        """Strong branching: of some heavy edges near 1/2, the one that raises both halves most."""
        lp = self._lp
        x = lp.x[fractional]
        weights = lp.graph.weight[fractional].astype(float)
        appeal = np.minimum(x, 1 - x) * (weights + weights.mean() + 1)
        least_rise = 1e-3 * (gap + 1)  # so that a rise of 0 in one half does not hide the other's
        trials = []
        for edge in fractional[(-appeal).argsort(kind="stable")[:_CANDIDATES]].tolist():
            rises = {
                half: lp.rise_with(half) + least_rise for half in (Fixed(edge, True), Fixed(edge, False))
            }
            trials.append(rises)
        best = max(trials, key=lambda rises: np.prod(list(rises.values())))
        return sorted(best, key=best.__getitem__)
