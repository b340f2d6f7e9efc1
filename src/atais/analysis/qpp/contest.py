"""Which models are weighed for a verdict, and how hard."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from atais.analysis.model_spec import ModelSpec
from atais.analysis.problem import Problem
from atais.analysis.qpp import models
from atais.analysis.qpp.contender import Contender
from atais.analysis.qpp.outline import Outline
from atais.inference.target import Progress

Array = np.ndarray

# Allowances of model calls: a glance at a model that cannot matter, the usual, and the extra for
# one that could change the verdict.
GLANCE, USUAL, EXTRA = 20_000, 80_000, 250_000
# A model whose rough evidence is this far behind another's gets only a glance.
_FAR_BEHIND = 4.0
# Further flares are searched for thoroughly only where an oscillation does at least this well.
_WORTH_A_RIVAL = 0.0
# Two flares must beat one by this much before an oscillation is tried on top of them.
_CLEARLY_TWO = 3.0
# Within this of a threshold, ln B is refined.
_NEAR_THRESHOLD = 0.4
_FINE_PRECISION = 0.08
_EXTENSIONS = 3


def _strongest(contenders: Sequence[Contender]) -> Contender:
    return max(contenders, key=lambda each: each.log_z)


@dataclass
class Contest:
    """On a standardised curve."""

    time: Array
    flux: Array
    look: Outline
    seed: int
    threads: int = 1
    progress: Progress | None = None
    rivals: list[Contender] = field(default_factory=list)
    oscillating: list[Contender] = field(default_factory=list)
    # Each entrant's shape, number of flares, and whether it oscillates.
    recipes: dict[str, tuple[str, int, bool]] = field(default_factory=dict)

    def contender(
        self, name: str, model: ModelSpec, effort: float, *relatives: Contender,
        data: tuple[Array, Array] | None = None,
    ) -> Contender:  # fmt: skip
        problem = Problem(model, *(data or (self.time, self.flux)), threads=self.threads)
        rng = np.random.default_rng([self.seed, zlib.crc32(name.encode())])
        return Contender(name, problem, rng, effort, relatives, self._report)

    def _report(self, _: int, stage: str) -> None:
        if self.progress is not None:
            entrants = (*self.rivals, *self.oscillating)
            self.progress(sum(each.problem.target.evaluations for each in entrants), stage)

    def _enter(
        self, shape: str, flares: int, oscillates: bool, effort: float, *relatives: Contender
    ) -> Contender:
        name = models.model_name(shape, flares, oscillates)
        model = models.model(self.look, shape, flares, oscillates)
        entrant = self.contender(name, model, effort, *relatives)
        (self.oscillating if oscillates else self.rivals).append(entrant)
        self.recipes[name] = shape, flares, oscillates
        return entrant

    @property
    def rival(self) -> Contender:
        return _strongest(self.rivals)

    @property
    def champion(self) -> Contender:
        return _strongest(self.oscillating)

    @property
    def log_bayes_factor(self) -> float:
        return self.champion.log_z - self.rival.log_z

    @property
    def log_bayes_factor_range(self) -> tuple[float, float]:
        """What ln B could be, given the evidences that are not reliable."""
        low, high = np.max([each.bounds for each in self.oscillating], axis=0)
        rival_low, rival_high = np.max([each.bounds for each in self.rivals], axis=0)
        return float(low - rival_high), float(high - rival_low)

    def weigh_single_flares(self) -> None:
        first = self._enter(models.SHAPES[0], 1, False, 0.4)
        for shape in models.SHAPES[1:]:
            self._enter(shape, 1, False, 0.2, first)
        best = max(each.rough_log_z for each in self.rivals)
        for each in self.rivals:
            each.weigh(USUAL if each.rough_log_z > best - _FAR_BEHIND else GLANCE)

    def _weigh_oscillations(self) -> None:
        singles = sorted(self.rivals, key=lambda each: -each.log_z)
        leader = self._enter(singles[0].name, 1, True, 0.5, singles[0])
        leader.weigh(USUAL)
        if self.log_bayes_factor < _WORTH_A_RIVAL:
            return
        # With an oscillation to explain the wiggles, another shape may suit the flare better.
        for single in singles[1:]:
            close = single.log_z > singles[0].log_z - _FAR_BEHIND
            other = self._enter(single.name, 1, True, 0.4 if close else 0.1, leader, single)
            if other.rough_log_z > leader.rough_log_z + 0.5:
                other.weigh(USUAL)
                leader = other
            else:
                self.oscillating.remove(other)

    def _weigh_trains(self) -> None:
        single, thorough = self.rival, self.log_bayes_factor >= _WORTH_A_RIVAL
        effort = 0.5 if thorough else 0.15

        def train(shape: str, flares: int, relative: Contender) -> Contender:
            entrant = self._enter(shape, flares, False, effort, relative)
            close = entrant.rough_log_z > self.champion.rough_log_z - 2 * _FAR_BEHIND
            entrant.weigh(USUAL if thorough and close else GLANCE)
            return entrant

        shape, two = single.name, train(single.name, 2, single)
        if two.log_z > single.log_z + _CLEARLY_TWO:
            # One flare's best shape says little about two.
            for other_shape in (name for name in models.SHAPES if name != single.name):
                other = self._enter(other_shape, 2, False, 0.1, two)
                if other.rough_log_z > two.rough_log_z + 0.5:
                    other.weigh(USUAL if thorough else GLANCE)
                    shape, two = other_shape, other
                else:
                    self.rivals.remove(other)
            if two.log_z > self.champion.log_z - 2 * _FAR_BEHIND:
                to_beat = max(two.rough_log_z, self.champion.rough_log_z)
                both = self._enter(shape, 2, True, 0.2, two)
                both.weigh(USUAL if both.rough_log_z > to_beat - _FAR_BEHIND else GLANCE)
                thorough = self.log_bayes_factor >= _WORTH_A_RIVAL
                effort = 0.5 if thorough else 0.15
        train(shape, 3, two)

    def weigh_the_rest(self, thresholds: Mapping[str, float]) -> None:
        self._weigh_oscillations()
        self._weigh_trains()
        for _ in range(_EXTENSIONS):
            low, high = self.log_bayes_factor_range
            open_sides = [self.oscillating] if high >= thresholds["candidate"] else []
            if any(low < level <= high for level in thresholds.values()):
                open_sides.append(self.rivals)
            doubtful = [max(side, key=lambda each: each.bounds[1]) for side in open_sides]
            for each in doubtful:
                if not each.reliable:
                    each.weigh(EXTRA)
        if abs(self.log_bayes_factor - thresholds["detected"]) < _NEAR_THRESHOLD:
            for each in (self.rival, self.champion):
                if each.reliable:
                    each.weigh(EXTRA, _FINE_PRECISION)
