"""Held and Karp's bound on the rest of a tour, for given penalties.

The rest is an edge out of the last city, a path through the cities that are left, and an edge back to the
depot. A path is a spanning tree, so the lightest tree and the lightest two such edges weigh no more.

Indices are masked even where they cannot be negative, since that spares Numba's test for a negative one.
"""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined, spliced
from hkdask._bounded.trees.kernels.arrays import INDEX_BITS, NO_BOUND

_EDGE = 0xFFFFFFF
_CITY = 0xFFFF
_NO_KEY = (1 << 63) - 1


@inlined
def packed(tail: int, head: int, edge: int) -> int:
    return tail | head << 16 | edge << 32


@inlined
def tail_of(ends: int) -> int:
    return ends & _CITY


@inlined
def head_of(ends: int) -> int:
    return ends >> 16 & _CITY


@inlined
def edge_in(ends: int) -> int:
    return ends >> 32 & _EDGE


@inlined
def other_end(ends: int, city: int) -> int:
    return (ends ^ ends >> 16 ^ city) & _CITY


@inlined
def key_of(ends: int, prices: Any, entering: int) -> Any:
    """The weight of a packed edge with all its penalties."""
    leaving = prices.of_degree[tail_of(ends)]
    arriving = prices.of_degree[entering + head_of(ends) & _CITY]
    return (prices.of_edge[edge_in(ends)] + leaving + arriving) & prices.key_mask


@inlined
def _ranked(key: int, place: int) -> int:
    """A key with its edge's place in a list, which breaks ties and says where the edge is."""
    return key << INDEX_BITS | place


@inlined
def key_in(ranked: int, prices: Any) -> Any:
    return ranked >> INDEX_BITS & prices.key_mask


@inlined
def _place_in(ranked: int, prices: Any) -> Any:
    return ranked & ~(prices.key_mask << INDEX_BITS) & _EDGE


@inlined
def _find_lightest(forest: Any, edges: int, components: int) -> None:
    lightest = forest.lightest
    for at in range(components):
        lightest[forest.components[at] & _CITY] = _NO_KEY
    for at in range(edges):
        one = tail_of(forest.edges[at])
        other = head_of(forest.edges[at])
        key = _ranked(forest.keys[at], at)
        lightest[one] = min(lightest[one], key)
        lightest[other] = min(lightest[other], key)


@inlined
def _merge(forest: Any, components: int) -> int:
    """Point each component at the leader of the one that it has joined. Returns how many are left."""
    leader = forest.leader
    count = 0
    for at in range(components):
        one = forest.components[at] & _CITY
        top = leader[leader[leader[one] & _CITY] & _CITY] & _CITY
        while leader[top] != top:
            top = leader[top] & _CITY
        leader[one] = top
        forest.components[count & _CITY] = one
        count += top == one
    return count


@inlined
def _contract(forest: Any, edges: int) -> int:
    """Keep the edges between different components. Returns how many those are."""
    kept = 0
    for at in range(edges):
        ends = forest.edges[at]
        one = forest.leader[tail_of(ends)]
        other = forest.leader[head_of(ends)]
        forest.edges[kept & _EDGE] = packed(one, other, ends >> 32)
        forest.keys[kept & _EDGE] = forest.keys[at]
        kept += one != other
    return kept


@inlined
def _span(prices: Any, forest: Any, edges: int, components: int) -> int:
    """Boruvka's algorithm. Returns the tree's weight, and lists its edges.

    Its loops write first and count afterwards, since a branch there would be mispredicted half the time.
    """
    total = 0
    taken = 0
    while components > 1:
        _find_lightest(forest, edges, components)
        for at in range(components):
            one = forest.components[at] & _CITY
            key = forest.lightest[one]
            if key == _NO_KEY:
                return NO_BOUND
            ends = forest.edges[_place_in(key, prices)]
            other = other_end(ends, one)
            joins = (forest.lightest[other] != key) | (other < one)  # of two that chose each other, one leads
            forest.leader[one] = one ^ (one ^ other) * joins  # `other` if it joins, else itself
            forest.tree[taken & _CITY] = ends >> 32
            taken += joins
            total += key_in(key, prices) * joins
        components = _merge(forest, components)
        if components > 1:
            edges = _contract(forest, edges)
    return total


@inlined
def two_lightest(prices: Any, entering: int, start: int, stop: int) -> tuple[int, int]:
    """Of some listed edges, as ranked keys."""
    first = _NO_KEY
    second = _NO_KEY
    for at in range(start, stop):
        key = _ranked(key_of(prices.edges[at], prices, entering), at)
        second = min(second, max(first, key))
        first = min(first, key)
    return first, second


@inlined
def _outer_edges(prices: Any, entering: int, listed: Any, last: int, depot: int) -> tuple[int, int]:
    """The lightest pair of an edge out and an edge home. They meet different cities, if two are left."""
    out, next_out = two_lightest(prices, entering, listed.inner, listed.outward)
    home, next_home = two_lightest(prices, entering, listed.outward, listed.homeward)
    if out == _NO_KEY or home == _NO_KEY or listed.cities == 1:
        return out, home
    second_city = other_end(prices.edges[_place_in(out, prices)], last)
    final_city = other_end(prices.edges[_place_in(home, prices)], depot)
    if second_city != final_city:
        return out, home
    if next_home == _NO_KEY:
        return next_out, home
    if next_out == _NO_KEY:
        return out, next_home
    out_rise = key_in(next_out, prices) - key_in(out, prices)
    home_rise = key_in(next_home, prices) - key_in(home, prices)
    if out_rise < home_rise:
        return next_out, home
    return out, next_home


@spliced
def one_tree(
    prices: Any, forest: Any, listed: Any, entering: int, last: int, depot: int, heaviest: int
) -> int:
    """The sum of the keys of the lightest 1-tree, whose edges go to `forest.tree`; or NO_BOUND if none is.

    The caller knows a spanning tree with no key above `heaviest`, so the lightest has none either.
    """
    out, home = _outer_edges(prices, entering, listed, last, depot)
    if out == _NO_KEY or home == _NO_KEY:
        return NO_BOUND
    components = np.int64(0)  # Numba would compile `_span` once more for a plain 0
    for city in range(len(prices.is_left) - 1):
        forest.components[components & _CITY] = city
        components += prices.is_left[city]
    edges = np.int64(0)
    for at in range(listed.inner):
        key = key_of(prices.edges[at], prices, entering)
        forest.edges[edges & _EDGE] = prices.edges[at]
        forest.keys[edges & _EDGE] = key
        edges += key <= heaviest
    spanning = _span(prices, forest, edges, components)
    if spanning == NO_BOUND:
        return NO_BOUND
    forest.tree[listed.cities - 1] = edge_in(prices.edges[_place_in(out, prices)])
    forest.tree[listed.cities] = edge_in(prices.edges[_place_in(home, prices)])
    return spanning + key_in(out, prices) + key_in(home, prices)
