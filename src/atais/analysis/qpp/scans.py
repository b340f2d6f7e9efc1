"""Where one more component would help a fit: matched filters, and bursts in its residuals."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import i0e, logsumexp

from atais.analysis.qpp import models
from atais.analysis.qpp.fitting import Fit
from atais.analysis.qpp.models import Values
from atais.inference.even_points import spread_evenly
from atais.inference.priors import LogUniform, Normal, Uniform
from atais.models import varying_kernels as kernels
from atais.models.kinds import KINDS

Array = np.ndarray
Bounded = Uniform | LogUniform
# The least and the greatest value of some parameters.
Box = dict[str, tuple[float, float]]

# A template is followed this far: in widths before and after a flare's peak, in damping times, in
# a train's Gaussian widths, and then for some points more, while the filter forgets it.
_FLARE_REACH, _DAMPED_REACH, _TRAIN_REACH, _SETTLING = (2.0, 8.0), 3.5, 2.8, 4
# Flares are tried from this width in cadences, in such steps, at so many places in each width.
_NARROWEST, _WIDTH_STEP, _PLACES_IN_A_WIDTH = 0.6, 2.5, 3
# A new flare's rise, as a share of its decay.
RISE_SHARE = 0.3
# Templates for each cadence in which an oscillation may lie, which go mostly to short periods;
# and some more that are spread as the prior is.
_TEMPLATES_PER_CADENCE, _EVEN_TEMPLATES = 5, 500
_DENSER_IN_A_BAND, _BURST_LENGTHS = 6, 12
# The spacing in ln of Gaussian priors on the amplitude, and the precision of one of unit size.
_AMPLITUDE_STEP, _PRECISION_FOR_SIZE = 0.8, 1.2
# Periods whose logarithms differ by less are one peak.
SAME_PERIOD = 0.1
_SAME_PLACE = 2.0  # in periods


def _match(
    fit: Fit, kind: str, columns: dict[str, Array | float], ends: tuple[Array, Array]
) -> Array:
    """The products of varying_kernels.match, for templates of unit amplitude."""
    time, parameters = fit.posterior.curve.points.time, KINDS[kind].parameters
    phases = (0.0, 0.25) if "phase" in parameters else (0.0,)
    templates = np.zeros((len(ends[0]), len(phases), len(parameters)))
    given: dict[str, Any] = columns | {"amplitude": 1 / fit.sigma, "phase": np.array(phases)}
    for column, name in enumerate(parameters):
        value = given.get(name, 0.0)
        templates[:, :, column] = value if name == "phase" else np.reshape(value, (-1, 1))
    reach = np.column_stack([np.searchsorted(time, ends[0]), np.searchsorted(time, ends[1])])
    reach[:, 1] = np.minimum(reach[:, 1] + _SETTLING, len(time))
    return fit.filter.match(kind, templates, reach, time, fit.directions)


def matched_flares(fit: Fit, shape: str, columns: dict[str, Array]) -> tuple[Array, Array]:
    """For flares of these peaks and lengths, the best amplitude and its signal-to-noise."""
    peak, rise, decay = columns["peak"], columns["rise"], columns["decay"]
    before = np.maximum(_FLARE_REACH[0] * decay, _TRAIN_REACH * rise)
    after = decay * (_TRAIN_REACH if shape == models.BELL_PULSE else _FLARE_REACH[1])
    products = _match(fit, shape, {**columns}, (peak - before, peak + after))
    ridge = fit.posterior.curve.outline.height**-2
    amplitude = products[:, kernels.SINE] / (products[:, kernels.SINE_SINE] + ridge)
    return amplitude, np.sqrt(np.maximum(amplitude, 0) * np.abs(products[:, kernels.SINE]))


def places_for(time: Array, width: float) -> Array:
    """Times close enough together that a bump of this width lies on one."""
    return time[:: max(1, round(width / _PLACES_IN_A_WIDTH))]


def further_flares(fit: Fit, count: int) -> list[tuple[float, Values]]:
    """The likeliest flares to add, each with its signal-to-noise."""
    curve = fit.posterior.curve
    widths = np.exp(np.arange(*np.log([_NARROWEST, curve.outline.span / 2, _WIDTH_STEP])))
    places = [places_for(curve.points.time, width) for width in widths]
    peak, width = np.concatenate(places), np.repeat(widths, [len(each) for each in places])
    columns = {"peak": peak, "rise": RISE_SHARE * width, "decay": width, "width": width}
    amplitude, strength = matched_flares(fit, fit.model.shape, columns)
    found: list[tuple[float, Values]] = []
    for _ in range(count):
        best = int(strength.argmax())
        values = {name: float(column[best]) for name, column in columns.items()}
        found.append((float(strength[best]), values | {"amplitude": float(amplitude[best])}))
        strength[np.abs(peak - peak[best]) < np.maximum(width, width[best])] = 0
    return found


def further_burst(fit: Fit) -> tuple[float, Values]:
    """The stretch where the residuals are loudest for their noise, and about what ln L it costs."""
    time, power = fit.posterior.curve.points.time, np.square(fit.whitened)
    total, best = np.append(0.0, np.cumsum(power)), (0.0, {"time": 0.0, "width": 1.0})
    for size in np.unique(np.geomspace(2, len(time) / 2, _BURST_LENGTHS).astype(int)):
        inside = total[size:] - total[:-size]
        first, rest = int(inside.argmax()), len(time) - size
        loud, elsewhere = inside[first] / size, (total[-1] - inside[first]) / rest
        gain = 0.5 * (
            len(time) * math.log(total[-1] / len(time))
            - size * math.log(loud)
            - rest * math.log(max(elsewhere, 1e-9))
        )
        if gain > best[0]:
            start, end = time[first], time[first + size - 1]
            best = gain, {"time": (start + end) / 2, "width": (end - start + 1) / 3}
    return best[0], {"strength": math.nan, **best[1]}


@dataclass(frozen=True)
class Scan:
    """One form of oscillation over its whole prior, with the noise held at a fit's.

    Amplitude and phase are integrated in closed form, and the flares as far as they are linear.
    """

    columns: dict[str, Array]
    log_weights: Array
    products: Array
    amplitudes: Bounded
    # Which templates have enough of their cycles among the data to be a detection.
    in_view: Array
    # None where every phase is as likely.
    phase: Normal | None

    @property
    def periods(self) -> Array:
        return self.columns["period"]

    def _solved(self, ridge: Array | float) -> tuple[Array, Array, Array]:
        """The best sine and cosine under a Gaussian prior of this precision, and ln B."""
        s, c, ss, sc, cc = self.products.T
        determinant = np.maximum((ss + ridge) * (cc + ridge) - sc * sc, ridge * ridge)
        sine = ((cc + ridge) * s - sc * c) / determinant
        cosine = ((ss + ridge) * c - sc * s) / determinant
        return sine, cosine, 0.5 * (sine * s + cosine * c - np.log(determinant / ridge**2))

    @cached_property
    def log_masses(self) -> Array:
        """Each template's part of the Bayes factor."""
        # Gaussians of log-uniform width add up to a log-uniform amplitude, with softer ends.
        low, high = math.log(self.amplitudes.low), math.log(self.amplitudes.high)
        count = math.ceil((high - low) / _AMPLITUDE_STEP)
        sizes = np.exp(low + (high - low) * (np.arange(count) + 0.5) / count)
        factors = self._solved(_PRECISION_FOR_SIZE / sizes[:, None] ** 2)[2]
        top = factors.max(axis=0)
        return (
            self.log_weights + top + np.log(np.exp(factors - top).mean(axis=0)) + self._phase_odds
        )

    @property
    def _phase_odds(self) -> Array | float:
        """ln of the phase's prior at each template's best phase, blurred by that phase's error."""
        if self.phase is None:
            return 0.0
        sine, cosine, _ = self._solved(self.amplitudes.high**-2)
        power = sine * self.products[:, kernels.SINE] + cosine * self.products[:, kernels.COSINE]
        variance = self.phase.sd**2 + 1 / (math.tau**2 * np.maximum(power, 0.5))
        lags = np.arctan2(cosine, sine) / math.tau - self.phase.mean + np.array([[-1], [0], [1]])
        return logsumexp(-0.5 * lags**2 / variance, axis=0) - 0.5 * np.log(math.tau * variance)

    def log_bayes_factor(self, outside: Box | None = None) -> float:
        masses = self.log_masses if outside is None else self.log_masses[self.is_outside(outside)]
        return float(np.logaddexp.reduce(masses, initial=-np.inf))

    def is_outside(self, box: Box) -> Array:
        beyond = [
            (self.columns[name] < low) | (self.columns[name] > high)
            for name, (low, high) in box.items()
        ]
        return np.any(beyond, axis=0)

    def peaks(self, count: int, by_place: bool = False) -> list[tuple[float, Values]]:
        """The heaviest periods, or periods at places, each with its ln B and best template."""
        sine, cosine, _ = self._solved(self.amplitudes.high**-2)
        masses, log_periods = self.log_masses.copy(), np.log(self.periods)
        found: list[tuple[float, Values]] = []
        for _ in range(count):
            best = int((masses - 0.5 * self.log_weights).argmax())
            near = np.abs(log_periods - log_periods[best]) < SAME_PERIOD
            if by_place:
                place = self.columns["start" if "start" in self.columns else "peak"]
                near &= np.abs(place - place[best]) < _SAME_PLACE * self.periods[best]
            values = {name: float(column[best]) for name, column in self.columns.items()}
            values["amplitude"] = math.hypot(sine[best], cosine[best])
            values["phase"] = math.atan2(cosine[best], sine[best]) / math.tau
            found.append((float(np.logaddexp.reduce(masses[near])), {"drift": 0.0} | values))
            masses[near] = -np.inf
        return found

    def amplitude_likelihood(self, amplitudes: Array) -> Array:
        """ln of the likelihood ratio at each amplitude, averaged over the templates in view."""
        s, c, ss, _, cc = self.products[self.in_view].T
        projection, stiffness = amplitudes[:, None] * np.hypot(s, c), np.maximum(ss + cc, 0) / 2
        # Rice's distribution, which is the average over the phase.
        terms = np.log(i0e(projection)) + projection - 0.5 * amplitudes[:, None] ** 2 * stiffness
        return logsumexp(terms + self.log_weights[self.in_view], axis=1)


