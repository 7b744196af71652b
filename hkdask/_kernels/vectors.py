"""Vector operations for Numba, in LLVM IR: the compiler picks each CPU's instructions.

A *strip* is the vector that a kernel works on: one cell for each of some neighbouring sets. Shuffles work
on its *units*, the widest parts that the CPU can permute in one instruction. Memory is addressed by plain
integers, and the kernels that call these functions answer for the bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numba.np.numpy_support import as_dtype

from hkdask._core.cells import ceiling
from hkdask._kernels.jit import vector_bits

# Two registers with AVX2, SSE or NEON, and one with AVX-512.
STRIP_BYTES = 64 if vector_bits() >= 256 else 32
NO_CITY = 255

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def shuffle_unit(cell_bytes: int) -> tuple[int, int]:
    """The bytes of a unit, and of the elements that it is permuted in."""
    return (32, 4) if STRIP_BYTES == 64 and cell_bytes >= 4 else (16, 1)


class Strip(types.Type):
    """The Numba type of a strip of cells."""

    def __init__(self, cell: Any) -> None:
        self.cell, self.cell_bytes = cell, cell.bitwidth // 8
        self.lanes = STRIP_BYTES // self.cell_bytes
        self.is_float = isinstance(cell, types.Float)
        self.bits = ir.VectorType(ir.IntType(cell.bitwidth), self.lanes)
        self.llvm = ir.VectorType(ir.DoubleType(), self.lanes) if self.is_float else self.bits
        super().__init__(name=f"Strip[{cell}]")


@register_model(Strip)
class _StripModel(models.PrimitiveModel):
    def __init__(self, manager: Any, strip: Strip) -> None:
        super().__init__(manager, strip, strip.llvm)


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def _pick(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes)))


def _splat(builder: Any, value: Any, lanes: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, _I32(0))
    return _pick(builder, one, one, [0] * lanes)


def _less(builder: Any, strip: Strip, left: Any, right: Any) -> Any:
    if strip.is_float:
        return builder.fcmp_ordered("<", left, right)
    # 32- and 64-bit sums can reach the sign bit, so the comparison has to be unsigned.
    return builder.icmp_unsigned("<", left, right)


def emit_splat(builder: Any, strip: Strip, word: Any, word_type: Any) -> Any:
    """A strip that repeats the bits of `word`, which may hold two cells: that broadcast is a plain load."""
    return builder.bitcast(_splat(builder, word, 8 * STRIP_BYTES // word_type.bitwidth), strip.llvm)


def emit_plus(builder: Any, strip: Strip, left: Any, right: Any) -> Any:
    """A sum that never wraps: 16-bit cells saturate, and wider ones stay below half their range."""
    if strip.cell_bytes > 2:
        return builder.fadd(left, right) if strip.is_float else builder.add(left, right)
    kind, name = ir.FunctionType(strip.llvm, [strip.llvm] * 2), f"llvm.uadd.sat.v{strip.lanes}i16"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [left, right])


def emit_lesser(builder: Any, strip: Strip, best: Any, candidate: Any) -> Any:
    """The minimum. A NaN candidate never wins."""
    return builder.select(_less(builder, strip, candidate, best), candidate, best)


def _permute(builder: Any, unit: Any, order: Any) -> Any:
    """unit[order]. Written lane by lane, LLVM folds it into one shuffle of bytes, but not of words."""
    if unit.type.element == _I32:  # such units exist only with AVX2
        kind = ir.FunctionType(unit.type, [unit.type] * 2)
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd"), [unit, order]
        )
    result = ir.Constant(unit.type, None)
    for lane in map(_I32, range(unit.type.count)):
        element = builder.extract_element(unit, builder.extract_element(order, lane))
        result = builder.insert_element(result, element, lane)
    return result


def _units(builder: Any, strip: Strip, lanes: Any, shuffles: Any) -> Any:
    """For each unit: its number, its LLVM type, its entry in `shuffles`, and the chosen lanes before it."""
    size, element = shuffle_unit(strip.cell_bytes)
    kind, width = ir.VectorType(ir.IntType(8 * element), size // element), size // strip.cell_bytes
    for number in range(STRIP_BYTES // size):
        mask = builder.and_(builder.lshr(lanes, _I64(number * width)), _I64((1 << width) - 1))
        before = builder.ctpop(builder.and_(lanes, _I64((1 << number * width) - 1)))
        yield number, kind, builder.add(shuffles, builder.mul(mask, _I64(2 * size))), before


@intrinsic
def load(_: Any, address: Any, like: Any) -> Any:
    """The strip at an address, with the cell type of the array `like`."""
    strip = Strip(like.dtype)
    return strip(types.int64, like), lambda _c, builder, _s, args: _load(builder, args[0], strip.llvm)


@intrinsic
def store(_: Any, address: Any, strip: Any) -> Any:
    return types.void(types.int64, strip), lambda _c, builder, _s, args: _store(builder, *args)


@intrinsic
def load_word(_: Any, address: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: _load(builder, args[0], _I64)


@intrinsic
def store_word(_: Any, address: Any, word: Any) -> Any:
    return types.void(types.int64, types.int64), lambda _c, builder, _s, args: _store(builder, *args)


@intrinsic
def move(_: Any, target: Any, source: Any, size: Any) -> Any:
    """Copy `size` bytes."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> None:
        target, source = (builder.inttoptr(address, cgutils.voidptr_t) for address in args[:2])
        cgutils.raw_memcpy(builder, target, source, args[2], 1)

    return types.void(types.int64, types.int64, types.int64), generate


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """A hint, which never faults. Dozens of streams are more than a hardware prefetcher follows."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(args[0], cgutils.voidptr_t), _I32(0), _I32(3), _I32(1)])

    return types.void(types.int64), generate


@intrinsic
def count_ones(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest(_: Any, mask: Any) -> Any:
    """The position of the lowest set bit of a mask that is not zero."""
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.cttz(args[0], cgutils.true_bit)


@intrinsic
def unreachable(_: Any, like: Any) -> Any:
    """A strip of ceilings."""
    strip = Strip(like.dtype)
    top = ceiling(np.dtype(as_dtype(like.dtype)))
    return strip(like), lambda *_: ir.Constant(strip.llvm, [top] * strip.lanes)


@intrinsic
def splat(_: Any, word: Any, like: Any) -> Any:
    strip = Strip(like.dtype)
    return strip(word, like), lambda _c, builder, _s, args: emit_splat(builder, strip, args[0], word)


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), lambda _c, builder, _s, args: emit_plus(builder, left, *args)


@intrinsic
def lesser(_: Any, best: Any, candidate: Any) -> Any:
    return best(best, candidate), lambda _c, builder, _s, args: emit_lesser(builder, best, *args)


@intrinsic
def lanes_less(_: Any, left: Any, right: Any) -> Any:
    """The mask of the lanes in which `left` is the smaller."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(_less(builder, left, *args), ir.IntType(left.lanes)), _I64)

    return types.int64(left, right), generate


