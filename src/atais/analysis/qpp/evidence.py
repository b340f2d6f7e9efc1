"""The evidence of a fit's mode, by chains that also know how the noise's parts trade off."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from atais.analysis.qpp.fitting import Fit, LinearFlares
from atais.inference.bridge import ModeChains

Array = np.ndarray

# An evidence whose error is no larger has converged.
PRECISION = 0.3
# The error of Laplace's approximation, as seen against the chains.
LAPLACE_ERROR = 2.0
_FEW_FLARES = 2
# With more parameters than this, short chains give a ln Z that is too low by about 1. They then run
# so many times as long.
_MANY_PARAMETERS, _LONGER = 25, 3


@dataclass(frozen=True)
class Evidence:
    log_z: float
    error: float
    # Posterior draws of the parameters, a row each.
    theta: Array

    @property
    def reliable(self) -> bool:
        return self.error <= PRECISION


class Chains:
    def __init__(self, fit: Fit, rng: np.random.Generator) -> None:
        many_flares = fit.posterior.first_wave > _FEW_FLARES
        self._log_odds, self._laplace = fit.log_odds, fit.log_z
        self._posterior = posterior = LinearFlares(fit) if many_flares else fit.posterior
        self._length = _LONGER if len(fit.point) > _MANY_PARAMETERS else 1
        # A model with a smooth curve has more noise parameters, and gets twice the effort.
        effort = 1 + fit.model.smooth
        self._chains = ModeChains(
            posterior.log_density, fit.point, fit.information, rng, self._other_noise, effort
        )

    def _other_noise(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Offer each chain one of the noise's parameters afresh from its prior, or another σ.

        A part of the noise may be needed or idle, and where it is idle its strength is free. No
        Gaussian about the mode knows of that plateau, which can hold most of the evidence.
        """
        noise, tried = slice(self._posterior.mean_columns, None), points.copy()
        shares = ndtr(tried[:, noise])
        chains, count = shares.shape
        # σ is the last column, and gets further turns where the white noise has two parts.
        columns = rng.integers(count + 2 * self._posterior.model.smooth, size=chains)
        fresh = np.flatnonzero(columns < count - 1)
        shares[fresh, columns[fresh]] = rng.random(len(fresh))
        steps = rng.normal(size=(chains, 1)) * (columns >= count - 1)[:, None]
        shares += steps * self._posterior.same_red_noise
        inside = ((shares > 0) & (shares < 1)).all(axis=1)
        tried[inside, noise] = ndtri(shares[inside])
        return tried, 0.5 * (tried**2 - points**2).sum(axis=1)

    def evidence(self, rounds: int) -> Evidence:
        """From so many further rounds of the chains."""
        found, posterior = self._chains.evidence(rounds * self._length), self._posterior
        theta = posterior.parameters(found.points)
        # With dozens of parameters the bridge can fail, and is then too high by several errors.
        if not found.error < LAPLACE_ERROR:
            return Evidence(self._laplace, LAPLACE_ERROR, theta)
        overlap = posterior.target.log_overlap(found.points.mean(axis=0), found.points.var(axis=0))
        return Evidence(found.log_z - overlap + self._log_odds, found.error, theta)
