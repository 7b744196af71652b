"""Between the plain order of a piece, which stores and GPUs use, and the CPU kernel's strips."""

import functools
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from hkdask._base.buffers import allocate
from hkdask._base.jit import compiled
from hkdask._full.contract import require_array
from hkdask._full.cpu.orbits import Orbits
from hkdask._full.cpu.segments import LOW, arrangement, kind, lanes_of
from hkdask._full.cpu.vectors import prefetch
from hkdask._full.table.blocks import Layout, Piece
from hkdask._full.table.subsets import close_gap

_CACHE_LINE = 64
_FEW_CELLS = 1024  # the first layer has no more, so a run in memory need not compile these loops


def to_strips(layout: Layout, piece: Piece, plain: np.ndarray) -> np.ndarray:
    plain = np.require(plain, requirements=("C", "W"))
    require_array(plain, layout.shape(piece), plain.dtype)
    (strips,) = allocate(
        [arrangement(layout, lanes_of(plain.dtype)).shape(*kind(layout, piece))], plain.dtype
    )
    fill = _fill_strips if strips.size <= _FEW_CELLS else compiled(_fill_strips, plain.dtype.char)
    for starts, order in _groups(layout, *kind(layout, piece), strips.shape[1], plain.shape[1]):
        fill(strips.reshape(-1), plain.reshape(-1), plain.shape[1], starts, *order)
    return strips


def to_plain(layout: Layout, piece: Piece, strips: np.ndarray) -> np.ndarray:
    """`strips` are costs, or their `prev` bytes."""
    strips = np.require(strips, requirements=("C", "W"))
    require_array(strips, arrangement(layout, strips.shape[1]).shape(*kind(layout, piece)), strips.dtype)
    (plain,) = allocate([layout.shape(piece)], strips.dtype)
    fill = _fill_plain if plain.size <= _FEW_CELLS else compiled(_fill_plain, strips.dtype.char)
    for starts, order in _groups(layout, *kind(layout, piece), strips.shape[1], plain.shape[1]):
        fill(strips.reshape(-1), plain.reshape(-1), plain.shape[1], starts, *order)
    return plain


def _fetch(cells: Any, start: int, count: int) -> None:
    """Memory is far quicker in order, so cells are fetched that way before they are picked from."""


@overload(_fetch, jit_options={"_nrt": False})
def _fetch_compiled(cells: Any, start: int, count: int) -> Any:
    def fetch(cells: Any, start: int, count: int) -> None:
        first = np.int64(cells.ctypes.data) + start * cells.itemsize
        for line in range(0, count * cells.itemsize, _CACHE_LINE):
            prefetch(first + line)

    return fetch


def _fill_strips(strips: Any, plain: Any, width: int, starts: Any, rows: Any, ranks: Any, cells: Any) -> None:
    for start, plain_start in starts:
        for row in range(len(cells)):
            _fetch(plain, plain_start + row * width, cells.shape[1])
        target, source = strips[start:], plain[plain_start:]
        for at in range(len(rows)):
            target[at] = source[np.uint64(rows[at]) * np.uint64(width) + np.uint64(ranks[at])]


def _fill_plain(strips: Any, plain: Any, width: int, starts: Any, rows: Any, _: Any, cells: Any) -> None:
    for start, plain_start in starts:
        _fetch(strips, start, len(rows))
        source = strips[start:]
        for row in range(len(cells)):
            target, places = plain[plain_start + row * width :], cells[row]
            for at in range(len(places)):
                target[at] = source[places[at]]


class _Order(NamedTuple):
    """Of the cells in one kind of segment."""

    rows: np.ndarray  # for each, how many rows below the first it is in the plain piece
    ranks: np.ndarray  # and how far along
    cells: np.ndarray  # the inverse: [row, rank]


@functools.lru_cache(maxsize=64)
def _groups(
    layout: Layout, body: bool, before: int, lanes: int, width: int
) -> list[tuple[np.ndarray, _Order]]:
    """The segments of each kind: their first cells and their first plain cells, and their order."""
    arranged = arrangement(layout, lanes)
    starts: dict[tuple[bool, int], list[tuple[int, int]]] = {}
    done: dict[int, int] = {}
    for last, _, size, start, _ in np.transpose(arranged.segments(body, before)).tolist():
        at = done.get(last, last * width if body and last != LOW else 0)
        starts.setdefault((last == LOW, size), []).append((start * lanes, at))
        done[last] = at + comb(arranged.orbits.low - (last == LOW), size)
    return [(np.array(pairs), _order(arranged.orbits, *key)) for key, pairs in starts.items()]


@functools.cache
def _order(orbits: Orbits, is_low: bool, size: int) -> _Order:
    every, sets = np.arange(1 << (orbits.low - is_low)), orbits.sets[orbits.leaders(size)].astype(np.int64)
    rows = orbits.turns[orbits.absent(size)] if is_low else np.zeros_like(sets)
    plain_sets = every[np.bitwise_count(every) == size]
    ranks = np.searchsorted(plain_sets, close_gap(sets, rows) if is_low else sets)
    cells = np.empty((orbits.low if is_low else 1, len(plain_sets)), np.uint32)
    cells[rows, ranks] = np.arange(rows.size).reshape(rows.shape)
    return _Order(rows.astype(np.uint8).ravel(), ranks.astype(np.uint16).ravel(), cells)
