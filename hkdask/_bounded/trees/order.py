"""Searching only one of several tours that are bound to cost the same."""

import numpy as np

from hkdask._bounded.trees.kernels.arrays import Graph


def in_order(graph: Graph, lowest_twin: np.ndarray, keys: np.ndarray) -> Graph:
    """The graph with one order for identical cities and, if it is undirected, one direction for each tour.

    Twins share a rank, so putting them in order never turns a tour round.
    """
    twin = np.full(graph.n, graph.n)
    latest: dict[int, int] = {}
    for city, lowest in enumerate(lowest_twin.tolist()):
        if city != graph.depot:
            twin[city] = latest.get(lowest, graph.n)
            latest[lowest] = city
    if graph.entering:
        return graph._replace(twin=twin)
    edges = graph.edge_of[graph.depot]
    by_key = np.argsort(np.where(edges < 0, np.inf, keys[edges]), kind="stable")
    return graph._replace(twin=twin, rank=np.argsort(by_key)[lowest_twin])
