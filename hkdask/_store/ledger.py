"""Making a store, committing its stages and clearing what they replace. This is the driver's side."""

import json
from contextlib import suppress
from dataclasses import replace

from hkdask._core.blocks import Block
from hkdask._core.walk import Solution
from hkdask._errors import StoreError, StoreFailure
from hkdask._store.chunks import COSTS, JOIN, Chunk, join_chunk, layer_group
from hkdask._store.folders import Folder, failures_as
from hkdask._store.record import METADATA, Record, group_json, read_record
from hkdask._store.tables import Tables


class Ledger:
    """A store that this process holds open for one run."""

    def __init__(self, folder: Folder, record: Record) -> None:
        self._folder, self.record = folder, record
        cells = record.cells()
        self._sides = cells.sides
        self.tables = Tables(folder, record.id, record.layout, cells.dtype, record.prev)
        with failures_as(StoreError, folder):
            if read_record(folder) is None:
                self._write(record)
            self.require_sole_run()
            folder.remove_partial_files()
        self.clear_old_costs()

    def prepare(self, stage: int) -> None:
        """Write the metadata of the arrays that a stage fills."""
        arrays = self._arrays(stage)
        with failures_as(StoreFailure, self._folder):
            for group in _groups(arrays):
                self._folder.write(f"{group}/{METADATA}", group_json({}))
            for name, chunk in arrays.items():
                self._folder.write(f"{name}/{METADATA}", json.dumps(chunk.metadata()).encode())

    def commit(self, stage: int) -> None:
        """Record a stage, whose tasks have synced their chunks, and only then let go of the one before."""
        arrays = self._arrays(stage)
        with failures_as(StoreFailure, self._folder):
            self._folder.sync([*arrays, *_groups(arrays)])
        self._advance(replace(self.record, stages_done=stage))

    def finish(self, solution: Solution | None) -> None:
        self._advance(self.record.finished(solution))

    def clear_old_costs(self, below: int | None = None) -> None:
        """Remove the cost layers that are of no more use: those before `below` and the last commit."""
        if self.record.result is not None:
            clear_finished(self._folder)
            return
        with failures_as(StoreFailure, self._folder):
            present = {f"{COSTS}/{name}" for name in self._folder.names(COSTS)}
            for layer in range(1, min(self.record.stages_done, below or self.record.stages)):
                if layer_group(COSTS, layer) in present:
                    self._folder.remove(layer_group(COSTS, layer))

    def require_sole_run(self) -> None:
        """Where there are no locks, the run that commits first keeps the store."""
        stored = read_record(self._folder)
        if stored is None:
            raise StoreFailure(f"The store {self._folder.location} was removed during the run.")
        if stored.to_json() != self.record.to_json():
            raise StoreError(f"The store {self._folder.location} is in use by another run, which is ahead.")

    def _advance(self, record: Record) -> None:
        self.require_sole_run()
        with failures_as(StoreFailure, self._folder):
            self._write(record)
        self.record = record
        self.clear_old_costs()

    def _write(self, record: Record) -> None:
        self._folder.write(METADATA, record.to_json())
        self._folder.sync([""])

    def _arrays(self, stage: int) -> dict[str, Chunk]:
        """A chunk of each array that a stage fills."""
        layout = self.tables.layout
        if stage > self.record.stages:
            return {JOIN: join_chunk(layout, 0)}
        prefixes = [(1 << weight) - 1 for weight in range(layout.prefix_bits + 1)]
        blocks = [Block(side, stage - 1, prefix) for side in range(self._sides) for prefix in prefixes]
        chunks = (chunk for block in blocks if layout.holds(block) for chunk in self.tables.outputs(block))
        return {chunk.array: chunk for chunk in chunks}


def clear_finished(folder: Folder) -> None:
    """Remove costs that a run left behind because it was killed just after it wrote its result."""
    with suppress(StoreError), failures_as(StoreError, folder):  # the store may be read-only by now
        folder.remove(COSTS)


def _groups(arrays: dict[str, Chunk]) -> list[str]:
    paths = [array.split("/") for array in arrays]
    return sorted({"/".join(path[:depth]) for path in paths for depth in range(1, len(path))})
