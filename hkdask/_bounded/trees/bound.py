"""The 1-tree as the bound of a sweep."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.stages.bound import Arrays, Ending
from hkdask._bounded.stages.layer import sliced, taken
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.trees import stored
from hkdask._bounded.trees.kernels.arrays import Ascent, Graph, States, empty_states
from hkdask._bounded.trees.kernels.stage import extend
from hkdask._bounded.trees.root import Root
from hkdask._bounded.trees.states import Penalties, empty_path, raise_bounds, scratch_for, tree_seconds

_STEPS = 12
_PATIENCE = 3
_WIDE = 256  # from this width, twice the steps save more states than they cost
_OVERSHOOT = 0.05  # of the root's slack, and of a typical leg
# What is typical:
_TREES_PER_BRANCH = 6
_EDGES_PER_BRANCH = 10  # at a city
_FIRST_STATES = 16  # in a layer of the first sweep


class TreeBound(NamedTuple):
    """A `Bound`. A state's bound is its cost and a 1-tree on the rest, from its parent's penalties."""

    graph: Graph
    ascent: Ascent
    limit: int
    penalties: Penalties | None  # the root's, unless the sweep is from a store

    @property
    def scale(self) -> Scale:
        return Scale(self.graph.shift)

    @property
    def stages(self) -> int:
        """The last city needs no stage of its own."""
        return self.graph.n - 2

    def within(self, limit: int) -> "TreeBound":
        overshoot = self.ascent.overshoot - _OVERSHOOT * self.scale.fine(self.limit - limit)
        return self._replace(limit=limit, ascent=self.ascent._replace(overshoot=max(1.0, overshoot)))

    def first_layer(self) -> States:
        assert self.penalties is not None
        return self._hopeful(empty_path(self.graph, self.penalties), self.ascent._replace(steps=1))[0]

    def advance(self, piece: States) -> tuple[States, int]:
        children = empty_states(self.graph, int(piece.branches.sum()))
        count = compiled(extend)(self.graph, piece, children)
        return self._hopeful(sliced(children, 0, count), self.ascent)

    def raise_bounds(self, states: States) -> int:
        """Bound some new states in place, and return how many trees that took."""
        return raise_bounds(self.graph, scratch_for(self.graph), self.ascent, self.limit, states)

    def _hopeful(self, states: States, ascent: Ascent) -> tuple[States, int]:
        trees = raise_bounds(self.graph, scratch_for(self.graph), ascent, self.limit, states)
        return taken(states, states.branches.nonzero()[0]), trees

    def evaluation_seconds(self, stage: int) -> float:
        return tree_seconds(self.graph, share_left=1 - stage / self.graph.n)

    def branch_seconds(self, stage: int) -> float:
        return _TREES_PER_BRANCH * self.evaluation_seconds(stage)

    def ending(self, layer: States) -> Ending:
        """Each state has one city left, and has a bound, so the edges to it and home are there."""
        graph = self.graph
        bits = np.unpackbits(layer.left.astype("<i8").view(np.uint8), axis=1, bitorder="little")
        final = bits.argmax(axis=1)
        out = graph.cost[graph.edge_of[layer.last, final]]
        home = graph.cost[graph.edge_of[final, graph.depot]]
        totals = layer.cost.astype(object) + out + home  # as Python's integers, which cannot overflow
        row = int(totals.argmin())
        return Ending(row, [int(final[row])], int(totals[row]))

    def as_tour(self, path: list[int]) -> np.ndarray:
        return np.array([self.graph.depot, *path])

    def described(self) -> dict[str, Any]:
        return {"directed": bool(self.graph.entering), "ascent": list(self.ascent), "depot": self.graph.depot}

    def arrays(self) -> Arrays:
        return stored.graph_arrays(self.graph)

    def layer_arrays(self, layer: States) -> Arrays:
        return stored.layer_arrays(self.graph, self.limit, layer)


def tree_bound(root: Root, graph: Graph, width: int) -> TreeBound:
    steps = 2 * _STEPS if width >= _WIDE else _STEPS
    leg = max(root.bound, 0) / graph.n
    ascent = Ascent(steps, _PATIENCE, overshoot=1 + _OVERSHOOT * (root.slack + leg))
    return TreeBound(graph, ascent, root.limit, root.penalties)


def first_sweep_work(graph: Graph) -> float:
    """Roughly. With few edges, most states have a single way on."""
    branches = max(len(graph.tail) / graph.n / _EDGES_PER_BRANCH, 1)
    return graph.n * _FIRST_STATES * branches * _TREES_PER_BRANCH * tree_seconds(graph)


def restored(about: dict[str, Any], arrays: Arrays) -> tuple[TreeBound, States]:
    graph = stored.restored_graph(about, arrays)
    bound = TreeBound(graph, Ascent(*about["ascent"]), about["limit"], penalties=None)
    return bound, stored.restored_layer(graph, bound.limit, arrays)
