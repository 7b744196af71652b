"""A quick proof that a kernel does its sums right on this machine."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from hkdask._base.errors import HkdaskError
from hkdask._full.contract import Kernel, Pieces
from hkdask._full.table.blocks import BODY, FORWARD, Block, Layout, Piece
from hkdask._full.table.cells import FLOAT_CELL, INTEGER_CELLS, ceiling
from hkdask._full.table.join import best_of_rows
from hkdask._full.table.subsets import members

# Several thread blocks or strips of sets, and a prefix that has one city and lacks another.
_LAYOUT, _BLOCK = Layout(12, 2), Block(FORWARD, 5, 0b01)
_MEET_LAYOUT, _MEET_PIECE = Layout(15, 1), Piece(FORWARD, 7, 0, BODY)


def check_kernel(kernel: Kernel, cells: Iterable[DTypeLike] = (*INTEGER_CELLS, FLOAT_CELL)) -> None:
    """Compare a block and a meet with their definitions."""
    for cell in [np.dtype(cell) for cell in cells]:
        rng = np.random.default_rng(0)
        _check_step(kernel, cell, rng)
        _check_meet(kernel, cell, rng)


def _check_step(kernel: Kernel, cell: np.dtype, rng: np.random.Generator) -> None:
    weights = _sample(rng, (_LAYOUT.cities + 1,) * 2, cell)
    inputs = {piece: _sample(rng, _LAYOUT.shape(piece), cell) for piece in _LAYOUT.inputs(_BLOCK)}
    costs, prev = _plain_step(weights, inputs)
    uploaded = {piece: kernel.upload(_LAYOUT, piece, array) for piece, array in inputs.items()}
    for with_prev in False, True:
        held, made_prev = kernel.extend(weights, _LAYOUT, _BLOCK, uploaded, with_prev)
        made = {piece: kernel.download(_LAYOUT, piece, array) for piece, array in held.items()}
        for what, got, wanted in ("costs", made, costs), ("prev", made_prev, prev if with_prev else {}):
            if got.keys() != wanted.keys() or not all(np.array_equal(got[p], wanted[p]) for p in wanted):
                raise _failure(kernel, f"{what} in a block of {cell} cells")


def _check_meet(kernel: Kernel, cell: np.dtype, rng: np.random.Generator) -> None:
    layout, pieces = _MEET_LAYOUT, (_MEET_PIECE, _MEET_LAYOUT.partner(_MEET_PIECE, FORWARD))
    shape = 2, *layout.shape(_MEET_PIECE)
    for halves in _sample(rng, shape, cell), np.ones(shape, cell), np.full(shape, ceiling(cell), cell):
        sums = (halves[0].astype(np.promote_types(cell, np.uint32)) + halves[1, :, ::-1])[:, ::-1]
        least = np.minimum(sums.min(axis=1), ceiling(cell)).astype(cell)
        wanted = best_of_rows(layout, _MEET_PIECE, least, shape[2] - 1 - sums.argmin(axis=1))
        held = (kernel.upload(layout, piece, half) for piece, half in zip(pieces, halves, strict=True))
        if kernel.meet(layout, _MEET_PIECE, *held) != wanted:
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
    return HkdaskError(
        f"The {kernel.name} kernel failed its self-check, with wrong {what}. "
        "Its results cannot be trusted on this machine."
    )
