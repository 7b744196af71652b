"""What runs on a worker: extending one piece of a layer."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.stages.bound import Bound
from hkdask._bounded.stages.cutoff import Cutoff, Ranks, merged, rows_below
from hkdask._bounded.stages.layer import copied, grouped, prev_of, ranges_of_sets, size, sliced, state_bytes
from hkdask._bounded.stages.parts import Packing, Part, even_ranges
from hkdask._bounded.stages.wide.children import Children
from hkdask._bounded.stages.wide.stored import Destination, StoredParts

# A task takes a few buckets at a time, which then stay in the processor's cache while they are grouped.
_CACHED_BYTES = 1_000_000
_LEAST_SLICE = 100  # but no fewer than so many states from each part, on average
_BATCH_BYTES = 16_000_000  # of room for the children of one call of a kernel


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


def extend_piece(piece: Piece, bound: Bound, *given: Sequence[Part]) -> Extension:
    """It changes none of its arguments, so Dask may run it again."""
    packing = piece.packing
    parts = [part for some in given for part in some]
    if piece.source is not None:
        parts = piece.source.read(piece.buckets, packing.words)
    states = np.diff(np.sum([part.starts_of(piece.buckets) for part in parts], axis=0))
    children = Children(packing, piece.width, piece.most_children, expected=2 * int(states.sum()))
    bound = bound.within(piece.limit)

    prevs = []
    first_row = piece.first_row
    evaluations = 0
    at_once = max(_CACHED_BYTES // packing.row.itemsize, _LEAST_SLICE * len(parts))
    for buckets in even_ranges(states, math.ceil(states.sum() / at_once), piece.buckets.start):
        layer = grouped_layer(parts, buckets, packing, piece.cutoff)
        evaluations += _extend(bound, layer, first_row, children)
        prevs.append(prev_of(layer))
        first_row += size(layer)
    parts.clear()

    prev = np.concatenate(prevs)
    part = children.as_part()
    summary = Summary(
        piece_sizes=[len(prev)],
        evaluations=evaluations,
        children=children.count,
        states=np.diff(part.starts),
        branches=children.branches,
        least_bound=children.least_bound,
        sample=merged(children.samples, piece.width),
        complete_below=children.complete_below,
    )
    if piece.destination is None:
        return Extension(summary, part, prev)
    piece.destination.write(piece.number, part, prev)
    return Extension(summary, None, None)


def grouped_layer(parts: Sequence[Part], buckets: range, packing: Packing, cutoff: Cutoff | None) -> Any:
    """The states of these buckets that are below the cutoff, with those of each set side by side."""
    rows = np.concatenate([part.rows_in(buckets) for part in parts])
    view = packing.view(rows)
    kept = np.arange(len(rows)) if cutoff is None else rows_below(view, cutoff)
    return copied(packing.view(rows.take(grouped(view, kept), axis=0)))


def _extend(bound: Bound, layer: Any, first_row: int, children: Children) -> int:
    """Returns how often the bound was evaluated."""
    room = int(layer.branches.sum()) * state_bytes(layer)
    total = 0
    for start, stop in ranges_of_sets(layer, math.ceil(room / _BATCH_BYTES)):
        batch, evaluations = bound.advance(sliced(layer, start, stop))
        batch.parent[:] += first_row + start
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
