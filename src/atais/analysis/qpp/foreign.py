"""Oscillations that are in the data, but are the star's or the instrument's and not the flare's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from atais.analysis.qpp import models, scans
from atais.analysis.qpp.fitting import Fit, StandardCurve, best_of, fit, held
from atais.analysis.qpp.models import FlareModel, Part
from atais.analysis.qpp.oscillation import Oscillation
from atais.analysis.qpp.outline import Points, is_part_of_a_flare, standardised
from atais.analysis.qpp.record import COHERENT
from atais.inference.priors import LogUniform
from atais.models.brightness import brightness, growth, smoothed

Array = np.ndarray

_ROTATION = "It is at the star's rotation period, or at a harmonic of it."
_HARMONIC = "It fills the window, at a harmonic of a period that is not the flare's."
_ELSEWHERE = "It lies outside the flare."
_INSTRUMENT = "It lasts a few cadences and fills the window, as an instrument's lines do."
_STEADY = "The same period is present outside the flare, so it is the star's or the spacecraft's."

# A period is matched within its 90% interval widened by this factor, and a rotation by the second.
_PERIOD_MARGIN, _ROTATION_MARGIN = 1.05, 1.05
# So many of the rotation's harmonics are never the flare's, and so many if they fill the window.
_STRONG_HARMONICS, _ALL_HARMONICS = 2, 4
# The templates are the flare's light if they reach this share of its height. The rest may be spots.
_TEMPLATE_SHARE = 0.6
# So may a template that is under this share of the height, and longer than so many of its widths.
_FAINT, _SLOW = 0.25, 2.0
# A point is quiet below this brightness, and a window has an outside if this share of it is.
_QUIET, _QUIET_SHARE = 0.1, 0.3
# A curve that has so many times a window's points is mostly not that window's flare.
_LONG_CURVE = 5
# The flare lasts from so many widths before its peak to so many after, and the fewest and the most
# points beyond that are searched for a steady wave, which is there from this ln B.
_FLARE_WIDTHS, _OUTSIDE_POINTS, _STEADY_LOG_BAYES_FACTOR = (1, 3), (25, 600), 4.0
# The flare has begun where its brightness or its rate of rise passes these shares of their highest.
_BEGUN_BRIGHTNESS, _BEGUN_GROWTH = 0.03, 0.1
# An oscillation is the flare's if it has the first share of its power while the flare lasts and is
# strongest then. If it is not, it needs the second share, or with a few cadences the third.
_SHARE_INSIDE, _IF_STRONGEST_OUTSIDE, _IF_ALSO_FAST = 0.1, 0.2, 0.5
# A line that comes and goes is looked for in stretches of so many cycles, at least and at most so
# many of them, against the frequencies that are higher and lower by this factor.
_STRETCH_CYCLES, _STRETCHES, _BESIDE = 8, (6, 200), 1.3
# It must stand out by so many errors, and typically have this share of the oscillation's amplitude.
_LINE_ERRORS, _LINE_STRENGTH = 3.5, 0.15
# Of ln of the ratio of the median powers, with one stretch of noise.
_RATIO_SCATTER = 1.8
# An instrument's line is shorter than so many cadences, and has so many cycles in this share of
# the window, or so many in all.
_LINE_PERIOD, _LINE_CYCLES, _LINE_SHARE, _ENDLESS = 6.5, 30, 0.85, 100


@dataclass(frozen=True)
class Foreign:
    reason: str
    # At the data's times.
    flux: Array


def _steady_wave(found: Oscillation, periods: LogUniform) -> Fit:
    """The same model, with a steady sinusoid in place of the oscillation."""
    curve, others = found.fit.posterior.curve, found.fit.model.without(found.part)
    values = scans.scan(held(curve, others), models.STEADY, periods).peaks(1)[0][1]
    return fit(curve, others.adding(Part(models.STEADY, values)))


def _flare_light(fit: Fit) -> Array:
    """From 0 to about 1. On a spotted star, the data's brightness is high far from the flare."""
    curve, outline = fit.posterior.curve, fit.posterior.curve.outline
    light = np.zeros(len(curve.points))
    for index, flare in enumerate(fit.model.flares):
        own = fit.posterior.flux(fit.theta, curve.points.time, range(index, index + 1))[0]
        is_slow = (flare.get("decay") or flare["width"]) > _SLOW * outline.width
        if not (is_slow and own.max() < _FAINT * outline.height):
            light += own / outline.height
    if light.max() > _TEMPLATE_SHARE:
        return light
    # The spots' own crests may be what oscillates.
    waves = sum(fit.signal(part) for part in fit.model.oscillations if part.kind == COHERENT)
    return brightness(curve.points.flux - waves, curve.points.error)


