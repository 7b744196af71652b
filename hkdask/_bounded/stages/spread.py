"""What the calling process knows of a layer that it does not hold."""

import bisect
from typing import Any, NamedTuple, Protocol

import numpy as np

from hkdask._bounded.stages.cutoff import Cutoff
from hkdask._bounded.stages.parts import Packing


class SpreadLayer(NamedTuple):
    """Its parts still have the states beyond the cutoff. Whoever reads them leaves those out."""

    packing: Packing
    parts: Any  # `StoredParts`, or a `Held` list of parts for each worker
    states: np.ndarray  # the number in each bucket
    branches: np.ndarray  # their sum in each bucket
    least_bound: int
    cutoff: Cutoff | None = None

    @property
    def size(self) -> int:
        """With the states beyond the cutoff, unless it leaves none."""
        is_empty = self.cutoff is not None and self.cutoff <= Cutoff(self.least_bound)
        return 0 if is_empty else int(self.states.sum())


class PrevPieces(Protocol):
    def row(self, piece: int, row: int) -> np.ndarray:
        """Fetched from a worker or from the store."""


class SpreadPrev:
    """The `prev` of a spread layer, which is an array for each piece."""

    def __init__(self, first_rows: list[int], pieces: PrevPieces) -> None:
        self.first_rows = first_rows
        self.pieces = pieces

    def __getitem__(self, row: int) -> np.ndarray:
        piece = bisect.bisect_right(self.first_rows, row) - 1
        return self.pieces.row(piece, row - self.first_rows[piece])
