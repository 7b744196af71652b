"""The arrays of the annealing, and what both of its halves do with them."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined, next_seed


class Route(NamedTuple):
    """Some cities in order. A late start counts as one at the window's end, so that it is paid for once."""

    cities: np.ndarray
    start: np.ndarray  # the earliest at each place
    late_before: np.ndarray  # the lateness up to each place
    last_start: np.ndarray  # the latest that makes the rest no later than it has to be
    late_after: np.ndarray


class Graph(NamedTuple):
    costs: np.ndarray  # a missing arc is a dear one
    near: np.ndarray  # for each city, those that are near it in either direction
    near_next: np.ndarray  # those that are cheapest to go on to
    near_before: np.ndarray  # and to come from
    beside: np.ndarray  # the set of cities next to which it is always tried, as 64-bit words
    following: np.ndarray  # the set of cities that have to come after it
    preceding: np.ndarray


class Room(NamedTuple):
    route: Route
    held: np.ndarray  # the route that the annealing is at
    removed: np.ndarray
    is_out: np.ndarray
    place_of: np.ndarray
    barred: np.ndarray  # one set of cities
    seed: np.ndarray  # one number
    lateness_price: np.ndarray  # one number


@inlined
def random_below(room: Any, below: int) -> int:
    room.seed[0] = next_seed(room.seed[0])
    return (room.seed[0] >> 33 & 0x7FFFFFFF) * below >> 31


@inlined
def is_in(cities: Any, city: int) -> int:
    return cities[city >> 6] >> (city & 63) & 1


@inlined
def meet(ours: Any, theirs: Any) -> bool:
    """Whether two sets share a city."""
    shared = 0
    for word in range(len(ours)):
        shared |= ours[word] & theirs[word]
    return shared != 0
