"""The CPU kernel that extends every set of a block by one city, a strip of sets at a time.

For each strip it gathers the costs of the cities inside the sets, takes a min-plus product with the
weights, and appends the results to the columns of the cities outside. A city that only some lanes hold is
*mixed*: its column is expanded on the way in and compressed on the way out.
"""

from typing import Any

import numpy as np
from numba import njit

from hkdask._kernels import vectors as v
from hkdask._kernels.strips import EVERY, LANES, SETS, SOME
from hkdask._kernels.vectors import STRIP_BYTES

# The rows of `cursors`: addresses in each city's column. READ, WRITE and PREV advance.
READ, READ_END, WRITE, WRITE_END, PREV = range(5)
CURSOR_ROWS = 5

# Scratch: a strip for each city's cost, result and winner, and one to stand in for the end of a column.
_COSTS, _BESTS, _WINNERS, _SPARE = (part * 64 * STRIP_BYTES for part in range(4))
SCRATCH_BYTES = _SPARE + 2 * STRIP_BYTES

_AHEAD = 512  # bytes between a cursor and its prefetch

_inlined = njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True, _nrt=False)


@_inlined
def _next_cells(cursors: Any, city: Any, size: int, spare: int) -> Any:
    """Take `size` bytes from a column: an address where they are, and where a whole strip can be read."""
    at = cursors[READ, city]
    cursors[READ, city] = at + size
    v.prefetch(at + _AHEAD)
    if at + STRIP_BYTES > cursors[READ_END, city]:
        v.move(spare, at, size)
        return spare
    return at


@_inlined
def _gather(cursors: Any, strip: Any, mixed: int, plain: int, base: int, shuffles: int, like: Any) -> None:
    while mixed:
        city = v.lowest(mixed)
        lanes = np.int64(strip[np.uint64(LANES + city)])
        at = _next_cells(cursors, np.uint64(city), v.count_ones(lanes) * like.itemsize, base + _SPARE)
        v.store(base + _COSTS + city * STRIP_BYTES, v.expand(at, lanes, shuffles, like))
        mixed &= mixed - 1
    size = np.int64(strip[SETS]) * like.itemsize
    while plain:
        city = v.lowest(plain)
        at = _next_cells(cursors, np.uint64(city), size, base + _SPARE)
        v.store(base + _COSTS + city * STRIP_BYTES, v.load(at, like))
        plain &= plain - 1


@_inlined
def _take(cities: int, fallback: int) -> tuple[Any, int]:
    """The lowest of some cities (`fallback` if there is none), and the rest."""
    return v.lowest(cities) if cities else fallback, cities & (cities - 1)


@_inlined
def _min_plus(weights: Any, inside: int, outside: int, base: int, like: Any) -> None:
    """Four results at a time, so that each cost is loaded once for four relaxations."""
    while outside:
        x0, outside = _take(outside, 0)
        x1, outside = _take(outside, x0)
        x2, outside = _take(outside, x0)
        x3, outside = _take(outside, x0)
        to0, to1, to2, to3 = weights[x0], weights[x1], weights[x2], weights[x3]
        best0 = best1 = best2 = best3 = v.unreachable(like)
        rest = inside
        while rest:
            y = np.uint64(v.lowest(rest))
            cost = v.load(base + _COSTS + np.int64(y) * STRIP_BYTES, like)
            best0 = v.lesser(best0, v.plus(cost, v.splat(to0[y], like)))
            best1 = v.lesser(best1, v.plus(cost, v.splat(to1[y], like)))
            best2 = v.lesser(best2, v.plus(cost, v.splat(to2[y], like)))
            best3 = v.lesser(best3, v.plus(cost, v.splat(to3[y], like)))
            rest &= rest - 1
        v.store(base + _BESTS + x0 * STRIP_BYTES, best0)
        v.store(base + _BESTS + x1 * STRIP_BYTES, best1)
        v.store(base + _BESTS + x2 * STRIP_BYTES, best2)
        v.store(base + _BESTS + x3 * STRIP_BYTES, best3)


