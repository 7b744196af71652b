"""Raising a root's bound with round after round of cuts."""

import numpy as np

from hkdask._bounded.cuts.programme import Programme
from hkdask._bounded.effort import Effort
from hkdask._bounded.layers import in_weight_units
from hkdask._bounded.root import Root, raise_bound
from hkdask._bounded.standing import Standing

# Cuts have tailed off when so many rounds close less than this share of the gap.
_ROUNDS, _LEAST_GAIN = 5, 0.1
_SHRUNK = 0.4  # edges are ruled out each time that the gap shrinks to this share


class Cutter:
    def __init__(self, root: Root, standing: Standing, effort: Effort) -> None:
        self._programme, self._standing, self._effort = Programme(root.graph, effort), standing, effort

    @property
    def is_open(self) -> bool:
        """Whether more rounds might help."""
        return self._programme.is_open

    def raised(self, root: Root, least_work: float) -> Root:
        """The root with cuts, if they make it better. They go on until they tail off after `least_work`."""
        programme, standing, effort = self._programme, self._standing, self._effort
        values, until, slack, first = [programme.value], effort.work + least_work, float(root.slack), True
        while True:
            effort.check()
            programme.add_cuts()
            values.append(programme.value)
            gap = in_weight_units(root.graph, min(root.limit, standing.limit)) - values[-1]
            tailed_off = len(values) > _ROUNDS and values[-1] - values[-1 - _ROUNDS] < _LEAST_GAIN * gap
            last = not programme.is_open or (tailed_off and effort.work > until)
            if not last and gap >= _SHRUNK * slack:
                continue
            new = self._checked(root.limit)
            if new.slack >= 0 and (first or last):
                self._follow(new)
                new = self._checked(root.limit) if standing.limit < new.limit else new
            if new.slack < 0:
                return new
            programme.drop(new.rises() > new.slack)
            if last:
                return new.pruned() if new.lower > root.lower else root
            slack, first = gap, False

    def _checked(self, limit: int) -> Root:
        """The programme's bound, as a 1-tree proves it."""
        root = raise_bound(*self._programme.relaxation(), min(limit, self._standing.limit), self._effort)
        self._standing.prove(root.lower)
        return root

    def _follow(self, root: Root) -> None:
        """The programme's solution is close to the best tour, and may be that tour."""
        x = self._programme.x
        is_whole = np.abs(x - x.round()).max() < 1e-6
        promise = root.rises() / (root.slack + 1.0) - 4 * x
        self._standing.follow(root.graph, promise, 1 if is_whole else len(root.graph.rank) // 3)
