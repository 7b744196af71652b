"""How the CPU kernel arranges a piece: as segments of strips, which orbits.py defines.

A column of an upper city is an upper segment for each set of the other upper cities, in ascending order.
A body starts with a low segment for each set of the upper cities, and goes on with their columns.
"""

import functools
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np

from hkdask._full.cpu.orbits import STRIP_BYTES, Orbits, low_count, orbits_of
from hkdask._full.table.blocks import BODY, Layout, Piece

LOW = -1  # stands for all the low cities


class Segments(NamedTuple):
    """An array each, with an entry for each segment of a piece."""

    last: np.ndarray  # the city that the paths end at: LOW, a free upper city, or `free` for a prefix city
    upper: np.ndarray  # the free upper cities before it
    size: np.ndarray  # how many low cities are before it
    start: np.ndarray  # in strips
    stop: np.ndarray


@dataclass(frozen=True)
class Arrangement:
    """Of the pieces with `free` free cities. Its methods take a piece's `kind`, as nothing else matters."""

    free: int
    orbits: Orbits

    @functools.cache  # noqa: B019
    def strips(self, body: bool, before: int) -> tuple[int, int]:
        """The strips in the low segments, and in each column."""
        low, counts = self.orbits.low, self.orbits.counts[: before + 1]
        uppers = self.free - low
        lows = sum(comb(uppers, before - size) * count * (low - size) for size, count in enumerate(counts))
        column = sum(comb(max(uppers - body, 0), before - size) * count for size, count in enumerate(counts))
        return lows * body, column

    def shape(self, body: bool, before: int) -> tuple[int, int]:
        lows, column = self.strips(body, before)
        return lows + column * (self.free - self.orbits.low if body else 1), self.orbits.lanes

    def segments(self, body: bool, before: int) -> Segments:
        low = self.orbits.low
        lasts = [LOW, *range(low, self.free)] if body else [self.free]
        uppers = np.arange(0, 1 << self.free, 1 << low)
        last, upper = np.repeat(lasts, len(uppers)), np.tile(uppers, len(lasts))
        size = before - np.bitwise_count(upper).astype(np.int64)
        kept = (size >= 0) & np.where(last == LOW, size < low, (size <= low) & (upper >> last & 1 == 0))
        last, upper, size = last[kept], upper[kept], size[kept]
        lengths = np.array(self.orbits.counts)[size] * np.where(last == LOW, low - size, 1)
        stop = np.cumsum(lengths)
        return Segments(last, upper, size, stop - lengths, stop)


@functools.cache
def arrangement(layout: Layout, lanes: int) -> Arrangement:
    # The top city is never low, so that a join can tell by their segments which sets have it.
    return Arrangement(layout.free, orbits_of(low_count(min(layout.free, layout.cities - 1), lanes), lanes))


def lanes_of(cell: np.dtype) -> int:
    return STRIP_BYTES // cell.itemsize


def kind(layout: Layout, piece: Piece) -> tuple[bool, int]:
    """Whether a piece is a body, and how many free cities its paths have before their last."""
    return piece.city == BODY, layout.ones(piece) - (piece.city == BODY)
