"""The first root: a depot, and penalties to start from."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hkdask._bounded.assignment import assign
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.graph import as_matrix, whole_graph, with_clusters
from hkdask._bounded.trees.kernels.arrays import MOST_PENALTY, Graph
from hkdask._bounded.trees.root import Root, root_of
from hkdask._bounded.trees.states import Penalties

_NEAR = 9
_NEAR_SHARE = 0.4  # from so small a gap, an ascent is as quick without a guess


def first_root(
    costs: np.ndarray,
    limit: int,
    effort: Effort,
    depot: int | None = None,
    assigned: Callable[[np.ndarray], None] = lambda _: None,
) -> Root:
    """With the best of a few guesses at the penalties.

    If edges are directed, `assigned` is told from where the cheapest assignment enters each city.
    """
    graph = whole_graph(costs, limit, _loneliest(costs, limit) if depot is None else depot)
    best = root_of(graph, Penalties(np.zeros(graph.n + graph.entering)), limit, effort)
    if not best.is_open:
        return best
    is_near = not graph.entering and best.slack < _NEAR_SHARE * best.bound
    for guess in () if is_near else _guesses(graph, effort, assigned):
        effort.check()
        root = root_of(graph, Penalties(guess.clip(-MOST_PENALTY, MOST_PENALTY)), limit, effort)
        if not root.is_open:
            return root
        if root.bound > best.bound:
            best = root
    return replace(best, graph=with_clusters(graph, best.tree[:-1]))


def _loneliest(costs: np.ndarray, limit: int) -> int:
    """A good depot, since it has few good ways out."""
    count = min(_NEAR, len(costs))
    nearest = np.partition(np.where(costs == MISSING, limit, costs), count - 1, axis=1)[:, :count]
    return int(nearest.sum(axis=1, dtype=float).argmax())


def _guesses(graph: Graph, effort: Effort, assigned: Callable[[np.ndarray], None]) -> Iterator[np.ndarray]:
    weights = as_matrix(graph, graph.weight, absent=MOST_PENALTY / 2)
    duals = assign(weights, effort)
    if not graph.entering:
        yield -(duals.leaving + duals.entering) / 2
        return
    assigned(duals.tail_of)
    yield -np.concatenate([duals.leaving, duals.entering])

    # These make the weights as nearly symmetric as they can be, which suits hills and service times.
    two_way = (graph.edge_of >= 0) & (graph.edge_of.T >= 0)
    excess = (weights - weights.T) * two_way
    potentials = excess.sum(axis=0) / (two_way.sum(axis=0) + 1)
    yield np.concatenate([potentials / 2, -potentials / 2])
