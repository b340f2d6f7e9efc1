"""Rough sums of squares for many draws abreast, one to a lane: of constants, flares and waves.

From one point to the next, an exponential or a wave changes by a factor that depends only on the
step in time. A light curve has few distinct steps, so each draw's factors are found once, and a
point then costs one product. The points come in short runs, each begun afresh so that no rounding
builds up. A run that holds a peak or an onset, or whose steps are uneven, is computed directly.

All is in single precision but a wave's phase, and in the units of `flare_kernels`.
"""

import math
from typing import Any

import numpy as np

from atais.compiled import aligned_zeros, inlined, kernel, routine
from atais.lanes import (
    MEDIUM,
    as_singles,
    by_sign,
    fill_medium,
    greatest,
    highest,
    load_medium,
    load_wide,
    lowest,
    polynomial,
    power_of_two,
    rounded,
    store,
)
from atais.models.flare_kernels import LEAST_SQUARES, ORIGIN, PER_FLUX, PER_TIME, SQUARES_UNIT
from atais.models.model_kernels import DECAY_POWER, FLUX, RISE_POWER, SLOTS, TIME, WEIGHT
from atais.vector_math import LOG2_E, SINE, larger, log, smaller

Array = np.ndarray

ABREAST, RUN, MOST_STEPS = MEDIUM // 4, 16, 6
# Beside TIME, FLUX and WEIGHT, `points` has how far each point's step is from its usual step, and
# its time as it was given.
SLIP, GIVEN_TIME = 3, 4
# Beside the entries of `flare_kernels`, `units` has the fixed constants less the median flux. That
# median is taken from the flux too, so that a high baseline cancels in double precision.
_FIXED_LEVEL = LEAST_SQUARES + 1
# The columns of `runs`. The slip is infinite where a run's steps are not usual ones.
_FIRST, _END, _EARLIEST, _LATEST, _MOST_SLIP = range(5)

# In `rows`: a run's model, the constant, the draws' squared amplitudes, their sums of squares, and
# then the rows of each flare and of each wave.
_LEVEL, _LOUDNESS, _TOTAL, _FLARES = range(RUN, RUN + 4)
_AMPLITUDE, _PEAK, _PEAK_REST, _SIDES = range(4)
# A flare's side is 2^(slope x + bend x²). For each usual step it has the share that it grows by,
# and that share's derivative.
_SCALE, _SLOPE, _BEND, _GROWTHS = range(4)
_SIDE_ROWS = _GROWTHS + 2 * MOST_STEPS
_FLARE_ROWS = _SIDES + 2 * _SIDE_ROWS
# For each flare and side, with time reversed on the rise, `extents` holds how far any draw reaches,
# how far any must be computed directly, the quickest rate beyond that, and the exponent's floor.
_FURTHEST, _DIRECT, _QUICKEST, _FLOOR = range(4)

# A wave is height × sin(2π (phase + (t − start) / period)) × exp((origin − t) / (damping × unit))
# from its gate on. These are its columns in the tables, and its rows of doubles in `waves`, where
# the period and the damping give way to rates.
WAVE = _HEIGHT, _PERIOD, _START, _PHASE, _ORIGIN, _DAMPING, _UNIT, _GATE = range(8)
# In `rows` it has complex numbers: its rate, and then the factor of each usual step.
_WAVE_ROWS = 2 + 2 * MOST_STEPS
# The entries of `gates`.
_FIRST_GATE, _LAST_GATE, _WAVE_RATE = range(3)

# A flare ends where it has halved so many times, and more if it is high, up to the limit.
_HALVINGS, _MOST_HALVINGS = 20.0, 50.0
# A side may halve so many times in a run, and still go step by step.
_MOST_ACROSS = 36.0
# In e-folds or radians: a slip that a step's first derivative can mend, and one that needs nothing.
_SLIGHT, _NO_SLIP = 1.5e-4, 1e-8
_STEEPEST = 1e30
# More than a single loses of a peak's time.
_PEAK_ROUNDING = 2e-7
_EXPM1, _SINE = tuple(1 / math.factorial(n) for n in range(7, 0, -1)), SINE[-7:]


