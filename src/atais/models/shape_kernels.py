"""Each built-in component as a loop over time that adds its value to `out`.

`p` holds the parameters in the order of `Kind.parameters`. The loops have no branches but
selects, so that they vectorise.
"""

import math

import numpy as np

from atais.compiled import inlined, routine
from atais.vector_math import LOG2_E, erfcx, exp, exp2, horner, larger, sin_cycles, smaller

Array = np.ndarray

# The kinds in the order of `add_shape`'s codes.
SHAPES = (
    "constant",
    "polynomial",
    "sinusoid",
    "flare",
    "gaussian_rise_flare",
    "gaussian_flare",
    "davenport_flare",
    "mendoza_flare",
    "damped_oscillation",
    "ringing",
    "spline_oscillation",
)

_BELL = -0.5 * LOG2_E
# Davenport et al. (2014)
_DAVENPORT_RISE = (-1.12498, -2.24588, -0.175084, 1.94053, 1.0)
# Tovar Mendoza et al. (2022)
_A, _B, _C = 0.96877345, -0.25129971, 0.22675975
_D1, _D2, _F1 = 0.15551881, 1.21505395, 0.12695865
# Below this drift the closed form cancels, and its series is exact enough.
_SMALL_DRIFT = 1e-4


@routine
def _constant(p: Array, time: Array, out: Array) -> None:
    level = p[0]
    for i in range(len(time)):
        out[i] += level


@routine
def _polynomial(p: Array, time: Array, out: Array) -> None:
    coefficients, origin, rate = (p[5], p[4], p[3], p[2], p[1], p[0]), p[6], 1.0 / p[7]
    for i in range(len(time)):
        out[i] += horner(coefficients, (time[i] - origin) * rate)


@routine
def _sinusoid(p: Array, time: Array, out: Array) -> None:
    amplitude, frequency, phase = p[0], 1.0 / p[1], p[2]
    for i in range(len(time)):
        out[i] += amplitude * sin_cycles(time[i] * frequency + phase)


@routine
def _flare(p: Array, time: Array, out: Array) -> None:
    amplitude, peak, rising, falling = p[0], p[1], LOG2_E / p[2], -LOG2_E / p[3]
    for i in range(len(time)):
        x = time[i] - peak
        out[i] += amplitude * exp2(smaller(x * rising, x * falling))


@routine
def _gaussian_rise_flare(p: Array, time: Array, out: Array) -> None:
    amplitude, peak, rising, falling = p[0], p[1], _BELL / (p[2] * p[2]), -LOG2_E / p[3]
    for i in range(len(time)):
        x = time[i] - peak
        out[i] += amplitude * exp2(x * (x * rising if x < 0.0 else falling))


@routine
def _gaussian_flare(p: Array, time: Array, out: Array) -> None:
    amplitude, peak, rising, falling = p[0], p[1], _BELL / (p[2] * p[2]), _BELL / (p[3] * p[3])
    for i in range(len(time)):
        x = time[i] - peak
        out[i] += amplitude * exp2(x * x * (rising if x < 0.0 else falling))


@routine
def _davenport_flare(p: Array, time: Array, out: Array) -> None:
    amplitude, peak, rate = p[0], p[1], 1.0 / p[2]
    for i in range(len(time)):
        x = (time[i] - peak) * rate
        rise = horner(_DAVENPORT_RISE, x)
        decay = 0.689008 * exp(-1.60053 * x) + 0.302963 * exp(-0.278318 * x)
        value = decay if x > 0.0 else rise
        out[i] += amplitude * (value if x > -1.0 else 0.0)


@inlined
def _smoothed_decay(heating: float, gaussian: float, rate: float) -> float:
    """One term of Tovar Mendoza's template, through the scaled erfc, which cannot overflow."""
    shift = 0.5 * rate * _C
    argument = heating + shift
    tail = gaussian * erfcx(abs(argument))
    late = 2.0 * exp(shift * (2.0 * heating + shift)) - tail
    return late if argument < 0.0 else tail


@routine
def _mendoza_flare(p: Array, time: Array, out: Array) -> None:
    height = p[0] * 0.5 * math.sqrt(math.pi) * _A * _C * math.exp((_B / _C) ** 2)
    peak, rate = p[1], 1.0 / p[2]
    for i in range(len(time)):
        heating = (_B - (time[i] - peak) * rate) * (1.0 / _C)
        gaussian = exp(-heating * heating)
        slow = _smoothed_decay(heating, gaussian, _D1)
        fast = _smoothed_decay(heating, gaussian, _D2)
        out[i] += height * (_F1 * slow + (1.0 - _F1) * fast)


@routine
def _oscillation(
    p: Array, damping: float, origin: float, phase: float, drift: float, time: Array, out: Array
) -> None:
    amplitude, frequency, start, falling = p[0], 1.0 / p[1], p[2], -1.0 / damping
    if drift == 0.0:
        for i in range(len(time)):
            x = time[i] - start
            value = sin_cycles(x * frequency + phase) * exp((time[i] - origin) * falling)
            out[i] += amplitude * (value if x >= 0.0 else 0.0)
        return
    inverse_drift = 1.0 / drift
    for i in range(len(time)):
        steady = (time[i] - start) * frequency
        stretch = drift * steady
        series = steady * horner((1.0 / 6.0, -0.5, 1.0), stretch)
        closed = (1.0 - exp(-stretch)) * inverse_drift
        cycles = series if abs(stretch) < _SMALL_DRIFT else closed
        value = sin_cycles(cycles + phase) * exp((time[i] - origin) * falling)
        out[i] += amplitude * (value if steady >= 0.0 else 0.0)


@routine
def _spline_oscillation(p: Array, time: Array, out: Array) -> None:
    amplitude, frequency, start, phase = p[0], 1.0 / p[1], p[2], p[3]
    knot, value, length = p[4] - start, p[5], p[6] - start
    if length <= 0.0:
        return
    # The spline through three points is a parabola. A knot on either end leaves a straight line.
    spread, slope = knot * (knot - length), 1.0 / length
    bend = (value - 1.0 + knot * slope) / spread if spread != 0.0 else 0.0
    for i in range(len(time)):
        x = time[i] - start
        envelope = larger(1.0 - x * slope + bend * x * (x - length), 0.0)
        wave = envelope * sin_cycles(x * frequency + phase)
        out[i] += amplitude * (wave if (x >= 0.0) & (x <= length) else 0.0)


@routine
def add_shape(code: int, p: Array, time: Array, out: Array) -> None:
    if code == 0:
        _constant(p, time, out)
    elif code == 1:
        _polynomial(p, time, out)
    elif code == 2:
        _sinusoid(p, time, out)
    elif code == 3:
        _flare(p, time, out)
    elif code == 4:
        _gaussian_rise_flare(p, time, out)
    elif code == 5:
        _gaussian_flare(p, time, out)
    elif code == 6:
        _davenport_flare(p, time, out)
    elif code == 7:
        _mendoza_flare(p, time, out)
    elif code == 8:
        _oscillation(p, p[3], p[4], p[5], p[6], time, out)
    elif code == 9:
        _oscillation(p, p[3] * p[1], p[2], p[4], p[5], time, out)
    else:
        _spline_oscillation(p, time, out)
