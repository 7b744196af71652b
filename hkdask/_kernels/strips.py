"""The tables that tell the CPU kernel which lanes of a strip hold which city, and how to shuffle them."""

import functools
from typing import NamedTuple

import numpy as np

from hkdask._core.cells import ceiling
from hkdask._kernels.vectors import STRIP_BYTES, shuffle_unit

# Strips never span two values of the bits above these. More bits fill the lanes better and cost cache.
LOW_BITS = 11

# The fields of a strip's record. LANES + city is the mask of the lanes that hold a low city.
SETS, SOME, EVERY, LANES = 0, 1, 2, 3


class StripTables(NamedTuple):
    first: np.ndarray  # first[k]: the first strip of the low sets of k cities
    strips: np.ndarray  # a record for each strip
    shuffles: np.ndarray  # [expand or compress, mask of a unit's lanes, order or filler, byte]


def _records(low: int, lanes: int) -> tuple[np.ndarray, np.ndarray]:
    sets = np.arange(1 << low)
    first, records = [0], []
    for size in range(low + 1):
        chosen = sets[np.bitwise_count(sets) == size]
        starts = np.arange(0, len(chosen), lanes)
        lane_bits = (chosen[:, None] >> np.arange(low) & 1) << (np.arange(len(chosen)) % lanes)[:, None]
        some, every = np.bitwise_or.reduceat(chosen, starts), np.bitwise_and.reduceat(chosen, starts)
        # Only cities above all the mixed ones count as in every lane, so that costs are gathered in order.
        above = np.frexp(some ^ every)[1]
        counts = np.minimum(lanes, len(chosen) - starts)
        fields = counts, some, every >> above << above, np.bitwise_or.reduceat(lane_bits, starts)
        records.append(np.column_stack(fields))
        first.append(first[-1] + len(starts))
    return np.array(first), np.concatenate(records).astype(np.uint32)


@functools.cache
def shuffle_tables(cell: np.dtype) -> np.ndarray:
    size, element = shuffle_unit(cell.itemsize)
    lanes, parts = size // cell.itemsize, cell.itemsize // element
    chosen = np.arange(1 << lanes)[:, None] >> np.arange(lanes) & 1
    orders = (np.cumsum(chosen, axis=1) - 1) * chosen, np.argsort(1 - chosen, axis=1, kind="stable")
    table = np.zeros((2, 1 << lanes, 2, size), np.uint8)
    for direction, order in enumerate(orders):
        elements = (order[:, :, None] * parts + np.arange(parts)).reshape(len(order), -1)
        table[direction, :, 0] = elements.astype(f"u{element}").view(np.uint8)
    # The filler is or-ed into the lanes left out. That gives an integer the ceiling's value, and makes a
    # float infinite or NaN, neither of which wins a comparison.
    table[0, :, 1] = np.where(chosen, cell.type(0), cell.type(ceiling(cell))).view(np.uint8)
    return table


@functools.cache
def strip_tables(low: int, cell: np.dtype) -> StripTables:
    return StripTables(*_records(low, STRIP_BYTES // cell.itemsize), shuffle_tables(cell))
