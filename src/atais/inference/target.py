"""What every method integrates: priors and a likelihood, with a count of its calls."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from atais.errors import InputError
from atais.inference.likelihood import Evaluation, LeastSquares, Likelihood
from atais.inference.noise_level import NoiseLevel
from atais.inference.priors import Prior
from atais.inference.structure import Exchangeable, Structure
from atais.progress import Progress as Progress

Array = np.ndarray

MAX_DIMENSION = 200


class OutOfBudgetError(Exception):
    """The run has used its calls or its time."""


class Target:
    def __init__(
        self,
        priors: Mapping[str, Prior],
        likelihood: Likelihood,
        structure: Structure | None = None,
    ) -> None:
        if len(priors) > MAX_DIMENSION:
            raise InputError(f"{len(priors)} free parameters; the limit is {MAX_DIMENSION}")
        self.names, self.priors = tuple(priors), tuple(priors.values())
        self.dimension = len(priors)
        # Where there are residuals, a search follows them. Where they share a σ, that is `noise`.
        self.least_squares = likelihood if isinstance(likelihood, LeastSquares) else None
        self._exact = self._rough = likelihood
        if self.least_squares and self.least_squares.rough:
            self._rough = replace(self.least_squares, residuals=self.least_squares.rough)
        self.is_rough = False
        level = self.least_squares.level if self.least_squares else None
        self.noise = level if isinstance(level, NoiseLevel) else None
        self.structure = structure or Structure()
        if not self.structure.blocks:
            everything = (tuple(range(self.dimension)),)
            self.structure = replace(self.structure, blocks=everything, tags=("",))
        self.evaluations = 0
        self.best_point: Array | None = None
        self.best_value = -math.inf
        # Called with the size of each batch before it is evaluated; may raise OutOfBudgetError.
        self.guard: Callable[[int], None] | None = None
        self.batch_limit: int | None = None
        self._witness: Callable[[Array, Array], None] | None = None

    @property
    def is_black_box(self) -> bool:
        """Whether a user's own function is in the likelihood, which may then have any shape."""
        return not (self.least_squares and self.structure.extendable)

    @contextmanager
    def seen_as(self, structure: Structure) -> Iterator[None]:
        declared, self.structure = self.structure, structure
        try:
            yield
        finally:
            self.structure = declared

    @contextmanager
    def watched(self, witness: Callable[[Array, Array], None]) -> Iterator[None]:
        """`witness` is shown each batch of parameters, and its log-likelihoods."""
        self._witness = witness
        try:
            yield
        finally:
            self._witness = None

    @contextmanager
    def roughly(self, is_rough: bool = True) -> Iterator[None]:
        """For work that only shapes a proposal, and so may be done in single precision."""
        before, self.is_rough = self.is_rough, is_rough
        try:
            yield
        finally:
            self.is_rough = before

    @property
    def _likelihood(self) -> Likelihood:
        return self._rough if self.is_rough else self._exact

    @property
    def has_rough_form(self) -> bool:
        return self._rough is not self._exact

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
        evaluation = self._likelihood.evaluate(theta)
        values = evaluation.log_likelihood
        if self._witness is not None:
            self._witness(theta, values)
        if len(theta) and values[best := values.argmax()] > self.best_value:
            self.best_value, self.best_point = values[best], theta[best].copy()
        return evaluation

    def log_likelihood(self, theta: Array) -> Array:
        return self.evaluate(theta).log_likelihood

    def residuals(self, theta: Array) -> Array:
        assert self.least_squares is not None
        self._count(len(theta))
        return self.least_squares.residuals.values(theta)[0]

    def grams(self, theta: Array, stepped: Array) -> tuple[Array, Array]:
        assert isinstance(self._likelihood, LeastSquares)
        parts = []
        for part in self._batches(len(theta), self.dimension + 1):
            self._count(len(theta[part]) * (self.dimension + 1))
            parts.append(self._likelihood.residuals.grams(theta[part], stepped[part]))
        if len(parts) == 1:
            return parts[0]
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

    def _sorted(
        self, points: Array, entry: Callable[[Exchangeable], int], by: Array | None = None
    ) -> Array:
        points = points.copy()
        for group in self.structure.exchangeable:
            blocks, rows = np.array(group.blocks), np.arange(len(points))[:, None, None]
            order = np.argsort((points if by is None else by)[:, blocks[:, entry(group)]], axis=1)
            points[:, blocks] = points[rows, blocks[order]]
        return points

    def ordered(self, theta: Array) -> Array:
        """A copy in which identical components are sorted, so that their labels don't swap."""
        if self.structure.keeps_labels:
            return theta.copy()
        return self._sorted(theta, lambda group: group.key)

    def shuffled(self, theta: Array, rng: np.random.Generator) -> Array:
        """A copy with each row's identical components in a random order."""
        return self._sorted(theta, lambda _: 0, by=rng.random(theta.shape))

    def folded(self, points: Array) -> Array:
        """A copy in the one order of identical components that the sampler allows."""
        return self._sorted(points, lambda group: group.fold)

    def folding(self, points: Array) -> Array:
        """For each point, the order of its columns that `folded` gives."""
        columns = np.tile(np.arange(self.dimension), (len(points), 1))
        return self._sorted(columns, lambda group: group.fold, by=points)

    def is_folded(self, points: Array) -> Array:
        folded = np.ones(len(points), bool)
        for group in self.structure.exchangeable:
            for earlier, later in pairwise(group.blocks):
                folded &= points[:, earlier[group.fold]] <= points[:, later[group.fold]]
        return folded

    @property
    def log_orderings(self) -> float:
        """ln of the number of relabellings: the whole integral over its ordered part."""
        return sum(math.lgamma(len(group.blocks) + 1) for group in self.structure.exchangeable)

    def log_overlap(self, mean: Array, variance: Array) -> float:
        """ln of how many orders lie within a mode of these moments, and so would count twice.

        It is 0 for components that are told apart, and ln n! for n that are the same.
        """
        total = 0.0
        for group in self.structure.exchangeable:
            centre, spread = mean[np.array(group.blocks)], variance[np.array(group.blocks)]
            pooled = spread[:, None] + spread
            distance = np.square(centre[:, None] - centre) / (2 * pooled)
            same = 2 * np.sqrt(spread[:, None] * spread) / pooled * np.exp(-distance)
            total += np.log(np.tril(same.prod(axis=2)).sum(axis=1)).sum()
        return float(total)
