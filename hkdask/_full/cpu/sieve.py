"""Vector operations that leave some lanes out of a strip, and put them back."""

import functools
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from hkdask._full.cpu.vectors import (
    BOTH_HALVES,
    HALF,
    HALF_BYTES,
    I64,
    Strip,
    emit_load,
    emit_shuffle,
    emit_store,
)
from hkdask._full.table.cells import ceiling


@functools.cache
def shuffle_tables(cell: np.dtype) -> np.ndarray:
    """[expand or compress, mask of a half's lanes, order or filler, byte]. The filler is or-ed in."""
    lanes = HALF_BYTES // cell.itemsize
    chosen = np.arange(1 << lanes)[:, None] >> np.arange(lanes) & 1
    orders = (np.cumsum(chosen, axis=1) - 1) * chosen, np.argsort(1 - chosen, axis=1, kind="stable")
    table = np.zeros((2, 1 << lanes, 2, HALF_BYTES), np.uint8)
    for direction, order in enumerate(orders):
        table[direction, :, 0] = (order[:, :, None] * cell.itemsize + np.arange(cell.itemsize)).reshape(
            len(order), -1
        )
    table[0, :, 1] = np.where(chosen, cell.type(0), cell.type(ceiling(cell))).view(np.uint8)
    return table


def _each_half(builder: Any, strip: Strip, lanes: Any, shuffles: Any, packed: Any) -> Any:
    """For each half of a strip: the address of its entry in `shuffles`, and that of its packed cells."""
    width = strip.lanes // 2
    for mask in builder.and_(lanes, I64((1 << width) - 1)), builder.lshr(lanes, I64(width)):
        yield builder.add(shuffles, builder.mul(mask, I64(2 * HALF_BYTES))), packed
        packed = builder.add(packed, builder.mul(builder.ctpop(mask), I64(strip.cell_bytes)))


@intrinsic
def expand(_: Any, source: Any, lanes: Any, shuffles: Any, like: Any) -> Any:
    """Spread consecutive cells over the chosen `lanes`, and make the others unreachable."""
    strip = Strip(like.dtype)

    def generate(_c: Any, b: Any, _s: Any, args: Any) -> Any:
        halves = []
        for entry, packed in _each_half(b, strip, args[1], args[2], args[0]):
            spread = emit_shuffle(b, packed, entry)
            halves.append(b.or_(spread, emit_load(b, b.add(entry, I64(HALF_BYTES)), HALF)))
        return b.bitcast(b.shuffle_vector(*halves, BOTH_HALVES), strip.llvm)

    return strip(types.int64, types.int64, types.int64, like), generate


@intrinsic
def compress(_: Any, target: Any, source: Any, lanes: Any, shuffles: Any, like: Any) -> Any:
    """Write the chosen `lanes` of the strip at `source` one after another. Touches up to a strip."""

    def generate(_c: Any, b: Any, _s: Any, args: Any) -> None:
        for half, (entry, packed) in enumerate(_each_half(b, Strip(like.dtype), args[2], args[3], args[0])):
            emit_store(b, packed, emit_shuffle(b, b.add(args[1], I64(half * HALF_BYTES)), entry))

    return types.void(types.int64, types.int64, types.int64, types.int64, like), generate
