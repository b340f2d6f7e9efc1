"""What one fit's posterior says of one of its oscillations, in standardised units."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from atais.analysis.qpp import models
from atais.analysis.qpp.fitting import Fit
from atais.analysis.qpp.models import Part
from atais.analysis.qpp.record import PULSES, STOCHASTIC
from atais.models.varying_kernels import DRIFT_REACH

Array = np.ndarray

_LAPLACE_DRAWS = 1000
# The intervals of pulses shrink linearly, and would reach zero. They stop at this share.
_SLOWEST = 0.2
# A stochastic oscillation is seen above this share of its largest swing, as a train is.
_SEEN_SHARE = 0.2
# In ln of its period. Chains that stray further have let it fade, and describe no oscillation.
_STRAYED = 0.6
# A real flare's own fine structure pulls an oscillator's period further than the chains know. This
# factor was set on injections into real flares.
_PERIOD_WIDENING = 1.2


class Oscillation(ABC):
    """`draws` holds equally weighted draws of its parameters. The first is the best fit."""

    def __init__(self, fit: Fit, part: Part, draws: dict[str, Array]) -> None:
        self.fit, self.part, self.draws = fit, part, draws
        self.time = fit.posterior.curve.points.time

    @staticmethod
    def of(fit: Fit, part: Part, theta: Array | None, rng: np.random.Generator) -> "Oscillation":
        """From the chains' draws `theta`, or with none from Laplace's approximation."""
        if theta is None:
            root = np.linalg.cholesky(fit.information)
            offsets = np.linalg.solve(root.T, rng.standard_normal((len(root), _LAPLACE_DRAWS)))
            theta = fit.posterior.parameters(fit.point + offsets.T)
        theta, index = np.concatenate([fit.theta, theta]), fit.model.parts.index(part)
        draws = {name: theta[:, j] for name, j in fit.posterior.part_columns[index].items()}
        if part.kind == STOCHASTIC:
            draws["strength"] = draws["strength"] * theta[:, -1]
            shifts = draws["period"] / draws["period"][0]
            near = np.abs(np.log(shifts)) < _STRAYED
            draws["period"] = draws["period"][0] * shifts**_PERIOD_WIDENING
            return _Stochastic(fit, part, {name: each[near] for name, each in draws.items()})
        if part.kind == PULSES:
            assert fit.timing
            terms = (fit.posterior.terms[k] for k in fit.posterior.part_terms[index])
            heights = theta[:, [term.columns["amplitude"] for term in terms]].mean(axis=1)
            timing = fit.timing.draws(len(theta), rng)
            for values in timing.values():
                values[0] = np.median(values)
            return _Pulses(fit, part, timing | {"amplitude": heights})
        return (_Damped if "start" in draws else _Train)(fit, part, draws)

    def median(self, name: str) -> float:
        return float(np.median(self.draws[name]))

    @cached_property
    def signal(self) -> Array:
        return self.fit.signal(self.part)

    @cached_property
    def middle(self) -> float:
        """Its mean time, by power. The period is best known about there."""
        return float(np.average(self.time, weights=np.square(self.signal) + 1e-30))

    @property
    @abstractmethod
    def moment(self) -> float:
        """The time for which its period is quoted."""

    @property
    @abstractmethod
    def coherence_time(self) -> Array: ...

    @property
    @abstractmethod
    def _ends(self) -> tuple[float, float]: ...

    @abstractmethod
    def period_at(self, time: float) -> Array: ...

    @property
    def amplitude(self) -> Array:
        return self.draws["amplitude"]

    @cached_property
    def period(self) -> float:
        return float(np.median(self.period_at(self.moment)))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and last time at which it is seen."""
        first, last = np.clip(self._ends, self.time[0], self.time[-1]).tolist()
        return first, last

    @property
    def _seen(self) -> Array:
        """How much of each step between points it is seen in."""
        return np.diff(np.clip(self.time, *self.span))

    @cached_property
    def cycles(self) -> float:
        """No cycle counts that falls in a gap, or outside the window."""
        places = np.linspace(*self.span, 5)
        periods = np.interp(self.time[1:], places, [np.median(self.period_at(t)) for t in places])
        return float(np.minimum(self._seen / periods, 0.5).sum())


