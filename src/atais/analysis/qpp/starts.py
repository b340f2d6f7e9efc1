"""Where to start the climb of an oscillator, or of a train of pulses."""

import math
from dataclasses import replace

import numpy as np

from atais.analysis.qpp import models, pulses, scans
from atais.analysis.qpp.fitting import Fit, Posterior
from atais.analysis.qpp.models import FlareModel, Part, Values
from atais.inference.even_points import spread_evenly

Array = np.ndarray

# Oscillators are tried at so many periods and strengths, with this Q, and at strengths that reach
# from the first to the second of these times the noise's own at that period.
_OSCILLATOR_TRIALS, _TRIAL_Q, _TRIAL_STRENGTHS = 128, 4.0, (0.3, 2.0)
# In every other trial, the walks give way to the oscillator by this factor.
_GIVING_WAY = 0.6
# Or it takes the place of the walk that carries the fine structure, which keeps this share. That is
# the rounded one if its timescale is under so many cadences, and this then grows by such a factor.
_REPLACED, _FINE_TIMESCALE, _SLOWING = 0.02, 20.0, 15.0
# Trial periods whose logarithms differ by less are one broad peak.
_SAME_BROAD_PEAK = 0.3
# Pulses are looked for from this Gaussian width in cadences, in such steps, at intervals of so
# many widths.
_NARROWEST_PULSE, _PULSE_WIDTH_STEP, _WIDTHS_APART = 0.7, 2.0, (3.5, 14.0)
# A chain links the strongest crests of the matched filter. Each link costs this in ln L, and its
# interval scatters by this in ln.
_MOST_CRESTS, _LINK_COST, _LINK_SCATTER, _CHAIN_INTERVALS = 60, 0.7, 0.15, 12
# A chain is worth a fit from this sum of ln L, less the costs.
_CHAIN_HINT = 8.0
# A further pulse needs this signal-to-noise, and lies so many of its rises from any other.
_PULSE_HINT, _PULSES_APART = 2.0, 2.5
# In a train's usual intervals: a shorter one has a pulse too many, and a longer one lacks a pulse.
_CROWDED, _SKIPPED = 0.65, 1.55


def oscillators(rival: Fit, form: str, count: int, replacing: bool = False) -> list[FlareModel]:
    """The likeliest few, at separate periods, of an oscillator that follows the activity."""
    curve, noise = rival.posterior.curve, rival.model.noise
    posterior = Posterior(curve, rival.model.adding(Part(form, {"quality": _TRIAL_Q, "drift": 0})))
    columns, shares = posterior.part_columns[-1], spread_evenly(_OSCILLATOR_TRIALS, 2).T
    theta = np.repeat(posterior.parameters(np.nan_to_num(posterior.start)[None]), len(shares.T), 0)
    period = theta[:, columns["period"]] = posterior.target.priors[columns["period"]].ppf(shares[0])
    # The standard deviation of the white noise and the two walks in an octave about each period.
    slowness = np.minimum(period / math.tau, noise["timescale"])
    variance = 4 / period + noise["flicker"] ** 2 * slowness / (2 * noise["timescale"])
    variance += noise.get("rounded", 0.0) ** 2 * slowness**3 / 4
    low, high = _TRIAL_STRENGTHS
    theta[:, columns["strength"]] = np.sqrt(variance) * low * (high / low) ** shares[1]
    if not replacing:
        rows, factors = slice(None, None, 2), dict.fromkeys(("flicker", "rounded"), _GIVING_WAY)
    elif noise["timescale"] < _FINE_TIMESCALE:
        rows, factors = slice(None), {"rounded": _REPLACED, "timescale": _SLOWING}
        factors |= dict.fromkeys(("ratio", "flicker"), math.sqrt(_SLOWING))
    else:
        rows, factors = slice(None), {"flicker": _REPLACED}
    for name in factors.keys() & posterior.red.columns.keys():
        theta[rows, posterior.red.columns[name]] *= factors[name]
    points = posterior.inside(theta)
    heights, found = posterior.log_density(points), []
    for _ in range(count):
        best = int(heights.argmax())
        found.append(posterior.model_at(points[best]))
        heights[np.abs(np.log(period / period[best])) < _SAME_BROAD_PEAK] = -np.inf
    return found


def envelope(fit: Fit, part: Part) -> dict[str, float]:
    """An oscillator's `peak`, `width` and `strength`, to stand in for one part of a fit."""
    time, power = fit.posterior.curve.points.time, np.square(fit.signal(part)) + 1e-30
    peak = float(np.average(time, weights=power))
    width = math.sqrt(np.average(np.square(time - peak), weights=power)) + 1.0
    strength = math.sqrt(power.sum() / (width * math.sqrt(math.tau))) / fit.sigma
    return {"peak": peak, "width": width, "strength": strength}


def _crests(strength: Array, most: int) -> Array:
    padded = np.pad(strength, 1)
    crests = np.flatnonzero((strength > padded[:-2]) & (strength >= padded[2:]))
    return np.sort(crests[np.argsort(-strength[crests], kind="stable")[:most]])


