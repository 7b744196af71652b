"""One pass through the stages, for tours within a limit.

A sweep proves a lower bound. By its `Bound`'s promise, a best tour either costs more than the limit, or
passes through a state that was dropped for lack of room, or passes through the newest layer. `Sweep.lower` is
the least of those three. So a sweep that drops nothing finds a best tour, or proves that none is within its
limit.
"""

from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.cutoff import Cutoff, cutoff_from, ranks_of, sample_of
from hkdask._bounded.stages.hashes import state_hashes
from hkdask._bounded.stages.layer import grouped, prev_of, size, taken
from hkdask._bounded.stages.spread import SpreadLayer, SpreadPrev


class Sweep(NamedTuple):
    """A value, so that whatever interrupts a stage leaves the one before whole."""

    identity: object  # the same after each stage, but not after a fresh start
    first_bound: Bound  # which is what workers hold
    bound: Bound  # the same, within the present limit
    width: int  # the most states that a layer keeps
    layer: Any  # the newest: a `SpreadLayer`, or else a `Layer` with the states of each set side by side
    prev: tuple[np.ndarray | SpreadPrev, ...] = ()  # for each layer before it, the last cities and parents
    dropped: int | None = None  # the least bound of a state that did not fit the width

    @property
    def stage(self) -> int:
        return len(self.prev)

    @property
    def is_spread(self) -> bool:
        return isinstance(self.layer, SpreadLayer)

    @property
    def is_all_here(self) -> bool:
        """Whether it needs nothing that is on workers or in a store."""
        return not self.is_spread and not any(isinstance(prev, SpreadPrev) for prev in self.prev)

    @property
    def size(self) -> int:
        return self.layer.size if self.is_spread else size(self.layer)

    @property
    def is_over(self) -> bool:
        return self.stage >= self.bound.stages or not self.size

    @property
    def lower(self) -> int:
        """No tour costs less."""
        if not self.size:
            return self._lower_outside_the_layer
        least = self.layer.least_bound if self.is_spread else int(self.layer.bound.min())
        return min(self._lower_outside_the_layer, self.bound.scale.least_cost(least))

    @property
    def _lower_outside_the_layer(self) -> int:
        beyond = self.bound.limit + 1
        return beyond if self.dropped is None else min(beyond, self.bound.scale.least_cost(self.dropped))

    def advanced(self, children: Any, least_limit: int) -> "Sweep":
        """After a stage that made all these states in this process."""
        sweep = self
        rows = np.arange(size(children))
        if size(children) > self.width:
            ranks = ranks_of(children)
            if cutoff := cutoff_from(sample_of(ranks, self.width), self.width):
                sweep, cutoff = self.narrowed(cutoff, least_limit)
                rows = ranks.rows_below(cutoff)
        layer = taken(children, grouped(children, rows))
        return sweep._replace(layer=layer, prev=(*self.prev, prev_of(self.layer)))

    def narrowed(self, cutoff: Cutoff, least_limit: int) -> tuple["Sweep", Cutoff]:
        """For a next layer that loses its states from this cutoff on. The cutoff may come back lower.

        The limit falls below the states that are dropped, so that the sweep stays a proof. But it stops at
        `least_limit`, where the sweep goes on as a beam and may find a tour.
        """
        scale = self.bound.scale
        bound = self.bound
        dropped = cutoff.bound if self.dropped is None else min(self.dropped, cutoff.bound)
        limit = max(scale.least_cost(dropped) - 1, least_limit)
        if limit < bound.limit:
            bound = self.first_bound.within(limit)
            cutoff = min(cutoff, Cutoff(scale.fine(limit) + 1))
        is_within_limit = dropped <= scale.fine(bound.limit)
        return self._replace(bound=bound, dropped=dropped if is_within_limit else None), cutoff

    def outcome(self) -> tuple[np.ndarray | None, int]:
        """Of a sweep that is over, and not spread: its best tour, if any, and a lower bound on all tours."""
        layer = taken(self.layer, state_hashes(self.layer).argsort())  # so that any workers break ties alike
        ending = self.bound.ending(layer) if size(layer) else None
        if ending is None or ending.cost > self.bound.limit:
            return None, self._lower_outside_the_layer
        backwards = []
        city, row = prev_of(layer)[ending.row].tolist()
        for prev in reversed(self.prev):
            backwards.append(city)
            city, row = prev[row].tolist()
        tour = self.bound.as_tour([*reversed(backwards), *ending.cities])
        return tour, min(self._lower_outside_the_layer, ending.cost)


def start_sweep(bound: Bound, width: int) -> Sweep:
    return Sweep(object(), bound, bound, width, bound.first_layer())
