"""The models of a verdict, with priors set from the cadence, the window and the flare."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from atais.analysis.qpp.outline import Outline
from atais.analysis.qpp.record import COHERENT, PULSES, STOCHASTIC
from atais.inference.priors import LogUniform, Normal, Prior, Uniform
from atais.models.kinds import KINDS
from atais.models.red_noise import burst_names

Values = Mapping[str, float]
Priors = Mapping[str, float | Prior]

SMOOTH_CURVE = "smooth_curve"
SHAPES = ("flare", "gaussian_rise_flare", "gaussian_flare", "davenport_flare", "mendoza_flare")

# The coherent forms. The first has the flare's highest point as its first crest, the second starts
# about the peak in any phase, and the next two may lie anywhere. A steady wave is the star's or the
# spacecraft's, and never counts as a QPP.
CRESTED, DAMPED, LATE = "oscillation_from_the_peak", "oscillation", "late_oscillation"
TRAIN, STEADY = "wave_train", "steady_wave"
WAVES = (CRESTED, DAMPED, LATE, TRAIN)
# These are the last two, with a period that may change several times as fast.
DRIFTING, DRIFTING_TRAIN = "drifting_oscillation", "drifting_wave_train"
WAVE_KINDS = {
    **dict.fromkeys((CRESTED, DAMPED, LATE, DRIFTING), "ringing"),
    **dict.fromkeys((TRAIN, DRIFTING_TRAIN), "wave_train"),
    STEADY: "sinusoid",
}
# The stochastic forms: an oscillator that the flare's activity drives, and one with its own
# envelope, each in the flux and in dF/dt. Each has a rival: the same, but too damped to swing.
DRIVEN, DRIVEN_RATE = "stochastic_oscillation", "stochastic_oscillation_of_the_rate"
DRIVEN_TRAIN, DRIVEN_TRAIN_RATE = "stochastic_wave_train", "stochastic_wave_train_of_the_rate"
BROADBAND = {
    DRIVEN: "broadband_noise",
    DRIVEN_RATE: "broadband_noise_of_the_rate",
    DRIVEN_TRAIN: "broadband_burst",
    DRIVEN_TRAIN_RATE: "broadband_burst_of_the_rate",
}
IN_THE_RATE = (DRIVEN_RATE, DRIVEN_TRAIN_RATE, BROADBAND[DRIVEN_RATE], BROADBAND[DRIVEN_TRAIN_RATE])
_FOLLOWING = (DRIVEN, DRIVEN_RATE, BROADBAND[DRIVEN], BROADBAND[DRIVEN_RATE])
# Pulses of one shape, at nearly even intervals; and their rival, the same at random ones.
PULSE_TRAIN, RANDOM_PULSES = "pulse_train", "random_pulses"
# A pulse cools as a flare does, or is a bell.
PULSE_SHAPES = COOLING_PULSE, BELL_PULSE = "gaussian_rise_flare", "gaussian_flare"
FORM_KINDS = {
    **dict.fromkeys(WAVE_KINDS, COHERENT),
    **dict.fromkeys((*BROADBAND, *BROADBAND.values()), STOCHASTIC),
    **dict.fromkeys((PULSE_TRAIN, RANDOM_PULSES), PULSES),
}
# Broadband noise is itself half of a QPP: a time scale, but no swing. ln of the prior odds of a
# smooth curve that has it, as set on real GOES flares.
_BROADBAND_ODDS = -2.0
_NOT_OSCILLATING = (*BROADBAND.values(), RANDOM_PULSES)
# What the red noise calls an oscillator's parameters.
OSCILLATOR_KEYS = {
    "strength": "oscillator",
    "peak": "oscillator_time",
    **{
        name: f"oscillator_{name}"
        for name in ("period", "quality", "width", "drift", "follows", "integrated")
    },
}

# How far a crest may lie from the highest point, in cadences and then in cycles.
_CREST_REACH, _CREST_PHASE = 1.5, Normal(0.25, 0.07)
MOST_FLARES = 12
MIN_CYCLES = 3.0
# With fewer cycles than this among the data, a wave is only a bump, and the rivals have those.
FEWEST_CYCLES = 2.0
# Of a longer step between points, in cadences, only this much is in view.
_GAP = 3.0
# A damped oscillation is seen until it falls to a tenth, and a train while it is above a fifth.
SEEN_DAMPING_TIMES, SEEN_SPREADS = math.log(10), math.sqrt(2 * math.log(5))
# In cadences. Closer to the Nyquist limit, amplitude and phase cannot be told apart.
NYQUIST_PERIOD = 2.2
# The largest amplitude over the height. A wave on the peak adds its crest to that height, so at the
# second share its troughs already reach the quiet level.
_SWING, _FULL_SWING = 0.8, 0.5
# The damping time in periods: from well short of three cycles to hardly damped.
_QUALITY = (1.0, 10.0)
# A train's Gaussian width in periods. Anything briefer is a burst, which the rivals have.
_SPREAD = (0.6, 10.0)
# The share by which the period grows in each cycle. The second doubles it in ten cycles.
DRIFT, FAST_DRIFT = Normal(0.0, 0.02), Normal(0.02, 0.07)
# An oscillator's Q: from the least that shows as a peak on red noise. Its rival's spectrum has no
# peak at all below 1/√2, and it is critically damped at a half.
_OSCILLATOR_Q, _BROADBAND_Q, _BURST_Q = LogUniform(1.5, 20.0), 0.55, 0.7
# The change of an oscillator's ln period in one width of its envelope.
_OSCILLATOR_DRIFT = Normal(0.0, 0.1)
# In cadences: a shorter period or envelope than these is white noise, or a spike, to an oscillator.
_SHORTEST_OSCILLATOR, _BRIEFEST_ENVELOPE = 3.0, 3.0
# Periods of this many cadences are searched however narrow the flare. One that the peak sets off is
# otherwise no longer than so many of the flare's widths, and any other than so many.
_ALWAYS_SEARCHED, _PERIOD_IN_WIDTHS, _LATE_PERIOD_IN_WIDTHS = 30, 1.0, 5.0
# A rise from half the maximum that takes more cadences than this has a fine structure of its own.
_RESOLVED_RISE = 12.5
# The main flare peaks within this many widths of the highest point, at this share of its height.
_MAIN_FLARE_REACH, _MAIN_FLARE_SHARE = 0.8, 0.25
# The noise's strengths that are in units of σ.
IN_SIGMAS = ("ratio", "flicker", "rounded", "smooth", "wander", "photon", "oscillator")
BURST_KEYS = ("strength", "time", "width")
_NUMBERS = "no one two three four five six seven eight nine ten eleven twelve"
# Priors are asked for at each fit, and take longer to build than a step of its climb.
_remembered = lru_cache(maxsize=64)


@dataclass(frozen=True)
class Part:
    """An oscillation of some form, or what mimics one, with the values that are known of it."""

    form: str
    values: Values
    # Of each pulse: its `amplitude` and its `peak`.
    pulses: tuple[Values, ...] = ()
    pulse_shape: str = COOLING_PULSE

    @property
    def kind(self) -> str:
        return FORM_KINDS[self.form]

    @property
    def oscillates(self) -> bool:
        return self.form not in _NOT_OSCILLATING


@dataclass(frozen=True)
class FlareModel:
    """A model, and a value for as many of its parameters as are known."""

    shape: str = SHAPES[0]
    flares: tuple[Values, ...] = ()
    # Whether the red noise has its smooth parts. With them, a model needs no flare of any shape.
    smooth: bool = False
    # Whether the red noise is stronger where the curve is brighter.
    follows: bool = True
    noise: Values = field(default_factory=dict)
    bursts: tuple[Values, ...] = ()
    # At most one is stochastic, and at most one has pulses.
    parts: tuple[Part, ...] = ()

    @property
    def oscillations(self) -> tuple[Part, ...]:
        return tuple(part for part in self.parts if part.oscillates)

    @property
    def form(self) -> str:
        """Of its oscillations; empty for a rival."""
        return "_and_".join(part.form for part in self.oscillations)

    @property
    def name(self) -> str:
        names = [SMOOTH_CURVE] * self.smooth
        names += [_counted(len(self.flares), self.shape), _counted(len(self.bursts), "burst")]
        names += [part.form for part in self.parts if not part.oscillates]
        return "_and_".join(filter(None, names)) + (f"_with_{self.form}" if self.form else "")

    @property
    def is_coherent(self) -> bool:
        return all(part.kind == COHERENT for part in self.oscillations)

    @property
    def has_broadband_noise(self) -> bool:
        return any(part.kind == STOCHASTIC and not part.oscillates for part in self.parts)

    @property
    def log_prior_odds(self) -> float:
        return _BROADBAND_ODDS if self.has_broadband_noise and self.smooth else 0.0

    def adding(self, part: Part) -> "FlareModel":
        """An oscillator takes the place of any other, and so do pulses."""
        kept = (each for each in self.parts if each.kind == COHERENT or each.kind != part.kind)
        return replace(self, parts=(*kept, part))

    def without(self, *parts: Part) -> "FlareModel":
        return replace(self, parts=tuple(each for each in self.parts if each not in parts))

    def swapping(self, old: Part, new: Part) -> "FlareModel":
        return self.without(old).adding(new)

    @property
    def bare(self) -> "FlareModel":
        """The same, with no oscillation."""
        return self.without(*self.oscillations)


def _counted(count: int, noun: str) -> str:
    return noun * count if count < 2 else f"{_NUMBERS.split()[count]}_{noun}s"


def period_range(outline: Outline) -> tuple[float, float]:
    """From the Nyquist limit to the longest that the window can repeat."""
    longest = min(
        outline.span / MIN_CYCLES,
        max(_LATE_PERIOD_IN_WIDTHS * outline.width, _ALWAYS_SEARCHED * outline.cadence),
    )
    return 2 * outline.cadence, max(longest, 4 * outline.cadence)


def cycles_in_view(time: np.ndarray, wave: Mapping[str, Any]) -> np.ndarray:
    """Of one oscillation or of many, by their parameters. Gaps and the window's ends hide some."""
    period = wave["period"]
    if "start" in wave:
        first, last = wave["start"], wave["start"] + SEEN_DAMPING_TIMES * period * wave["quality"]
    elif "spread" in wave:
        reach = SEEN_SPREADS * period * wave["spread"]
        first, last = wave["peak"] - reach, wave["peak"] + reach
    elif "width" in wave:
        # The width is that of an oscillator's variance.
        reach = SEEN_SPREADS * math.sqrt(2) * wave["width"]
        first, last = wave["peak"] - reach, wave["peak"] + reach
    else:
        first, last = time[0], time[-1]
    covered = np.append(0.0, np.cumsum(np.minimum(np.diff(time), _GAP)))
    return (np.interp(last, time, covered) - np.interp(first, time, covered)) / period


