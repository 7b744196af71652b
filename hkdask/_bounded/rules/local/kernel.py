"""Ruin and recreate under simulated annealing, after Christiaens and Vanden Berghe (2020).

Each step takes a few stretches out of the route, and puts their cities back where they cost least. The order
of precedence always holds. A window may be missed on the way, at a price for the lateness.
"""

import math
from typing import Any

from hkdask._bounded.rules.local.arrays import random_below
from hkdask._bounded.rules.local.recreate import recreate
from hkdask._bounded.rules.local.ruin import ruin

_REVIEW_STEPS = 50  # between two changes in the price of lateness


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
            count = ruin(graph, room)
        else:  # only to price the route that is held
            count = 0
            for place in range(n):
                route.cities[place] = room.held[place]
        recreate(network, graph, room, count)
        cost = 0.0
        for place in range(n - 1):
            cost += costs[route.cities[place], route.cities[place + 1]]
        late = route.late_before[n - 1]
        if not late and cost < least:
            least = cost
            for place in range(n):
                best[place] = route.cities[place]

        heat *= cooling
        allowed = -heat * math.log((random_below(room, 1 << 20) + 1) / (1 << 20))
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
