"""Joining walks from the start with walks to the end, to see where a route within the limit can go."""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined
from hkdask._bounded.walks.kernels.arrays import NO_COST
from hkdask._bounded.walks.kernels.labels import as_memory, list_cities


@inlined
def first_fit(table: Any, node: int, time: int, passed: int, most: int) -> int:
    """The cost of the cheapest walk home that can start at this time and avoids the cities passed.

    The table is of the other direction, so its times are negated. NO_COST if that is above `most`.
    """
    at = np.uint32(table.starts[node])
    stop = np.uint32(table.starts[node + 1])
    while at < stop and table.cost[at] <= most:
        if time <= -table.time[at] and not table.memory[at] & passed:
            return table.cost[at]
        at += np.uint32(1)
    return NO_COST


def join_walks(
    network: Any,
    graph: Any,
    neighbourhoods: Any,
    prices: Any,
    there: Any,
    back: Any,
    most: int,
    least: Any,
    earliest: Any,
    cities: Any,
    nodes: tuple[int, int],
) -> None:
    """Of the walks within `most`: the `least` cost through each arc, and the `earliest` at each city."""
    n = graph.n
    for node in range(nodes[0], nodes[1]):
        tail = node % n
        for walk in range(there.starts[node], there.starts[node + 1]):
            time = max(there.time[walk], network.earliest[tail])
            memory = np.int64(there.memory[walk])
            count = list_cities(neighbourhoods, tail, memory, cities)
            tick = (time - graph.origin) // graph.grain
            for at in range(graph.starts[node], graph.starts[node + 1]):
                if tick > graph.arcs[at].last_departure:
                    break
                head = np.uint32(graph.arcs[at].city)
                rest = np.uint32(node - tail + head)  # the same level, but the other city
                so_far = there.cost[walk] + prices[tail, head]
                room = (most if time < earliest[tail] else min(most, least[tail, head] - 1)) - so_far
                if back.starts[rest] == back.starts[rest + 1] or back.cost[back.starts[rest]] > room:
                    continue
                if memory >> neighbourhoods.bit_of[tail, head] & 1:
                    continue
                passed = as_memory(neighbourhoods, head, cities, count)
                home = first_fit(back, rest, time + network.time[tail, head], passed, room)
                if home != NO_COST:
                    least[tail, head] = min(least[tail, head], so_far + home)
                    earliest[tail] = min(earliest[tail], time)
