"""The CPU kernel that extends every set of a block by one city, an orbit at a time.

For each orbit it gathers the costs of the cities inside the leader, and takes their min-plus product with
the weights. All results, and the costs of upper cities, are streams. The cost of a low city was written
for another leader, so it is looked up and turned.
"""

from typing import Any

import numpy as np

from hkdask._base.jit import count_ones, inlined, lowest
from hkdask._full.cpu import vectors as v
from hkdask._full.cpu.min_plus import (
    AHEAD,
    COSTS,
    INSIDE,
    OUTSIDE,
    PREV_TARGETS,
    SCRATCH_END,
    TARGETS,
    min_plus,
)
from hkdask._full.cpu.orbits import ABSENT, LOOKAHEAD, MAX_LOW, MEMBERS, ORBITS, SOURCES, STRIP_BYTES

# The rows of `cursors`: the address of each city's next segment. The low cities share the last place.
READ, WRITE, PREV = range(3)

_STREAMS = SCRATCH_END  # where the costs of the upper cities come from
SCRATCH_BYTES = _STREAMS + 64 * 8


@inlined
def _open(cursors: Any, row: int, uppers: int, lows: int, size: int, addresses: int, listed: int) -> None:
    """List some upper cities, and take a stream of `size` bytes for each and then for `lows` low ones."""
    for slot in range(count_ones(uppers) + lows):
        city = lowest(uppers) if uppers else cursors.shape[1] - 1
        v.store_byte(listed + slot, city)
        v.store_word(addresses + 8 * slot, cursors[row, city])
        cursors[row, city] += size
        uppers &= uppers - 1


def extend_block(
    weights: int,
    names: Any,
    prefix: int,
    free: int,
    ones: int,
    cursors: Any,
    first: Any,
    cities: Any,
    sources: Any,
    scratch: Any,
) -> None:
    """Extend the sets that have the top bits `prefix`, and `ones` of the `free` cities below them.

    The strip [x, y] at `weights` is the edge from y to x under each turn. The strip [y] at `names` is y
    under each turn; None leaves out `prev`, and Numba compiles that apart. `scratch` has the cell type.
    """
    count, low, base = cursors.shape[1] - 1, first.shape[1] - 2, np.int64(scratch.ctypes.data)
    for middle in range(1 << (free - low)):
        size = ones - count_ones(middle)
        if size < 0 or size > low:
            continue
        held = prefix << free | middle << low
        lacking = (1 << count) - (1 << low) - held
        inside, outside = count_ones(held), count_ones(lacking)
        orbits = first[ORBITS, size + 1] - first[ORBITS, size]
        _open(cursors, READ, held, 0, orbits * STRIP_BYTES, base + _STREAMS, base + INSIDE)
        _open(cursors, WRITE, lacking, low - size, orbits * STRIP_BYTES, base + TARGETS, base + OUTSIDE)
        if names is not None:
            length = orbits * STRIP_BYTES // scratch.itemsize
            _open(cursors, PREV, lacking, low - size, length, base + PREV_TARGETS, base + OUTSIDE)
        segment = cursors[READ, count]
        if size:
            shorter = first[ORBITS, size] - first[ORBITS, size - 1]
            cursors[READ, count] += shorter * (low - size + 1) * STRIP_BYTES
        source, upcoming = np.uint64(first[SOURCES, size]), cursors[READ, count]
        listed = np.int64(cities.ctypes.data) + first[ORBITS, size] * 2 * MAX_LOW
        for offset in range(0, orbits * STRIP_BYTES, STRIP_BYTES):
            v.copy_half(base + INSIDE + inside, listed + MEMBERS * MAX_LOW)
            v.copy_half(base + OUTSIDE + outside, listed + ABSENT * MAX_LOW)
            listed += 2 * MAX_LOW
            for slot in range(inside):
                at = v.load_word(base + _STREAMS + 8 * slot) + offset
                v.prefetch(at + AHEAD)
                v.store(base + COSTS + slot * STRIP_BYTES, v.load(at, scratch))
            for slot in range(inside, inside + size):
                # Memory is quicker in order, so the next segment is fetched that way in the meantime.
                v.prefetch(upcoming)
                v.prefetch(segment + sources[source + np.uint64(LOOKAHEAD)])
                v.store(base + COSTS + slot * STRIP_BYTES, v.load_turned(segment, sources[source], scratch))
                source, upcoming = source + np.uint64(1), upcoming + STRIP_BYTES
            min_plus(weights, count, base, inside + size, offset, names, scratch)
