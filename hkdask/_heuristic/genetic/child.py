"""Making one child: exchange the edges of an AB-cycle, and join the subtours that this leaves."""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined
from hkdask._heuristic.genetic.arrays import NONE

_NO_RISE = (1 << 63) - 1


@inlined
def parents_mate(port: int, n: int) -> int:
    """The port that the first parent joins this one to."""
    if port & 1:
        return port + 1 if port + 1 < 2 * n else 0
    return port - 1 if port else 2 * n - 1


@inlined
def _join(child: Any, changes: int, one: int, other: int) -> int:
    """Returns how many ports are then listed as changed."""
    child.mate[one] = other
    child.mate[other] = one
    child.changed[changes] = one
    child.changed[changes + 1] = other
    return changes + 2


@inlined
def _port_towards(place: int, neighbour: int, n: int) -> int:
    return 2 * place + (neighbour == (place + 1 if place + 1 < n else 0))


@inlined
def _exchange(cycle: Any, child: Any, n: int) -> int:
    """Each of the first parent's edges in the cycle is cut, and the second's edges join the loose ends."""
    changes = np.int64(0)
    loose = _port_towards(cycle[len(cycle) - 1], cycle[len(cycle) - 2], n)
    for count in range(len(cycle) // 2):
        near = _port_towards(cycle[2 * count], cycle[2 * count + 1], n)
        changes = _join(child, changes, loose, near)
        loose = parents_mate(near, n)
        cut = (loose if near & 1 else near) >> 1
        at = count
        while at and child.cuts[at - 1] > cut:
            child.cuts[at] = child.cuts[at - 1]
            at -= 1
        child.cuts[at] = cut
    return changes


@inlined
def _fill(labels: Any, label: int) -> None:
    for at in range(len(labels)):
        labels[at] = label


@inlined
def _find_subtours(child: Any, cuts: int, n: int) -> int:
    """Follow the stretches between the cuts. Returns how many subtours they form."""
    for at in range(cuts):
        way_in = 2 * child.cuts[at]
        way_out = parents_mate(2 * child.cuts[at + 1 if at + 1 < cuts else 0], n)
        child.far_end[way_in] = way_out
        child.far_end[way_out] = way_in
        child.subtour_of[child.cuts[at]] = NONE
    count = 0
    for at in range(cuts):
        port = 2 * child.cuts[at]
        if child.subtour_of[port >> 1] != NONE:
            continue
        child.sizes[count] = 0
        child.entries[count] = child.far_end[port]
        while True:
            far = child.far_end[port]
            first = (far if port & 1 else port) >> 1
            last = (port if port & 1 else far) >> 1
            child.sizes[count] += last + 1 - first + n * (last < first)
            _fill(child.subtour_of[first : last + 1 if first <= last else n], count)
            _fill(child.subtour_of[: 0 if first <= last else last + 1], count)
            port = child.mate[far]
            if port == 2 * child.cuts[at]:
                break
        count += 1
    return count


@inlined
def _rise(weights: Any, city_at: Any, child: Any, way_out: int, way_in: int) -> Any:
    """What it costs to join these ports of two subtours, and their old mates to each other."""
    tail = city_at[way_out >> 1]
    head = city_at[way_in >> 1]
    old_head = city_at[child.mate[way_out] >> 1]
    old_tail = city_at[child.mate[way_in] >> 1]
    child.steps[0] += 1
    return (
        weights[tail, head] + weights[old_tail, old_head] - weights[tail, old_head] - weights[old_tail, head]
    )


@inlined
def _cheapest_link(edges: Any, parents: Any, child: Any, subtour: int) -> tuple[int, int]:
    """The two ports to join, so that this subtour becomes part of another: the way out, and the way in."""
    city_at, place_of, _ = parents
    least = _NO_RISE
    best = np.int64(NONE), np.int64(NONE)
    port = np.int64(child.entries[subtour])
    for _ in range(child.sizes[subtour]):
        city = city_at[port >> 1]
        for at in range(edges.near.shape[1]):
            place = np.int64(place_of[edges.near[city, at]])
            if child.subtour_of[place] == subtour:
                continue
            for way in range(4 if edges.is_symmetric else 1):
                pair = port ^ way >> 1, 2 * place + (way & 1)
                rise = _rise(edges.weights, city_at, child, pair[0], pair[1])
                if rise < least:
                    least = rise
                    best = pair
        for at in range(0 if edges.is_symmetric else edges.near.shape[1]):
            place = np.int64(place_of[edges.near_into[city, at]])
            if child.subtour_of[place] != subtour:
                rise = _rise(edges.weights, city_at, child, 2 * place + 1, port ^ 1)
                if rise < least:
                    least = rise
                    best = 2 * place + 1, port ^ 1
        port = np.int64(child.mate[port] ^ 1)
    return best


@inlined
def _any_link(edges: Any, parents: Any, child: Any, subtour: int) -> tuple[int, int]:
    """For a subtour that has all its neighbours within itself: the cheapest link from one of its ports."""
    least = _NO_RISE
    way_out = np.int64(child.entries[subtour])
    best = np.int64(NONE)
    for port in range(0, len(child.mate), 1 if edges.is_symmetric else 2):
        if child.subtour_of[port >> 1] != subtour:
            rise = _rise(edges.weights, parents.city_at, child, way_out, port)
            if rise < least:
                least = rise
                best = port
    return way_out, best


@inlined
def _join_smallest(edges: Any, parents: Any, child: Any, subtours: int, changes: int) -> int:
    smallest = np.int64(NONE)
    for subtour in range(subtours):
        if child.sizes[subtour] and (smallest == NONE or child.sizes[subtour] < child.sizes[smallest]):
            smallest = subtour
    way_out, way_in = _cheapest_link(edges, parents, child, smallest)
    if way_out == NONE:
        way_out, way_in = _any_link(edges, parents, child, smallest)

    joined = child.subtour_of[way_in >> 1] + child.subtour_of[way_out >> 1] - smallest
    port = child.entries[smallest]
    for _ in range(child.sizes[smallest]):
        child.subtour_of[port >> 1] = joined
        port = child.mate[port] ^ 1
    child.steps[0] += 2 * child.sizes[smallest]
    child.sizes[joined] += child.sizes[smallest]
    child.sizes[smallest] = 0

    old_head = np.int64(child.mate[way_out])
    old_tail = np.int64(child.mate[way_in])
    return _join(child, _join(child, changes, way_out, way_in), old_tail, old_head)


@inlined
def make_child(edges: Any, parents: Any, cycle: Any, child: Any) -> int:
    """`child.mate` has to be the first parent's. Returns how many ports are listed as changed."""
    n = len(parents.city_at)
    changes = _exchange(cycle, child, n)
    child.steps[0] += 3 * len(cycle)
    subtours = _find_subtours(child, len(cycle) // 2, n)
    for _ in range(subtours - 1):
        changes = _join_smallest(edges, parents, child, subtours, changes)
    return changes