def _best_chain(times: Array, gains: Array, intervals: Array) -> tuple[float, list[int]]:
    """The crests that gain most together at any one of the intervals, by Viterbi's recursion."""
    scores = np.tile(gains, (len(intervals), 1))
    earlier, rows = np.full(scores.shape, -1), np.arange(len(intervals))
    for k in range(1, len(times)):
        misses = np.log(np.maximum(times[k] - times[:k], 1e-9) / intervals[:, None]) / _LINK_SCATTER
        linked = scores[:, :k] - _LINK_COST - 0.5 * misses**2
        best = linked.argmax(axis=1)
        earlier[:, k] = np.where(linked[rows, best] > 0, best, -1)
        scores[:, k] += np.maximum(linked[rows, best], 0)
    row, last = np.unravel_index(scores.argmax(), scores.shape)
    chain = [int(last)]
    while (before := earlier[row, chain[-1]]) >= 0 and len(chain) < pulses.MOST_PULSES:
        chain.append(int(before))
    return float(scores[row, last]), chain[::-1]


def _matched_pulses(fit: Fit, shape: str, rise: float, decay: float) -> tuple[Array, Array, Array]:
    """The time, amplitude and signal-to-noise at each crest of the matched filter."""
    places = scans.places_for(fit.posterior.curve.points.time, rise)
    lengths = {"rise": np.full(len(places), rise), "decay": np.full(len(places), decay)}
    amplitude, strength = scans.matched_flares(fit, shape, {"peak": places, **lengths})
    crests = _crests(strength, _MOST_CRESTS)
    return places[crests], amplitude[crests], strength[crests]


def pulse_trains(fit: Fit) -> list[tuple[float, Part]]:
    """For each width of pulse, the likeliest train in a fit's residuals, with what it may gain."""
    longest, found = models.period_range(fit.posterior.curve.outline)[1], []
    widest = max(longest / _WIDTHS_APART[0], _NARROWEST_PULSE * 1.01)
    for width in np.exp(np.arange(*np.log([_NARROWEST_PULSE, widest, _PULSE_WIDTH_STEP]))).tolist():
        times, amplitude, strength = _matched_pulses(fit, models.BELL_PULSE, width, width)
        if len(times) < pulses.FEWEST_PULSES:
            continue
        shortest, slowest = np.clip(
            width * np.array(_WIDTHS_APART), pulses.SHORTEST_INTERVAL, longest
        )
        gain, chain = _best_chain(
            times, strength**2 / 2, np.geomspace(shortest, slowest, _CHAIN_INTERVALS)
        )
        if gain > _CHAIN_HINT and len(chain) >= pulses.FEWEST_PULSES:
            each = tuple({"amplitude": amplitude[k], "peak": times[k]} for k in chain)
            found.append((gain, Part(models.PULSE_TRAIN, {"rise": width, "decay": width}, each)))
    return sorted(found, key=lambda each: -each[0])


def _with_pulses(part: Part, each: list[Values]) -> Part:
    return replace(part, pulses=tuple(sorted(each, key=lambda pulse: pulse["peak"])))


def _mended(known: list[Values]) -> list[Values]:
    """A train less any pulse that crowds a higher one, and with one wherever it skips a beat."""
    usual, mended = np.median(np.diff([pulse["peak"] for pulse in known])), known[:1]
    for pulse in known[1:]:
        beats = (pulse["peak"] - mended[-1]["peak"]) / usual
        if beats < _CROWDED:
            mended[-1] = max(mended[-1], pulse, key=lambda each: each["amplitude"])
            continue
        if beats > _SKIPPED:
            mended.append({name: (mended[-1][name] + pulse[name]) / 2 for name in pulse})
        mended.append(pulse)
    return mended


def other_pulses(fit: Fit, part: Part) -> list[Part]:
    """The same set in the other shape, or mended, or with one pulse more or fewer.

    A train gains and loses pulses at its ends, and a random set wherever they matter most.
    """
    known, rise = sorted(part.pulses, key=lambda pulse: pulse["peak"]), part.values["rise"]
    own = np.array([pulse["peak"] for pulse in known])
    times, amplitude, strength = _matched_pulses(fit, part.pulse_shape, rise, part.values["decay"])
    strength[np.abs(times[:, None] - own).min(axis=1) < _PULSES_APART * rise] = 0
    if part.oscillates:
        due = (2 * own[0] - own[1], own[1] - own[0]), (2 * own[-1] - own[-2], own[-1] - own[-2])
        wanted = [np.abs(times - time) < interval / 2 for time, interval in due]
        sets = [known[1:], known[:-1], _mended(known)]
    else:
        wanted = [np.ones(len(times), bool)]
        sets = [sorted(known, key=lambda pulse: pulse["amplitude"])[1:]]
    sets += [
        [*known, {"amplitude": amplitude[best], "peak": times[best]}]
        for near in wanted
        if near.any()
        if strength[best := int((strength * near).argmax())] * near[best] > _PULSE_HINT
    ]
    shapes = (shape for shape in models.PULSE_SHAPES if shape != part.pulse_shape)
    return [replace(part, pulse_shape=shape) for shape in shapes] + [
        _with_pulses(part, each)
        for each in sets
        if each != known and pulses.FEWEST_PULSES <= len(each) <= pulses.MOST_PULSES
    ]
