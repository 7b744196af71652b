"""Solving a small problem in the calling thread, as one block with no task graph."""

import functools
from itertools import pairwise

import numpy as np

from hkdask._base.buffers import allocate
from hkdask._full.cpu.halves import trace_by_solving
from hkdask._full.cpu.kernel import CpuKernel, Extender, column_starts
from hkdask._full.cpu.reorder import to_strips
from hkdask._full.cpu.segments import arrangement, lanes_of
from hkdask._full.table.blocks import BODY, FORWARD, Layout, Piece
from hkdask._full.table.cells import Cells
from hkdask._full.table.walk import Solution, assemble_tour


def solve_inline(cells: Cells) -> Solution | None:
    """The very tour that the task graph would find, or None if there is no tour."""
    if cells.n == 1:
        return Solution(0, [0])
    layout, far, near = Layout(cells.n - 1, 0), (cells.n + 1) // 2, cells.n // 2
    sweeps = [_sweep(cells.of_side(side), layout, near if side else far) for side in range(cells.sides)]
    # Like the graph, look only at paths with the top city before the middle. Their mirror images add up
    # in another order, and with floats could win by a rounding error.
    top = 1 << (layout.cities - 1) if cells.sides == 1 and far > near else 0
    halves = sweeps[0][far - 1], sweeps[-1][near - 1]
    meeting = CpuKernel().meet(layout, Piece(FORWARD, far, 0, BODY), *halves, least_set=top)
    if meeting is None:
        return None
    return assemble_tour(cells, meeting, functools.partial(trace_by_solving, cells))


def _sweep(weights: np.ndarray, layout: Layout, depth: int) -> list[np.ndarray]:
    """Layers 1 to `depth`."""
    shapes, first_cities, cursors = _geometry(layout, weights.dtype, depth)
    layers, extend = allocate(shapes, weights.dtype), Extender(weights, layout, with_prev=False)
    layers[0][:] = weights[0, first_cities]
    for layer, addresses in enumerate(cursors + layers[0].ctypes.data, 1):
        extend(0, layer, addresses)
    return layers


@functools.cache
def _geometry(
    layout: Layout, cell: np.dtype, depth: int
) -> tuple[list[tuple[int, int]], np.ndarray, np.ndarray]:
    """The layers' shapes, the matrix column of each cell of the first, and each step's cursors from 0."""
    pieces = [Piece(FORWARD, layer, 0, BODY) for layer in range(1, depth + 1)]
    shapes = [arrangement(layout, lanes_of(cell)).shape(True, before) for before in range(depth)]
    layers = allocate(shapes, cell)
    starts = [column_starts(layout, {piece: layer}) for piece, layer in zip(pieces, layers, strict=True)]
    columns = np.arange(1, layout.cities + 1, dtype=cell)[:, None]
    cursors = np.array(list(pairwise(starts)), np.int64) - layers[0].ctypes.data
    return shapes, to_strips(layout, pieces[0], columns).astype(int), cursors