@intrinsic
def reverse(_: Any, strip: Any) -> Any:
    order = range(strip.lanes)[::-1]
    return strip(strip), lambda _c, builder, _s, args: _pick(builder, args[0], args[0], order)


@intrinsic
def note_winner(_: Any, winners: Any, best: Any, candidate: Any, city: Any) -> Any:
    """`winners`, with `city` in the lanes where the candidate beats the best so far."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        cities = _splat(builder, builder.trunc(args[3], best.bits.element), best.lanes)
        wins = _less(builder, best, args[2], args[1])
        return builder.select(wins, builder.bitcast(cities, best.llvm), args[0])

    return winners(winners, best, candidate, types.int64), generate


@intrinsic
def no_winner(_: Any, like: Any) -> Any:
    strip = Strip(like.dtype)
    nobody = ir.Constant(strip.bits, [NO_CITY] * strip.lanes)
    return strip(like), lambda _c, builder, _s, _a: builder.bitcast(nobody, strip.llvm)


@intrinsic
def store_bytes(_: Any, address: Any, strip: Any) -> Any:
    """Store the low byte of each lane."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> None:
        narrow = builder.trunc(builder.bitcast(args[1], strip.bits), ir.VectorType(_I8, strip.lanes))
        _store(builder, args[0], narrow)

    return types.void(types.int64, strip), generate


@intrinsic
def expand(_: Any, source: Any, lanes: Any, shuffles: Any, like: Any) -> Any:
    """Spread consecutive cells over the chosen `lanes`, and make the others unreachable."""
    strip = Strip(like.dtype)

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        size, parts = shuffle_unit(strip.cell_bytes)[0], []
        for _, kind, entry, before in _units(builder, strip, args[1], args[2]):
            cells = _load(builder, builder.add(args[0], builder.mul(before, _I64(strip.cell_bytes))), kind)
            spread = _permute(builder, cells, _load(builder, entry, kind))
            parts.append(builder.or_(spread, _load(builder, builder.add(entry, _I64(size)), kind)))
        while len(parts) > 1:
            both = range(2 * parts[0].type.count)
            parts = [_pick(builder, parts[at], parts[at + 1], both) for at in range(0, len(parts), 2)]
        return builder.bitcast(parts[0], strip.llvm)

    return strip(types.int64, types.int64, types.int64, like), generate


@intrinsic
def compress(_: Any, target: Any, source: Any, lanes: Any, shuffles: Any, like: Any) -> Any:
    """Write the chosen `lanes` of the strip at `source` one after another. Touches up to a strip."""
    strip = Strip(like.dtype)

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> None:
        size = shuffle_unit(strip.cell_bytes)[0]
        for number, kind, entry, before in _units(builder, strip, args[2], args[3]):
            cells = _load(builder, builder.add(args[1], _I64(number * size)), kind)
            packed = _permute(builder, cells, _load(builder, entry, kind))
            _store(builder, builder.add(args[0], builder.mul(before, _I64(strip.cell_bytes))), packed)

    return types.void(types.int64, types.int64, types.int64, types.int64, like), generate
