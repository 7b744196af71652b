"""The full sweep in plain NumPy, for problems that are solved sooner than Numba is loaded."""

from functools import partial

import numpy as np

from hkdask._full.table.cells import Cells, ceiling
from hkdask._full.table.join import Meeting, best
from hkdask._full.table.walk import Solution, assemble_tour

TINY_CITIES = 12


def solve_tiny(cells: Cells) -> Solution | None:
    """The very tour that the kernels would find, or None if there is no tour."""
    if cells.n == 1:
        return Solution(0, [0])
    cities, far = cells.n - 1, (cells.n + 1) // 2
    tables = [_table(cells.of_side(side), far) for side in range(cells.sides)]
    before = _sets(cities, far - 1)
    if cells.sides == 1 and cells.n % 2:  # a tour's mirror image adds up in another order
        before = before[before >> cities - 1 == 1]
    ends = np.arange(cities)
    sums = tables[0][before[:, None] | 1 << ends, ends] + tables[-1][(1 << cities) - 1 - before]
    least = sums.min().item()
    ties = np.argwhere(sums == least).tolist() if least < ceiling(cells.dtype) else []
    meeting = best(Meeting(least, int(before[row]), city) for row, city in ties)
    return None if meeting is None else assemble_tour(cells, meeting, partial(_trace, cells, tables))


def _sets(cities: int, size: int) -> np.ndarray:
    return np.flatnonzero(np.bitwise_count(np.arange(1 << cities)) == size)


def _table(weights: np.ndarray, depth: int) -> np.ndarray:
    """[visited, last]: the least cost from the depot, for sets of up to `depth` cities."""
    cities, top = len(weights) - 1, ceiling(weights.dtype)
    table = np.full((1 << cities, cities), top, weights.dtype)
    table[1 << np.arange(cities), np.arange(cities)] = weights[0, 1:]
    for size in range(1, depth):
        sets = _sets(cities, size)
        onward = (table[sets, :, None] + weights[1:, 1:]).min(axis=1, initial=top)
        rows, lasts = np.nonzero(sets[:, None] >> np.arange(cities) & 1 == 0)
        table[sets[rows] | 1 << lasts, lasts] = onward[rows, lasts]
    return table


def _trace(cells: Cells, tables: list[np.ndarray], side: int, visited: int, city: int) -> list[int]:
    """Of equal predecessors the lowest wins, as in `prev`."""
    path = [city]
    while visited := visited ^ 1 << path[-1]:
        path.append(int((tables[side][visited] + cells.of_side(side)[1:, path[-1] + 1]).argmin()))
    return path
