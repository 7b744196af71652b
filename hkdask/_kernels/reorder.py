"""Between the plain order of a piece, which stores and GPUs use, and the CPU kernel's strips."""

import functools
from collections import Counter
from collections.abc import Iterator
from math import comb

import numpy as np

from hkdask._core.blocks import Layout, Piece
from hkdask._core.buffers import allocate
from hkdask._core.subsets import close_gap, open_gap
from hkdask._kernels.orbits import Orbits
from hkdask._kernels.segments import LOW, arrangement, kind, lanes_of


def to_strips(layout: Layout, piece: Piece, plain: np.ndarray) -> np.ndarray:
    shape = arrangement(layout, lanes_of(plain.dtype)).shape(*kind(layout, piece))
    (strips,) = allocate([shape], plain.dtype)
    for segment, cells, order in _parts(layout, piece, strips, plain):
        cells.take(order[1], out=segment, mode="clip")
    return strips


def to_plain(layout: Layout, piece: Piece, strips: np.ndarray) -> np.ndarray:
    (plain,) = allocate([layout.shape(piece)], strips.dtype)
    for segment, cells, order in _parts(layout, piece, strips, plain):
        segment.take(order[0], out=cells, mode="clip")
    return plain


def _parts(
    layout: Layout, piece: Piece, strips: np.ndarray, plain: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]]:
    """Each segment, the same cells in the plain piece, and their `_order`."""
    arranged, done = arrangement(layout, strips.shape[1]), Counter[int]()
    low = arranged.orbits.low
    for last, _, size, start, stop in np.transpose(arranged.segments(*kind(layout, piece))).tolist():
        rows = slice(low) if last == LOW else slice(last % layout.free, last % layout.free + 1)
        length = comb(low - (last == LOW), size)
        cells = plain[rows, done[last] : done[last] + length]
        yield strips[start:stop], cells, _order(arranged.orbits, last == LOW, size)
        done[last] += length


@functools.cache
def _order(orbits: Orbits, is_low: bool, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Where in a segment each plain cell is, and where among the plain cells each of the segment's is."""
    sets = np.arange(1 << (orbits.low - is_low))
    sets, held = sets[np.bitwise_count(sets) == size], orbits.sets[orbits.leaders(size)].astype(np.int64)
    if not is_low:
        return orbits.cells[None, sets], np.searchsorted(sets, held)
    rows, lasts = np.arange(orbits.low)[:, None], orbits.turns[orbits.absent(size)]
    ranks = np.searchsorted(sets, close_gap(held, lasts))
    return orbits.low_cell(open_gap(sets, rows), rows, size), (lasts * len(sets) + ranks).reshape(
        -1, orbits.lanes
    )
