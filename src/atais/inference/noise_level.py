"""The Gaussian likelihood as a function of the sum of squares, with σ integrated out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Real

import numpy as np
from scipy import special

from atais.errors import InputError
from atais.inference.priors import LogUniform, Prior, Uniform

Array = np.ndarray

_NEGLIGIBLE = 1e-14
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_ZOOM_GRID = np.linspace(0, 1, 25)
_MAX_ZOOMS = 14
# The integrand is cut where it has fallen by this many e-folds.
_DEPTH = 30.0
_BATCH = 4096


@cache
def _over_sigma() -> Callable[[Array, Array, Array], None]:
    """Imported late, so that reading a spec or a result need not load the compiler."""
    from atais.inference.kernels import over_sigma

    return over_sigma


@dataclass(frozen=True)
class NoiseLevel:
    """`points` residuals share a standard deviation σ that is fixed, or has a prior."""

    points: int
    prior: Prior | float

    def __post_init__(self) -> None:
        if isinstance(self.prior, Prior):
            if not self.prior.cdf(0.0) < 0.5:
                raise InputError("sigma: most of its prior lies below zero")
        elif not (isinstance(self.prior, Real) and 0 < float(self.prior) < math.inf):
            raise InputError(f"sigma must be a positive number or a prior, not {self.prior!r}")
        else:
            object.__setattr__(self, "prior", float(self.prior))

    def log_likelihood_at(self, squares: Array, sigma: Array | float) -> Array:
        return -0.5 * squares / sigma**2 - self.points * np.log(sigma * math.sqrt(math.tau))

    def log_likelihood(self, squares: Array) -> Array:
        """ln ∫ L(σ) p(σ) dσ. A prior that reaches below zero is cut there and renormalised."""
        if isinstance(self.prior, float):
            return self.log_likelihood_at(squares, self.prior)
        given = np.asarray(squares, float)
        flat, values = given.flatten(), np.empty(given.size)
        if self._closed_form is not None:
            _over_sigma()(flat, self._closed_form, values)
        else:
            indices, values[:] = np.flatnonzero(np.isfinite(flat)), -np.inf
            for first in range(0, len(indices), _BATCH):
                batch = indices[first : first + _BATCH]
                values[batch] = self._quadrature(np.maximum(flat[batch], 1e-300))
        return values.reshape(given.shape)

    def log_prior(self, sigma: Array) -> Array:
        assert not isinstance(self.prior, float)
        return self.prior.logpdf(sigma) - math.log1p(-float(self.prior.cdf(0.0)))

    @cached_property
    def _closed_form(self) -> Array | None:
        """Shape, constant, σ's bounds, and the sums of squares that those bounds don't touch."""
        if isinstance(self.prior, LogUniform):
            low, high = self.prior.support()
            shape, width = self.points / 2, math.log(high / low)
        elif isinstance(self.prior, Uniform) and self.points > 1:
            low, high = max(self.prior.low, 0.0), self.prior.high
            shape, width = (self.points - 1) / 2, high - low
        else:
            return None
        constant = math.lgamma(shape) - math.log(2 * width) - self.points / 2 * math.log(math.tau)
        clear_from = 2 * low**2 * special.gammainccinv(shape, _NEGLIGIBLE)
        clear_to = 2 * high**2 * special.gammaincinv(shape, _NEGLIGIBLE)
        return np.array([shape, constant, low, high, clear_from, clear_to])

    def _integrand(self, squares: Array, log_sigma: Array) -> Array:
        sigma = np.exp(log_sigma)
        with np.errstate(over="ignore", divide="ignore"):
            values = self.log_likelihood_at(squares[:, None], sigma) + self.log_prior(sigma)
        return np.fmax(values + log_sigma, -1e300)

    def log_sigma_range(self, squares: Array) -> tuple[Array, Array]:
        """For each sum of squares, the interval of ln σ that holds the posterior."""
        assert not isinstance(self.prior, float)
        middle = math.log(float(self.prior.ppf(0.5)))
        best = 0.5 * np.log(np.maximum(squares, 1e-200) / self.points)
        bottom, top = self.prior.support()
        # A hair inside the bounds, so that rounding in exp does not fall outside them.
        floor = math.log(bottom) + 1e-14 if bottom > 0 else -np.inf
        low = np.maximum(np.minimum(best, middle) - _DEPTH, floor)
        high = np.minimum(np.maximum(best, middle) + _DEPTH, math.log(top) - 1e-14)
        last = len(_ZOOM_GRID) - 1
        rows = np.arange(len(squares))
        for _ in range(_MAX_ZOOMS):
            grid = low[rows, None] + (high - low)[rows, None] * _ZOOM_GRID
            values = self._integrand(squares[rows], grid)
            matters = values >= values.max(axis=1, keepdims=True) - _DEPTH
            first = np.maximum(matters.argmax(axis=1) - 1, 0)
            final = np.minimum(last - matters[:, ::-1].argmax(axis=1) + 1, last)
            order = np.arange(len(rows))
            low[rows], high[rows] = grid[order, first], grid[order, final]
            rows = rows[final - first < last // 2]
            if not len(rows):
                break
        return low, high

    def _quadrature(self, squares: Array) -> Array:
        low, high = self.log_sigma_range(squares)
        half = np.maximum(0.5 * (high - low), 1e-16)[:, None]
        values = self._integrand(squares, low[:, None] + half * (1 + _NODES))
        top = values.max(axis=1, keepdims=True)
        return top[:, 0] + np.log((np.exp(values - top) * half * _WEIGHTS).sum(axis=1))
