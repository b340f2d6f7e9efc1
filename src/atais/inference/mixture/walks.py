"""Short random walks, which reach mass that has no summit of its own.

The mouth of a funnel is the usual case: where a component is faint, its other parameters are free.
The walks only teach the proposal, so they need not have converged.
"""

import math
from collections.abc import Iterator

import numpy as np

from atais.inference.mixture import kernels
from atais.inference.mixture.proposal import Mixture, normals
from atais.inference.mixture.sampling_space import SamplingSpace

Array = np.ndarray

_TRAIL_POINTS = 6
# A step's first length is this over √d.
_FIRST_LENGTH = 1.5
# The range of ln of a step toward a fresh draw: a quarter of them go all the way.
_LOG_SIZES = (-3, 1)


def _groups(space: SamplingSpace) -> Array:
    """The coordinates that may move together: each alone, or (twice as likely) a component's."""
    target = space.normal.target
    groups = [*((j,) for j in range(target.dimension)), *2 * target.structure.blocks]
    widest = max(map(len, groups))
    return np.array([[*group, *[-1] * (widest - len(group))] for group in groups])


def _walk(
    space: SamplingSpace, proposal: Mixture, starts: Array, steps: int,
    rng: np.random.Generator, log_z: float | None = None,
) -> Iterator[tuple[Array, Array]]:  # fmt: skip
    """Metropolis steps on the posterior; or, given `log_z`, drawn toward the large weights.

    Every other one is along the local shape. The rest take one group of coordinates toward a fresh
    draw, by any amount up to all the way.
    """
    points, (count, dimension), circular = starts.copy(), starts.shape, space.normal.circular
    scores, lengths = np.full(count, -np.inf), np.full(count, _FIRST_LENGTH / np.sqrt(dimension))
    target, owners, groups = space.normal.target, proposal.owners(points), _groups(space)
    picks = rng.integers(len(groups), size=(steps // 2, count))
    sizes = np.minimum(np.exp(rng.uniform(*_LOG_SIZES, picks.shape)), 1.0)

    def offer(trials: Array, log_odds: Array, is_shaped: bool) -> None:
        folded = target.folded(trials) if target.structure.exchangeable else trials
        density = scores[:0] if log_z is None else proposal.log_density(folded, is_rough=True)
        found = trials, _log_posterior_of_folded(space, folded), density, log_z or 0.0
        kernels.take_steps(*found, log_odds, is_shaped, points, scores, lengths)

    offer(starts.copy(), np.zeros(count), False)
    for step, luck in enumerate(rng.exponential(size=(steps, count))):
        if step % 2 == 0:
            offer(proposal.steps_from(points, owners, lengths, rng), luck, True)
        else:
            trials, noise = points.copy(), normals(count, groups.shape[1], rng)
            kernels.shake(groups, picks[step // 2], sizes[step // 2], noise, circular, trials, luck)
            offer(trials, luck, False)
        yield points, scores


def log_posterior_at(space: SamplingSpace, points: Array) -> Array:
    return _log_posterior_of_folded(space, space.normal.target.folded(points))


def _log_posterior_of_folded(space: SamplingSpace, folded: Array) -> Array:
    normal = space.normal
    if space.is_plain:
        level = normal.target.log_orderings - 0.5 * folded.shape[1] * math.log(math.tau)
        return np.maximum(normal.height(folded) + level, -1e300)
    rows, _, _, values = space.evaluate(folded)
    log_posterior = np.full(len(folded), -1e300)
    log_posterior[rows] = np.maximum(values, -1e300)
    return log_posterior


def wander(
    space: SamplingSpace, proposal: Mixture, starts: Array, steps: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points along walks on the posterior, the last ones first, and their log posterior."""
    walk = _walk(space, proposal, starts, steps, rng)
    stride = max(1, steps // (_TRAIL_POINTS + 1))
    trail = [
        (space.normal.target.folded(points), scores.copy())
        for step, (points, scores) in enumerate(walk)
        if (steps - 1 - step) % stride == 0
    ][::-1][:_TRAIL_POINTS]
    points, scores = (np.concatenate(column) for column in zip(*trail, strict=True))
    return points, scores


def scout(
    space: SamplingSpace, proposal: Mixture, starts: Array, log_z: float,
    steps: int, rng: np.random.Generator,
) -> tuple[Array, Array]:  # fmt: skip
    """Where walks toward large weights end, and ln of the weight there over the mean weight."""
    *_, (points, _) = _walk(space, proposal, starts, steps, rng, log_z)
    ends = space.normal.target.folded(points)
    log_weights = _log_posterior_of_folded(space, ends) - proposal.log_density(ends, is_rough=True)
    return ends, log_weights - log_z
