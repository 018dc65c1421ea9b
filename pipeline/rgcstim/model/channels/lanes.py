"""A Numba type that holds one number for each of `WIDTH` runs, and computes on all at once.

It is an LLVM vector, so the solver is vectorised by construction, branches and tree solve
included, on any processor. Outside Numba the same functions work on NumPy arrays.
"""

import math
import operator
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

# Two AVX2 registers of float32. Measured: 8 is a third slower, and 32 no faster.
WIDTH = 16
STEPS_PER_OCTAVE = 2.0**23
# A polynomial that is fitted to log2(m) - (m - 1), from 1 to 2.
_L0, _L1, _L2, _L3, _L4 = STEPS_PER_OCTAVE * np.array(
    [-1.505631, 3.0496562, -2.0994362, 0.6355235, -0.0800125]
)

# What a function that works on lanes, or on arrays, takes and gives.
Lanes = Any

# Nothing here allocates, and counting references to the arrays would slow a step by 40%.
inlined = register_jitable(forceinline=True, error_model="numpy", _nrt=False)
# Untyped, because callers do not pass the first argument of an intrinsic.
_instructions: Any = intrinsic


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _elementwise(function: Callable[..., Any], arity: int, emit: Callable[..., Any]) -> None:
    """Teach Numba `function` for lanes. Plain numbers among its arguments take their precision."""

    def common(*arguments: Any) -> Any:
        lanes = {kind for kind in arguments if isinstance(kind, _LanesType)}
        numeric = all(isinstance(kind, _LanesType | types.Number) for kind in arguments)
        return lanes.pop() if numeric and len(lanes) == 1 else None

    typers: dict[int, Any] = {
        1: lambda a: common(a),
        2: lambda a, b: common(a, b),
        4: lambda a, b, c, d: common(a, b, c, d),
    }
    type_callable(function)(lambda _context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, lanes) for pair in pairs))

    for first in range(arity):
        kinds = [types.Number] * first + [_LanesType] + [types.Any] * (arity - first - 1)
        lower_builtin(function, *kinds)(lower)


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: _LanesType) -> Any:
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def if_less(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a < b, then, otherwise)


def magnitude(x: Lanes) -> Lanes:
    return np.abs(x)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def exp2(x: Lanes) -> Lanes:
    """For lanes, to within 3e-6, and only for |x| < 126."""
    return np.exp2(x)


def _bits(x: Any) -> int:
    return 32 if isinstance(x.type.element, ir.FloatType) else 64


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        full_name = f"llvm.{name}.v{WIDTH}f{_bits(x)}"
        kind = ir.FunctionType(x.type, [x.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return emit


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # Fused multiply-add only: reordering would undo the compensated sums of the slow gates.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _exp2(builder: Any, x: Any) -> Any:
    """A series for the fraction, with the whole part added to its exponent."""
    bits, add, times = _bits(x), _arithmetic("fadd"), _arithmetic("fmul")
    integers, places = ir.VectorType(ir.IntType(bits), WIDTH), np.finfo(f"f{bits // 8}").nmant
    # Adding this rounds to a whole number, and leaves that in the lowest bits.
    rounder = x.type([1.5 * 2.0**places] * WIDTH)
    rounded = builder.fadd(x, rounder)
    fraction = builder.fsub(x, builder.fsub(rounded, rounder))
    series, *terms = (
        x.type([math.log(2) ** k / math.factorial(k)] * WIDTH) for k in range(5, -1, -1)
    )
    for term in terms:
        series = add(builder, times(builder, series, fraction), term)
    whole = builder.shl(builder.bitcast(rounded, integers), integers([places] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(series, integers), whole), x.type)


for _instruction, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv,),
}.items():
    for _operator in _operators:
        _elementwise(_operator, 2, _arithmetic(_instruction))
_elementwise(magnitude, 1, _llvm("fabs"))
_elementwise(exp2, 1, _exp2)
_elementwise(sqrt, 1, _llvm("sqrt"))
_elementwise(
    if_less, 4, lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered("<", a, b), x, y)
)


@inlined
def least(a: Lanes, b: Lanes) -> Lanes:
    return if_less(a, b, a, b)


@inlined
def greatest(a: Lanes, b: Lanes) -> Lanes:
    return if_less(b, a, a, b)


@_instructions
def any_positive(_typing: Any, x: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        [value], bits = values, ir.IntType(WIDTH)
        each = builder.fcmp_ordered(">", value, value.type([0.0] * WIDTH))
        return builder.icmp_unsigned("!=", builder.bitcast(each, bits), bits(0))

    return types.boolean(x), emit


@_instructions
def _mantissa_and_bits(_typing: Any, x: Any) -> Any:
    """For x = m 2^e with 1 <= m < 2: m, and (e + m - 1) 2^23, which float32's bits spell."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        [value] = values
        bits = _bits(value)
        integers, places = ir.VectorType(ir.IntType(bits), WIDTH), np.finfo(f"f{bits // 8}").nmant
        one = builder.bitcast(value.type([1.0] * WIDTH), integers)
        raw = builder.bitcast(value, integers)
        mantissa = builder.or_(builder.and_(raw, integers([2**places - 1] * WIDTH)), one)
        spelt = builder.ashr(builder.sub(raw, one), integers([places - 23] * WIDTH))
        parts = [builder.bitcast(mantissa, value.type), builder.sitofp(spelt, value.type)]
        return cgutils.pack_array(builder, parts)

    return types.UniTuple(x, 2)(x), emit


@inlined
def log2_steps(x: Lanes) -> Lanes:
    """The binary logarithm, to within 1e-4, times `STEPS_PER_OCTAVE`. For lanes only."""
    m, roughly = _mantissa_and_bits(x)
    return roughly + (_L0 + m * (_L1 + m * (_L2 + m * (_L3 + m * _L4))))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    row, slot = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    slots = builder.extract_value(array.shape, 1)
    vector = context.get_value_type(_LanesType(kind.dtype))
    start = builder.bitcast(array.data, vector.as_pointer())
    return builder.gep(start, [builder.add(builder.mul(row, slots), slot)])


@_instructions
def load(_typing: Any, array: Any, row: Any, slot: Any) -> Any:
    """`array[row, slot, :]` of an array made by `lane_arrays`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _LanesType(array.dtype)(array, row, slot), emit


@_instructions
def store(_typing: Any, array: Any, row: Any, slot: Any, value: Any) -> Any:
    """`array[row, slot, :] = value`"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _spread(context, builder, values[3], signature.args[3], _LanesType(array.dtype))
        builder.store(lanes, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(array, row, slot, value), emit


def lane_arrays(dtype: Any, *shapes: tuple[int, int]) -> list[Any]:
    """Zeros of shape (rows, slots, WIDTH), placed so that no vector straddles two cache lines."""
    vector = WIDTH * np.dtype(dtype).itemsize
    *starts, size = accumulate((rows * slots * vector for rows, slots in shapes), initial=0)
    raw = np.zeros(size + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return [
        np.ndarray((*shape, WIDTH), dtype, raw.data, offset + start)
        for shape, start in zip(shapes, starts, strict=True)
    ]


@inlined
def entry(table: Any, row: int, column: int) -> int:
    """`table[row, column]`, without the instructions that allow for a negative row."""
    return table[np.uint64(row), column]
