"""The first half of a step: turning or swapping stretches of the route, and taking cities out."""

import math
from typing import Any

import numpy as np

from hkdask._base.jit import inlined
from hkdask._bounded.rules.local.arrays import is_in, meet, random_below

_LONGEST_STRETCH = 10
_MOST_STRETCHES = 3
_SWAP_PERCENT = 50  # of the steps swap two stretches instead
_SWAPS_TRIED = 16
_TURN_PERCENT = 6  # of the steps turn a stretch first


@inlined
def _take_out(room: Any, city: int, count: int) -> int:
    if room.is_out[city] or city == 0 or city == len(room.held) - 1:
        return count
    room.is_out[city] = True
    room.removed[count] = city
    return count + 1


@inlined
def _reverse(cities: Any, first: int, last: int) -> None:
    while first < last:
        cities[first], cities[last] = cities[last], cities[first]
        first += 1
        last -= 1


@inlined
def _turn_stretch(graph: Any, room: Any, one: int, other: int) -> int:
    """Join two places by a 2-opt move. Takes out the cities that it puts out of order, and counts them."""
    cities = room.route.cities
    first = min(one, other) + 1
    last = min(max(one, other), len(cities) - 2)
    _reverse(cities, first, last)
    count = 0
    kept = room.barred
    for word in range(len(kept)):
        kept[word] = 0
    for place in range(first, last + 1):
        city = cities[place]
        if meet(graph.following[city], kept):
            count = _take_out(room, city, count)
        else:
            kept[city >> 6] |= 1 << (city & 63)
        if count > _LONGEST_STRETCH:  # too much to mend
            for at in range(first, last + 1):
                room.is_out[cities[at]] = False
                cities[at] = room.held[at]
            return 0
    return count


@inlined
def _leg(costs: Any, cities: Any, one: int, other: int, way: int) -> float:
    """Between two places, on a route that is read forwards if `way` is 1, and backwards if it is -1."""
    return costs[cities[one], cities[other]] if way > 0 else costs[cities[other], cities[one]]


@inlined
def _best_swap(graph: Any, room: Any, before: int, second: int, way: int) -> tuple[float, int]:
    """One stretch lies between two places, and another begins at the second. Where had that one best end?

    Returns what swapping the two would cost, and that place. Swapping may not break the order of precedence.
    """
    cities = room.held
    costs = graph.costs
    first = before + way
    bound_to = graph.following if way > 0 else graph.preceding
    for word in range(len(room.barred)):
        room.barred[word] = 0
    for place in range(first, second, way):
        for word in range(len(room.barred)):
            room.barred[word] |= bound_to[cities[place], word]
    opened = _leg(costs, cities, before, second, way) - _leg(costs, cities, before, first, way)
    opened -= _leg(costs, cities, second - way, second, way)
    least = math.inf
    best = second
    last = second
    while not is_in(room.barred, cities[last]):  # the route's ends are always barred
        cost = opened + _leg(costs, cities, last, first, way) - _leg(costs, cities, last, last + way, way)
        cost += _leg(costs, cities, second - way, last + way, way)
        if cost < least:
            least = cost
            best = last
        last += way
    return least, best


@inlined
def _swap_stretches(graph: Any, room: Any) -> None:
    """The best of some or-opt moves, each of which joins a city to a near one and turns no stretch."""
    n = len(room.held)
    least = math.inf
    first = middle = last = np.int64(0)
    for _ in range(_SWAPS_TRIED):
        city = random_below(room, n)
        way = 1 - 2 * random_below(room, 2)
        near = graph.near_next if way > 0 else graph.near_before
        before = room.place_of[city]
        second = room.place_of[near[city, random_below(room, near.shape[1])]]
        if (second - before) * way > 1:
            cost, end = _best_swap(graph, room, before, second, way)
            if cost < least:
                least = cost
                first = min(before + way, end)
                middle = second if way > 0 else second + 1
                last = max(before + way, end)
    if least < math.inf:
        _reverse(room.route.cities, first, middle - 1)
        _reverse(room.route.cities, middle, last)
        _reverse(room.route.cities, first, last)


@inlined
def ruin(graph: Any, room: Any) -> int:
    """Copy the held route, and mark some stretches around one city as out. Returns how many cities are."""
    n = len(room.held)
    near = graph.near
    for place in range(n):
        room.route.cities[place] = room.held[place]
        room.place_of[room.held[place]] = place
    centre = 1 + random_below(room, n - 2)
    count = 0
    stretches = 1 + random_below(room, _MOST_STRETCHES)
    move = random_below(room, 100)
    if move < _SWAP_PERCENT:
        _swap_stretches(graph, room)
        stretches = 0
    elif move < _SWAP_PERCENT + _TURN_PERCENT:
        other = near[centre, random_below(room, near.shape[1] // 2)]
        count = _turn_stretch(graph, room, room.place_of[centre], room.place_of[other])
        stretches = 1
    city = centre
    for _ in range(stretches):
        length = 1 + random_below(room, _LONGEST_STRETCH)
        first = max(room.place_of[city] - random_below(room, length), 0)
        for place in range(first, min(first + length, n)):
            count = _take_out(room, room.held[place], count)
        city = near[centre, random_below(room, near.shape[1])]
    return count
