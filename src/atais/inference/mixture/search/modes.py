"""The summits that a search has reached, each with its Gaussian approximation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from atais.inference.matrices import cholesky, invert, log_determinants
from atais.inference.mixture.proposal import Mixture
from atais.inference.mixture.sampling_space import SamplingSpace
from atais.inference.mixture.search import kernels
from atais.inference.mixture.search.surface import precision_at
from atais.inference.normal_space import NormalSpace, wrapped
from atais.inference.weights import log_sum, relative_weights

Array = np.ndarray

FAMILY = 100.0
_LEADERS_BONUS = 5.0
# Modes within this many e-folds of the whole mass count as rivals of each other.
_RIVALS_DEPTH = 8.0
# Modes this many e-folds lighter than the heaviest still make good parents for hops.
_KEPT_DEPTH = 60.0
_KEPT = 300
_CHECKED_DEPTH = 25.0
# The Gaussian is tested this many standard deviations out, and may fall short by this factor.
_PROBE = 1.5
_SLACK = 1.5
# An axis is shortened by this power of its shortfall, up to a limit, and tested again if that was
# large. One narrower than _STRAIGHT has no room to curve.
_SHORTENING, _MAX_SHORTFALL, _RETESTED_SHORTFALL, _TESTS = 0.3, 300.0, 3, 3
_STRAIGHT = 0.005
# A mode's share of a first proposal goes as this power of its mass.
_EVENING = 0.3
_ARRAYS = ("points", "heights", "precisions", "log_masses", "curvatures")


@dataclass(frozen=True)
class Modes:
    """In the normal space, heaviest first. `precisions` are `curvatures`, tightened on ridges."""

    circular: Array
    points: Array
    heights: Array
    precisions: Array
    log_masses: Array
    curvatures: Array

    def __len__(self) -> int:
        return len(self.heights)

    @staticmethod
    def none(space: NormalSpace) -> "Modes":
        dimension = space.target.dimension
        empty, matrices = np.empty(0), np.empty((0, dimension, dimension))
        return Modes(space.circular, np.empty((0, dimension)), empty, matrices, empty, matrices)

    @property
    def best(self) -> float:
        return float(np.max(self.heights, initial=-np.inf))

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _ARRAYS}

    @cached_property
    def _summits(self) -> tuple[Array, ...]:
        """As the kernel `hold` takes them."""
        variances = np.square(cholesky(self.precisions)[1]).sum(axis=1)
        return *map(np.ascontiguousarray, (self.points, self.heights, self.precisions)), variances

    def take(self, rows: Array | slice) -> "Modes":
        if isinstance(rows, slice) and rows.indices(len(self)) == (0, len(self), 1):
            return self
        return Modes(self.circular, *[getattr(self, name)[rows] for name in _ARRAYS])

    def joined(self, other: "Modes") -> "Modes":
        if not len(other):
            return self
        pairs = zip(self.arrays.values(), other.arrays.values(), strict=True)
        both = Modes(self.circular, *(np.concatenate(pair) for pair in pairs))
        order = np.argsort(-both.log_masses, kind="stable")[:_KEPT]
        return both.take(order[both.log_masses[order] > both.log_masses[order[:1]] - _KEPT_DEPTH])

    def distances(self, points: Array) -> Array:
        """Squared, from each mode (rows) to each point, in that mode's own metric."""
        offsets = wrapped(points[None] - self.points[:, None], self.circular)
        return np.einsum("kmi,kmi->km", offsets @ self.precisions, offsets)

    def hold(self, points: Array, heights: Array) -> Array:
        """Which of some folded points lie on the summit of one of these."""
        held, points = np.zeros(len(points), bool), np.ascontiguousarray(points)
        kernels.hold(
            points, heights, *self._summits, self.circular, held, np.empty(points.shape[1])
        )
        return held

    def leading(self, radius: float = FAMILY) -> Array:
        """Which are the heaviest of their family: kinks split a broad summit into small ones."""
        related, leads = self.distances(self.points) < radius, np.ones(len(self), bool)
        for row in range(len(self)):
            if leads[row]:
                leads[row + 1 :] &= ~related[row, row + 1 :]
        return leads

    def rivals(self) -> "Modes":
        """The leaders of the families that hold a part of the mass worth speaking of."""
        heavy = self.take(self.log_masses > log_sum(self.log_masses) - _RIVALS_DEPTH)
        return heavy.take(heavy.leading())

    def foremost(self, count: int) -> "Modes":
        """At most `count`, chosen so that one large family cannot crowd out the others."""
        if len(self) <= count:
            return self
        merit = self.log_masses + _LEADERS_BONUS * self.leading()
        return self.take(np.sort(np.argsort(-merit, kind="stable")[:count]))

    def as_mixture(self, space: SamplingSpace) -> Mixture:
        """Light modes get more than their share, since the approximation may underrate them."""
        precisions = self.curvatures if space.straight.any() else self.precisions
        means, stretch = space.from_normal(self.points)
        covariances = invert(precisions) * stretch[:, :, None] * stretch[:, None, :]
        weights = relative_weights(_EVENING * self.log_masses)
        return Mixture(weights / weights.sum(), means, covariances, self.circular)


