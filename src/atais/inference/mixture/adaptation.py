"""Fitting the proposal to the posterior, from all the draws made so far."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from atais.inference.likelihood import Evaluation
from atais.inference.mixture.bounds import log_corrections
from atais.inference.mixture.proposal import Mixture
from atais.inference.mixture.sampling_space import SamplingSpace
from atais.inference.target import OutOfBudgetError
from atais.inference.weights import effective_size, log_sum, relative_weights, systematic, thin

Array = np.ndarray

MAX_COMPONENTS = 240
_MAX_POOL = 100_000
_NEGLIGIBLE_SHARE = 1e-5
# The paper clips √N weights. A sixth as many keeps more of the tails, which the mixture must learn.
_CLIPPED_DIVISOR = 6
# The variance's own distribution is fitted on at least so many points in each dimension.
_BLAMED_PER_DIMENSION = 4
# Shares are raised to this power: light components are the ones most likely to be underrated.
_EVENING = 0.75


@dataclass(frozen=True)
class Pace:
    """How a proposal learns in each round."""

    # It adds so many components, and one more for each so many that there are.
    births: int
    components_per_birth: int
    # EM takes so many steps toward the posterior and this much of the variance's distribution.
    steps: int
    blame: float
    # So many of the pool's weights are clipped.
    clipped: int
    # Below this efficiency the draws alone teach too little, and walkers help.
    poor_efficiency: float


# A user's function may be dear. A built-in model costs less than a large mixture does, so there it
# pays to keep few components, to lean harder on the tails, and to walk sooner.
SPARING_CALLS, SPARING_TIME = Pace(3, 14, 2, 0.8, 50, 0.05), Pace(2, 40, 1, 2.0, 15, 0.1)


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


def draw(space: SamplingSpace, proposal: Mixture, count: int, rng: np.random.Generator) -> Draws:
    points = proposal.draw(count, rng)
    rows, theta, evaluation, log_posterior = space.evaluate(points)
    points = points if len(rows) == len(points) else points[rows]
    log_weights = log_posterior - proposal.log_density(points, space.normal.target.is_rough)
    # Only a run's very last draws can meet the limit here, and calls are kept back for those.
    with suppress(OutOfBudgetError):
        inferred = log_corrections(space.normal, points, theta, log_weights)
        log_posterior, log_weights = log_posterior + inferred, log_weights + inferred
    return Draws(count, points, theta, evaluation, log_posterior, log_weights)


def ceiling(log_weights: Array, least: int = 1) -> float:
    """The level for the paper's clipping: here the (√N / 6)-th largest weight."""
    finite = log_weights[np.isfinite(log_weights)]
    rank = min(max(math.isqrt(len(finite)) // _CLIPPED_DIVISOR, least), len(finite))
    return float(np.partition(finite, -rank)[-rank]) if rank else 0.0


def clipped(log_weights: Array, least: int = 1) -> Array:
    """For adapting only: the largest weights are levelled, so that no few points rule the fit."""
    return np.minimum(log_weights, ceiling(log_weights, least))


def _normalised(log_weights: Array) -> Array:
    weights = relative_weights(log_weights)
    return weights / weights.sum()


def refit(
    mixture: Mixture, points: Array, log_weights: Array, log_posterior: Array,
    births: int, pace: Pace, rng: np.random.Generator,
) -> Mixture:  # fmt: skip
    """Add components where the weights would be largest, and fit all of them by EM."""
    # Each point's part in the variance of the evidence under this proposal.
    blame = log_weights + log_posterior - mixture.defended.log_density(points, is_rough=True)
    births = min(births, len(points))
    mixture = mixture.take(np.sort(np.argsort(-mixture.weights)[: MAX_COMPONENTS - births]))
    if births > 0:
        rows = np.argpartition(blame + rng.gumbel(size=len(blame)), -births)[-births:]
        parents = mixture.owners(points[rows])
        born = Mixture(
            np.full(births, 1 / births),
            points[rows],
            mixture.covariances[parents],
            mixture.circular,
        )
        mixture = mixture.joined(born, 0.5 * births / (births + len(mixture)))
    weights = _normalised(clipped(log_weights, mixture.dimension))
    weights += pace.blame * _normalised(clipped(blame, _BLAMED_PER_DIMENSION * mixture.dimension))
    fitted = mixture.fitted(points, weights, pace.steps)
    fitted = fitted.take(np.flatnonzero(fitted.weights > _NEGLIGIBLE_SHARE))
    spread = fitted.weights**_EVENING
    return replace(fitted, weights=spread / spread.sum())


class Pool:
    """Past draws, thinned. Each batch counts in proportion to its effective size."""

    def __init__(self, dimension: int) -> None:
        self.points = np.empty((0, dimension))
        self.log_posterior, self._log_weights = np.empty((2, 0))
        self.worth = 0.0

    @property
    def log_shares(self) -> Array:
        return self._log_weights - log_sum(self._log_weights)

    @property
    def log_z(self) -> float:
        return log_sum(self._log_weights) - math.log(self.worth or 1.0)

    def add(self, draws: Draws, size: int, pace: Pace, rng: np.random.Generator) -> None:
        worth = effective_size(clipped(draws.log_weights))
        if not worth:
            return
        self.worth += worth
        scaled = draws.log_weights + math.log(worth / draws.count)
        log_weights = np.concatenate([self._log_weights, scaled])
        rows, log_odds = thin(clipped(log_weights, pace.clipped), min(size, _MAX_POOL), rng)
        self.points = np.concatenate([self.points, draws.points]).take(rows, axis=0)
        self.log_posterior = np.concatenate([self.log_posterior, draws.log_posterior])[rows]
        self._log_weights = log_weights[rows] + log_odds

    def insert(self, points: Array, log_posterior: Array, log_masses: Array) -> None:
        """Add points from a region that past draws never reached."""
        self.points = np.concatenate([self.points, points])
        self.log_posterior = np.concatenate([self.log_posterior, log_posterior])
        self._log_weights = np.concatenate([self._log_weights, log_masses + math.log(self.worth)])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.points[systematic(relative_weights(clipped(self._log_weights)), count, rng)]
