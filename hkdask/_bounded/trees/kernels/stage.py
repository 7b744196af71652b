"""The two halves of a stage: extending a layer's paths, and bounding the new ones."""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined, lowest
from hkdask._bounded.trees.kernels.arrays import Listed
from hkdask._bounded.trees.kernels.ascent import ascend, copy, set_prices
from hkdask._bounded.trees.kernels.one_tree import edge_in, key_in, key_of, other_end, packed, two_lightest


@inlined
def _end_of_set(left: Any, start: int) -> int:
    """The first row after `start` with another set."""
    for row in range(start + 1, len(left)):
        for word in range(left.shape[1]):
            if left[row, word] != left[start, word]:
                return row
    return len(left)


@inlined
def _best_parent(graph: Any, parents: Any, start: int, stop: int, city: int) -> tuple[int, int, int]:
    """Of one set's states, the one from which a city is reached most cheaply; that cost; its first rank.

    A strictly cheaper path wins whatever its rank: the dearer one cannot begin a best tour, in either
    direction. Of equally cheap paths, the one whose first city ranks lowest has the most ways home.
    """
    best = -1
    least = 0
    lowest_rank = 0
    for row in range(start, stop):
        if parents.ways_on[row, city >> 6] >> (city & 63) & 1:
            last = parents.last[row]
            cost = parents.cost[row] + graph.cost[graph.edge_of[last, city]]
            rank = graph.rank[city] if last == graph.depot else parents.first_rank[row]
            if best < 0 or cost < least or (cost == least and rank < lowest_rank):
                best = row
                least = cost
                lowest_rank = rank
    return best, least, lowest_rank


def extend(graph: Any, parents: Any, children: Any) -> int:
    """The recurrence: one cheapest path for each set and last city. Returns how many there are.

    A child starts from its parent's penalties, and has no bound yet.
    """
    count = 0
    start = np.int64(0)  # Numba would compile the parts once more for a plain 0
    while start < len(parents.last):
        stop = _end_of_set(parents.left, start)
        for word in range(parents.left.shape[1]):
            ways_on = 0
            for row in range(start, stop):
                ways_on |= parents.ways_on[row, word]
            while ways_on:
                city = 64 * word + lowest(ways_on)
                ways_on &= ways_on - 1
                parent, cost, first_rank = _best_parent(graph, parents, start, stop, city)
                edge = graph.edge_of[parents.last[parent], city]
                copy(parents.left[parent], children.left[count])
                children.left[count, word] ^= 1 << (city & 63)
                children.last[count] = city
                children.parent[count] = parent
                children.cost[count] = cost
                children.edge[count] = edge
                children.first_rank[count] = first_rank
                copy(parents.degree_penalties[parent], children.degree_penalties[count])
                for cut in range(parents.needs.shape[1]):
                    children.cut_penalties[count, cut] = parents.cut_penalties[parent, cut]
                    children.needs[count, cut] = (
                        parents.needs[parent, cut] - graph.cuts.coefficients[edge, cut]
                    )
                count += 1
        start = stop
    return count


@inlined
def _list_edges(graph: Any, prices: Any, left: Any, last: int, first_rank: int) -> Any:
    """The edges that the rest of a tour may use, as `one_tree` takes them."""
    is_left = prices.is_left
    cities = 0
    for city in range(graph.n):
        is_left[city] = left[city >> 6] >> (city & 63) & 1
        cities += is_left[city]
    inner = 0
    for edge in range(len(graph.tail)):
        prices.edges[np.uint32(inner)] = packed(np.int64(graph.tail[edge]), np.int64(graph.head[edge]), edge)
        inner += is_left[graph.tail[edge]] & is_left[graph.head[edge]]
    outward = inner
    for city in range(graph.n):
        edge = np.int64(graph.edge_of[last, city])
        if edge >= 0 and is_left[city]:
            prices.edges[outward] = packed(np.int64(graph.tail[edge]), np.int64(graph.head[edge]), edge)
            outward += 1
    homeward = outward
    for city in range(graph.n):
        edge = np.int64(graph.edge_of[city, graph.depot])
        if edge >= 0 and is_left[city] and graph.rank[city] >= first_rank:
            prices.edges[homeward] = packed(np.int64(graph.tail[edge]), np.int64(graph.head[edge]), edge)
            homeward += 1
    return Listed(inner, outward, homeward, cities)


@inlined
def _find_ways_on(
    graph: Any, prices: Any, listed: Any, last: int, room: int, slack: int, ways_on: Any
) -> int:
    """Note the cities that may come next, and return how many.

    The 1-tree took one of the two lightest edges out. So any other raises the bound by at least its excess
    over the second, and is hopeless if that is more than the slack.
    """
    second = key_in(two_lightest(prices, graph.entering, listed.inner, listed.outward)[1], prices)
    for word in range(len(ways_on)):
        ways_on[word] = 0
    count = 0
    for at in range(listed.inner, listed.outward):
        ends = prices.edges[at]
        city = other_end(ends, last)
        is_hopeful = key_of(ends, prices, graph.entering) - second <= slack
        if is_hopeful and graph.cost[edge_in(ends)] <= room and not prices.is_left[graph.twin[city]]:
            ways_on[city >> 6] |= 1 << (city & 63)
            count += 1
    return count


@inlined
def _fine(cost: int, shift: int) -> int:
    return cost << shift if shift >= 0 else cost >> -shift


def bound_states(graph: Any, scratch: Any, ascent: Any, limit: int, states: Any) -> int:
    """Give each state its bound and its ways on. A hopeless one has no branches. Returns the trees made."""
    prices = scratch.prices
    copy(graph.weight, prices.of_edge)
    trees = 0
    for row in range(len(states.last)):
        last = np.int64(states.last[row])
        degree_penalties = states.degree_penalties[row]
        cut_penalties = states.cut_penalties[row]
        needs = states.needs[row]
        room = limit - states.cost[row]  # for the rest of the tour
        enough = _fine(room, graph.shift)

        listed = _list_edges(graph, prices, states.left[row], last, states.first_rank[row])
        rest, made = ascend(
            graph, scratch, ascent, listed, last, degree_penalties, cut_penalties, needs, enough
        )
        trees += made
        states.bound[row] = _fine(states.cost[row], graph.shift) + rest
        states.branches[row] = 0
        if rest <= enough:
            if made > 1:  # the prices are those of the last tree, which need not be the best
                set_prices(graph, prices, scratch.wanted, degree_penalties, cut_penalties, needs)
            ways_on = states.ways_on[row]
            states.branches[row] = _find_ways_on(graph, prices, listed, last, room, enough - rest, ways_on)
    return trees
