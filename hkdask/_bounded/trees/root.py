"""The bound on all tours, and the edges that it rules out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.trees.graph import linkage, with_edges
from hkdask._bounded.trees.kernels.arrays import Ascent, Graph
from hkdask._bounded.trees.states import Penalties, empty_path, raise_bounds, scratch_for, tree_seconds

_LEAST_OVERSHOOT = 1e-5  # of the limit


@dataclass(frozen=True, eq=False)
class Root:
    """Every tour within `limit` uses only the edges of `graph`, and weighs `bound` or more.

    If the graph's cuts fix some edges, that is said only of the tours of that branch.
    """

    graph: Graph
    penalties: Penalties
    limit: int
    bound: int  # in fine units
    keys: np.ndarray  # each edge's weight with the penalties
    tree: np.ndarray  # the edges of the 1-tree, with the depot's two last

    @property
    def scale(self) -> Scale:
        return Scale(self.graph.shift)

    @property
    def slack(self) -> int:
        return int(self.scale.slack(self.bound, self.limit))

    @property
    def is_open(self) -> bool:
        """Whether there may be a tour within the limit."""
        return self.slack >= 0

    @property
    def lower(self) -> int:
        """No tour costs less. The graph lacks the edges of tours beyond the limit, so it stops there."""
        return min(self.scale.least_cost(self.bound), self.limit + 1)

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        """By how much the bound rises, at least, if a tour has to use each edge.

        The edge would take the place of the heaviest one on the tree's path between its ends. At the depot,
        it would take the place of one that is no heavier than the second lightest.
        """
        graph = self.graph
        inner = self.tree[:-2]
        inner = inner[np.argsort(self.keys[inner])]
        _, replaced = linkage(graph, inner, self.keys[inner])
        replaced[graph.depot] = self._second_lightest(graph.edge_of[graph.depot])
        replaced[:, graph.depot] = self._second_lightest(graph.edge_of[:, graph.depot])
        rises: np.ndarray = self.keys - replaced.take(graph.tail.astype(np.intp) * graph.n + graph.head)
        return rises

    def _second_lightest(self, edges: np.ndarray) -> int:
        return int(np.sort(self.keys[edges[edges >= 0]])[:2][-1])

    def within(self, limit: int) -> "Root":
        """For this limit, if it is lower, and without the edges that would lift the bound past it."""
        limit = min(limit, self.limit)
        slack = self.scale.slack(self.bound, limit)
        if slack < 0:
            return replace(self, limit=limit)
        kept = self.reduced_costs <= slack  # which the tree's own edges always are
        tree = (np.cumsum(kept) - 1)[self.tree]
        return replace(self, limit=limit, graph=with_edges(self.graph, kept), keys=self.keys[kept], tree=tree)

    def with_at_most(self, edges: int) -> "Root":
        """For the highest limit that leaves no more edges than this. It is not open if there is none."""
        if len(self.graph.tail) <= edges:
            return self
        too_dear = self.bound + int(np.partition(self.reduced_costs, edges)[edges])
        return self.within(self.scale.least_cost(too_dear) - 1)

    def raised(self, effort: Effort, steps: int, patience: int) -> "Root":
        return root_of(self.graph, self.penalties, self.limit, effort, steps, patience)


def root_of(
    graph: Graph, penalties: Penalties, limit: int, effort: Effort, steps: int = 1, patience: int = 1
) -> Root:
    """The root after some subgradient steps from these penalties. One step leaves them as they are."""
    scale = Scale(graph.shift)
    scratch = scratch_for(graph)
    state = empty_path(graph, penalties)
    overshoot = max(1.0, scale.fine(1), _LEAST_OVERSHOOT * scale.fine(limit))
    ascent = Ascent(steps, patience, float(overshoot))
    trees = raise_bounds(graph, scratch, ascent, limit, state)
    # Once more, to leave the best penalties' tree in the scratch. With no way on, no tour is within the
    # limit, so it does no harm that another tree rules out edges.
    if trees > 1 and state.branches[0]:
        trees += raise_bounds(graph, scratch, ascent._replace(steps=1), limit, state)
    effort.evaluated(trees, tree_seconds(graph))

    penalties = Penalties(state.degree_penalties[0], state.cut_penalties[0], state.needs[0])
    prices = scratch.prices
    keys = prices.of_edge + prices.of_degree[graph.tail] + prices.of_degree[graph.entering + graph.head]
    keys &= prices.key_mask
    return Root(graph, penalties, limit, int(state.bound[0]), keys, scratch.forest.tree[: graph.n].copy())