def scratch(flares: int, waves: int) -> tuple[Array, ...]:
    """The last arguments of `sums`."""
    count = _FLARES + flares * _FLARE_ROWS + waves * _WAVE_ROWS
    rows, own = aligned_zeros(count, ABREAST, dtype=np.float32), (waves, len(WAVE), ABREAST)
    return rows, np.zeros((flares, 2, 4)), aligned_zeros(*own), np.zeros((waves, 3))


@inlined
def _row(rows: Array, row: int) -> Any:
    return load_medium(rows, row * ABREAST)


@inlined
def _doubles(wave: Array, row: int) -> Any:
    return load_wide(wave, row * ABREAST)


@inlined
def _set(rows: Array, row: int, values: Any) -> None:
    store(rows, row * ABREAST, values)


@inlined
def _add(rows: Array, row: int, values: Any) -> None:
    _set(rows, row, _row(rows, row) + values)


@inlined
def _expm1(x: Any) -> Any:
    """For |x| up to 1.6."""
    x = x * 0.25
    x *= polynomial(_EXPM1, x)
    x *= x + 2.0
    return x * (x + 2.0)


@routine
def _prepare_side(
    rows: Array, top: int, side: int, power: int, halvings: float, steps: Array, extent: Array
) -> None:
    own, sign = top + _SIDES + side * _SIDE_ROWS, 2.0 * side - 1.0
    scale, zero = _row(rows, own + _SCALE), fill_medium(rows, 0.0)
    rate = 1.0 / scale
    if power == 1:
        slope, bend = lowest(LOG2_E * rate, _STEEPEST) * -sign, zero
        reach = scale * (halvings / LOG2_E)
        room = _MOST_ACROSS / (LOG2_E * RUN) - rate * steps[-1]
    else:
        slope, bend = zero, lowest(0.5 * LOG2_E * rate * rate, _STEEPEST) * -1.0
        reach, room = scale * math.sqrt(2 / LOG2_E * halvings), zero - 1.0
    _set(rows, own + _SLOPE, slope)
    _set(rows, own + _BEND, bend)
    rate, peaks = by_sign(room, 0.0, rate), sign * _row(rows, top + _PEAK) + _PEAK_ROUNDING
    extent[_FURTHEST] = greatest(peaks + reach)
    extent[_DIRECT] = greatest(peaks + by_sign(room, reach, 0.0))
    extent[_QUICKEST], extent[_FLOOR] = greatest(rate), -halvings - _MOST_ACROSS
    rate *= -sign
    for k in range(len(steps)):
        growth = _expm1(rate * steps[k])
        _set(rows, own + _GROWTHS + 2 * k, growth)
        _set(rows, own + _GROWTHS + 2 * k + 1, rate + rate * growth)


