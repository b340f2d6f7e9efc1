"""The arithmetic of a climb between one call of the likelihood and the next."""

import math

import numpy as np

from atais.compiled import kernel
from atais.inference.kernels import on_first_turn
from atais.vector_math import larger, smaller

Array = np.ndarray

# A relative change in the sum of squares, from which the noise's precision is read.
SQUARES_STEP = 1e-5
# Keeps a step finite where neither the data nor the prior bend the height.
_LEAST_CURVATURE = 1e-3
# A coordinate this well measured steps linearly in its parameter, where ridges are straight.
_MEASURED = 400.0
# Such a step may be at most about doubled, which this least bend ensures.
_LEAST_BEND = -0.8
# Each iteration tries these multiples of its damping, since a trial costs far less than a Jacobian.
TRIALS = (0.1, 1.0, 15.0)
_DAMPING_AFTER_FAILURE = 100 * TRIALS[-1]
# Keeps a coordinate still.
_FROZEN_CURVATURE = 1e30
# Summits closer than this, in squared standard deviations of the higher one, are one mode.
SAME = 6.0
# But one that is this much higher is new, however close.
_SUMMIT_SLACK = 1.0
# And a point that is this much lower has not arrived.
_SUMMIT_DEPTH = 20.0


@kernel
def small_steps(z: Array, theta: Array, slopes: Array, size: float, out: Array) -> None:
    """Parameter steps toward the prior's middle that survive rounding."""
    for m in range(len(z)):
        for i in range(z.shape[1]):
            step = larger(size * slopes[m, i], 1e-13 * abs(theta[m, i]))
            out[m, i] = (theta[m, i] - math.copysign(step, z[m, i])) - theta[m, i]


@kernel
def gauss_newton(
    gram: Array, log_det: Array, scales: Array, levels: Array, points: int,
    gradient: Array, curvature: Array,
) -> None:  # fmt: skip
    """From `Target.grams`, whose steps are 1 / `scales` in z.

    `levels` holds ln L at each sum of squares, and at one that is SQUARES_STEP larger.
    """
    for m in range(len(gram)):
        squares = larger(gram[m, 0, 0], 1e-280)
        precision = larger(2 / SQUARES_STEP * (levels[0, m] - levels[1, m]) / squares, 0.0)
        for i in range(scales.shape[1]):
            pull, swell = gram[m, 0, i + 1], log_det[m, i + 1] - log_det[m, 0]
            gradient[m, i] = -(precision * pull + 0.5 * swell) * scales[m, i]
            for j in range(i + 1):
                # With σ free, the residuals times det^(1/2n) are again a least-squares problem.
                other = log_det[m, j + 1] - log_det[m, 0]
                cross = (
                    swell * (gram[m, 0, j + 1] + other * squares * (0.5 / points)) + other * pull
                )
                value = (gram[m, i + 1, j + 1] + cross * (0.5 / points)) * scales[m, i]
                curvature[m, i, j] = curvature[m, j, i] = value * scales[m, j] * precision


@kernel
def add_prior(
    z: Array, pull: Array, circular: Array, has_bound: Array, gradient: Array, curvature: Array
) -> None:
    """Add the prior, and the curvature that the map to z gives a slope near a bound."""
    for m in range(len(z)):
        total = 0.0
        for i in range(z.shape[1]):
            total += gradient[m, i] + curvature[m, i, i]
        for i in range(z.shape[1]):
            # At the edge of a region of zero likelihood there is no slope to follow.
            if not abs(total) < np.inf:
                gradient[m, i] = 0.0
                for j in range(z.shape[1]):
                    curvature[m, i, j] = 0.0
            x = z[m, i]
            bend = smaller(larger(x * gradient[m, i], 0.0), x * x) if has_bound[i] else 0.0
            curvature[m, i, i] += larger(pull[i], _LEAST_CURVATURE) + bend
            gradient[m, i] -= 0.0 if circular[i] else pull[i] * x


