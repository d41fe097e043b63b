"""Sixteen floats as one value in compiled code.

Numba vectorises long loops only. The loops of the network kernels are short or branch on their
results, so they name their vectors. LLVM maps these onto the registers that the processor has.

`+ - * /` work lane by lane, also with a scalar on the right. Nothing checks bounds: the
last axis of every array must be padded to a multiple of `WIDTH`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

WIDTH = 16
CACHE_LINE = 64
# Cutting off at 1e-13 gives exact zeros, which cost nothing later, and never a subnormal.
SMALLEST_EXPONENT = -30.0

# NaN and infinity carry meaning in the kernels, so no flag that assumes them away may be set.
_OPTIONS = {"nogil": True, "cache": True, "fastmath": {"contract"}, "error_model": "numpy"}
kernel = njit(**_OPTIONS)
# For what only other kernels call: it compiles sooner without an entry from Python.
inner_kernel = njit(**_OPTIONS, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def padded_length(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


def padded(shape: tuple[int, ...], fill: float, dtype: DTypeLike) -> np.ndarray:
    """An array whose last axis is rounded up to whole vectors, none across a cache line."""
    shape = (*shape[:-1], padded_length(shape[-1]))
    size = math.prod(shape)
    buffer = np.full(size + WIDTH, fill, dtype=dtype)
    skip = -buffer.ctypes.data % CACHE_LINE // buffer.itemsize
    return buffer[skip : skip + size].reshape(shape)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `array[index]`, for a tuple `index`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=1)

    return Lanes(array.dtype)(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write a vector, or one scalar to every lane, from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value = _spread(context, builder, args[2], lanes, Lanes(array.dtype))
        builder.store(value, _address(context, builder, signature, args), align=1)

    return types.void(array, index, lanes), emit


@intrinsic
def zeros_like(typing: Any, array: Any) -> Any:
    lanes = Lanes(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    return left(left, right), lambda _, builder, __, args: _pick(builder, ">", *args)


@intrinsic
def shorter(typing: Any, left: Any, right: Any) -> Any:
    """The minimum of values from +0 to +inf, as integers: more of the core can compare those."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(ir.IntType(left.dtype.bitwidth), WIDTH)
        a, b = (builder.bitcast(value, integers) for value in args)
        return builder.bitcast(builder.select(builder.icmp_signed("<", a, b), a, b), args[0].type)

    return left(left, right), emit


@intrinsic
def where_seen(typing: Any, probe: Any, seen: Any, unseen: Any) -> Any:
    """`np.where(np.isnan(probe), unseen, seen)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("ord", args[0], args[0]), args[1], args[2])

    return probe(probe, seen, unseen), emit


@intrinsic
def exceeding(typing: Any, lanes: Any, limit: Any) -> Any:
    """An integer whose bit i says whether |lane i| > limit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bound = _spread(context, builder, args[1], limit, lanes)
        above = builder.fcmp_ordered(
            ">", _pick(builder, ">", args[0], builder.fneg(args[0])), bound
        )
        return builder.zext(builder.bitcast(above, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(lanes, limit), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    return bits(bits), lambda _, builder, __, args: builder.cttz(args[0], cgutils.true_bit)


@intrinsic
def lane_sum(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[0]
        for step in (8, 4, 2, 1):
            total = builder.fadd(total, _shuffle(builder, total, [i ^ step for i in range(WIDTH)]))
        return builder.extract_element(total, cgutils.int32_t(0))

    return lanes.dtype(lanes), emit


@intrinsic
def exp(typing: Any, lanes: Any) -> Any:
    """exp(x) for x <= 0, as 2^m exp(x - m ln 2) with a Taylor series for the second factor."""
    precision = np.finfo(str(lanes.dtype))
    degree = 6 if precision.bits == 32 else 11

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, vector = args[0], args[0].type
        integers = ir.VectorType(ir.IntType(precision.bits), WIDTH)
        # Adding this rounds to a whole number, and leaves the exponent of 2^m in the lowest bits.
        rounder = vector(1.5 * 2.0**precision.nmant + precision.maxexp - 1)
        rounded = builder.fadd(builder.fmul(x, vector(1 / math.log(2))), rounder)
        rest = builder.fsub(x, builder.fmul(builder.fsub(rounded, rounder), vector(math.log(2))))
        series = vector(1 / math.factorial(degree))
        for power in reversed(range(degree)):
            series = builder.fadd(builder.fmul(series, rest), vector(1 / math.factorial(power)))
        scale = builder.shl(builder.bitcast(rounded, integers), integers(int(precision.nmant)))
        kept = builder.fcmp_ordered(">", x, vector(SMALLEST_EXPONENT))
        return builder.fmul(
            builder.select(kept, series, vector(None)),
            builder.select(kept, builder.bitcast(scale, vector), vector(None)),
        )

    return lanes(lanes), emit


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    index = [
        context.cast(builder, value, index_kind, types.intp)
        for value, index_kind in zip(
            cgutils.unpack_tuple(builder, args[1]), index_kinds, strict=True
        )
    ]
    array = context.make_array(kind)(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(first, context.get_value_type(Lanes(kind.dtype)).as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if kind == lanes:
        return value
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(context.get_value_type(lanes)(None), scalar, cgutils.int32_t(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(cgutils.int32_t, WIDTH)(order))


def _pick(builder: Any, comparison: str, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)


def _define(functions: tuple[Callable, ...], instruction: Callable) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        right = _spread(context, builder, args[1], signature.args[1], signature.args[0])
        return instruction(builder, args[0], right)

    def result_type(context: Any) -> Callable:
        return lambda left, right=None: left if isinstance(left, Lanes) else None

    for function in functions:
        type_callable(function)(result_type)
        lower_builtin(function, Lanes, types.Any)(emit)


_define((operator.add, operator.iadd), ir.IRBuilder.fadd)
_define((operator.sub,), ir.IRBuilder.fsub)
_define((operator.mul,), ir.IRBuilder.fmul)
_define((operator.truediv,), ir.IRBuilder.fdiv)
