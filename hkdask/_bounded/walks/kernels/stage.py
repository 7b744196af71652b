"""A stage with rules. A set and a last city keep every path that no other beats in both time and cost."""

from typing import Any

import numpy as np

from hkdask._base.jit import count_ones, inlined, lowest
from hkdask._bounded.walks.kernels.arcs import first_fit
from hkdask._bounded.walks.kernels.arrays import NO_COST

_STEPS_TO_BOUND = 16  # a child takes so many, and a look at a parent takes one


@inlined
def _has(cities: Any, row: int, city: int) -> int:
    return cities[row, city >> 6] >> (city & 63) & 1


@inlined
def _fine(cost: int, shift: int) -> int:
    return cost << shift if shift >= 0 else cost >> -shift


@inlined
def _end_of_set(left: Any, start: int) -> int:
    """The first row after `start` with another set."""
    for row in range(start + 1, len(left)):
        for word in range(left.shape[1]):
            if left[row, word] != left[start, word]:
                return row
    return len(left)


@inlined
def _count_shared(one: Any, one_row: int, other: Any, other_row: int) -> int:
    count = 0
    for word in range(one.shape[1]):
        count += count_ones(one[one_row, word] & other[other_row, word])
    return count


@inlined
def _entered(credits: Any, left: Any, row: int, city: int) -> int:
    """The credit of the cuts whose cities a path enters for the first time at this one."""
    total = 0
    for at in range(credits.starts[2 * city + 1], credits.starts[2 * city + 2]):
        cut = credits.cuts[at]
        visited = 0
        for word in range(left.shape[1]):
            visited |= credits.cut_cities[cut, word] & ~left[row, word]
        total += 0 if visited else credits.of_cut[cut]
    return total


@inlined
def _finished(credits: Any, left: Any, row: int, city: int) -> int:
    """The credit of the cuts of whose cities this one is the last to be left."""
    total = 0
    for at in range(credits.starts[2 * city], credits.starts[2 * city + 1]):
        cut = credits.cuts[at]
        total += credits.of_cut[cut] if _count_shared(credits.cut_cities, cut, left, row) == 1 else 0
    return total


@inlined
def _is_stranded(moves: Any, left: Any, row: int, city: int, time: int) -> bool:
    """Whether a city that is left can no longer be reached in time."""
    rank = 0
    while moves.urgent_time[city, rank] < time:
        if _has(left, row, moves.urgent[city, rank]):
            return True
        rank += 1
    return False


@inlined
def _add_unless_beaten(children: Any, first: int, count: int, parent: int, cost: int, time: int) -> int:
    """Among the children from `first` on. Returns the new count."""
    for child in range(first, count):
        if children.cost[child] <= cost and children.time[child] <= time:
            return count
    kept = first
    for child in range(first, count):
        if children.cost[child] < cost or children.time[child] < time:
            children.parent[kept] = children.parent[child]
            children.cost[kept] = children.cost[child]
            children.time[kept] = children.time[child]
            kept += 1
    children.parent[kept] = parent
    children.cost[kept] = cost
    children.time[kept] = time
    return kept + 1


@inlined
def _visited_near(neighbourhoods: Any, left: Any, row: int, city: int) -> int:
    memory = 0
    for bit in range(neighbourhoods.sizes[city]):
        memory |= (1 ^ _has(left, row, neighbourhoods.members[city, bit])) << bit
    return memory


def extend(
    moves: Any,
    credits: Any,
    neighbourhoods: Any,
    table: Any,
    shift: int,
    limit: int,
    parents: Any,
    children: Any,
) -> tuple[int, int]:
    """Write the hopeful children of some whole sets. Returns how many there are, and the work in steps.

    A child's bound is its cost, the credit of the rest of the route, and the cheapest walk home that fits.
    """
    n = len(moves.time)
    left = parents.left
    fine_limit = _fine(limit, shift)
    count = 0
    bounded = 0
    looked_at = 0
    start = 0
    while start < len(left):
        stop = _end_of_set(left, start)
        level = np.int64(parents.level[start])
        for word in range(left.shape[1]):
            ways_on = 0
            for row in range(start, stop):
                ways_on |= moves.heads[parents.last[row], word]
            ways_on &= left[start, word]
            while ways_on:
                city = 64 * word + lowest(ways_on)
                ways_on &= ways_on - 1
                node = level * n + city
                if table.starts[node] == table.starts[node + 1]:
                    continue
                if _count_shared(moves.preceding, city, left, start):
                    continue
                credit = parents.credit[start] - credits.of_city[city] - _entered(credits, left, start, city)
                room = fine_limit - credit - table.cost[table.starts[node]]

                first = count
                looked_at += stop - start + 2
                for row in range(start, stop):
                    last = parents.last[row]
                    if _has(moves.heads, last, city) and moves.cost[last, city] <= limit - parents.cost[row]:
                        cost = parents.cost[row] + moves.cost[last, city]
                        time = max(parents.time[row] + moves.time[last, city], moves.earliest[city])
                        if _fine(cost, shift) <= room and time <= moves.latest[city]:
                            count = _add_unless_beaten(children, first, count, row, cost, time)
                if count == first:
                    continue

                candidates = count
                count = first
                bounded += candidates - first
                passed = _visited_near(neighbourhoods, left, start, city)
                for candidate in range(first, candidates):
                    time = children.time[candidate]
                    so_far = _fine(children.cost[candidate], shift) + credit
                    rest = first_fit(table, node, time, passed, fine_limit - so_far)
                    if rest == NO_COST or _is_stranded(moves, left, start, city, time):
                        continue
                    for each in range(left.shape[1]):
                        children.left[count, each] = left[start, each]
                    children.left[count, word] ^= 1 << (city & 63)
                    children.last[count] = city
                    children.parent[count] = children.parent[candidate]
                    children.bound[count] = so_far + rest
                    children.branches[count] = _count_shared(moves.heads, city, children.left, count)
                    children.cost[count] = children.cost[candidate]
                    children.time[count] = time
                    children.credit[count] = credit - _finished(credits, left, start, city)
                    children.level[count] = moves.level_after[level, city]
                    count += 1
        start = stop
    return count, _STEPS_TO_BOUND * bounded + looked_at
