"""Elementary functions as branch-free polynomials, good to about 1e-13.

LLVM leaves the library's exp, log and sin as scalar calls. Loops over these ones vectorise.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from scipy import special

from atais.compiled import inlined, reduction

# Wide enough for any model, and narrow enough that squares are neither infinite nor subnormal.
EXP_LIMIT = 300.0
_LN2 = math.log(2.0)
LOG2_E = 1 / _LN2
ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the low bits.
_ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
ERFCX_PIVOT = 3.0


def _fit(function: Any, degree: int, low: float, high: float) -> tuple[float, ...]:
    """Near-minimax coefficients, highest power first."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(float(c) for c in series.convert(kind=np.polynomial.Polynomial).coef[::-1])


def _flattened_erfcx(y: Any) -> Any:
    x = ERFCX_PIVOT * (1 + y) / (1 - y)
    return special.erfcx(x) * (x + ERFCX_PIVOT)


_EXP2 = _fit(np.exp2, 9, -0.5, 0.5)
_EXP2_EVEN, _EXP2_ODD = (*_EXP2[1:-1:2], 1.0), _EXP2[::2]
SINE = tuple((-1) ** k * math.tau ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10))[
    ::-1
]
_ATANH = tuple(2 / (2 * k + 1) for k in range(8, -1, -1))
ERFCX = _fit(_flattened_erfcx, 20, -1.0, 1.0)


@intrinsic
def _bits(context: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), build


@intrinsic
def _from_bits(context: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), build


@intrinsic
def _horner(context: Any, coefficients: Any, x: Any) -> Any:
    """A polynomial as straight-line code: a loop inside a loop would not vectorise."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = builder.extract_value(arguments[0], 0)
        for k in range(1, len(coefficients)):
            product = builder.fmul(total, arguments[1], flags=["contract"])
            term = builder.extract_value(arguments[0], k)
            total = builder.fadd(product, term, flags=["contract"])
        return total

    return types.float64(coefficients, types.float64), build


horner: Any = _horner
_as_bits: Any = _bits
_as_float: Any = _from_bits


@inlined
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@inlined
def larger(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def exp2(x: float) -> float:
    """2^x, for x that is not large and positive. The quickest form, for decays."""
    x = larger(x, -EXP_LIMIT * LOG2_E)
    shifted = x + ROUNDER
    rest = x - (shifted - ROUNDER)
    # Even and odd powers as two short chains, which the processor overlaps.
    value = horner(_EXP2_EVEN, rest * rest) + rest * horner(_EXP2_ODD, rest * rest)
    return _as_float(_as_bits(value) + (_as_bits(shifted) << 52))


@inlined
def exp(x: float) -> float:
    return exp2(smaller(x * LOG2_E, EXP_LIMIT * LOG2_E))


@inlined
def log(x: float) -> float:
    """For positive, finite x."""
    power = (_as_bits(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _as_float(_as_bits(x) - (power << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return s * horner(_ATANH, s * s) + (_as_float(power + _ROUNDER_BITS) - ROUNDER) * _LN2


@inlined
def sin_cycles(cycles: float) -> float:
    """sin(2π cycles)."""
    cycles = smaller(larger(cycles, -1e15), 1e15)
    rest = cycles - ((cycles + ROUNDER) - ROUNDER)
    rest = larger(smaller(rest, 0.5 - rest), -0.5 - rest)
    return rest * horner(SINE, rest * rest)


@inlined
def erfcx(x: float) -> float:
    """exp(x²) erfc(x), for x ≥ 0."""
    inverse = 1.0 / (x + ERFCX_PIVOT)
    return horner(ERFCX, (x - ERFCX_PIVOT) * inverse) * inverse


@reduction
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
