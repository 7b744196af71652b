"""One pass through the stages, for tours within a limit."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hkdask._bounded.graph import in_order
from hkdask._bounded.kernels.layout import (
    BRANCHES,
    COST,
    LAST,
    PARENT,
    SETS,
    SLACK,
    Ascent,
    Graph,
    Scratch,
    scratch_for,
)
from hkdask._bounded.layers import Layer, bounded, first_layer, in_weight_units, least_cost, narrowed
from hkdask._bounded.root import Root

_STEPS, _PATIENCE = 12, 3
_WIDE = 256  # from this width, twice the steps save more states than they cost
_OVERSHOOT = 0.05  # of the root's slack


class Sweep(NamedTuple):
    """A value, so that whatever interrupts a stage leaves the one before whole."""

    graph: Graph
    scratch: Scratch
    ascent: Ascent
    limit: int
    width: int  # the most states that a layer keeps
    layer: Layer  # the newest
    prev: tuple[np.ndarray, ...] = ()  # for each stage, its states' last cities and parents
    dropped: int = -1  # the largest slack of a state that did not fit the width

    @property
    def stage(self) -> int:
        return len(self.prev)

    @property
    def stages(self) -> int:
        """A last city needs no stage of its own."""
        return len(self.graph.rank) - 2

    @property
    def is_over(self) -> bool:
        return self.stage >= self.stages or not len(self.layer.states)

    @property
    def lower(self) -> int:
        """A tour within the limit passes through the newest layer or a dropped state, and costs no less."""
        return least_cost(self.graph, self.limit, int(self.layer.states[:, SLACK].max(initial=self.dropped)))

    def advanced(self, new_states: Iterable[Layer], most_children: int) -> "Sweep":
        """After a stage, whose bounded states come in parts."""
        parts, held, dropped = [], 0, self.dropped
        for part in new_states:
            parts.append(part)
            if (held := held + len(part.states)) > 1.5 * self.width:
                layer, slack = narrowed(parts, self.width)
                parts, held, dropped = [layer], self.width, max(dropped, slack)
        layer, slack = narrowed(parts, self.width)
        dropped = max(dropped, slack)
        while (
            len(layer.states) * self.stages > most_children
            and layer.states[:, BRANCHES].sum() > most_children
        ):
            layer, slack = narrowed([layer], len(layer.states) * 3 // 4)
            dropped = max(dropped, slack)
        prev = layer.states[:, LAST : PARENT + 1 : PARENT - LAST].astype(np.int32)
        return self._replace(layer=layer, prev=(*self.prev, prev), dropped=dropped)

    def as_proof(self) -> "Sweep":
        """With the limit lowered below every state that was dropped, so that none of them mattered."""
        if self.dropped < 0:
            return self
        limit = least_cost(self.graph, self.limit, self.dropped) - 1
        fall = in_weight_units(self.graph, self.limit - limit)
        kept = self.layer.states[:, SLACK] >= fall
        layer, prev = Layer(*(array[kept] for array in self.layer)), (*self.prev[:-1], self.prev[-1][kept])
        layer.states[:, SLACK] -= fall
        ascent = self.ascent._replace(overshoot=max(1.0, self.ascent.overshoot - _OVERSHOOT * fall))
        return self._replace(ascent=ascent, limit=limit, layer=layer, prev=prev, dropped=-1)

    def outcome(self) -> tuple[np.ndarray | None, int]:
        """Of a sweep that is over: its best tour, if it has one, and what no tour costs less than."""
        graph, states, lower = self.graph, self.layer.states, least_cost(self.graph, self.limit, self.dropped)
        if not len(states):
            return None, lower
        final = _only_city(states[:, SETS : (SETS + states.shape[1]) // 2])
        legs = (
            graph.cost[graph.edge_of[states[:, LAST], final]],
            graph.cost[graph.edge_of[final, graph.depot]],
        )
        totals = [
            sum(parts)
            for parts in zip(states[:, COST].tolist(), *(leg.tolist() for leg in legs), strict=True)
        ]
        if (least := min(totals)) > self.limit:
            return None, lower
        row = totals.index(least)
        tour = [int(final[row])]
        for stage in reversed(self.prev):
            city, row = stage[row].tolist()
            tour.append(city)
        return np.array([graph.depot, *reversed(tour)]), min(lower, least)


def start_sweep(root: Root, lowest_twin: np.ndarray, width: int) -> Sweep:
    graph = in_order(root.graph, lowest_twin, root.keys)
    scratch, ascent = (
        scratch_for(graph),
        Ascent(_STEPS << (width >= _WIDE), _PATIENCE, 1 + _OVERSHOOT * root.slack),
    )
    layer = bounded(graph, scratch, ascent._replace(steps=1), root.limit, first_layer(graph, root.tolls))[0]
    return Sweep(graph, scratch, ascent, root.limit, width, layer)


def _only_city(sets: np.ndarray) -> np.ndarray:
    cities: np.ndarray = np.unpackbits(sets.astype("<i8").view(np.uint8), axis=1, bitorder="little").argmax(
        axis=1
    )
    return cities
