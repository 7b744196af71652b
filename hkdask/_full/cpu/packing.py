"""Shrinking a piece for the network by leaving out the cells that cannot matter.

Reduced weights are never negative, so a path that already costs more than a known tour lies on no optimal
one. Such a cell arrives as unreachable, which changes neither the optimum nor how ties break.
"""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.buffers import allocate
from hkdask._base.jit import compiled, count_ones
from hkdask._full.cpu import vectors as v
from hkdask._full.cpu.orbits import STRIP_BYTES
from hkdask._full.cpu.sieve import compress, expand, shuffle_tables
from hkdask._full.table.cells import ceiling


class Packed(NamedTuple):
    shape: tuple[int, int]
    live: np.ndarray  # a bit for each cell but the last few
    cells: np.ndarray  # those whose bit is set, and then the last few


# Both kernels move whole strips, and 32 cells are a whole number of them.
_WORD = 32


def _pack(source: int, live: Any, target: Any, limits: Any, shuffles: Any) -> int:
    start, lanes = np.int64(target.ctypes.data), STRIP_BYTES // target.itemsize
    limit, table, kept = v.load(np.int64(limits.ctypes.data), target), np.int64(shuffles.ctypes.data), 0
    for word in range(len(live)):
        bits = 0
        for lane in range(0, _WORD, lanes):
            chosen = v.lanes_less(v.load(source, target), limit)
            compress(start + kept * target.itemsize, source, chosen, table, target)
            bits, kept, source = bits | chosen << lane, kept + count_ones(chosen), source + STRIP_BYTES
        live[word] = bits
    return kept


def _unpack(source: int, live: Any, target: Any, shuffles: Any) -> None:
    at, lanes, table = (
        np.int64(target.ctypes.data),
        STRIP_BYTES // target.itemsize,
        np.int64(shuffles.ctypes.data),
    )
    for bits in live:
        for lane in range(0, _WORD, lanes):
            chosen = np.int64(bits) >> lane & ((1 << lanes) - 1)
            v.store(at, expand(source, chosen, table, target))
            at, source = at + STRIP_BYTES, source + count_ones(chosen) * target.itemsize


def pack(piece: Any, bound: int | float) -> Any:
    """A `Packed` host piece of integer cells, if that is smaller; else the piece as it is."""
    if not isinstance(piece, np.ndarray) or bound >= ceiling(piece.dtype) or piece.size < 4 * _WORD:
        return piece
    cell, cells = piece.dtype, piece.reshape(-1)
    # The last word or two of cells go as they are, so that no strip reaches past either array's end.
    live, kept = np.empty(len(cells) // _WORD - 1, np.uint32), np.empty_like(cells)
    limits, tail = np.full(_WORD, bound + 1, cell), cells[len(live) * _WORD :]
    count = compiled(_pack, cell.char)(cells.ctypes.data, live, kept, limits, shuffle_tables(cell)[1])
    if live.nbytes + (count + len(tail)) * cell.itemsize >= piece.nbytes:
        return piece
    return Packed(piece.shape, live, np.concatenate([kept[:count], tail]))


def unpack(piece: Any) -> Any:
    if not isinstance(piece, Packed):
        return piece
    cell, live = piece.cells.dtype, piece.live.copy()  # from the network it is read-only: a second signature
    (whole,) = allocate([piece.shape], cell)
    cells, tail = whole.reshape(-1), whole.size - len(live) * _WORD
    compiled(_unpack, cell.char)(piece.cells.ctypes.data, live, cells, shuffle_tables(cell)[0])
    cells[-tail:] = piece.cells[-tail:]
    return whole
