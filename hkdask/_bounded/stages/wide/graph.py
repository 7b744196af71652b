"""The Dask jobs of one wide stage.

Each worker extends neighbouring pieces. Unless the layer is in a store, each other worker first sends it the
slices that those pieces are made of, so a state moves at most once.
"""

import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hkdask._bounded.stages.parts import Part
from hkdask._bounded.stages.wide.task import Extension, Piece, Summary, combined, extend_piece
from hkdask._dask.executor import Executor, Held, Job


class Share(NamedTuple):
    """What one worker does."""

    bound: Held  # its own copy
    pieces: list[Piece]


class Results(NamedTuple):
    """Of one worker."""

    summary: Held
    parts: Held
    prev: Held


def run_stage(
    executor: Executor, stage: int, shares: list[Share], parts: Sequence[Held], check: Callable[[], None]
) -> list[Results]:
    token = uuid.uuid4().hex
    sends: list[Job] = []
    extensions: list[Job] = []
    results: list[Job] = []
    for bound, pieces in shares:
        worker = bound.worker
        cut_out = partial(_cut_out, range(pieces[0].buckets.start, pieces[-1].buckets.stop))
        own = [some for some in parts if some.worker == worker]
        arriving = []
        for some in parts:
            if some.worker != worker:
                sends.append(Job((f"send-{token}", len(sends)), cut_out, stage, some.worker, held=[some]))
                arriving.append(sends[-1].key)
        made = []
        for piece in pieces:
            key = f"bound_{stage:03}-{token}", piece.number
            extend = partial(extend_piece, piece)
            extensions.append(Job(key, extend, stage, worker, work=1, needs=arriving, held=[bound, *own]))
            made.append(key)
        collectors: list[Callable[..., Any]] = [partial(_summary, pieces[0].width), _parts, _prev]
        for collect in collectors:
            results.append(
                Job((f"collect-{token}", len(results)), collect, stage, worker, work=1, needs=made)
            )
    held = executor.hold([sends, extensions, results], lambda _: check())
    return [
        Results(*held[at : at + len(Results._fields)]) for at in range(0, len(held), len(Results._fields))
    ]


def _cut_out(buckets: range, parts: list[Part]) -> list[Part]:
    return [part.within(buckets) for part in parts]


def _summary(width: int, *extensions: Extension) -> Summary:
    return combined([extension.summary for extension in extensions], width)


def _parts(*extensions: Extension) -> list[Part | None]:
    return [extension.part for extension in extensions]


def _prev(*extensions: Extension) -> list[np.ndarray | None]:
    return [extension.prev for extension in extensions]


class HeldPrev:
    """An array for each piece, which stays on its worker."""

    def __init__(self, executor: Executor, shares: list[Share], results: list[Results]) -> None:
        self._executor = executor
        self._places = [
            (result.prev, place)
            for share, result in zip(shares, results, strict=True)
            for place in range(len(share.pieces))
        ]

    def row(self, piece: int, row: int) -> np.ndarray:
        held, place = self._places[piece]
        key = f"walk-{uuid.uuid4().hex}", 0
        job = Job(key, partial(_row, place, row), 0, held.worker, work=1, held=[held])
        (found,) = self._executor.fetch(self._executor.hold([[job]], lambda _: None))
        return np.asarray(found)


def _row(place: int, row: int, arrays: list[np.ndarray]) -> np.ndarray:
    return np.array(arrays[place][row])
