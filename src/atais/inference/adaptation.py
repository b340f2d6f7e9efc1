"""Fitting the proposal to the posterior, from all the draws made so far."""

import math
from dataclasses import dataclass

import numpy as np

from atais.inference.chart import Chart
from atais.inference.diagnostics import effective_size, log_sum, relative_weights, systematic, thin
from atais.inference.proposal import Mixture
from atais.inference.target import Evaluation

Array = np.ndarray

MAX_COMPONENTS = 160
_MAX_POOL = 60_000
# This much of the proposal is spread evenly, so that a light component can still prove itself.
_EVEN_SHARE = 0.1
_NEGLIGIBLE_SHARE = 1e-5


@dataclass(frozen=True)
class Draws:
    """`count` draws from one proposal, of which these are the ones that the prior allows."""

    count: int
    points: Array
    theta: Array
    evaluation: Evaluation
    log_posterior: Array
    log_weights: Array

    @property
    def all_log_weights(self) -> Array:
        return np.concatenate([self.log_weights, np.full(self.count - len(self.points), -np.inf)])

    @property
    def efficiency(self) -> float:
        return effective_size(self.log_weights) / self.count


def draw(chart: Chart, proposal: Mixture, count: int, rng: np.random.Generator) -> Draws:
    points = proposal.draw(count, rng)
    rows, theta, evaluation, log_posterior = chart.evaluate(points)
    points = points if len(rows) == count else points[rows]
    log_weights = log_posterior - proposal.log_density(points)
    return Draws(count, points, theta, evaluation, log_posterior, log_weights)


def clipped(log_weights: Array, least: int) -> Array:
    """The paper's clipping: the √N largest weights are made equal, while adapting only."""
    count = min(max(math.isqrt(len(log_weights)) // 2, least), len(log_weights))
    return relative_weights(np.minimum(log_weights, np.partition(log_weights, -count)[-count]))


def refit(
    mixture: Mixture, points: Array, weights: Array, log_posterior: Array,
    births: int, rng: np.random.Generator,
) -> Mixture:  # fmt: skip
    """Add components where the weights would be largest, and fit all of them by EM."""
    births = min(births, MAX_COMPONENTS - len(mixture), len(points))
    if births > 0:
        # Each point's part in the variance of the evidence under this proposal.
        excess = log_posterior - mixture.defended.log_density(points)
        blame = np.log(np.maximum(weights, 1e-300)) + excess
        rows = np.argsort(-(blame + rng.gumbel(size=len(blame))))[:births]
        parents = mixture.moments(points[rows], np.ones(births)).owners
        born = Mixture(np.full(births, 1 / births), points[rows], mixture.covariances[parents])
        mixture = mixture.joined(born, 0.5 * births / (births + len(mixture)))
    fitted, seen = mixture.fitted(points, weights, steps=3)
    fitted = fitted.take(np.flatnonzero(fitted.weights > _NEGLIGIBLE_SHARE))
    even = (1 - _EVEN_SHARE) * fitted.weights + _EVEN_SHARE / len(fitted)
    return Mixture(even, fitted.means, fitted.covariances)


class Pool:
    """Past draws, each weighted as if it came from the mixture of all past proposals.

    So a point that once had a huge weight keeps its region in mind, at that region's true mass.
    """

    def __init__(self, dimension: int) -> None:
        self.points = np.empty((0, dimension))
        self.log_posterior, self._log_odds, self._log_cover = np.empty((3, 0))
        self._history: list[tuple[int, Mixture]] = []

    @property
    def log_weights(self) -> Array:
        """They sum to the evidence."""
        return self.log_posterior + self._log_odds - self._log_cover

    @property
    def log_z(self) -> float:
        return log_sum(self.log_weights)

    def add(self, draws: Draws, proposal: Mixture, size: int, rng: np.random.Generator) -> None:
        size = min(size, _MAX_POOL)
        # Thinned on a flattened weight, so that a mode which is poorly fitted as yet keeps points.
        own = draws.log_weights
        rows, log_odds = thin(np.minimum(own, _ceiling(own)), 2 * size, rng)
        points, log_count = draws.points[rows], math.log(draws.count)
        cover = draws.log_posterior[rows] - own[rows] + log_count
        for count, earlier in self._history:
            cover = np.logaddexp(cover, earlier.log_density(points) + math.log(count))
        old_cover = np.logaddexp(self._log_cover, proposal.log_density(self.points) + log_count)
        self._history.append((draws.count, proposal))
        self.points = np.concatenate([self.points, points])
        self.log_posterior = np.concatenate([self.log_posterior, draws.log_posterior[rows]])
        self._log_odds = np.concatenate([self._log_odds, log_odds])
        self._log_cover = np.concatenate([old_cover, cover])
        rows, log_odds = thin(np.minimum(self.log_weights, _ceiling(self.log_weights)), size, rng)
        self.points, self.log_posterior = self.points[rows], self.log_posterior[rows]
        self._log_odds, self._log_cover = self._log_odds[rows] + log_odds, self._log_cover[rows]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.points[systematic(clipped(self.log_weights, 1), count, rng)]


def _ceiling(log_weights: Array) -> float:
    finite = log_weights[np.isfinite(log_weights)]
    rank = min(50, len(finite))
    return float(np.partition(finite, -rank)[-rank]) if rank else 0.0
