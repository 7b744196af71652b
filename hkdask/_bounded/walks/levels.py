"""Key cities, which every walk visits exactly once, in time and in order.

A level is a set of key cities that a route can have visited so far.
"""

from typing import NamedTuple

import numpy as np

from hkdask._bounded.network.tighten import Network

_NARROW = 0.4  # a window of more than this share of the day makes a poor key


class Levels(NamedTuple):
    keys: list[int]
    has_key: np.ndarray  # [level, key]. The first level is empty, and the last full
    after: np.ndarray  # [level, city]: the level once that city is visited, or -1 if it cannot be next

    def mirrored(self) -> "Levels":
        """For walks from the end. A level keeps its number, but has the other keys."""
        after = self.after.copy()
        for key in self.keys:
            (levels,) = (self.after[:, key] >= 0).nonzero()
            after[:, key] = -1
            after[self.after[levels, key], key] = levels
        return Levels(self.keys, ~self.has_key, after)


def levels_of(network: Network, keys: list[int]) -> Levels:
    needs = [sum(1 << bit for bit, other in enumerate(keys) if network.precedes[other, key]) for key in keys]
    sets = [0]
    numbers = {0: 0}
    steps = []
    for level, visited in enumerate(sets):
        for bit, key in enumerate(keys):
            if not visited >> bit & 1 and not needs[bit] & ~visited:
                larger = visited | 1 << bit
                if larger not in numbers:
                    numbers[larger] = len(sets)
                    sets.append(larger)
                steps.append((level, key, numbers[larger]))
    after = np.tile(np.arange(len(sets), dtype=np.int16)[:, None], len(network.time))
    after[:, keys] = -1
    for level, key, following in steps:
        after[level, key] = following
    has_key = np.array([[visited >> bit & 1 for bit in range(len(keys))] for visited in sets], bool)
    return Levels(keys, has_key, after)


def wrong_order(pairs: np.ndarray, walk: np.ndarray, n: int) -> np.ndarray | bool:
    """For each pair, whether a walk comes to its first city after its second."""
    if not len(pairs):
        return False
    places = np.arange(len(walk))
    last_place = np.full(n, -1)
    last_place[walk] = places
    first_place = np.full(n, len(walk))
    first_place[walk[::-1]] = places[::-1]
    is_wrong: np.ndarray = last_place[pairs[:, 0]] > first_place[pairs[:, 1]]
    return is_wrong


def more_keys(
    network: Network, keys: list[int], misses: np.ndarray, pairs: list[tuple[int, int]], looseness: int
) -> list[int]:
    """Cities with narrow windows that the walks often miss, and then pairs that they take in the wrong order.

    No key may be unordered with more than `looseness` others, since each of those can double the levels.
    """
    share = (network.latest - network.earliest + 1) / (network.latest[-1] - network.earliest[0] + 1)
    narrow = [city for city in (-misses / share).argsort(kind="stable").tolist() if share[city] < _NARROW]
    unordered = ~(network.precedes | network.precedes.T)
    np.fill_diagonal(unordered, False)
    is_key = np.zeros(len(share), bool)
    is_key[keys] = True
    rivals = unordered[keys].sum(axis=0)
    for offer in [*([city] for city in narrow), *map(list, pairs)]:
        new = [city for city in offer if not is_key[city] and 0 < city < len(share) - 1]
        if new and rivals[new].max() <= looseness:
            more = rivals + unordered[new].sum(axis=0)
            if more[keys + new].max() <= looseness:
                keys = keys + new
                is_key[new] = True
                rivals = more
    return keys
