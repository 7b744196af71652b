"""The bound on all tours, and the edges that it rules out."""

from dataclasses import dataclass, replace

import numpy as np

from hkdask._bounded.costs import MISSING
from hkdask._bounded.effort import Effort
from hkdask._bounded.graph import linkage, whole_graph, with_clusters, with_edges
from hkdask._bounded.kernels.layout import SLACK, TREE, Ascent, Graph, scratch_for
from hkdask._bounded.layers import bounded, first_layer, in_weight_units, least_cost

_NEAR = 9


@dataclass(frozen=True, eq=False)
class Root:
    """Every tour within `limit` uses only the edges of `graph`, and stays `slack` or less below the limit."""

    graph: Graph
    tolls: np.ndarray
    limit: int
    slack: int  # negative if there is no such tour
    keys: np.ndarray  # each edge's weight with the tolls
    tree: np.ndarray  # the edges of the 1-tree, with the depot's two last

    @property
    def lower(self) -> int:
        return least_cost(self.graph, self.limit, self.slack)

    def rises(self) -> np.ndarray:
        """By how much the bound rises, at least, if a tour has to use each edge."""
        graph, inner = self.graph, self.tree[:-2]
        inner = inner[np.argsort(self.keys[inner])]
        spared = linkage(graph, inner, self.keys[inner])[1]  # the tree's edge that would make way
        spared[graph.depot] = second = self._second_lightest(graph.edge_of[graph.depot])
        spared[:, graph.depot] = (
            self._second_lightest(graph.edge_of[:, graph.depot]) if graph.entering else second
        )
        rises: np.ndarray = self.keys - spared.take(graph.tail.astype(np.intp) * len(spared) + graph.head)
        return rises

    def _second_lightest(self, edges: np.ndarray) -> int:
        return int(sorted(self.keys[edges[edges >= 0]].tolist())[:2][-1])

    def with_edges(self, kept: np.ndarray) -> "Root":
        """Without edges that are not in the tree."""
        tree = (np.cumsum(kept) - 1)[self.tree]
        return replace(self, graph=with_edges(self.graph, kept), keys=self.keys[kept], tree=tree)

    def within(self, limit: int) -> "Root":
        """For a lower limit."""
        slack = self.slack - in_weight_units(self.graph, self.limit - limit)
        return (
            self
            if limit >= self.limit or self.slack < 0
            else replace(self, limit=limit, slack=slack).pruned()
        )

    def with_about(self, edges: int, lower: int) -> "Root":
        """For a trial limit, from `lower` up, that leaves about so many edges."""
        if len(self.graph.tail) <= edges or self.slack < 0:
            return self
        rise = int(np.partition(self.rises(), edges)[edges])
        return self.within(max(lower, least_cost(self.graph, self.limit, self.slack - rise)))

    def pruned(self) -> "Root":
        """Without the edges that would lift the bound past the limit."""
        return self if self.slack < 0 else self.with_edges(self.rises() <= self.slack)


def raise_bound(
    graph: Graph, tolls: np.ndarray, limit: int, effort: Effort, steps: int = 1, patience: int = 1
) -> Root:
    """The root after some subgradient steps from these tolls. One step leaves them as they are."""
    scratch, layer = scratch_for(graph), first_layer(graph, tolls)
    for count in (
        (steps, 1) if steps > 1 else (1,)
    ):  # the last call leaves the best tolls' tree in the scratch
        ascent = Ascent(count, patience, overshoot=2.0 ** max(graph.shift, 0))
        layer, trees = bounded(graph, scratch, ascent, limit, layer)
        effort.made_trees(trees, graph)
        if not len(layer.states):
            return Root(graph, tolls, limit, -1, graph.weight, np.zeros(0, np.int64))
    keys = scratch.price + scratch.tolls[graph.tail] + scratch.tolls[graph.entering + graph.head]
    tree = scratch.cities[TREE, : len(graph.rank)]
    return Root(graph, layer.tolls[0], limit, int(layer.states[0, SLACK]), keys, tree)


def first_root(costs: np.ndarray, limit: int, effort: Effort) -> Root:
    """With no tolls yet. The depot is a lonely city, which has few good ways out."""
    nearest = np.sort(np.where(costs == MISSING, limit, costs), axis=1)[:, :_NEAR]
    graph = whole_graph(costs, limit, depot=int(nearest.sum(axis=1, dtype=float).argmax()))
    root = raise_bound(graph, np.zeros(len(costs) + graph.entering, np.float32), limit, effort)
    return root if root.slack < 0 else replace(root, graph=with_clusters(graph, root.tree[:-1]))
