"""Making a store and committing to it. This is the side of the one process that drives a run."""

import json
from collections.abc import Iterable

from hkdask._base.errors import StoreError, StoreFailure
from hkdask._store.chunks import Chunk
from hkdask._store.folders import Folder, failures_as
from hkdask._store.record import METADATA, Record, checksum, group_json, read_record


class Ledger:
    """A store that this process holds open for one run."""

    def __init__(self, folder: Folder, record: Record) -> None:
        self.folder, self.record = folder, record
        self._written: bytes | None = None  # the checksum of the record that this process wrote last
        with failures_as(StoreError, folder):
            if read_record(folder) is None:
                self._write(record)
            self.require_sole_run()
            folder.remove_partial_files()

    def create_arrays(self, chunks: Iterable[Chunk]) -> None:
        """Write the metadata of these chunks' arrays."""
        arrays = {chunk.array: chunk for chunk in chunks}
        with failures_as(StoreFailure, self.folder):
            for group in _groups(arrays):
                self.folder.write(f"{group}/{METADATA}", group_json({}))
            for name, chunk in arrays.items():
                self.folder.write(f"{name}/{METADATA}", json.dumps(chunk.metadata()).encode())

    def commit(self, record: Record, chunks: Iterable[Chunk] = ()) -> None:
        """Replace the record, once the arrays of these chunks, which are synced, are on the disk too.

        Only after that may the caller remove what the old record needed.
        """
        arrays = dict.fromkeys(chunk.array for chunk in chunks)
        with failures_as(StoreFailure, self.folder):
            self.folder.sync([*arrays, *_groups(arrays)])
        self.require_sole_run()
        with failures_as(StoreFailure, self.folder):
            self._write(record)
        self.record = record

    def require_sole_run(self) -> None:
        """Where there are no locks, the run that commits first keeps the store."""
        with failures_as(StoreError, self.folder):
            data = self.folder.read(METADATA)
        if data is not None and checksum(data) == self._written:
            return
        stored = read_record(self.folder)
        if stored is None:
            raise StoreFailure(f"The store {self.folder.location} was removed during the run.")
        if stored.state_json() != self.record.state_json():
            raise StoreError(f"The store {self.folder.location} is in use by another run, which is ahead.")

    def _write(self, record: Record) -> None:
        data = record.to_json()
        self.folder.write(METADATA, data)
        self.folder.sync([""])
        self._written = checksum(data)


def _groups(arrays: Iterable[str]) -> list[str]:
    paths = [array.split("/") for array in arrays]
    return sorted({"/".join(path[:depth]) for path in paths for depth in range(1, len(path))})
