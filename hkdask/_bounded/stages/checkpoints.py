"""Committing a search and its sweep to a store, and reading them back. docs/store.md has the format."""

import logging
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hkdask._base import clock
from hkdask._base.errors import StoreFailure
from hkdask._bounded.stages.bound import Arrays, Bound
from hkdask._bounded.stages.layer import size
from hkdask._bounded.stages.sweep import Sweep
from hkdask._store.chunks import Chunk, Chunks
from hkdask._store.folders import Folder, failures_as
from hkdask._store.ledger import Ledger
from hkdask._store.record import Record

_log = logging.getLogger("hkdask")

SWEEPS = "sweeps"
_PREV = "prev"
_NOT_DROPPED = -1
# Until they are measured, a commit is taken to cost so much.
_COMMIT_SECONDS = 0.1
_IMPORT_SECONDS = 0.5
_BYTES_PER_SECOND = 1e8

# From a bound's description, its arrays and those of a layer: the bound and the layer.
Restorer = Callable[[dict[str, Any], Arrays], tuple[Bound, Any]]


class Checkpoints(Ledger):
    def __init__(self, folder: Folder, record: Record, share: float) -> None:
        """Commits take at most this `share` of the time, but for the first and the last."""
        super().__init__(folder, record)
        self._chunks = Chunks(folder, record.id)
        self._share = share
        self._began = clock.now()
        self._spent = 0.0
        self._fixed_cost = _COMMIT_SECONDS
        self._stored_prev: np.ndarray | None = None  # the first stage of the sweep that the store has
        self._remove_unnamed()

    def read_sweep(self, restore: Restorer) -> Sweep | None:
        """The sweep that was under way, unless there was none or it is damaged."""
        about = self._about
        arrays = None if about is None else self._read_arrays(about)
        if about is None or arrays is None:
            return None
        sizes = about["layer_sizes"]
        prev = np.concatenate([arrays[name] for name in sorted(arrays) if name.startswith(_PREV)])
        *earlier, _ = np.split(prev, np.cumsum(sizes)[:-1])
        bound, layer = restore(
            about, {name.removesuffix(_suffix(len(sizes))): arrays[name] for name in arrays}
        )
        slack = about["dropped"]
        dropped = None if slack == _NOT_DROPPED else bound.scale.bound_with(slack, bound.limit)
        sweep = Sweep(bound, about["width"], layer, tuple(earlier), dropped)
        sweep = sweep.with_layer(layer, np.arange(size(layer)))
        if np.array_equal(sweep.prev[-1], prev[len(prev) - sizes[-1] :]):  # older releases did not group it
            self._stored_prev = sweep.prev[0]
        return sweep

    def _read_arrays(self, about: dict[str, Any]) -> Arrays | None:
        arrays = {}
        for name, (dtype, shape) in about["arrays"].items():
            chunk = _chunk(about["group"], name, tuple(shape), np.dtype(dtype))
            cells = self._chunks.read(chunk)
            if cells is None:
                _log.warning("Missing or damaged, so its sweep is run again: %s", chunk.name)
                return None
            arrays[name] = cells
        return arrays

    def is_due(self, sweep: Sweep | None) -> bool:
        cost = self._fixed_cost
        if sweep is not None:
            cost += sum(array.nbytes for array in sweep.layer) / _BYTES_PER_SECOND
            cost += _IMPORT_SECONDS * ("zarr" not in sys.modules)
        return self._share == math.inf or self._spent + cost <= self._share * (clock.now() - self._began)

    def save(self, state: dict[str, Any], sweep: Sweep | None) -> None:
        """`state` is all that the record says of the search, but for its sweep."""
        began = clock.now()
        importing = "zarr" not in sys.modules
        if sweep is not None and not sweep.stage:
            sweep = None
        about, chunks = (None, []) if sweep is None else self._write_sweep(sweep)
        search = state | {"commits": self._commits + 1, "sweep": about}
        # An older release may have begun the store with fewer nodes.
        stages_done = 0 if sweep is None else min(sweep.stage, self.record.stages)
        self.commit(replace(self.record, stages_done=stages_done, search=search), chunks)
        self._stored_prev = None if sweep is None else sweep.prev[0]
        self._remove_unnamed()

        seconds = clock.now() - began
        self._spent += seconds
        if chunks and not importing:
            written = sum(chunk.cells * chunk.dtype.itemsize for chunk in chunks)
            self._fixed_cost = max(seconds - written / _BYTES_PER_SECOND, 0.01)

    def finish(self, result: dict[str, Any]) -> None:
        self.commit(replace(self.record, stages_done=self.record.stages, result=result, search=None))
        self._remove_unnamed()

    @property
    def _commits(self) -> int:
        return int(self.record.search["commits"]) if self.record.search else 0

    @property
    def _about(self) -> dict[str, Any] | None:
        """What the record says of the sweep in the store."""
        return self.record.search["sweep"] if self.record.search else None

    def _write_sweep(self, sweep: Sweep) -> tuple[dict[str, Any], list[Chunk]]:
        """Only what the store lacks, and never over an array that the record names."""
        old = self._about if sweep.prev[0] is self._stored_prev else None
        stages_stored = 0 if old is None else len(old["layer_sizes"])
        if old is not None and stages_stored == sweep.stage:
            return old, []
        layer = sweep.bound.layer_arrays(sweep.layer)
        newest = layer | {_PREV: np.concatenate(sweep.prev[stages_stored:])}
        arrays = {name + _suffix(sweep.stage): array for name, array in newest.items()}
        if old is None:
            group = f"sweep_{self._commits + 1:05}"
            kept = {}
            arrays = sweep.bound.arrays() | arrays
        else:
            group = old["group"]
            outdated = {name + _suffix(stages_stored) for name in layer}
            kept = {name: kind for name, kind in old["arrays"].items() if name not in outdated}

        chunks = [_chunk(group, name, array.shape, array.dtype) for name, array in arrays.items()]
        self.create_arrays(chunks)
        for chunk, array in zip(chunks, arrays.values(), strict=True):
            self._chunks.write(chunk, array.ravel())
        self._chunks.sync(chunks)
        kinds = {name: [array.dtype.name, list(array.shape)] for name, array in arrays.items()}
        return _described(sweep) | {"group": group, "arrays": kept | kinds}, chunks

    def _remove_unnamed(self) -> None:
        about = self._about
        with failures_as(StoreFailure, self.folder):
            if about is None:
                self.folder.remove(SWEEPS)
                return
            for parent, named in (SWEEPS, [about["group"]]), (f"{SWEEPS}/{about['group']}", about["arrays"]):
                for name in self.folder.names(parent):
                    if name not in named and "." not in name:
                        self.folder.remove(f"{parent}/{name}")


def _described(sweep: Sweep) -> dict[str, Any]:
    bound = sweep.bound
    return bound.described() | {
        "shift": bound.scale.shift,
        "limit": bound.limit,
        "width": sweep.width,
        "dropped": _NOT_DROPPED if sweep.dropped is None else bound.scale.slack(sweep.dropped, bound.limit),
        "layer_sizes": [len(stage) for stage in sweep.prev],
    }


def _suffix(stage: int) -> str:
    return f"_{stage:03}"


def _chunk(group: str, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Chunk:
    return Chunk(f"{SWEEPS}/{group}/{name}", 1, 0, shape, dtype)
