"""Flares whose sides are exponential or Gaussian, against data with white noise.

Points are taken a vector at a time, and only where the flare is not negligible. On nearly even
times an exponential has the same form in every vector, so that it costs one product a point.

A search may have the flares in single precision, with twice the lanes, and with derivatives in
closed form. Other components come from their own loops, always in double precision. Times and
fluxes are scaled to about 1, so that no unit takes them out of a single's range.
"""

import math
from typing import Any

import numpy as np

from atais.compiled import inlined, kernel, routine
from atais.lanes import (
    MEDIUM,
    NARROW,
    by_sign,
    fill_medium,
    fill_narrow,
    highest,
    load_medium,
    load_narrow,
    lowest,
    power_of_two,
    store,
    summed,
)
from atais.models.model_kernels import (
    CHUNK,
    DECAY_POWER,
    FLUX,
    RISE_POWER,
    SLOTS,
    TIME,
    WEIGHT,
    stepped_models,
)
from atais.vector_math import LOG2_E, larger, log, smaller

Array = np.ndarray

# The scaled `points` come in doubles and in singles. Beside TIME, FLUX and WEIGHT, their rows hold
# what the time lost in rounding, and how far it is from its vector's even lattice. Each vector has
# an entry in ANCHOR, its lattice's start, and LATTICE holds the lattice's offsets from that.
TIME_REST, JITTER, ANCHOR, ANCHOR_REST, LATTICE = range(3, 8)
POINT_ROWS = 8
# The columns of `spans`, which has a row for each vector.
EARLIEST, LATEST, MOST_JITTER = range(3)
# The entries of `units`. A sum of squares below LEAST_SQUARES times the flares' squared amplitudes
# is too small for single precision.
ORIGIN, PER_TIME, PER_FLUX, SQUARES_UNIT, LEAST_SQUARES = range(5)
# In `rows`: the residuals, the factors of an exponential, and then the derivatives. Those are
# multiplied in groups, of which a flare fills one.
_FACTORS, _FIRST_GROUP, GROUP = 1, 4, 4
_RISING, _FALLING, _LEVELS = 0, 32, 64
# The columns of `places`: a derivative's row in the Gram matrix, and where it is not zero.
_COLUMN, _FIRST, _END = range(3)
# Each in double and in single precision. A flare ends where it has halved so many times, and the
# floats hold so many halvings. Below this jitter, in e-folds, a series needs only its first term.
_HALVINGS, _RANGE, _SLIGHT = (48.0, 20.0), (950.0, 85.0), (3e-7, 5e-4)
# The lattice serves up to so many e-folds of jitter, and so many halvings across a vector.
_MOST_JITTER, _MOST_ACROSS = 0.06, 36.0
_STEEPEST = 1e30
# Another component's change under a small step is magnified by this, to keep its square in range.
_MAGNIFIED = 2.0**20
# Single precision moves ln L by about 2e-7 √n times the flares' height over the noise. A draw
# keeps it while that is under about 0.005.
_SINGLE_ERROR, _TOLERATED = 2e-7, 0.005


def _inverse_scale(values: Array) -> float:
    """A power of two, by which multiplying is exact."""
    return math.ldexp(1.0, -math.frexp(np.abs(values).max())[1])


def scaled(time: Array, flux: Array, weight: Array) -> tuple[tuple[Array, Array, Array], Array]:
    """The three at about 1, with the time counted from the first; and their `units`."""
    per_time, per_flux, per_weight = map(_inverse_scale, (time - time[0], flux, weight))
    curve = (time - time[0]) * per_time, flux * per_flux, weight * per_weight
    least = (_SINGLE_ERROR / _TOLERATED) ** 2 * np.count_nonzero(weight) * np.square(curve[2]).sum()
    return curve, np.array([time[0], per_time, per_flux, (per_flux * per_weight) ** -2, least])


@inlined
def _side(power: int, scale: float, halvings: float) -> tuple[float, float, float]:
    """a and b, where the side is 2^(a |x| + b x²), and how far it reaches."""
    if power == 1:
        return -smaller(LOG2_E / scale, _STEEPEST), 0.0, halvings * (scale * (1 / LOG2_E))
    bend = -smaller(0.5 * LOG2_E / (scale * scale), _STEEPEST)
    return 0.0, bend, math.sqrt(2 / LOG2_E * halvings) * scale


