"""Comparisons of 64 values at once, each giving one word of bits, for use inside kernels.

They are written as LLVM vector operations, which it fits to whatever processor it runs on. A loop
over single values keeps its sums in memory and cannot pack its answers, and takes thrice as long.
Nothing is checked: 64 columns must exist from `column` on.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

EUCLIDEAN, MAXIMUM, MINIMUM = range(3)
LANES = 64

_HALF = LANES // 2  # So many sums fit the registers of a processor with 256-bit vectors.
_WORD = ir.IntType(LANES)


def _ones(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


def _lowest(_: Any, word: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.uint64), generate


def _in_range(_: Any, table: Any, row: Any, column: Any, least: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array = context.make_array(table)(context, builder, values[0])
        loaded = _load(builder, _cell(context, builder, table, array, *values[1:3]), LANES)
        # In unsigned arithmetic, one comparison tests both ends.
        above = builder.sub(loaded, _spread(builder, values[3], LANES))
        inside = builder.icmp_unsigned("<", above, _spread(builder, values[4], LANES))
        return builder.bitcast(inside, _WORD)

    return types.uint64(table, types.intp, types.intp, table.dtype, table.dtype), generate


def _near(_: Any, points: Any, own: Any, column: Any, limit: Any, norm: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array = context.make_array(points)(context, builder, values[0])
        own, column, limit, norm = values[1:]
        rows = builder.extract_value(array.shape, 0)

        def half(kind: int, first: Any) -> Any:
            start = float("inf") if kind == MINIMUM else 0.0
            total = cgutils.alloca_once_value(builder, _spread(builder, limit.type(start), _HALF))
            with cgutils.for_range(builder, rows) as loop:
                mine = builder.load(_cell(context, builder, points, array, loop.index, own))
                others = _load(
                    builder, _cell(context, builder, points, array, loop.index, first), _HALF
                )
                step = builder.fsub(others, _spread(builder, mine, _HALF))
                builder.store(_accumulate(builder, kind, builder.load(total), step), total)
            below = builder.fcmp_ordered("<", builder.load(total), _spread(builder, limit, _HALF))
            return builder.zext(builder.bitcast(below, ir.IntType(_HALF)), _WORD)

        word = cgutils.alloca_once(builder, _WORD)
        for kind in (EUCLIDEAN, MAXIMUM, MINIMUM):
            with builder.if_then(builder.icmp_signed("==", norm, norm.type(kind))):
                low, high = half(kind, column), half(kind, builder.add(column, column.type(_HALF)))
                builder.store(builder.or_(low, builder.shl(high, _WORD(_HALF))), word)
        return builder.load(word)

    return types.uint64(points, types.intp, types.intp, types.float64, types.intp), generate


# ones(word): how many bits are set.
ones: Any = intrinsic(_ones)
# lowest(word): the place of the lowest set bit.
lowest: Any = intrinsic(_lowest)
# in_range(table, row, column, least, width): which unsigned values lie in [least, least + width).
in_range: Any = intrinsic(_in_range)
# near(points, own, column, limit, norm): which of the (dimension, n) points are nearer than `limit`
# to point `own`. The Euclidean limit is squared.
near: Any = intrinsic(_near)


def _accumulate(builder: Any, norm: int, total: Any, step: Any) -> Any:
    if norm == EUCLIDEAN:
        return builder.fadd(total, builder.fmul(step, step))
    signature = ir.FunctionType(step.type, [step.type])
    absolute = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fabs.v{_HALF}f64")
    size = builder.call(absolute, [step])
    beats = builder.fcmp_ordered(">" if norm == MAXIMUM else "<", size, total)
    return builder.select(beats, size, total)


def _cell(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    return cgutils.get_item_pointer(context, builder, kind, array, [row, column])


def _load(builder: Any, pointer: Any, lanes: int) -> Any:
    vector = ir.VectorType(pointer.type.pointee, lanes)
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)


def _spread(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.VectorType(value.type, lanes)(ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))
