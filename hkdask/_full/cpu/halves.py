"""A half of the tour without `prev`: its cities are known, so it is found by solving for those alone."""

from typing import Any

import numpy as np

from hkdask._base.jit import compiled, inlined, lowest
from hkdask._full.table.cells import Cells, ceiling
from hkdask._full.table.subsets import members


@inlined
def _arrive(table: Any, weights: Any, before: int, last: int) -> tuple[Any, int]:
    """The least cost through `before` to `last`, and like `prev` the lowest predecessor that gives it."""
    least, winner, candidates = table[0, 0] if before else weights[0, last + 1], -1, before
    while candidates:
        candidate = lowest(candidates)
        cost = table[before, candidate] + weights[candidate + 1, last + 1]
        if cost < least:
            least, winner = cost, candidate
        candidates &= candidates - 1
    return least, winner


def _best_path(weights: Any, table: Any, path: Any) -> None:
    """Fill `path`, backwards from the last city of `weights`. `table[0, 0]` is the ceiling."""
    for visited in range(1, len(table)):
        lasts = visited
        while lasts:
            last = lowest(lasts)
            table[visited, last] = _arrive(table, weights, visited ^ 1 << last, last)[0]
            lasts &= lasts - 1
    before, path[0] = len(table) - 1, len(path) - 1
    for step in range(1, len(path)):
        path[step] = _arrive(table, weights, before, path[step - 1])[1]
        before ^= 1 << path[step]


def trace_by_solving(cells: Cells, side: int, visited: int, city: int) -> list[int]:
    cities = [*members(visited ^ 1 << city), city]
    rows = [0] + [member + 1 for member in cities]
    table, path = np.empty((1 << len(cities) - 1, len(cities)), cells.dtype), np.empty(len(cities), np.int64)
    table[0, 0] = ceiling(cells.dtype)
    compiled(_best_path, cells.dtype.char)(cells.of_side(side).take(rows, 0).take(rows, 1), table, path)
    return [cities[at] for at in path.tolist()]
