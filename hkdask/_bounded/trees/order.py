"""Searching only one of several tours that are bound to cost the same."""

import numpy as np

from hkdask._bounded.trees.kernels.arrays import Graph


def lowest_twins(costs: np.ndarray) -> np.ndarray:
    """For each city, the lowest one that can take its place in every tour at no cost."""
    lowest = np.arange(len(costs))
    checksums = costs.sum(axis=0) + 3 * costs.sum(axis=1)
    candidates: dict[int, list[int]] = {}
    for city, checksum in enumerate(checksums.tolist()):
        alike = candidates.setdefault(checksum, [])
        lowest[city] = next((other for other in alike if _are_twins(costs, city, other)), city)
        if lowest[city] == city:
            alike.append(city)
    return lowest


def _are_twins(costs: np.ndarray, one: int, other: int) -> bool:
    swapped = np.arange(len(costs))
    swapped[[one, other]] = other, one
    return bool(
        (costs[one, swapped] == costs[other]).all() and (costs[swapped, one] == costs[:, other]).all()
    )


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
