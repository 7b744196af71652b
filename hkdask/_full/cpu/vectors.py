"""Operations on strips for Numba, in generic LLVM IR: the compiler picks each CPU's instructions.

Memory is addressed by plain integers, and the kernels that call these functions answer for the bounds.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numba.np.numpy_support import as_dtype

from hkdask._base.jit import vector_bits
from hkdask._full.cpu.orbits import STRIP_BYTES
from hkdask._full.table.cells import ceiling

HALF_BYTES = STRIP_BYTES // 2  # the most that every CPU can shuffle in one instruction

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
HALF, BYTES = ir.VectorType(I8, HALF_BYTES), ir.VectorType(I8, STRIP_BYTES)
BOTH_HALVES = ir.Constant(ir.VectorType(I32, STRIP_BYTES), list(range(STRIP_BYTES)))

_ROTATIONS = bytes((steps + byte) % HALF_BYTES for steps in range(HALF_BYTES) for byte in range(STRIP_BYTES))


class Strip(types.Type):
    """The Numba type of a strip of cells."""

    def __init__(self, cell: Any) -> None:
        self.cell, self.cell_bytes = cell, cell.bitwidth // 8
        self.lanes = STRIP_BYTES // self.cell_bytes
        self.is_float = isinstance(cell, types.Float)
        self.bits = ir.VectorType(ir.IntType(cell.bitwidth), self.lanes)
        self.llvm = ir.VectorType(ir.DoubleType(), self.lanes) if self.is_float else self.bits
        super().__init__(name=f"Strip[{cell}]")

    @property
    def unreachable(self) -> Any:
        return ir.Constant(self.llvm, [ceiling(np.dtype(as_dtype(self.cell)))] * self.lanes)


@register_model(Strip)
class _StripModel(models.PrimitiveModel):
    def __init__(self, manager: Any, strip: Strip) -> None:
        super().__init__(manager, strip, strip.llvm)


def emit_load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def emit_store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def emit_less(builder: Any, strip: Strip, left: Any, right: Any) -> Any:
    if strip.is_float:
        return builder.fcmp_ordered("<", left, right)
    # 32- and 64-bit sums can reach the sign bit, so the comparison has to be unsigned.
    return builder.icmp_unsigned("<", left, right)


def emit_plus(builder: Any, strip: Strip, left: Any, right: Any) -> Any:
    """A sum that never wraps: 16-bit cells saturate, and wider ones stay below half their range."""
    if strip.cell_bytes > 2:
        return builder.fadd(left, right) if strip.is_float else builder.add(left, right)
    kind, name = ir.FunctionType(strip.llvm, [strip.llvm] * 2), f"llvm.uadd.sat.v{strip.lanes}i16"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [left, right])


def emit_shuffle(builder: Any, half: Any, order: Any) -> Any:
    """half[order], both given by address. Written byte by byte, LLVM folds it into one instruction."""
    half, order, result = (
        emit_load(builder, half, HALF),
        emit_load(builder, order, HALF),
        ir.Constant(HALF, None),
    )
    for byte in map(I32, range(HALF_BYTES)):
        chosen = builder.extract_element(half, builder.extract_element(order, byte))
        result = builder.insert_element(result, chosen, byte)
    return result


def emit_shuffled(builder: Any, first: Any, second: Any, orders: Any) -> Any:
    """The bytes of a strip, from the addresses of two halves and of an order for each."""
    if vector_bits() < 8 * STRIP_BYTES:
        second = emit_shuffle(builder, second, builder.add(orders, I64(HALF_BYTES)))
        return builder.shuffle_vector(emit_shuffle(builder, first, orders), second, BOTH_HALVES)
    whole = builder.shuffle_vector(
        emit_load(builder, first, HALF), emit_load(builder, second, HALF), BOTH_HALVES
    )
    kind = ir.FunctionType(BYTES, [BYTES] * 2)
    shuffle = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pshuf.b")
    return builder.call(shuffle, [whole, emit_load(builder, orders, BYTES)])


@intrinsic
def load(_: Any, address: Any, like: Any) -> Any:
    """The strip at an address, with the cell type of the array `like`."""
    strip = Strip(like.dtype)
    return strip(types.int64, like), lambda _c, builder, _s, args: emit_load(builder, args[0], strip.llvm)


@intrinsic
def load_turned(_: Any, segment: Any, place: Any, like: Any) -> Any:
    """The strip that has a cell at `place` in a segment, turned so that this cell is in lane 0."""
    strip = Strip(like.dtype)

    def generate(context: Any, builder: Any, _s: Any, args: Any) -> Any:
        rotations = context.insert_unique_const(
            builder.module, "rotations", cgutils.make_bytearray(_ROTATIONS)
        )
        steps, near = builder.and_(args[1], I64(HALF_BYTES - 1)), builder.and_(args[1], I64(-HALF_BYTES))
        order = builder.add(builder.ptrtoint(rotations, I64), builder.mul(steps, I64(STRIP_BYTES)))
        first, second = (builder.add(args[0], place) for place in (near, builder.xor(near, I64(HALF_BYTES))))
        return builder.bitcast(emit_shuffled(builder, first, second, order), strip.llvm)

    return strip(types.int64, types.int64, like), generate


@intrinsic
def store(_: Any, address: Any, strip: Any) -> Any:
    return types.void(types.int64, strip), lambda _c, builder, _s, args: emit_store(builder, *args)


@intrinsic
def load_byte(_: Any, address: Any) -> Any:
    return types.int64(types.int64), lambda _c, b, _s, args: b.zext(emit_load(b, args[0], I8), I64)


@intrinsic
def store_byte(_: Any, address: Any, value: Any) -> Any:
    signature = types.void(types.int64, types.int64)
    return signature, lambda _c, b, _s, args: emit_store(b, args[0], b.trunc(args[1], I8))


@intrinsic
def load_word(_: Any, address: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: emit_load(builder, args[0], I64)


@intrinsic
def store_word(_: Any, address: Any, word: Any) -> Any:
    return types.void(types.int64, types.int64), lambda _c, builder, _s, args: emit_store(builder, *args)


@intrinsic
def copy_half(_: Any, target: Any, source: Any) -> Any:
    signature = types.void(types.int64, types.int64)
    return signature, lambda _c, b, _s, args: emit_store(b, args[0], emit_load(b, args[1], HALF))


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """A hint, which never faults. Dozens of streams are more than a hardware prefetcher follows."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(args[0], cgutils.voidptr_t), I32(0), I32(3), I32(1)])

    return types.void(types.int64), generate


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), lambda _c, builder, _s, args: emit_plus(builder, left, *args)


@intrinsic
def lanes_less(_: Any, left: Any, right: Any) -> Any:
    """The mask of the lanes in which `left` is the smaller."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(emit_less(builder, left, *args), ir.IntType(left.lanes)), I64)

    return types.int64(left, right), generate
