"""Committing the stages of a sweep, and clearing the layers that they replace."""

from contextlib import suppress
from dataclasses import replace

from hkdask._base.errors import StoreError, StoreFailure
from hkdask._full.stored.chunks import COSTS, join_chunk, layer_group
from hkdask._full.stored.record import cells_of, finished, layout_of
from hkdask._full.stored.tables import Tables
from hkdask._full.table.blocks import Block
from hkdask._full.table.walk import Solution
from hkdask._store.chunks import Chunk
from hkdask._store.folders import Folder, failures_as
from hkdask._store.ledger import Ledger
from hkdask._store.record import Record


class Checkpoints(Ledger):
    def __init__(self, folder: Folder, record: Record) -> None:
        super().__init__(folder, record)
        cells = cells_of(record)
        self._sides = cells.sides
        self.tables = Tables(folder, record.id, layout_of(record), cells.dtype, record.run["prev"])
        self.clear_old_costs()

    def prepare(self, stage: int) -> None:
        self.create_arrays(self._chunks(stage))

    def commit_stage(self, stage: int) -> None:
        """Record a stage, whose tasks have synced their chunks, and only then let go of the one before."""
        self.commit(replace(self.record, stages_done=stage), self._chunks(stage))
        self.clear_old_costs()

    def finish(self, solution: Solution | None) -> None:
        self.commit(finished(self.record, solution))
        clear_finished(self.folder)

    def clear_old_costs(self, below: int | None = None) -> None:
        """Remove the cost layers that are of no more use: those before `below` and the last commit."""
        with failures_as(StoreFailure, self.folder):
            present = {f"{COSTS}/{name}" for name in self.folder.names(COSTS)}
            for layer in range(1, min(self.record.stages_done, below or self.record.stages)):
                if layer_group(COSTS, layer) in present:
                    self.folder.remove(layer_group(COSTS, layer))

    def _chunks(self, stage: int) -> list[Chunk]:
        """At least one chunk of each array that a stage fills."""
        layout = self.tables.layout
        if stage > self.record.stages:
            return [join_chunk(layout, 0)]
        prefixes = [(1 << weight) - 1 for weight in range(layout.prefix_bits + 1)]
        blocks = [Block(side, stage - 1, prefix) for side in range(self._sides) for prefix in prefixes]
        return [chunk for block in blocks if layout.holds(block) for chunk in self.tables.outputs(block)]


def clear_finished(folder: Folder) -> None:
    """Remove the costs of a run that has its result. One that is killed just then leaves them behind."""
    with suppress(StoreError), failures_as(StoreError, folder):  # the store may be read-only by now
        folder.remove(COSTS)
