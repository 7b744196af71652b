"""Subtour constraints: a set of k cities holds at most k - 1 edges of a tour."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import inlined
from hkdask._bounded.trees.lp.rows import FEASIBLE, FREE, NEW_SUBTOUR, TIGHT, VIOLATED, WHOLE


class Shrinking(NamedTuple):
    """Room to merge cities into sets. A set goes by the name of one of its cities."""

    flow: np.ndarray  # [set, set]: the sum of x between the two
    crossing: np.ndarray  # the sum of x out of each set
    pull: np.ndarray
    sets: np.ndarray  # the names that are still in use
    set_of: np.ndarray  # each city's


def new_shrinking(n: int) -> Shrinking:
    return Shrinking(np.empty((n, n)), *np.empty((2, n)), *np.empty((2, n), np.uint16))


@inlined
def _joined_by_whole_edge(room: Any, count: int, one: int) -> tuple[int, int]:
    """The places of two sets with a flow of 1 between them, from place `one` on; or -1 for the second."""
    for _ in range(count):
        if one >= count:
            one = 0
        other = -1
        for at in range(count):
            if room.flow[room.sets[one], room.sets[at]] > 1 - FEASIBLE:
                other = at
        if other >= 0:
            return one, other
        one += 1
    return one, -1


@inlined
def _last_two_of_a_phase(room: Any, count: int) -> tuple[int, int]:
    """Stoer and Wagner's order: always on to the set that those before it pull hardest."""
    pull = room.pull
    for at in range(count):
        pull[at] = 0
    one = 0
    other = 0
    for _ in range(count - 1):
        one = other
        pull[one] = -1e9
        for at in range(count):
            pull[at] += room.flow[room.sets[one], room.sets[at]]
            other = at if pull[at] > pull[other] else other
    return one, other


@inlined
def _merge(room: Any, kept: int, gone: int) -> int:
    """Returns how many cities the set then has."""
    flow = room.flow
    room.crossing[kept] += room.crossing[gone] - 2 * flow[kept, gone]
    size = 0
    for city in range(len(flow)):
        flow[kept, city] += flow[gone, city]
        flow[city, kept] = flow[kept, city]
        room.set_of[city] = kept if room.set_of[city] == gone else room.set_of[city]
        size += room.set_of[city] == kept
    flow[kept, kept] = 0
    return size


@inlined
def _write_row(tail: Any, head: Any, set_of: Any, name: int, size: int, rows: Any, slot: int) -> None:
    """For the set or for all the other cities, whichever are fewer. That is the same constraint."""
    n = len(set_of)
    inside = 2 * size <= n
    left = rows.left[slot]
    for edge in range(len(tail)):
        left[edge] = ((set_of[tail[edge]] == name) == inside) & ((set_of[head[edge]] == name) == inside)
    for degree in range(rows.shares.shape[1]):
        city = degree if degree < n else degree - n
        rows.shares[slot, degree] = WHOLE // 2 * ((set_of[city] == name) == inside)
    rows.right[slot] = (size if inside else n - size) - 1


def find_subtours(tail: Any, head: Any, x: Any, support: Any, rows: Any, room: Any) -> int:
    """Write rows for sets that x crosses less than twice, and return how many. Tight sets get rows too.

    Sets are merged in pairs: those that a whole edge joins, which loses no minimum cut, and where there are
    none, the last two of a phase of Stoer and Wagner's algorithm. `support` lists the edges that x uses.
    """
    n = len(room.flow)
    for city in range(n):
        room.sets[city] = city
        room.set_of[city] = city
        room.crossing[city] = 2
        for other in range(n):
            room.flow[city, other] = 0
    for edge in support:
        room.flow[tail[edge], head[edge]] += x[edge]
        room.flow[head[edge], tail[edge]] += x[edge]

    broken = 0
    slot = 0
    one = np.int64(0)
    for count in range(n, 2, -1):
        one, other = _joined_by_whole_edge(room, count, one)
        if other < 0:
            one, other = _last_two_of_a_phase(room, count)
        kept = room.sets[one]
        gone = room.sets[other]
        room.sets[other] = room.sets[count - 1]
        before = min(room.crossing[kept], room.crossing[gone], 2)
        size = _merge(room, kept, gone)

        is_broken = room.crossing[kept] < before - VIOLATED
        if not is_broken:
            if abs(room.crossing[kept] - 2) >= FEASIBLE:
                continue
            used = 0
            for edge in support:
                used += (room.set_of[tail[edge]] == kept) & (room.set_of[head[edge]] == kept)
            if used < size:  # a path of whole edges says nothing that their bounds do not
                continue
        while slot < len(rows.kind) and rows.kind[slot] != FREE:
            slot += 1
        if slot == len(rows.kind):
            break
        _write_row(tail, head, room.set_of, kept, size, rows, slot)
        rows.kind[slot] = NEW_SUBTOUR if is_broken else TIGHT
        broken += is_broken
    return broken
