"""Between the plain order of a piece, which stores and GPUs use, and the CPU kernel's strips."""

import functools
from math import comb
from typing import Any, NamedTuple

import numpy as np

from hkdask._base.buffers import allocate
from hkdask._base.jit import compiled
from hkdask._full.contract import require_array
from hkdask._full.cpu.orbits import Orbits
from hkdask._full.cpu.segments import LOW, arrangement, kind, lanes_of
from hkdask._full.table.blocks import BODY, Layout, Piece
from hkdask._full.table.subsets import close_gap

_FEW_CELLS = 1024  # the first layer has no more, so a run in memory need not compile `_gather`


def to_strips(layout: Layout, piece: Piece, plain: np.ndarray) -> np.ndarray:
    plain = np.require(plain, requirements=("C", "W"))
    require_array(plain, layout.shape(piece), plain.dtype)
    (strips,) = allocate(
        [arrangement(layout, lanes_of(plain.dtype)).shape(*kind(layout, piece))], plain.dtype
    )
    for starts, order in _groups(layout, piece, strips.shape[1]):
        _copy(strips, plain, starts, (order.rows * np.int64(plain.shape[1]) + order.ranks)[None])
    return strips


def to_plain(layout: Layout, piece: Piece, strips: np.ndarray) -> np.ndarray:
    """`strips` are costs, or their `prev` bytes."""
    strips = np.require(strips, requirements=("C", "W"))
    require_array(strips, arrangement(layout, strips.shape[1]).shape(*kind(layout, piece)), strips.dtype)
    (plain,) = allocate([layout.shape(piece)], strips.dtype)
    for starts, order in _groups(layout, piece, strips.shape[1]):
        _copy(plain, strips, starts[::-1].copy(), order.cells)
    return plain


def _copy(target: np.ndarray, source: np.ndarray, starts: np.ndarray, places: np.ndarray) -> None:
    gather = _gather if target.size <= _FEW_CELLS else compiled(_gather, target.dtype.char)
    gather(target.reshape(-1), target.shape[1], source.reshape(-1), starts, places)


def _gather(target: Any, width: int, source: Any, starts: Any, places: Any) -> None:
    """For each segment, fill rows from `starts[0]` with the cells that are `places` past `starts[1]`."""
    for segment in range(starts.shape[1]):
        cells = source[starts[1, segment] :]
        for row in range(len(places)):
            filled, chosen = target[starts[0, segment] + row * width :], places[row]
            for at in range(len(chosen)):
                filled[at] = cells[np.uint64(chosen[at])]


class _Order(NamedTuple):
    """Of the cells in one kind of segment."""

    rows: np.ndarray  # for each, how many rows below the first it is in the plain piece
    ranks: np.ndarray  # and how far along
    cells: np.ndarray  # the inverse: [row, rank]


def _groups(layout: Layout, piece: Piece, lanes: int) -> list[tuple[np.ndarray, _Order]]:
    """The segments of each kind: their first cells and their first plain cells, and their order."""
    arranged, width = arrangement(layout, lanes), layout.shape(piece)[1]
    starts: dict[tuple[bool, int], list[tuple[int, int]]] = {}
    done: dict[int, int] = {}
    for last, _, size, start, _ in np.transpose(arranged.segments(*kind(layout, piece))).tolist():
        at = done.get(last, last * width if piece.city == BODY and last != LOW else 0)
        starts.setdefault((last == LOW, size), []).append((start * lanes, at))
        done[last] = at + comb(arranged.orbits.low - (last == LOW), size)
    return [(np.array(pairs).T.copy(), _order(arranged.orbits, *key)) for key, pairs in starts.items()]


@functools.cache
def _order(orbits: Orbits, is_low: bool, size: int) -> _Order:
    every, sets = np.arange(1 << (orbits.low - is_low)), orbits.sets[orbits.leaders(size)].astype(np.int64)
    rows = orbits.turns[orbits.absent(size)] if is_low else np.zeros_like(sets)
    plain_sets = every[np.bitwise_count(every) == size]
    ranks = np.searchsorted(plain_sets, close_gap(sets, rows) if is_low else sets)
    cells = np.empty((orbits.low if is_low else 1, len(plain_sets)), np.int64)
    cells[rows, ranks] = np.arange(rows.size).reshape(rows.shape)
    return _Order(rows.astype(np.uint8).ravel(), ranks.astype(np.uint16).ravel(), cells)
