"""The default method: search for modes, fit a mixture to them, freeze it, and weigh fresh draws."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np

from atais.inference import diagnostics
from atais.inference.adaptation import Draws, Pool, clipped, draw, refit
from atais.inference.budget import Budget
from atais.inference.chart import Chart, NormalChart
from atais.inference.modes import Modes, with_relabellings
from atais.inference.options import MixtureOptions
from atais.inference.proposal import Mixture, invert
from atais.inference.result import Result
from atais.inference.search import Search
from atais.inference.summary import summarise_draws
from atais.inference.target import Evaluation, OutOfBudgetError, Progress, Target

Array = np.ndarray
DEBUG = os.environ.get("DBG")

# The run aims this far below the requested error, so that the request holds with room to spare.
_MARGIN = 0.55
# Modes this many e-folds lighter than the heaviest are still sampled: their mass is only a guess.
_MODE_DEPTH = 12.0
_MAX_MODES = 64
_GOOD_EFFICIENCY = 0.35
_MAX_ADAPTATIONS = 12
_MIN_EFFECTIVE = 300
_MAX_FINAL_DRAWS = 1_500_000
_AUDIT_DRAWS = 100
# A draw whose weight is this many times the mean lies where the proposal hardly goes.
_UNCOVERED = 50.0


@dataclass(frozen=True)
class Estimate:
    """Fresh draws from one frozen proposal."""

    parts: tuple[Draws, ...]
    log_z: float
    error: float
    pareto_k: float
    effective: float

    @staticmethod
    def of(*parts: Draws) -> "Estimate":
        log_weights = np.concatenate([part.all_log_weights for part in parts])
        return Estimate(
            parts,
            *diagnostics.log_mean_and_error(log_weights),
            diagnostics.pareto_k(log_weights),
            diagnostics.effective_size(log_weights),
        )

    @property
    def count(self) -> int:
        return sum(part.count for part in self.parts)

    def merged(self) -> Draws:
        def column(name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in self.parts])

        evaluation = Evaluation.join([part.evaluation for part in self.parts])
        points, theta = column("points"), column("theta")
        return Draws(
            self.count, points, theta, evaluation, column("log_posterior"), column("log_weights")
        )


def _heavy(normal: NormalChart, modes: Modes, heaviest: float) -> Modes:
    chosen = modes.take(modes.log_masses > heaviest - _MODE_DEPTH).take(slice(_MAX_MODES))
    return with_relabellings(normal, chosen).take(slice(_MAX_MODES)) if len(chosen) else chosen


def _choose_chart(normal: NormalChart, modes: Modes, rng: np.random.Generator) -> Chart:
    """Straighten the coordinates in which the heaviest mode is bent, if a trial bears that out."""
    plain, z, precision = Chart.plain(normal), modes.points[0], modes.precisions[0]
    variance = np.diagonal(invert(precision[None])[0])
    bend = variance * np.maximum(np.abs(z), np.sqrt(variance)) * np.sqrt(np.diagonal(precision))
    straight = (bend > 0.3) & (variance * np.diagonal(precision) > 10)
    if not straight.any():
        return plain
    charts = plain, Chart(normal, straight, z)
    trials = [draw(chart, modes.as_mixture(chart), 1500, rng) for chart in charts]
    plain_size, straight_size = (
        diagnostics.effective_size(np.log(clipped(trial.log_weights, 5) + 1e-300))
        if len(trial.points)
        else 0.0
        for trial in trials
    )
    return charts[bool(straight_size > 2 * plain_size)]


class Sampler:
    """One run's state. `settle` may be called again with a finer precision."""

    def __init__(
        self, target: Target, rng: np.random.Generator,
        effort: float = 1.0, hints: Array | None = None,
    ) -> None:  # fmt: skip
        self.target, self.rng = target, rng
        self.normal = NormalChart(target)
        self.chart = Chart.plain(self.normal)
        starts = None if hints is None else self.normal.coordinates(hints)
        self.search = Search(self.normal, rng, effort, starts)
        self.mixture = Mixture.standard(target.dimension)
        self.pool = Pool(target.dimension)
        self.estimate: Estimate | None = None
        self.searches, self.searches_agree = 0, False
        self._batch = 1000 + 150 * target.dimension

    def find_modes(self) -> None:
        while not len(self.search.modes):
            self.search.explore()
        self.searches = 1
        modes = _heavy(self.normal, self.search.modes, self.search.modes.log_masses[0])
        self.chart = _choose_chart(self.normal, modes, self.rng)
        self.mixture = modes.as_mixture(self.chart)
        self._cover_particles()
        if DEBUG: print("modes", len(modes), self.target.evaluations, np.round(modes.log_masses[:8],1), self.chart.straight.sum())

    def _cover_particles(self) -> float:
        """Stretch the proposal over the tempered particles; the share of them that it missed."""
        if self.search.particles is None:
            return 0.0
        points = self.chart.from_normal(self.search.particles)[0]
        rows, _, _, log_posterior = self.chart.evaluate(points)
        points = points[rows]
        log_weights = log_posterior - self.mixture.defended.log_density(points)
        level = self.pool.log_z
        if not len(self.pool.points):
            trial = draw(self.chart, self.mixture.defended, self._batch, self.rng)
            level = diagnostics.log_mean_and_error(trial.all_log_weights)[0]
        missed = log_weights > level + math.log(_UNCOVERED)
        if missed.mean() > 0.005:
            spread = np.atleast_2d(np.cov(points.T)) + 1e-20 * np.eye(points.shape[1])
            cloud = Mixture(np.ones(1), points.mean(axis=0)[None], spread[None])
            births = max(1, len(points) // (40 * points.shape[1]))
            for _ in range(4):
                cloud = refit(cloud, points, np.ones(len(points)), log_posterior, births, self.rng)
            self.mixture = self.mixture.joined(cloud, float(np.clip(missed.mean(), 0.3, 0.7)))
        return float(missed.mean())

    def _learn(self, draws: Draws, proposal: Mixture, births: int) -> None:
        size = 2 * self._batch + 12 * self.target.dimension * len(self.mixture)
        self.pool.add(draws, proposal, size, self.rng)
        if len(self.pool.points):
            weights = clipped(self.pool.log_weights, self.target.dimension)
            self.mixture = refit(
                self.mixture, self.pool.points, weights, self.pool.log_posterior, births, self.rng
            )

    def _births(self) -> int:
        return 4 + len(self.mixture) // 5

    def _adapt(self, needed: float) -> None:
        """Until another round would cost more than it saves on `needed` effective draws."""
        spent = 0
        for _ in range(_MAX_ADAPTATIONS):
            proposal = self.mixture.defended
            count = self._batch + 8 * self.target.dimension * len(self.mixture)
            draws = draw(self.chart, proposal, count, self.rng)
            efficiency = draws.efficiency
            good = efficiency > _GOOD_EFFICIENCY
            self._learn(draws, proposal, self._births())
            spent += count
            if DEBUG: print("  adapt", len(proposal), count, f"{efficiency:.3f} k={diagnostics.pareto_k(draws.log_weights):.2f} pool {len(self.pool.points)} {self.pool.log_z:.3f}")
            if good or (efficiency * count > _MIN_EFFECTIVE / 3 and 2 * spent * efficiency > needed):
                return

    def _audit(self, precision: float) -> bool:
        """Search afresh, and say whether the proposal already covered all that was found."""
        self.searches += 1
        posterior = self.chart.to_normal(self.pool.sample(200, self.rng))
        found = _heavy(self.normal, self.search.explore(posterior), self.search.modes.log_masses[0])
        missed = 0.0
        if len(found):
            extra = found.as_mixture(self.chart)
            draws = draw(self.chart, extra, _AUDIT_DRAWS * (len(extra) + 2), self.rng)
            excess = draws.log_posterior - self.mixture.defended.log_density(draws.points)
            outside = excess > self.pool.log_z + math.log(_UNCOVERED)
            log_missed = diagnostics.log_sum(draws.log_weights[outside]) - math.log(draws.count)
            missed = math.exp(min(log_missed - self.pool.log_z, 0.0))
            if outside.any():
                owners = extra.moments(draws.points[outside], np.ones(outside.sum())).owners
                share = float(np.clip(2 * missed, 0.03, 0.8))
                self.mixture = self.mixture.joined(extra.take(np.unique(owners)), share)
                self.pool.add(draws, extra, len(self.pool.points) + draws.count, self.rng)
        # Particles are noisy, so only a clear share of them counts as a miss.
        missed = max(missed, 0.25 * self._cover_particles())
        if DEBUG: print("audit", len(found), f"{missed:.4f}", self.target.evaluations)
        return missed < precision / 4

    def _weigh(self, goal: float, patience: int) -> Estimate:
        """Draw until the error is below `goal`, or the weights show that it will not get there."""
        proposal = self.mixture.defended
        needed = max(goal**-2, _MIN_EFFECTIVE)
        estimate = Estimate.of(draw(self.chart, proposal, int(2 * needed) + self._batch, self.rng))
        while True:
            self.estimate = estimate
            shortfall = max((estimate.error / goal) ** 2, _MIN_EFFECTIVE / max(estimate.effective, 1))
            wanted = min(shortfall, 1e6) * estimate.count
            if DEBUG: print("  weigh", len(proposal), estimate.count, f"{estimate.log_z:.3f} {estimate.error:.3f} k={estimate.pareto_k:.2f}")
            if shortfall <= 1 or wanted > patience:
                return estimate
            more = int(np.clip(1.1 * wanted - estimate.count, self._batch, 100_000))
            estimate = Estimate.of(*estimate.parts, draw(self.chart, proposal, more, self.rng))

    def faults(self, precision: float) -> list[str]:
        """Why the present estimate cannot be trusted; nothing where it can."""
        estimate = self.estimate
        assert estimate is not None
        if not estimate.effective:
            return ["no draw had a likelihood above zero"]
        checks = {
            f"the error, {estimate.error:.2g}, is above the requested {precision:g}": (
                estimate.error <= precision
            ),
            f"the weights have a heavy tail (k̂ = {estimate.pareto_k:.2f})": (
                estimate.pareto_k < diagnostics.PARETO_LIMIT
            ),
            f"only {estimate.effective:.0f} draws are effective": (
                estimate.effective >= _MIN_EFFECTIVE
            ),
            "no second search has confirmed the modes": self.searches_agree,
        }
        return [fault for fault, passed in checks.items() if not passed]

    def settle(self, precision: float, budget: Budget) -> None:
        """Work until the estimate has no faults. Only the budget ends this otherwise."""
        goal = _MARGIN * precision
        needed = max(goal**-2, _MIN_EFFECTIVE)
        if not self.searches:
            self.find_modes()
        attempts = 0
        while self.estimate is None or self.faults(precision):
            budget.stage = "adapt"
            if self.estimate is not None:
                self._learn(self.estimate.merged(), self._frozen, self._births())
            self._adapt(needed)
            if not len(self.pool.points):
                self.search.explore()
                continue
            # A proposal that keeps failing may be a sign of modes that are still missing.
            if not self.searches_agree or attempts % 3 == 2:
                budget.stage = "audit"
                self.searches_agree = self._audit(precision)
                if not self.searches_agree:
                    self.estimate = None
                    continue
            budget.stage, self._frozen = "estimate", self.mixture.defended
            attempts += 1
            self._weigh(goal, min(int(12 * needed * 1.6**attempts), _MAX_FINAL_DRAWS))

    def result(self, precision: float, budget: Budget) -> Result:
        warnings = []
        try:
            self.settle(precision, budget)
        except OutOfBudgetError as limit:
            count = budget.closing_draws()
            if self.estimate is None or self.estimate.count < count:
                self.estimate = Estimate.of(draw(self.chart, self.mixture.defended, count, self.rng))
            if faults := self.faults(precision):
                warnings.append(
                    f"Unreliable: the run reached {limit}, and {'; '.join(faults)}. Raise that "
                    "limit, ask for a looser precision, narrow the priors, or drop a component "
                    "that the data do not need."
                )
        assert self.estimate is not None
        result = summarise_draws(
            self.chart, self.mixture, self.estimate.merged(), self.estimate.log_z,
            self.estimate.error, warnings, self.rng,
        )  # fmt: skip
        details = {"searches": self.searches, "components": len(self.mixture)}
        return replace(result, details={**details, "draws": self.estimate.count})


def mixture(
    target: Target, rng: np.random.Generator, options: MixtureOptions, progress: Progress | None
) -> Result:
    with Budget(target, options.max_evaluations, options.max_seconds, progress) as budget:
        return Sampler(target, rng).result(options.precision, budget)
