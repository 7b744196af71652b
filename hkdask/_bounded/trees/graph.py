"""Building the `Graph` that the kernels read, and making it smaller."""

import functools

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.trees.kernels.arrays import MOST_FROM_CUTS, WEIGHT_BITS, Clusters, Cuts, Graph
from hkdask._bounded.trees.kernels.linkage import link

_MOST_KEPT = 300  # cities, for a list of pairs to be kept for the next problem
_CITIES_FOR_MORE_BITS = 128
_NO_CLUSTERS = Clusters(np.zeros(0, np.uint16), np.zeros(0, np.float32))
_NO_CUTS = Cuts(
    coefficients=np.zeros((0, 0), np.float32),
    starts=np.zeros(1, np.uint32),
    edges=np.zeros(0, np.uint32),
    values=np.zeros(0, np.int32),
    step_sizes=np.zeros(0, np.float32),
    most_penalties=np.zeros(0),
)


def whole_graph(costs: np.ndarray, limit: int, depot: int) -> Graph:
    """Every edge within a limit. It has no clusters, ranks or cuts yet."""
    n = len(costs)
    directed = not (costs == costs.T).all()
    tail, head, places = (_kept_pairs if n <= _MOST_KEPT else _pairs)(n, directed)
    cost = costs.take(places)
    kept = (cost != MISSING) & (cost <= limit)
    if not kept.all():
        tail, head, cost = tail[kept], head[kept], cost[kept]
    return graph_of(n, tail, head, cost, directed, depot, _shift(n, cost, limit))


def _shift(n: int, cost: np.ndarray, limit: int) -> int:
    """The limit gets `WEIGHT_BITS`, and one more for each doubling of a large n, while the edges still fit.

    Each edge of a tree is rounded, so that keeps the sum of their errors the same share of the limit.
    """
    extra_bits = (n // _CITIES_FOR_MORE_BITS).bit_length()
    if not extra_bits:
        return WEIGHT_BITS - limit.bit_length()
    return WEIGHT_BITS - max(limit.bit_length() - extra_bits, int(cost.max(initial=0)).bit_length())


def _pairs(n: int, directed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tails, heads and places in a matrix. Neighbours share no city, or each would wait for the last."""
    tail, head = np.nonzero(~np.eye(n, dtype=bool) if directed else ~np.tri(n, dtype=bool))
    order = np.argsort((head - tail).astype(np.int16), kind="stable")
    return tail.astype(np.uint16)[order], head.astype(np.uint16)[order], (tail * n + head)[order]


_kept_pairs = functools.lru_cache(maxsize=8)(_pairs)


def graph_of(
    n: int, tail: np.ndarray, head: np.ndarray, cost: np.ndarray, directed: bool, depot: int, shift: int
) -> Graph:
    return Graph(
        n=n,
        depot=depot,
        entering=n if directed else 0,
        shift=shift,
        tail=tail.astype(np.uint16),
        head=head.astype(np.uint16),
        cost=cost,
        weight=Scale(shift).fine(cost),
        edge_of=_edge_of(n, tail, head, directed),
        cuts=cuts_of(np.zeros((len(tail), 0), np.float32)),
        clusters=_NO_CLUSTERS,
        rank=np.zeros(n, np.int64),
        twin=np.full(n, n),
    )


def with_edges(graph: Graph, kept: np.ndarray) -> Graph:
    edges = kept.nonzero()[0]
    tail = graph.tail[edges]
    head = graph.head[edges]
    return graph._replace(
        tail=tail,
        head=head,
        cost=graph.cost[edges],
        weight=graph.weight[edges],
        edge_of=_edge_of(graph.n, tail, head, bool(graph.entering)),
        cuts=cuts_of(graph.cuts.coefficients.take(edges, axis=0)),
    )


def _edge_of(n: int, tail: np.ndarray, head: np.ndarray, directed: bool) -> np.ndarray:
    edge_of = np.full(n * n, -1, np.int32)
    edges = np.arange(len(tail), dtype=np.int32)
    rows = tail.astype(np.intp)
    columns = head.astype(np.intp)
    edge_of[rows * n + columns] = edges
    if not directed:
        edge_of[columns * n + rows] = edges
    return edge_of.reshape(n, n)


def cuts_of(coefficients: np.ndarray) -> Cuts:
    coefficients = np.ascontiguousarray(coefficients, np.float32)
    count = coefficients.shape[1]
    if not count:
        return _NO_CUTS._replace(coefficients=coefficients)
    cuts, edges = np.nonzero(coefficients.T)
    sizes = np.abs(coefficients)
    largest = sizes.max(axis=0, initial=1)
    most_on_an_edge = float(np.einsum("ij,j", sizes, 1 / largest).max(initial=1))
    return Cuts(
        coefficients=coefficients,
        starts=np.searchsorted(cuts, np.arange(count + 1)).astype(np.uint32),
        edges=edges.astype(np.uint32),
        values=coefficients[edges, cuts].astype(np.int32),
        step_sizes=1 / largest**2,
        most_penalties=MOST_FROM_CUTS / most_on_an_edge / largest.astype(float),
    )


def as_matrix(graph: Graph, values: np.ndarray, absent: float) -> np.ndarray:
    """From a value for each edge."""
    matrix: np.ndarray = np.append(values, absent).take(graph.edge_of)
    return matrix


def linkage(graph: Graph, tree: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a tree's edges, lightest first: each cluster's parent, and the heaviest key between two cities."""
    parent = np.zeros(2 * graph.n - 2, np.uint16)
    between = np.zeros((graph.n, graph.n), np.int64)
    room = tuple(np.empty((3, graph.n), np.int64))
    compiled(link)(graph.tail[tree], graph.head[tree], keys, parent, between, room)
    return parent, between


def with_clusters(graph: Graph, tree: np.ndarray) -> Graph:
    """From a light spanning tree. A cluster's step size is the width of the gap around it."""
    n = graph.n
    tree = tree[np.argsort(graph.weight[tree], kind="stable")]
    parent, _ = linkage(graph, tree, graph.weight[tree])
    height = graph.weight[tree].astype(float)
    step_sizes = np.ones(2 * n - 2, np.float32)
    step_sizes[n:] = (height[parent[n:] - n] - height[:-1]) / max(height.mean(), 1)
    return graph._replace(clusters=Clusters(parent, step_sizes))