def main_flare(outline: Outline, model: FlareModel) -> int | None:
    """Which flare is the event that the outline measured, if one clearly is."""
    amplitudes = {
        index: flare["amplitude"]
        for index, flare in enumerate(model.flares)
        if abs(flare["peak"] - outline.peak) < _MAIN_FLARE_REACH * outline.width
        and flare["amplitude"] > _MAIN_FLARE_SHARE * outline.height
    }
    return max(amplitudes, key=amplitudes.__getitem__, default=None)


@_remembered
def flare_priors(outline: Outline, shape: str, main: bool = False) -> Priors:
    """The briefest flare is one point, which is then a rival like any other."""
    fall = LogUniform(0.3 * outline.cadence, outline.span)
    faintest = outline.height / 8 if main else max(outline.scatter, outline.height / 300)
    near = Uniform(outline.peak - outline.width, outline.peak + outline.width)
    priors: dict[str, float | Prior] = {
        "amplitude": LogUniform(faintest, 2.5 * outline.height),
        "peak": near if main else Uniform(-2 * outline.cadence, outline.span + 2 * outline.cadence),
        "rise": LogUniform(0.2 * outline.cadence, outline.span / 3),
        "decay": fall,
        "width": fall,
    }
    return {name: priors[name] for name in KINDS[shape].required}