@_inlined
def _min_plus_with_winners(weights: Any, inside: int, outside: int, base: int, like: Any) -> None:
    """Two results at a time, since the winners need registers too. The lowest city wins a tie."""
    while outside:
        x0, outside = _take(outside, 0)
        x1, outside = _take(outside, x0)
        to0, to1 = weights[x0], weights[x1]
        best0 = best1 = v.unreachable(like)
        winner0 = winner1 = v.no_winner(like)
        rest = inside
        while rest:
            y = v.lowest(rest)
            cost = v.load(base + _COSTS + y * STRIP_BYTES, like)
            sum0 = v.plus(cost, v.splat(to0[np.uint64(y)], like))
            sum1 = v.plus(cost, v.splat(to1[np.uint64(y)], like))
            winner0, best0 = v.note_winner(winner0, best0, sum0, y), v.lesser(best0, sum0)
            winner1, best1 = v.note_winner(winner1, best1, sum1, y), v.lesser(best1, sum1)
            rest &= rest - 1
        v.store(base + _BESTS + x0 * STRIP_BYTES, best0)
        v.store(base + _BESTS + x1 * STRIP_BYTES, best1)
        v.store(base + _WINNERS + x0 * STRIP_BYTES, winner0)
        v.store(base + _WINNERS + x1 * STRIP_BYTES, winner1)


@_inlined
def _room(cursors: Any, city: Any, size: int, spare: int) -> tuple[Any, Any]:
    """Claim `size` bytes of a column: their address, and one where a whole strip can be written."""
    at = cursors[WRITE, city]
    cursors[WRITE, city] = at + size
    v.prefetch(at + _AHEAD)
    return at, spare if at + STRIP_BYTES > cursors[WRITE_END, city] else at


@_inlined
def _scatter(cursors: Any, strip: Any, mixed: int, plain: int, base: int, shuffles: int, like: Any) -> None:
    sets = np.int64(strip[SETS])
    while mixed:
        city = v.lowest(mixed)
        lanes = np.int64(strip[np.uint64(LANES + city)]) ^ ((1 << sets) - 1)
        size = v.count_ones(lanes) * like.itemsize
        at, safe = _room(cursors, np.uint64(city), size, base + _SPARE)
        v.compress(safe, base + _BESTS + city * STRIP_BYTES, lanes, shuffles, like)
        if safe != at:
            v.move(at, safe, size)
        mixed &= mixed - 1
    size = sets * like.itemsize
    while plain:
        city = v.lowest(plain)
        at, safe = _room(cursors, np.uint64(city), size, base + _SPARE)
        v.store(safe, v.load(base + _BESTS + city * STRIP_BYTES, like))
        if safe != at:
            v.move(at, safe, size)
        plain &= plain - 1


@_inlined
def _scatter_winners(
    cursors: Any, strip: Any, mixed: int, outside: int, base: int, shuffles: int, like: Any
) -> None:
    """Append the winners to `prev`, a byte each. Runs before `_scatter`, whose cursors give the bounds."""
    while outside:
        city = v.lowest(outside)
        column, winners = np.uint64(city), base + _WINNERS + city * STRIP_BYTES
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
        for number in range(first[low_ones], first[low_ones + 1]):
            strip = strips[number]
            inside, outside = upper | np.int64(strip[SOME]), everyone & ~(upper | np.int64(strip[EVERY]))
            mixed = inside & outside
            _gather(cursors, strip, mixed, inside ^ mixed, base, expansions, scratch)
            if with_prev is None:
                _min_plus(weights, inside, outside, base, scratch)
            else:
                _min_plus_with_winners(weights, inside, outside, base, scratch)
                _scatter_winners(cursors, strip, mixed, outside, base, compressions, scratch)
            _scatter(cursors, strip, mixed, outside ^ mixed, base, compressions, scratch)
