"""Ruin and recreate under simulated annealing, after Christiaens and Vanden Berghe (2020).

Each step takes a few stretches out of the route, and puts their cities back where they cost least. The order
of precedence always holds. A window may be missed on the way, at a price for the lateness.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined, next_seed

_LONGEST_STRETCH = 10
_MOST_STRETCHES = 3
_BLINK = 50  # one in so many good places is overlooked
_SWAP_PERCENT = 50  # of the steps swap two stretches instead
_SWAPS_TRIED = 16
_TURN_PERCENT = 6  # of the steps turn a stretch first
_REVIEW_STEPS = 50  # between two changes in the price of lateness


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
    following: np.ndarray  # the set of cities that have to come after it, as 64-bit words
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
def _random(room: Any, below: int) -> int:
    room.seed[0] = next_seed(room.seed[0])
    return (room.seed[0] >> 33 & 0x7FFFFFFF) * below >> 31


@inlined
def _set_times(network: Any, route: Any, length: int, first: int, last: int) -> None:
    """After a change between two places."""
    cities = route.cities
    for place in range(first, length):
        city = cities[place]
        start = max(route.start[place - 1] + network.time[cities[place - 1], city], network.earliest[city])
        route.start[place] = min(start, network.latest[city])
        route.late_before[place] = route.late_before[place - 1] + start - route.start[place]
    for place in range(last, -1, -1):
        city = cities[place]
        start = min(route.last_start[place + 1] - network.time[city, cities[place + 1]], network.latest[city])
        route.last_start[place] = max(start, network.earliest[city])
        route.late_after[place] = route.late_after[place + 1] + route.last_start[place] - start


@inlined
def _fill(network: Any, room: Any, cities: Any) -> int:
    """Make a route of those that are not out. Returns its length."""
    route = room.route
    length = 0
    for city in cities:
        route.cities[length] = city
        length += not room.is_out[city]
    route.start[0] = network.earliest[0]
    route.late_before[0] = 0
    route.last_start[length - 1] = network.latest[len(cities) - 1]
    route.late_after[length - 1] = 0
    _set_times(network, route, length, 1, length - 2)
    return length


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
def _turn_stretch(network: Any, room: Any, one: int, other: int) -> int:
    """Join two places by a 2-opt move. Takes out the cities that it puts out of order, and counts them."""
    cities = room.route.cities
    first = min(one, other) + 1
    last = min(max(one, other), len(cities) - 2)
    _reverse(cities, first, last)
    count = 0
    for place in range(first + 1, last + 1):
        for earlier in range(first, place):
            if network.precedes[cities[place], cities[earlier]] and not room.is_out[cities[earlier]]:
                count = _take_out(room, cities[place], count)
                break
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
    while not room.barred[cities[last] >> 6] >> (cities[last] & 63) & 1:  # the route's ends are always barred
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
        city = _random(room, n)
        way = 1 - 2 * _random(room, 2)
        near = graph.near_next if way > 0 else graph.near_before
        before = room.place_of[city]
        second = room.place_of[near[city, _random(room, near.shape[1])]]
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
def _ruin(network: Any, graph: Any, room: Any) -> int:
    """Copy the held route, and mark some stretches around one city as out. Returns how many cities are."""
    n = len(room.held)
    near = graph.near
    for place in range(n):
        room.route.cities[place] = room.held[place]
        room.place_of[room.held[place]] = place
    centre = 1 + _random(room, n - 2)
    count = 0
    stretches = 1 + _random(room, _MOST_STRETCHES)
    move = _random(room, 100)
    if move < _SWAP_PERCENT:
        _swap_stretches(graph, room)
        stretches = 0
    elif move < _SWAP_PERCENT + _TURN_PERCENT:
        other = near[centre, _random(room, near.shape[1] // 2)]
        count = _turn_stretch(network, room, room.place_of[centre], room.place_of[other])
        stretches = 1
    city = centre
    for _ in range(stretches):
        length = 1 + _random(room, _LONGEST_STRETCH)
        first = max(room.place_of[city] - _random(room, length), 0)
        for place in range(first, min(first + length, n)):
            count = _take_out(room, room.held[place], count)
        city = near[centre, _random(room, near.shape[1])]
    return count


@inlined
def _best_place(network: Any, costs: Any, room: Any, length: int, city: int) -> int:
    """The place after which a city costs least."""
    route = room.route
    cities = route.cities
    stop = 1
    while not network.precedes[city, cities[stop]]:
        stop += 1
    best = stop - 1
    least = math.inf
    late_now = route.late_before[length - 1]
    for place in range(stop - 1, -1, -1):
        tail = cities[place]
        head = cities[place + 1]
        cost = costs[tail, city] + costs[city, head] - costs[tail, head]
        if cost < least or late_now:
            start = max(route.start[place] + network.time[tail, city], network.earliest[city])
            late = route.late_before[place] + max(start - network.latest[city], 0)
            arrival = min(start, network.latest[city]) + network.time[city, head]
            late += max(arrival - route.last_start[place + 1], 0) + route.late_after[place + 1]
            cost += room.lateness_price[0] * (late - late_now)
            if cost < least and _random(room, _BLINK):
                least = cost
                best = place
        if network.precedes[tail, city]:
            break
    return best


@inlined
def _recreate(network: Any, costs: Any, room: Any, count: int) -> None:
    """Put the removed cities back, in a random order."""
    route = room.route
    length = _fill(network, room, route.cities)
    for left in range(count, 0, -1):
        chosen = _random(room, left)
        city = room.removed[chosen]
        room.removed[chosen] = room.removed[left - 1]
        room.is_out[city] = False
        place = _best_place(network, costs, room, length, city) + 1
        for at in range(length, place, -1):
            route.cities[at] = route.cities[at - 1]
            route.last_start[at] = route.last_start[at - 1]
            route.late_after[at] = route.late_after[at - 1]
        route.cities[place] = city
        length += 1
        _set_times(network, route, length, place, place)


def anneal(
    network: Any,
    graph: Any,
    room: Any,
    steps: int,
    heat: float,
    cooling: float,
    best: Any,
    least: float,
) -> float:
    """Go on from `room.held`. A route in time that costs under `least` goes to `best`. Returns that cost."""
    n = len(best)
    costs = graph.costs
    route = room.route
    held_cost = math.inf
    held_late = 0
    in_time = 0
    for step in range(steps):
        if step:
            count = _ruin(network, graph, room)
        else:  # only to price the route that is held
            count = 0
            for place in range(n):
                route.cities[place] = room.held[place]
        _recreate(network, costs, room, count)
        cost = 0.0
        for place in range(n - 1):
            cost += costs[route.cities[place], route.cities[place + 1]]
        late = route.late_before[n - 1]
        if not late and cost < least:
            least = cost
            for place in range(n):
                best[place] = route.cities[place]

        heat *= cooling
        allowed = -heat * math.log((_random(room, 1 << 20) + 1) / (1 << 20))
        if cost - held_cost + room.lateness_price[0] * (late - held_late) <= allowed:
            held_cost = cost
            held_late = late
            for place in range(n):
                room.held[place] = route.cities[place]
        in_time += not held_late
        if step % _REVIEW_STEPS == _REVIEW_STEPS - 1:
            room.lateness_price[0] *= 0.9 if 2 * in_time > _REVIEW_STEPS else 1.2
            room.lateness_price[0] = min(max(room.lateness_price[0], 1e-30), 1e30)
            in_time = 0
    return least
