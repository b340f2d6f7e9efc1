"""The priors of a set of pulses: their heights, and whether their times are nearly even or random.

Pulses are fitted under working priors, which only keep each near its start. The likelihood of their
times and heights is then taken to be Gaussian, and any true prior is an integral in closed form.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp

from atais.analysis.qpp import models
from atais.analysis.qpp.models import Part, Priors
from atais.analysis.qpp.outline import Outline
from atais.inference.priors import LogUniform, Normal

Array = np.ndarray

FEWEST_PULSES, MOST_PULSES = 4, 24
# In cadences: with fewer points to a cycle, a pulse has no shape of its own.
SHORTEST_INTERVAL = 4.0
# The working priors: a time's scatter in intervals, and an amplitude's over their mean.
_TIME_SCATTER, _AMPLITUDE_SCATTER = 0.3, 0.5
# A pulse rises and decays in at least so many cadences, and at most so many intervals. One that
# decays so slowly is a step, or a pulse in dF/dt.
_BRIEFEST, _LONGEST_RISE, _LONGEST_DECAY = 0.3, 0.5, 10.0
# The scatter of the intervals over their mean. At 1, it is that of a Poisson process.
_NEARLY_EVEN, _RANDOM = (0.03, 0.06, 0.1, 0.15, 0.22), (0.45, 0.65, 0.9)
# The heights scatter by these shares about a level, or about a bell. Its middle and its σ are in
# lengths of the train, and it has a floor of this share.
_HEIGHT_SCATTERS, _BELL_FLOOR = (0.1, 0.22, 0.5), 0.1
_BELLS = np.array(list(product(np.linspace(0, 1, 11), (0.16, 0.24, 0.36, 0.54))))
# The data leave at least this share of a working prior's precision, so that they can be divided.
_LEAST_PRECISION = 0.05
# A few wandering pulses can look steady by chance, so the intervals take this root of the odds.
_TEMPERING = 2.0


def _interval(part: Part) -> float:
    times = [pulse["peak"] for pulse in part.pulses]
    return max((max(times) - min(times)) / (len(times) - 1), 1.0)


def _mean_amplitude(part: Part) -> float:
    return sum(abs(pulse["amplitude"]) for pulse in part.pulses) / len(part.pulses)


def shape_priors(part: Part) -> Priors:
    interval = _interval(part)
    return {
        "rise": LogUniform(_BRIEFEST, _LONGEST_RISE * interval),
        "decay": LogUniform(_BRIEFEST, _LONGEST_DECAY * interval),
    }


def working_priors(part: Part) -> list[Priors]:
    mean, scatter = _mean_amplitude(part), _TIME_SCATTER * _interval(part)
    amplitude = Normal(mean, _AMPLITUDE_SCATTER * mean)
    return [{"amplitude": amplitude, "peak": Normal(each["peak"], scatter)} for each in part.pulses]


def _log_normal(offset: Array, covariance: Array) -> float:
    log_det = np.linalg.slogdet(math.tau * covariance)[1]
    return -0.5 * float(offset @ np.linalg.solve(covariance, offset) + log_det)


def _measured(shifts: Array, covariance: Array, unit: float) -> tuple[Array, Array, float]:
    """From a posterior in units of its working prior: what the data alone say, with its errors.

    The last value is the ln Z that the working prior gives to that.
    """
    variances, axes = np.linalg.eigh(covariance)
    precisions = np.maximum(1 / variances - 1, _LEAST_PRECISION)
    offsets = unit * axes @ (axes.T @ shifts * (1 + 1 / precisions))
    errors = unit**2 * (axes / precisions) @ axes.T
    return offsets, errors, _log_normal(offsets, errors + unit**2 * np.eye(len(shifts)))


def heights_log_odds(part: Part, shifts: Array, covariance: Array, outline: Outline) -> float:
    """ln Z under the heights' true prior, less that under the working one.

    They are level or follow a bell, on even odds. The highest is log-uniform up to the flare's.
    """
    mean = _mean_amplitude(part)
    offsets, errors, working = _measured(shifts, covariance, _AMPLITUDE_SCATTER * mean)
    heights, times = mean + offsets, np.array([each["peak"] for each in part.pulses])
    places = (times - times.min()) / max(np.ptp(times), 1.0)
    bells = np.exp(-0.5 * ((places - _BELLS[:, :1]) / _BELLS[:, 1:]) ** 2)
    shapes = np.vstack([np.ones(len(times)), np.hypot(bells, _BELL_FLOOR)])
    shares = np.append(1, np.full(len(bells), 1 / len(bells))) / (2 * len(_HEIGHT_SCATTERS))
    size = mean / shapes.mean(axis=1)
    scatters = np.multiply.outer(_HEIGHT_SCATTERS, size[:, None] * shapes)
    covariances = errors + scatters[..., None] ** 2 * np.eye(len(times))
    columns = np.stack(np.broadcast_arrays(shapes, heights), axis=-1)
    products = np.swapaxes(columns, 1, 2) @ np.linalg.solve(covariances, columns[None])
    stiffness, projection, total = products[..., 0, 0], products[..., 0, 1], products[..., 1, 1]
    log_z = projection**2 / stiffness - total - np.linalg.slogdet(math.tau * covariances)[1]
    weights = shares * np.sqrt(math.tau / stiffness) / (size * math.log(outline.height))
    return float(np.logaddexp.reduce(log_z / 2 + np.log(weights), axis=None)) - working


@dataclass(frozen=True)
class _Clock:
    """One account of the times: its evidence, and its posterior of the interval and its growth."""

    log_z: float
    jitter: float
    mean: Array
    covariance: Array


def _clock(
    times: Array, errors: Array, interval: float, jitter: float, wanders: bool, drift: Normal
) -> _Clock:
    """Pulse k is due at t + P k + P drift k² / 2, with flat priors on t and P.

    If the phase `wanders`, each interval scatters by `jitter`. If not, each time does, about a
    clock that keeps its beat.
    """
    count = np.arange(len(times))
    middle = count - count.mean()
    scatter = np.minimum.outer(count, count) if wanders else np.eye(len(times)) / 2
    covariance = errors + (jitter * interval) ** 2 * scatter
    design = np.column_stack([np.ones(len(times)), middle, 0.5 * interval * middle**2])
    left = times - times.mean() - design[:, 2] * drift.mean
    weighted = np.linalg.solve(covariance, design)
    posterior = np.linalg.inv(design.T @ weighted + np.diag([0, 0, drift.sd**-2]))
    best = posterior @ weighted.T @ left
    log_z = _log_normal(left - design @ best, covariance) - 0.5 * (best[2] / drift.sd) ** 2
    log_z += 0.5 * np.linalg.slogdet(posterior)[1] + math.log(math.tau / drift.sd)
    return _Clock(log_z, jitter, best[1:] + np.array([0, drift.mean]), posterior[1:, 1:])


@dataclass(frozen=True)
class Timing:
    """`log_odds` is ln Z under the times' true prior, less ln Z under the working one."""

    log_odds: float
    clocks: list[_Clock]

    @staticmethod
    def of(part: Part, shifts: Array, covariance: Array, outline: Outline) -> "Timing":
        """From the times' posterior, in units of the working priors that `part` gave them."""
        interval, count = _interval(part), len(part.pulses)
        starts = np.array([each["peak"] for each in part.pulses])
        offsets, errors, working = _measured(shifts, covariance, _TIME_SCATTER * interval)
        if part.oscillates:
            accounts = [
                (jitter, wanders, drift)
                for jitter in _NEARLY_EVEN
                for wanders in (False, True)
                for drift in (models.DRIFT, models.FAST_DRIFT)
            ]
        else:
            accounts = [(jitter, True, models.DRIFT) for jitter in _RANDOM]
        clocks = [_clock(starts + offsets, errors, interval, *each) for each in accounts]
        log_odds = np.logaddexp.reduce([clock.log_z for clock in clocks]) - math.log(len(clocks))
        # The train's place is uniform. Its interval and its number are log-uniform.
        longest = max(models.period_range(outline)[1], math.e * SHORTEST_INTERVAL)
        room = outline.span * interval * math.log(longest / SHORTEST_INTERVAL)
        room *= count * math.log(MOST_PULSES / (FEWEST_PULSES - 1))
        return Timing(float(log_odds) - working - math.log(room), clocks)

    def draws(self, count: int, rng: np.random.Generator) -> dict[str, Array]:
        """Of the mean interval, its growth in each cycle, and the intervals' scatter."""
        log_z = np.array([clock.log_z for clock in self.clocks]) / _TEMPERING
        counts = rng.multinomial(count, np.exp(log_z - logsumexp(log_z)))
        period, drift = np.concatenate(
            [
                rng.multivariate_normal(clock.mean, clock.covariance, size)
                for clock, size in zip(self.clocks, counts, strict=True)
            ]
        ).T
        jitter = np.repeat([clock.jitter for clock in self.clocks], counts)
        return {"period": period, "drift": drift, "jitter": jitter}
