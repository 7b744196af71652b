"""What runs on a worker when the pieces are in a store."""

from functools import partial
from itertools import chain
from typing import NamedTuple

from hkdask._full.contract import Pieces
from hkdask._full.devices import load_kernel
from hkdask._full.stored.chunks import COSTS, PREV
from hkdask._full.stored.tables import Damaged, Tables
from hkdask._full.table.blocks import Block
from hkdask._full.table.join import Meeting, best
from hkdask._full.tasks import Run, extend_block, halves_of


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
        return kernel.meet_all(layout, halves_of(run, kernel, block, inputs(block)))

    def extend(block: Block) -> None:
        costs, prev = extend_block(run, kernel, block, inputs(block), tables.with_prev)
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