def _reaches_the_usual_level(window: Points, whole: Points) -> bool:
    """Among large spots no flux looks quiet, but a long curve gives the star's usual level."""
    is_long = len(whole) > _LONG_CURVE * len(window)
    return is_long and bool(np.mean(window.flux < np.median(whole.flux)) >= _QUIET_SHARE)


def _outside(found: Oscillation, whole: Points) -> Array:
    """The rows that are clear of both the flare and the oscillation."""
    outline, (first, last) = found.fit.posterior.curve.outline, found.span
    # A bright oscillation stays above the noise for longer than it is counted.
    fading = np.median(found.coherence_time) * (1 + math.log(max(np.median(found.amplitude), 1.0)))
    fading = min(fading, outline.span)
    first -= 0 if "start" in found.draws else fading
    first = min(first, outline.peak - _FLARE_WIDTHS[0] * outline.width)
    last = max(last + fading, outline.peak + _FLARE_WIDTHS[1] * outline.width)
    return np.flatnonzero((whole.time < first) | (whole.time > last))


def _powers(time: Array, flux: Array, period: float) -> Array:
    """Of one tapered stretch over a cubic: at this period, and beside it on either side."""
    place = 2 * (time - time[0]) / np.ptp(time) - 1
    taper = np.cos(math.pi / 2 * place)
    left = flux - np.polyval(np.polyfit(place, flux, 3, w=taper), place)
    cycles = np.outer([1, _BESIDE, 1 / _BESIDE], time / period)
    return np.abs(np.exp(1j * math.tau * cycles) @ (taper**2 * left) / (taper @ taper)) ** 2


def _recurs_outside(found: Oscillation, whole: Points) -> bool:
    """Whether the rest of the curve has a line here, with any phase, as beating pulsations do.

    Medians over short stretches are blind to the other flares, which no model here has.
    """
    period = float(np.median(found.period_at(found.middle)))
    length, rows = _STRETCH_CYCLES * period, _outside(found, whole)
    numbers = (whole.time[rows] - found.middle) // length
    stretches = [
        each
        for each in np.split(rows, np.flatnonzero(np.diff(numbers)) + 1)
        if len(np.unique(whole.time[each])) > _LINE_SHARE * length
    ]
    stretches.sort(key=lambda each: abs(whole.time[each[0]] - found.middle))
    own = np.abs(found.time - found.middle) < length / 2
    if len(stretches := stretches[: _STRETCHES[1]]) < _STRETCHES[0] or own.sum() < _STRETCH_CYCLES:
        return False
    powers = [_powers(whole.time[each], whole.flux[each], period) for each in stretches]
    line, faster, slower = np.median(powers, axis=0)
    # Past the Nyquist limit, the faster side would fold back onto the line.
    beside = math.sqrt(faster * slower) if period > 2 * _BESIDE else slower
    needed = math.exp(_LINE_ERRORS * _RATIO_SCATTER / math.sqrt(len(stretches)))
    strongest = _powers(found.time[own], found.signal[own], period)[0]
    return bool(line > needed * beside and line - beside > _LINE_STRENGTH**2 * strongest)


def _is_steady_outside(found: Oscillation, periods: LogUniform, whole: Points) -> bool:
    """Whether a steady sinusoid of this period fits the curve away from the flare."""
    best, outline, outside = found.fit, found.fit.posterior.curve.outline, _outside(found, whole)
    nearest = np.argsort(np.abs(whole.time[outside] - outline.peak), kind="stable")
    points = whole[np.sort(outside[nearest[: _OUTSIDE_POINTS[1]]])]
    if len(np.unique(points.time)) < max(_OUTSIDE_POINTS[0], models.MIN_CYCLES * periods.high):
        return False
    flares = best.posterior.flux(best.theta, points.time, range(len(best.model.flares)))[0]
    away = standardised(Points(points.time, points.flux - flares, points.error, points.exposure))
    stretch = (points.time[-1] - points.time[0]) / away.time[-1]
    periods = LogUniform(periods.low / stretch, periods.high / stretch)
    curve = StandardCurve(away)
    bare = best_of(fit(curve, FlareModel(smooth=smooth, follows=False)) for smooth in (False, True))
    return scans.scan(bare, models.STEADY, periods).log_bayes_factor() > _STEADY_LOG_BAYES_FACTOR


