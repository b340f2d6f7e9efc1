"""The coordinates that the sampler draws in.

The prior transform bends a long, thin posterior into a curved one, so chosen coordinates may
follow its tangent instead.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atais.inference.likelihood import Evaluation
from atais.inference.normal_space import NormalSpace, log_normal

Array = np.ndarray


@dataclass(frozen=True)
class SamplingSpace:
    """The normal space, but with the coordinates marked `straight` on its tangent at `anchor`."""

    normal: NormalSpace
    straight: Array
    anchor: Array

    @staticmethod
    def plain(normal: NormalSpace) -> "SamplingSpace":
        dimension = normal.target.dimension
        return SamplingSpace(normal, np.zeros(dimension, bool), np.zeros(dimension))

    @cached_property
    def is_plain(self) -> bool:
        return not self.straight.any()

    @cached_property
    def _tangent(self) -> tuple[Array, Array]:
        theta = self.normal.parameters(self.anchor[None])
        return theta[0], self.normal.slopes(self.anchor[None], theta)[0]

    def parameters(self, y: Array) -> Array:
        theta = self.normal.parameters(y)
        if self.is_plain:
            return theta
        origin, slope = self._tangent
        return np.where(self.straight, origin + slope * (y - self.anchor), theta)

    def from_normal(self, z: Array) -> tuple[Array, Array]:
        """The same points in this space, and dy/dz there."""
        if self.is_plain:
            return z, np.ones_like(z)
        (origin, slope), theta = self._tangent, self.normal.parameters(z)
        y = np.where(self.straight, self.anchor + (theta - origin) / slope, z)
        return y, np.where(self.straight, self.normal.slopes(z, theta) / slope, 1.0)

    def to_normal(self, y: Array) -> Array:
        if self.is_plain:
            return y
        return np.where(self.straight, self.normal.coordinates(self.parameters(y)), y)

    def log_prior(self, y: Array, theta: Array) -> Array:
        if self.is_plain:
            return self.normal.log_prior(y)
        total = log_normal(self.normal.pulled(y)[:, ~self.straight])
        for j in np.flatnonzero(self.straight):
            total += self.normal.target.priors[j].logpdf(theta[:, j]) + np.log(self._tangent[1][j])
        return total

    def evaluate(self, y: Array) -> tuple[Array, Array, Evaluation, Array]:
        """The rows of y that the prior allows, with their parameters and log posterior.

        Of identical components only one order is allowed, and it carries the mass of all.
        """
        target, theta = self.normal.target, self.parameters(y)
        log_prior = self.log_prior(y, theta) + target.log_orderings
        rows = np.flatnonzero(target.is_folded(y) & np.isfinite(log_prior))
        if len(rows) < len(y):
            theta, log_prior = theta[rows], log_prior[rows]
        evaluation = target.evaluate(theta)
        return rows, theta, evaluation, evaluation.log_likelihood + log_prior
