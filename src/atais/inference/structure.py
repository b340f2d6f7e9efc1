"""Reading hints for the search off the data and the model."""

import numpy as np

from atais.inference.priors import Prior, Uniform
from atais.inference.target import Fit

Array = np.ndarray

# Times within this share of a step from a lattice alias like the lattice itself.
_LATTICE_TOLERANCE = 0.1


def regular_cadence(time: Array) -> float | None:
    """The spacing of the lattice that the times lie on or near, gaps allowed, or None."""
    steps = np.diff(np.unique(time))
    if not len(steps):
        return None
    multiples = steps / np.median(steps)
    if np.mean(np.abs(multiples - np.rint(multiples)) < _LATTICE_TOLERANCE) < 0.9:
        return None
    return float(steps.sum() / np.rint(multiples).sum())


def spans_whole_cycles(prior: Prior) -> bool:
    return isinstance(prior, Uniform) and float(prior.high - prior.low).is_integer()


def linear_parameters(fit: Fit, priors: list[Prior], columns: list[int]) -> list[int]:
    """Those of `columns` in which the residuals are linear, together, at a probe point."""
    # Irrational quantiles, so that no phase or period is special.
    quantiles = 0.2 + 0.6 * (np.arange(1, len(priors) + 1) * np.sqrt(2) % 1)
    centre = np.array([prior.ppf(u) for prior, u in zip(priors, quantiles, strict=True)])
    reach = np.array([prior.ppf(u + 0.137) for prior, u in zip(priors, quantiles, strict=True)])
    linear: list[int] = []
    for column in columns:
        straight = True
        for moved in ([column], [*linear, column]):
            theta = np.tile(centre, (3, 1))
            theta[:, moved] += np.outer([0, 0.5, 1], (reach - centre)[moved])
            start, middle, end = fit.residuals(theta)[0]
            bend = np.abs(start - 2 * middle + end).max()
            straight &= bool(bend < 1e-8 * np.abs(end - start).max())
        if straight:
            linear.append(column)
    return linear