@inlined
def _since(points: Array, row: int, rest_row: int, i: int, peak: float) -> Any:
    x = load_medium(points, row * points.shape[1] + i) - peak
    if points.itemsize == 4:
        x += load_medium(points, rest_row * points.shape[1] + i) - (peak - np.float32(peak))
    return x


@inlined
def _small_exp(x: Any, is_single: bool) -> Any:
    if is_single:
        return 1.0 + x * (1.0 + x * (0.5 + x * (1 / 6)))
    return 1.0 + x * (1.0 + x * (0.5 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))


@inlined
def _subtract_flare(
    amplitude: float, peak: float, rise: float, decay: float, rise_power: int, decay_power: int,
    points: Array, spans: Array, low: int, high: int, rows: Array, group: int, places: Any,
) -> None:  # fmt: skip
    """Take a flare from row 0. Unless `places` is None, the rows of `group` gain its derivatives.

    They are weighted, and each lacks a constant factor.
    """
    length, stride, is_single = points.shape[1], rows.shape[1], rows.itemsize == 4
    width = MEDIUM // rows.itemsize
    halvings, factors = _HALVINGS[int(is_single)], _FACTORS * stride
    if abs(amplitude) > 1.0:
        halvings = smaller(halvings + LOG2_E * log(abs(amplitude)), _RANGE[int(is_single)])
    rising, rise_bend, before = _side(rise_power, rise, halvings)
    falling, fall_bend, after = _side(decay_power, decay, halvings)
    # Each side's rate in e-folds, or infinity where the lattice does not serve it.
    across, lattice = points[LATTICE, width - 1], load_medium(points, LATTICE * length)
    growth = fading = np.inf
    if rise_power == 1 and -rising * across < _MOST_ACROSS:
        growth = rising * (-1 / LOG2_E)
        store(rows, factors + _RISING, power_of_two(lattice * -rising))
    if decay_power == 1 and -falling * across < _MOST_ACROSS:
        fading = falling * (1 / LOG2_E)
        store(rows, factors + _FALLING, power_of_two(lattice * falling))
    first, count = low // width, (high - low) // width
    for v in range(0, count, width):
        x = _since(points, ANCHOR, ANCHOR_REST, first + v, peak)
        exponent = highest(lowest(x * -rising, x * falling), -halvings - _MOST_ACROSS)
        store(rows, factors + _LEVELS + v, power_of_two(exponent))
    for v in range(count):
        earliest, latest = spans[first + v, EARLIEST], spans[first + v, LATEST]
        if latest < peak - before or earliest > peak + after:
            continue
        here, is_before = v * width, latest < peak
        rate = growth if is_before else fading
        jitter = abs(rate) * spans[first + v, MOST_JITTER]
        if jitter < _MOST_JITTER and (is_before or earliest > peak):
            shape = load_medium(rows, factors + (_RISING if is_before else _FALLING))
            shape *= rows[_FACTORS, _LEVELS + v]
            slip = rate * load_medium(points, JITTER * length + low + here)
            if jitter < _SLIGHT[int(is_single)]:
                shape += shape * slip
            else:
                shape *= _small_exp(slip, is_single)
        else:
            x = _since(points, TIME, TIME_REST, low + here, peak)
            exponent = x * by_sign(x, rise_bend * x - rising, fall_bend * x + falling)
            shape = by_sign(exponent + halvings, 0.0, power_of_two(highest(exponent, -halvings)))
        store(rows, here, load_medium(rows, here) - amplitude * shape)
        if places is not None:
            x, cell = _since(points, TIME, TIME_REST, low + here, peak), group * stride + here
            shape *= load_medium(points, WEIGHT * length + low + here)
            store(rows, cell, load_medium(rows, cell) + shape)
            shape *= by_sign(x, 2 * rise_bend * x - rising, 2 * fall_bend * x + falling)
            cell += stride
            store(rows, cell, load_medium(rows, cell) + shape)
            cell += stride
            store(rows, cell, load_medium(rows, cell) + shape * lowest(x, 0.0))
            cell += stride
            store(rows, cell, load_medium(rows, cell) + shape * highest(x, 0.0))
            places[group, _FIRST] = min(places[group, _FIRST], here)
            places[group, _END] = max(places[group, _END], here + width)


