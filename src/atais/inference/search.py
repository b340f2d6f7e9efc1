"""Finding the modes. Each call of `explore` is a fresh search, and can audit the ones before."""

from dataclasses import dataclass

import numpy as np

from atais.inference import starts
from atais.inference.chart import NormalChart
from atais.inference.climb import climb
from atais.inference.diagnostics import log_sum, relative_weights, systematic
from atais.inference.modes import Modes, new_modes
from atais.inference.tempering import temper

Array = np.ndarray

_MAX_ROUNDS = 8
# A round of hops that adds less than this share of the known mass has found nothing.
_NOTHING_NEW = 0.05


@dataclass
class Search:
    """`effort` scales the number of starts. `hints` are tried first, in the normal chart."""

    chart: NormalChart
    rng: np.random.Generator
    effort: float = 1.0
    hints: Array | None = None

    def __post_init__(self) -> None:
        self.modes = Modes.none(self.chart.target.dimension)
        # Posterior-like points from the last search, where it tempered.
        self.particles: Array | None = None

    def _climb_from(self, points: Array) -> Modes:
        summits, heights = climb(self.chart, points, self.modes.best)
        found = new_modes(self.chart, self.modes, summits, heights)
        self.modes = self.modes.joined(found)
        return found

    def _count(self, base: float, per_parameter: float) -> int:
        return max(2, round(self.effort * (base + per_parameter * self.chart.target.dimension)))

    def _parents(self, count: int) -> Array:
        """Mostly the heaviest modes, but a poorer one may be a hop away from a better."""
        weights = 1 / (1 + np.arange(len(self.modes))) + 2 * relative_weights(self.modes.log_masses)
        return self.modes.points[systematic(weights, count, self.rng)]

    def _hops_and_scans(self, posterior: Array | None) -> Array:
        parents = self._parents(self._count(4, 5))
        if posterior is not None:
            parents[::3] = posterior[self.rng.integers(len(posterior), size=len(parents[::3]))]
        structure = self.chart.target.structure
        points = [starts.hops(self.chart, parents, self.rng)]
        for block in structure.blocks:
            periodic = any(j in structure.periods for j in block)
            if periodic or (len(block) > 1 and any(j in structure.linear for j in block)):
                count = self._count(16 if periodic else 3, 0)
                points.append(starts.scan(self.chart, self.modes.points[0], block, count, self.rng))
        return np.concatenate(points)

    def _explore_likelihood(self) -> Modes:
        dimension = self.chart.target.dimension
        self.particles, trail = temper(self.chart, self._count(600, 40), self.rng)
        count = self._count(48 if dimension > 6 else 96, 0)
        chosen = trail[self.rng.integers(len(trail), size=count)]
        best = self.particles[self.rng.integers(len(self.particles), size=8)]
        drawn = starts.from_prior(self.chart, count, self.rng)
        return self._climb_from(np.concatenate([best, chosen, drawn]))

    def explore(self, posterior: Array | None = None) -> Modes:
        """The modes that this search adds. Hops also leave from `posterior` points, if given."""
        if self.chart.target.noise is None:
            return self._explore_likelihood()
        points = [starts.from_prior(self.chart, self._count(4, 4), self.rng)]
        if len(self.modes):
            points.append(self._hops_and_scans(posterior))
        elif self.hints is not None:
            points.append(self.hints)
        quiet = 0 if len(self.modes) else -1
        found = Modes.none(self.chart.target.dimension)
        for _ in range(_MAX_ROUNDS):
            before = log_sum(self.modes.log_masses)
            added = self._climb_from(np.concatenate(points))
            found = found.joined(added)
            if not len(self.modes):
                points = [starts.from_prior(self.chart, self._count(100, 20), self.rng)]
                continue
            # An audit is one round, unless it finds something that outweighs what was known.
            bar = _NOTHING_NEW if posterior is None else 1.0
            quiet = quiet + 1 if log_sum(added.log_masses) < before + np.log(bar) else 0
            if quiet >= 1:
                break
            points = [self._hops_and_scans(posterior)]
        return found
