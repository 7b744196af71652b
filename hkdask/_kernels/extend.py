"""The CPU kernel that extends every set of a block by one city, a strip of sets at a time.

For each strip it gathers the costs of the cities inside the sets, takes a min-plus product with the
weights, and appends the results to the columns of the cities outside. A city that only some lanes hold is
*mixed*: its column is expanded on the way in and compressed on the way out.
"""

from typing import Any

import numpy as np

from hkdask._kernels import vectors as v
from hkdask._kernels.jit import inlined
from hkdask._kernels.min_plus import (
    BESTS,
    CITIES,
    COSTS,
    SCRATCH_END,
    WINNERS,
    min_plus,
    min_plus_with_winners,
)
from hkdask._kernels.strips import EVERY, LANES, SETS, SOME
from hkdask._kernels.vectors import STRIP_BYTES

# The rows of `cursors`: addresses in each city's column. READ, WRITE and PREV advance.
READ, READ_END, WRITE, WRITE_END, PREV = range(5)
CURSOR_ROWS = 5

# One more strip of scratch stands in for the end of a column, and another is lost to alignment.
_SPARE = SCRATCH_END
SCRATCH_BYTES = _SPARE + 2 * STRIP_BYTES

_AHEAD = 512  # bytes between a cursor and its prefetch


@inlined
def _near_an_end(cursors: Any, row: int, cities: int, reach: int) -> bool:
    """Whether the column of any of some cities ends within `reach` bytes of its READ or WRITE cursor."""
    near = False
    while cities:
        city = np.uint64(v.lowest(cities))
        near |= cursors[row, city] + reach > cursors[row + 1, city]
        cities &= cities - 1
    return near


@inlined
def _advance(cursors: Any, row: int, city: int, size: int, careful: bool) -> tuple[int, bool]:
    """Pass `size` bytes of a column. Gives their address, and whether a strip there would overrun it."""
    at = cursors[row, np.uint64(city)]
    cursors[row, np.uint64(city)] = at + size
    v.prefetch(at + _AHEAD)
    return at, careful and at + STRIP_BYTES > cursors[row + 1, np.uint64(city)]


@inlined
def _next_cells(cursors: Any, city: int, size: int, base: int, careful: bool) -> Any:
    at, overruns = _advance(cursors, READ, city, size, careful)
    if overruns:
        v.move(base + _SPARE, at, size)
        return base + _SPARE
    return at


@inlined
def _gather(
    cursors: Any, strip: Any, mixed: int, plain: int, base: int, shuffles: int, careful: bool, like: Any
) -> int:
    """List the costs in scratch, and return where the list ends."""
    slot = base
    while mixed:
        city = v.lowest(mixed)
        lanes = np.int64(strip[np.uint64(LANES + city)])
        at = _next_cells(cursors, city, v.count_ones(lanes) * like.itemsize, base, careful)
        v.store(slot + COSTS, v.expand(at, lanes, shuffles, like))
        v.store_word(slot + CITIES, city)
        slot, mixed = slot + STRIP_BYTES, mixed & (mixed - 1)
    size = np.int64(strip[SETS]) * like.itemsize
    while plain:
        city = v.lowest(plain)
        v.store(slot + COSTS, v.load(_next_cells(cursors, city, size, base, careful), like))
        v.store_word(slot + CITIES, city)
        slot, plain = slot + STRIP_BYTES, plain & (plain - 1)
    return slot


@inlined
def _scatter(
    cursors: Any, strip: Any, mixed: int, plain: int, base: int, shuffles: int, careful: bool, like: Any
) -> None:
    sets = np.int64(strip[SETS])
    while mixed:
        city = v.lowest(mixed)
        lanes = np.int64(strip[np.uint64(LANES + city)]) ^ ((1 << sets) - 1)
        size, best = v.count_ones(lanes) * like.itemsize, base + BESTS + city * STRIP_BYTES
        at, overruns = _advance(cursors, WRITE, city, size, careful)
        if overruns:
            v.compress(base + _SPARE, best, lanes, shuffles, like)
            v.move(at, base + _SPARE, size)
        else:
            v.compress(at, best, lanes, shuffles, like)
        mixed &= mixed - 1
    while plain:
        city = v.lowest(plain)
        size, best = sets * like.itemsize, base + BESTS + city * STRIP_BYTES
        at, overruns = _advance(cursors, WRITE, city, size, careful)
        if overruns:
            v.move(at, best, size)
        else:
            v.store(at, v.load(best, like))
        plain &= plain - 1


@inlined
def _scatter_winners(
    cursors: Any, strip: Any, mixed: int, outside: int, base: int, shuffles: int, like: Any
) -> None:
    """Append the winners to `prev`, a byte each. Runs before `_scatter`, whose cursors give the bounds."""
    while outside:
        city = v.lowest(outside)
        column, winners = np.uint64(city), base + WINNERS + city * STRIP_BYTES
        lanes = (1 << np.int64(strip[SETS])) - 1
        if mixed >> city & 1:
            lanes ^= np.int64(strip[np.uint64(LANES + city)])
            v.compress(winners, winners, lanes, shuffles, like)
        at, size = cursors[PREV, column], v.count_ones(lanes)
        cursors[PREV, column] = at + size
        v.prefetch(at + _AHEAD)
        if cursors[WRITE, column] + STRIP_BYTES > cursors[WRITE_END, column]:
            v.store_bytes(winners, v.load(winners, like))
            v.move(at, winners, size)
        else:
            v.store_bytes(at, v.load(winners, like))
        outside &= outside - 1


def extend_block(
    weights: Any,
    prefix: int,
    free: int,
    ones: int,
    cursors: Any,
    first: Any,
    strips: Any,
    shuffles: Any,
    scratch: Any,
    with_prev: Any,
) -> None:
    """Extend the sets that have the top bits `prefix`, and `ones` of the `free` cities below them.

    `weights[x, y]` is the edge from y to x. `scratch` is zeroed, and has the cell type. `with_prev` is
    True or None, which Numba compiles apart.
    """
    everyone, low = (1 << cursors.shape[1]) - 1, strips.shape[1] - LANES
    base = (np.int64(scratch.ctypes.data) + STRIP_BYTES - 1) & -STRIP_BYTES
    expansions = np.int64(shuffles.ctypes.data)
    compressions = expansions + shuffles.strides[0]
    for middle in range(1 << (free - low)):
        low_ones = ones - v.count_ones(middle)
        if low_ones < 0 or low_ones > low:
            continue
        upper = prefix << free | middle << low
        run = range(first[low_ones], first[low_ones + 1])
        reach, lows = (len(run) + 1) * STRIP_BYTES, (1 << low) - 1
        careful = _near_an_end(cursors, READ, upper | lows, reach) or _near_an_end(
            cursors, WRITE, everyone & ~upper, reach
        )
        for number in run:
            strip = strips[number]
            inside, outside = upper | np.int64(strip[SOME]), everyone & ~(upper | np.int64(strip[EVERY]))
            mixed = inside & outside
            end = _gather(cursors, strip, mixed, inside ^ mixed, base, expansions, careful, scratch)
            if with_prev is None:
                min_plus(weights, outside, base, end, scratch)
            else:
                min_plus_with_winners(weights, outside, base, end, scratch)
                _scatter_winners(cursors, strip, mixed, outside, base, compressions, scratch)
            _scatter(cursors, strip, mixed, outside ^ mixed, base, compressions, careful, scratch)
