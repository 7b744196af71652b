"""Plain reasons why some edges allow no tour. Each is found in a moment, unlike a proof by search."""

from collections.abc import Callable, Iterator

import numpy as np

from hkdask._base.text import listed_briefly

Names = Callable[[int], str]  # the name of a row of the matrix


def obstacle(edges: np.ndarray, leaving: Names, entering: Names) -> str | None:
    """What rules out every tour, if anything plainly does. An open path's depot has two names."""
    n = len(edges)
    for city in np.flatnonzero(~edges.any(axis=1)).tolist():
        return f"no usable edge leaves {leaving(city)}"
    for city in np.flatnonzero(~edges.any(axis=0)).tolist():
        return f"no usable edge leads to {entering(city)}"
    joined = edges | edges.T
    for city in np.flatnonzero(joined.sum(axis=1) < min(2, n - 1)).tolist():
        return f"too few cities are joined to {leaving(city)}"
    if 2 * min(edges.sum(axis=0).min(), edges.sum(axis=1).min()) >= n:
        return None  # so many edges always hold a tour (Ghouila-Houri, 1960)

    everyone = (1 << n) - 1
    ways_out = _as_sets(edges)
    for city in _members(everyone & ~_reached(ways_out, 0, everyone)):
        return f"no way leads from {leaving(0)} to {entering(city)}"
    for city in _members(everyone & ~_reached(_as_sets(edges.T), 0, everyone)):
        return f"no way leads from {leaving(city)} to {entering(0)}"
    if (cut := _cut_city(_as_sets(joined))) is not None:
        city, one, other = cut
        through = leaving(city) if leaving(city) == entering(city) else f"{leaving(city)} or {entering(city)}"
        return (
            f"every way between {leaving(one)} and {leaving(other)} passes through {through}, "
            "which can be visited only once"
        )
    if (crowded := _too_few_successors(ways_out)) is not None:
        tails = [leaving(city) for city in _members(crowded[0])]
        heads = [entering(city) for city in _members(crowded[1])]
        return (
            f"{len(tails)} cities ({listed_briefly(tails)}) each need a next one, but their edges lead to "
            f"only {len(heads)} ({listed_briefly(heads)})"
        )
    return None


def is_connected(edges: np.ndarray) -> bool:
    """Whether there is a way from each city to each other."""
    everyone = (1 << len(edges)) - 1
    return all(_reached(_as_sets(ways), 0, everyone) == everyone for ways in (edges, edges.T))


def _as_sets(edges: np.ndarray) -> list[int]:
    """Each row as the bits of an integer."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(edges, axis=1, bitorder="little")]


def _members(cities: int) -> Iterator[int]:
    while cities:
        yield _lowest(cities)
        cities &= cities - 1


def _lowest(cities: int) -> int:
    return (cities & -cities).bit_length() - 1


def _reached(neighbours: list[int], start: int, allowed: int) -> int:
    reached = 1 << start
    waiting = reached
    while waiting and reached != allowed:
        found = neighbours[_lowest(waiting)] & allowed & ~reached
        waiting = waiting & waiting - 1 | found
        reached |= found
    return reached


def _cut_city(neighbours: list[int]) -> tuple[int, int, int] | None:
    """A city of a connected graph without which it falls apart, and a city of each of two parts.

    In a depth-first search, it is one below which some branch has no edge to any city above it.
    """
    path = [0]
    touched = [neighbours[0]]  # by the branch below each city of the path
    above = 0  # the cities of the path, but for its last
    unseen = (1 << len(neighbours)) - 2
    while True:
        if ways_on := neighbours[path[-1]] & unseen:
            above |= 1 << path[-1]
            path.append(_lowest(ways_on))
            touched.append(neighbours[path[-1]])
            unseen ^= 1 << path[-1]
            continue
        if len(path) == 1:
            return None
        city = path.pop()
        branch = touched.pop()
        above ^= 1 << path[-1]
        outside = above or unseen
        if outside and not branch & above:
            return path[-1], _lowest(outside), city
        touched[-1] |= branch


def _too_few_successors(ways_out: list[int]) -> tuple[int, int] | None:
    """Some cities, and the fewer that they lead to. They exist if no matching is perfect (Hall)."""
    tail_of: dict[int, int] = {}
    head_of: dict[int, int] = {}
    free = (1 << len(ways_out)) - 1
    for start in range(len(ways_out)):
        tails = [start]
        heads = 0
        reached_from: dict[int, int] = {}
        for tail in tails:  # breadth first, for a path that alternates between unused and used edges
            if ways_out[tail] & free:
                break
            for head in _members(ways_out[tail] & ~heads):
                reached_from[head] = tail
                tails.append(tail_of[head])
            heads |= ways_out[tail]
        else:
            return sum(1 << tail for tail in tails), heads
        head = _lowest(ways_out[tail] & free)
        free ^= 1 << head
        while tail != start:
            tail_of[head] = tail
            head_of[tail], head = head, head_of[tail]
            tail = reached_from[head]
        tail_of[head] = start
        head_of[start] = head
    return None