def _lies_elsewhere(found: Oscillation, light: Array) -> bool:
    """Whether it comes mostly before the flare begins, or after the flare has gone."""
    curve, time = found.fit.posterior.curve, found.time
    if is_part_of_a_flare(curve.points) and curve.noise.brightness[0] > _QUIET:
        return False
    # Averaged over its period, so that the oscillation's own crests don't pass for the flare.
    size = min(round(2 * found.period), len(time) - 2) // 2 * 2 + 1
    light = smoothed(light, curve.points.error, size)
    begun = (light > _BEGUN_BRIGHTNESS) | (growth(time, light) > _BEGUN_GROWTH)
    first = min(time[begun.argmax()], curve.outline.peak - curve.outline.rise)
    # The outline's width may include spots.
    width = min(curve.outline.width, np.ptp(time[light >= light.max() / 2]) + 2)
    last = curve.outline.peak + _FLARE_WIDTHS[1] * width
    # A flare's faint tail may still swing, but hardly as fast as an instrument's line.
    is_fast = found.period < _LINE_PERIOD
    faintest = _QUIET if is_fast else 1 / curve.outline.height
    last = max(last, time[light > faintest].max(initial=0))
    power, inside = np.square(found.signal), (time >= first) & (time <= last)
    needed = _IF_ALSO_FAST if is_fast else _IF_STRONGEST_OUTSIDE
    needed = _SHARE_INSIDE if inside[power.argmax()] else needed
    return bool(power[inside].sum() < needed * power.sum())


def _is_a_harmonic(periods: LogUniform, fundamental: float, highest: int) -> bool:
    low, high = periods.low / _ROTATION_MARGIN, periods.high * _ROTATION_MARGIN
    return any(low < fundamental / n < high for n in range(1, highest + 1))


def foreign(
    found: Oscillation, whole: Callable[[], Points], rotation: float, set_aside: Sequence[float]
) -> Foreign | None:
    """`whole` gives the standardised curve, with what lies outside the window.

    `rotation` is 0 if it is unknown. `set_aside` holds the periods that were foreign before this.
    """
    curve = found.fit.posterior.curve
    low, high = np.quantile(found.period_at(sum(found.span) / 2), [0.05, 0.95])
    periods = LogUniform(low / _PERIOD_MARGIN, high * _PERIOD_MARGIN)
    steady = _steady_wave(found, periods)
    is_steady, steady_flux = steady.log_z > found.fit.log_z, steady.signal(steady.model.parts[-1])
    taken = steady_flux if is_steady else found.signal
    span, light = curve.outline.span, _flare_light(found.fit)
    fills = is_steady or found.cycles > min(_LINE_SHARE * span / found.period, _ENDLESS)
    if _is_a_harmonic(periods, rotation, _ALL_HARMONICS if fills else _STRONG_HARMONICS):
        return Foreign(_ROTATION, taken)
    if fills and any(_is_a_harmonic(periods, each, _ALL_HARMONICS) for each in set_aside):
        return Foreign(_HARMONIC, taken)
    if found.period < min(_LINE_PERIOD, span / _LINE_CYCLES) and fills:
        return Foreign(_INSTRUMENT, taken)
    if not is_steady and _lies_elsewhere(found, light):
        return Foreign(_ELSEWHERE, taken)
    # With no quiet flux in sight, an oscillation that fills the window may well be the flare's.
    # But no flare's goes on through most of a long curve.
    sees_quiet = not is_part_of_a_flare(curve.points) and np.mean(light < _QUIET) >= _QUIET_SHARE
    if (sees_quiet and is_steady) or _recurs_outside(found, star := whole()):
        return Foreign(_STEADY, taken)
    if sees_quiet or _reaches_the_usual_level(curve.points, star):
        return Foreign(_STEADY, taken) if _is_steady_outside(found, periods, star) else None
    return None
