"""From the mixture's last draws to a result: the best fit, separate modes, and warnings."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from atais.inference.likelihood import Evaluation
from atais.inference.mixture.adaptation import Draws
from atais.inference.mixture.bounds import unresolved
from atais.inference.mixture.estimate import Estimate
from atais.inference.mixture.posterior import prior_checks
from atais.inference.mixture.posterior.clusters import mode_labels, split_at_gaps
from atais.inference.mixture.search.modes import Modes
from atais.inference.mixture.search.surface import summits_from
from atais.inference.mixture.symmetries import ROUNDING
from atais.inference.normal_space import NormalSpace
from atais.inference.priors import Prior
from atais.inference.result import Result, summarise
from atais.inference.target import OutOfBudgetError, Target
from atais.inference.weights import relative_weights, systematic

Array = np.ndarray

_CHECKED_DRAWS = 2000
_PROBED_DRAWS = 500
# A trade of places is confirmed on so many of those. This many calls pay for that and the bounds.
_TRADED_DRAWS, CALLS_TO_CHECK = 100, 200
# With fewer calls left, modes are told apart by the draws alone.
_CALLS_FOR_VALLEYS = 10_000
_NOTABLE_SHARE = 0.05
_EXACT_FIT = 1e-10
# A difference in ln L that no evidence feels.
_HARMLESS = 1e-4
# The best fit is climbed to within this of its ln L.
_POLISH_TOLERANCE, _POLISH_ITERATIONS = 1e-3, 20
# A fixed σ is at odds with residuals that differ from it by so many of their standard errors.
_SIGMA_MISMATCH = 4


def _modes(space: NormalSpace, theta: Array, labels: Array) -> list[dict[str, Any]]:
    """Separate modes among equally weighted draws, heaviest first, each with its medians."""
    shares = np.bincount(labels) / len(labels)
    medians = {k: np.median(theta[labels == k], axis=0).tolist() for k in np.flatnonzero(shares)}
    return [
        {
            "share": float(shares[k]),
            "parameters": dict(zip(space.target.names, medians[k], strict=True)),
        }
        for k in sorted(medians, key=lambda k: -shares[k])
    ]


def _polished(space: NormalSpace, result: Result) -> Result:
    target = space.target
    start = space.coordinates(np.array([list(result.map.values())]))
    summit = summits_from(
        space,
        start,
        pull=space.best_fit_pull,
        tolerance=_POLISH_TOLERANCE,
        iterations=_POLISH_ITERATIONS,
    )[0]
    theta = target.ordered(space.parameters(summit))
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
        if abs(fitted / low - 1) < _SIGMA_MISMATCH * scatter:
            return []
        return [f"sigma is fixed at {low:g}, but the residuals scatter by {fitted:.3g}."]
    if low * (1 + scatter) < fitted < high * (1 - scatter):
        return []
    side, bound = ("lower", low) if fitted < high * (1 - scatter) else ("upper", high)
    return [
        f"sigma leans on the {side} bound of its prior ({bound:g}): "
        f"the residuals scatter by {fitted:.3g}."
    ]


def _beyond_floating_point(space: NormalSpace, result: Result, lost: list[str]) -> list[str]:
    """Faults that the weights cannot show, since the posterior is not where the draws can go."""
    faults = [
        f"Unreliable: {name} lies too far out in the tail of its prior. Widen that prior."
        for name in dict.fromkeys(lost)
    ]
    noise = space.target.noise
    if noise and isinstance(noise.prior, Prior) and result.sigma_map is not None:
        exact = result.sigma_map < _EXACT_FIT * noise.prior.ppf(0.5)
        if exact and noise.prior.support()[0] <= 0:
            faults.append("Unreliable: the model fits exactly. Give sigma a lower bound above 0.")
    return faults


def _without_weight(space: NormalSpace, draws: Draws) -> Draws:
    """Where the priors allowed no draw, one point of no weight stands for the posterior."""
    z, best = np.zeros((1, space.target.dimension)), space.target.best_point
    theta, nothing = space.parameters(z) if best is None else best[None], np.full(1, -np.inf)
    return Draws(draws.count, z, theta, Evaluation(nothing), nothing, nothing)


def _broken_symmetry(target: Target, theta: Array, log_likelihood: Array) -> list[str]:
    if not target.structure.keeps_labels:
        return []
    some = slice(None, None, _PROBED_DRAWS // _TRADED_DRAWS)
    if np.allclose(
        target.log_likelihood(theta[some]), log_likelihood[some], rtol=ROUNDING, atol=_HARMLESS
    ):
        return []
    return [
        "Unreliable: some parameters can trade places over the prior, but not over the posterior. "
        "Give them priors that differ."
    ]


def summarise_draws(
    space: NormalSpace,
    estimate: Estimate,
    summits: Modes,
    faults: list[str],
    calls_left: int,
    rng: np.random.Generator,
) -> Result:
    target, draws = space.target, estimate.merged()
    if not len(draws.theta):
        draws = _without_weight(space, draws)
    if target.structure.keeps_labels:
        draws = replace(draws, theta=target.shuffled(draws.theta, rng))
    result = summarise(
        target, draws.theta, draws.evaluation, draws.log_weights, method="mixture",
        log_z=estimate.log_z, log_z_error=estimate.error, warnings=faults, reliable=not faults,
        tail=estimate.pareto_k,
    )  # fmt: skip
    if not estimate.effective:
        return result
    # Draws come sorted by component, so that a systematic choice gives each mode its exact share.
    rows = systematic(relative_weights(draws.log_weights), _CHECKED_DRAWS, rng)
    theta, few = (
        target.ordered(draws.theta[rows]),
        slice(None, None, _CHECKED_DRAWS // _PROBED_DRAWS),
    )
    probed = theta[few], draws.evaluation.log_likelihood[rows[few]]
    labels, lost = np.zeros(len(probed[0]), int), space.out_of_reach(theta[few])
    rivals = summits.rivals()
    # With no budget left, the best draw stands in for the best fit.
    with suppress(OutOfBudgetError):
        faults = [*faults, *_broken_symmetry(target, *probed)]
        lost += unresolved(space, theta[few])
        result = _polished(space, result)
        result = replace(result, prior_sensitivity=prior_checks.sensitivity(space, *probed))
        if calls_left > _CALLS_FOR_VALLEYS and len(rivals) > 1:
            with target.roughly():
                labels = mode_labels(space, *probed, rng)
    labels = split_at_gaps(space, probed[0], labels, rivals)
    result = replace(result, modes=_modes(space, probed[0], labels))
    warnings = prior_checks.bound_warnings(space, space.quantiles(theta))
    shares = [mode["share"] for mode in result.modes if mode["share"] >= _NOTABLE_SHARE]
    if len(shares) > 1:
        listed = ", ".join(f"{share:.0%}" for share in shares)
        warnings.append(
            f"The posterior has separate modes ({listed}), which one interval describes poorly."
        )
        if target.is_black_box:
            warnings[-1] += " A much narrower mode than these could have been missed."
    faults = [*faults, *_beyond_floating_point(space, result, lost)]
    warnings = [*faults, *warnings, *_noise_warnings(target, result)]
    return replace(result, reliable=not faults, warnings=warnings)
