"""The arithmetic on pieces, behind one contract for every device."""

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from hkdask._full.table.blocks import Block, Layout, Piece
from hkdask._full.table.join import Meeting

# Each on the kernel's device, and in the kernel's own arrangement.
Pieces = dict[Piece, Any]
Pair = tuple[Piece, Any, Any]  # a forward piece, its costs, and those of its partner


class Kernel(Protocol):
    name: str  # of the device, for messages

    def upload(self, layout: Layout, piece: Piece, plain: np.ndarray) -> Any:
        """A piece as this kernel holds it, from a *plain* one: a host array of `layout.shape(piece)`."""

    def download(self, layout: Layout, piece: Piece, held: Any) -> np.ndarray:
        """The inverse of `upload`."""

    def extend(
        self, weights: np.ndarray, layout: Layout, block: Block, inputs: Pieces, with_prev: bool
    ) -> tuple[Pieces, Pieces]:
        """The costs of `layout.outputs(block)` and, if asked for, their `prev` bytes, which are plain.

        `weights` is the side's matrix of cells, depot first. Of equal predecessors the lowest wins, and
        an unreachable cell has the predecessor 255.
        """

    def meet(self, layout: Layout, piece: Piece, forward: Any, backward: Any) -> Meeting | None:
        """The `best` meeting of a piece and its partner, unless all are at or above the ceiling."""

    def meet_all(self, layout: Layout, pairs: Iterable[Pair]) -> Meeting | None:
        """The `best` of all their meetings."""

    def wait(self) -> None:
        """Until the pieces that this thread has made may be read by another."""


def require_array(array: Any, shape: tuple[int, int], cell: np.dtype) -> None:
    """The kernels trust their addresses, so a wrong array has to stop here."""
    if array.shape != shape or array.dtype != cell or not array.flags.c_contiguous:
        raise ValueError(f"expected a contiguous {cell} piece of {shape}, got {array.dtype} of {array.shape}")
