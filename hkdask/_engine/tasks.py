"""What runs on a worker: extending blocks, and joining them."""

from collections import ChainMap
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof

from hkdask._core.blocks import BACKWARD, BODY, Block, Piece
from hkdask._core.cells import Cells
from hkdask._core.join import Meeting, best
from hkdask._core.schedule import Schedule
from hkdask._errors import TableLost
from hkdask._kernels import Kernel, Pieces, load_kernel
from hkdask._kernels.packing import pack, unpack
from hkdask._store.chunks import COSTS, PREV
from hkdask._store.tables import Damaged, Tables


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
        made.update(_extend(run, kernel, block, {p: unpack(_take(p, bundles)) for p in pieces}, False)[0])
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
    kernel, held, meetings = load_kernel(run.device), ChainMap(*bundles), []
    for block in blocks:
        inputs = {piece: unpack(held[piece]) for piece in run.reads(run.schedule.join, block)}
        meetings.append(_join(run, kernel, block, inputs))
    return best(meetings)


class Receipt(NamedTuple):
    """All that a task hands back when the pieces are in a store."""

    meeting: Meeting | None
    undone: list[Block]  # for want of sound inputs
    damaged: dict[str, Block]


def work_in_store(run: Run, tables: Tables, blocks: list[Block]) -> Receipt:
    """One task of a stage or of the join, which reads and writes the store itself."""
    kernel, meetings, undone, damaged = load_kernel(run.device), [], [], {}
    layout = run.schedule.layout

    def inputs(block: Block) -> Pieces:
        arrays = tables.load(COSTS, run.reads(block.layer + 1, block))
        return {piece: kernel.upload(layout, piece, arrays.pop(piece)) for piece in list(arrays)}

    def join(block: Block) -> Meeting | None:
        return _join(run, kernel, block, inputs(block))

    def extend(block: Block) -> None:
        costs, prev = _extend(run, kernel, block, inputs(block), tables.with_prev)
        plain = ((COSTS, piece, kernel.download(layout, piece, costs.pop(piece))) for piece in list(costs))
        tables.save(chain(((PREV, *each) for each in prev.items()), plain))

    for block in blocks:
        try:
            if block.layer == run.schedule.stages:
                meetings.append(tables.join_once(block, partial(join, block)))
            elif not tables.has_outputs(block):
                extend(block)
        except Damaged as damage:
            undone.append(block)
            damaged.update(damage.producers)
    return Receipt(best(meetings), undone, damaged)


def pick(bound: int | float, pieces: list[Piece], bundle: Pieces) -> Pieces:
    """The part of a result that another worker needs, so that the rest does not travel with it."""
    return {piece: pack(bundle[piece], bound) for piece in pieces}


def _extend(run: Run, kernel: Kernel, block: Block, inputs: Pieces, with_prev: bool) -> tuple[Pieces, Pieces]:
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


def _join(run: Run, kernel: Kernel, block: Block, inputs: Pieces) -> Meeting | None:
    layout = run.schedule.layout
    if run.schedule.join_extends:
        forward = _extend(run, kernel, block, inputs, with_prev=False)[0]
    else:
        forward = {piece: inputs[piece] for piece in layout.inputs(block)}
    return best(
        kernel.meet(layout, piece, costs, inputs[run.partner(piece)]) for piece, costs in forward.items()
    )
