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
from hkdask._bounded.stages.layer import grouped, prev_of, size, taken
from hkdask._bounded.stages.sweep import Sweep
from hkdask._bounded.stages.wide import saved as wide
from hkdask._bounded.stages.wide.stored import PieceStore
from hkdask._store.chunks import Chunk, Chunks
from hkdask._store.folders import Folder, ObjectFolder, failures_as
from hkdask._store.ledger import Ledger
from hkdask._store.record import WIDE_FORMAT, Record, narrow_format

_log = logging.getLogger("hkdask")

SWEEPS = "sweeps"
_PREV = "prev"
_NO_PREV = np.zeros((0, 2), np.int32)
_FIRST_PREV = np.zeros((1, 2), np.int32)  # of the empty path, which is not stored
_NOT_DROPPED = -1
# Until they are measured, a commit is taken to cost so much.
_COMMIT_SECONDS = 0.05
_IMPORT_SECONDS = 0.5
_BYTES_PER_SECOND = 1e8

# From a bound's description, its arrays and those of a layer: the bound and the layer.
Restorer = Callable[[dict[str, Any], Arrays], tuple[Bound, Any]]


class Checkpoints(Ledger):
    def __init__(self, folder: Folder, record: Record, share: float) -> None:
        """Commits take at most this `share` of the time, but for the first and the last."""
        super().__init__(folder, record)
        self._chunks = Chunks(folder, record.id)
        self.pieces = PieceStore(self._chunks)
        self._share = share
        self._began = clock.now()
        self._spent = 0.0
        self._fixed_cost = _COMMIT_SECONDS
        self._stored_sweep: object = None  # the identity of the sweep that the store has
        self._remove_unnamed()

    def read_sweep(self, restore: Restorer) -> Sweep | None:
        """The sweep that was under way, unless there was none or it is damaged."""
        about = self._about
        arrays = None if about is None else self._read_arrays(about)
        if about is None or arrays is None:
            return None
        stage = _stage_of(about)
        prev = _stored_prev(about, arrays)
        arrays = {name.removesuffix(_suffix(stage)): array for name, array in arrays.items()}
        bound, layer = restore(about, arrays)
        identity = self._stored_sweep = object()
        if _is_spread(about):
            layer = wide.restored_layer(about["wide"], self._chunks, type(layer), arrays)
        else:
            layer = taken(layer, grouped(layer, np.arange(size(layer))))
            if not np.array_equal(prev_of(layer), prev[stage]):  # older releases had another order
                self._stored_sweep = None
        spread_prev = wide.restored_prev(about["wide"], self._chunks) if "wide" in about else {}
        earlier = tuple(spread_prev.get(at, prev[at]) for at in range(stage))
        slack = about["dropped"]
        dropped = None if slack == _NOT_DROPPED else bound.scale.bound_with(slack, bound.limit)
        return Sweep(identity, bound, bound, about["width"], layer, earlier, dropped)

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
            cost += _layer_bytes(sweep) / _BYTES_PER_SECOND + _IMPORT_SECONDS * self._has_to_import_zarr
        return self._share == math.inf or self._spent + cost <= self._share * (clock.now() - self._began)

    @property
    def _has_to_import_zarr(self) -> bool:
        return isinstance(self.folder, ObjectFolder) and "zarr" not in sys.modules

    def save(self, state: dict[str, Any], sweep: Sweep | None) -> None:
        """`state` is all that the record says of the search, but for its sweep."""
        began = clock.now()
        importing = self._has_to_import_zarr
        if sweep is not None and not (sweep.stage and wide.can_be_saved(sweep)):
            sweep = None
        about, chunks = (None, []) if sweep is None else self._write_sweep(sweep)
        record = replace(
            self.record,
            format=WIDE_FORMAT if about and "wide" in about else narrow_format(self.record.run),
            # An older release may have begun the store with fewer nodes.
            stages_done=0 if sweep is None else min(sweep.stage, self.record.stages),
            search=state | {"commits": self._commits + 1, "sweep": about},
        )
        self.commit(record, chunks)
        self._stored_sweep = None if sweep is None else sweep.identity
        self._remove_unnamed()

        seconds = clock.now() - began
        self._spent += seconds
        if not importing:
            written = 0 if sweep is None else _layer_bytes(sweep)
            self._fixed_cost = max(seconds - written / _BYTES_PER_SECOND, 0.01)

    def finish(self, result: dict[str, Any]) -> None:
        record = self.record
        self.commit(Record(narrow_format(record.run), record.run, record.stages, result))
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
        old = self._about if sweep.identity is self._stored_sweep else None
        if old is not None and _stage_of(old) == sweep.stage:
            return old, []
        sizes = [] if old is None else old["layer_sizes"]
        new_prev = _prev_here(sweep)[len(sizes) :]
        sizes = sizes + [len(stage) for stage in new_prev]
        arrays = {name + _suffix(sweep.stage): array for name, array in _layer_arrays(sweep).items()}
        if new_prev:
            arrays[_PREV + _suffix(len(sizes))] = np.concatenate(new_prev)
        if old is None:
            group = f"sweep_{self._commits + 1:05}"
            kept = {}
            arrays = sweep.bound.arrays() | arrays
        else:
            group = old["group"]
            outdated = _suffix(_stage_of(old))
            kept = {
                name: kind
                for name, kind in old["arrays"].items()
                if name.startswith(_PREV) or not name.endswith(outdated)
            }

        chunks = [_chunk(group, name, array.shape, array.dtype) for name, array in arrays.items()]
        self.create_arrays(chunks)
        for chunk, array in zip(chunks, arrays.values(), strict=True):
            self._chunks.write(chunk, array.ravel())
        self._chunks.sync(chunks)
        self.pieces.sync(wide.stored_groups(sweep))
        kinds = {name: [array.dtype.name, list(array.shape)] for name, array in arrays.items()}
        return _described(sweep) | {"layer_sizes": sizes, "group": group, "arrays": kept | kinds}, chunks

    def _remove_unnamed(self) -> None:
        about = self._about
        self.pieces.set_committed(wide.named_groups(about["wide"]) if about and "wide" in about else set())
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
    about = bound.described() | {
        "shift": bound.scale.shift,
        "limit": bound.limit,
        "width": sweep.width,
        "dropped": _NOT_DROPPED if sweep.dropped is None else bound.scale.slack(sweep.dropped, bound.limit),
    }
    return about if sweep.is_all_here else about | {"wide": wide.described(sweep)}


