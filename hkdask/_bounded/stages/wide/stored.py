"""Parts and `prev` in a store. docs/store.md has the format."""

import math
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hkdask._base.errors import PieceDamaged, StoreFailure
from hkdask._bounded.stages.parts import BUCKETS, Part
from hkdask._store import buckets as bucket_arrays
from hkdask._store.chunks import Chunk, Chunks
from hkdask._store.folders import failures_as
from hkdask._store.record import METADATA, group_json

PIECES = "pieces"


def array_name(group: str, number: int) -> str:
    return f"{PIECES}/{group}/{number:04}"


def _prev_chunk(group: str, number: int, size: int) -> Chunk:
    return Chunk(array_name(group, number), 1, 0, (size, 2), np.dtype(np.int32))


class StoredParts(NamedTuple):
    chunks: Chunks
    group: str
    arrays: int

    def read(self, buckets: range, words: int) -> list[Part]:
        """A slice of each part."""
        names = [array_name(self.group, number) for number in range(self.arrays)]
        slices = bucket_arrays.read(self.chunks, names, buckets, BUCKETS, words)
        return [Part(rows, starts, buckets.start) for rows, starts in slices]


class StoredPrev:
    """An array for each piece."""

    def __init__(self, chunks: Chunks, group: str, sizes: list[int]) -> None:
        self._chunks = chunks
        self.group = group
        self.sizes = sizes
        self.arrays = len(sizes)

    def row(self, piece: int, row: int) -> np.ndarray:
        chunk = _prev_chunk(self.group, piece, self.sizes[piece])
        prev = self._chunks.read(chunk)
        if prev is None:
            raise PieceDamaged(chunk.name)
        return np.array(prev[row])


class Destination(NamedTuple):
    """The groups that the tasks of one stage write to."""

    chunks: Chunks
    parts_group: str
    prev_group: str

    def write(self, number: int, part: Part, prev: np.ndarray) -> None:
        bucket_arrays.write(self.chunks, array_name(self.parts_group, number), part.rows, part.starts)
        self.chunks.write_array(_prev_chunk(self.prev_group, number, len(prev)), prev)


class PieceStore:
    """The groups of wide layers. One is removed once neither the running sweep nor the record needs it."""

    def __init__(self, chunks: Chunks) -> None:
        self.chunks = chunks
        self._running: set[str] = set()
        self._committed: set[str] = set()

    def free_bytes(self) -> float:
        with failures_as(StoreFailure, self.chunks.folder):
            free = self.chunks.folder.free_bytes()
        return math.inf if free is None else free

    def new_group(self, kind: str, stage: int) -> str:
        """Its name is never used again, since the tasks of a stopped run may still be writing."""
        group = f"{kind}_{stage:03}_{uuid.uuid4().hex[:12]}"
        self._running.add(group)
        folder = self.chunks.folder
        with failures_as(StoreFailure, folder):
            for path in PIECES, f"{PIECES}/{group}":
                folder.write(f"{path}/{METADATA}", group_json({}), synced=False)
        return group

    def write_part(self, part: Part, stage: int) -> StoredParts:
        group = self.new_group("states", stage)
        bucket_arrays.write(self.chunks, array_name(group, 0), part.rows, part.starts)
        return StoredParts(self.chunks, group, 1)

    def sync(self, groups: Iterable[StoredParts | StoredPrev]) -> None:
        """Put those on the disk that are not committed yet."""
        new = [each for each in groups if each.group not in self._committed]
        arrays = [array_name(each.group, number) for each in new for number in range(each.arrays)]
        folders = [*arrays, *(f"{PIECES}/{each.group}" for each in new), PIECES] if new else []
        files = [f"{array}/c.0.0" for array in arrays] + [f"{folder}/{METADATA}" for folder in folders]
        with failures_as(StoreFailure, self.chunks.folder):
            for name in [*files, *folders]:
                with suppress(FileNotFoundError):  # it is named and made again when it is read
                    self.chunks.folder.sync([name])

    def set_running(self, groups: set[str]) -> None:
        if groups != self._running:
            self._running = groups
            self._remove_the_rest()

    def set_committed(self, groups: set[str]) -> None:
        self._committed = groups
        self._remove_the_rest()

    def _remove_the_rest(self) -> None:
        folder = self.chunks.folder
        needed = self._running | self._committed
        with failures_as(StoreFailure, folder):
            names = folder.names(PIECES)
            if names and not needed:
                folder.remove(PIECES)
                return
            for name in names:
                if name not in needed and name != METADATA:
                    folder.remove(f"{PIECES}/{name}")