@routine
def _prepare_flare(
    flare: Array, constants: Array, units: Array, share: float, steps: Array, theta: Array,
    rows: Array, top: int, extents: Array,
) -> None:  # fmt: skip
    """Spare lanes repeat the last draw. Each sample of an exposure has its `share` of the flare."""
    slots, tallest = flare[SLOTS:], 1.0
    for lane in range(ABREAST):
        draw = min(lane, len(theta) - 1)
        amplitude = theta[draw, slots[0]] if slots[0] >= 0 else constants[0]
        peak = theta[draw, slots[1]] if slots[1] >= 0 else constants[1]
        rise = theta[draw, slots[2]] if slots[2] >= 0 else constants[2]
        decay = theta[draw, slots[3]] if slots[3] >= 0 else constants[3]
        amplitude, peak = amplitude * units[PER_FLUX], (peak - units[ORIGIN]) * units[PER_TIME]
        if not (rise > 0.0 and decay > 0.0 and abs(peak) + abs(amplitude) < _STEEPEST):
            rows[_LEVEL, lane], amplitude, peak, rise, decay = np.nan, 0.0, 0.0, 1.0, 1.0
        tallest = larger(abs(amplitude), tallest)
        rows[top + _AMPLITUDE, lane], rows[top + _PEAK, lane] = amplitude, peak
        rows[top + _PEAK_REST, lane] = peak - rows[top + _PEAK, lane]
        rows[top + _SIDES + _SCALE, lane] = rise * units[PER_TIME]
        rows[top + _SIDES + _SIDE_ROWS + _SCALE, lane] = decay * units[PER_TIME]
    amplitudes = _row(rows, top + _AMPLITUDE)
    _add(rows, _LOUDNESS, amplitudes * amplitudes)
    _set(rows, top + _AMPLITUDE, share * amplitudes)
    halvings = smaller(_HALVINGS + LOG2_E * log(tallest), _MOST_HALVINGS)
    for side in range(2):
        _prepare_side(rows, top, side, flare[RISE_POWER + side], halvings, steps, extents[side])


@inlined
def _since(rows: Array, top: int, time: float) -> Any:
    rest = (time - np.float32(time)) - _row(rows, top + _PEAK_REST)
    return (time - _row(rows, top + _PEAK)) + rest


@inlined
def _add_flare_directly(
    rows: Array, top: int, times: Array, lag: float, has_bell: bool, floor: float
) -> None:
    rise, decay = top + _SIDES, top + _SIDES + _SIDE_ROWS
    for i in range(len(times)):
        x = _since(rows, top, times[i] + lag)
        rising, falling = _row(rows, rise + _SLOPE), _row(rows, decay + _SLOPE)
        if has_bell:
            rising += _row(rows, rise + _BEND) * x
            exponent = x * by_sign(x, rising, falling + _row(rows, decay + _BEND) * x)
        else:
            exponent = lowest(x * rising, x * falling)
        _add(rows, i, _row(rows, top + _AMPLITUDE) * power_of_two(highest(exponent, floor)))


@inlined
def _add_flare_by_steps(
    rows: Array, top: int, side: int, time: float, kinds: Array, slips: Array,
    slip: float, floor: float,
) -> None:  # fmt: skip
    own = top + _SIDES + side * _SIDE_ROWS
    exponent = _since(rows, top, time) * _row(rows, own + _SLOPE)
    value = power_of_two(highest(exponent, floor)) * _row(rows, top + _AMPLITUDE)
    _add(rows, 0, value)
    if slip > _NO_SLIP:
        for i in range(1, len(kinds)):
            growths = own + _GROWTHS + 2 * kinds[i]
            value += value * (_row(rows, growths) + slips[i] * _row(rows, growths + 1))
            _add(rows, i, value)
    else:
        for i in range(1, len(kinds)):
            value += value * _row(rows, own + _GROWTHS + 2 * kinds[i])
            _add(rows, i, value)


@inlined
def _sine(cycles: Any) -> Any:
    """Singles from doubles."""
    rest = as_singles(cycles - rounded(cycles))
    rest = highest(lowest(rest, 0.5 - rest), -0.5 - rest)
    return rest * polynomial(_SINE, rest * rest)


@inlined
def _faded(wave: Array, elapsed: Any) -> Any:
    halvings = as_singles(_doubles(wave, _DAMPING) * elapsed)
    return power_of_two(lowest(highest(halvings, -_MOST_HALVINGS), _MOST_HALVINGS + _MOST_ACROSS))


@inlined
def _wave_at(wave: Array, height: Any, time: float, is_damped: bool) -> tuple[Any, Any]:
    """The envelope and the phase."""
    cycles = (time - _doubles(wave, _START)) * _doubles(wave, _PERIOD) + _doubles(wave, _PHASE)
    if is_damped:
        faded = height * _faded(wave, time - _doubles(wave, _ORIGIN))
        return by_sign(as_singles(time - _doubles(wave, _GATE)), 0.0, faded), cycles
    return height, cycles


