"""The relaxation of a problem with rules: walks, and also 1-trees where the rules cost little."""

import numpy as np

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.network.network import Rules, with_end, without_end
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.rules.both import BothBounds, tree_root
from hkdask._bounded.rules.local.improver import Improver
from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.sweep import start_sweep
from hkdask._bounded.trees.bound import tree_bound
from hkdask._bounded.trees.root import Root
from hkdask._bounded.walks.bound import WalkBound
from hkdask._bounded.walks.root import WalkRoot

_LOCAL_SEARCH_SHARE = 0.15  # of a round's work
_TREE_GAP = 0.7  # of the walks' gap: with a wider one, the trees would not pay for themselves
_LEAST_TRIAL_WIDTH = 64
_TRIAL_SHARE = 16  # a trial of a direction is so many times narrower than the sweep
_ROUND_SHARE = 2.0
_GAIN_SHARE = 8.0


class RuleRelaxation:
    """A `Relaxation`."""

    def __init__(
        self,
        rules: Rules,
        network: Network,
        bounds: Bounds,
        improver: Improver,
        context: Context,
        use_trees: bool,
    ) -> None:
        self._bounds = bounds
        self._improver = improver
        self._context = context
        self._walks = WalkRoot(rules, network, bounds, context)
        self._trees: Root | None = None
        self._round_work = 0.0
        self._sweep_work = 0.0
        self._tried: list[WalkBound] = []  # the bounds among which a direction was last chosen
        self._is_backward = False
        if use_trees:
            self._add_trees(network)

    def _add_trees(self, network: Network) -> None:
        costs = self._bounds.costs.matrix
        is_edge = without_end(network.is_arc)
        if (costs == costs.T).all():  # half as many edges are worth more than the arcs that the rules forbid
            is_edge |= is_edge.T
        self._trees = tree_root(np.where(is_edge, costs, MISSING), self._bounds, self._context)
        if not self._bounds.is_closed:
            self._walks.keep_arcs(with_end(self._trees.graph.edge_of >= 0, False))

    @property
    def prefers_beams(self) -> bool:
        return not self._do_trees_pay

    @property
    def _do_trees_pay(self) -> bool:
        if self._trees is None:
            return False
        limit = self._bounds.limit
        tree_gap = self._trees.scale.slack(self._trees.bound, limit) / 2**self._trees.scale.shift
        return bool(tree_gap < _TREE_GAP * self._walks.gap / 2**self._walks.scale.shift)

    def strengthen(self, sweep_work: float) -> None:
        effort = self._context.effort
        self._sweep_work += sweep_work
        while not self._bounds.is_closed and self._is_round_due():
            before = effort.work
            self._walks.run_round()
            work = effort.work - before
            self._round_work += work
            if not self._bounds.is_closed and self._walks.rounds > 1:
                self.improve(_LOCAL_SEARCH_SHARE * work)

    def _is_round_due(self) -> bool:
        if not self._walks.rounds:
            return True
        return self._round_work < (_ROUND_SHARE + _GAIN_SHARE * self._walks.gain) * self._sweep_work

    def bound(self, limit: int, width: int) -> Bound:
        both_ways = self._walks.sweep_bounds
        if self._trees is not None and self._do_trees_pay:
            root = self._trees.within(limit)
            return BothBounds(both_ways[0].within(limit), tree_bound(root, root.graph, width))
        trial_width = width // _TRIAL_SHARE
        if len(both_ways) > 1 and both_ways is not self._tried and trial_width >= _LEAST_TRIAL_WIDTH:
            self._tried = both_ways
            forwards, backwards = (self._trial(bound.within(limit), trial_width) for bound in both_ways)
            self._is_backward = backwards > forwards
        return both_ways[-1 if self._is_backward else 0].within(limit)

    def _trial(self, bound: WalkBound, width: int) -> tuple[int, int]:
        """What a narrow sweep proves, and how few states it takes. One direction is often far the better."""
        *_, last = self._context.runner.stages(start_sweep(bound, width), least_limit=0)
        return last.lower, -sum(map(len, last.prev))

    def improve(self, work: float) -> None:
        self._improver.spend(work)
