"""A mixture of Student-t's to draw from, and its fit to weighted points."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atais.compiled import aligned_zeros
from atais.inference.kernels import BLOCK, CIRCUMFERENCE
from atais.inference.matrices import cholesky, log_determinants
from atais.inference.mixture import kernels
from atais.inference.weights import systematic

Array = np.ndarray

# The share of each component that is drawn from a wider, heavier-tailed copy of it.
WIDE_SHARE = 0.1
WIDE_SCALE = 1.5
WIDE_FREEDOM = 4.0
# The share of the whole that is drawn from the prior.
PRIOR_SHARE = 0.02
# In EM, a component's last shape counts for so many points in each dimension.
_INERTIA = 2.0
# With fewer degrees of freedom in many dimensions, most draws miss a Gaussian's shell.
_FREEDOM, _FREEDOM_PER_DIMENSION = 5.0, 0.6
# Single precision does for rough work while it misplaces no draw by this many standard deviations.
_SINGLE_ROUNDING, _ROUGH_SLIP = 6e-8, 0.003


def normals(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Standard normal numbers, in half the time that NumPy takes."""
    pairs = rng.random((2, (count * dimension + 1) // 2))
    kernels.to_normals(pairs[0], pairs[1])
    return pairs.reshape(-1)[: count * dimension].reshape(count, dimension)


class _KernelArrays(NamedTuple):
    """A mixture as the kernels of one precision take it."""

    dtype: type
    shapes: tuple[Array, ...]
    divisors: Array
    scratch: tuple[Array, ...]


@dataclass(frozen=True)
class Moments:
    """Each component's part of some weighted points, about that component's mean."""

    mass: Array
    effective: Array
    shift: Array
    spread: Array


@dataclass(frozen=True)
class Mixture:
    """Along a `circular` coordinate, each component ends half a turn from its conditional mean."""

    weights: Array
    means: Array
    covariances: Array
    circular: Array

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    def take(self, rows: Array) -> "Mixture":
        weights = self.weights[rows]
        return Mixture(
            weights / weights.sum(), self.means[rows], self.covariances[rows], self.circular
        )

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        return Mixture(
            np.concatenate([(1 - share) * self.weights, share * other.weights]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.covariances, other.covariances]),
            self.circular,
        )

    @staticmethod
    def standard(circular: Array) -> "Mixture":
        dimension = len(circular)
        return Mixture(np.ones(1), np.zeros((1, dimension)), np.eye(dimension)[None], circular)

    @cached_property
    def defended(self) -> "Mixture":
        """With a little of the prior, which bounds every weight."""
        return self.joined(Mixture.standard(self.circular), PRIOR_SHARE)

    @property
    def _padded_shape(self) -> tuple[int, int, int]:
        return len(self), self.dimension, -(-self.dimension // kernels.PADDING) * kernels.PADDING

    @cached_property
    def _factors(self) -> tuple[Array, Array, Array, Array]:
        factors, whiteners = cholesky(self.covariances)
        offsets = -np.einsum("kij,kj->ki", whiteners, self.means, order="C")
        log_scales = np.log(np.maximum(self.weights, 1e-300)) - 0.5 * log_determinants(factors)
        return factors, whiteners, offsets, log_scales

    @property
    def _freedom(self) -> float:
        """Whole, which spares the density its logarithms."""
        return float(round(_FREEDOM + _FREEDOM_PER_DIMENSION * self.dimension))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Those of `count` draws that do not pass a component's end."""
        members = systematic(self.weights, count, rng)
        stretch = np.sqrt(self._freedom / rng.chisquare(self._freedom, count))
        wide = np.flatnonzero(rng.random(count) < WIDE_SHARE)
        stretch[wide] = WIDE_SCALE * np.sqrt(WIDE_FREEDOM / rng.chisquare(WIDE_FREEDOM, len(wide)))
        means = np.ascontiguousarray(self.means)
        return self._about(means, members, members, stretch, CIRCUMFERENCE / 2, rng)

    def steps_from(
        self, points: Array, owners: Array, lengths: Array, rng: np.random.Generator
    ) -> Array:
        """Where a Gaussian step from each point ends, in the shape of its own component."""
        return self._about(points, np.arange(len(points)), owners, lengths, math.inf, rng)

    @cached_property
    def _columns(self) -> Array:
        columns = aligned_zeros(*self._padded_shape)
        columns[:, :, : self.dimension] = self._factors[0].transpose(0, 2, 1)
        return columns

    def _about(
        self, origins: Array, rows: Array, members: Array, stretch: Array, reach: float,
        rng: np.random.Generator,
    ) -> Array:  # fmt: skip
        points, work = normals(len(rows), self.dimension, rng), np.empty(self._columns.shape[2])
        shapes = self._columns, self.circular
        return points[
            : kernels.place(points, stretch, members, origins, rows, *shapes, reach, work)
        ]

    def _tail(self, share: float, freedom: float, scale: float) -> tuple[float, float, float]:
        power, spread = (freedom + self.dimension) / 2, freedom * scale**2
        gammas = math.lgamma(power) - math.lgamma(freedom / 2)
        level = math.log(share) + gammas - self.dimension / 2 * math.log(math.pi * spread)
        return level, power, 1 / spread

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        tails = np.array(
            [
                self._tail(1 - WIDE_SHARE, self._freedom, 1.0),
                self._tail(WIDE_SHARE, WIDE_FREEDOM, WIDE_SCALE),
            ]
        )
        log_scales = self._factors[3]
        tails[:, 0] += log_scales.max()
        return tails, np.exp((log_scales.max() - log_scales) / tails[:, 1:2])

    def _arrays(self, dtype: type) -> _KernelArrays:
        shapes = *(part.astype(dtype) for part in self._factors[1:3]), self.circular
        rows = aligned_zeros(self.dimension + 2 * len(self) + 4, BLOCK, dtype=dtype)
        scratch = rows[: self.dimension], rows[self.dimension : -4], rows[-4:]
        with np.errstate(over="ignore"):
            return _KernelArrays(dtype, shapes, self._tails[1].astype(dtype), scratch)

    @cached_property
    def _exact(self) -> _KernelArrays:
        return self._arrays(np.float64)

    @cached_property
    def _rough(self) -> _KernelArrays:
        reach = np.abs(self.means) + np.sqrt(np.abs(np.einsum("kii->ki", self.covariances)))
        slip = _SINGLE_ROUNDING * (np.abs(self._factors[1]) @ reach[:, :, None]).max()
        return self._arrays(np.float32) if slip < _ROUGH_SLIP else self._exact

    def log_density(self, points: Array, is_rough: bool = False) -> Array:
        dtype, shapes, divisors, scratch = self._rough if is_rough else self._exact
        points, out = np.ascontiguousarray(points), np.empty(len(points))
        kernels.log_density[dtype](points, *shapes, self._tails[0], divisors, out, *scratch)
        return out

    def owners(self, points: Array) -> Array:
        """Each point's likeliest component."""
        return self._sums(points, np.zeros(len(points)))[0]

    def _sums(self, points: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
        dtype, shapes, _, scratch = self._rough
        count, dimension, padded = self._padded_shape
        owners, masses = np.zeros(len(points), np.int64), np.zeros((count, 2))
        (means, first), second = np.zeros((2, count, padded)), aligned_zeros(*self._padded_shape)
        means[:, :dimension], log_scales = self.means, self._factors[3]
        kernels.moments[dtype](
            np.ascontiguousarray(points), *shapes, log_scales - log_scales.max(),
            np.ascontiguousarray(weights), means, owners, masses, first, second,
            aligned_zeros(BLOCK + 1, padded), *scratch,
        )  # fmt: skip
        return owners, masses, first, second

    def moments(self, points: Array, weights: Array) -> Moments:
        (_, masses, first, second), dimension = self._sums(points, weights), self.dimension
        first = first[:, :dimension]
        mass = np.maximum(masses[:, 0], 1e-150)
        second = second[:, :, :dimension]
        second = np.where(np.tri(dimension, dtype=bool), second, second.transpose(0, 2, 1))
        effective = masses[:, 0] ** 2 / np.maximum(masses[:, 1], 1e-300)
        return Moments(mass, effective, first / mass[:, None], second / mass[:, None, None])

    def fitted(self, points: Array, weights: Array, steps: int) -> "Mixture":
        """Weighted EM. A component with few points stays close to what it was."""
        current, inertia = self, _INERTIA * (self.dimension + 1)
        for _ in range(steps):
            seen = current.moments(points, weights)
            shift = seen.shift * (seen.effective / (seen.effective + 1))[:, None]
            cross = shift[:, :, None] * seen.shift[:, None, :]
            spread = seen.spread - cross - cross.transpose(0, 2, 1)
            spread += shift[:, :, None] * shift[:, None, :]
            trust = (seen.effective / (seen.effective + inertia))[:, None, None]
            covariances = trust * spread + (1 - trust) * self.covariances
            shares, means = seen.mass / seen.mass.sum(), current.means + shift
            current = replace(self, weights=shares, means=means, covariances=covariances)
        return current