def _layer_arrays(sweep: Sweep) -> Arrays:
    """For a spread layer the bound's arrays have no rows."""
    layer = sweep.layer
    if not sweep.is_spread:
        return sweep.bound.layer_arrays(layer)
    return sweep.bound.layer_arrays(layer.packing.empty_layer()) | wide.bucket_arrays(layer)


def _layer_bytes(sweep: Sweep) -> int:
    if sweep.is_spread:
        return int(sweep.size * sweep.layer.packing.row.itemsize)
    return sum(array.nbytes for array in sweep.layer)


def _prev_here(sweep: Sweep) -> list[np.ndarray]:
    """From layer 1 on, and up to the newest unless that is spread. Other spread layers have no rows here."""
    earlier = [prev if isinstance(prev, np.ndarray) else _NO_PREV for prev in sweep.prev[1:]]
    return earlier if sweep.is_spread else [*earlier, prev_of(sweep.layer)]


def _stored_prev(about: dict[str, Any], arrays: Arrays) -> list[np.ndarray]:
    """The way back from `_prev_here`, with layer 0 in front."""
    names = [name for name in arrays if name.startswith(_PREV)]
    names.sort(key=lambda name: int(name.rpartition("_")[2]))
    rows = np.concatenate([_NO_PREV, *(arrays[name] for name in names)])
    return [_FIRST_PREV, *np.split(rows, np.cumsum(about["layer_sizes"], dtype=np.int64)[:-1])]


def _is_spread(about: dict[str, Any]) -> bool:
    return "wide" in about and about["wide"]["layer"] is not None


def _stage_of(about: dict[str, Any]) -> int:
    return len(about["layer_sizes"]) + _is_spread(about)


def _suffix(stage: int) -> str:
    return f"_{stage:03}"


def _chunk(group: str, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Chunk:
    return Chunk(f"{SWEEPS}/{group}/{name}", 1, 0, shape, dtype)
