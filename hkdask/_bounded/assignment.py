"""The assignment problem: each city is left once and entered once, but subtours are allowed.

Its dual values are good first penalties. They are only a start, so floats will do.
"""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.effort import Effort

_CELLS_AT_ONCE = 100_000_000  # at worst, between two looks at the clock


class Assignment(NamedTuple):
    """No edge costs less than the dual of leaving its tail plus that of entering its head."""

    leaving: np.ndarray
    entering: np.ndarray
    tail_of: np.ndarray  # the city from which each one is entered


def assign(costs: np.ndarray, effort: Effort) -> Assignment:
    """Every cost has to be finite, so a missing edge is a heavy one."""
    n = len(costs)
    costs = np.ascontiguousarray(costs, float)
    found = Assignment(np.zeros(n), costs.min(axis=0), np.full(n, -1))
    room = np.empty(n), np.empty(n, np.int64), np.empty(n, bool)
    at_once = max(_CELLS_AT_ONCE // n**2, 1)
    for first in range(0, n, at_once):
        if first:
            effort.check()
        compiled(_shortest_augmenting_paths)(costs, found, (first, min(first + at_once, n)), *room)
    return found


def _shortest_augmenting_paths(
    costs: Any, found: Any, rows: tuple[int, int], distance: Any, before: Any, is_done: Any
) -> None:
    """The Hungarian method: for each row in turn, Dijkstra's algorithm finds the nearest free column."""
    n = len(costs)
    leaving, entering, tail_of = found
    for start in range(rows[0], rows[1]):
        for column in range(n):
            distance[column] = np.inf
            is_done[column] = False
        row = start
        nearest = -1
        reached = 0.0
        while row >= 0:
            came_from = nearest
            offset = reached - leaving[row]
            reached = np.inf
            for column in range(n):
                if is_done[column]:
                    continue
                through = offset + costs[row, column] - entering[column]
                if through < distance[column]:
                    distance[column] = through
                    before[column] = came_from
                if distance[column] < reached or (distance[column] == reached and tail_of[column] < 0):
                    reached = distance[column]
                    nearest = column
            is_done[nearest] = True
            row = tail_of[nearest]
        leaving[start] += reached
        for column in range(n):
            if is_done[column] and column != nearest:
                leaving[tail_of[column]] += reached - distance[column]
                entering[column] -= reached - distance[column]
        while before[nearest] >= 0:
            tail_of[nearest] = tail_of[before[nearest]]
            nearest = before[nearest]
        tail_of[nearest] = start
