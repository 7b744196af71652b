"""How much memory and disk a schedule takes."""

import math
from dataclasses import dataclass

import numpy as np

from hkdask._base.buffers import HUGE_PAGE
from hkdask._dask.resources import PROCESS_BYTES
from hkdask._full.table.blocks import layer_cells
from hkdask._full.table.schedule import Schedule, owners, placement_bits

_FILE_BYTES = 4096
_REPEATS = 80  # in a large block, the CPU kernel holds about one cell in this many twice


@dataclass(frozen=True)
class Disk:
    """A store, as far as planning goes."""

    room: int | None  # what it may take in all; None if there is no telling
    prev: bool
    stages_done: int = 0  # the join counts as one


def block_bytes(schedule: Schedule) -> int:
    """The most that one block reads, or writes."""
    free = schedule.layout.free
    return math.comb(free, free // 2) * schedule.stages * schedule.cell_bytes


def widest_bytes(schedule: Schedule) -> int:
    return schedule.sides * schedule.layer_bytes(schedule.stages)


def worker_bytes(schedule: Schedule, threads: int, stored: bool, on_gpu: bool = False) -> int:
    """The peak memory of the busiest worker, without its `padding_bytes`."""
    if stored:
        # In the join a thread holds a block, its partner, and its output or a chunk being decoded. The
        # fourth block, and two more for the worker, are buffers that wait to be used again.
        return PROCESS_BYTES + (4 * threads + 2) * block_bytes(schedule)
    layout, layer = schedule.layout, schedule.stages
    bits = min(placement_bits(schedule.workers), layout.prefix_bits, 20)
    tops = np.arange(1 << bits)
    sets = [float(math.comb(layout.cities - bits, max(layer - ones, 0))) for ones in range(bits + 1)]
    shares = np.bincount(owners(tops, bits, schedule.workers), np.array(sets)[np.bitwise_count(tops)])
    held = widest_bytes(schedule) * shares.max() / shares.sum()
    # A column that crosses to another worker is held by its producer, in transit and by its consumer.
    # In transit it is not on a GPU.
    crossing = (1 if on_gpu else 2) * held * bits / layout.cities
    # Each thread holds a block beside its output.
    return PROCESS_BYTES + int(held + crossing) + 2 * threads * block_bytes(schedule)


def padding_bytes(schedule: Schedule) -> int:
    """What a layer in memory takes beyond its cells, in all workers. A block ends within a huge page."""
    unused = (schedule.sides << schedule.layout.prefix_bits) * min(HUGE_PAGE, block_bytes(schedule)) // 2
    return widest_bytes(schedule) // _REPEATS + unused


def counted_bytes(schedule: Schedule, threads: int, on_gpu: bool) -> int:
    """What Dask takes a worker to hold in memory: it counts a task's inputs until its output is there."""
    extra = threads * block_bytes(schedule) * ((1 << schedule.group_bits) - 1)
    return worker_bytes(schedule, threads, False, on_gpu) - PROCESS_BYTES + extra


def crossing_bytes(schedule: Schedule) -> int:
    """The bytes of the pieces that go from one worker to another, before they are packed."""
    cities, last = schedule.layout.cities, schedule.stages
    bits = min(placement_bits(schedule.workers), schedule.layout.prefix_bits, 20)
    tops = np.arange(1 << bits)
    owner, cells = owners(tops, bits, schedule.workers), 0

    def column(prefixes: np.ndarray, layer: int) -> int:
        counts = np.bincount(np.bitwise_count(prefixes)).tolist()[: layer + 1]
        return sum(count * math.comb(cities - bits, layer - ones) for ones, count in enumerate(counts))

    for bit in range(bits):
        # The column of this city moves if adding the city changes a prefix's worker.
        readers = tops[(tops >> bit & 1 == 1) & (owner != owner[tops ^ 1 << bit])]
        cells += schedule.sides * sum(column(readers, layer) for layer in range(1, last))
        if schedule.join_extends:
            cells += schedule.sides * column(readers, last)
        else:  # a partner's columns were made on the joining worker, so only the block's own move
            cells += column(readers if schedule.sides == 2 else readers[readers >> (bits - 1) == 1], last)
    return cells * schedule.cell_bytes


def disk_bytes(schedule: Schedule, prev: bool) -> int:
    """The store at its largest: the last two layers of costs, and `prev` up to the middle."""
    layout, last = schedule.layout, schedule.stages
    size = schedule.layer_bytes(last) + schedule.layer_bytes(max(last - 1, 0))
    if prev:
        size += sum(layer_cells(layout.cities, layer) for layer in range(1, last + 1))
    chunks = (layout.prefix_bits + 2 << layout.prefix_bits) // 2 + 4 * (layout.prefix_bits + 2)
    return schedule.sides * (size + chunks * (3 + last * prev) * _FILE_BYTES) + 64 * (layout.cities + 16) ** 2


def traffic_bytes(schedule: Schedule, disk: Disk) -> int:
    """What is still to be written to a store, and read from it."""
    layers = range(disk.stages_done + 1, schedule.stages + 1)
    cells = sum(layer_cells(schedule.layout.cities, layer) for layer in layers)
    return schedule.sides * cells * (2 * schedule.cell_bytes + disk.prev)
