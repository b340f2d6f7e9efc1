"""What every method integrates: priors and a likelihood, with a count of its calls."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from atais.errors import InputError
from atais.inference.noise_level import NoiseLevel
from atais.inference.priors import Prior

Array = np.ndarray
Progress = Callable[[int, str], None]

MAX_DIMENSION = 200


@dataclass(frozen=True)
class Twins:
    """Blocks of parameters that can trade places.

    Results sort them by their entry number `key`. The sampler sorts them by entry `fold`, best an
    amplitude: a component that the data don't need then keeps to one place as it roams.
    """

    blocks: tuple[tuple[int, ...], ...]
    key: int
    fold: int


@dataclass(frozen=True)
class Periodic:
    """A parameter that sets a frequency f: it is factor × f^power, so by default the period."""

    column: int
    power: float = -1.0
    factor: float = 1.0

    def value(self, frequency: Any) -> Any:
        return self.factor * frequency**self.power

    def frequency(self, value: Any) -> Any:
        return (np.maximum(np.abs(value), 1e-150) / self.factor) ** self.power


@dataclass(frozen=True)
class Structure:
    """What is known of the model's form. It guides the search, and never changes the answer."""

    # The parameters of each additive component, and a tag that is equal where their roles are.
    blocks: tuple[tuple[int, ...], ...] = ()
    tags: tuple[str, ...] = ()
    twins: tuple[Twins, ...] = ()
    linear: tuple[int, ...] = ()
    # Where in the data a component sits, as a time or a phase.
    positions: tuple[int, ...] = ()
    # Those positions that are times of greatest brightness, and the time of each residual.
    peaks: tuple[int, ...] = ()
    times: Array = field(default_factory=lambda: np.zeros(1))
    # Phases whose prior's two ends are the same point.
    wrapping: tuple[int, ...] = ()
    # Periods, with the data's spacing where that is regular.
    periods: tuple[Periodic, ...] = ()
    cadence: float | None = None
    # Whether the likelihood may be evaluated outside the priors' bounds.
    extendable: bool = False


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


class Fit(Protocol):
    """A model's whitened residuals, and the log-determinant of their covariance over σ²."""

    def sums(self, theta: Array) -> tuple[Array, Array]: ...
    def residuals(self, theta: Array) -> tuple[Array, Array]: ...
    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]: ...


class OutOfBudgetError(Exception):
    """The run has used its calls or its time."""


class Target:
    """A bare log-likelihood, or with `noise` a fit to data."""

    def __init__(
        self,
        priors: Mapping[str, Prior],
        likelihood: Callable[[Array], Array] | Fit,
        noise: NoiseLevel | None = None,
        structure: Structure | None = None,
    ) -> None:
        if len(priors) > MAX_DIMENSION:
            raise InputError(f"{len(priors)} free parameters; the limit is {MAX_DIMENSION}")
        self.names, self.priors = tuple(priors), tuple(priors.values())
        self.dimension, self.noise = len(priors), noise
        self.structure = structure or Structure()
        if not self.structure.blocks:
            everything = (tuple(range(self.dimension)),)
            self.structure = replace(self.structure, blocks=everything, tags=("",))
        self.evaluations = 0
        # Called with the size of each batch before it is evaluated; may raise OutOfBudgetError.
        self.guard: Callable[[int], None] | None = None
        self.batch_limit: int | None = None
        self._likelihood: Any = likelihood

    def _count(self, calls: int) -> None:
        if self.guard is not None:
            self.guard(calls)
        self.evaluations += calls

    def _batches(self, rows: int, calls_per_row: int = 1) -> Iterator[slice]:
        first = 0
        while True:
            size = max(1, self.batch_limit // calls_per_row) if self.batch_limit else max(rows, 1)
            yield slice(first, first + size)
            first += size
            if first >= rows:
                return

    def evaluate(self, theta: Array) -> Evaluation:
        if self.batch_limit is None or len(theta) <= self.batch_limit:
            return self._evaluate(theta)
        return Evaluation.join([self._evaluate(theta[part]) for part in self._batches(len(theta))])

    def _evaluate(self, theta: Array) -> Evaluation:
        self._count(len(theta))
        if self.noise is None:
            return Evaluation(self._likelihood(theta))
        squares, log_det = self._likelihood.sums(theta)
        # A built-in component gives NaN where it is undefined, as for a negative decay time.
        undefined = ~np.isfinite(squares + log_det)
        if undefined.any():
            squares[undefined], log_det[undefined] = np.inf, 0.0
        return Evaluation(self.noise.log_likelihood(squares) - 0.5 * log_det, squares, log_det)

    def log_likelihood(self, theta: Array) -> Array:
        return self.evaluate(theta).log_likelihood

    def residuals(self, theta: Array) -> Array:
        self._count(len(theta))
        return self._likelihood.residuals(theta)[0]

    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]:
        parts = []
        for part in self._batches(len(theta), self.dimension + 1):
            self._count(len(theta[part]) * (self.dimension + 1))
            parts.append(self._likelihood.grams(theta[part], stepped[part]))
        gram, log_det = (np.concatenate(column) for column in zip(*parts, strict=True))
        return gram, log_det

    def masks(self, blocks: Sequence[tuple[int, ...]]) -> Array:
        """A row for each block, true at its parameters."""
        return np.array([[j in block for j in range(self.dimension)] for block in blocks])

    def from_unit(self, u: Array) -> Array:
        theta = np.empty(u.shape)
        for j, prior in enumerate(self.priors):
            theta[:, j] = prior.ppf(u[:, j])
        return theta

    def log_prior(self, theta: Array) -> Array:
        total = np.zeros(len(theta))
        for j, prior in enumerate(self.priors):
            total += prior.logpdf(theta[:, j])
        return total

    def _sorted(self, points: Array, entry: Callable[[Twins], int]) -> Array:
        points, rows = points.copy(), np.arange(len(points))[:, None, None]
        for twins in self.structure.twins:
            blocks = np.array(twins.blocks)
            order = np.argsort(points[:, blocks[:, entry(twins)]], axis=1)
            points[:, blocks] = points[rows, blocks[order]]
        return points

    def ordered(self, theta: Array) -> Array:
        """A copy in which identical components are sorted, so that their labels don't swap."""
        return self._sorted(theta, lambda twins: twins.key)

    def folded(self, points: Array) -> Array:
        """A copy in the one order of identical components that the sampler allows."""
        return self._sorted(points, lambda twins: twins.fold)

    def is_folded(self, points: Array) -> Array:
        folded = np.ones(len(points), bool)
        for twins in self.structure.twins:
            for earlier, later in pairwise(twins.blocks):
                folded &= points[:, earlier[twins.fold]] <= points[:, later[twins.fold]]
        return folded

    @property
    def log_orderings(self) -> float:
        """ln of the number of relabellings: the whole integral over its ordered part."""
        return sum(math.lgamma(len(twins.blocks) + 1) for twins in self.structure.twins)
