"""Reading and writing Zarr chunks, each with a seal by which it proves that it is the right one."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import xxhash

from hkdask._base.buffers import allocate
from hkdask._base.errors import StoreError, StoreFailure
from hkdask._store.folders import Folder, LocalFolder, ObjectFolder, failures_as
from hkdask._store.record import METADATA, read_record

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
        """The Zarr metadata of the chunk's array. xarray needs it to have dimensions of its own."""
        name = self.array.rpartition("/")[2]
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [self.rows, self.width],
            "data_type": self.dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [1, self.width]}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": 0,
            "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}],
            "dimension_names": [f"{name}_row", f"{name}_cell"],
            "attributes": {"piece_shape": list(self.shape)},
        }

    def seal(self, store_id: str, cells: np.ndarray) -> np.ndarray:
        """A checksum codec would pass a chunk from another place, and Zarr reads a missing one as zeros."""
        digest = xxhash.xxh3_64(f"{store_id}/{self.name}".encode())
        digest.update(cells.data)
        return np.frombuffer(digest.digest(), self.dtype)


@dataclass(frozen=True)
class Chunks:
    """The chunks of one store. This is the side of a store that workers use."""

    folder: Folder
    store_id: str

    def why_unseen(self) -> str | None:
        """Why this process cannot use the store, if it cannot."""
        try:
            record = read_record(self.folder)
        except StoreError as error:
            return str(error)
        return None if record and record.id == self.store_id else "it finds no such store there"

    def read(self, chunk: Chunk) -> np.ndarray | None:
        """The cells, or None if the chunk is missing or not what was written."""
        with failures_as(StoreFailure, self.folder):
            if not self.folder.exists(chunk.name):
                return None
            (row,) = allocate([(1, chunk.width)], chunk.dtype)
            if isinstance(self.folder, LocalFolder):
                whole = self.folder.read_into(chunk.name, row.data)
            else:
                whole = _read_object(self.folder, chunk, row)
        cells, seal = row[0, : chunk.cells], row[0, chunk.cells :]
        sound = whole and seal.tobytes() == chunk.seal(self.store_id, cells).tobytes()
        return cells.reshape(chunk.shape) if sound else None

    def write(self, chunk: Chunk, cells: np.ndarray) -> None:
        """A chunk has no compression, so its file is its cells. Zarr would copy them twice on the way."""
        cells = np.ascontiguousarray(cells, chunk.dtype).ravel()
        seal = chunk.seal(self.store_id, cells)
        with failures_as(StoreFailure, self.folder):
            if isinstance(self.folder, LocalFolder):
                self.folder.write_parts(chunk.name, [cells.data, seal.data])
            else:
                (row,) = allocate([(1, chunk.width)], chunk.dtype)
                np.concatenate([cells, seal], out=row[0])
                _array(self.folder, chunk)[chunk.row : chunk.row + 1] = row

    def write_array(self, chunk: Chunk, cells: np.ndarray) -> None:
        """An array of one chunk, with its metadata. Neither is synced."""
        self.write(chunk, cells)
        with failures_as(StoreFailure, self.folder):
            self.folder.write(
                f"{chunk.array}/{METADATA}", json.dumps(chunk.metadata()).encode(), synced=False
            )

    def sync(self, chunks: Iterable[Chunk]) -> None:
        with failures_as(StoreFailure, self.folder):
            self.folder.sync(chunk.name for chunk in chunks)


def _array(folder: ObjectFolder, chunk: Chunk) -> Any:
    import zarr.storage

    # The metadata follows from the layout, so opening an array reads nothing.
    path = zarr.storage.StorePath(folder.zarr_store(), chunk.array)
    return zarr.Array.from_dict(path, chunk.metadata()).with_config({"write_empty_chunks": True})


def _read_object(folder: ObjectFolder, chunk: Chunk, row: np.ndarray) -> bool:
    from zarr.buffer.cpu import NDBuffer

    try:
        _array(folder, chunk).get_basic_selection(
            slice(chunk.row, chunk.row + 1), out=NDBuffer(cast(Any, row))
        )
    except ValueError:  # the wrong length
        return False
    return True
