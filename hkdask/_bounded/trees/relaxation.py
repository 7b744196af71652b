"""The 1-tree as a search's relaxation: an ascent at the root, then cuts, then branching."""

import functools

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.twins import lowest_twins
from hkdask._bounded.trees.bound import TreeBound, tree_bound
from hkdask._bounded.trees.branching import Branching
from hkdask._bounded.trees.cutting import lp_for, with_cuts
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.order import in_order
from hkdask._bounded.trees.root import Root
from hkdask._bounded.trees.start import first_root

# Branching and sweeps race each other. Branching gets so many times the work of all before it, or of the last
# sweep, while it is in the lead. Each time that it is not, its share shrinks.
_LEADING_SHARE = 2.0
_SHRINK = 4


class TreeRelaxation:
    """A `Relaxation`."""

    wants_trial_limits = True

    def __init__(self, bounds: Bounds, improver: Improver, context: Context) -> None:
        self._bounds = bounds
        self._improver = improver
        self._effort = context.effort
        self._changed = context.changed
        self._use_lp = context.use_lp
        self._root = self._first_root()
        self._branching: Branching | None = None
        self._share = _LEADING_SHARE

    def _first_root(self) -> Root:
        """A short ascent shows local search the promising edges, and its tour then rules out most others."""
        bounds = self._bounds
        root = self._proved(first_root(bounds.costs.matrix, bounds.limit, self._effort))
        if root.is_open:
            root = self._proved(root.raised(self._effort, steps=28, patience=3))
        if root.is_open:
            self._improver.prefer(root)
            self._improver.kick(root.graph.n // 4)
            root = self._proved(root.within(bounds.limit))
        if root.is_open:
            root = self._proved(root.raised(self._effort, steps=50, patience=5))
        return root.within(bounds.limit)

    def _proved(self, root: Root) -> Root:
        self._bounds.prove(root.lower)
        self._changed()
        return root

    def _follow_the_limit(self) -> None:
        if self._bounds.limit < self._root.limit:
            self._root = self._proved(self._root.within(self._bounds.limit))

    def strengthen(self, sweep_work: float) -> None:
        self._follow_the_limit()
        if not self._use_lp or self._bounds.is_closed:
            return
        if self._branching is None:
            lp = lp_for(self._root, self._effort)
            self._root = self._proved(with_cuts(self._root, lp, self._bounds, self._improver, self._effort))
            self._branching = Branching(lp, self._root.bound, self._bounds, self._improver, self._effort)
        self._branch(self._branching, sweep_work)
        self._follow_the_limit()

    def _branch(self, branching: Branching, sweep_work: float) -> None:
        effort = self._effort
        if branching.lower >= self._bounds.lower:
            self._share = _LEADING_SHARE
            enough = effort.work + self._share * effort.work
        else:
            self._share /= _SHRINK
            enough = effort.work + self._share * sweep_work
        while not branching.is_over and effort.work < enough:
            branching.dive()
            self._changed()

    def bound(self, limit: int, width: int) -> TreeBound:
        root = self._root.within(limit) if limit < self._root.limit else self._root
        return tree_bound(root, in_order(root.graph, self._twins, root.keys), width)

    @functools.cached_property
    def _twins(self) -> np.ndarray:
        return lowest_twins(self._bounds.costs.matrix)

    def improve(self, work: float) -> None:
        self._improver.spend(work)
