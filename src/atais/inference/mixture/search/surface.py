"""A target's posterior as a surface to climb, in the normal space."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from atais.inference.climb import Slope, Surface, climb
from atais.inference.matrices import invert
from atais.inference.mixture.search import kernels
from atais.inference.normal_space import NormalSpace, wrapped
from atais.inference.target import Target

Array = np.ndarray

ITERATIONS = 60
_RESIDUAL_STEP = 1e-6
_LIKELIHOOD_STEP = 1e-4
_LONGEST_STEP = 1.5
_SWELLING = np.array([[1.0], [1 + kernels.SQUARES_STEP]])
_STENCIL_BATCH = 20_000
# A gain in ln L below which a climb has stalled: it moves no mode's mass by more than 2%.
_TOLERANCE = 0.02
# A climb ends at its second stall, since the first may be at a kink; or at its first, from here on.
_ROUGH = 1.0
# A bare likelihood's curvature costs d²/2 calls, so from this many dimensions on it is carried from
# step to step (BFGS). It is measured again where a step gains under this share of its promise.
_CARRIED_FROM, _KEPT_PROMISE = 3, 0.25
# Nor is it carried along a thin, slanting ridge, which bends in z: there, correlations make some
# coordinate's variance this many times what it would be alone.
_THIN_RIDGE = 1000.0


def _steps(z: Array, theta: Array, slopes: Array, size: float) -> Array:
    steps = np.empty(z.shape)
    kernels.small_steps(z, theta, slopes, size, steps)
    return steps


def _gauss_newton(space: NormalSpace, z: Array, theta: Array, slopes: Array) -> Slope:
    assert space.target.least_squares is not None
    level = space.target.least_squares.level
    steps = _steps(z, theta, slopes, _RESIDUAL_STEP)
    gram, log_det = space.target.grams(theta, theta + steps)
    levels = level.log_likelihood(_SWELLING * np.maximum(gram[:, 0, 0], 1e-280))
    gradient, curvature = np.empty(z.shape), np.empty((*z.shape, z.shape[1]))
    kernels.gauss_newton(gram, log_det, slopes / steps, levels, level.points, gradient, curvature)
    return Slope(gradient, curvature)


def _newton(space: NormalSpace, z: Array, theta: Array, slopes: Array) -> Slope:
    count, dimension = z.shape
    steps = _steps(z, theta, slopes, _LIKELIHOOD_STEP)
    unit, (rows, columns) = np.eye(dimension), np.tril_indices(dimension, -1)
    stencil = np.concatenate([np.zeros((1, dimension)), unit, -unit, unit[rows] + unit[columns]])
    values = np.empty((count, len(stencil)))
    size = max(1, _STENCIL_BATCH // len(stencil))
    for part in (slice(first, first + size) for first in range(0, count, size)):
        points = np.clip(theta[part, None] + stencil * steps[part, None], space.low, space.high)
        flat = space.target.log_likelihood(points.reshape(-1, dimension))
        values[part] = flat.reshape(-1, len(stencil))
    values -= values[:, :1]
    forward, back = values[:, 1 : dimension + 1], values[:, dimension + 1 : 2 * dimension + 1]
    hessian = np.zeros((count, dimension, dimension))
    hessian[:, rows, columns] = forward[:, rows] + forward[:, columns]
    hessian[:, rows, columns] -= values[:, 2 * dimension + 1 :]
    hessian += hessian.transpose(0, 2, 1) - (forward + back)[:, :, None] * unit
    scale = slopes / steps
    hessian *= scale[:, :, None] * scale[:, None, :]
    sizes, axes = np.linalg.eigh(np.where(np.abs(hessian) < 1e200, hessian, 0.0))
    curvature = (axes * np.abs(sizes)[:, None, :]) @ axes.transpose(0, 2, 1)
    return Slope(0.5 * (forward - back) * scale, curvature)


def _gradient(space: NormalSpace, z: Array, theta: Array, slopes: Array) -> Array:
    dimension = z.shape[1]
    steps = _steps(z, theta, slopes, _RESIDUAL_STEP)
    points = theta[:, None] + np.eye(dimension + 1, dimension, -1) * steps[:, None]
    values = space.target.log_likelihood(points.reshape(-1, dimension)).reshape(len(z), -1)
    with np.errstate(all="ignore"):
        gradient = (values[:, 1:] - values[:, :1]) * slopes / steps
    return np.where(np.isfinite(gradient).all(axis=1, keepdims=True), gradient, 0.0)


def _updated(curvature: Array, step: Array, fall: Array) -> Array:
    """BFGS, from the gradient's `fall` over a `step`. Powell's damping keeps it positive."""
    expected = np.einsum("mij,mj->mi", curvature, step)
    along, seen = (np.einsum("mi,mi->m", step, each)[:, None] for each in (expected, fall))
    with np.errstate(all="ignore"):
        share = np.where(seen < 0.2 * along, 0.8 * along / (along - seen), 1.0)
        fall = share * fall + (1 - share) * expected
        added = fall / np.sqrt(np.maximum(seen, 0.2 * along))
        removed = expected / np.sqrt(along)
        change = added[:, :, None] * added[:, None] - removed[:, :, None] * removed[:, None]
    return curvature + np.where(np.isfinite(change).all(axis=(1, 2), keepdims=True), change, 0.0)


def _slope(space: NormalSpace, z: Array, theta: Array, slopes: Array, pull: Array) -> Slope:
    with np.errstate(all="ignore"):
        slope = (_gauss_newton if space.target.least_squares else _newton)(space, z, theta, slopes)
    kernels.add_prior(z, pull, space.circular, space.has_bound, slope.gradient, slope.curvature)
    return slope


def precision_at(space: NormalSpace, z: Array) -> Array:
    """The inverse covariance of the posterior near each point."""
    z, theta = np.ascontiguousarray(z), space.parameters(z)
    return _slope(space, z, theta, space.slopes(z, theta), np.ones(z.shape[1])).curvature


def calls_per_iteration(target: Target) -> int:
    dimension = target.dimension
    stencil = dimension if target.least_squares else dimension * (dimension + 3) // 2
    return 1 + stencil + len(kernels.TRIALS)


@dataclass
class _Posterior(Surface):
    """Its height is the log-likelihood less pull × z²/2. See `summits_from` for the rest."""

    space: NormalSpace
    count: int
    best: float
    frozen: Array
    pull: Array
    tolerance: float
    hopeless: float
    is_known: Callable[[Array, Array], Array] | None
    longest_step = _LONGEST_STEP

    def __post_init__(self) -> None:
        self._damping, self._stalls = np.ones(self.count), np.zeros(self.count, int)

    def heights(self, points: Array) -> Array:
        return self.space.height(points, self.pull)

    def slope(self, rows: Array, points: Array) -> Slope:
        theta = self.space.parameters(points)
        slopes = self.space.slopes(points, theta)
        slope = self._measured(rows, points, theta, slopes)
        self._here = points, theta, slopes, slope.curvature
        return slope

    def _measured(self, rows: Array, z: Array, theta: Array, slopes: Array) -> Slope:
        return _slope(self.space, z, theta, slopes, self.pull)

    def dampings(self, rows: Array, sharpness: Array) -> Array:
        dampings = np.empty((len(rows), len(kernels.TRIALS), sharpness.shape[1]))
        kernels.damp(rows, sharpness.copy(), self._damping, self.frozen, dampings)
        return dampings

    def moved(self, points: Array, steps: Array) -> Array:
        space = self.space
        priors = space.bounded, space.logarithmic, space.limit, space.circular
        kernels.move(*self._here, *priors, steps)
        return steps

    def goes_on(
        self, rows: Array, points: Array, heights: Array, gains: Array, chosen: Array
    ) -> Array:
        going, most_stalls = np.empty(len(rows), bool), 1 if self.tolerance >= _ROUGH else 2
        self.best = kernels.judge(
            rows, heights, gains, chosen, self.best, self.tolerance, self.hopeless, most_stalls,
            self._damping, self._stalls, going,
        )  # fmt: skip
        if self.is_known is not None:
            going &= ~self.is_known(points, heights)
        return going


@dataclass
class _BarePosterior(_Posterior):
    """It carries each climb's curvature along. `guide` is a first guess at it, if there is one."""

    guide: Array | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        dimension = self.space.target.dimension
        first = np.eye(dimension) if self.guide is None else self.guide
        self._curvatures = np.tile(first, (self.count, 1, 1))
        self._points, self._gradients = np.full((2, self.count, dimension), np.nan)
        # How many more steps each climb takes before its curvature is measured again.
        self._left = np.full(self.count, 0 if self.guide is None else self._leases(first[None])[0])

    def _leases(self, curvatures: Array) -> Array:
        """As many steps as cost what one measurement does, or none."""
        inflation = np.einsum("mii,mii->mi", curvatures, invert(curvatures)).max(axis=1)
        return np.where(inflation < _THIN_RIDGE, 1 + curvatures.shape[1] // 2, 0)

    def _measured(self, rows: Array, z: Array, theta: Array, slopes: Array) -> Slope:
        self._is_fresh = fresh = self._left[rows] <= 0
        gradient, curvature = np.empty(z.shape), self._curvatures[rows]
        if fresh.any():
            slope = super()._measured(rows[fresh], z[fresh], theta[fresh], slopes[fresh])
            gradient[fresh], curvature[fresh] = slope.gradient, slope.curvature
            self._left[rows[fresh]] = self._leases(slope.curvature)
        if (old := ~fresh).any():
            gradient[old] = _gradient(self.space, z[old], theta[old], slopes[old])
            gradient[old] -= self.pull * self.space.pulled(z[old])
            step = wrapped(z[old] - self._points[rows[old]], self.space.circular)
            fall = self._gradients[rows[old]] - gradient[old]
            curvature[old] = _updated(curvature[old], step, fall)
            self._left[rows[old]] -= 1
        self._points[rows], self._gradients[rows], self._curvatures[rows] = z, gradient, curvature
        return Slope(gradient, curvature)

    def goes_on(
        self, rows: Array, points: Array, heights: Array, gains: Array, chosen: Array
    ) -> Array:
        step = wrapped(points - self._points[rows], self.space.circular)
        promise = 0.5 * np.einsum("mi,mi->m", step, self._gradients[rows])
        # A carried curvature is no ground for more damping, and only a measured one ends a climb.
        damping, carried = self._damping[rows], ~self._is_fresh
        self._stalls[rows[carried]] = 0
        going = super().goes_on(rows, points, heights, gains, chosen)
        self._damping[rows] = np.where(carried & ~(gains > 0), damping, self._damping[rows])
        self._left[rows[carried & (gains < _KEPT_PROMISE * promise)]] = 0
        self._left[rows[self._stalls[rows] > 0]] = 0
        return going


def summits_from(
    space: NormalSpace, starts: Array, best: float = -np.inf, *, frozen: Array | None = None,
    pull: Array | float = 1.0, tolerance: float = _TOLERANCE, iterations: int = ITERATIONS,
    hopeless: float = 0.0, is_known: Callable[[Array, Array], Array] | None = None,
    guide: Array | None = None,
) -> tuple[Array, Array]:  # fmt: skip
    """The summits reached from `starts`, and their log-likelihood less pull × z²/2.

    `best` is the highest summit known so far. A climb ends once it gains less than `hopeless`
    times its gap to that, or `is_known(points, heights)`. `frozen` marks coordinates that stay put.
    `guide` is the curvature of a known mode.
    """
    pulls = np.full(space.target.dimension, pull, float)
    frozen = np.zeros((0, 0), bool) if frozen is None else np.ascontiguousarray(frozen)
    settings = space, len(starts), best, frozen, pulls, tolerance, hopeless, is_known
    carries = not space.target.least_squares and space.target.dimension >= _CARRIED_FROM
    surface = _BarePosterior(*settings, guide) if carries else _Posterior(*settings)
    points = space.confined(starts)
    return climb(surface, points, surface.heights(points), iterations)
