"""A small problem's layers, all in one buffer: for solving inline, and for the two halves of a tour."""

import functools
from itertools import accumulate
from math import comb
from typing import Any

import numpy as np

from hkdask._core.blocks import BODY, FORWARD, Layout, Piece, layer_cells
from hkdask._core.cells import Cells
from hkdask._core.join import best_of_rows
from hkdask._core.subsets import members
from hkdask._core.walk import Solution, assemble_tour
from hkdask._kernels import vectors as v
from hkdask._kernels.cpu import CpuKernel, Extender
from hkdask._kernels.extend import CURSOR_ROWS, READ, WRITE
from hkdask._kernels.jit import compiled


@functools.cache
def _geometry(cities: int, cell_bytes: int) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Where each layer starts, the cursors that extend each layer (from address 0), and binomials."""
    starts = [0, *accumulate(layer_cells(cities, layer) for layer in range(cities + 1))]
    cursors = np.zeros((cities, CURSOR_ROWS, cities), np.int64)
    for layer in range(1, cities):
        for row, which in (READ, layer), (WRITE, layer + 1):
            edges = (starts[which] + np.arange(cities + 1) * comb(cities - 1, which - 1)) * cell_bytes
            cursors[layer, row : row + 2] = edges[:-1], edges[1:]
    binomials = np.array([[comb(top, size) for size in range(cities + 1)] for top in range(cities + 1)])
    return starts, cursors, binomials


def _trace(table: Any, weights: Any, binomials: Any, visited: int, city: int, path: Any) -> None:
    """Fill `path` from its last city back. Like `prev`, it takes the lowest of equal predecessors."""
    cities, start = len(weights) - 1, 0
    for layer in range(1, len(path)):
        start += layer * binomials[cities, layer]
    path[0] = city
    for step in range(1, len(path)):
        layer, last = len(path) - step, path[step - 1]
        start -= layer * binomials[cities, layer]
        visited ^= 1 << last
        candidates, least = visited, table[0] + table[0]
        while candidates:
            candidate = v.lowest(candidates)
            index, place, others = 0, 1, visited ^ (1 << candidate)
            while others:
                other = v.lowest(others)
                index += binomials[other - (other > candidate), place]
                place, others = place + 1, others & (others - 1)
            cell = table[start + candidate * binomials[cities - 1, layer - 1] + index]
            cost = cell + weights[candidate + 1, last + 1]
            if candidates == visited or cost < least:
                least, path[step] = cost, candidate
            candidates &= candidates - 1


class Table:
    """Layers 1 to `depth` of one sweep."""

    def __init__(self, weights: np.ndarray, depth: int) -> None:
        self._weights, self._cities = np.array(weights, order="C"), len(weights) - 1
        self._starts, cursors, self._binomials = _geometry(self._cities, weights.itemsize)
        self._cells = np.empty(self._starts[depth + 1], weights.dtype)
        self._cells[: self._cities] = weights[0, 1:]
        cursors = cursors + self._cells.ctypes.data
        extend = Extender(weights, self._cities, with_prev=False)
        for layer in range(1, depth):
            extend(0, layer, cursors[layer])

    def layer(self, layer: int) -> np.ndarray:
        return self._cells[self._starts[layer] : self._starts[layer + 1]].reshape(self._cities, -1)

    def trace(self, visited: int, city: int) -> list[int]:
        path = np.empty(visited.bit_count(), np.int64)
        trace = compiled(_trace, self._cells.dtype.char)
        trace(self._cells, self._weights, self._binomials, visited, city, path)
        cities: list[int] = path.tolist()
        return cities


def solve_inline(cells: Cells) -> Solution | None:
    """The very tour that the task graph would find, or None if there is no tour."""
    n, cities = cells.n, cells.n - 1
    if n == 1:
        return Solution(0, [0])
    far, near = (n + 1) // 2, n // 2
    tables = [Table(cells.of_side(side), near if side else far) for side in range(cells.sides)]
    forward, backward, start = tables[0].layer(far), tables[-1].layer(near), 0
    if cells.sides == 1 and far > near:
        # Like the graph, look only at paths with the top city before the middle. Their mirror images
        # add up in another order, and with floats could win by a rounding error.
        forward, backward, start = forward[:-1], backward[:-1], comb(cities - 2, far - 1)
    rows = CpuKernel().meet(forward, backward, start)
    meeting = best_of_rows(Layout(cities, 0), Piece(FORWARD, far, 0, BODY), *rows)
    if meeting is None:
        return None
    return assemble_tour(cells, meeting, lambda side, *path: tables[side].trace(*path))


def trace_by_solving(cells: Cells, side: int, visited: int, city: int) -> list[int]:
    """A half of the tour without `prev`: its cities are known, so solve for those alone."""
    cities = list(members(visited))
    rows = [0] + [member + 1 for member in cities]
    table = Table(cells.of_side(side)[np.ix_(rows, rows)], len(cities))
    return [cities[at] for at in table.trace((1 << len(cities)) - 1, cities.index(city))]
