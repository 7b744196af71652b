"""Held and Karp's bound on the rest of a tour, for given tolls.

The rest is an edge out of the last city, a path through the cities that are left, and an edge back to the
depot. A path is a spanning tree, so the lightest tree and the lightest two such edges weigh no more.
"""

from typing import Any

from hkdask._base.jit import inlined
from hkdask._bounded.kernels.layout import GROUPS, INDEX_BITS, LEADER, LIGHTEST, NO_BOUND, TREE

_INDEX = (1 << INDEX_BITS) - 1
_CITY = 0xFFFF
_NO_KEY = (1 << 63) - 1


@inlined
def packed(one: int, other: int, edge: int) -> int:
    return one | other << 16 | edge << 32


@inlined
def key_of(ends: int, price: Any, tolls: Any, entering: int) -> Any:
    """The weight of a packed edge with its tolls. Cities that are not left have none."""
    return price[ends >> 32 & _INDEX] + tolls[ends & _CITY] + tolls[entering + (ends >> 16 & _CITY) & _CITY]


@inlined
def _span(ends: Any, keys: Any, edges: int, cities: Any, groups: int) -> int:
    """Boruvka's algorithm, with few branches. Returns the tree's weight, and lists its edges."""
    lightest, leader, group, tree = cities[LIGHTEST], cities[LEADER], cities[GROUPS], cities[TREE]
    total = taken = 0
    while groups > 1:
        for at in range(groups):
            lightest[group[at] & _CITY] = _NO_KEY
        for at in range(edges):
            one, other, key = ends[at] & _CITY, ends[at] >> 16 & _CITY, keys[at] << INDEX_BITS | at
            lightest[one] = min(lightest[one], key)
            lightest[other] = min(lightest[other], key)
        for at in range(groups):
            one = group[at] & _CITY
            key = lightest[one]
            if key == _NO_KEY:
                return NO_BOUND
            edge = ends[key & _INDEX]
            other = (edge ^ edge >> 16 ^ one) & _CITY
            joins = (lightest[other] != key) | (other < one)  # of two that chose each other, one leads
            leader[one] = one ^ (one ^ other) * joins
            tree[taken & _CITY] = edge >> 32
            taken += joins
            total += (key >> INDEX_BITS) * joins
        leaders = 0
        for at in range(groups):
            one = group[at] & _CITY
            top = leader[leader[leader[one] & _CITY] & _CITY] & _CITY
            while leader[top] != top:
                top = leader[top] & _CITY
            leader[one], group[leaders & _CITY] = top, one
            leaders += top == one
        groups, kept = leaders, 0
        for at in range(edges if groups > 1 else 0):
            edge = ends[at]
            one, other = leader[edge & _CITY], leader[edge >> 16 & _CITY]
            ends[kept & _INDEX], keys[kept & _INDEX] = packed(one, other, edge >> 32), keys[at]
            kept += one != other
        edges = kept
    return total


@inlined
def two_lightest(own: Any, low: int, high: int, price: Any, tolls: Any, entering: int) -> tuple[int, int]:
    """Of some packed edges, as keys that hold their places."""
    first = second = _NO_KEY
    for at in range(low, high):
        key = key_of(own[at], price, tolls, entering) << INDEX_BITS | at
        first, second = min(first, key), min(second, max(first, key))
    return first, second


@inlined
def one_tree(
    edges: Any,
    counts: Any,
    price: Any,
    tolls: Any,
    entering: int,
    cities: Any,
    last: int,
    depot: int,
    heaviest: int,
) -> int:
    """The weight of the tree and its two outer edges, with tolls. All are listed in `cities[TREE]`.

    `edges[0]` has the state's inner edges, those out of the last city, and those back. `counts` says where
    each kind ends, and how many cities are left. `cities[GROUPS]` lists these. No edge of the tree
    has a key above `heaviest`.
    """
    own, (inner, outward, homeward, left) = edges[0], counts
    out, out_next = two_lightest(own, inner, outward, price, tolls, entering)
    back, back_next = two_lightest(own, outward, homeward, price, tolls, entering)
    if out == _NO_KEY or back == _NO_KEY:
        return NO_BOUND
    one, other = own[out & _INDEX], own[back & _INDEX]
    if left > 1 and (one ^ one >> 16 ^ last) & _CITY == (other ^ other >> 16 ^ depot) & _CITY:
        if out_next == _NO_KEY and back_next == _NO_KEY:
            return NO_BOUND
        out_rise, back_rise = (
            (out_next >> INDEX_BITS) - (out >> INDEX_BITS),
            (back_next >> INDEX_BITS) - (back >> INDEX_BITS),
        )
        if back_next == _NO_KEY or (out_next != _NO_KEY and out_rise < back_rise):
            out = out_next
        else:
            back = back_next
    ends, keys, kept = edges[1], edges[2], 0
    for at in range(inner):
        key = key_of(own[at], price, tolls, entering)
        ends[kept & _INDEX], keys[kept & _INDEX] = own[at], key
        kept += key <= heaviest
    tree = _span(ends, keys, kept, cities, left)
    cities[TREE, left - 1], cities[TREE, left] = own[out & _INDEX] >> 32, own[back & _INDEX] >> 32
    return NO_BOUND if tree == NO_BOUND else tree + (out >> INDEX_BITS) + (back >> INDEX_BITS)
