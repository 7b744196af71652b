"""The kernel contract on the CPU: checks the arrays, and hands their addresses to the Numba kernels."""

import numpy as np

from hkdask._core.blocks import BODY, Block, Layout
from hkdask._core.buffers import allocate
from hkdask._core.cells import ceiling
from hkdask._kernels import Pieces
from hkdask._kernels.extend import SCRATCH_BYTES, extend_block
from hkdask._kernels.jit import compiled
from hkdask._kernels.meet import meet_rows
from hkdask._kernels.strips import LOW_BITS, strip_tables
from hkdask._kernels.vectors import STRIP_BYTES


class Extender:
    """`extend_block`, set up for one matrix and one number of free cities."""

    def __init__(self, weights: np.ndarray, free: int, with_prev: bool) -> None:
        cell = weights.dtype
        self._kernel = compiled(extend_block, cell.char + "p" * with_prev)
        self._free = free
        # A 16-bit weight stands twice in a word: see `emit_splat`.
        into = weights[1:, 1:].T
        self._weights = (
            np.multiply(into, np.uint32(0x10001), order="C") if cell.itemsize == 2 else into.copy()
        )
        scratch = np.frombuffer(bytearray(SCRATCH_BYTES), cell)
        self._fixed = *strip_tables(min(free, LOW_BITS), cell), scratch, with_prev or None

    def __call__(self, prefix: int, ones: int, cursors: np.ndarray) -> None:
        self._kernel(self._weights, prefix, self._free, ones, cursors, *self._fixed)


class CpuKernel:
    def upload(self, array: np.ndarray) -> np.ndarray:
        return array

    def download(self, array: np.ndarray) -> np.ndarray:
        return array

    def extend(
        self, weights: np.ndarray, layout: Layout, block: Block, inputs: Pieces, with_prev: bool
    ) -> tuple[Pieces, Pieces]:
        pieces = layout.outputs(block)
        shapes = [layout.shape(piece) for piece in pieces]
        costs = dict(zip(pieces, allocate(shapes, weights.dtype), strict=True))
        prev = dict(zip(pieces, allocate(shapes, np.dtype(np.uint8)), strict=True)) if with_prev else {}
        for piece in layout.inputs(block):
            _require(inputs[piece], layout.shape(piece), weights.dtype)
        cursors = [
            *_columns(layout, {piece: inputs[piece] for piece in layout.inputs(block)}),
            *_columns(layout, costs),
            _columns(layout, prev)[0],
        ]
        extend = Extender(weights, layout.free, with_prev)
        extend(block.prefix, layout.ones(block), np.array(cursors, np.int64))
        return costs, prev

    def meet(
        self, forward: np.ndarray, backward: np.ndarray, start: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        cell, views = forward.dtype, (forward.view(), backward.view())
        for view in views:
            _require(view, forward.shape, cell)
            view.flags.writeable = False  # as pieces from the network are, so that one signature serves
        least, indices = np.full(len(forward), ceiling(cell), cell), np.zeros(len(forward), np.int64)
        threshold = np.empty(STRIP_BYTES // cell.itemsize, cell)
        compiled(meet_rows, cell.char)(*views, start, least, indices, threshold)
        return least, indices


def _require(array: np.ndarray, shape: tuple[int, ...], cell: np.dtype) -> None:
    """The kernels trust their addresses, so a wrong array has to stop here."""
    if array.shape != shape or array.dtype != cell or not array.flags.c_contiguous:
        raise ValueError(f"expected a contiguous {cell} piece of {shape}, got {array.dtype} of {array.shape}")


def _columns(layout: Layout, pieces: Pieces) -> tuple[list[int], list[int]]:
    """The addresses at which each city's column starts and ends.

    In plain lists, because NumPy lets go of the GIL even for tiny arrays, and it is slow to come back.
    """
    starts, ends = [0] * layout.cities, [0] * layout.cities
    for piece, array in pieces.items():
        first, step, start = (
            0 if piece.city == BODY else piece.city,
            array.nbytes // len(array),
            array.ctypes.data,
        )
        starts[first : first + len(array)] = range(start, start + array.nbytes, step)
        ends[first : first + len(array)] = range(start + step, start + array.nbytes + 1, step)
    return starts, ends
