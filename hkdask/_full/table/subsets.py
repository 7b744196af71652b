"""Sets of cities as bit masks, and their ranks among sets of one size in ascending order."""

from collections.abc import Iterator
from math import comb
from typing import Any


def members(mask: int) -> Iterator[int]:
    """The cities of a set, in ascending order."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def rank(mask: int) -> int:
    return sum(comb(city, place) for place, city in enumerate(members(mask), 1))


def unrank(index: int, size: int, cities: int) -> int:
    """The set of `size` out of `cities` cities that has rank `index`."""
    mask = 0
    for city in reversed(range(cities)):
        if size and index >= (below := comb(city, size)):
            mask, index, size = mask | 1 << city, index - below, size - 1
    return mask


def close_gap(mask: Any, city: Any) -> Any:
    """Drop `city`, and renumber the cities above it one down. Works on arrays too."""
    return mask >> (city + 1) << city | mask & ((1 << city) - 1)


def open_gap(mask: int, city: int) -> int:
    """The inverse of `close_gap`, with `city` left out of the set."""
    return mask >> city << (city + 1) | mask & ((1 << city) - 1)
