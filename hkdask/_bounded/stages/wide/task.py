"""What runs on a worker: extending one piece of a layer."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.cutoff import Cutoff, Ranks, merged, ranks_of, sample_of
from hkdask._bounded.stages.layer import copied, grouped, prev_of, ranges_of_sets, sliced
from hkdask._bounded.stages.wide.parts import Packing, Part, part_of
from hkdask._bounded.stages.wide.stored import Destination, StoredParts

NO_BOUND = np.iinfo(np.int64).max
_BATCH_BYTES = 16_000_000  # of room for the children of one call of a kernel
_OVERFULL = 1.25  # times the most children: so many are held before the worst are dropped


class Piece(NamedTuple):
    """The orders for one task."""

    number: int
    buckets: range
    first_row: int  # in the layer's `prev`
    packing: Packing
    cutoff: Cutoff | None
    limit: int
    width: int
    most_children: int
    source: StoredParts | None  # unless the task is given the parts
    destination: Destination | None  # unless its results stay on its worker


class Summary(NamedTuple):
    """All that the calling process learns of some pieces and their children."""

    piece_sizes: list[int]
    evaluations: int
    children: int  # with those that were dropped
    states: np.ndarray  # in each bucket
    branches: np.ndarray
    least_bound: int
    sample: Ranks
    complete_below: Cutoff  # no child of a lower rank was dropped


class Extension(NamedTuple):
    summary: Summary
    part: Part | None  # these two are None once they are in a store
    prev: np.ndarray | None


def extend_piece(piece: Piece, bound: Bound, *parts: Sequence[Part]) -> Extension:
    """It changes none of its arguments, so Dask may run it again."""
    packing = piece.packing
    layer = packing.view(grouped_rows(_slices(piece, parts), packing, piece.cutoff))
    prev = prev_of(layer)
    children = _Children(packing, piece.most_children)
    evaluations = _extend(piece, bound.within(piece.limit), layer, children)
    del layer

    part, branches = part_of(children.taken_out(), packing)
    ranks = ranks_of(packing.view(part.rows))
    summary = Summary(
        piece_sizes=[len(prev)],
        evaluations=evaluations,
        children=children.count,
        states=np.diff(part.starts),
        branches=branches,
        least_bound=int(ranks.bound.min(initial=NO_BOUND)),
        sample=merged([sample_of(ranks, piece.width)], piece.width),
        complete_below=children.complete_below,
    )
    if piece.destination is None:
        return Extension(summary, part, prev)
    piece.destination.write(piece.number, part, prev)
    return Extension(summary, None, None)


def _slices(piece: Piece, parts: Sequence[Sequence[Part]]) -> list[np.ndarray]:
    if piece.source is not None:
        return piece.source.read(piece.buckets, piece.packing.words)
    return [part.within(piece.buckets).rows for some in parts for part in some]


def grouped_rows(slices: list[np.ndarray], packing: Packing, cutoff: Cutoff | None) -> np.ndarray:
    """The states below the cutoff, with those of each set side by side. The list is emptied."""
    rows = np.concatenate(slices)
    slices.clear()
    layer = packing.view(rows)
    kept = np.arange(len(rows)) if cutoff is None else ranks_of(layer).rows_below(cutoff)
    return rows.take(grouped(layer, kept), axis=0)


class _Children:
    """Those of one piece. When there are too many, only the best stay."""

    def __init__(self, packing: Packing, most: int) -> None:
        self._packing = packing
        self._most = most
        self._batches = [packing.no_rows()]
        self.count = 0
        self.complete_below = Cutoff(NO_BOUND)

    def add(self, children: Any) -> None:
        self._batches.append(self._packing.packed(children))
        self.count += len(self._batches[-1])
        if sum(map(len, self._batches)) > _OVERFULL * self._most:
            self._drop_the_worst()

    def _drop_the_worst(self) -> None:
        rows = self.taken_out()
        ranks = ranks_of(self._packing.view(rows))
        self.complete_below = min(self.complete_below, ranks.cutoff_after(self._most) or self.complete_below)
        self._batches = [rows.take(ranks.rows_below(self.complete_below), axis=0)]

    def taken_out(self) -> np.ndarray:
        rows = np.concatenate(self._batches)
        self._batches = []
        return rows


def _extend(piece: Piece, bound: Bound, layer: Any, children: _Children) -> int:
    """Returns how often the bound was evaluated."""
    room = int(layer.branches.sum()) * piece.packing.row.itemsize
    total = 0
    for start, stop in ranges_of_sets(layer, math.ceil(room / _BATCH_BYTES)):
        batch, evaluations = bound.advance(copied(sliced(layer, start, stop)))
        batch.parent[:] += piece.first_row + start
        children.add(batch)
        total += evaluations
    return total


def combined(summaries: Sequence[Summary], width: int) -> Summary:
    return Summary(
        piece_sizes=[size for each in summaries for size in each.piece_sizes],
        evaluations=sum(each.evaluations for each in summaries),
        children=sum(each.children for each in summaries),
        states=np.sum([each.states for each in summaries], axis=0),
        branches=np.sum([each.branches for each in summaries], axis=0),
        least_bound=min(each.least_bound for each in summaries),
        sample=merged([each.sample for each in summaries], width),
        complete_below=min(each.complete_below for each in summaries),
    )
