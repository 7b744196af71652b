"""The 1-tree as a search's relaxation: an ascent at the root, then cuts, then branching."""

import functools

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.twins import lowest_twins
from hkdask._bounded.trees.bound import TreeBound, first_sweep_work, tree_bound
from hkdask._bounded.trees.branching import Branching
from hkdask._bounded.trees.candidates import LARGE
from hkdask._bounded.trees.cutting import lp_for, most_lp_edges, with_cuts
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.opening import opening_root
from hkdask._bounded.trees.order import in_order
from hkdask._bounded.trees.root import Root

# Branching and sweeps race each other. Branching gets so many times the work of all before it, or of the last
# sweep, while it is in the lead, and more on a large problem. Each time that it is not, its share shrinks.
_LEADING_SHARE = 2.0
_SHRINK = 4
_MOST_TO_SWEEP_FIRST = 64  # cities
_FEW_EDGES = 2  # for each city
_ROUNDING_GAP = 1e-8  # of the limit. So small a gap comes from the fine units, and only a sweep closes it


class TreeRelaxation:
    """A `Relaxation`."""

    wants_trial_limits = True

    def __init__(self, bounds: Bounds, improver: Improver, context: Context) -> None:
        self._bounds = bounds
        self._improver = improver
        self._context = context
        self._effort = context.effort
        self._root = opening_root(bounds, improver, context)
        self._branching: Branching | None = None
        self._lp_edges = 0  # that the last LP was allowed
        self._share = _LEADING_SHARE

    def _proved(self, root: Root) -> Root:
        self._bounds.prove(root.lower)
        self._context.changed()
        return root

    def _follow_the_limit(self) -> None:
        if self._bounds.limit < self._root.limit:
            self._root = self._proved(self._root.within(self._bounds.limit))

    def strengthen(self, sweep_work: float) -> None:
        self._follow_the_limit()
        if not sweep_work and self._has_few_edges():
            return
        self._cut_if_due()
        self._branch(self._branching_work(sweep_work))
        while not self._bounds.is_closed and (work := self._work_before_a_sweep()) > 0:
            before = self._effort.work
            self._cut_if_due()
            self._branch(min(work, before))
            if self._effort.work == before:
                self._improver.breed(min(work, before))
                self._follow_the_limit()
                self._context.changed()

    def _has_few_edges(self) -> bool:
        """Then a first sweep is likely to be a proof, and quicker than making the LP."""
        graph = self._root.graph
        return graph.n <= _MOST_TO_SWEEP_FIRST and len(graph.tail) <= _FEW_EDGES * graph.n

    def _work_before_a_sweep(self) -> float:
        """On a large problem, even the narrowest sweep has to wait until other means have had as much."""
        graph = self._root.graph
        bounds = self._bounds
        if graph.n <= LARGE or not self._context.use_local_search:
            return 0.0
        if bounds.limit - bounds.lower <= _ROUNDING_GAP * bounds.limit:
            return 0.0
        return first_sweep_work(graph) - self._effort.work

    def _may_do_without_lp(self) -> bool:
        effort = self._effort
        allowed = min(self._context.work_before_lp, effort.most_work / 2)
        return effort.work + first_sweep_work(self._root.graph) < allowed

    def _cut_if_due(self) -> None:
        """An LP that cannot take all edges gets those of a lower limit. It is made anew once it has room."""
        bounds = self._bounds
        branching = self._branching
        if not self._context.use_lp or bounds.is_closed or self._may_do_without_lp():
            return
        if branching is not None and (branching.limit == bounds.limit or branching.lower <= branching.limit):
            return
        most_edges = most_lp_edges(self._root.graph, self._context)
        if most_edges < min(2 * self._lp_edges, len(self._root.graph.tail)):
            return
        self._lp_edges = most_edges
        self._branching = branching = None  # to free its memory
        root = self._root.with_at_most(most_edges)
        if not root.is_open or root.limit < bounds.lower:
            return
        lp = lp_for(root, self._effort)
        root = self._proved(with_cuts(root, lp, bounds, self._improver, self._context))
        self._branching = Branching(lp, root, bounds, self._improver, self._effort)
        if root.limit >= bounds.limit:
            self._root = root

    def _branching_work(self, sweep_work: float) -> float:
        if self._branching is not None and self._branching.lower >= self._bounds.lower:
            self._share = _LEADING_SHARE * max(self._root.graph.n / LARGE, 1) ** 2
            return self._share * self._effort.work
        self._share /= _SHRINK
        return self._share * sweep_work

    def _branch(self, work: float) -> None:
        branching = self._branching
        enough = self._effort.work + work
        while branching is not None and not branching.is_over and self._effort.work < enough:
            self._improver.breed_if_due()
            branching.dive()
            self._context.changed()
        self._follow_the_limit()

    def bound(self, limit: int, width: int) -> TreeBound:
        root = self._root.within(limit) if limit < self._root.limit else self._root
        return tree_bound(root, in_order(root.graph, self._twins, root.keys), width)

    @functools.cached_property
    def _twins(self) -> np.ndarray:
        return lowest_twins(self._bounds.costs.matrix)

    def improve(self, work: float) -> None:
        self._improver.spend(work)
        self._improver.breed_if_due()