@_remembered
def wave_priors(outline: Outline, wave: str) -> Priors:
    # Fainter than this, an oscillation as long as the flare could never be told from noise.
    faintest = outline.scatter * min(1.0, 5 * (outline.cadence / outline.width) ** 0.5)
    anywhere = Uniform(-outline.cadence, outline.span)
    near_the_peak = Uniform(
        max(outline.peak - 1.3 * outline.rise - outline.cadence, anywhere.low),
        min(outline.peak + 0.25 * outline.width, anywhere.high),
    )
    shortest, longest = period_range(outline)
    reach = _CREST_REACH * outline.cadence
    starts = {CRESTED: Uniform(outline.peak - reach, outline.peak + reach), DAMPED: near_the_peak}
    largest = outline.height * (_FULL_SWING if wave in starts else _SWING)
    if wave in starts:
        shortest = 3 * outline.cadence
        longest = min(
            longest, max(_PERIOD_IN_WIDTHS * outline.width, _ALWAYS_SEARCHED * outline.cadence)
        )
    priors: dict[str, float | Prior] = {
        "amplitude": LogUniform(faintest, largest),
        "period": LogUniform(shortest, longest),
        "start": starts.get(wave, anywhere),
        "peak": anywhere,
        "quality": LogUniform(*_QUALITY),
        "spread": LogUniform(*_SPREAD),
        "phase": _CREST_PHASE if wave == CRESTED else Uniform(0, 1),
        "drift": FAST_DRIFT if wave in (DRIFTING, DRIFTING_TRAIN) else DRIFT,
        "onset": outline.cadence,
    }
    return {name: priors[name] for name in KINDS[WAVE_KINDS[wave]].parameters}


