"""The kernel contract on the CPU: checks the arrays, and hands their addresses to the Numba kernels."""

import functools
from collections.abc import Iterable
from itertools import starmap

import numpy as np

from hkdask._base.buffers import allocate
from hkdask._base.jit import compiled
from hkdask._full.contract import Pair, Pieces, require_array
from hkdask._full.cpu.extend import PREV, READ, SCRATCH_BYTES, WRITE, extend_block
from hkdask._full.cpu.meet import meet_segments
from hkdask._full.cpu.orbits import STRIP_BYTES, Orbits
from hkdask._full.cpu.reorder import to_plain, to_strips
from hkdask._full.cpu.segments import Arrangement, arrangement, kind, lanes_of
from hkdask._full.table.blocks import BODY, Block, Layout, Piece
from hkdask._full.table.cells import ceiling
from hkdask._full.table.join import Meeting, best


class Extender:
    """`extend_block`, set up for one matrix and one layout."""

    def __init__(self, weights: np.ndarray, layout: Layout, with_prev: bool) -> None:
        cell, lanes = weights.dtype, lanes_of(weights.dtype)
        orbits = arrangement(layout, lanes).orbits
        turned, edges = _turned(orbits, layout.cities)
        shapes = [edges.shape, turned.shape, (SCRATCH_BYTES // STRIP_BYTES, lanes)]
        strips, names, scratch = self._kept = allocate(shapes, cell)
        weights.take(edges, out=strips, mode="clip")
        names.view(f"u{cell.itemsize}")[:] = turned
        self._kernel, self._free = compiled(extend_block, cell.char + "p" * with_prev), layout.free
        self._addresses = strips.ctypes.data, names.ctypes.data if with_prev else None
        self._fixed = orbits.tables.first, orbits.tables.cities, orbits.tables.sources, scratch

    def __call__(self, prefix: int, ones: int, cursors: np.ndarray) -> None:
        self._kernel(*self._addresses, prefix, self._free, ones, cursors, *self._fixed)


class CpuKernel:
    name = "CPU"

    def upload(self, layout: Layout, piece: Piece, plain: np.ndarray) -> np.ndarray:
        return to_strips(layout, piece, plain)

    def download(self, layout: Layout, piece: Piece, held: np.ndarray) -> np.ndarray:
        return to_plain(layout, piece, held)

    def extend(
        self, weights: np.ndarray, layout: Layout, block: Block, inputs: Pieces, with_prev: bool
    ) -> tuple[Pieces, Pieces]:
        cell, lanes, pieces = weights.dtype, lanes_of(weights.dtype), layout.outputs(block)
        read = {piece: _checked(layout, piece, inputs[piece], cell) for piece in layout.inputs(block)}
        shapes = [arrangement(layout, lanes).shape(*kind(layout, piece)) for piece in pieces]
        # A buffer for the body alone, so that a column whose reader is late does not keep it alive.
        costs = dict(zip(pieces, allocate(shapes[:1], cell) + allocate(shapes[1:], cell), strict=True))
        prev = dict(zip(pieces, allocate(shapes, np.dtype(np.uint8)), strict=True)) if with_prev else {}
        rows = {READ: read, WRITE: costs, PREV: prev}
        cursors = np.array([column_starts(layout, rows[row]) for row in sorted(rows)], np.int64)
        Extender(weights, layout, with_prev)(block.prefix, layout.ones(block), cursors)
        return costs, {piece: to_plain(layout, piece, strips) for piece, strips in prev.items()}

    def meet(
        self, layout: Layout, piece: Piece, forward: np.ndarray, backward: np.ndarray, least_set: int = 0
    ) -> Meeting | None:
        """As in the contract. `least_set`, a set of upper cities, leaves out the lesser sets."""
        cell, lanes = forward.dtype, lanes_of(forward.dtype)
        _checked(layout, piece, forward, cell)
        _checked(layout, layout.partner(piece, piece.side), backward, cell)
        arranged, scratch = arrangement(layout, lanes), np.full(2 * lanes, ceiling(cell), cell)
        pairs, tables = _pairs(arranged, *kind(layout, piece), least_set), arranged.orbits.tables
        fixed = tables.first, tables.sets, tables.turns, tables.cities, tables.mirrors, scratch
        meet = compiled(meet_segments, cell.char)
        before, city = meet(forward.ctypes.data, backward.ctypes.data, pairs, *fixed)
        if before < 0:
            return None
        before |= piece.prefix << layout.free
        if piece.city != BODY:
            before, city = before ^ 1 << piece.city, piece.city
        return Meeting(scratch.item(0), before, city)

    def meet_all(self, layout: Layout, pairs: Iterable[Pair]) -> Meeting | None:
        # A loop's variable would keep each piece alive while the next block is made.
        return best(starmap(functools.partial(self.meet, layout), pairs))

    def wait(self) -> None:
        """Each call has finished when it returns."""


def _checked(layout: Layout, piece: Piece, array: np.ndarray, cell: np.dtype) -> np.ndarray:
    require_array(array, arrangement(layout, lanes_of(cell)).shape(*kind(layout, piece)), cell)
    return array


def column_starts(layout: Layout, pieces: Pieces) -> list[int]:
    """A row of the kernel's cursors.

    A plain list, because NumPy lets go of the GIL even for tiny arrays, and it is slow to come back.
    """
    starts = [0] * (layout.cities + 1)
    for piece, array in pieces.items():
        start, arranged = array.ctypes.data, arrangement(layout, array.shape[1])
        if piece.city == BODY:
            (lows, column), low = arranged.strips(*kind(layout, piece)), arranged.orbits.low
            for city in range(low, layout.free):
                starts[city] = start + (lows + (city - low) * column) * array.strides[0]
        starts[layout.cities if piece.city == BODY else piece.city] = start
    return starts


@functools.cache
def _turned(orbits: Orbits, cities: int) -> tuple[np.ndarray, np.ndarray]:
    """[city, lane]: its image. [x * cities + y, lane]: where a matrix has the image of the edge y to x."""
    turned = np.arange(cities).repeat(orbits.lanes).reshape(cities, -1)
    turned[: orbits.low] = orbits.turns
    return turned, ((turned + 1) * (cities + 1) + turned[:, None] + 1).reshape(-1, orbits.lanes)


@functools.lru_cache(maxsize=64)
def _pairs(arranged: Arrangement, body: bool, before: int, least_set: int) -> np.ndarray:
    """Taking complements reverses the order of the segments that end at one city."""
    ours, theirs = arranged.segments(body, before), arranged.segments(body, arranged.free - body - before)
    pairs = np.column_stack([*ours, theirs.start[np.lexsort((-theirs.upper, theirs.last))]])
    order = np.argsort(-ours.upper, kind="stable")
    return pairs[order[ours.upper[order] >= least_set]]
