"""Reading and writing pieces."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hkdask._full.stored.chunks import COSTS, PREV, join_chunk, piece_chunk
from hkdask._full.table.blocks import Block, Layout, Piece
from hkdask._full.table.join import Meeting
from hkdask._store.chunks import Chunk, Chunks


class Damaged(Exception):
    """Chunks that are missing or not what was written, by name, each with the block that makes it."""

    def __init__(self, producers: dict[str, Block]) -> None:
        super().__init__(producers)
        self.producers = producers


@dataclass(frozen=True)
class Tables(Chunks):
    """The costs and `prev` of one store."""

    layout: Layout
    cell: np.dtype
    with_prev: bool

    def chunk(self, table: str, piece: Piece) -> Chunk:
        return piece_chunk(self.layout, table, piece, self.cell if table == COSTS else np.dtype(np.uint8))

    def outputs(self, block: Block) -> list[Chunk]:
        tables = [COSTS, PREV] if self.with_prev else [COSTS]
        return [self.chunk(table, piece) for table in tables for piece in self.layout.outputs(block)]

    def load(self, table: str, pieces: Iterable[Piece]) -> dict[Piece, np.ndarray]:
        arrays, damaged = {}, {}
        for piece in dict.fromkeys(pieces):
            chunk = self.chunk(table, piece)
            if (cells := self.read(chunk)) is None:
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
            self.write(chunk, cells)
            self.folder.start_sync(chunk.name)
        self.sync(chunks)

    def has_outputs(self, block: Block) -> bool:
        """Whether an earlier run finished a block. It may have been killed before it synced the chunks."""
        chunks = self.outputs(block)
        if sound := all(self.read(chunk) is not None for chunk in reversed(chunks)):
            self.sync(chunks)
        return sound

    def join_once(self, block: Block, join: Callable[[], Meeting | None]) -> Meeting | None:
        """The result of `join`, which is called only if no earlier run has left it in the store."""
        chunk, wide = join_chunk(self.layout, block.prefix), np.dtype(f"{self.cell.kind}8")
        if (words := self.read(chunk)) is not None:
            return Meeting(words.view(wide)[1].item(), int(words[2]), int(words[3])) if words[0] else None
        meeting, words = join(), np.zeros(chunk.shape, chunk.dtype)
        if meeting is not None:
            words[0], words.view(wide)[1], words[2], words[3] = 1, *meeting
        self.write(chunk, words)
        return meeting
