"""Subtour constraints for the walks, made stronger by precedence (Balas, Fischetti and Pulleyblank, 1995).

A route leaves a set for the last time by an arc that touches no predecessor of the set. It first enters the
set by an arc that touches no successor. And between two cities, it passes none that comes before the first or
after the second. Flows only choose the sets. Whichever they choose, these hold for every route.
"""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.layer import as_words
from hkdask._bounded.walks.kernels.arrays import Cuts
from hkdask._bounded.walks.kernels.cuts import Flows, Support, find_sides

_LEAST_USAGE = 0.005  # for an arc to count
_PAIRS_PER_CITY = 3
_CALL_SECONDS = 3e-4
_CITY_SECONDS = 3e-8


def blank_cuts(count: int, n: int) -> Cuts:
    tails, heads, cities, back_cities = np.zeros((4, count, n), bool)
    return Cuts(tails, heads, cities, np.zeros(count, bool), back_cities, np.zeros(count, bool))


def joined_cuts(*parts: Cuts) -> Cuts:
    return Cuts._make(map(np.concatenate, zip(*parts, strict=True)))


def taken_cuts(cuts: Cuts, rows: np.ndarray) -> Cuts:
    return Cuts._make(array[rows] for array in cuts)


class Separator:
    """It finds cuts for a precedence relation, and for the ways between some of its pairs."""

    def __init__(self, precedes: np.ndarray, pairs: np.ndarray, effort: Effort) -> None:
        n = len(precedes)
        self._precedes = precedes
        self._follows = precedes.T.copy()
        self._effort = effort
        cities = np.arange(1, n - 1)
        self._exits = _flows_out(cities, self._follows)
        self._entries = _flows_out(cities[precedes[1:-1, 1:-1].any(axis=1)], precedes)
        firsts, seconds = pairs[: _PAIRS_PER_CITY * n].T.copy()
        barred = self._follows[firsts] | precedes[seconds]
        self._between = Flows(firsts, seconds[:, None] == np.arange(n), barred, np.zeros_like(barred))

    def broken_cuts(self, usage: np.ndarray, enough: float, old: Cuts, most: int) -> Cuts:
        """New cuts that are crossed less often than is enough, worst first. `usage` is that of each arc."""
        n = len(usage)
        tails, heads = (np.maximum(usage, usage.T) > _LEAST_USAGE).nonzero()
        starts = np.searchsorted(tails, np.arange(n + 1))
        reverse = np.searchsorted(tails * n + heads, heads * n + tails)
        forwards = Support(starts, heads.copy(), reverse, usage[tails, heads])
        backwards = forwards._replace(capacity=forwards.capacity[reverse])

        sets, _ = self._narrow_sides(forwards, self._exits, enough)
        allowed = ~_related(sets, self._follows)
        no = np.zeros(len(sets), bool)
        exits = Cuts(sets & allowed, ~sets & allowed, sets, no, sets, ~no)

        sets, _ = self._narrow_sides(backwards, self._entries, enough)
        allowed = ~_related(sets, self._precedes)
        no = np.zeros(len(sets), bool)
        entries = Cuts(~sets & allowed, sets & allowed, sets, ~no, sets, no)

        sets, rows = self._narrow_sides(forwards, self._between, enough)
        firsts = self._between.sources[rows, None] == np.arange(n)
        no = np.zeros(len(sets), bool)
        between = Cuts(sets, ~sets & ~self._between.barred[rows], firsts, no, self._between.sinks[rows], no)

        cuts = _new_among(joined_cuts(exits, entries, between), old)
        crossings = np.einsum("ij,j", cuts.tails[:, tails] & cuts.heads[:, heads], forwards.capacity)
        self._effort.work += _CALL_SECONDS + _CITY_SECONDS * (n + len(crossings)) * n
        return taken_cuts(cuts, crossings.argsort(kind="stable")[:most])

    def _narrow_sides(self, support: Support, flows: Flows, enough: float) -> tuple[np.ndarray, np.ndarray]:
        """The sources' sides of the cuts with too little flow, and the rows of their problems."""
        n = len(self._precedes)
        flows.sides[:] = False
        room = np.empty(len(support.heads)), np.full(n, -1), np.empty(n, np.int64)
        self._effort.work += _CITY_SECONDS * compiled(find_sides)(support, flows, enough, *room)
        rows = np.flatnonzero(flows.sides.any(axis=1))
        return flows.sides[rows], rows


def _flows_out(cities: np.ndarray, barred: np.ndarray) -> Flows:
    """From each city to the route's end.

    A flow may stop at any city that bars all that its source does, since that one's flow is looked at too.
    """
    sets = as_words(barred)
    bars_as_much = ~(sets[cities, None] & ~sets).any(axis=2)
    counts = barred.sum(axis=1)
    rank = np.lexsort((np.arange(len(barred)), counts)).argsort()
    sinks = bars_as_much & (rank > rank[cities, None])
    return Flows(cities, sinks, barred[cities], np.zeros_like(sinks))


def _related(sets: np.ndarray, relation: np.ndarray) -> np.ndarray:
    """For each set, the cities that any of its own is related to."""
    rows, cities = sets.nonzero()
    related = np.zeros_like(sets)
    if len(rows):
        firsts = np.searchsorted(rows, np.arange(len(sets)))
        words = np.bitwise_or.reduceat(as_words(relation)[cities], firsts)
        related[:] = np.unpackbits(words.view(np.uint8), axis=1, count=len(relation), bitorder="little")
    return related


def _new_among(cuts: Cuts, old: Cuts) -> Cuts:
    known = set(map(bytes, np.hstack([old.tails, old.heads])))
    rows = []
    for row, name in enumerate(map(bytes, np.hstack([cuts.tails, cuts.heads]))):
        if name not in known:
            known.add(name)
            rows.append(row)
    return taken_cuts(cuts, np.array(rows, int))