@inlined
def _parameter(flares: Array, constants: Array, flare: int, k: int, theta: Array) -> float:
    slot = flares[flare, SLOTS + k]
    return theta[slot] if slot >= 0 else constants[flare, k]


@routine
def _squares(
    flares: Array, constants: Array, offsets: Array, units: Array, theta: Array, points: Array,
    spans: Array, low: int, high: int, is_begun: bool, rows: Array, places: Any,
) -> tuple[float, float]:  # fmt: skip
    """Make row 0 the weighted residuals: their sum of squares, and that of the amplitudes.

    If it `is_begun`, that row holds the flux less the other components.
    """
    width, length, loudness = MEDIUM // rows.itemsize, points.shape[1], 0.0
    per_time, share = units[PER_TIME], 1.0 / len(offsets)
    for i in range(0, 0 if is_begun else high - low, width):
        store(rows, i, load_medium(points, FLUX * length + low + i))
    for flare in range(len(flares)):
        amplitude = _parameter(flares, constants, flare, 0, theta) * units[PER_FLUX]
        peak = _parameter(flares, constants, flare, 1, theta) - units[ORIGIN]
        rise = _parameter(flares, constants, flare, 2, theta) * per_time
        decay = _parameter(flares, constants, flare, 3, theta) * per_time
        if not (rise > 0.0 and decay > 0.0):
            return np.nan, np.nan
        loudness += amplitude * amplitude
        for k in range(len(offsets)):
            _subtract_flare(
                amplitude * share, (peak - offsets[k]) * per_time, rise, decay,
                flares[flare, RISE_POWER], flares[flare, DECAY_POWER], points, spans, low, high,
                rows, _FIRST_GROUP + GROUP * flare, places,
            )  # fmt: skip
    total = fill_medium(rows, 0.0)
    for i in range(0, high - low, width):
        residual = load_medium(rows, i) * load_medium(points, WEIGHT * length + low + i)
        if places is not None:
            store(rows, i, residual)
        total += residual * residual
    return summed(total), loudness


@inlined
def _leave_rest(rows: Array, data: Array, low: int, high: int, others: Array, unit: float) -> None:
    """Row 0 as the flux less the other components. A high baseline cancels in double precision."""
    rest, flux, model = rows[0], data[FLUX, low:high], others[0]
    for i in range(len(flux)):
        rest[i] = (flux[i] - model[i]) * unit


@kernel
def sums(
    table: Array, constants: Array, offsets: Array, flares: Array, flare_constants: Array,
    data: Array, units: Array, doubles: Array, double_spans: Array, singles: Array,
    single_spans: Array, is_rough: bool, theta: Array, squares: Array,
    double_rows: Array, rows: Array, others: Array, work: Array,
) -> None:  # fmt: skip
    """Each draw's sum of squares. A fit too close for single precision is done again in double."""
    draw, is_single, has_others = 0, is_rough, len(table) > 1
    while draw < len(theta):
        total, loudness, own = 0.0, 0.0, theta[draw]
        for low in range(0, data.shape[1], CHUNK):
            high = min(low + CHUNK, data.shape[1])
            if has_others:
                time = data[TIME, low:high]
                stepped_models(
                    table, constants, offsets, False, own, own[:0], time, others, others, work
                )
            if is_single:
                if has_others:
                    _leave_rest(rows, data, low, high, others, units[PER_FLUX])
                part, loudness = _squares(
                    flares, flare_constants, offsets, units, own, singles, single_spans,
                    low, high, has_others, rows, None,
                )  # fmt: skip
            else:
                if has_others:
                    _leave_rest(double_rows, data, low, high, others, units[PER_FLUX])
                part, loudness = _squares(
                    flares, flare_constants, offsets, units, own, doubles, double_spans,
                    low, high, has_others, double_rows, None,
                )  # fmt: skip
            total += part
        if is_single and not loudness * units[LEAST_SQUARES] < total < np.inf:
            is_single = False
        else:
            squares[draw] = total * units[SQUARES_UNIT]
            draw, is_single = draw + 1, is_rough


