"""The two halves of a stage: extending a layer's paths, and bounding the new ones."""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined
from hkdask._bounded.kernels.ascent import apply_tolls, ascend
from hkdask._bounded.kernels.layout import (
    BRANCHES,
    COST,
    EDGE,
    FIRST,
    INDEX_BITS,
    LAST,
    LEFT,
    PARENT,
    SETS,
    SLACK,
)
from hkdask._bounded.kernels.one_tree import key_of, packed, two_lightest


def extend(states: Any, edge_of: Any, cost: Any, rank: Any, children: Any, table: Any) -> int:
    """The recurrence: one cheapest path for each set and last city. Returns how many there are.

    `table` is room for a hash table, whose size is a power of two.
    """
    words, count = (states.shape[1] - SETS) // 2, 0
    for slot in range(len(table)):
        table[slot] = -1
    for parent in range(len(states)):
        state = states[parent]
        for city in range(len(rank)):
            if not state[SETS + words + (city >> 6)] >> (city & 63) & 1:
                continue
            child, edge, mixed = children[count], edge_of[state[LAST], city], city
            for word in range(words):
                child[SETS + word] = state[SETS + word] ^ (1 << (city & 63)) * (word == city >> 6)
                mixed = (mixed ^ mixed >> 29 ^ child[SETS + word]) * 0x2545F4914F6CDD1D
            total, first = state[COST] + cost[edge], rank[city] if state[EDGE] < 0 else state[FIRST]
            slot = mixed >> 32 & len(table) - 1
            while table[slot] >= 0:
                rival = children[table[slot]]
                same = rival[LAST] == city
                for word in range(words):
                    same &= rival[SETS + word] == child[SETS + word]
                if same:
                    break
                slot = slot + 1 & len(table) - 1
            if table[slot] < 0:
                table[slot], count = count, count + 1
            else:
                child = children[table[slot]]
                # Of equally cheap paths, the one whose first city ranks lowest has the most ways home.
                if total > child[COST] or (total == child[COST] and first >= child[FIRST]):
                    continue
            child[COST], child[LAST], child[FIRST] = total, city, first
            child[PARENT], child[EDGE] = parent, edge
    return count


@inlined
def _list_edges(graph: Any, scratch: Any, state: Any) -> tuple[int, int, int, int]:
    """The edges that the rest of a tour may use, as `one_tree` takes them."""
    own, left, count, cities = scratch.edges[0], scratch.cities[LEFT], 0, 0
    for city in range(len(graph.rank)):
        left[city] = state[SETS + (city >> 6)] >> (city & 63) & 1
        cities += left[city]
    for edge in range(len(graph.tail)):
        own[np.uint32(count)] = packed(np.int64(graph.tail[edge]), np.int64(graph.head[edge]), edge)
        count += left[graph.tail[edge]] & left[graph.head[edge]]
    inner = outward = count
    for homeward in range(2):
        outward = count
        for city in range(len(graph.rank)):
            edge = np.int64(
                graph.edge_of[city, graph.depot] if homeward else graph.edge_of[state[LAST], city]
            )
            if edge >= 0 and left[city] and (not homeward or graph.rank[city] >= state[FIRST]):
                own[count] = packed(np.int64(graph.tail[edge]), np.int64(graph.head[edge]), edge)
                count += 1
    return inner, outward, count, cities


@inlined
def _choose_next(graph: Any, scratch: Any, counts: Any, state: Any, room: int) -> None:
    """Note the cities that may come next, leaving out those that the state's own tolls rule out."""
    own, words = scratch.edges[0], (len(state) - SETS) // 2
    price, tolls = scratch.price, scratch.tolls
    second = two_lightest(own, counts[0], counts[1], price, tolls, graph.entering)[1] >> INDEX_BITS
    state[BRANCHES] = 0
    for word in range(words):
        state[SETS + words + word] = 0
    for at in range(counts[0], counts[1]):
        edge = own[at] >> 32
        city = np.int64(graph.tail[edge] ^ graph.head[edge]) ^ state[LAST]
        # The bound took one of the two lightest, so this edge adds at least its excess over the second.
        hopeful = key_of(own[at], price, tolls, graph.entering) - second <= state[SLACK]
        if hopeful and graph.cost[edge] <= room and not scratch.cities[LEFT, graph.twin[city]]:
            state[SETS + words + (city >> 6)] |= 1 << (city & 63)
            state[BRANCHES] += 1


def bound_states(
    graph: Any, scratch: Any, ascent: Any, limit: int, states: Any, tolls: Any
) -> tuple[int, int]:
    """Bound states that have their parents' tolls, and move those within `limit` to the front.

    Returns how many those are, and the trees made. No state's outcome depends on the others.
    """
    kept = trees = 0
    for at in range(len(states)):
        state, row = states[at], tolls[at]
        need = row[len(scratch.tolls) :]
        for cut in range(len(need) if state[EDGE] >= 0 else 0):
            need[cut] -= graph.coefficients[state[EDGE], cut]
        counts, room = _list_edges(graph, scratch, state), limit - state[COST]
        enough = room << graph.shift if graph.shift >= 0 else room >> -graph.shift
        bound, made = ascend(graph, scratch, counts, state[LAST], row, enough, ascent)
        trees += made
        if bound > enough:
            continue
        state[SLACK] = enough - bound
        if made > 1:
            apply_tolls(graph, scratch, row, need)
        _choose_next(graph, scratch, counts, state, room)
        for column in range(len(state)):
            states[kept, column] = state[column]
        for column in range(len(row)):
            tolls[kept, column] = row[column]
        kept += state[BRANCHES] > 0
    return kept, trees
