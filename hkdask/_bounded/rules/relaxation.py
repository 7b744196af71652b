"""The relaxation of a problem with rules: walks, and also 1-trees where the rules cost little."""

from typing import NamedTuple

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.network.network import Rules
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.rules.both import BothBounds, within_trees
from hkdask._bounded.rules.local.improver import Improver
from hkdask._bounded.rules.pace import Pace
from hkdask._bounded.search import TooWide
from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.sweep import start_sweep
from hkdask._bounded.trees.bound import tree_bound
from hkdask._bounded.trees.root import Root
from hkdask._bounded.walks.bound import WalkBound
from hkdask._bounded.walks.kernels.arrays import NO_COST
from hkdask._bounded.walks.root import WalkRoot

_LOCAL_SEARCH_SHARE = 0.15  # of a round's work
_TREE_GAP = 0.7  # of the walks' gap: with a wider one, the trees would not pay for themselves
_BEAM_SHARE = 0.08  # of a round's work, for each direction
_TWO_BEAMS_WORK = 0.005
_LEAST_BEAM = 100
_STATE_SECONDS = 2e-6  # of a beam


class _Beam(NamedTuple):
    is_backward: bool
    least_dropped: int  # the higher, the more a sweep in its direction proves
    work: float
    width: int
    lower: int


class RuleRelaxation:
    """A `Relaxation`."""

    def __init__(
        self,
        rules: Rules,
        network: Network,
        bounds: Bounds,
        improver: Improver,
        context: Context,
        trees: Root | None,
    ) -> None:
        self._bounds = bounds
        self._improver = improver
        self._context = context
        self._walks = WalkRoot(rules, network, bounds, context)
        self._trees = trees
        self._pace = Pace()
        self._width = 1  # of the last sweep
        self._is_backward = False
        self._most_rounds = context.most_rounds
        if trees is not None:
            self._walks.keep_arcs(within_trees(network, trees).is_arc)

    @property
    def wants_trial_limits(self) -> bool:
        return self._do_trees_pay

    @property
    def _do_trees_pay(self) -> bool:
        if self._trees is None:
            return False
        limit = self._bounds.limit
        tree_gap = self._trees.scale.slack(self._trees.bound, limit) / 2**self._trees.scale.shift
        return bool(tree_gap < _TREE_GAP * self._walks.gap / 2**self._walks.scale.shift)

    def strengthen(self, sweep_work: float) -> None:
        if sweep_work:
            self._note_sweep(sweep_work, self._width, self._bounds.lower)
        while not self._bounds.is_closed and self._is_round_due():
            self._run_round()

    def _note_sweep(self, work: float, width: int, lower: int) -> None:
        """Costs are whole, so the lower bound has been rounded up by a half on average."""
        walks = self._walks
        lift = (lower - 0.5) * 2**walks.scale.shift - walks.sweep_bounds[0].root if walks.rounds else 0
        self._pace.note_sweep(work, width, lift)

    def _is_round_due(self) -> bool:
        walks = self._walks
        if not walks.rounds:
            return True
        if walks.rounds == self._most_rounds or not walks.can_grow:
            return False
        return self._pace.is_round_due(walks.gap, walks.gain)

    def _run_round(self) -> None:
        effort = self._context.effort
        before = effort.work
        old_bounds = self._walks.sweep_bounds
        try:
            self._walks.run_round()
        except TooWide:
            if not old_bounds:
                raise
            self._most_rounds = self._walks.rounds  # sweeps go on with the walks of the round before
            return
        work = effort.work - before
        self._pace.note_round(work, is_typical=self._walks.rounds != 2)
        if not self._bounds.is_closed and self._walks.rounds > 1:
            self.improve(_LOCAL_SEARCH_SHARE * work)
        if self._walks.sweep_bounds is not old_bounds and self._context.use_local_search:
            self._try_beams(_BEAM_SHARE * work)

    def _try_beams(self, work: float) -> None:
        """One from each end. They may find a better route, and one direction often proves far more."""
        beams = []
        for bound in self._walks.sweep_bounds if work > _TWO_BEAMS_WORK else self._walks.sweep_bounds[:1]:
            if self._bounds.is_closed:
                return
            beams.append(self._run_beam(bound, work))
        best = max(beams, key=lambda beam: (beam.least_dropped, -beam.work))
        self._is_backward = best.is_backward
        self._note_sweep(best.work, best.width, best.lower)

    def _run_beam(self, bound: WalkBound, work: float) -> _Beam:
        bounds = self._bounds
        runner = self._context.runner
        effort = self._context.effort
        before = effort.work
        width = max(int(work / bound.stages / _STATE_SECONDS), _LEAST_BEAM)
        sweep = start_sweep(bound.within(bounds.limit), width)
        sweep = sweep._replace(width=runner.width(sweep, width))
        tour, lower, dropped = runner.run(sweep, bounds.limit)
        if tour is not None:
            bounds.offer(tour)
        bounds.prove(lower)
        self._context.changed()
        least_dropped = NO_COST if dropped is None else dropped
        return _Beam(bound.is_backward, least_dropped, effort.work - before, sweep.width, lower)

    def bound(self, limit: int, width: int) -> Bound:
        self._width = width
        both_ways = self._walks.sweep_bounds
        if self._trees is not None and self._do_trees_pay:
            root = self._trees.within(limit)
            return BothBounds(both_ways[0].within(limit), tree_bound(root, root.graph, width))
        return both_ways[-1 if self._is_backward else 0].within(limit)

    def improve(self, work: float) -> None:
        self._improver.spend(work)
