"""The core of the CPU kernel: the min-plus product of one strip's costs with the weights.

It works on scratch memory, in which each part has a strip for every city. The costs are listed in
ascending order of their city, whose number stands at the same place in CITIES. The results stand at their
own city's place.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hkdask._kernels import vectors as v
from hkdask._kernels.jit import inlined
from hkdask._kernels.vectors import STRIP_BYTES

COSTS, CITIES, BESTS, WINNERS, SCRATCH_END = (part * 64 * STRIP_BYTES for part in range(5))


@intrinsic(prefer_literal=True)
def _take(_: Any, cities: Any, count: Any) -> Any:
    """The `count` lowest of some cities, with the first repeated if there are too few; and the rest."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    group = types.UniTuple(types.int64, count.literal_value)
    result = types.Tuple([group, types.int64])

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        rest, taken = args[0], list[Any]()
        for _ in group:
            city = builder.cttz(rest, cgutils.true_bit)
            taken.append(builder.select(cgutils.is_true(builder, rest), city, taken[0]) if taken else city)
            rest = builder.and_(rest, builder.sub(rest, ir.IntType(64)(1)))
        return context.make_tuple(builder, result, [context.make_tuple(builder, group, taken), rest])

    return result(types.int64, count), generate


@intrinsic
def _for_each(_: Any, group: Any, strip: Any) -> Any:
    strips = types.UniTuple(strip, len(group))
    return strips(group, strip), lambda c, b, _s, args: c.make_tuple(b, strips, [args[1]] * len(group))


@intrinsic
def _relax(_: Any, bests: Any, cost: Any, weights: Any, group: Any, city: Any) -> Any:
    """`min(bests[i], cost + weights[group[i], city])` for each i. Unrolled, so all stay in registers."""

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        matrix, results = context.make_array(weights)(context, builder, args[2]), []
        for best, to in zip(*(cgutils.unpack_tuple(builder, args[at]) for at in (0, 3)), strict=True):
            row = builder.gep(matrix.data, [builder.mul(to, builder.extract_value(matrix.shape, 1))])
            weight = v.emit_splat(builder, cost, builder.load(builder.gep(row, [args[4]])), weights.dtype)
            total = v.emit_plus(builder, cost, args[1], weight)
            results.append(v.emit_lesser(builder, cost, best, total))
        return context.make_tuple(builder, bests, results)

    return bests(bests, cost, weights, group, types.int64), generate


@inlined
def _reach(weights: Any, group: Any, base: int, end: int, like: Any) -> None:
    """The best way into each city of a group, so that a cost is loaded once for all of them."""
    bests, at = _for_each(group, v.unreachable(like)), base
    while at != end:
        bests = _relax(bests, v.load(at + COSTS, like), weights, group, v.load_word(at + CITIES))
        at += STRIP_BYTES
    for member in range(len(group)):
        v.store(base + BESTS + group[member] * STRIP_BYTES, bests[member])


@inlined
def min_plus(weights: Any, outside: int, base: int, end: int, like: Any) -> None:
    """Groups of five and four add up to nearly any number of cities, so none is computed in vain."""
    while v.count_ones(outside) % 4 and v.count_ones(outside) > 4:
        five, outside = _take(outside, 5)
        _reach(weights, five, base, end, like)
    while outside:
        four, outside = _take(outside, 4)
        _reach(weights, four, base, end, like)


@inlined
def min_plus_with_winners(weights: Any, outside: int, base: int, end: int, like: Any) -> None:
    """Two results at a time, since the winners need registers too. The lowest city wins a tie."""
    while outside:
        (x0, x1), outside = _take(outside, 2)
        to0, to1 = weights[x0], weights[x1]
        best0 = best1 = v.unreachable(like)
        winner0 = winner1 = v.no_winner(like)
        for at in range(base, end, STRIP_BYTES):
            cost, y = v.load(at + COSTS, like), v.load_word(at + CITIES)
            sum0 = v.plus(cost, v.splat(to0[np.uint64(y)], like))
            sum1 = v.plus(cost, v.splat(to1[np.uint64(y)], like))
            winner0, best0 = v.note_winner(winner0, best0, sum0, y), v.lesser(best0, sum0)
            winner1, best1 = v.note_winner(winner1, best1, sum1, y), v.lesser(best1, sum1)
        v.store(base + BESTS + x0 * STRIP_BYTES, best0)
        v.store(base + BESTS + x1 * STRIP_BYTES, best1)
        v.store(base + WINNERS + x0 * STRIP_BYTES, winner0)
        v.store(base + WINNERS + x1 * STRIP_BYTES, winner1)
