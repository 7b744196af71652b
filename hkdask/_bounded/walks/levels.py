"""Key cities, which every walk visits exactly once, in time and in order.

A level is a set of key cities that a route can have visited so far.
"""

from typing import NamedTuple

import numpy as np

from hkdask._bounded.network.tighten import Network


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
