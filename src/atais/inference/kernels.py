"""The inner loops of the prior transform, of the noise level's integral, and of the climb."""

import math

import numpy as np

from atais.compiled import inlined, kernel, routine
from atais.lanes import (
    MEDIUM,
    NARROW,
    by_sign,
    highest,
    load_medium,
    load_narrow,
    magnitude,
    polynomial,
    power_of_two,
    root,
    store,
)
from atais.vector_math import ERFCX, ERFCX_PIVOT, EXP_LIMIT, LOG2_E, exp, larger, log

Array = np.ndarray

# Points are taken BLOCK at a time, one coordinate to a row, so that loops run across points.
BLOCK = 64
# So many systems of equations are solved side by side.
SYSTEMS = NARROW // 8
UNIFORM, LOG_UNIFORM, NORMAL, CIRCULAR = range(4)
# Of a periodic coordinate. Its flat prior then has the density of N(0, 1) at zero.
CIRCUMFERENCE = math.sqrt(math.tau)
# A series ends at a term that is this share of its sum.
_CONVERGED = 1e-16


@inlined
def on_first_turn(angle: float) -> float:
    return angle - np.rint(angle * (1 / CIRCUMFERENCE)) * CIRCUMFERENCE


@kernel
def to_parameters(
    z: Array, families: Array, first: Array, second: Array, theta: Array, work: Array
) -> None:
    """Map N(0, 1) to priors given by their bounds, or by their mean and standard deviation."""
    for start in range(0, len(z), BLOCK):
        source, out = z[start : start + BLOCK], theta[start : start + BLOCK]
        row = work[: len(source)]
        for j in range(z.shape[1]):
            low, high = first[j], second[j]
            if families[j] == NORMAL:
                for b in range(len(row)):
                    out[b, j] = low + high * source[b, j]
                continue
            if families[j] == CIRCULAR:
                for b in range(len(row)):
                    turns = source[b, j] / CIRCUMFERENCE + 0.5
                    out[b, j] = low + (high - low) * (turns - np.floor(turns))
                continue
            width = high - low if families[j] == UNIFORM else math.log(high) - math.log(low)
            for b in range(len(row)):
                row[b] = source[b, j]
            # The signed distance from the nearer bound, which keeps its precision in both tails.
            for b in range(0, len(row), MEDIUM // 8):
                x = load_medium(work, b) * math.sqrt(0.5)
                inverse = 1.0 / (magnitude(x) + ERFCX_PIVOT)
                tail = polynomial(ERFCX, (magnitude(x) - ERFCX_PIVOT) * inverse) * inverse
                tail *= power_of_two(highest(-LOG2_E * x * x, -LOG2_E * EXP_LIMIT))
                store(work, b, tail * by_sign(x, 0.5 * width, -0.5 * width))
            if families[j] == UNIFORM:
                for b in range(len(row)):
                    row[b] += low if row[b] > 0.0 else high
            else:
                for b in range(len(row)):
                    row[b] = exp(row[b]) * (low if row[b] > 0.0 else high)
            for b in range(len(row)):
                out[b, j] = row[b]


@kernel
def slopes(z: Array, theta: Array, families: Array, widths: Array, out: Array) -> None:
    """dθ/dz of `to_parameters`. `widths` are its values at z = 0, in ln θ for log-uniforms."""
    for m in range(len(z)):
        for j in range(z.shape[1]):
            slope = widths[j] * (theta[m, j] if families[j] == LOG_UNIFORM else 1.0)
            if families[j] == UNIFORM or families[j] == LOG_UNIFORM:
                slope *= exp(-0.5 * z[m, j] * z[m, j])
            out[m, j] = larger(1e-300, slope)


@routine
def _log_gamma_tails(shape: float, x: float) -> tuple[float, float]:
    """ln of a gamma distribution's mass below x, and above it."""
    if not 0.0 < x < np.inf:
        return (0.0, -np.inf) if x > 0.0 else (-np.inf, 0.0)
    front, n = shape * math.log(x) - x - math.lgamma(shape), 0.0
    if x < shape + 1.0:
        total = term = 1.0 / shape
        while term > _CONVERGED * total:
            n += 1.0
            term *= x / (shape + n)
            total += term
        below = front + math.log(total)
        return below, math.log1p(-math.exp(below))
    # Legendre's continued fraction, summed by Steed's method.
    total = term = ratio = 1.0 / (x + 1.0 - shape)
    while abs(term) > _CONVERGED * total:
        n += 1.0
        link = n * (shape - n) * ratio
        ratio = 1.0 / (x + 1.0 - shape + 2.0 * n + link)
        term *= -link * ratio
        total += term
    above = front + math.log(total)
    return math.log1p(-math.exp(above)), above


@kernel
def over_sigma(squares: Array, form: Array, out: Array) -> None:
    """ln L with σ integrated out. `form` is `NoiseLevel._closed_form`."""
    shape, constant, low, high = form[0], form[1], form[2], form[3]
    clear_from, clear_to = form[4], form[5]
    for n in range(len(squares)):
        out[n] = constant - shape * log(0.5 * larger(squares[n], 1e-300))
    for n in range(len(squares)):
        total = larger(1e-300, squares[n])
        if not total < np.inf:
            out[n] = -total
        elif not clear_from <= total <= clear_to:
            near = _log_gamma_tails(shape, total / (2 * high * high))
            far = _log_gamma_tails(shape, total / (2 * low * low))
            # Subtract within the smaller tail, so that nothing cancels.
            more, less = (near[1], far[1]) if near[1] < near[0] else (far[0], near[0])
            out[n] += more + math.log1p(-math.exp(less - more)) if less < more else -np.inf


@routine
def _cholesky(matrix: Array) -> None:
    """In place, from the lower triangle. A pivot lost to rounding is held just above zero."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j], matrix[j, i] = total / matrix[j, j], 0.0
            else:
                matrix[i, i] = math.sqrt(larger(total, larger(1e-14 * matrix[i, i], 1e-200)))


@kernel
def factorise(matrices: Array, inverses: Array) -> None:
    """Replace each matrix by its Cholesky factor, and write that factor's inverse."""
    for m in range(len(matrices)):
        factor, inverse = matrices[m], inverses[m]
        _cholesky(factor)
        for i in range(len(factor)):
            for j in range(i + 1):
                total = 1.0 if i == j else 0.0
                for k in range(j, i):
                    total -= factor[i, k] * inverse[k, j]
                inverse[i, j] = total / factor[i, i]


@routine
def _solve(factor: Array) -> None:
    """By Cholesky's method, side by side. The last row holds the right side, then the solution."""
    size = factor.shape[1]
    line, last = size * SYSTEMS, size * size * SYSTEMS
    for j in range(size):
        pivot = whole = load_narrow(factor, j * line + j * SYSTEMS)
        for i in range(j, size + 1):
            total = load_narrow(factor, i * line + j * SYSTEMS)
            for k in range(0, j * SYSTEMS, SYSTEMS):
                total -= load_narrow(factor, i * line + k) * load_narrow(factor, j * line + k)
            if i == j:
                pivot = root(highest(total, highest(1e-14 * whole, 1e-200)))
            store(factor, i * line + j * SYSTEMS, pivot if i == j else total / pivot)
    for i in range(size - 1, -1, -1):
        total = load_narrow(factor, last + i * SYSTEMS)
        for k in range(i + 1, size):
            known = load_narrow(factor, last + k * SYSTEMS)
            total -= load_narrow(factor, k * line + i * SYSTEMS) * known
        store(factor, last + i * SYSTEMS, total / load_narrow(factor, i * line + i * SYSTEMS))


@kernel
def damped_steps(
    curvature: Array, gradient: Array, damping: Array, longest: float, steps: Array, factor: Array
) -> None:
    """A Levenberg–Marquardt step for each start and each diagonal that damps its curvature.

    A step that is not finite becomes zero.
    """
    count, trials, dimension = damping.shape
    for first in range(0, count * trials, SYSTEMS):
        for lane in range(SYSTEMS):
            m, trial = divmod(min(first + lane, count * trials - 1), trials)
            for i in range(dimension):
                for j in range(i + 1):
                    factor[i, j, lane] = curvature[m, i, j]
                factor[i, i, lane] += damping[m, trial, i]
                factor[dimension, i, lane] = gradient[m, i]
        _solve(factor)
        for lane in range(min(SYSTEMS, count * trials - first)):
            (m, trial), length = divmod(first + lane, trials), longest
            for i in range(dimension - 1, -1, -1):
                length = larger(abs(factor[dimension, i, lane]), length)
            for i in range(dimension):
                step = factor[dimension, i, lane] * (longest / length)
                steps[m, trial, i] = step if abs(step) < np.inf else 0.0


@kernel
def take_best(
    trials: Array, reached: Array, least_gain: float, rows: Array,
    points: Array, heights: Array, gains: Array, chosen: Array,
) -> None:  # fmt: skip
    """Move each climb in `rows` to its highest trial, if that gains enough."""
    for m in range(len(rows)):
        row, best = rows[m], 0
        for trial in range(1, reached.shape[1]):
            if reached[m, best] == reached[m, best] and not reached[m, trial] <= reached[m, best]:
                best = trial
        chosen[m], gains[m] = best, reached[m, best] - heights[row]
        if gains[m] > least_gain:
            heights[row] = reached[m, best]
            for i in range(points.shape[1]):
                points[row, i] = trials[m, best, i]


def load() -> None:
    """Compile the kernels, or load them from the cache."""
    vector, matrix, stack = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0, 0))
    indices = np.zeros(0, int)
    to_parameters(matrix, indices, vector, vector, matrix, vector)
    slopes(matrix, matrix, indices, vector, matrix)
    take_best(stack, matrix, 0.0, indices, matrix, vector, vector, indices)
    over_sigma(vector, vector, vector)
    factorise(stack, stack)
    damped_steps(stack, matrix, stack, 1.0, stack, stack)