def _periods(prior: Bounded, short: int, shares: Array) -> tuple[Array, Array]:
    """The first `short` are even in frequency and the rest follow the prior; with their weights."""
    fastest, slowest = 1 / prior.low, 1 / prior.high
    periods = np.append(
        1 / (slowest + (fastest - slowest) * shares[:short]), prior.ppf(shares[short:])
    )
    over_prior = math.log(prior.high / prior.low) / (periods * (fastest - slowest))
    return periods, -np.log(short * over_prior + len(shares) - short)


def scan(
    fit: Fit, wave: str, periods: Bounded | None = None, places: Bounded | None = None
) -> Scan:
    """Match a fit that has no oscillation against one form: all, or some periods or places."""
    curve, kind = fit.posterior.curve, models.WAVE_KINDS[wave]
    every = models.wave_priors(curve.outline, wave)
    priors: dict[str, Bounded] = {k: v for k, v in every.items() if isinstance(v, Bounded)}
    phase = every["phase"]
    others = [name for name in KINDS[kind].required if name not in ("amplitude", "period", "phase")]
    priors |= {others[0]: places} if places else {}
    # The drift is scanned only where it may be fast.
    drifts = every.get("drift") is models.FAST_DRIFT
    room = np.ptp(priors[others[0]].support()) if others else 0.0
    short = round(_TEMPLATES_PER_CADENCE * min(room, 2 * len(curve.points)))
    if periods is not None:
        short = round(short * (1 / periods.low - 1 / periods.high) * _DENSER_IN_A_BAND)
    shares = spread_evenly(short + _EVEN_TEMPLATES, 1 + len(others) + drifts).T
    period, log_weights = _periods(periods or priors["period"], short, shares[0])
    columns = {"period": period}
    columns |= {name: priors[name].ppf(row) for name, row in zip(others, shares[1:], strict=False)}
    columns |= {"drift": models.FAST_DRIFT.ppf(shares[-1])} if drifts else {}
    if "quality" in columns:
        start = columns["start"]
        ends = start - 1, start + _DAMPED_REACH * period * columns["quality"]
    elif "spread" in columns:
        reach = _TRAIN_REACH * period * columns["spread"]
        ends = columns["peak"] - reach, columns["peak"] + reach
    else:
        ends = np.full(len(period), -np.inf), np.full(len(period), np.inf)
    products = _match(fit, kind, {**columns, "onset": 1.0}, ends)
    # An exposure averages a wave down by this much.
    kept = np.cos(math.tau * curve.offsets[:, None] / period).mean(axis=0)[:, None]
    products *= kept ** np.array([1, 1, 2, 2, 2])
    cycles = models.cycles_in_view(curve.points.time, columns)
    # A template that is only a bump is matched with nothing, so it is evidence for neither side.
    products[cycles < models.FEWEST_CYCLES] = 0.0
    in_view = (cycles >= min(models.MIN_CYCLES, cycles.max())) & (period > models.NYQUIST_PERIOD)
    return Scan(
        columns,
        log_weights,
        products,
        priors["amplitude"],
        in_view,
        phase if isinstance(phase, Normal) else None,
    )