@kernel
def damp(rows: Array, sharpness: Array, damping: Array, frozen: Array, out: Array) -> None:
    """What each trial adds to the curvature's diagonal. `frozen` may have no rows."""
    for m in range(len(rows)):
        for i in range(sharpness.shape[1]):
            is_frozen = len(frozen) > 0 and frozen[rows[m], i]
            usual = math.sqrt(sharpness[m, i]) * damping[rows[m]]
            for trial in range(len(TRIALS)):
                out[m, trial, i] = _FROZEN_CURVATURE if is_frozen else usual * TRIALS[trial]


@kernel
def move(
    z: Array, theta: Array, slopes: Array, curvature: Array,
    bounded: Array, logarithmic: Array, limit: Array, circular: Array, steps: Array,
) -> None:  # fmt: skip
    """Turn `steps` into points within the limits, and on the circles' first turn.

    Each step is bent in z, so that a well-measured parameter moves by slope × step.
    """
    for m in range(len(z)):
        for i in range(z.shape[1]):
            is_bent = bounded[i] and curvature[m, i, i] > _MEASURED
            rate = (slopes[m, i] / theta[m, i] if logarithmic[i] else 0.0) - z[m, i]
            for trial in range(steps.shape[1]):
                step = steps[m, trial, i]
                if is_bent:
                    bend = larger(rate * step, _LEAST_BEND) + 1e-12
                    step *= math.log1p(bend) / bend
                x = smaller(larger(z[m, i] + step, -limit[i]), limit[i])
                steps[m, trial, i] = on_first_turn(x) if circular[i] else x


@kernel
def judge(
    rows: Array, heights: Array, gains: Array, chosen: Array, best: float, tolerance: float,
    hopeless: float, most_stalls: int, damping: Array, stalls: Array, going: Array,
) -> float:  # fmt: skip
    """Bring each climb's damping and stalls up to date, and return the best height so far."""
    for m in range(len(rows)):
        best = larger(heights[m], best)
    for m in range(len(rows)):
        row = rows[m]
        damping[row] *= TRIALS[chosen[m]] if gains[m] > 0.0 else _DAMPING_AFTER_FAILURE
        is_stalled = gains[m] < tolerance + hopeless * (best - heights[m])
        stalls[row] = stalls[row] + 1 if is_stalled else 0
        going[m] = stalls[row] < most_stalls
    return best


@kernel
def hold(
    points: Array, heights: Array, summits: Array, tops: Array, precisions: Array,
    variances: Array, circular: Array, held: Array, offset: Array,
) -> None:  # fmt: skip
    """Mark the points that lie on one of the summits."""
    for m in range(len(points)):
        for k in range(len(summits)):
            is_near = -_SUMMIT_SLACK < tops[k] - heights[m] < _SUMMIT_DEPTH
            # The distance along any one coordinate is a cheap lower limit.
            for i in range(len(offset)):
                if not is_near:
                    break
                gap = points[m, i] - summits[k, i]
                offset[i] = gap = on_first_turn(gap) if circular[i] else gap
                is_near = gap * gap < SAME * variances[k, i]
            if is_near:
                distance = 0.0
                for i in range(len(offset)):
                    for j in range(len(offset)):
                        distance += offset[i] * precisions[k, i, j] * offset[j]
                if distance < SAME:
                    held[m] = True
                    break


def load() -> None:
    """Compile the kernels, or load them from the cache."""
    vector, matrix, stack = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0, 0))
    mask, indices = np.zeros(0, bool), np.zeros(0, int)
    small_steps(matrix, matrix, matrix, 0.0, matrix)
    gauss_newton(stack, matrix, matrix, matrix, 0, matrix, stack)
    add_prior(matrix, vector, mask, mask, matrix, stack)
    damp(indices, matrix, vector, np.zeros((0, 0), bool), stack)
    move(matrix, matrix, matrix, stack, mask, mask, vector, mask, stack)
    judge(indices, vector, vector, indices, 0.0, 0.0, 0.0, 0, vector, indices, mask)
    hold(matrix, vector, matrix, vector, stack, matrix, mask, mask, vector)
