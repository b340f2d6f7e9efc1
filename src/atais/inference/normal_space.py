"""The prior transform: coordinates in which the prior is N(0, I), so no point is out of bounds.

A periodic parameter goes round a circle, on which its prior is flat.
"""

import math

import numpy as np
from scipy import special

from atais.inference import kernels
from atais.inference.priors import LogUniform, Normal, Prior, Uniform
from atais.inference.target import Target

Array = np.ndarray

# Further out, a bounded prior's quantile is within rounding of its bound.
EDGE = 8.0
# Further out, the probability that a scipy prior is asked to invert underflows.
_FOREIGN_EDGE = 37.0
_SLOPE_STEP = 1e-4
_OPEN_INTERVAL = (1e-300, 1 - 2e-16)
# A prior's tail is followed in such steps, until its quantiles and its density disagree by this.
_TAIL_STEP, _TAIL_TOLERANCE = 0.25, 0.05
# Nearer to a bound than this share of the prior's width, a parameter is on it for any purpose.
_AT_BOUND = 1e-9


def wrapped(z: Array, circular: Array) -> Array:
    """With the circular coordinates on the turn about zero."""
    columns = circular.nonzero()[0].tolist()
    z = z.copy() if columns else z
    for j in columns:
        angles = z[..., j]
        angles -= np.rint(angles * (1 / kernels.CIRCUMFERENCE)) * kernels.CIRCUMFERENCE
    return z


def _describe(prior: Prior) -> tuple[int, float, float]:
    if isinstance(prior, Uniform):
        return kernels.UNIFORM, prior.low, prior.high
    if isinstance(prior, LogUniform):
        return kernels.LOG_UNIFORM, prior.low, prior.high
    if isinstance(prior, Normal):
        return kernels.NORMAL, prior.mean, prior.sd
    return kernels.NORMAL, 0.0, 1.0


def _quantiles_at(prior: Prior, z: Array) -> Array:
    z = np.clip(z, -_FOREIGN_EDGE, _FOREIGN_EDGE)
    survival = getattr(prior, "isf", None)
    if survival is None:
        return np.asarray(prior.ppf(np.fmin(special.ndtr(z), _OPEN_INTERVAL[1])))
    upper, tail, theta = z > 0, special.ndtr(-np.abs(z)), np.empty(len(z))
    theta[~upper], theta[upper] = prior.ppf(tail[~upper]), survival(tail[upper])
    return theta


def _reach(prior: Prior, side: int) -> float:
    """How many standard deviations into one tail a prior's quantiles agree with its density."""
    # A prior with a gap or a step may disagree nearer the middle, and no digits are lost there.
    z = np.arange(4.0, _FOREIGN_EDGE, _TAIL_STEP)
    with np.errstate(all="ignore"):
        inner, outer = (_quantiles_at(prior, side * (z + h)) for h in (-0.01, 0.01))
        log_mass = prior.logpdf((inner + outer) / 2) + np.log(np.abs(outer - inner) / 0.02)
        faithful = np.abs(log_mass - log_normal(z[:, None])) < _TAIL_TOLERANCE
    return float(np.max(z[faithful], initial=z[0]))


def log_normal(z: Array) -> Array:
    return -0.5 * (np.einsum("ij,ij->i", z, z) + z.shape[1] * math.log(math.tau))


