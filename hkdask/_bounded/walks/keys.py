"""Choosing the key cities. Each key makes the walks more like routes, and each level makes them slower."""

import numpy as np

from hkdask._bounded.network.tighten import Network
from hkdask._bounded.walks.levels import levels_of

_NARROW = 0.4  # a window of more than this share of the day makes a poor key
_FIRST_LEVELS = 3
_MORE_LEVELS = 3  # times as many, for each step of strength
_MOST_LEVELS = 4000
_ASSUMED_WRONG = 3  # a pair that the walks have kept so far may be the next that they break
_NEAREST = 0.05  # of the mean distance
_LEAST_GROWTH = 0.02
_MOST_TRIPLES = 200_000_000  # on a larger network, distances go through only some of the cities


def wrong_order(precedes: np.ndarray, walk: np.ndarray) -> np.ndarray:
    """[a, b]: a precedes b, but the walk comes to a after b."""
    places = np.arange(len(walk))
    last_place = np.full(len(precedes), -1)
    last_place[walk] = places
    first_place = np.full(len(precedes), len(walk))
    first_place[walk[::-1]] = places[::-1]
    is_wrong: np.ndarray = precedes & (last_place[:, None] > first_place)
    return is_wrong


def with_narrow_windows(network: Network, keys: list[int], misses: np.ndarray, strength: int) -> list[int]:
    """The keys, and cities with narrow windows that the walks often miss.

    No key may be unordered with more than `strength` others, since each of those can double the levels.
    """
    share = (network.latest - network.earliest + 1) / (network.latest[-1] - network.earliest[0] + 1)
    unordered = ~(network.precedes | network.precedes.T)
    np.fill_diagonal(unordered, False)
    rivals = unordered[keys].sum(axis=0)
    for city in (-misses / share).argsort(kind="stable").tolist():
        is_candidate = share[city] < _NARROW and 0 < city < len(share) - 1 and rivals[city] <= strength
        if is_candidate and city not in keys:
            more = rivals + unordered[city]
            if more[[*keys, city]].max() <= strength:
                keys = [*keys, city]
                rivals = more
    return keys


def worth_of_order(network: Network, weights: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """[a, b]: what a bound may gain by keeping a before b. It is most where they are far apart."""
    distances = np.where(network.is_arc, weights, np.inf)
    n = len(distances)
    for via in range(0, n, 1 + n**3 // _MOST_TRIPLES):
        np.minimum(distances, distances[:, via, None] + distances[via], out=distances)
    is_pair = network.precedes & (distances < np.inf)
    is_pair[0] = False
    is_pair[:, -1] = False
    distances = np.where(is_pair, distances, 0)
    mean = max(distances.sum() / max(is_pair.sum(), 1), 1)
    worth: np.ndarray = is_pair * (wrong + _ASSUMED_WRONG) * (distances / mean + _NEAREST) ** 2
    return worth


def with_pairs(
    network: Network, keys: list[int], pairs: np.ndarray, worth: np.ndarray, strength: int
) -> list[int]:
    """The keys, and greedily the cities and pairs that are worth most for the levels that they add."""
    most_levels = min(_FIRST_LEVELS * _MORE_LEVELS ** (strength - 1), _MOST_LEVELS)
    precedes = network.precedes
    while True:
        has_key = levels_of(network, keys).has_key
        may_lack = ~(has_key @ precedes[:, keys].T)  # [level, city]: no key of the level follows the city
        may_have = ~(~has_key @ precedes[keys])  # the level has every key that precedes the city
        alone = _worth_beside(keys, precedes, worth)
        is_free = ~np.isin(np.arange(len(precedes)), keys)
        (cities,) = is_free.nonzero()
        first, second = pairs[is_free[pairs].all(axis=1)].T

        offers = [[city] for city in cities.tolist()] + np.column_stack([first, second]).tolist()
        gains = np.append(alone[cities], worth[first, second] + alone[first] + alone[second])
        # The levels that there would be: those without a city, those with it, and those with half a pair.
        lacking = may_lack.sum(axis=0)
        having = may_have.sum(axis=0)
        between = (may_have[:, first] & may_lack[:, second]).sum(axis=0)
        levels = np.append(lacking[cities] + having[cities], lacking[first] + between + having[second])
        scores = (levels <= most_levels) * gains / (np.log(levels / len(has_key)) + _LEAST_GROWTH)
        if not scores.any():
            return keys
        keys = keys + offers[scores.argmax()]


def _worth_beside(keys: list[int], precedes: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """Of each city's order with the keys that are next to it: no other key has to come in between."""
    among_keys = precedes[np.ix_(keys, keys)]
    is_just_before = precedes[keys] & ~(among_keys @ precedes[keys])
    is_just_after = precedes[:, keys] & ~(precedes[:, keys] @ among_keys)
    total: np.ndarray = (worth[keys] * is_just_before).sum(axis=0) + (worth[:, keys] * is_just_after).sum(
        axis=1
    )
    return total
