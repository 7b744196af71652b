"""Arrays of rows in buckets, of which a reader can fetch and check any range without the rest.

The cells begin with an index. It has a first row and a checksum for each bucket, and then the number of rows.
"""

import itertools

import numpy as np
import xxhash

from hkdask._base.buffers import allocate
from hkdask._base.errors import PieceDamaged, StoreFailure
from hkdask._store.chunks import Chunk, Chunks
from hkdask._store.folders import failures_as

_CELL = np.dtype("<i8")


def write(chunks: Chunks, array: str, rows: np.ndarray, starts: np.ndarray) -> None:
    index = np.empty(2 * len(starts) - 1, _CELL)
    index[::2] = starts
    index[1::2] = _checksums(chunks, array, rows, starts, first_bucket=0)
    cells = np.concatenate([index, rows.ravel()], out=allocate([(1, index.size + rows.size)], _CELL)[0][0])
    chunks.write_array(Chunk(array, 1, 0, cells.shape, _CELL), cells)


def read(
    chunks: Chunks, arrays: list[str], buckets: range, all_buckets: int, words: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """From each array, the rows of these buckets, each of so many words, and where each bucket starts."""
    indexes = _read_cells(chunks, [(array, 2 * buckets.start, 2 * buckets.stop + 1) for array in arrays])
    head = 2 * all_buckets + 1
    ranges = [
        (array, head + int(index[0]) * words, head + int(index[-1]) * words)
        for array, index in zip(arrays, indexes, strict=True)
    ]
    slices = [cells.reshape(-1, words) for cells in _read_cells(chunks, ranges)]
    found = []
    for array, index, rows in zip(arrays, indexes, slices, strict=True):
        starts = index[::2] - index[0]
        if (starts[1:] < starts[:-1]).any():  # a start beyond the rows can give slices that pass their checks
            raise PieceDamaged(_file_of(array))
        if (_checksums(chunks, array, rows, starts, buckets.start) != index[1::2]).any():
            raise PieceDamaged(_file_of(array))
        found.append((rows, starts))
    return found


def _read_cells(chunks: Chunks, ranges: list[tuple[str, int, int]]) -> list[np.ndarray]:
    """Each range is an array, a first cell, and the cell after the last."""
    wanted = [
        (_file_of(array), start * _CELL.itemsize, stop * _CELL.itemsize) for array, start, stop in ranges
    ]
    for name, start, stop in wanted:
        if not 0 <= start <= stop:
            raise PieceDamaged(name)
    with failures_as(StoreFailure, chunks.folder):
        found = chunks.folder.read_ranges(wanted)
    for (name, start, stop), data in zip(wanted, found, strict=True):
        if len(data) != stop - start:
            raise PieceDamaged(name)
    return [np.frombuffer(data, _CELL) for data in found]


def _checksums(
    chunks: Chunks, array: str, rows: np.ndarray, starts: np.ndarray, first_bucket: int
) -> np.ndarray:
    """Their seeds tie the rows to this store, this array and their bucket."""
    seed = (xxhash.xxh3_64_intdigest(f"{chunks.store_id}/{array}".encode()) >> 1) + first_bucket
    checksums = [
        xxhash.xxh3_64_intdigest(rows[start:stop].ravel().data, seed + at)
        for at, (start, stop) in enumerate(itertools.pairwise(starts.tolist()))
    ]
    return np.array(checksums, np.uint64).view(_CELL)


def _file_of(array: str) -> str:
    return f"{array}/c.0.0"
