"""Which Zarr chunk holds which piece."""

import math

import numpy as np

from hkdask._full.table.blocks import BODY, Layout, Piece
from hkdask._full.table.subsets import rank
from hkdask._store.chunks import Chunk

COSTS, PREV = "costs", "prev"
JOIN = f"{COSTS}/join"


def layer_group(table: str, layer: int) -> str:
    return f"{table}/layer_{layer:02}"


def piece_chunk(layout: Layout, table: str, piece: Piece, dtype: np.dtype) -> Chunk:
    """Pieces of one kind whose prefixes have equally many cities are the same size, and share an array."""
    weight, side = piece.prefix.bit_count(), ("forward", "backward")[piece.side]
    rows, row = math.comb(layout.prefix_bits, weight), rank(piece.prefix)
    if piece.city != BODY:
        below = piece.prefix & ((1 << (piece.city - layout.free)) - 1)
        rows, row = rows * weight, row * weight + below.bit_count()
    array = f"{layer_group(table, piece.layer)}/{side}_{'body' if piece.city == BODY else 'prefix'}_{weight}"
    return Chunk(array, rows, row, layout.shape(piece), dtype)


def join_chunk(layout: Layout, prefix: int) -> Chunk:
    """The best meeting of one block: whether there is one, its cost, its set and its city."""
    return Chunk(JOIN, 1 << layout.prefix_bits, prefix, (4,), np.dtype(np.uint64))
