"""A first look at the curve: its own units, its spikes, and where and how large the flare is."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from atais.lightcurves.curve import cadence_of, scatter_of

Array = np.ndarray

# Values are rounded to this many decimals of a cadence and of the noise, so that a change of
# units, which disturbs only the last digits, leaves the very same numbers.
_DECIMALS = 3
_SPIKE_NEIGHBOURS = 6
# A spike stands this many noise levels off its neighbours' line, and this many of their own
# scatters about it, which a sharp flare or a fast oscillation would raise.
_SPIKE_OVER_NOISE = 5.0
_SPIKE_OVER_NEIGHBOURS = 7.5
# More crests than this, close together, are a fast oscillation.
_LONGEST_SPIKE_RUN = 4
_SMOOTHINGS = (3, 5, 9, 17, 33, 65)
# In a long curve: running medians to try, the height that ends the trial, and what is kept of it,
# in the flare's widths before and after the peak, and at least in points.
_FLATTENINGS = (201, 801, 3201)
_CLEAR_EVENT = 5.0
_KEPT_WIDTHS = (8, 24)
_KEPT_POINTS = 400


@dataclass(frozen=True)
class Units:
    """The file's time is origin + cadence × t, and its flux level + scatter × f."""

    origin: float
    cadence: float
    level: float
    scatter: float

    @staticmethod
    def of(time: Array, flux: Array) -> "Units":
        # Noiseless or coarsely rounded data have no scatter between most neighbours.
        floor = 1e-4 * float(np.ptp(flux))
        scatter = scatter_of(flux) or float(np.std(np.diff(flux)))
        return Units(float(time[0]), cadence_of(time), float(np.median(flux)), max(scatter, floor))

    def standardise(self, time: Array, flux: Array) -> tuple[Array, Array]:
        steps, noise = (time - self.origin) / self.cadence, (flux - self.level) / self.scatter
        return np.round(steps, _DECIMALS), np.round(noise, _DECIMALS)


