"""From the mixture's last draws to a result: the best fit, separate modes, and warnings."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from atais.inference import prior_checks
from atais.inference.adaptation import Draws
from atais.inference.chart import Chart, NormalChart
from atais.inference.climb import climb
from atais.inference.diagnostics import relative_weights, systematic
from atais.inference.priors import Prior
from atais.inference.proposal import Mixture, cholesky, log_determinants
from atais.inference.result import Result, summarise
from atais.inference.target import OutOfBudgetError, Target

Array = np.ndarray

_CHECKED_DRAWS = 2000
_REFLECTED_DRAWS = 600
# Components closer than this Bhattacharyya distance are parts of one mode.
_LINKED = 2.0
_LISTED_SHARE = 0.005
_NOTABLE_SHARE = 0.05


def _linked(mixture: Mixture, ignored: tuple[int, ...]) -> Array:
    """A label for each component, shared by those that a chain of overlaps joins."""
    columns = [j for j in range(mixture.dimension) if j not in ignored] or list(ignored)
    means, covariances = mixture.means[:, columns], mixture.covariances[:, columns][:, :, columns]
    own = log_determinants(cholesky(covariances)[0])
    labels = np.arange(len(mixture))
    for k in range(1, len(mixture)):
        factors, whiteners = cholesky(0.5 * (covariances[:k] + covariances[k]))
        white = np.einsum("kij,kj->ki", whiteners[:, :, : len(columns)], means[:k] - means[k])
        # Shapes differ by chance in every dimension, so that term counts for less in many.
        shapes = (0.5 * log_determinants(factors) - 0.25 * (own[:k] + own[k])) / len(columns) ** 0.5
        near = np.square(white).sum(axis=1) / 8 + shapes < _LINKED
        labels[np.isin(labels, labels[:k][near])] = k
    return labels


def _modes(target: Target, mixture: Mixture, points: Array, theta: Array) -> list[dict[str, Any]]:
    """Separate modes among equally weighted draws, heaviest first, each with its medians."""
    used, owners = np.unique(
        mixture.moments(points, np.ones(len(points))).owners, return_inverse=True
    )
    mixture = mixture.take(used)
    labels = _linked(mixture, target.structure.wrapping)[owners]
    shares = np.bincount(labels) / len(labels)
    return [
        {
            "share": float(shares[label]),
            "parameters": dict(
                zip(target.names, np.median(theta[labels == label], axis=0).tolist(), strict=True)
            ),
        }
        for label in np.argsort(-shares, kind="stable")
        if shares[label] >= _LISTED_SHARE
    ]


def _polished(chart: NormalChart, result: Result) -> Result:
    target = chart.target
    start = chart.coordinates(np.array([list(result.map.values())]))
    pull = np.where(chart.bounded, 0.0, 1.0)
    summit = climb(chart, start, pull=pull, tolerance=1e-3, iterations=20)[0]
    theta = target.ordered(chart.parameters(summit))
    squares = target.evaluate(theta).squares
    return replace(
        result,
        map=dict(zip(target.names, theta[0].tolist(), strict=True)),
        sigma_map=math.sqrt(squares[0] / target.noise.points)
        if squares is not None and target.noise
        else None,
    )


def _noise_warnings(target: Target, result: Result) -> list[str]:
    noise, fitted = target.noise, result.sigma_map
    if noise is None or fitted is None or noise.points <= target.dimension:
        return []
    low, high = noise.prior.support() if isinstance(noise.prior, Prior) else (noise.prior,) * 2
    fitted *= math.sqrt(noise.points / (noise.points - target.dimension))
    scatter = 1 / math.sqrt(2 * (noise.points - target.dimension))
    if low == high:
        if abs(fitted / low - 1) < 4 * scatter:
            return []
        return [f"sigma is fixed at {low:g}, but the residuals scatter by {fitted:.3g}."]
    if low * (1 + scatter) < fitted < high * (1 - scatter):
        return []
    side, bound = ("lower", low) if fitted < high * (1 - scatter) else ("upper", high)
    return [
        f"sigma leans on the {side} bound of its prior ({bound:g}): "
        f"the residuals scatter by {fitted:.3g}."
    ]


def summarise_draws(
    chart: Chart, mixture: Mixture, draws: Draws, log_z: float, error: float,
    faults: list[str], rng: np.random.Generator,
) -> Result:  # fmt: skip
    target = chart.normal.target
    result = summarise(
        target, draws.theta, draws.evaluation, draws.log_weights, method="mixture",
        log_z=log_z, log_z_error=error, warnings=faults, reliable=not faults,
    )  # fmt: skip
    if not np.isfinite(log_z):
        return result
    rows = rng.permutation(systematic(relative_weights(draws.log_weights), _CHECKED_DRAWS, rng))
    theta, few = draws.theta[rows], rows[:_REFLECTED_DRAWS]
    result = replace(result, modes=_modes(target, mixture, draws.points[rows], theta))
    try:
        result = _polished(chart.normal, result)
        changes = prior_checks.sensitivity(
            chart.normal, draws.theta[few], draws.evaluation.log_likelihood[few]
        )
        result = replace(result, prior_sensitivity=changes)
    except OutOfBudgetError:
        pass  # The best draw stands in for the best fit.
    warnings = prior_checks.bound_warnings(chart.normal, chart.normal.quantiles(theta))
    shares = [mode["share"] for mode in result.modes if mode["share"] >= _NOTABLE_SHARE]
    if len(shares) > 1:
        listed = ", ".join(f"{share:.0%}" for share in shares)
        warnings.append(
            f"The posterior has separate modes ({listed}), which one interval describes poorly."
        )
    return replace(result, warnings=[*faults, *warnings, *_noise_warnings(target, result)])