class _Damped(Oscillation):
    @property
    def moment(self) -> float:
        return self.median("start")

    @property
    def coherence_time(self) -> Array:
        return self.draws["quality"] * self.draws["period"]

    @property
    def _ends(self) -> tuple[float, float]:
        first, damping = self.moment, float(np.median(self.coherence_time))
        noise = self.fit.sigma * np.interp(first + damping, self.time, self.fit.filter.scatter)
        # A bright one is seen for longer: until it falls to the noise.
        fall = math.log(self.median("amplitude") / noise)
        return first, first + damping * max(fall, models.SEEN_DAMPING_TIMES)

    def period_at(self, time: float) -> Array:
        period, lag = self.draws["period"], time - self.draws["start"]
        return period * np.exp(self.draws["drift"] * lag / period)


class _Train(Oscillation):
    @property
    def moment(self) -> float:
        return self.median("peak")

    @property
    def coherence_time(self) -> Array:
        """That in which it falls from its peak by a factor e."""
        return math.sqrt(2) * self.draws["spread"] * self.draws["period"]

    @property
    def _ends(self) -> tuple[float, float]:
        reach = models.SEEN_SPREADS * float(np.median(self.coherence_time)) / math.sqrt(2)
        return self.moment - reach, self.moment + reach

    def period_at(self, time: float) -> Array:
        """By its drift at the peak. The form's own period runs away where it is too faint."""
        period, lag = self.draws["period"], time - self.draws["peak"]
        return period * np.exp(self.draws["drift"] * lag / period)


class _Stochastic(Oscillation):
    """It is seen where its conditional mean is, whatever its envelope would allow."""

    @cached_property
    def _is_seen(self) -> Array:
        """The swings, from one zero to the next, that are large enough."""
        turns = np.diff(self.signal > 0) | (np.diff(self.time) > self.median("period") / 2 + 1)
        swing = np.append(0, np.cumsum(turns))
        heights = np.maximum.reduceat(np.abs(self.signal), np.flatnonzero(np.append(True, turns)))
        return heights[swing] >= _SEEN_SHARE * heights.max()

    @property
    def moment(self) -> float:
        return self.middle

    @property
    def coherence_time(self) -> Array:
        return self.draws["quality"] * self.period_at(self.moment) / math.pi

    @property
    def amplitude(self) -> Array:
        """Of a sinusoid with the variance that it has at its strongest."""
        drive = self.fit.filter.drives[-1].max() / self.part.values["strength"] ** 2
        return self.draws["strength"] * math.sqrt(2 * drive)

    @property
    def _ends(self) -> tuple[float, float]:
        first, last = self.time[self._is_seen][[0, -1]]
        return first, last

    @property
    def _seen(self) -> Array:
        return np.diff(self.time) * self._is_seen[1:]

    def period_at(self, time: float) -> Array:
        given = {**models.oscillator_priors(self.fit.posterior.curve.outline, self.part.form)}
        values: dict = given | self.draws
        lag = np.clip((time - values["peak"]) / values["width"], -DRIFT_REACH, DRIFT_REACH)
        return self.draws["period"] * np.exp(self.draws["drift"] * lag)


class _Pulses(Oscillation):
    @cached_property
    def peaks(self) -> list[float]:
        return sorted(pulse["peak"] for pulse in self.part.pulses)

    @property
    def moment(self) -> float:
        return self.peaks[len(self.peaks) // 2] / 2 + self.peaks[(len(self.peaks) - 1) // 2] / 2

    @property
    def coherence_time(self) -> Array:
        """Jitter loses the phase at this rate, and the train's end within half of its length."""
        rate = 2 * (math.pi * self.draws["jitter"]) ** 2 + 2 / len(self.peaks)
        return self.draws["period"] / rate

    @property
    def _ends(self) -> tuple[float, float]:
        half = self.median("period") / 2
        return self.peaks[0] - half, self.peaks[-1] + half

    def period_at(self, time: float) -> Array:
        period = self.draws["period"]
        return np.maximum(period + self.draws["drift"] * (time - self.moment), _SLOWEST * period)