class NormalSpace:
    """Coordinates z in which the prior is N(0, I)."""

    def __init__(self, target: Target) -> None:
        self.target = target
        families, first, second = zip(*map(_describe, target.priors), strict=True)
        self._families = np.array(families, np.int64)
        self._first, self._second = np.array(first), np.array(second)
        self.low, self.high = np.array([prior.support() for prior in target.priors], float).T
        self.circular = target.masks([target.structure.wrapping])[0]
        self.bounded = (self._families != kernels.NORMAL) & ~self.circular
        # For a best fit, bounded priors count as flat, and only the others pull.
        self.best_fit_pull = np.where(self.bounded | self.circular, 0.0, 1.0)
        self.logarithmic = (self._families == kernels.LOG_UNIFORM) & ~self.circular
        self._foreign = [
            j
            for j, prior in enumerate(target.priors)
            if not isinstance(prior, Uniform | LogUniform | Normal) and not self.circular[j]
        ]
        self._families[self.circular & (self._families == kernels.UNIFORM)] = kernels.CIRCULAR
        self._foreign_turns = np.flatnonzero(self.circular & (self._families != kernels.CIRCULAR))
        # The prior's ln density falls by z² times this.
        self.halves = 0.5 * ~self.circular
        self.has_bound = (np.isfinite(self.low) | np.isfinite(self.high)) & ~self.circular
        self.limit = np.where(self.bounded, EDGE, np.inf)
        self.limit[self._foreign] = _FOREIGN_EDGE
        widths = np.where(
            self._families == kernels.NORMAL, self._second, self._second - self._first
        )
        widths[self.logarithmic] = np.log(self.high[self.logarithmic]) - np.log(
            self.low[self.logarithmic]
        )
        self._widths = widths / np.where(self._families == kernels.NORMAL, 1, kernels.CIRCUMFERENCE)

    def parameters(self, z: Array) -> Array:
        z = np.ascontiguousarray(z)
        theta = np.empty_like(z)
        work = np.zeros(kernels.BLOCK)
        kernels.to_parameters(z, self._families, self._first, self._second, theta, work)
        for j in self._foreign:
            theta[:, j] = _quantiles_at(self.target.priors[j], z[:, j])
        for j in self._foreign_turns.tolist():
            turns = z[:, j] / kernels.CIRCUMFERENCE + 0.5
            theta[:, j] = self.target.priors[j].ppf(turns - np.floor(turns))
        return theta

    def quantiles(self, theta: Array) -> Array:
        u = (theta - self._first) / np.where(self.bounded, self._second - self._first, self._second)
        log_low, log_high = np.log(self.low[self.logarithmic]), np.log(self.high[self.logarithmic])
        logs = np.log(np.maximum(theta[:, self.logarithmic], 1e-300))
        u[:, self.logarithmic] = (logs - log_low) / (log_high - log_low)
        for j in np.flatnonzero(~self.bounded):
            u[:, j] = self.target.priors[j].cdf(theta[:, j])
        return np.clip(u, 0.0, 1.0)

    def coordinates(self, theta: Array) -> Array:
        u = self.quantiles(theta)
        z = special.ndtri(np.clip(u, *_OPEN_INTERVAL))
        for j in np.flatnonzero(~self.bounded):
            if self.circular[j]:
                z[:, j] = (u[:, j] - 0.5) * kernels.CIRCUMFERENCE
            elif j not in self._foreign:
                z[:, j] = (theta[:, j] - self._first[j]) / self._second[j]
            elif survival := getattr(self.target.priors[j], "sf", None):
                upper = z[:, j] > 0
                z[upper, j] = -special.ndtri(survival(theta[upper, j]))
        return np.clip(z, -self.limit, self.limit)

    def out_of_reach(self, theta: Array) -> list[str]:
        """The parameters drawn so far out that their prior has lost its digits."""
        z, lost = self.coordinates(theta), np.zeros(theta.shape[1], bool)
        for j in self._foreign:
            prior = self.target.priors[j]
            margin = _AT_BOUND * float(np.diff(prior.ppf(np.array([0.1, 0.9])))[0])
            inside = (theta[:, j] > self.low[j] + margin) & (theta[:, j] < self.high[j] - margin)
            lost[j] |= any((side * z[inside, j] > _reach(prior, side)).any() for side in (-1, 1))
        return [self.target.names[j] for j in np.flatnonzero(lost)]

    def slopes(self, z: Array, theta: Array) -> Array:
        """dθ/dz."""
        if self._foreign or len(self._foreign_turns):
            z = wrapped(z, self.circular)
            step = np.where(z > 0, -_SLOPE_STEP, _SLOPE_STEP)
            return np.maximum((self.parameters(z + step) - theta) / step, 1e-300)
        z, theta, slopes = np.ascontiguousarray(z), np.ascontiguousarray(theta), np.empty(z.shape)
        kernels.slopes(z, theta, self._families, self._widths, slopes)
        return slopes

    def pulled(self, z: Array) -> Array:
        """z as the prior feels it: zero on a circle."""
        return z * ~self.circular if self.target.structure.wrapping else z

    def confined(self, z: Array) -> Array:
        """Within the limits, and on the circles' first turn."""
        return wrapped(np.fmin(np.fmax(z, -self.limit), self.limit), self.circular)

    def from_unit(self, u: Array) -> Array:
        """The coordinates of the priors' quantiles `u`."""
        z = special.ndtri(np.clip(u, *_OPEN_INTERVAL))
        return np.where(self.circular, (u - 0.5) * kernels.CIRCUMFERENCE, z)

    def to_unit(self, z: Array) -> Array:
        return np.where(self.circular, (z / kernels.CIRCUMFERENCE + 0.5) % 1, special.ndtr(z))

    def log_prior(self, z: Array) -> Array:
        return -np.square(z).dot(self.halves) - 0.5 * z.shape[1] * math.log(math.tau)

    def height(self, z: Array, pull: Array | float = 1.0) -> Array:
        """ln L − pull z²/2: the log posterior up to a constant, or with no pull the likelihood."""
        penalty = np.square(z).dot(pull * self.halves)
        return self.target.log_likelihood(self.parameters(z)) - penalty
