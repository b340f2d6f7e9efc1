"""Short vectors as values in compiled code, in the precision of the array that they come from.

LLVM vectorises an innermost loop only, and so would store and reload a running sum on every pass
of the loop around it. It splits these vectors to fit whatever registers the processor has, and the
parts then overlap in time. `+`, `-`, `*` and `/` work on them, also with a number on either side.
"""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# In bytes, so that each holds twice as many singles as doubles.
NARROW, MEDIUM, WIDE = 64, 128, 256
_FUSED = ["contract"]
# By a float's bits: those of its mantissa, and the degree that gives 2^x to 2e-7 or 1e-13.
_MANTISSA, _EXP2_DEGREE = {32: 23, 64: 52}, {32: 5, 64: 9}


class _Lanes(types.Type):
    def __init__(self, dtype: Any, size: int) -> None:
        self.dtype, self.width = dtype, 8 * size // dtype.bitwidth
        super().__init__(f"atais.Lanes({dtype}, {self.width})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.width))


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: _Lanes) -> Any:
    """A number in every lane. Lanes are left as they are."""
    if isinstance(given, _Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    number = context.cast(builder, value, given, lanes.dtype)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes.width)(None))


def _lanes_among(given: Any) -> Any:
    return next((each for each in given if isinstance(each, _Lanes)), None)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """From `emit(builder, *vectors)`, for arguments that are lanes or numbers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, pairs = _lanes_among(signature.args), zip(arguments, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, lanes) for pair in pairs))

    return build


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    build = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED))
    for operation in operations:
        type_callable(operation)(lambda _: lambda a, b: _lanes_among((a, b)))
        for pair in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
            lower_builtin(operation, *pair)(build)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, array: Any, value: Any, index: Any, lanes: Any) -> Any:
    start = builder.gep(context.make_array(array)(context, builder, value).data, [index])
    return builder.bitcast(start, context.get_value_type(lanes).as_pointer())


def _makers(size: int) -> tuple[Any, Any]:
    def load(typing: Any, array: Any, index: Any) -> Any:
        lanes = _Lanes(array.dtype, size)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, array, arguments[0], arguments[1], lanes)
            return builder.load(address, align=4)

        return lanes(array, types.intp), build

    def fill(typing: Any, like: Any, number: Any) -> Any:
        lanes = _Lanes(like.dtype, size)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _spread(context, builder, arguments[1], number, lanes)

        return lanes(like, number), build

    return intrinsic(load), intrinsic(fill)


# An index counts from the start of a C-ordered array's memory, whatever its rank. `fill` takes an
# array, for its precision, and a number.
load_narrow, fill_narrow = _makers(NARROW)
load_medium, fill_medium = _makers(MEDIUM)
load_wide, fill_wide = _makers(WIDE)
_compiled: Any = intrinsic


@_compiled
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, arguments[0], arguments[1], lanes)
        builder.store(arguments[2], address, align=4)

    return (types.none(array, types.intp, lanes), build) if array.dtype == lanes.dtype else None


@_compiled
def as_singles(typing: Any, x: Any) -> Any:
    singles = _Lanes(types.float32, 4 * x.width)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptrunc(arguments[0], context.get_value_type(singles))

    return singles(x), build


def _picking(relation: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(relation, a, b), a, b)

    return intrinsic(lambda typing, a, b: (_lanes_among((a, b))(a, b), _lowering(emit)))


# Where either is NaN, these give the second.
lowest, highest = _picking("<"), _picking(">")


@_compiled
def by_sign(typing: Any, x: Any, negative: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, negative: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, x.type(None)), negative, otherwise)

    return x(x, negative, otherwise), _lowering(emit)


def _of_llvm(name: str) -> Any:
    def define(typing: Any, x: Any) -> Any:
        def emit(builder: Any, value: Any) -> Any:
            full_name = f"llvm.{name}.v{x.width}f{x.dtype.bitwidth}"
            form = ir.FunctionType(value.type, [value.type])
            function = cgutils.get_or_insert_function(builder.module, form, full_name)
            return builder.call(function, [value])

        return x(x), _lowering(emit)

    return intrinsic(define)


root, rounded, magnitude = _of_llvm("sqrt"), _of_llvm("rint"), _of_llvm("fabs")


@_compiled
def polynomial(typing: Any, coefficients: Any, x: Any) -> Any:
    """From a tuple of coefficients, highest power first."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, *others = (
            _spread(context, builder, each, coefficients.dtype, x)
            for each in cgutils.unpack_tuple(builder, arguments[0])
        )
        for term in others:
            product = builder.fmul(total, arguments[1], flags=_FUSED)
            total = builder.fadd(product, term, flags=_FUSED)
        return total

    return x(coefficients, x), build


@cache
def _exp2_coefficients(degree: int) -> list[float]:
    series = np.polynomial.Chebyshev.interpolate(np.exp2, degree, domain=[-0.5, 0.5])
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist()


@_compiled
def power_of_two(typing: Any, x: Any) -> Any:
    """2^x, for x at which that is a normal number."""
    bits = x.dtype.bitwidth

    def emit(builder: Any, value: Any) -> Any:
        floats, integers = value.type, ir.VectorType(ir.IntType(bits), x.width)
        # Adding this leaves the nearest integer in the low bits.
        rounder = floats([math.ldexp(1.5, _MANTISSA[bits])] * x.width)
        shifted = builder.fadd(value, rounder)
        rest = builder.fsub(value, builder.fsub(shifted, rounder))
        series, *others = (floats([c] * x.width) for c in _exp2_coefficients(_EXP2_DEGREE[bits]))
        for term in others:
            series = builder.fadd(builder.fmul(series, rest, flags=_FUSED), term, flags=_FUSED)
        whole = builder.bitcast(shifted, integers)
        exponent = builder.shl(whole, integers([_MANTISSA[bits]] * x.width))
        return builder.bitcast(builder.add(builder.bitcast(series, integers), exponent), floats)

    return x(x), _lowering(emit)


def _folding(join: Callable[..., Any]) -> Any:
    """From all lanes to one number, in the same order on every processor."""

    def define(typing: Any, x: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value = arguments[0]
            while (half := value.type.count // 2) > 0:
                places = ir.VectorType(ir.IntType(32), half)
                parts = (places(list(range(first, first + half))) for first in (0, half))
                value = join(builder, *(builder.shuffle_vector(value, value, at) for at in parts))
            number = builder.extract_element(value, ir.IntType(32)(0))
            return context.cast(builder, number, x.dtype, types.float64)

        return types.float64(x), build

    return intrinsic(define)


summed = _folding(lambda builder, a, b: builder.fadd(a, b))
greatest = _folding(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@_compiled
def reaching(typing: Any, x: Any, level: Any) -> Any:
    """An integer with a bit set for each lane that is at least `level`."""

    def emit(builder: Any, value: Any, level: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">=", value, level), ir.IntType(x.width))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(x, level), _lowering(emit)


@_compiled
def first_set(typing: Any, bits: Any) -> Any:
    """The place of an integer's lowest set bit."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build
