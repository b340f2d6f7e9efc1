"""The sampler's inner loops: the mixture's draws, density and fit, and the walks' steps.

The density and the fit work in the precision of their scratch arrays.
"""

import math
from types import FunctionType
from typing import Any

import numpy as np

from atais.compiled import inlined, kernel, processor, routine
from atais.inference.kernels import BLOCK, CIRCUMFERENCE, on_first_turn
from atais.lanes import (
    MEDIUM,
    NARROW,
    WIDE,
    fill_medium,
    fill_narrow,
    fill_wide,
    first_set,
    highest,
    load_medium,
    load_narrow,
    load_wide,
    lowest,
    power_of_two,
    reaching,
    root,
    rounded,
    store,
)
from atais.vector_math import LOG2_E, exp, larger, log, sin_cycles, smaller

Array = np.ndarray

# Rows of coordinates are padded to a multiple of this.
PADDING = NARROW // 8
# Vectors that take four of this processor's registers.
_FOURFOLD, _load_four, _fill_four = (
    (WIDE, load_wide, fill_wide)
    if "+avx512f" in processor()
    else (MEDIUM, load_medium, fill_medium)
)
# Slight memberships would cost most of the E step's time and change nothing.
_LEAST_MEMBERSHIP = 0.02
# A term counts for at least 2 to this power of the largest, since subnormal numbers are slow.
_FLOOR = -100.0
# Of a squared distance, so that it is finite in single precision.
_FARTHEST = 1e30
# Scouts follow posterior × weight, where the evidence's variance lies, up to this ln weight.
_MAX_PULL = 9.0
# A walk's step grows when taken and shrinks when not, so that a little under a third are taken.
_GROWTH, _SHRINKAGE = 1.5, 0.85


@kernel
def to_normals(first: Array, second: Array) -> None:
    """Box and Muller's map, in place, from pairs of uniform numbers."""
    for i in range(len(first)):
        radius, turn = math.sqrt(-2.0 * log(1.0 - first[i])), second[i]
        first[i], second[i] = radius * sin_cycles(turn), radius * sin_cycles(turn + 0.25)


@kernel
def place(
    noise: Array, stretch: Array, members: Array, origins: Array, origin_rows: Array,
    columns: Array, circular: Array, reach: float, work: Array,
) -> int:  # fmt: skip
    """Turn normal `noise` into points about `origins`, in the shapes of the components `members`.

    `columns` holds each Cholesky factor's columns, padded. Points that go further than `reach`
    round a circle are dropped. The others close ranks, and their number is returned.
    """
    (dimension, padded), kept, has_circles = columns.shape[1:], 0, False
    for i in range(dimension):
        has_circles |= circular[i]
    for n in range(len(noise)):
        k, origin, length, is_kept = members[n], origin_rows[n], stretch[n], True
        for i in range(0, dimension, PADDING):
            total = fill_narrow(work, 0.0)
            for j in range(min(i + PADDING, dimension)):
                total += noise[n, j] * load_narrow(columns, (k * dimension + j) * padded + i)
            store(work, i, total)
        for i in range(dimension if has_circles else 0):
            is_kept &= not circular[i] or abs(length * noise[n, i] * columns[k, i, i]) < reach
        for i in range(dimension):
            noise[kept, i] = origins[origin, i] + length * work[i]
        for i in range(dimension if has_circles else 0):
            if circular[i]:
                noise[kept, i] = on_first_turn(noise[kept, i])
        kept += is_kept
    return kept


@kernel
def shake(
    groups: Array, picks: Array, sizes: Array, noise: Array, circular: Array,
    trials: Array, log_odds: Array,
) -> None:  # fmt: skip
    """Move one group of each trial's coordinates toward a fresh draw from N(0, I).

    A row of `groups` lists coordinates, and is padded with −1. `log_odds` gain those of going back.
    """
    for n in range(len(trials)):
        size, change = sizes[n], 0.0
        kept = math.sqrt(1.0 - size * size)
        for k in range(groups.shape[1]):
            i = groups[picks[n], k]
            if i < 0:
                break
            before = trials[n, i]
            if circular[i]:
                trials[n, i] = on_first_turn(before + size * noise[n, k])
            else:
                trials[n, i] = after = kept * before + size * noise[n, k]
                change += after * after - before * before
        log_odds[n] += 0.5 * change


@kernel
def take_steps(
    trials: Array, log_posterior: Array, log_proposal: Array, log_z: float, log_odds: Array,
    adapts: bool, points: Array, scores: Array, lengths: Array,
) -> None:  # fmt: skip
    """Move each point to its trial where the gain in score is above −`log_odds`.

    The score is the log posterior. If `log_proposal` is not empty, a large weight adds to it.
    """
    for n in range(len(trials)):
        score = log_posterior[n]
        if len(log_proposal):
            score += smaller(larger(score - log_proposal[n] - log_z, 0.0), _MAX_PULL)
        is_taken = score - scores[n] + log_odds[n] > 0.0
        if is_taken:
            scores[n] = score
            for i in range(points.shape[1]):
                points[n, i] = trials[n, i]
        if adapts:
            lengths[n] *= _GROWTH if is_taken else _SHRINKAGE


