"""Local search for a better incumbent that keeps the rules, within a budget of work."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.network.network import Rules, with_end
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.rules.local.arrays import Graph, Room, Route
from hkdask._bounded.rules.local.kernel import anneal
from hkdask._bounded.rules.local.recreate import build
from hkdask._bounded.stages.layer import as_words

_NEAR = 12
_NEAR_ONE_WAY = 6
_MOST_FOR_ALL_PLACES = 400  # nodes
_BESIDE = 20
_DEAR = 1000  # times the price of lateness, while the first route is built
_STEP_SECONDS = 1.5e-6
_CITY_SECONDS = 5e-8  # in each step
_CACHED_CITIES = 1000  # with more, each costs more
_SECONDS_AT_ONCE = 0.05
# Temperatures, as shares of a typical leg.
_HOT = 3.0
_COLD = 0.1


class Improver:
    """`network` has to allow every route that keeps the rules, or one like it."""

    def __init__(self, rules: Rules, network: Network, bounds: Bounds, context: Context) -> None:
        self._rules = rules
        self._network = network if rules.is_timed else _without_windows(network)
        self._bounds = bounds
        self._effort = context.effort
        self._changed = context.changed
        self._is_off = not context.use_local_search
        n = len(network.time)
        costs = with_end(bounds.costs.matrix, MISSING).astype(float)
        is_arc = rules.stated.is_arc & (costs != MISSING)
        self._leg = _typical_leg(np.where(is_arc & network.is_arc, costs, np.inf))
        self._graph = _graph_of(np.where(is_arc, costs, 2 * costs.max() + 10 * self._leg), network)
        typical_time = _typical_leg(np.where(network.is_arc, network.time, np.inf))
        self._room = Room(
            route=Route(np.zeros(n, np.uint16), *np.zeros((4, n), np.int64)),
            held=self._in_order(network.earliest / 2 + network.latest / 2),
            removed=np.zeros(n, np.uint16),
            is_out=np.zeros(n, bool),
            place_of=np.zeros(n, np.int64),
            barred=self._graph.following[0].copy(),
            seed=np.array([context.effort.evaluations]),
            lateness_price=np.array([3 * self._leg / typical_time]),
        )
        if n > _MOST_FOR_ALL_PLACES and not self._is_off:
            self._build_a_start()

    def _build_a_start(self) -> None:
        """A long route would take too long to untangle. So insert each city, narrowest window first."""
        network = self._network
        room = self._room
        n = len(room.held)
        cities = np.random.default_rng(0).permutation(np.arange(1, n - 1))
        stated = self._rules.stated
        widths = (stated.latest - stated.earliest)[cities]
        order = cities[widths.argsort(kind="stable")].astype(np.uint16)
        everywhere = self._graph._replace(beside=as_words(np.ones((n, n), bool)))
        compiled(build)(network, everywhere, room._replace(lateness_price=_DEAR * room.lateness_price), order)
        room.held[:] = room.route.cities
        self._effort.work += _CITY_SECONDS * n**2

    def _in_order(self, priority: np.ndarray) -> np.ndarray:
        """The nodes by priority, but each after those that precede it."""
        precedes = self._network.precedes
        delayed = np.where(precedes, priority[:, None], priority).max(axis=0)
        return np.lexsort((precedes.sum(axis=0), delayed)).astype(np.uint16)

    def spend(self, work: float, start: np.ndarray | None = None) -> None:
        """One annealing, by default from the incumbent. A tour to start from may break the rules."""
        room = self._room
        n = len(room.held)
        step_seconds = _STEP_SECONDS + _CITY_SECONDS * n * max(n / _CACHED_CITIES, 1)
        steps = int(work / step_seconds)
        if steps < 2 or n < 3 or self._is_off:
            return
        if start is None:
            start = self._bounds.incumbent
        if start is not None:
            room.held[:] = self._in_order(np.append(start, n - 1).argsort())
        cooling = (_COLD / _HOT) ** (1 / steps)
        at_once = int(_SECONDS_AT_ONCE / step_seconds)
        best = room.held.copy()
        for done in range(0, steps, at_once):
            count = min(steps - done, at_once)
            self._effort.check(count * step_seconds)
            heat = self._leg * _HOT * cooling**done
            arguments = self._network, self._graph, room, count, heat, cooling
            upper = float(self._bounds.upper)
            least = compiled(anneal)(*arguments, best, upper)
            self._effort.work += count * step_seconds
            tour = best[:-1].astype(np.int64)
            if (least < upper or not done) and self._rules.are_kept_by(tour):
                self._bounds.offer(tour)
                self._changed()


def _graph_of(costs: np.ndarray, network: Network) -> Graph:
    precedes = network.precedes
    apart = np.where(precedes | precedes.T, 4, 1) * (costs + costs.T + 1)
    usable = np.where(network.is_arc, costs, np.inf)
    return Graph(
        costs,
        near=_nearest(apart, _NEAR),
        near_next=_nearest(usable, _NEAR_ONE_WAY),
        near_before=_nearest(usable.T.copy(), _NEAR_ONE_WAY),
        beside=as_words(_is_beside(apart, network)),
        following=as_words(precedes),
        preceding=as_words(precedes.T),
    )


def _is_beside(apart: np.ndarray, network: Network) -> np.ndarray:
    """All cities, unless there are very many. Then the nearest, and the nearest of those with an arc."""
    n = len(apart)
    is_beside = np.full((n, n), n <= _MOST_FOR_ALL_PLACES)
    if n > _MOST_FOR_ALL_PLACES:
        cities = np.arange(n)[:, None]
        is_beside[cities, _nearest(apart, _BESIDE)] = True
        is_joined = network.is_arc | network.is_arc.T
        is_beside[cities, _nearest(np.where(is_joined, apart, np.inf), _BESIDE)] = True
        is_beside[:, [0, -1]] = True
    return is_beside


def _nearest(matrix: np.ndarray, count: int) -> np.ndarray:
    np.fill_diagonal(matrix, np.inf)
    count = min(count, len(matrix) - 1)
    nearest = np.empty((len(matrix), count), np.uint16)
    for city, row in enumerate(matrix):
        near = np.flatnonzero(row <= np.partition(row, count - 1)[count - 1])
        nearest[city] = near[row[near].argsort(kind="stable")[:count]]
    return nearest


def _without_windows(network: Network) -> Network:
    """Those of positions would mislead it, since a route lacks some cities while it is mended."""
    return network._replace(
        earliest=np.zeros_like(network.earliest), latest=np.full_like(network.latest, 1 << 40)
    )


def _typical_leg(matrix: np.ndarray) -> float:
    """About a city's third lightest way out, less what the lightest of all have in common."""
    nearest = np.sort(matrix, axis=1)[:, :3]
    finite = np.sort(nearest[nearest != np.inf])
    return max(float(finite[: 1 + len(finite) * 9 // 10].mean()), 0.5) if len(finite) else 1.0
