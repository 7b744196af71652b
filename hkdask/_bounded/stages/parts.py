"""States as they travel and are stored: one row of 64-bit words each, sorted by bucket."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from hkdask._base.buffers import allocate
from hkdask._base.jit import compiled
from hkdask._bounded.stages.hashes import set_hashes
from hkdask._bounded.stages.layer import copied, size
from hkdask._bounded.stages.sets import sort_by_bucket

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

    def new_rows(self, count: int) -> np.ndarray:
        """Not yet filled. Large ones reuse memory, since fresh pages cost more than filling them."""
        return allocate([(count, self.words)], np.dtype(np.int64))[0]

    def empty_layer(self) -> Any:
        return copied(self.view(self.new_rows(0)))

    def pack(self, layer: Any, rows: np.ndarray) -> None:
        rows[:, -1] = 0  # for the padding
        for field, array in zip(self.view(rows), layer, strict=True):
            field[:] = array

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

    def rows_in(self, buckets: range) -> np.ndarray:
        first = self.first_bucket
        return self.rows[self.starts[buckets.start - first] : self.starts[buckets.stop - first]]

    def starts_of(self, buckets: range) -> np.ndarray:
        return self.starts[buckets.start - self.first_bucket : buckets.stop - self.first_bucket + 1]

    def within(self, buckets: range) -> "Part":
        starts = self.starts_of(buckets)
        return Part(self.rows_in(buckets), starts - starts[0], buckets.start)


def buckets_of(hashes_of_sets: np.ndarray) -> np.ndarray:
    return np.asarray(hashes_of_sets >> _BUCKET_SHIFT, np.uint16)


def branches_by_bucket(layer: Any, buckets: np.ndarray) -> np.ndarray:
    return np.bincount(buckets, layer.branches, BUCKETS).astype(np.int64)


def sorted_part(rows: np.ndarray, buckets: np.ndarray, packing: Packing) -> Part:
    part = Part(packing.new_rows(len(rows)), np.zeros(BUCKETS + 1, np.int64))
    compiled(sort_by_bucket)(rows, buckets, part.rows, part.starts)
    return part


def part_of(layer: Any, packing: Packing) -> tuple[Part, np.ndarray]:
    """Also the sum of each bucket's branches."""
    rows = packing.new_rows(size(layer))
    packing.pack(layer, rows)
    buckets = buckets_of(set_hashes(layer))
    return sorted_part(rows, buckets, packing), branches_by_bucket(layer, buckets)


def even_ranges(weights: np.ndarray, count: int, first_bucket: int = 0) -> list[range]:
    """Up to `count` ranges of buckets with about the same weight. None is without weight."""
    sums = weights.cumsum()
    lasts = np.searchsorted(sums, np.ceil(sums[-1] * np.arange(1, count + 1) / count))
    ends = [first_bucket, *(first_bucket + np.unique(lasts) + 1).tolist()]
    return [range(start, stop) for start, stop in itertools.pairwise(ends)]
