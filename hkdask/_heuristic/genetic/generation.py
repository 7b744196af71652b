"""Crossing two members of a population. The first gives way to their best child.

The best child gains most for each bit of entropy that the population loses by it. That keeps the members
different for longer, and so finds far better tours than taking the shortest.
"""

from typing import Any

import numpy as np

from hkdask._base.jit import inlined
from hkdask._heuristic.genetic.arrays import NONE
from hkdask._heuristic.genetic.child import make_child, parents_mate
from hkdask._heuristic.genetic.cycles import compare, find_cycles, random_below

_CHILDREN = 20  # of each pair
_LEAST_LOSS = 1e-6


@inlined
def _cities_of(port: int, mate: int, city_at: Any, is_symmetric: bool) -> tuple[int, int]:
    """An edge's row and column in the weights and the counts."""
    ours = city_at[port >> 1]
    theirs = city_at[mate >> 1]
    is_tail = ours < theirs if is_symmetric else port & 1 == 1
    return (ours, theirs) if is_tail else (theirs, ours)


@inlined
def _undo(edges: Any, population: Any, room: Any, changes: int, is_adopted: bool) -> tuple[int, float]:
    """Turn the child back into the first parent. Returns what it gains, and how much entropy it loses."""
    city_at = room.parents.city_at
    child = room.child
    gain = 0
    loss = 0.0
    for at in range(changes):
        port = np.int64(child.changed[at])
        new = np.int64(child.mate[port])
        old = parents_mate(port, len(city_at))
        child.mate[port] = old
        for mate, change in (old, -1), (new, 1):
            if new != old and port < mate:  # each edge counts at one of its ends
                row, column = _cities_of(port, mate, city_at, edges.is_symmetric)
                count = population.counts[row, column]
                gain -= change * edges.weights[row, column]
                loss += population.entropy[count] - population.entropy[count + change]
                population.counts[row, column] += change * is_adopted
    return gain, loss


@inlined
def _cross(edges: Any, population: Any, room: Any, first: int, second: int) -> None:
    parents, cycles, child = room
    tour = population.tours[first]
    compare(tour, population.tours[second], edges.is_symmetric, parents)
    count = find_cycles(parents.unshared, cycles, population.seed)
    for at in range(count):
        other = random_below(population.seed, at + 1)
        cycles.order[at] = cycles.order[other]
        cycles.order[other] = at

    tried = min(count, _CHILDREN)
    best = NONE
    best_score = 0.0
    for turn in range(tried + 1):  # in the last, the best child is made again
        is_adopted = turn == tried
        chosen = best if is_adopted else cycles.order[turn]
        if chosen == NONE:
            break
        cycle = cycles.places[cycles.starts[chosen] : cycles.starts[chosen + 1]]
        changes = make_child(edges, parents, cycle, child)
        port = 1
        for place in range(len(tour) * is_adopted):
            tour[place] = parents.city_at[port >> 1]
            port = child.mate[port] ^ 1
        gain, loss = _undo(edges, population, room, changes, is_adopted)
        population.costs[first] -= gain * is_adopted
        score = gain / max(loss, _LEAST_LOSS)
        if score > best_score:
            best = chosen
            best_score = score


def cross_in_turn(edges: Any, population: Any, members: Any, room: Any) -> Any:
    """Cross each of these members with the next. Returns a measure of the work."""
    n = population.tours.shape[1]
    for port in range(2 * n):
        room.child.mate[port] = parents_mate(port, n)
    room.child.steps[0] = n * len(members)
    for at in range(len(members) - 1):
        _cross(edges, population, room, members[at], members[at + 1])
    return room.child.steps[0]