@inlined
def _unwound(white: Any, weight: float, columns: Array, cell: int) -> Any:
    """Take the whole turns out of a circular coordinate, and return how far it has moved."""
    shift = rounded(white * (1.0 / (weight * CIRCUMFERENCE))) * CIRCUMFERENCE
    store(columns, cell, _load_four(columns, cell) - shift)
    return shift


@routine
def _distances(
    points: Array, whiteners: Array, offsets: Array, circular: Array, columns: Array, out: Array
) -> None:
    """Squared Mahalanobis distances, |whitener × point + offset|², for each component.

    A circular coordinate takes the turn nearest to what the coordinates before it predict.
    """
    dimension = points.shape[1]
    for b in range(len(points)):
        for j in range(dimension):
            columns[j, b] = points[b, j]
    for k in range(len(whiteners)):
        for b in range(0, BLOCK, _FOURFOLD // out.itemsize):
            total = _fill_four(out, 0.0)
            # Two rows at a time share their loads, which are what limits the speed.
            for i in range(0, dimension, 2):
                after = min(i + 1, dimension - 1)
                row, next_row = whiteners[k, i], whiteners[k, after]
                white, next_white = (
                    _fill_four(out, offsets[k, i]),
                    _fill_four(out, offsets[k, after]),
                )
                for j in range(after + 1):
                    column = _load_four(columns, j * BLOCK + b)
                    white += row[j] * column
                    next_white += next_row[j] * column
                if circular[i]:
                    shift = _unwound(white, row[i], columns, i * BLOCK + b)
                    white -= row[i] * shift
                    next_white -= next_row[i] * shift
                total += white * white
                if after > i:
                    if circular[after]:
                        shift = _unwound(next_white, next_row[after], columns, after * BLOCK + b)
                        next_white -= next_row[after] * shift
                    total += next_white * next_white
            store(out, k * BLOCK + b, total)


@inlined
def _raised(x: Any, halves: int, one: Any) -> Any:
    """x to the power of so many halves."""
    value, left = root(x) if halves & 1 else one, halves >> 1
    while left:
        if left & 1:
            value *= x
        left >>= 1
        if left:
            x *= x
    return value


def _log_density(
    points: Array, whiteners: Array, offsets: Array, circular: Array, tails: Array,
    divisors: Array, out: Array, columns: Array, terms: Array, work: Array,
) -> None:  # fmt: skip
    """A mixture in which each component is a sum of two Student-t's of one shape.

    With (a, p, r) from a row of `tails` and c from that row of `divisors`, a term is
    exp(a) (c (1 + r distance²))^-p. Twice p is whole, so the terms need no logarithms.
    """
    count, one = len(whiteners), fill_medium(terms, 1.0)
    for start in range(0, len(points), BLOCK):
        block = points[start : start + BLOCK]
        _distances(block, whiteners, offsets, circular, columns, terms)
        for tail in range(2):
            power, rate = tails[tail, 1], tails[tail, 2]
            halves, least_ratio = int(2 * power), exp(_FLOOR / LOG2_E / power)
            for b in range(0, BLOCK, MEDIUM // terms.itemsize):
                nearest, total = fill_medium(terms, np.inf), fill_medium(terms, 0.0)
                for k in range(count):
                    distance = lowest(load_medium(terms, k * BLOCK + b), _FARTHEST)
                    base = divisors[tail, k] * (1.0 + rate * distance)
                    store(terms, (count + k) * BLOCK + b, base)
                    nearest = lowest(base, nearest)
                for k in range(count):
                    ratio = nearest / load_medium(terms, (count + k) * BLOCK + b)
                    total += _raised(highest(ratio, least_ratio), halves, one)
                store(work, 2 * tail * BLOCK + b, nearest)
                store(work, (2 * tail + 1) * BLOCK + b, total)
        _add_tails(tails, work, out[start : start + BLOCK])


@routine
def _add_tails(tails: Array, work: Array, out: Array) -> None:
    level, power, wide_level, wide_power = tails[0, 0], tails[0, 1], tails[1, 0], tails[1, 1]
    nearest, total, wide_nearest, wide_total = work[0], work[1], work[2], work[3]
    for b in range(len(out)):
        usual = level - power * log(np.float64(nearest[b]))
        wide = wide_level - wide_power * log(np.float64(wide_nearest[b]))
        top, lesser = larger(usual, wide), exp(-abs(usual - wide))
        both = total[b] + lesser * wide_total[b], lesser * total[b] + wide_total[b]
        out[b] = top + log(both[0] if usual > wide else both[1])


@routine
def _unwind(offset: Array, whitener: Array, circular: Array) -> None:
    """Put the circular coordinates of an offset from a mean on the turns of `_distances`."""
    for i in range(len(circular)):
        if circular[i]:
            white = 0.0
            for j in range(i + 1):
                white += whitener[i, j] * offset[j]
            offset[i] -= CIRCUMFERENCE * np.rint(white / (whitener[i, i] * CIRCUMFERENCE))


def _moments(
    points: Array, whiteners: Array, offsets: Array, circular: Array, log_scales: Array,
    weights: Array, means: Array, owners: Array, masses: Array, first: Array, second: Array,
    rows: Array, columns: Array, terms: Array, work: Array,
) -> None:  # fmt: skip
    """The E step for a Gaussian mixture, with moments about the present means.

    `masses` receives each component's sum of weights and of squared weights, and `owners` each
    point's likeliest component. `means` and the moments are padded, and of `second` only the lower
    triangle is complete.
    """
    count, dimension, padded = second.shape
    width, offset, has_circles = MEDIUM // terms.itemsize, rows[BLOCK], False
    for i in range(dimension):
        has_circles |= circular[i]
    for start in range(0, len(points), BLOCK):
        block = points[start : start + BLOCK]
        _distances(block, whiteners, offsets, circular, columns, terms)
        for b in range(len(block)):
            for i in range(dimension):
                rows[b, i] = block[b, i]
        for low in range(0, len(block), width):
            top, total = fill_medium(terms, -np.inf), fill_medium(terms, 0.0)
            for k in range(count):
                distance = lowest(load_medium(terms, k * BLOCK + low), _FARTHEST)
                term = LOG2_E * log_scales[k] - 0.5 * LOG2_E * distance
                store(terms, k * BLOCK + low, term)
                top = highest(term, top)
            for k in range(count):
                term = power_of_two(highest(load_medium(terms, k * BLOCK + low) - top, _FLOOR))
                store(terms, k * BLOCK + low, term)
                total += term
            store(work, low, 1.0 / total)
            for k in range(count):
                members = reaching(load_medium(terms, k * BLOCK + low), _LEAST_MEMBERSHIP)
                members &= (1 << min(width, len(block) - low)) - 1
                while members:
                    b = low + first_set(members)
                    members &= members - 1
                    if terms[k, b] > 0.9999:
                        owners[start + b] = k
                    if weights[start + b] == 0.0:
                        continue
                    share = weights[start + b] * terms[k, b] * work[0, b]
                    masses[k, 0] += share
                    masses[k, 1] += share * weights[start + b]
                    for j in range(0, dimension, PADDING):
                        own = load_narrow(rows, b * padded + j)
                        store(offset, j, own - load_narrow(means, k * padded + j))
                    if has_circles:
                        _unwind(offset, whiteners[k], circular)
                    for j in range(0, dimension, PADDING):
                        part = share * load_narrow(offset, j)
                        store(first, k * padded + j, load_narrow(first, k * padded + j) + part)
                        for i in range(j, dimension):
                            cell = (k * dimension + i) * padded + j
                            store(second, cell, load_narrow(second, cell) + offset[i] * part)


def _by_precision(function: Any) -> dict[type, Any]:
    """A kernel for each, since one with two signatures could be cached in either order."""
    kernels: dict[type, Any] = {}
    for dtype in np.float32, np.float64:
        twin = FunctionType(function.__code__, function.__globals__)
        twin.__qualname__ = f"{function.__name__}_{dtype.__name__}"
        kernels[dtype] = kernel(twin)
    return kernels


log_density, moments = _by_precision(_log_density), _by_precision(_moments)


def load() -> None:
    """Compile the kernels, or load them from the cache."""
    vector, matrix, stack = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0, 0))
    indices, mask = np.zeros(0, int), np.zeros(0, bool)
    to_normals(vector, vector)
    place(matrix, vector, indices, matrix, indices, stack, mask, 0.0, vector)
    shake(np.zeros((0, 0), int), indices, vector, matrix, mask, matrix, vector)
    take_steps(matrix, vector, vector, 0.0, vector, False, matrix, vector, vector)
    for dtype in log_density:
        own: Array = matrix.astype(dtype)
        mixture: tuple[Array, ...] = matrix, stack.astype(dtype), own, mask
        scratch = own, own, own
        log_density[dtype](*mixture, matrix, own, vector, *scratch)
        sums = indices, matrix, matrix, stack
        moments[dtype](*mixture, vector, vector, matrix, *sums, matrix, *scratch)
