"""Which blocks make up each task of each stage, and which worker should run it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

import numpy as np

from hkdask._full.table.blocks import Block, Layout, layer_cells

# A task costs a cluster a few milliseconds, so it should have about this much to write.
MIN_TASK_BYTES = 16_000_000
_MIN_PLACED_BYTES = 500_000  # less will do if the other choice is to move it to one worker
_SENDS = 2  # from one worker to another in a stage, so that the first can travel while the last is made
_SLACK = 1.3  # a task may be this much larger than a block of the widest layer


def bits_for(count: int) -> int:
    """The fewest bits that tell `count` things apart."""
    return max(count - 1, 0).bit_length()


def placement_bits(workers: int) -> int:
    """The top bits that decide a block's worker. An uneven split takes two more, to even it out."""
    return 0 if workers == 1 else bits_for(workers) + (1 if workers.bit_count() == 1 else 3)


def owners(tops: np.ndarray, bits: int, workers: int) -> np.ndarray:
    """The worker for each value of the top `bits` bits.

    A prefix and its complement go together: the join then needs no whole block from another worker, and
    every such pair is the same amount of work. The pairs are dealt out in contiguous runs.
    """
    if bits == 0:
        return np.zeros_like(tops)
    folded = np.minimum(tops, tops ^ ((1 << bits) - 1))
    return np.asarray(folded * workers >> (bits - 1))


@dataclass(frozen=True)
class Schedule:
    """Stage k makes layer k, up to the middle. The stage after that is the join."""

    layout: Layout
    sides: int
    cell_bytes: int
    threads: int = 1  # in all workers together
    workers: int = 1
    group_bits: int = 0  # even the widest stage takes 2 ** group_bits blocks to a task

    @property
    def stages(self) -> int:
        return (self.layout.cities + 1) // 2

    @property
    def join(self) -> int:
        return self.stages + 1

    @property
    def join_extends(self) -> bool:
        """With odd n the forward half is a city longer. The join adds that city, and keeps nothing."""
        return self.layout.cities % 2 == 0

    def layer_bytes(self, layer: int) -> int:
        """Of one side."""
        return layer_cells(self.layout.cities, layer) * self.cell_bytes

    def task_bits(self, stage: int) -> int:
        """The top bits that a task's blocks share. Small stages take many blocks to a task."""
        size, widest = (
            self.layer_bytes(min(stage, self.stages)),
            self.layer_bytes((self.layout.cities + 1) // 2),
        )
        by_size = bits_for(round((size << self.layout.prefix_bits - self.group_bits) / widest / _SLACK))
        shares = 4 if stage >= self.stages else 2  # at the end, no later task can fill an idle thread
        by_threads = min(bits_for(shares * self.threads), bits_for(size // MIN_TASK_BYTES))
        by_workers = min(placement_bits(self.workers), bits_for(size // _MIN_PLACED_BYTES))
        return min(self.layout.prefix_bits, max(by_size, by_threads, by_workers))

    def tasks(self, stage: int) -> Iterator[list[Block]]:
        """The blocks that each task reads, in the order in which the tasks should run.

        A block's output is read by its own prefix and by larger ones. Running from the largest prefix down
        therefore frees each output as soon as its body has been read, and the peak stays near one layer.
        """
        halved = stage == self.join and self.sides == 1  # a tour and its reverse are the same
        prefixes = range(1 << self.layout.prefix_bits)[::-1]
        width = len(prefixes) >> self.task_bits(stage)
        for at in range(0, len(prefixes) >> halved, width):
            for side in range(1 if stage == self.join else self.sides):
                blocks = (Block(side, stage - 1, prefix) for prefix in prefixes[at : at + width])
                if task := [block for block in blocks if self.layout.holds(block)]:
                    yield task

    def task_count(self, stage: int) -> int:
        """How many `tasks` there are, without listing them."""
        bits, layer, halved = self.task_bits(stage), stage - 1, stage == self.join and self.sides == 1
        rest = self.layout.cities - bits
        sizes = range(max(halved, layer - rest), min(bits, layer) + 1)
        count = sum(comb(bits - halved, ones - halved) for ones in sizes)
        return count if stage == self.join else count * self.sides

    def senders(self, stage: int) -> int:
        """How many of a worker's tasks in a stage share one send to each other worker."""
        each = (1 << self.task_bits(stage)) * self.sides // self.workers
        return each // _SENDS if each >= 4 * _SENDS else 1  # few tasks are cheap, and best sent at once

    def send_count(self) -> int:
        """About how many sends there are: a task sends a column for every placement bit that it lacks."""
        bits = min(placement_bits(self.workers), self.layout.prefix_bits)
        return sum(
            self.task_count(stage) * bits // (2 * self.senders(stage)) for stage in range(1, self.join)
        )

    def owner(self, block: Block, workers: int) -> int:
        bits = min(placement_bits(workers), self.layout.prefix_bits)
        return int(owners(np.array(block.prefix >> (self.layout.prefix_bits - bits)), bits, workers))

    def work(self, stage: int, blocks: list[Block] | None = None) -> int:
        """The relaxations in some blocks of a stage, or in all of it. Joining a cell counts as four."""
        layout, layer = self.layout, stage - 1
        if blocks is not None:
            sets = sum(comb(layout.free, layout.ones(block)) for block in blocks)
        elif stage == self.join and self.sides == 1:
            sets = comb(layout.cities - 1, layer - 1)
        else:
            sets = comb(layout.cities, layer) * (1 if stage == self.join else self.sides)
        extending = max(layer, 1) * (layout.cities - layer)
        return sets * (extending if stage < self.join else 4 * layer + extending * self.join_extends)
