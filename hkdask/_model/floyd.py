"""Floyd and Warshall's algorithm, compiled. Only large problems import it, since Numba is slow to load."""

import math

import numpy as np

from hkdask._base.jit import compiled

_BLOCK = 16  # cities, whose rows stay in the CPU's cache while every other row passes them


def shorten(costs: np.ndarray, times: np.ndarray | None, steps: np.ndarray, rounding: float) -> int | None:
    """Take every detour, in place. Stop at a city that has a round trip of negative cost, and return it.

    Each row meets the same numbers in the same order as in the plain algorithm, so ties fall alike.
    """
    kernel = compiled(_take_detours)
    n = len(costs)
    times = np.empty((n, 0)) if times is None else times
    for first in range(0, n, _BLOCK):
        # Each of these rows is brought to the state that it has when its city's turn comes.
        via_costs, via_times, via_steps = (
            matrix[first : first + _BLOCK].copy() for matrix in (costs, times, steps)
        )
        for row in range(len(via_costs)):
            if via_costs[row, first + row] < 0:
                return first + row
            later = via_costs[row + 1 :], via_times[row + 1 :], via_steps[row + 1 :]
            kernel(*later, via_costs[row : row + 1], via_times[row : row + 1], first + row, rounding)
        kernel(costs, times, steps, via_costs, via_times, first, rounding)
    return None


def _take_detours(
    costs: np.ndarray,
    times: np.ndarray,
    steps: np.ndarray,
    via_costs: np.ndarray,
    via_times: np.ndarray,
    first: int,
    rounding: float,
) -> None:
    """Through the cities from `first` on, whose rows are given. `times` may have no columns."""
    rows, n = costs.shape
    for row in range(rows):
        for via in range(len(via_costs)):
            cost = costs[row, first + via]
            if cost == math.inf:
                continue
            step = steps[row, first + via]
            if times.shape[1] == 0:  # a loop of its own, so that it runs in vectors
                for goal in range(n):
                    through = cost + via_costs[via, goal]
                    if through + rounding * abs(through) < costs[row, goal]:
                        costs[row, goal] = through
                        steps[row, goal] = step
                continue
            time = times[row, first + via]
            for goal in range(n):
                through = cost + via_costs[via, goal]
                time_through = time + via_times[via, goal]
                is_shorter = through + rounding * abs(through) < costs[row, goal]
                is_as_short = (through <= costs[row, goal]) & (through != math.inf)
                if is_shorter | (is_as_short & (time_through < times[row, goal])):
                    costs[row, goal] = through
                    times[row, goal] = time_through
                    steps[row, goal] = step