@_remembered
def oscillator_priors(outline: Outline, form: str) -> Priors:
    """One that follows the activity drifts across the flare, and any other across its envelope."""
    swings = form in BROADBAND
    follows = form in _FOLLOWING
    briefest = _BRIEFEST_ENVELOPE * outline.cadence
    return {
        "strength": LogUniform(0.3, _loudest(outline)),
        "period": LogUniform(_SHORTEST_OSCILLATOR * outline.cadence, period_range(outline)[1]),
        "quality": _OSCILLATOR_Q if swings else _BROADBAND_Q if follows else _BURST_Q,
        "peak": outline.peak if follows else Uniform(0, outline.span),
        "width": outline.width if follows else LogUniform(briefest, outline.span / 2),
        "drift": _OSCILLATOR_DRIFT if swings else 0.0,
        "follows": float(follows),
        "integrated": float(form in IN_THE_RATE),
    }


def _loudest(outline: Outline) -> float:
    """No part of the noise is stronger than the flare, in units of the white noise."""
    return max(outline.height / outline.scatter, 5.0)


def sigma_prior(outline: Outline, model: FlareModel) -> LogUniform:
    # Before a solar flare, the white noise can be far below that of the window as a whole.
    return LogUniform((0.01 if model.smooth else 0.1) * outline.scatter, 3 * outline.scatter)


@_remembered
def _walk_priors(outline: Outline, smooth: bool, follows: bool) -> Priors:
    """For varying_noise, whose `offset` and `slope` are every model's baseline."""
    loudest, steps = _loudest(outline), outline.span / outline.cadence
    priors: dict[str, float | Prior] = {
        "ratio": LogUniform(0.1, loudest),
        "timescale": LogUniform((1 if smooth else 2) * outline.cadence, outline.span),
        "offset": 2 * loudest,
        "slope": 2 * loudest / steps,
    }
    if follows:
        priors["flicker"] = LogUniform(0.1, (10 if smooth else 0.3) * loudest)
    if smooth:
        # A walk as weak as this strays by one σ in the whole window.
        stillest = (20 / steps**5) ** 0.5
        priors["wander"] = LogUniform(stillest, loudest)
    if smooth and follows:
        priors["rounded"] = LogUniform(1e-3, loudest)
        priors["smooth"] = LogUniform(stillest, loudest)
        priors["exponent"] = Uniform(0.5, 4.0)
        priors["photon"] = LogUniform(0.3, max(3.0, loudest / 20))
        if outline.rise > _RESOLVED_RISE * outline.cadence:
            priors["impulsive"] = LogUniform(0.05, 50.0)
    return priors


@_remembered
def _burst_priors(outline: Outline) -> tuple[Prior, ...]:
    width = LogUniform(0.7 * outline.cadence, outline.span / 4)
    return LogUniform(0.05, 50.0), Uniform(0, outline.span), width


def red_priors(outline: Outline, model: FlareModel) -> Priors:
    """Of the red noise with its bursts and its oscillator, under the names that a spec has."""
    priors = dict(_walk_priors(outline, model.smooth, model.follows))
    for index in range(len(model.bursts)):
        priors.update(zip(burst_names(index), _burst_priors(outline), strict=True))
    for part in model.parts:
        if part.kind == STOCHASTIC:
            own = oscillator_priors(outline, part.form)
            priors |= {OSCILLATOR_KEYS[name]: prior for name, prior in own.items()}
    return priors
