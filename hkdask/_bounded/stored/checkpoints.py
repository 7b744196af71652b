"""Committing a search to its store, and carrying it on from there."""

import logging
import math
import sys
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xxhash

from hkdask._base import clock
from hkdask._base.errors import StoreFailure
from hkdask._bounded.kernels.layout import Graph
from hkdask._bounded.search import Pace, Search
from hkdask._bounded.stored.arrays import Arrays, described, graph_arrays, restored, stage_arrays
from hkdask._bounded.sweep import Sweep
from hkdask._store.chunks import Chunk, Chunks
from hkdask._store.folders import Folder, failures_as
from hkdask._store.ledger import Ledger
from hkdask._store.record import Record

_log = logging.getLogger("hkdask")

SWEEPS = "sweeps"
# Until they are measured, a commit is taken to cost so much.
_COMMIT_SECONDS, _IMPORT_SECONDS, _BYTES_PER_SECOND = 0.1, 0.5, 1e8


class Checkpoints(Ledger):
    def __init__(self, folder: Folder, record: Record, share: float) -> None:
        """Commits take at most this `share` of the time, but for the first and the last."""
        super().__init__(folder, record)
        self._chunks, self._share = Chunks(folder, record.id), share
        self._began, self._spent, self._fixed_cost = clock.now(), 0.0, _COMMIT_SECONDS
        self._graph: Graph | None = None  # of the sweep that the store has
        self._clear()

    def restore(self, search: Search) -> None:
        saved, standing = self.record.search, search.standing
        if saved is None:
            return
        standing.encode_for(_array(saved["encoded_for"]))
        if saved["costs"] != _digest(standing.costs.matrix):
            _log.warning(
                "This release encodes the weights in another way, and carries on from the best tour."
            )
            standing.encode_for(_array(saved["nodes"]))
            return
        standing.restore(_array(saved["nodes"]), saved["lower"])
        search.pace = Pace(**saved["pace"])
        if (about := saved["sweep"]) is not None and (arrays := self._read(about)) is not None:
            search.sweep = restored(about, arrays)
            self._graph = search.sweep.graph

    def _read(self, about: dict[str, Any]) -> Arrays | None:
        arrays = {}
        for name, (dtype, shape) in about["arrays"].items():
            chunk = _chunk(about["group"], name, tuple(shape), np.dtype(dtype))
            if (cells := self._chunks.read(chunk)) is None:
                _log.warning("Missing or damaged, so its sweep is run again: %s", chunk.name)
                return None
            arrays[name] = cells
        return arrays

    def is_due(self, search: Search) -> bool:
        cost = self._fixed_cost
        if search.sweep is not None:
            size = sum(array.nbytes for array in search.sweep.layer)
            cost += size / _BYTES_PER_SECOND + _IMPORT_SECONDS * ("zarr" not in sys.modules)
        return self._share == math.inf or self._spent + cost <= self._share * (clock.now() - self._began)

    def save(self, search: Search, summary: dict[str, Any]) -> None:
        """`summary` is the best route and the bound, in the user's terms."""
        began, standing, sweep = clock.now(), search.standing, search.sweep
        importing = "zarr" not in sys.modules
        about, chunks = self._write_sweep(sweep) if sweep is not None and sweep.stage else (None, [])
        saved = summary | {
            "commits": self._commits + 1,
            "costs": _digest(standing.costs.matrix),
            "encoded_for": _listed(standing.encoded_for),
            "nodes": _listed(standing.tour),
            "lower": min(search.lower, standing.upper),
            "pace": asdict(search.pace),
            "sweep": about,
        }
        self.commit(replace(self.record, stages_done=sweep.stage if sweep else 0, search=saved), chunks)
        self._graph = sweep.graph if sweep and about else None
        self._clear()
        self._spent += (seconds := clock.now() - began)
        if chunks and not importing:
            self._fixed_cost = max(
                seconds - sum(c.cells * c.dtype.itemsize for c in chunks) / _BYTES_PER_SECOND, 0.01
            )

    def finish(self, result: dict[str, Any]) -> None:
        self.commit(replace(self.record, stages_done=self.record.stages, result=result, search=None))
        self._clear()

    @property
    def _commits(self) -> int:
        return int(self.record.search["commits"]) if self.record.search else 0

    @property
    def _about(self) -> dict[str, Any] | None:
        return self.record.search["sweep"] if self.record.search else None

    def _write_sweep(self, sweep: Sweep) -> tuple[dict[str, Any], list[Chunk]]:
        """Only what the store lacks, and never over an array that the record names."""
        old = self._about if sweep.graph is self._graph else None
        if old is None:
            group, kept, arrays = (
                f"sweep_{self._commits + 1:05}",
                {},
                graph_arrays(sweep.graph) | stage_arrays(sweep, 0),
            )
        elif (since := len(old["layer_sizes"])) == sweep.stage:
            return old, []
        else:
            kept = {
                name: kind for name, kind in old["arrays"].items() if not name.startswith(("states", "tolls"))
            }
            group, arrays = old["group"], stage_arrays(sweep, since)
        chunks = [_chunk(group, name, array.shape, array.dtype) for name, array in arrays.items()]
        self.create_arrays(chunks)
        for chunk, array in zip(chunks, arrays.values(), strict=True):
            self._chunks.write(chunk, array.ravel())
        self._chunks.sync(chunks)
        kinds = {name: [array.dtype.name, list(array.shape)] for name, array in arrays.items()}
        return described(sweep) | {"group": group, "arrays": kept | kinds}, chunks

    def _clear(self) -> None:
        """Remove what the record does not name."""
        about = self._about
        with failures_as(StoreFailure, self.folder):
            if about is None:
                self.folder.remove(SWEEPS)
                return
            for parent, named in (SWEEPS, [about["group"]]), (f"{SWEEPS}/{about['group']}", about["arrays"]):
                for name in self.folder.names(parent):
                    if name not in named and "." not in name:
                        self.folder.remove(f"{parent}/{name}")


def _chunk(group: str, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Chunk:
    return Chunk(f"{SWEEPS}/{group}/{name}", 1, 0, shape, dtype)


def _digest(costs: np.ndarray) -> str:
    return xxhash.xxh3_64_hexdigest(costs.astype("<i8").tobytes())


def _listed(tour: np.ndarray | None) -> list[int] | None:
    return None if tour is None else list(tour.tolist())


def _array(tour: list[int] | None) -> np.ndarray | None:
    return None if tour is None else np.array(tour)
