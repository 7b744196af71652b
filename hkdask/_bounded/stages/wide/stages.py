"""Running wide stages, as the calling process sees them."""

import itertools
import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hkdask._bounded.stages.cutoff import NO_CUTOFF, cutoff_from
from hkdask._bounded.stages.parts import ALL_BUCKETS, even_ranges, packing_of, part_of
from hkdask._bounded.stages.spread import SpreadLayer, SpreadPrev
from hkdask._bounded.stages.sweep import Sweep
from hkdask._bounded.stages.wide.graph import HeldPrev, Results, Share, run_stage
from hkdask._bounded.stages.wide.stored import Destination, PieceStore, StoredParts, StoredPrev
from hkdask._bounded.stages.wide.task import Piece, Summary, combined, grouped_layer
from hkdask._dask.executor import Executor, Held

_log = logging.getLogger("hkdask")

# A piece keeps so many times its share of the width, and at least so many bytes of children.
SPARE_CHILDREN = 1.3
_LEAST_CHILDREN_BYTES = 2_000_000


class WideStages:
    """`check` raises when the time is up. Layers go to the store if there is one that all workers see."""

    def __init__(self, executor: Executor, store: PieceStore | None, check: Callable[[], None]) -> None:
        self.executor = executor
        self.store = store if store is not None and _is_seen(store, executor) else None
        self._check = check
        self._bounds: dict[str, Held] = {}  # each worker's copy

    def end_sweep(self) -> None:
        self._bounds = {}
        self.executor.release()

    def spread(self, sweep: Sweep) -> Sweep:
        packing = packing_of(sweep.layer)
        part, branches = part_of(sweep.layer, packing)
        parts: Any
        if self.store is None:
            parts = [self.executor.put([part], self.executor.workers()[0])]
        else:
            parts = self.store.write_part(part, sweep.stage)
        least_bound = int(sweep.layer.bound.min())
        return sweep._replace(layer=SpreadLayer(packing, parts, np.diff(part.starts), branches, least_bound))

    def gathered(self, sweep: Sweep) -> Sweep:
        """With its layer in this process."""
        layer: SpreadLayer = sweep.layer
        if not layer.size:  # though its parts may be huge, with states that are all beyond the cutoff
            return sweep._replace(layer=layer.packing.empty_layer())
        if isinstance(layer.parts, StoredParts):
            parts = layer.parts.read(ALL_BUCKETS, layer.packing.words)
        else:
            parts = [part for some in self.executor.fetch(layer.parts) for part in some]
        return sweep._replace(layer=grouped_layer(parts, ALL_BUCKETS, layer.packing, layer.cutoff))

    def advanced(self, sweep: Sweep, pieces: int, least_limit: int) -> tuple[Sweep, int]:
        """After a stage of about so many tasks. Also how often the bound was evaluated.

        Each piece drops its worst children before the cutoff of the whole layer is known. Should one have
        dropped a child below that cutoff, the stage is run again with more room.
        """
        spare = SPARE_CHILDREN
        while True:
            prev, layer, summary = self._extended(sweep, pieces, spare)
            cutoff = cutoff_from(summary.sample, sweep.width) if summary.children > sweep.width else None
            if (cutoff or NO_CUTOFF) <= summary.complete_below:
                break
            spare *= 2
        if cutoff is not None:
            sweep, cutoff = sweep.narrowed(cutoff, least_limit)
        newest = sweep._replace(layer=layer._replace(cutoff=cutoff), prev=(*sweep.prev, prev))
        return newest, summary.evaluations

    def _extended(self, sweep: Sweep, count: int, spare: float) -> tuple[SpreadPrev, SpreadLayer, Summary]:
        layer: SpreadLayer = sweep.layer
        destination = self._destination(sweep.stage)
        pieces = _pieces(sweep, count, spare, destination)
        shares = self._shares(sweep, pieces)
        held_parts = [] if isinstance(layer.parts, StoredParts) else layer.parts
        results = run_stage(self.executor, sweep.stage + 1, shares, held_parts, self._check)
        summary = combined(self.executor.fetch([each.summary for each in results]), sweep.width)
        parts, prev = self._whereabouts(shares, results, summary, destination)
        children = SpreadLayer(layer.packing, parts, summary.states, summary.branches, summary.least_bound)
        return SpreadPrev([piece.first_row for piece in pieces], prev), children, summary

    def _destination(self, stage: int) -> Destination | None:
        store = self.store
        if store is None:
            return None
        return Destination(store.chunks, store.new_group("states", stage + 1), store.new_group("prev", stage))

    def _shares(self, sweep: Sweep, pieces: list[Piece]) -> list[Share]:
        """Among the workers of the moment. Each gets the bound when it first has a share of this sweep."""
        workers = self.executor.workers()[: len(pieces)]
        ends = [len(pieces) * at // len(workers) for at in range(len(workers) + 1)]
        shares = []
        for worker, (start, stop) in zip(workers, itertools.pairwise(ends), strict=True):
            if worker not in self._bounds:
                self._bounds[worker] = self.executor.put(sweep.first_bound, worker)
            shares.append(Share(self._bounds[worker], pieces[start:stop]))
        return shares

    def _whereabouts(
        self, shares: list[Share], results: list[Results], summary: Summary, destination: Destination | None
    ) -> tuple[Any, HeldPrev | StoredPrev]:
        """Of a stage's parts and its `prev`."""
        if destination is None:
            return [each.parts for each in results], HeldPrev(self.executor, shares, results)
        chunks, parts_group, prev_group = destination
        sizes = summary.piece_sizes
        return StoredParts(chunks, parts_group, len(sizes)), StoredPrev(chunks, prev_group, sizes)


def _pieces(sweep: Sweep, count: int, spare: float, destination: Destination | None) -> list[Piece]:
    layer: SpreadLayer = sweep.layer
    weights = np.where(layer.states > 0, layer.branches + layer.states, 0)
    least_children = math.ceil(spare * _LEAST_CHILDREN_BYTES / layer.packing.row.itemsize)
    pieces = []
    for number, buckets in enumerate(even_ranges(weights, count)):
        share = weights[buckets.start : buckets.stop].sum() / weights.sum()
        piece = Piece(
            number=number,
            buckets=buckets,
            first_row=int(layer.states[: buckets.start].sum()),
            packing=layer.packing,
            cutoff=layer.cutoff,
            limit=sweep.bound.limit,
            width=sweep.width,
            most_children=max(math.ceil(spare * share * sweep.width), least_children),
            source=layer.parts if isinstance(layer.parts, StoredParts) else None,
            destination=destination,
        )
        pieces.append(piece)
    return pieces


def _is_seen(store: PieceStore, executor: Executor) -> bool:
    if executor.name == "threads":
        return True
    for worker, reason in executor.on_each_worker(store.chunks.why_unseen).items():
        if reason is not None:
            _log.warning(
                "The worker %s cannot see the store: %s. So wide layers stay in the workers' memory, and "
                "checkpoints keep only the best route and the bound of such a sweep.",
                worker,
                reason,
            )
            return False
    return True
