"""The second half of a step: putting cities in where they cost least, with a price for lateness."""

import math
from typing import Any

from hkdask._base.jit import inlined
from hkdask._bounded.rules.local.arrays import is_in, random_below

_BLINK = 50  # one in so many good places is overlooked
_FAR_PLACES = 64  # of the places that are not beside a near city, one in so many is tried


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
def _lateness_with(network: Any, route: Any, place: int, city: int) -> int:
    """Of the whole route, with a city after this place."""
    start = max(route.start[place] + network.time[route.cities[place], city], network.earliest[city])
    late = route.late_before[place] + max(start - network.latest[city], 0)
    arrival = min(start, network.latest[city]) + network.time[city, route.cities[place + 1]]
    return late + max(arrival - route.last_start[place + 1], 0) + route.late_after[place + 1]


@inlined
def _best_place(network: Any, graph: Any, room: Any, length: int, city: int) -> int:
    """The place after which a city costs least. On a long route, only some places are looked at."""
    route = room.route
    cities = route.cities
    costs = graph.costs
    beside = graph.beside[city]
    stop = 1
    while not is_in(graph.following[city], cities[stop]):
        stop += 1
    best = stop - 1
    least = math.inf
    late_now = route.late_before[length - 1]
    for place in range(stop - 1, -1, -1):
        tail = cities[place]
        head = cities[place + 1]
        if is_in(beside, tail) or is_in(beside, head) or (place + room.seed[0]) % _FAR_PLACES == 0:
            cost = costs[tail, city] + costs[city, head] - costs[tail, head]
            if cost < least or late_now:
                cost += room.lateness_price[0] * (_lateness_with(network, route, place, city) - late_now)
                if cost < least and random_below(room, _BLINK):
                    least = cost
                    best = place
        if is_in(graph.preceding[city], tail):
            break
    return best


@inlined
def _insert(network: Any, graph: Any, room: Any, length: int, city: int) -> None:
    route = room.route
    room.is_out[city] = False
    place = _best_place(network, graph, room, length, city) + 1
    for at in range(length, place, -1):
        route.cities[at] = route.cities[at - 1]
        route.last_start[at] = route.last_start[at - 1]
        route.late_after[at] = route.late_after[at - 1]
    route.cities[place] = city
    _set_times(network, route, length + 1, place, place)


@inlined
def recreate(network: Any, graph: Any, room: Any, count: int) -> None:
    """Put the removed cities back, in a random order."""
    length = _fill(network, room, room.route.cities)
    for left in range(count, 0, -1):
        chosen = random_below(room, left)
        city = room.removed[chosen]
        room.removed[chosen] = room.removed[left - 1]
        _insert(network, graph, room, length + count - left, city)


def build(network: Any, graph: Any, room: Any, order: Any) -> None:
    """Make a route from nothing but its ends, by putting in the other cities in this order."""
    for city in order:
        room.is_out[city] = True
    length = _fill(network, room, room.held)
    for done in range(len(order)):
        _insert(network, graph, room, length + done, order[done])
