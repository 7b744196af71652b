"""Reading and writing pieces. This is the side of a store that workers use."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from hkdask._core.blocks import Block, Layout, Piece
from hkdask._core.buffers import allocate
from hkdask._core.join import Meeting
from hkdask._errors import StoreError, StoreFailure
from hkdask._store.chunks import COSTS, PREV, Chunk, join_chunk, piece_chunk
from hkdask._store.folders import Folder, failures_as
from hkdask._store.record import read_record


class Damaged(Exception):
    """Chunks that are missing or not what was written, by name, each with the block that makes it."""

    def __init__(self, producers: dict[str, Block]) -> None:
        super().__init__(producers)
        self.producers = producers


@dataclass(frozen=True)
class Tables:
    """The costs and `prev` of one store."""

    folder: Folder
    store_id: str
    layout: Layout
    cell: np.dtype
    with_prev: bool

    def chunk(self, table: str, piece: Piece) -> Chunk:
        return piece_chunk(self.layout, table, piece, self.cell if table == COSTS else np.dtype(np.uint8))

    def outputs(self, block: Block) -> list[Chunk]:
        tables = [COSTS, PREV] if self.with_prev else [COSTS]
        return [self.chunk(table, piece) for table in tables for piece in self.layout.outputs(block)]

    def why_unseen(self) -> str | None:
        """Why this process cannot use the store, if it cannot."""
        try:
            record = read_record(self.folder)
        except StoreError as error:
            return str(error)
        return None if record and record.id == self.store_id else "it finds no such store there"

    def load(self, table: str, pieces: Iterable[Piece]) -> dict[Piece, np.ndarray]:
        arrays, damaged = {}, {}
        for piece in dict.fromkeys(pieces):
            chunk = self.chunk(table, piece)
            if (cells := self._read(chunk)) is None:
                damaged[chunk.name] = self.layout.producer(piece)
            else:
                arrays[piece] = cells
        if damaged:
            raise Damaged(damaged)
        return arrays

    def save(self, pieces: Iterable[tuple[str, Piece, np.ndarray]]) -> None:
        """Write pieces to their tables. The disk works on each while the next is being made."""
        chunks = []
        for table, piece, cells in pieces:
            chunks.append(chunk := self.chunk(table, piece))
            self._write(chunk, cells)
            self.folder.start_sync(chunk.name)
        self._sync(chunks)

    def has_outputs(self, block: Block) -> bool:
        """Whether an earlier run finished a block. It may have been killed before it synced the chunks."""
        chunks = self.outputs(block)
        if sound := all(self._read(chunk) is not None for chunk in reversed(chunks)):
            self._sync(chunks)
        return sound

    def join_once(self, block: Block, join: Callable[[], Meeting | None]) -> Meeting | None:
        """The result of `join`, which is called only if no earlier run has left it in the store."""
        chunk, wide = join_chunk(self.layout, block.prefix), np.dtype(f"{self.cell.kind}8")
        if (words := self._read(chunk)) is not None:
            return Meeting(words.view(wide)[1].item(), int(words[2]), int(words[3])) if words[0] else None
        meeting, words = join(), np.zeros(chunk.shape, chunk.dtype)
        if meeting is not None:
            words[0], words.view(wide)[1], words[2], words[3] = 1, *meeting
        self._write(chunk, words)
        return meeting

    def _array(self, chunk: Chunk) -> Any:
        import zarr.storage

        # The metadata follows from the layout, so opening an array reads nothing.
        path = zarr.storage.StorePath(self.folder.zarr_store(), chunk.array)
        return zarr.Array.from_dict(path, chunk.metadata()).with_config({"write_empty_chunks": True})

    def _read(self, chunk: Chunk) -> np.ndarray | None:
        from zarr.buffer.cpu import NDBuffer

        with failures_as(StoreFailure, self.folder):
            if not self.folder.exists(chunk.name):
                return None
            (row,) = allocate([(1, chunk.width)], chunk.dtype)
            try:
                self._array(chunk).get_basic_selection(
                    slice(chunk.row, chunk.row + 1), out=NDBuffer(cast(Any, row))
                )
            except ValueError:  # the wrong length
                return None
        cells, seal = row[0, : chunk.cells], row[0, chunk.cells :]
        sound = seal.tobytes() == chunk.seal(self.store_id, cells).tobytes()
        return cells.reshape(chunk.shape) if sound else None

    def _write(self, chunk: Chunk, cells: np.ndarray) -> None:
        (row,) = allocate([(1, chunk.width)], chunk.dtype)
        np.concatenate([cells.ravel(), chunk.seal(self.store_id, cells)], out=row[0])
        with failures_as(StoreFailure, self.folder):
            self._array(chunk)[chunk.row : chunk.row + 1] = row

    def _sync(self, chunks: Iterable[Chunk]) -> None:
        with failures_as(StoreFailure, self.folder):
            self.folder.sync(chunk.name for chunk in chunks)
