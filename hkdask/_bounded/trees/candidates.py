"""An ascent for a large graph, on a few candidate edges at each city.

A tree of the candidates alone proves nothing. It only chooses the penalties, and one tree of the whole graph
then proves their bound. That tree's reduced costs also show which edges should have been candidates.
"""

from collections.abc import Callable

import numpy as np

from hkdask._bounded.effort import Effort
from hkdask._bounded.trees.graph import as_matrix, with_edges
from hkdask._bounded.trees.root import Root, root_of

LARGE = 220  # a problem with more cities counts as large
_CANDIDATES = 5  # for each city, in each round
_MOST_ROUNDS = 12
_LEAST_GAIN = 0.02  # of the gap, for a round to be followed by another
_STEPS = 1500
_PATIENCE = 20
_ROUND_SECONDS = 3e-8  # for each pair of cities


def raised_on_candidates(
    root: Root, tour: np.ndarray | None, effort: Effort, proved: Callable[[Root], Root]
) -> Root:
    """The edges of `tour` are candidates too, so that the bound on the candidates cannot run away."""
    n = root.graph.n
    is_candidate = np.zeros((n, n), bool)
    if tour is not None:
        is_candidate[tour, np.roll(tour, -1)] = True
    newest = root
    for _ in range(_MOST_ROUNDS):
        effort.check()
        effort.work += _ROUND_SECONDS * n**2
        graph = newest.graph
        _add_candidates(is_candidate, newest)
        chosen = is_candidate[graph.tail, graph.head]
        if not graph.entering:
            chosen |= is_candidate[graph.head, graph.tail]
        sparse = root_of(with_edges(graph, chosen), newest.penalties, root.limit, effort, _STEPS, _PATIENCE)
        effort.check()
        newest = root_of(graph, sparse.penalties, root.limit, effort)
        hoped_gain = sparse.bound - root.bound
        if newest.bound > root.bound:
            newest = root = proved(newest.within(newest.limit))
        if not root.is_open or hoped_gain < _LEAST_GAIN * root.slack:
            break
    return root


def _add_candidates(is_candidate: np.ndarray, root: Root) -> None:
    """Those of the tree, and the edges of least reduced cost out of each city and into it."""
    graph = root.graph
    is_candidate[graph.tail[root.tree], graph.head[root.tree]] = True
    reduced_costs = as_matrix(graph, root.reduced_costs, np.inf)
    cities = np.arange(graph.n)[:, None]
    is_candidate[cities, _least_in_each_row(reduced_costs)] = True
    if graph.entering:
        is_candidate[_least_in_each_row(reduced_costs.T), cities] = True


def _least_in_each_row(matrix: np.ndarray) -> np.ndarray:
    count = min(_CANDIDATES, len(matrix) - 1)
    return matrix.argpartition(count, axis=1)[:, :count]
