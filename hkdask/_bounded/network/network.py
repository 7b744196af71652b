"""A problem with rules, as a path from a first node to a last one.

The nodes are the rows of the problem's matrix, and one more: the depot again, as the route's end.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.costs.twins import lowest_twins
from hkdask._bounded.effort import Effort
from hkdask._bounded.network.tighten import NEVER, Network, find_soonest, tighten
from hkdask._bounded.network.times import Times, whole_times
from hkdask._bounded.stages.layer import as_words
from hkdask._model.problem import Problem

_TIGHTENING_SECONDS = 2e-9  # for each triple of cities


class Rules(NamedTuple):
    """`stated` allows just the routes that the problem does."""

    stated: Network
    is_timed: bool  # if not, each arc takes a time of 1, so that a time is a position in the route
    pairs: np.ndarray  # those that were stated, but for the ends' and those that two others imply

    @property
    def can_be_broken(self) -> bool:
        n = len(self.stated.time)
        return self.is_timed or int(self.stated.precedes.sum()) > 2 * n - 3

    def are_kept_by(self, tour: np.ndarray) -> bool:
        """For a tour that begins at node 0."""
        network = self.stated
        path = np.append(tour, len(tour))
        tails = path[:-1]
        heads = path[1:]
        if not network.is_arc[tails, heads].all() or np.tril(network.precedes[np.ix_(path, path)]).any():
            return False
        driven = np.append(0, network.time[tails, heads].cumsum())
        start = driven + np.maximum.accumulate(network.earliest[path] - driven)
        return bool((start <= network.latest[path]).all())


def stops_of(problem: Problem) -> list[int | None]:
    """The city of each node. None is a path's free end."""
    start, end = problem.ends
    return [start, *problem.between, end]


def rules_of(problem: Problem) -> Rules:
    instance = problem.instance
    stops = stops_of(problem)
    n = len(stops)
    is_arc = with_end(problem.matrix != math.inf, False)
    np.fill_diagonal(is_arc, False)
    is_arc[0, -1] = n == 2
    times = whole_times(instance, stops, is_arc)

    precedes = np.zeros((n, n), bool)
    precedes[0, 1:] = True
    precedes[:-1, -1] = True
    node_of = {city: node for node, city in reversed(list(enumerate(stops)))}
    for first, second in instance.before:
        precedes[node_of[first], node_of[second]] = True
    positions = Times(np.ones((n, n), np.int64), np.zeros(n, np.int64), np.full(n, n - 1))
    time, earliest, latest = positions if times is None else times
    return as_rules(
        Network(is_arc, precedes, time, time.copy(), earliest, latest), is_timed=times is not None
    )


def as_rules(stated: Network, is_timed: bool) -> Rules:
    inner = stated.precedes[1:-1, 1:-1]
    pairs = np.argwhere(inner)
    is_implied = (as_words(inner)[pairs[:, 0]] & as_words(inner.T)[pairs[:, 1]]).any(axis=1)
    return Rules(stated, is_timed, pairs[~is_implied] + 1)


def with_end(matrix: np.ndarray, absent: object) -> np.ndarray:
    """A matrix of the tour's nodes, with the depot's column moved to the end."""
    n = len(matrix)
    wider = np.full((n + 1, n + 1), absent, matrix.dtype)
    wider[:n, 1:n] = matrix[:, 1:]
    wider[:n, n] = matrix[:, 0]
    return wider


def without_end(matrix: np.ndarray) -> np.ndarray:
    """The way back."""
    narrower = matrix[:-1, :-1].copy()
    narrower[:, 0] = matrix[:-1, -1]
    return narrower


def mirrored(network: Network) -> Network:
    """Time runs backwards in it, from the last node to the first."""
    matrices = network.is_arc, network.precedes, network.time, network.soonest
    return Network._make([*(matrix.T.copy() for matrix in matrices), -network.latest, -network.earliest])


def tightened(network: Network, effort: Effort) -> Network | None:
    """With the same routes, but narrower windows, more order and fewer arcs. None if it has no route."""
    network = Network._make(map(np.copy, network))
    effort.work += _TIGHTENING_SECONDS * len(network.time) ** 3
    may_have_route = compiled(tighten)(network, np.empty((2, len(network.time)), np.int64))
    return network if may_have_route and not _is_overbooked(network) else None


def _is_overbooked(network: Network) -> bool:
    """Whether some stretch of time holds the windows of more cities than can be served in it."""
    order = network.latest[:-1].argsort()
    earliest = network.earliest[order]
    latest = network.latest[order]
    quickest = np.where(network.is_arc, network.time, network.time.max()).min(axis=1)[order]
    is_inside = earliest >= earliest[:, None]  # [the city that opens the stretch, city]
    needs = is_inside * quickest
    all_but_one = needs.cumsum(axis=1) - np.maximum.accumulate(needs, axis=1)  # the last may be left late
    return bool((is_inside & (all_but_one > latest - earliest[:, None])).any())


def soonest_times(network: Network, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """The least time from each node to each other, and whether there is a way at all."""
    network = network._replace(soonest=np.empty_like(network.soonest))
    compiled(find_soonest)(network)
    effort.work += _TIGHTENING_SECONDS * len(network.time) ** 3 / 4
    is_way = (network.soonest < NEVER) & ~np.eye(len(network.time), dtype=bool)
    return network.soonest * is_way, is_way


def with_twins_in_order(network: Network, weights: np.ndarray) -> Network:
    """Of two identical cities, the one whose window opens and closes no later comes first.

    A route that has them the other way round can swap them. It then costs the same, and is in time too.
    """
    cities = np.arange(1, len(weights))
    precedes = network.precedes.copy()
    cities = cities[~(precedes[1:-1, 1:-1] | precedes[1:-1, 1:-1].T).any(axis=1)]
    ranks = np.unique(weights, return_inverse=True)[1].reshape(weights.shape)
    same_costs = lowest_twins(ranks)
    same_times = lowest_twins(network.time * network.is_arc)
    groups: dict[tuple[int, int], list[int]] = {}
    for city in sorted(cities.tolist(), key=lambda city: (network.earliest[city], network.latest[city])):
        groups.setdefault((same_costs[city], same_times[city]), []).append(city)
    for group in groups.values():
        for first, second in itertools.combinations(group, 2):
            precedes[first, second] = network.latest[first] <= network.latest[second]
    return network._replace(precedes=precedes)
