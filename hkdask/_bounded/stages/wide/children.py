"""Collecting the children of one piece, within a bounded room."""

from typing import Any

import numpy as np

from hkdask._bounded.stages.cutoff import NO_CUTOFF, Ranks, ranks_of, sample_of
from hkdask._bounded.stages.hashes import set_hashes, state_hashes
from hkdask._bounded.stages.layer import size
from hkdask._bounded.stages.parts import (
    BUCKETS,
    Packing,
    Part,
    branches_by_bucket,
    buckets_of,
    sorted_part,
)

_OVERFULL = 1.25  # times the most children: so many are held before the worst are dropped


class Children:
    """When there are too many, only the best `most` stay. `expected` is a guess at their number."""

    def __init__(self, packing: Packing, width: int, most: int, expected: int) -> None:
        self._packing = packing
        self._width = width
        self._most = most
        self._rows = packing.new_rows(min(expected, int(_OVERFULL * most)))
        self._buckets = np.empty(len(self._rows), np.uint16)
        self._held = 0
        # These four are of all that were added.
        self.count = 0
        self.least_bound = NO_CUTOFF.bound
        self.branches = np.zeros(BUCKETS, np.int64)
        self.samples: list[Ranks] = []
        self.complete_below = NO_CUTOFF  # no child of a lower rank was dropped

    def add(self, batch: Any) -> None:
        of_sets = set_hashes(batch)
        buckets = buckets_of(of_sets)
        self.count += size(batch)
        self.branches += branches_by_bucket(batch, buckets)
        self.least_bound = int(batch.bound.min(initial=self.least_bound))
        self.samples.append(sample_of(Ranks(batch.bound.copy(), state_hashes(batch, of_sets)), self._width))

        if self._held > self._most and self._held + size(batch) > _OVERFULL * self._most:
            self._drop_the_worst()
        stop = self._held + size(batch)
        if stop > len(self._rows):
            self._grow(max(stop, min(2 * stop, int(_OVERFULL * self._most))))
        self._packing.pack(batch, self._rows[self._held : stop])
        self._buckets[self._held : stop] = buckets
        self._held = stop

    def _grow(self, count: int) -> None:
        rows = self._packing.new_rows(count)
        rows[: self._held] = self._rows[: self._held]
        self._rows = rows
        self._buckets = np.resize(self._buckets, count)

    def _drop_the_worst(self) -> None:
        ranks = ranks_of(self._packing.view(self._rows[: self._held]))
        self.complete_below = min(self.complete_below, ranks.cutoff_after(self._most) or NO_CUTOFF)
        kept = ranks.rows_below(self.complete_below)
        self._held = len(kept)
        self._rows[: self._held] = self._rows.take(kept, axis=0)
        self._buckets[: self._held] = self._buckets[kept]

    def as_part(self) -> Part:
        """Nothing can be added after this."""
        rows = self._rows[: self._held]
        del self._rows
        return sorted_part(rows, self._buckets[: self._held], self._packing)
