"""States as they travel and are stored: one row of 64-bit words each, sorted by bucket."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.stages.hashes import set_hashes
from hkdask._bounded.stages.layer import size

BUCKETS = 1024
ALL_BUCKETS = range(BUCKETS)
_BUCKET_SHIFT = np.uint64(64 - 10)
_WORD_BYTES = 8


class Packing(NamedTuple):
    """Between a layer, which has an array for each field, and its rows."""

    kind: Any  # of layer
    row: np.dtype

    @property
    def words(self) -> int:
        return self.row.itemsize // _WORD_BYTES

    def no_rows(self) -> np.ndarray:
        return np.zeros((0, self.words), np.int64)

    def packed(self, layer: Any) -> np.ndarray:
        rows = np.zeros((size(layer), self.words), np.int64)
        for field, array in zip(self.view(rows), layer, strict=True):
            field[:] = array
        return rows

    def view(self, rows: np.ndarray) -> Any:
        """A layer whose arrays are columns of the rows. Kernels need a copy of it."""
        records = rows.view(self.row)[:, 0]
        return self.kind._make(records[name] for name in self.kind._fields)


def packing_of(layer: Any) -> Packing:
    fields = [(name, array.dtype, array.shape[1:]) for name, array in layer._asdict().items()]
    widest_first = sorted(fields, key=lambda field: -field[1].itemsize)
    return Packing(type(layer), np.dtype(widest_first, align=True))


class Part(NamedTuple):
    rows: np.ndarray
    starts: np.ndarray  # the first row of each bucket, and then the number of rows
    first_bucket: int = 0

    def within(self, buckets: range) -> "Part":
        starts = self.starts[buckets.start - self.first_bucket : buckets.stop - self.first_bucket + 1]
        return Part(self.rows[starts[0] : starts[-1]], starts - starts[0], buckets.start)


def part_of(rows: np.ndarray, packing: Packing) -> tuple[Part, np.ndarray]:
    """Also the sum of each bucket's branches."""
    layer = packing.view(rows)
    buckets = (set_hashes(layer) >> _BUCKET_SHIFT).astype(np.uint16)
    starts = np.zeros(BUCKETS + 1, np.int64)
    starts[1:] = np.bincount(buckets, minlength=BUCKETS).cumsum()
    branches = np.bincount(buckets, layer.branches, BUCKETS).astype(np.int64)
    return Part(rows.take(buckets.argsort(kind="stable"), axis=0), starts), branches
