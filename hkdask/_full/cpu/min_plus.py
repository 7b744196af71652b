"""The core of the CPU kernel: the min-plus product of one orbit's costs with the weights.

It works from lists in scratch memory. COSTS has a strip for each city in INSIDE. TARGETS and PREV_TARGETS
have, for each city in OUTSIDE, the address of its results for the first orbit of a segment.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hkdask._base.jit import inlined
from hkdask._full.cpu import vectors as v
from hkdask._full.cpu.orbits import STRIP_BYTES

INSIDE, OUTSIDE, TARGETS, PREV_TARGETS, COSTS, SCRATCH_END = 0, 128, 256, 768, 1280, 1280 + 64 * STRIP_BYTES
AHEAD = 256  # bytes between a stream and its prefetch
NO_CITY = 255

_WIDE, _NARROW = 5, 4


@intrinsic(prefer_literal=True)
def _rows(_: Any, weights: Any, row_bytes: Any, listed_at: Any, count: Any) -> Any:
    """The addresses of the weights into `count` cities, which are listed at an address."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    rows = types.UniTuple(types.int64, count.literal_value)

    def generate(context: Any, b: Any, _s: Any, args: Any) -> Any:
        listed = (v.emit_load(b, b.add(args[2], v.I64(at)), v.I8) for at in range(len(rows)))
        return context.make_tuple(b, rows, [b.add(args[0], b.mul(b.zext(x, v.I64), args[1])) for x in listed])

    return rows(types.int64, types.int64, types.int64, count), generate


def _sums(builder: Any, strip: v.Strip, cost: Any, rows: Any, column: Any) -> Any:
    for row in cgutils.unpack_tuple(builder, rows):
        yield v.emit_plus(builder, strip, cost, v.emit_load(builder, builder.add(row, column), strip.llvm))


@intrinsic
def _unreached(_: Any, rows: Any, like: Any) -> Any:
    strips = types.UniTuple(v.Strip(like.dtype), len(rows))
    return strips(rows, like), lambda c, b, *_: c.make_tuple(b, strips, [strips[0].unreachable] * len(rows))


@intrinsic
def _relax(_: Any, bests: Any, cost: Any, rows: Any, column: Any) -> Any:
    """`min(bests[i], cost + weights[rows[i], column])` for each i. Unrolled, so all stay in registers."""

    def generate(context: Any, b: Any, _s: Any, args: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(b, args[0]), _sums(b, cost, *args[1:]), strict=True)
        lesser = [b.select(v.emit_less(b, cost, best, total), best, total) for best, total in pairs]
        return context.make_tuple(b, bests, lesser)

    return bests(bests, cost, rows, types.int64), generate


@intrinsic
def _no_winners(_: Any, bests: Any) -> Any:
    def generate(context: Any, b: Any, *_: Any) -> Any:
        nobody = b.bitcast(ir.Constant(v.BYTES, [NO_CITY] * STRIP_BYTES), bests[0].llvm)
        return context.make_tuple(b, bests, [nobody] * len(bests))

    return bests(bests), generate


@intrinsic
def _note_winners(_: Any, winners: Any, bests: Any, name: Any, cost: Any, rows: Any, column: Any) -> Any:
    """Lower the winners to a city's `name` in the lanes where this cost gives the best sum.

    Each lane meets the cities in an order of its own, so a tie cannot simply go to the first.
    """

    def generate(context: Any, b: Any, _s: Any, args: Any) -> Any:
        so_far, least = (cgutils.unpack_tuple(b, strips) for strips in args[:2])
        results = []
        for winner, best, total in zip(so_far, least, _sums(b, cost, *args[3:]), strict=True):
            worse = b.sext(v.emit_less(b, cost, best, total), cost.bits)
            # A city fits a byte, and every CPU has a minimum of bytes.
            new = b.bitcast(b.or_(worse, b.bitcast(args[2], cost.bits)), v.BYTES)
            old = b.bitcast(winner, v.BYTES)
            results.append(b.bitcast(b.select(b.icmp_unsigned("<", new, old), new, old), cost.llvm))
        return context.make_tuple(b, winners, results)

    return winners(winners, bests, name, cost, rows, types.int64), generate


@intrinsic
def _store_winner(_: Any, address: Any, winner: Any, best: Any) -> Any:
    """A byte for each lane. An unreachable cell has no winner."""

    def generate(_c: Any, b: Any, _s: Any, args: Any) -> None:
        reached = v.emit_less(b, best, args[2], best.unreachable)
        nobody = ir.Constant(best.bits, [NO_CITY] * best.lanes)
        cities = b.select(reached, b.bitcast(args[1], best.bits), nobody)
        v.emit_store(b, args[0], b.trunc(cities, ir.VectorType(v.I8, best.lanes)))

    return types.void(types.int64, winner, best), generate


@inlined
def _reach(rows: Any, base: int, inside: int, slot: int, offset: int, names: Any, like: Any) -> None:
    """The best way into each city of a group, so that a cost is loaded once for all of them."""
    bests = _unreached(rows, like)
    for at in range(inside):
        column = v.load_byte(base + INSIDE + at) * STRIP_BYTES
        bests = _relax(bests, v.load(base + COSTS + at * STRIP_BYTES, like), rows, column)
    for member in range(len(rows)):
        target = v.load_word(base + TARGETS + 8 * (slot + member)) + offset
        v.prefetch(target + AHEAD)
        v.store(target, bests[member])
    if names is not None:
        winners = _no_winners(bests)
        for at in range(inside):
            column = v.load_byte(base + INSIDE + at) * STRIP_BYTES
            cost = v.load(base + COSTS + at * STRIP_BYTES, like)
            winners = _note_winners(winners, bests, v.load(names + column, like), cost, rows, column)
        for member in range(len(rows)):
            target = v.load_word(base + PREV_TARGETS + 8 * (slot + member)) + offset // like.itemsize
            v.prefetch(target + AHEAD)
            _store_winner(target, winners[member], bests[member])


@inlined
def min_plus(weights: int, count: int, base: int, inside: int, offset: int, names: Any, like: Any) -> None:
    """Write the results `offset` bytes past their targets. Fives and fours add up to nearly any count."""
    slot, outside, row_bytes, listed = 0, count - inside, count * STRIP_BYTES, base + OUTSIDE
    while slot < outside:
        if outside - slot >= _WIDE and (outside - slot) % _NARROW:
            _reach(_rows(weights, row_bytes, listed + slot, _WIDE), base, inside, slot, offset, names, like)
            slot += _WIDE
        elif outside - slot >= _NARROW:
            _reach(_rows(weights, row_bytes, listed + slot, _NARROW), base, inside, slot, offset, names, like)
            slot += _NARROW
        else:
            _reach(_rows(weights, row_bytes, listed + slot, 1), base, inside, slot, offset, names, like)
            slot += 1
