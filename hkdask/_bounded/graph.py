"""Building the `Graph` that the kernels read, and making it smaller."""

import functools
from typing import Any

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.costs import MISSING
from hkdask._bounded.kernels.layout import MOST_TOLL, WEIGHT_BITS, Graph
from hkdask._bounded.kernels.linkage import link

_NO_CUTS = {
    "cut_starts": np.zeros(1, np.uint32),
    "cut_edges": np.zeros(0, np.uint32),
    "cut_coefficients": np.zeros(0, np.int32),
    "cut_pace": np.zeros(0, np.float32),
    "most_cut_toll": 0.0,
}


def whole_graph(costs: np.ndarray, limit: int, depot: int) -> Graph:
    """Every edge within a limit. It has no clusters, ranks or cuts yet."""
    n, directed, present = len(costs), not (costs == costs.T).all(), (costs != MISSING) & (costs <= limit)
    tail, head, places = _pairs(n, directed)
    if not (kept := present.take(places)).all():
        tail, head, places = tail[kept], head[kept], places[kept]
    return graph_of(n, tail, head, costs.take(places), directed, depot, WEIGHT_BITS - limit.bit_length())


@functools.lru_cache(maxsize=8)
def _pairs(n: int, directed: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tails, heads and places in a matrix. Neighbours share no city, or each would wait for the last."""
    tail, head = np.nonzero(~np.eye(n, dtype=bool) if directed else ~np.tri(n, dtype=bool))
    order = np.argsort((head - tail).astype(np.int16), kind="stable")
    return tail[order], head[order], (tail * n + head)[order]


def graph_of(
    n: int, tail: np.ndarray, head: np.ndarray, cost: np.ndarray, directed: bool, depot: int, shift: int
) -> Graph:
    tail, head = tail.astype(np.uint16), head.astype(np.uint16)
    return Graph(
        tail=tail,
        head=head,
        cost=cost,
        weight=cost << shift if shift >= 0 else cost >> -shift,
        edge_of=_edge_of(n, tail, head, directed),
        **_cut_fields(np.zeros((len(tail), 0), np.float32)),
        cluster_of=np.zeros(0, np.uint16),
        cluster_pace=np.zeros(0, np.float32),
        rank=np.zeros(n, np.int64),
        twin=np.full(n, n),
        depot=depot,
        entering=n * directed,
        shift=shift,
    )


def with_edges(graph: Graph, kept: np.ndarray) -> Graph:
    kept = kept.nonzero()[0]
    tail, head = graph.tail[kept], graph.head[kept]
    edge_of = _edge_of(len(graph.rank), tail, head, bool(graph.entering))
    fewer = graph._replace(
        tail=tail, head=head, cost=graph.cost[kept], weight=graph.weight[kept], edge_of=edge_of
    )
    return with_cuts(fewer, graph.coefficients.take(kept, 0))


def with_cuts(graph: Graph, coefficients: np.ndarray) -> Graph:
    return graph._replace(**_cut_fields(np.ascontiguousarray(coefficients, np.float32)))


def _edge_of(n: int, tail: np.ndarray, head: np.ndarray, directed: bool) -> np.ndarray:
    edge_of, edges = np.full(n * n, -1, np.int32), np.arange(len(tail), dtype=np.int32)
    rows, columns = tail.astype(np.intp), head.astype(np.intp)
    edge_of[rows * n + columns] = edges
    if not directed:
        edge_of[columns * n + rows] = edges
    return edge_of.reshape(n, n)


def _cut_fields(coefficients: np.ndarray) -> dict[str, Any]:
    if not coefficients.shape[1]:
        return _NO_CUTS | {"coefficients": coefficients}
    cuts, edges = np.nonzero(coefficients.T)
    sizes = np.abs(coefficients)
    return {
        "coefficients": coefficients,
        "cut_starts": np.searchsorted(cuts, np.arange(coefficients.shape[1] + 1)).astype(np.uint32),
        "cut_edges": edges.astype(np.uint32),
        "cut_coefficients": coefficients[edges, cuts].astype(np.int32),
        "cut_pace": 1 / sizes.max(axis=0, initial=1) ** 2,
        "most_cut_toll": MOST_TOLL / float(sizes.sum(axis=1).max(initial=1)),
    }


def linkage(graph: Graph, tree: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a tree's edges, lightest first: each node's cluster, and the heaviest key between two cities."""
    n = len(graph.rank)
    cluster_of, between = np.zeros(2 * n - 2, np.uint16), np.zeros((n, n), np.int64)
    compiled(link)(graph.tail[tree], graph.head[tree], keys, cluster_of, between, np.empty((3, n), np.int64))
    return cluster_of, between


def with_clusters(graph: Graph, tree: np.ndarray) -> Graph:
    """From a light spanning tree. A cluster's pace is the width of the gap around it."""
    n, tree = len(graph.rank), tree[np.argsort(graph.weight[tree], kind="stable")]
    cluster_of, height = linkage(graph, tree, graph.weight[tree])[0], graph.weight[tree].astype(float)
    pace = np.ones(2 * n - 2, np.float32)
    pace[n:] = (height[cluster_of[n:] - n] - height[:-1]) / max(height.mean(), 1)
    return graph._replace(cluster_of=cluster_of, cluster_pace=pace)


def twins(costs: np.ndarray) -> np.ndarray:
    """For each city, the lowest one that can take its place in every tour at no cost."""
    n, lowest = len(costs), np.arange(len(costs))
    alike: dict[int, list[int]] = {}
    for city, total in enumerate((costs.sum(axis=0) + 3 * costs.sum(axis=1)).tolist()):
        for other in alike.setdefault(total, []):
            swapped = np.arange(n)
            swapped[[city, other]] = other, city
            if (costs[city, swapped] == costs[other]).all() and (
                costs[swapped, city] == costs[:, other]
            ).all():
                lowest[city] = other
                break
        else:
            alike[total].append(city)
    return lowest


def in_order(graph: Graph, lowest_twin: np.ndarray, keys: np.ndarray) -> Graph:
    """The graph with one order for identical cities and, if it is undirected, one direction for each tour."""
    n, depot = len(graph.rank), graph.depot
    twin, latest = np.full(n, n), dict[int, int]()
    for city, lowest in enumerate(lowest_twin.tolist()):
        if city != depot:
            twin[city], latest[lowest] = latest.get(lowest, n), city
    if graph.entering:
        return graph._replace(twin=twin)
    edges = graph.edge_of[depot]
    rank = np.argsort(np.argsort(np.where(edges < 0, np.inf, keys[edges]), kind="stable"))
    return graph._replace(twin=twin, rank=rank[lowest_twin])
