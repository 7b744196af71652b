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
from hkdask._bounded.network.tighten import CHANGED, NEVER, NO_ROUTE, Network, find_soonest, tighten
from hkdask._bounded.network.times import Times, whole_times
from hkdask._bounded.stages.layer import as_words
from hkdask._model.problem import Problem

_TIGHTENING_SECONDS = 2e-9  # for each triple of cities
_QUICK_SECONDS = 1e-7  # for each pair, if it is not thorough
_MOST_ROUNDS = 5
# Up to so many nodes, tightening is thorough. Up to so many it is, once a search has had far more work.
_ALWAYS_THOROUGH = 400
_EVER_THOROUGH = 900
_TIMES_THE_WORK = 8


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
    n = len(network.time)
    is_thorough = _can_be_thorough(n, effort)
    effort.work += _tightening_work(n, is_thorough)
    quickest = np.empty((2, n), np.int64)
    for _ in range(_MOST_ROUNDS if is_thorough else 1):
        if n > _ALWAYS_THOROUGH:
            effort.check()
        compiled(find_soonest)(network, quickest, is_thorough)
        outcome = compiled(tighten)(network, quickest, is_thorough)
        if outcome != CHANGED:
            break
    return None if outcome == NO_ROUTE or _is_overbooked(network) else network


def _tightening_work(n: int, is_thorough: bool) -> float:
    return _TIGHTENING_SECONDS * n**3 if is_thorough else _QUICK_SECONDS * n**2


def _can_be_thorough(n: int, effort: Effort) -> bool:
    if n <= _ALWAYS_THOROUGH:
        return True
    return n <= _EVER_THOROUGH and effort.work >= _TIMES_THE_WORK * _tightening_work(n, is_thorough=True)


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
    """A time that no way from each node to each other beats, and whether there may be a way at all."""
    network = network._replace(soonest=np.empty_like(network.soonest))
    n = len(network.time)
    is_thorough = n <= _ALWAYS_THOROUGH
    compiled(find_soonest)(network, np.empty((2, n), np.int64), is_thorough)
    effort.work += _tightening_work(n, is_thorough) / 4
    is_way = (network.soonest < NEVER) & ~np.eye(n, dtype=bool)
    return network.soonest * is_way, is_way


def with_twins_in_order(network: Network, weights: np.ndarray) -> Network:
    """Of two identical cities, the one whose window opens and closes no later comes first.

    A route that has them the other way round can swap them. It then costs the same, and is in time too.
    """
    cities = np.arange(1, len(weights))
    precedes = network.precedes.copy()
    cities = cities[~(precedes[1:-1, 1:-1] | precedes[1:-1, 1:-1].T).any(axis=1)]
    same_costs = lowest_twins(_as_whole_numbers(weights))
    same_times = lowest_twins(network.time * network.is_arc)
    groups: dict[tuple[int, int], list[int]] = {}
    for city in sorted(cities.tolist(), key=lambda city: (network.earliest[city], network.latest[city])):
        groups.setdefault((same_costs[city], same_times[city]), []).append(city)
    for group in groups.values():
        for first, second in itertools.combinations(group, 2):
            precedes[first, second] = network.latest[first] <= network.latest[second]
    return network._replace(precedes=precedes)


def _as_whole_numbers(weights: np.ndarray) -> np.ndarray:
    """They are equal only where the weights are."""
    if weights.dtype != object:
        return weights.view(np.int64)
    return np.unique(weights, return_inverse=True)[1].reshape(weights.shape)
