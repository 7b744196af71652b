"""What runs on a worker: extending blocks, and joining them."""

from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.sizeof import sizeof

from hkdask._base.errors import TableLost
from hkdask._full.contract import Kernel, Pair, Pieces
from hkdask._full.cpu.packing import pack, unpack
from hkdask._full.devices import load_kernel
from hkdask._full.table.blocks import BACKWARD, BODY, Block, Piece
from hkdask._full.table.cells import Cells
from hkdask._full.table.join import Meeting
from hkdask._full.table.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Run:
    """All that a task needs to know, besides its blocks."""

    cells: Cells
    schedule: Schedule
    device: str = "cpu"

    def partner(self, piece: Piece) -> Piece:
        return self.schedule.layout.partner(piece, BACKWARD % self.schedule.sides)

    def reads(self, stage: int, block: Block) -> list[Piece]:
        """The pieces that a stage needs for one of its blocks."""
        layout = self.schedule.layout
        own = layout.inputs(block)
        if stage < self.schedule.join:
            return own
        joined = layout.outputs(block) if self.schedule.join_extends else own
        return own + [self.partner(piece) for piece in joined]


class Bundle(Pieces):
    """A task's pieces. Dask would size a plain dict slowly, and from a sample that may miss the bodies."""


@sizeof.register(Bundle)
def _bundle_bytes(bundle: Bundle) -> int:
    return sum(map(sizeof, bundle.values()))


def extend_blocks(run: Run, blocks: list[Block], *bundles: Pieces) -> Pieces:
    """One task of a stage. `bundles` are results of the stage before."""
    kernel, made = load_kernel(run.device), Bundle()
    for block in blocks:
        pieces = run.reads(block.layer + 1, block)
        made.update(
            extend_block(run, kernel, block, {p: unpack(_take(p, bundles)) for p in pieces}, False)[0]
        )
    kernel.wait()
    return made


def _take(piece: Piece, bundles: tuple[Pieces, ...]) -> Any:
    """A piece has one reader, so its block's memory can be used again long before Dask lets go of it."""
    bundle = next(bundle for bundle in bundles if piece in bundle)
    # The entry stays, since another thread may be going through the bundle.
    held, bundle[piece] = bundle[piece], None
    if held is None:
        raise TableLost("a task had to run twice")
    return held


def join_blocks(run: Run, blocks: list[Block], *bundles: Pieces) -> Meeting | None:
    """One task of the join."""
    kernel, held = load_kernel(run.device), ChainMap(*bundles)

    def pairs() -> Iterator[Pair]:
        for block in blocks:
            inputs = {piece: unpack(held[piece]) for piece in run.reads(run.schedule.join, block)}
            yield from halves_of(run, kernel, block, inputs)

    return kernel.meet_all(run.schedule.layout, pairs())


def pick(bound: int | float, pieces: list[Piece], *bundles: Pieces) -> Pieces:
    """The part of some results that another worker needs, so that the rest does not travel with it."""
    held = ChainMap(*bundles)
    return Bundle({piece: pack(held[piece], bound) for piece in pieces})


def extend_block(
    run: Run, kernel: Kernel, block: Block, inputs: Pieces, with_prev: bool
) -> tuple[Pieces, Pieces]:
    layout, weights = run.schedule.layout, run.cells.of_side(block.side)
    if block.layer:
        return kernel.extend(weights, layout, block, inputs, with_prev)
    costs, prev = {}, {}
    for piece in layout.outputs(block):  # the first step: from the depot to each city
        rows = slice(0, layout.free) if piece.city == BODY else slice(piece.city, piece.city + 1)
        column = weights[0, 1:][rows, None].copy()
        costs[piece] = kernel.upload(layout, piece, column)
        if with_prev:
            prev[piece] = np.full(column.shape, layout.cities, np.uint8)
    return costs, prev


def halves_of(run: Run, kernel: Kernel, block: Block, inputs: Pieces) -> Iterator[Pair]:
    """A block's forward pieces, each with its partner."""
    if run.schedule.join_extends:
        forward = extend_block(run, kernel, block, inputs, with_prev=False)[0]
    else:
        forward = {piece: inputs[piece] for piece in run.schedule.layout.inputs(block)}
    for piece in list(forward):
        yield piece, forward.pop(piece), inputs[run.partner(piece)]
