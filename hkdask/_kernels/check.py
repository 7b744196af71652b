"""A quick proof that a kernel does its sums right on this machine."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from hkdask._core.blocks import FORWARD, Block, Layout
from hkdask._core.cells import FLOAT_CELL, INTEGER_CELLS, ceiling
from hkdask._core.subsets import members
from hkdask._errors import HkdaskError
from hkdask._kernels import Kernel, Pieces
from hkdask._kernels.cpu import CpuKernel

# Several thread blocks or strips of sets, and a prefix that has one city and lacks another.
_LAYOUT, _BLOCK = Layout(12, 2), Block(FORWARD, 5, 0b01)
_MEET_SHAPE = 4, 1000


def check_kernel(kernel: Kernel, cells: Iterable[DTypeLike] = (*INTEGER_CELLS, FLOAT_CELL)) -> None:
    """Compare a block and a meet with the CPU kernel's, or the CPU kernel's own with the definition."""
    for cell in [np.dtype(cell) for cell in cells]:
        rng = np.random.default_rng(0)
        _check_step(kernel, cell, rng)
        _check_meet(kernel, cell, rng)


def _check_step(kernel: Kernel, cell: np.dtype, rng: np.random.Generator) -> None:
    weights = _sample(rng, (_LAYOUT.cities + 1,) * 2, cell)
    inputs = {piece: _sample(rng, _LAYOUT.shape(piece), cell) for piece in _LAYOUT.inputs(_BLOCK)}
    if isinstance(kernel, CpuKernel):
        costs, prev = _plain_step(weights, inputs)
    else:
        costs, prev = CpuKernel().extend(weights, _LAYOUT, _BLOCK, inputs, True)
    uploaded = {piece: kernel.upload(array) for piece, array in inputs.items()}
    for with_prev in False, True:
        made = kernel.extend(weights, _LAYOUT, _BLOCK, uploaded, with_prev)
        for what, got, wanted in ("costs", made[0], costs), ("prev", made[1], prev if with_prev else {}):
            if got.keys() != wanted.keys() or not all(
                np.array_equal(kernel.download(got[piece]), wanted[piece]) for piece in wanted
            ):
                raise _failure(kernel, f"{what} in a block of {cell} cells")


def _check_meet(kernel: Kernel, cell: np.dtype, rng: np.random.Generator) -> None:
    forward, backward = _sample(rng, _MEET_SHAPE, cell), _sample(rng, _MEET_SHAPE, cell)
    forward[0] = backward[0] = 1  # all ties
    forward[-1] = ceiling(cell)
    if isinstance(kernel, CpuKernel):
        sums = np.minimum(forward.astype(object) + backward[:, ::-1].astype(object), ceiling(cell))
        least, indices = sums.min(axis=1), _MEET_SHAPE[1] - 1 - sums[:, ::-1].argmin(axis=1)
    else:
        least, indices = CpuKernel().meet(forward, backward)
    got, places = kernel.meet(kernel.upload(forward), kernel.upload(backward))
    # The last row is unreachable, so any index will do there.
    if got.tolist() != least.tolist() or places[:-1].tolist() != indices[:-1].tolist():
        raise _failure(kernel, f"minima in a join of {cell} cells")


def _sample(rng: np.random.Generator, shape: tuple[int, ...], cell: np.dtype) -> np.ndarray:
    """Few values, so that there are ties, and such that some sums saturate."""
    top = ceiling(cell)
    values = [-2.5, -0.1, 0.1, 0.2, 1e300] if cell.kind == "f" else [1, 2, 3, top // 2 + 1, top - 2]
    return rng.choice(np.array([*values, top, top], cell), shape)


def _plain_step(weights: np.ndarray, inputs: Pieces) -> tuple[Pieces, Pieces]:
    shapes = {piece: _LAYOUT.shape(piece) for piece in _LAYOUT.outputs(_BLOCK)}
    costs = {piece: np.empty(shape, weights.dtype) for piece, shape in shapes.items()}
    prev = {piece: np.empty(shape, np.uint8) for piece, shape in shapes.items()}
    top = ceiling(weights.dtype)
    for piece, shape in shapes.items():
        for row, index in np.ndindex(shape):
            visited, city = _LAYOUT.path_at(piece, row, index)
            before, ways = visited ^ 1 << city, [(top, 255)]
            for last in members(before):
                source, *place = _LAYOUT.locate(FORWARD, before, last)
                if (cost := inputs[source].item(*place) + weights.item(last + 1, city + 1)) < top:
                    ways.append((cost, last))
            costs[piece][row, index], prev[piece][row, index] = min(ways)
    return costs, prev


def _failure(kernel: Kernel, what: str) -> HkdaskError:
    name = "CPU" if isinstance(kernel, CpuKernel) else "GPU"
    return HkdaskError(
        f"The {name} kernel failed its self-check, with wrong {what}. "
        "Its results cannot be trusted on this machine."
    )
