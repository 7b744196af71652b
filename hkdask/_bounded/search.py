"""The order of a search's steps. Each gets about as much work as those before it have had.

Every choice here depends on counts alone, and not on the time or the workers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hkdask._bounded.costs import MISSING
from hkdask._bounded.cuts.rounds import Cutter
from hkdask._bounded.effort import KICK_SECONDS, Effort
from hkdask._bounded.graph import twins
from hkdask._bounded.root import Root, first_root, raise_bound
from hkdask._bounded.standing import Reencoded, Standing
from hkdask._bounded.sweep import Sweep, start_sweep
from hkdask._bounded.tasks import Bounder

_FEW_EDGES = 2  # a city. With so few, a narrow sweep is likely to be quicker than cuts
_NARROW = 4
_TRIAL_EDGES = 12  # a city, and half as many again if they are directed
_MOST_CUT_EDGES = 12_000
_WIDER = 4
_FIRST_REACH = 0.004  # of the bound
_FAR = 4096
_KICKING = 0.1  # of a sweep's work


class TooWide(Exception):
    """The widest sweep that there is memory for has failed."""


@dataclass
class Pace:
    """How far a search has come, besides its standing."""

    width: int = 16
    reach: int = 0  # the next sweep's limit is this far above the lower bound
    beam: bool = (
        False  # whether it keeps that limit when it drops states, and so may find a tour but no proof
    )
    sweep_work: float = 0.0  # of the last one


class Search:
    def __init__(
        self, standing: Standing, effort: Effort, bounder: Bounder, changed: Callable[[], None], cutting: bool
    ) -> None:
        self.standing, self.pace = standing, Pace()
        self.sweep: Sweep | None = None  # under way
        self._effort, self._bounder, self._changed, self._cutting = effort, bounder, changed, cutting

    def run(self) -> None:
        """Until the standing is settled, unless `TimeUp` or `TooWide` is raised."""
        while not self.standing.is_settled:
            try:
                if self.sweep is not None:  # from a store
                    self._widen(self.sweep)
                else:
                    self._from_the_root()
            except Reencoded:
                self.pace = Pace()

    def _from_the_root(self) -> None:
        root, standing = self._first_root(), self.standing
        edges = _TRIAL_EDGES * (len(standing.weights) + root.graph.entering // 2)
        while standing.lower <= min(root.limit, standing.limit):
            root = self._proved(root.within(standing.limit))
            self._settle(root.with_about(edges, standing.lower))
            edges *= 2

    def _first_root(self) -> Root:
        standing, costs, effort = self.standing, self.standing.costs, self._effort
        # Bounds are only as fine as the limit is low, and a poor tour may have left it far too high.
        lightest = np.where(costs.matrix == MISSING, costs.upper, costs.matrix).min(axis=1)
        limit = min(standing.limit, _FAR * max(sum(lightest.tolist()), standing.lower, _FAR))
        root = self._proved(first_root(costs.matrix, limit, effort))
        if root.slack >= 0:
            root = self._proved(raise_bound(root.graph, root.tolls, root.limit, effort, steps=20, patience=3))
        if root.slack >= 0:
            standing.prefer(root.graph, root.rises())
            standing.kick(len(costs.matrix) // 4)
            root = self._proved(root.within(standing.limit) if standing.limit < root.limit else root.pruned())
        if root.slack >= 0:
            root = self._proved(raise_bound(root.graph, root.tolls, root.limit, effort, steps=50, patience=5))
        return root.pruned()

    def _proved(self, root: Root) -> Root:
        self.standing.prove(root.lower)
        self._changed()
        return root

    def _settle(self, root: Root) -> None:
        """Find the best tour within a root's limit, or prove that there is none."""
        standing, pace = self.standing, self.pace

        def is_open() -> bool:
            return standing.lower <= min(root.limit, standing.limit)

        if not is_open():
            return
        alike, edges = twins(standing.costs.matrix), len(root.graph.tail)
        if edges <= _FEW_EDGES * len(alike):
            self._finish(start_sweep(root, alike, self._bounder.most_width(root.graph, _NARROW)))
        cutter = None
        while is_open():
            root = self._proved(root.within(standing.limit))
            if is_open() and self._cutting and edges <= _MOST_CUT_EDGES and (not cutter or cutter.is_open):
                cutter = cutter or Cutter(root, standing, self._effort)
                root = self._proved(cutter.raised(root, pace.sweep_work / 2).within(standing.limit))
            if not is_open():
                break
            pace.reach = max(pace.reach, int(_FIRST_REACH * standing.lower), 1)
            near = root.limit - standing.lower <= 3 * pace.reach // 2
            trial = root if near else root.within(standing.lower + pace.reach)
            pace.width = self._bounder.most_width(trial.graph, pace.width)
            self._widen(start_sweep(trial, alike, pace.width))

    def _widen(self, sweep: Sweep) -> None:
        """Finish a sweep, and set the pace of the next by how it went."""
        standing, pace, limit, work = self.standing, self.pace, sweep.limit, self._effort.work
        lower, upper = standing.lower, standing.upper
        self._finish(sweep)
        pace.sweep_work = self._effort.work - work
        if standing.is_settled:
            return
        if standing.lower > limit:
            pace.reach, pace.beam = 2 * pace.reach, False
        elif sweep.width < self._bounder.most_width(sweep.graph, _WIDER * sweep.width):
            pace.width, pace.beam = _WIDER * sweep.width, standing.tour is None or standing.lower == lower
        elif pace.beam and standing.upper == upper and pace.reach >= standing.limit:
            raise TooWide
        else:
            pace.reach, pace.beam = standing.limit, True
        standing.kick(int(_KICKING * pace.sweep_work / KICK_SECONDS))

    def _finish(self, sweep: Sweep) -> None:
        self.sweep = sweep
        while not sweep.is_over:
            sweep = sweep.advanced(self._bounder.bounded(sweep), self._bounder.most_children(sweep))
            self.sweep = sweep = sweep if self.pace.beam else sweep.as_proof()
            self._changed()
        (tour, lower), self.sweep = sweep.outcome(), None
        if tour is not None:
            self.standing.offer(tour)
        self.standing.prove(lower)
        self._changed()

    @property
    def lower(self) -> int:
        """With what the sweep under way has proved so far."""
        return max(self.standing.lower, self.sweep.lower if self.sweep else 0)
