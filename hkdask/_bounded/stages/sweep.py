"""One pass through the stages, for tours within a limit.

A sweep proves a lower bound. By its `Bound`'s promise, a best tour either costs more than the limit, or
passes through a state that was dropped for lack of room, or passes through the newest layer. `Sweep.lower` is
the least of those three. So a sweep that drops nothing finds a best tour, or proves that none is within its
limit.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.layer import grouped, joined, size, taken

_HELD = 1.5  # times the width: so many new states are held before the worst are dropped


class Sweep(NamedTuple):
    """A value, so that whatever interrupts a stage leaves the one before whole."""

    bound: Bound
    width: int  # the most states that a layer keeps
    layer: Any  # the newest, with the states of each set side by side
    prev: tuple[np.ndarray, ...] = ()  # for each stage, its states' last cities and parents
    dropped: int | None = None  # the least bound of a state that did not fit the width

    @property
    def stage(self) -> int:
        return len(self.prev)

    @property
    def is_over(self) -> bool:
        return self.stage >= self.bound.stages or not size(self.layer)

    @property
    def lower(self) -> int:
        """No tour costs less."""
        lower = self._lower_outside_the_layer
        if size(self.layer):
            lower = min(lower, self.bound.scale.least_cost(int(self.layer.bound.min())))
        return lower

    @property
    def _lower_outside_the_layer(self) -> int:
        beyond = self.bound.limit + 1
        return beyond if self.dropped is None else min(beyond, self.bound.scale.least_cost(self.dropped))

    def advanced(self, children: Iterable[Any], least_limit: int) -> "Sweep":
        """After a stage, whose new states come in parts.

        If they overflow the width, the limit falls below the states that were dropped, so that the sweep
        stays a proof. But it stops at `least_limit`, where the sweep goes on as a beam and may find a tour.
        """
        layer, rows, dropped = _most_promising(children, self.width, self.dropped)
        bound = self.bound
        if dropped is not None:
            limit = max(bound.scale.least_cost(dropped) - 1, least_limit)
            if limit < bound.limit:
                bound = bound.within(limit)
                rows = rows[layer.bound[rows] <= bound.scale.fine(limit)]
            if dropped > bound.scale.fine(bound.limit):
                dropped = None
        return self._replace(bound=bound, dropped=dropped).with_layer(layer, rows)

    def with_layer(self, layer: Any, rows: np.ndarray) -> "Sweep":
        """With these rows as the next layer."""
        layer = taken(layer, grouped(layer, rows))
        prev = np.empty((len(rows), 2), np.int32)
        prev[:, 0] = layer.last
        prev[:, 1] = layer.parent
        return self._replace(layer=layer, prev=(*self.prev, prev))

    def outcome(self) -> tuple[np.ndarray | None, int]:
        """Of a sweep that is over: its best tour, if it has one, and what no tour costs less than."""
        ending = self.bound.ending(self.layer) if size(self.layer) else None
        if ending is None or ending.cost > self.bound.limit:
            return None, self._lower_outside_the_layer
        backwards = []
        row = ending.row
        for stage in reversed(self.prev):
            city, row = stage[row].tolist()
            backwards.append(city)
        tour = self.bound.as_tour([*reversed(backwards), *ending.cities])
        return tour, min(self._lower_outside_the_layer, ending.cost)


def start_sweep(bound: Bound, width: int) -> Sweep:
    return Sweep(bound, width, bound.first_layer())


def _most_promising(
    parts: Iterable[Any], width: int, dropped: int | None
) -> tuple[Any, np.ndarray, int | None]:
    """A layer, the rows of it that fit the width, and the least bound of all that were ever dropped."""
    held: list[Any] = []
    count = 0
    for part in parts:
        held.append(part)
        count += size(part)
        if count > _HELD * width and len(held) > 1:
            held = [joined(held)]
            rows, dropped = _best_rows(held[0], width, dropped)
            held = [taken(held[0], rows)]
            count = width
    layer = joined(held)
    return layer, *_best_rows(layer, width, dropped)


def _best_rows(layer: Any, width: int, dropped: int | None) -> tuple[np.ndarray, int | None]:
    """Of equal bounds the first are kept, so it makes no difference how a stage was split."""
    if size(layer) <= width:
        return np.arange(size(layer)), dropped
    first_dropped = int(np.partition(layer.bound, width)[width])
    kept = layer.bound < first_dropped
    ties = np.flatnonzero(layer.bound == first_dropped)
    kept[ties[: width - np.count_nonzero(kept)]] = True
    return np.flatnonzero(kept), first_dropped if dropped is None else min(dropped, first_dropped)