@routine
def _multiply(rows: Array, used: int, places: Array, factors: Array, gram: Array) -> None:
    """Add the inner products of the derivatives, with each other and with the residuals."""
    stride = rows.shape[1]
    for group in range(_FIRST_GROUP, used, GROUP):
        for row in range(group + GROUP):
            j, leader = places[row, _COLUMN], row & -GROUP
            if j < 0:
                continue
            a = b = c = d = fill_narrow(rows, 0.0)
            first = max(places[group, _FIRST], places[leader, _FIRST])
            for i in range(first, min(places[group, _END], places[leader, _END]), NARROW // 4):
                own, cell = load_narrow(rows, row * stride + i), group * stride + i
                a += own * load_narrow(rows, cell)
                b += own * load_narrow(rows, cell + stride)
                c += own * load_narrow(rows, cell + 2 * stride)
                d += own * load_narrow(rows, cell + 3 * stride)
            products = summed(a), summed(b), summed(c), summed(d)
            for other in range(max(group, row), group + GROUP):
                k = places[other, _COLUMN]
                if k >= 0:
                    gram[j, k] += products[other - group] * factors[row] * factors[other]
                    gram[k, j] = gram[j, k]


@kernel
def grams(
    table: Array, constants: Array, offsets: Array, flares: Array, flare_constants: Array,
    data: Array, units: Array, points: Array, spans: Array, theta: Array, stepped: Array,
    gram: Array, rows: Array, others: Array, work: Array, places: Array, factors: Array,
) -> None:  # fmt: skip
    """What `model_kernels.grams` gives for small steps, or NaN where singles will not do for it.

    `places` comes with each row's column: the flares' first, and then the other components'.
    """
    per_flux, unit = units[PER_FLUX], math.sqrt(units[SQUARES_UNIT])
    flares_end, has_others = _FIRST_GROUP + GROUP * len(flares), len(table) > 1
    for draw in range(len(theta)):
        total, loudness, own, moved = 0.0, 0.0, theta[draw], stepped[draw]
        factors[0] = unit
        for row in range(_FIRST_GROUP, flares_end):
            flare, k, j = row // GROUP - 1, row % GROUP, places[row, _COLUMN] - 1
            factor = _parameter(flares, flare_constants, flare, 0, own) / LOG2_E
            factor *= units[PER_TIME] if k == 1 else 1 / larger(own[j], 1e-300)
            factors[row] = (factor if k else -1.0) * (moved[j] - own[j])
            factors[row] *= per_flux * unit / len(offsets)
        for low in range(0, data.shape[1], CHUNK):
            high = min(low + CHUNK, data.shape[1])
            size, time, weight = high - low, data[TIME, low:high], points[WEIGHT, low:high]
            places[0, _END] = size
            if has_others:
                stepped_models(
                    table, constants, offsets, False, own, moved, time, others, others, work
                )
                _leave_rest(rows, data, low, high, others, per_flux)
            for row in range(_FIRST_GROUP, len(places)):
                if row < flares_end:
                    places[row, _FIRST], places[row, _END] = size, 0
                    for i in range(0, size, MEDIUM // 4):
                        store(rows, row * rows.shape[1] + i, fill_medium(rows, 0.0))
                elif places[row, _COLUMN] >= 0:
                    places[row, _END], factors[row] = size, -unit / _MAGNIFIED
                    change, out = others[places[row, _COLUMN]], rows[row]
                    for i in range(size):
                        out[i] = change[i] * (_MAGNIFIED * per_flux) * weight[i]
            part, loudness = _squares(
                flares, flare_constants, offsets, units, own, points, spans,
                low, high, has_others, rows, places,
            )  # fmt: skip
            total += part
            _multiply(rows, len(places), places, factors, gram[draw])
        is_sound = loudness * units[LEAST_SQUARES] < total
        gram[draw, 0, 0] = total * units[SQUARES_UNIT] if is_sound else np.nan


def row_places(flares: Array, dimension: int) -> Array:
    """The array `places` of `grams`."""
    own = flares[:, SLOTS : SLOTS + GROUP].ravel()
    others = [j for j in range(dimension) if j not in own]
    slots = np.array([*own, *others, *[-1] * (-len(others) % GROUP)])
    places = np.zeros((_FIRST_GROUP + len(slots), 3), np.int64)
    places[1:, _COLUMN] = -1
    places[_FIRST_GROUP:, _COLUMN] = np.where(slots < 0, -1, slots + 1)
    return places
