"""Growing neighbourhoods where a walk breaks the rules, as in Baldacci, Mingozzi and Roberti's ng-routes."""

from typing import Any

from hkdask._base.jit import inlined
from hkdask._bounded.walks.kernels.arrays import NO_BIT


@inlined
def _remember_along(neighbourhoods: Any, stretch: Any, member: int, most: int) -> int:
    """Add a member to the neighbourhoods of all these cities, if each has room. Returns how many grew."""
    sizes, members, bit_of = neighbourhoods
    for city in stretch:
        if bit_of[city, member] == NO_BIT and sizes[city] >= most:
            return 0
    grown = 0
    for city in stretch:
        if bit_of[city, member] == NO_BIT:
            members[city, sizes[city]] = member
            bit_of[city, member] = sizes[city]
            sizes[city] += 1
            grown += 1
    return grown


def forbid_returns(neighbourhoods: Any, precedes: Any, walk: Any, most: int) -> int:
    """For each city that a walk comes to again, or too late. Returns how many neighbourhoods grew."""
    grown = 0
    for place in range(len(walk)):
        city = walk[place]
        for earlier in range(place - 1, -1, -1):
            if walk[earlier] == city:
                grown += _remember_along(neighbourhoods, walk[earlier + 1 : place], city, most)
                break
            if precedes[city, walk[earlier]]:
                grown += _remember_along(neighbourhoods, walk[earlier:place], city, most)
                break
    return grown


def mark_lost(network: Any, graph: Any, memories: Any, marked: Any) -> None:
    """Fill in `preceding` and `expired` for new members. `marked` counts each city's old ones."""
    sizes, members, _ = memories.neighbourhoods
    for city in range(graph.n):
        last_tick = (network.latest[city] - graph.origin) // graph.grain
        for bit in range(marked[city], sizes[city]):
            member = members[city, bit]
            if network.precedes[member, city]:
                memories.preceding[city] |= 1 << bit
            in_reach = network.latest[member] - network.soonest[city, member]
            for tick in range(max((in_reach - graph.origin) // graph.grain + 1, 0), last_tick + 1):
                memories.expired[city, tick] |= 1 << bit
        marked[city] = sizes[city]
