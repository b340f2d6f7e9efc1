"""The one interface between a model and a method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

Array = np.ndarray

# Residuals are held for about this many values at a time, which keeps them in the cache.
_BATCH_VALUES = 200_000


@dataclass(frozen=True)
class Evaluation:
    """The likelihood of some draws, and for a fit to data the two sums that determine it."""

    log_likelihood: Array
    squares: Array | None = None
    log_det: Array | None = None

    def take(self, rows: Array) -> "Evaluation":
        parts: Any = [None if part is None else part[rows] for part in vars(self).values()]
        return Evaluation(*parts)

    @staticmethod
    def join(parts: "list[Evaluation]") -> "Evaluation":
        columns: Any = zip(*(vars(part).values() for part in parts), strict=True)
        joined: Any = [None if column[0] is None else np.concatenate(column) for column in columns]
        return Evaluation(*joined)


class Likelihood(Protocol):
    def evaluate(self, theta: Array) -> Evaluation: ...


@dataclass(frozen=True)
class BareLikelihood:
    """A function from rows of parameters to ln L, of which nothing more is known."""

    function: Callable[[Array], Array]

    def evaluate(self, theta: Array) -> Evaluation:
        return Evaluation(self.function(theta))


class WhitenedResiduals(Protocol):
    """A model's whitened residuals. Each method also returns their covariance's log-determinant."""

    def values(self, theta: Array) -> tuple[Array, Array]: ...

    def sums(self, theta: Array) -> tuple[Array, Array]:
        """Their sum of squares."""

    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]:
        """Inner products of them and of their changes as each parameter moves to `stepped`."""


class Level(Protocol):
    """What a sum of so many squared residuals means for the likelihood."""

    @property
    def points(self) -> int: ...

    def log_likelihood(self, squares: Array) -> Array: ...


@dataclass(frozen=True)
class LeastSquares:
    """A likelihood that falls with a sum of squares, so that a search can follow the residuals.

    `rough` is a quicker form of the residuals, if there is one, which is good enough for a search.
    """

    residuals: WhitenedResiduals
    level: Level
    rough: WhitenedResiduals | None = None

    def evaluate(self, theta: Array) -> Evaluation:
        squares, log_det = self.residuals.sums(theta)
        # NaN is where the model is undefined, as for a negative decay time or count rate.
        if not math.isfinite(np.add.reduce(squares + log_det)):
            undefined = ~np.isfinite(squares + log_det)
            squares[undefined], log_det[undefined] = np.inf, 0.0
        return Evaluation(self.level.log_likelihood(squares) - 0.5 * log_det, squares, log_det)


@dataclass(frozen=True)
class PlainResiduals:
    """`WhitenedResiduals` from a function that gives only their values and the log-determinant."""

    function: Callable[[Array], tuple[Array, Array]]
    points: int

    def _batches(self, rows: int, values_per_row: int) -> Iterator[slice]:
        size = max(1, _BATCH_VALUES // values_per_row)
        return (slice(first, first + size) for first in range(0, rows, size))

    def values(self, theta: Array) -> tuple[Array, Array]:
        return self.function(theta)

    def sums(self, theta: Array) -> tuple[Array, Array]:
        squares, log_det = np.empty(len(theta)), np.empty(len(theta))
        for part in self._batches(len(theta), self.points):
            residuals, log_det[part] = self.function(theta[part])
            squares[part] = np.einsum("ij,ij->i", residuals, residuals)
        return squares, log_det

    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]:
        count = theta.shape[1] + 1
        gram, log_det = np.empty((len(theta), count, count)), np.empty((len(theta), count))
        moves = np.eye(count, count - 1, -1, dtype=bool)
        for part in self._batches(len(theta), self.points * count):
            stencil = np.where(moves, stepped[part, None], theta[part, None])
            residuals, determinants = self.function(stencil.reshape(-1, count - 1))
            rows = residuals.reshape(-1, count, self.points)
            rows[:, 1:] -= rows[:, :1]
            gram[part] = np.einsum("mjn,mkn->mjk", rows, rows)
            log_det[part] = determinants.reshape(-1, count)
        return gram, log_det
