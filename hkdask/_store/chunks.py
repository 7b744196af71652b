"""Which Zarr chunk holds which piece, and the seal by which a chunk proves that it is the right one."""

import math
from typing import Any, NamedTuple

import numpy as np
import xxhash

from hkdask._core.blocks import BODY, Layout, Piece
from hkdask._core.subsets import rank

COSTS, PREV = "costs", "prev"
JOIN = f"{COSTS}/join"
SEAL_BYTES = 8


class Chunk(NamedTuple):
    """One row of a two-dimensional array: some cells, and then their seal."""

    array: str
    rows: int
    row: int
    shape: tuple[int, ...]  # of the cells, once read
    dtype: np.dtype

    @property
    def name(self) -> str:
        return f"{self.array}/c.{self.row}.0"

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def width(self) -> int:
        return self.cells + SEAL_BYTES // self.dtype.itemsize

    def metadata(self) -> dict[str, Any]:
        """The Zarr metadata of the chunk's array."""
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [self.rows, self.width],
            "data_type": self.dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [1, self.width]}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": 0,
            "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
            "attributes": {"piece_shape": list(self.shape)},
        }

    def seal(self, store_id: str, cells: np.ndarray) -> np.ndarray:
        """A checksum codec would pass a chunk from another place, and Zarr reads a missing one as zeros."""
        digest = xxhash.xxh3_64(f"{store_id}/{self.name}".encode())
        digest.update(cells.data)
        return np.frombuffer(digest.digest(), self.dtype)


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
