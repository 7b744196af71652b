"""Windows imply an order between cities, that order narrows the windows, and both rule out arcs."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined

NEVER = 1 << 61
NO_ROUTE, CHANGED, UNCHANGED = range(3)


class Network(NamedTuple):
    """Node 0 is the route's first, and the last node its last. A window bounds the start of service."""

    is_arc: np.ndarray  # [from, to]
    precedes: np.ndarray  # [a, b]: a comes somewhere before b
    time: np.ndarray  # [from, to], with the service at `from`
    soonest: np.ndarray  # [from, to]: no way is quicker. The triangle inequality need not hold
    earliest: np.ndarray
    latest: np.ndarray


@inlined
def _find_soonest(network: Any) -> None:
    """Floyd and Warshall's algorithm."""
    soonest = network.soonest
    n = len(soonest)
    for tail in range(n):
        for head in range(n):
            soonest[tail, head] = network.time[tail, head] if network.is_arc[tail, head] else NEVER
        soonest[tail, tail] = 0
    for via in range(n):
        for tail in range(n):
            so_far = soonest[tail, via]
            if so_far < NEVER and tail != via:
                for head in range(n):
                    soonest[tail, head] = min(soonest[tail, head], so_far + soonest[via, head])


@inlined
def _bound_soonest(network: Any, out_of: Any, into: Any) -> None:
    """Far less work: a way is one arc, or else it has a first arc and another last one."""
    n = len(out_of)
    for tail in range(n):
        for head in range(n):
            direct = network.time[tail, head] if network.is_arc[tail, head] else NEVER
            network.soonest[tail, head] = min(direct, out_of[tail] + into[head])
        network.soonest[tail, tail] = 0


@inlined
def _find_order(network: Any) -> None:
    """A city that cannot be reached in time from another precedes it, and so do those that precede it."""
    precedes = network.precedes
    n = len(precedes)
    for tail in range(n):
        for head in range(n):
            if tail != head and network.earliest[tail] + network.soonest[tail, head] > network.latest[head]:
                precedes[head, tail] = True
    for middle in range(n):
        for first in range(n):
            if precedes[first, middle] and first != middle:
                ours = precedes[first]
                theirs = precedes[middle]
                for last in range(n):
                    ours[last] |= theirs[last]


@inlined
def _find_quickest(network: Any, out_of: Any, into: Any) -> None:
    n = len(out_of)
    for city in range(n):
        out_of[city] = NEVER // n
        into[city] = NEVER // n
    for tail in range(n):
        for head in range(n):
            if network.is_arc[tail, head]:
                out_of[tail] = min(out_of[tail], network.time[tail, head])
                into[head] = min(into[head], network.time[tail, head])


@inlined
def _narrow_window(network: Any, out_of: Any, into: Any, city: int) -> bool:
    """Says whether it changed."""
    is_arc, precedes, time, soonest, earliest, latest = network
    last = len(time) - 1
    by_an_arc = earliest[city] if city == 0 else NEVER
    for_an_arc = latest[city] if city == last else -NEVER
    after_all = earliest[0]  # each city that precedes it has to be left
    before_all = latest[last]
    opens = earliest[city]
    closes = latest[city]
    for other in range(last + 1):
        if is_arc[other, city]:
            by_an_arc = min(by_an_arc, earliest[other] + time[other, city])
        if is_arc[city, other]:
            for_an_arc = max(for_an_arc, latest[other] - time[city, other])
        if precedes[other, city]:
            opens = max(opens, earliest[other] + soonest[other, city])
            after_all += out_of[other]
        if precedes[city, other]:
            closes = min(closes, latest[other] - soonest[city, other])
            before_all -= into[other]
    opens = max(opens, by_an_arc, after_all)
    closes = min(closes, for_an_arc, before_all)
    changed = opens > earliest[city] or closes < latest[city]
    earliest[city] = opens
    latest[city] = closes
    return changed


@inlined
def _is_usable(network: Any, tail: int, head: int, is_thorough: bool) -> bool:
    """A thorough test also asks whether every other city fits after the arc, or before it."""
    _, precedes, time, soonest, earliest, latest = network
    arrive = max(earliest[head], earliest[tail] + time[tail, head])
    leave = min(latest[tail], latest[head] - time[tail, head])
    if precedes[head, tail] or arrive > latest[head]:
        return False
    for other in range(len(time) if is_thorough else 0):
        is_late = arrive + soonest[head, other] > latest[other]
        if (is_late or precedes[other, head] or precedes[other, tail]) and other != tail and other != head:
            is_early = earliest[other] + soonest[other, tail] > leave
            if is_early or precedes[tail, other] or precedes[head, other]:
                return False
    return True


@inlined
def _drop_arcs_past_a_city(network: Any) -> None:
    """Those between two cities that a third has to come between."""
    n = len(network.time)
    for tail in range(n):
        heads = network.is_arc[tail]
        for middle in range(n):
            if network.precedes[tail, middle]:
                later = network.precedes[middle]
                for head in range(n):
                    heads[head] &= not later[head]


def find_soonest(network: Any, quickest: Any, is_thorough: bool) -> None:
    """`quickest` is room for each city's quickest arcs out and in."""
    _find_quickest(network, quickest[0], quickest[1])
    if is_thorough:
        _find_soonest(network)
    else:
        _bound_soonest(network, quickest[0], quickest[1])


def tighten(network: Any, quickest: Any, is_thorough: bool) -> int:
    """One round in place, after `find_soonest`. Returns NO_ROUTE, CHANGED or UNCHANGED."""
    n = len(network.time)
    changed = False
    _find_order(network)
    for city in range(n):
        changed |= _narrow_window(network, quickest[0], quickest[1], city)
        if network.precedes[city, city] or network.earliest[city] > network.latest[city]:
            return NO_ROUTE
    if not is_thorough:
        _drop_arcs_past_a_city(network)
    for tail in range(n):
        for head in range(n):
            if network.is_arc[tail, head] and not _is_usable(network, tail, head, is_thorough):
                network.is_arc[tail, head] = False
                changed = True
    return CHANGED if changed else UNCHANGED