@routine
def _prepare_wave(
    slots: Array, constants: Array, units: Array, share: float, steps: Array, theta: Array,
    rows: Array, top: int, wave: Array, gates: Array,
) -> None:  # fmt: skip
    for k in range(len(slots)):
        for lane in range(ABREAST):
            draw = min(lane, len(theta) - 1)
            wave[k, lane] = theta[draw, slots[k]] if slots[k] >= 0 else constants[k]
    for lane in range(ABREAST):
        if not (wave[_PERIOD, lane] > 0.0 and wave[_DAMPING, lane] > 0.0):
            rows[_LEVEL, lane], wave[_PERIOD, lane], wave[_DAMPING, lane] = np.nan, 1.0, 1.0
    unit, frequency, gate = 1 / units[PER_TIME], 1 / _doubles(wave, _PERIOD), _doubles(wave, _GATE)
    fading = 1.0 / (_doubles(wave, _DAMPING) * _doubles(wave, _UNIT))
    height = _doubles(wave, _HEIGHT) * units[PER_FLUX]
    _set(wave, _PERIOD, frequency)
    _set(wave, _DAMPING, fading * -LOG2_E)
    _set(wave, _HEIGHT, height * share)
    swelling = _faded(wave, highest(gate, units[ORIGIN]) - _doubles(wave, _ORIGIN))
    tallest = as_singles(height) * highest(swelling, 1.0)
    _add(rows, _LOUDNESS, tallest * tallest)
    gates[_FIRST_GATE], gates[_LAST_GATE] = -greatest(0.0 - gate), greatest(gate)
    gates[_WAVE_RATE] = greatest(fading + math.tau * frequency) * unit
    _set(rows, top, as_singles(fading * -unit))
    _set(rows, top + 1, as_singles(frequency * (math.tau * unit)))
    for k in range(len(steps)):
        factor, cycles = _faded(wave, steps[k] * unit), frequency * (steps[k] * unit)
        _set(rows, top + 2 + 2 * k, factor * _sine(cycles + 0.25))
        _set(rows, top + 3 + 2 * k, factor * _sine(cycles))


@routine
def _add_wave(
    rows: Array, top: int, wave: Array, gates: Array, times: Array, lag: float,
    kinds: Array, slips: Array, most_slip: float,
) -> None:  # fmt: skip
    slip, is_damped = most_slip * gates[_WAVE_RATE], gates[_LAST_GATE] > -np.inf
    height = as_singles(_doubles(wave, _HEIGHT))
    # Where the slip is finite, the times are in order.
    if slip < np.inf and times[-1] + lag < gates[_FIRST_GATE]:
        return
    if not (slip < _SLIGHT and times[0] + lag >= gates[_LAST_GATE]):
        for i in range(len(times)):
            envelope, cycles = _wave_at(wave, height, times[i] + lag, is_damped)
            _add(rows, i, envelope * _sine(cycles))
        return
    envelope, cycles = _wave_at(wave, height, times[0] + lag, is_damped)
    x, y = envelope * _sine(cycles + 0.25), envelope * _sine(cycles)
    _add(rows, 0, y)
    for i in range(1, len(times)):
        a, b = _row(rows, top + 2 + 2 * kinds[i]), _row(rows, top + 3 + 2 * kinds[i])
        x, y = x * a - y * b, x * b + y * a
        if slip > _NO_SLIP:
            a, b = slips[i] * _row(rows, top), slips[i] * _row(rows, top + 1)
            x, y = x + (x * a - y * b), y + (x * b + y * a)
        _add(rows, i, y)