def _tightened(space: NormalSpace, modes: Modes) -> Modes:
    """Shorten each axis along which the posterior falls faster than its Gaussian.

    On a curved ridge, as where two components share one event, curvature alone overrates the mass.
    """
    sizes, axes = np.linalg.eigh(modes.precisions)
    widths = np.repeat(1 / np.sqrt(np.maximum(sizes, 1e-3))[:, :, None], 2, axis=2)
    mode, axis, side = np.nonzero(widths > _STRAIGHT)
    for _ in range(_TESTS):
        reach = _PROBE * widths[mode, axis, side] * (2 * side - 1)
        probes = modes.points[mode] + reach[:, None] * axes[mode, :, axis]
        fall = (modes.heights[mode] - space.height(probes)) / (_SLACK * _PROBE**2 / 2)
        widths[mode, axis, side] /= np.clip(fall, 1.0, _MAX_SHORTFALL) ** _SHORTENING
        mode, axis, side = (each[fall > _RETESTED_SHORTFALL] for each in (mode, axis, side))
        if not len(mode):
            break
    sizes = widths.mean(axis=2) ** -2
    precisions = (axes * sizes[:, None, :]) @ axes.transpose(0, 2, 1)
    return replace(
        modes, precisions=precisions, log_masses=modes.heights - 0.5 * np.log(sizes).sum(1)
    )


def new_modes(space: NormalSpace, known: Modes, points: Array, heights: Array) -> Modes:
    """The distinct summits among `points` that are not `known`."""
    order = np.argsort(-heights, kind="stable")
    order = order[heights[order] > max(known.best, np.max(heights, initial=-np.inf)) - _KEPT_DEPTH]
    points, heights = space.target.folded(points[order]), heights[order]
    fresh = ~known.hold(points, heights)
    points, heights = points[fresh], heights[fresh]
    if not len(points):
        return Modes.none(space)
    # Single precision would lose a thin ridge's curvature, and a checkpoint is known by heights.
    with space.target.roughly(False):
        precisions = precision_at(space, points)
        heights = space.height(points) if space.target.has_rough_form else heights
    log_masses = heights - 0.5 * log_determinants(cholesky(precisions)[0])
    found = Modes(space.circular, points, heights, precisions, log_masses, precisions)
    found = found.take(found.leading(kernels.SAME))
    heaviest = np.max(known.log_masses if len(known) else found.log_masses)
    checked = found.log_masses > heaviest - _CHECKED_DEPTH
    return (
        Modes.none(space)
        .joined(found.take(~checked))
        .joined(_tightened(space, found.take(checked)))
    )