def _leaps_out(time: Array, flux: Array, skipped: Array) -> Array:
    """Which points lie far off the line through their nearest neighbours that are not `skipped`."""
    usable = np.flatnonzero(~skipped)
    place = np.searchsorted(usable, np.arange(len(time)))
    first = np.clip(place - _SPIKE_NEIGHBOURS // 2, 0, len(usable) - _SPIKE_NEIGHBOURS - 1)
    around = first[:, None] + np.arange(_SPIKE_NEIGHBOURS)
    around = usable[around + ((around >= place[:, None]) & ~skipped[:, None])]
    lags, values = time[around] - time[:, None], flux[around]
    spread = lags - lags.mean(axis=1, keepdims=True)
    slopes = (spread * values).sum(axis=1) / np.maximum(np.square(spread).sum(axis=1), 1e-12)
    expected = values.mean(axis=1) - slopes * lags.mean(axis=1)
    roughness = np.std(values - slopes[:, None] * lags, axis=1)
    # The neighbours' scatter includes the noise, which must not count twice.
    structure = np.sqrt(np.maximum(roughness**2 - 1.0, 0.0))
    return np.abs(flux - expected) > np.hypot(_SPIKE_OVER_NOISE, _SPIKE_OVER_NEIGHBOURS * structure)


def spikes(time: Array, flux: Array) -> Array:
    """Which points of a standardised curve leap away while their neighbours carry on as before."""
    padded = np.pad(flux, 1, "reflect")
    crests = flux - np.maximum(padded[:-2], padded[2:]) > _SPIKE_OVER_NOISE
    rows = np.flatnonzero(crests)
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > _SPIKE_NEIGHBOURS // 2 + 1) + 1):
        if len(run) > _LONGEST_SPIKE_RUN:
            crests[run] = False
    # Spikes close together must not shield one another, so no crest serves as another's neighbour.
    found = _leaps_out(time, flux, np.zeros(len(time), bool))
    found |= crests & _leaps_out(time, flux, crests)
    # Near either end the line is extrapolated, and a smooth bend would pass for a leap.
    found &= np.abs(flux - (padded[:-2] + padded[2:]) / 2) > 0.8 * _SPIKE_OVER_NOISE
    for index, steps in ((0, np.diff(flux[:7])), (-1, np.diff(flux[:-8:-1]))):
        found[index] &= abs(steps[0]) > 2 * np.abs(steps[1:]).max()
    return found


@dataclass(frozen=True)
class Outline:
    """The measurements that the priors are set from. Time starts at zero."""

    cadence: float
    span: float
    peak: float
    width: float
    # The first and last time at which the curve is clearly raised.
    first: float
    last: float
    scatter: float
    base: float
    height: float

    def in_units(self, units: Units) -> "Outline":
        times = ("cadence", "span", "peak", "width", "first", "last")
        return Outline(
            **{name: units.cadence * getattr(self, name) for name in times},
            scatter=units.scatter * self.scatter,
            base=units.level + units.scatter * self.base,
            height=units.scatter * self.height,
        )


def _smoothed(flux: Array, points: int) -> Array:
    window = np.hanning(points + 2)[1:-1]
    return np.convolve(np.pad(flux, points // 2, "reflect"), window / window.sum(), "valid")


def dips(flux: Array) -> bool:
    """Whether a standardised curve's chief event goes down, as a transit or a magnitude does."""
    smooth = _smoothed(flux, 5)
    return bool(-smooth.min() > max(2.5 * smooth.max(), _SPIKE_OVER_NOISE))


def _baseline(time: Array, flux: Array) -> Array:
    """A line through the quiet points."""
    quiet = np.ones(len(time), bool)
    for _ in range(5):
        line = np.polynomial.Polynomial.fit(time[quiet], flux[quiet], 1)(time)
        quiet = flux - line <= np.quantile(flux - line, 0.6)
    return line + np.quantile(flux - line, 0.4)


def _raised_level(smooth: Array) -> float:
    """Above the quiet curve's wandering, which its dips measure, and a twentieth of the flare."""
    return max(-3 * float(np.quantile(smooth, 0.1)), float(smooth.max()) / 20)


def outline(time: Array, flux: Array) -> Outline:
    """The brightest event of a standardised curve, smoothed just enough to show it clearly."""
    baseline = _baseline(time, flux)
    options = [_smoothed(flux - baseline, n) for n in _SMOOTHINGS if n == 3 or n < len(flux) / 4]
    sizes = zip(options, _SMOOTHINGS, strict=False)
    # Red noise does not average down, so more smoothing gains less than the square root.
    clarity = np.array([smooth.max() * points**0.25 for smooth, points in sizes])
    smooth = options[int(np.argmax(clarity >= min(15.0, 0.95 * clarity.max())))]
    top = int(smooth.argmax())
    # The half maximum is looked for across dips that an oscillation may cause.
    bright = np.flatnonzero(smooth >= smooth[top] / 2)
    dim = np.flatnonzero(smooth < smooth[top] / 4)
    left, right = dim[dim < top].max(initial=-1), dim[dim > top].min(initial=len(time))
    bright = np.append(bright[(bright > left) & (bright < right)], top)
    raised = np.append(np.flatnonzero(smooth > min(smooth[top] / 2, _raised_level(smooth))), top)
    return Outline(
        cadence=1.0,
        span=float(time[-1]),
        peak=float(time[top]),
        width=float(np.ptp(time[bright])) + 2.0,
        first=float(time[raised.min()]),
        last=float(time[raised.max()]),
        scatter=1.0,
        base=float(baseline.mean()),
        height=max(float((flux - baseline).max()), 3.0),
    )


def around_the_flare(time: Array, flux: Array) -> Array:
    """Which points of a long curve belong with its brightest sharp flare.

    Spots can outshine any flare, so the curve is first flattened, on the shortest scale that leaves
    a clear event. That serves only to find it: what is fitted is never flattened.
    """
    steps, values = Units.of(time, flux).standardise(time, flux)
    clean = ~spikes(steps, values)
    for points in _FLATTENINGS:
        flat = values[clean] - median_filter(values[clean], points, mode="nearest")
        if _smoothed(flat, 3).max() > _CLEAR_EVENT:
            break
    look = outline(steps[clean], flat)
    lag = (steps - look.peak) / max(look.width, _KEPT_POINTS / sum(_KEPT_WIDTHS))
    return (lag >= -_KEPT_WIDTHS[0]) & (lag <= _KEPT_WIDTHS[1])