@routine
def _add_run(
    flares: Array, offsets: Array, per_time: float, points: Array, kinds: Array, run: Array,
    rows: Array, extents: Array, waves: Array, gates: Array,
) -> None:  # fmt: skip
    """Add one run's squares to the row _TOTAL."""
    first, end, first_wave = int(run[_FIRST]), int(run[_END]), _FLARES + len(flares) * _FLARE_ROWS
    times, kinds, slips = points[TIME, first:end], kinds[first:end], points[SLIP, first:end]
    for k in range(len(offsets)):
        lag = offsets[k] * per_time
        before, after = -(run[_LATEST] + lag), run[_EARLIEST] + lag
        for flare in range(len(flares)):
            if before > extents[flare, 0, _FURTHEST] or after > extents[flare, 1, _FURTHEST]:
                continue
            top, floor = _FLARES + flare * _FLARE_ROWS, extents[flare, 0, _FLOOR]
            side = int(after > extents[flare, 1, _DIRECT])
            slip = run[_MOST_SLIP] * extents[flare, side, _QUICKEST]
            if slip < _SLIGHT and (side == 1 or before > extents[flare, 0, _DIRECT]):
                _add_flare_by_steps(rows, top, side, times[0] + lag, kinds, slips, slip, floor)
            else:
                has_bell = flares[flare, RISE_POWER] + flares[flare, DECAY_POWER] > 2
                _add_flare_directly(rows, top, times, lag, has_bell, floor)
        for w in range(len(waves)):
            _add_wave(
                rows, first_wave + w * _WAVE_ROWS, waves[w], gates[w],
                points[GIVEN_TIME, first:end], offsets[k], kinds, slips, run[_MOST_SLIP],
            )  # fmt: skip
    total, level = fill_medium(rows, 0.0), _row(rows, _LEVEL)
    flux, weight = points[FLUX, first:end], points[WEIGHT, first:end]
    for i in range(len(flux)):
        residual = (_row(rows, i) - flux[i]) * weight[i]
        total += residual * residual
        _set(rows, i, level)
    _add(rows, _TOTAL, total)


@kernel
def sums(
    flares: Array, constants: Array, wave_slots: Array, wave_constants: Array, levels: Array,
    offsets: Array, units: Array, points: Array, kinds: Array, steps: Array, runs: Array,
    theta: Array, squares: Array, rows: Array, extents: Array, waves: Array, gates: Array,
) -> None:  # fmt: skip
    """Each draw's sum of squares, or NaN where singles will not do.

    `levels` are the columns of the free constants. `steps` are the usual ones, in rising order, and
    `kinds` says which of them leads to each point.
    """
    share, first_wave = 1.0 / len(offsets), _FLARES + len(flares) * _FLARE_ROWS
    for first in range(0, len(theta), ABREAST):
        group = theta[first : first + ABREAST]
        for lane in range(ABREAST):
            level = units[_FIXED_LEVEL]
            for k in range(len(levels)):
                level += group[min(lane, len(group) - 1), levels[k]]
            rows[_LEVEL, lane] = level * units[PER_FLUX]
        _set(rows, _LOUDNESS, _row(rows, _LEVEL) * _row(rows, _LEVEL))
        _set(rows, _TOTAL, fill_medium(rows, 0.0))
        for flare in range(len(flares)):
            _prepare_flare(
                flares[flare], constants[flare], units, share, steps, group,
                rows, _FLARES + flare * _FLARE_ROWS, extents[flare],
            )  # fmt: skip
        for w in range(len(waves)):
            _prepare_wave(
                wave_slots[w], wave_constants[w], units, share, steps, group,
                rows, first_wave + w * _WAVE_ROWS, waves[w], gates[w],
            )  # fmt: skip
        for i in range(RUN):
            _set(rows, i, _row(rows, _LEVEL))
        for run in range(len(runs)):
            _add_run(
                flares, offsets, units[PER_TIME], points, kinds, runs[run],
                rows, extents, waves, gates,
            )  # fmt: skip
        for lane in range(len(group)):
            total = rows[_TOTAL, lane]
            is_sound = rows[_LOUDNESS, lane] * units[LEAST_SQUARES] < total < np.inf
            squares[first + lane] = total * units[SQUARES_UNIT] if is_sound else np.nan
