"""The summits that a search has reached, each with its Gaussian approximation."""

import math
from dataclasses import dataclass
from itertools import islice, permutations

import numpy as np

from atais.inference.chart import Chart, NormalChart
from atais.inference.climb import precision_at
from atais.inference.diagnostics import relative_weights
from atais.inference.proposal import Mixture, cholesky, invert, log_determinants

Array = np.ndarray

# Summits closer than this, in squared standard deviations of the higher one, are one mode.
_SAME = 6.0
# Modes this many e-folds lighter than the heaviest still make good parents for hops.
_KEPT_DEPTH = 60.0
_KEPT = 300
_MAX_RELABELLINGS = 120


@dataclass(frozen=True)
class Modes:
    """In the normal chart, heaviest first."""

    points: Array
    heights: Array
    precisions: Array
    log_masses: Array

    def __len__(self) -> int:
        return len(self.heights)

    @staticmethod
    def none(dimension: int) -> "Modes":
        empty = np.empty(0)
        return Modes(np.empty((0, dimension)), empty, np.empty((0, dimension, dimension)), empty)

    @property
    def best(self) -> float:
        return float(np.max(self.heights, initial=-np.inf))

    def take(self, rows: Array | slice) -> "Modes":
        return Modes(*(part[rows] for part in vars(self).values()))

    def joined(self, other: "Modes") -> "Modes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        both = Modes(*(np.concatenate(pair) for pair in pairs))
        order = np.argsort(-both.log_masses, kind="stable")[:_KEPT]
        return both.take(order[both.log_masses[order] > both.log_masses[order[:1]] - _KEPT_DEPTH])

    def distances(self, points: Array) -> Array:
        """Squared, from each mode (rows) to each point, in that mode's own metric."""
        offsets = points[None] - self.points[:, None]
        return np.einsum("kmi,kmi->km", offsets @ self.precisions, offsets)

    def as_mixture(self, chart: Chart) -> Mixture:
        """Light modes get more than their share, since the approximation may underrate them."""
        means, stretch = chart.from_normal(self.points)
        covariances = invert(self.precisions) * stretch[:, :, None] * stretch[:, None, :]
        weights = relative_weights(0.3 * self.log_masses)
        return Mixture(weights / weights.sum(), means, covariances)


def new_modes(chart: NormalChart, known: Modes, points: Array, heights: Array) -> Modes:
    """The distinct summits among `points` that are not `known`."""
    order = np.argsort(-heights, kind="stable")
    order = order[heights[order] > max(known.best, np.max(heights, initial=-np.inf)) - _KEPT_DEPTH]
    points, heights = chart.target.ordered(points[order]), heights[order]
    below = heights < known.heights[:, None] + 1.0
    fresh = ~((known.distances(points) < _SAME) & below).any(axis=0)
    points, heights = points[fresh], heights[fresh]
    if not len(points):
        return Modes.none(chart.target.dimension)
    precisions = precision_at(chart, points)
    log_masses = heights - 0.5 * log_determinants(cholesky(precisions)[0])
    found = Modes(points, heights, precisions, log_masses)
    near, kept = found.distances(points) < _SAME, np.ones(len(points), bool)
    for row in range(len(points)):
        if kept[row]:
            kept[row + 1 :] &= ~near[row, row + 1 :]
    return Modes.none(chart.target.dimension).joined(found.take(kept))


def with_relabellings(chart: NormalChart, modes: Modes) -> Modes:
    """Add the mirror images of modes that straddle a swap of two identical components."""
    for twins in chart.target.structure.twins:
        blocks = np.array(twins.blocks)
        keys, images = blocks[:, twins.key], [modes]
        covariances = invert(modes.precisions)
        for order in islice(permutations(range(len(blocks))), 1, _MAX_RELABELLINGS):
            columns = np.arange(chart.target.dimension)
            columns[blocks] = blocks[list(order)]
            early, late = columns[keys[:-1]], columns[keys[1:]]
            variance = covariances[:, early, early] + covariances[:, late, late]
            spread = np.sqrt(np.maximum(variance - 2 * covariances[:, early, late], 1e-300))
            overlap = ((modes.points[:, early] - modes.points[:, late]) / spread).max(axis=1)
            close = modes.take(overlap < 2.0)
            images.append(
                Modes(
                    close.points[:, columns],
                    close.heights,
                    close.precisions[:, columns][:, :, columns],
                    close.log_masses - math.log(2),
                )
            )
        for image in images[1:]:
            modes = modes.joined(image)
    return modes
